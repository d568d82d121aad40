"""Shortest paths as steps along edges, and steps as a table."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd

from geoloc.arrays import Floats, Ints
from geoloc.roads.network import Cost, Network
from geoloc.roads.search import search_from
from geoloc.roads.snapped import SnappedPoints, along_edge, ends


@dataclass(frozen=True)
class Steps:
    """Arcs in travel order, each between two fractions measured from its edge's tail."""

    arc: Ints
    start: Floats
    end: Floats

    @classmethod
    def whole(cls, arcs: Sequence[int] | Ints) -> "Steps":
        arc = np.asarray(arcs, dtype=np.int64)
        return cls(arc, (arc % 2).astype(np.float64), (1 - arc % 2).astype(np.float64))

    @classmethod
    def joined(cls, parts: Iterable["Steps"]) -> "Steps":
        columns = zip(*((part.arc, part.start, part.end) for part in (cls.whole([]), *parts)), strict=True)
        return cls(*map(np.concatenate, columns))

    def amounts(self, cost: Cost) -> Floats:
        return np.abs(self.end - self.start) * cost.arcs[self.arc]


def shortest_paths(
    network: Network, origin: SnappedPoints, targets: SnappedPoints, cost: Cost, cutoff: float = np.inf
) -> list[Steps | None]:
    """The path along the roads from one snapped point to each target, or None. Off-road legs are no part of it.

    A `cutoff` that is known to be enough spares most of the search.
    """
    origin, targets = origin.without_legs(), targets.without_legs()
    star, links = network.star(cost)
    leaving, arriving = ends(network, origin, cost, leaving=True), ends(network, targets, cost, leaving=False)
    labels = search_from(star, leaving, cutoff)
    totals = labels.cost[arriving.node] + arriving.cost
    first_edge, first_fraction = int(origin.edge[0]), origin.fraction[:1]
    direct = along_edge(network, np.maximum(targets.edge, 0), first_fraction, targets.fraction, cost)
    direct[(targets.edge != first_edge) | (first_edge < 0)] = np.inf

    def path_to(target: int) -> Steps | None:
        side, fraction = int(totals[target].argmin()), targets.fraction[target : target + 1]
        if np.isinf(min(direct[target], totals[target, side])):
            return None
        if direct[target] <= totals[target, side]:
            along = Steps(2 * first_edge + (fraction < first_fraction), first_fraction, fraction)
            return Steps.joined([along] if fraction != first_fraction else [])
        node, arcs = arriving.node[target, side], []
        while labels.link[node] >= 0:
            link = links[labels.link[node]]
            arcs.append(network.graph.arc[link])
            node = network.graph.tail[link]
        set_off = int(np.where(leaving.node[0] == node, leaving.cost[0], np.inf).argmin())
        first = [2 * first_edge + set_off] * (first_edge >= 0)
        last = [2 * targets.edge[target] + side] * int(targets.edge[target] >= 0)
        steps = Steps.whole([*first, *(arc for arc in reversed(arcs) if arc >= 0), *last])
        steps.start[: len(first)] = first_fraction
        steps.end[len(steps.end) - len(last) :] = fraction
        return steps

    return [path_to(target) for target in range(len(targets))]


def steps_table(network: Network, steps: Steps, cost: Cost) -> pd.DataFrame:
    """A row per step: `from_id`, `to_id` (missing between junctions), `edge_id`, `name`, `cost`, and
    `time_s` and `distance_m` where known, with its line in the direction of travel."""
    segments, edge = network.segments, steps.arc // 2

    def junction(fraction: Floats) -> pd.Series:
        node = np.where(fraction == 0, segments.tail[edge], segments.head[edge])
        return pd.Series(segments.node_ids[node].astype(str)).where((fraction == 0) | (fraction == 1))

    table = pd.DataFrame({"from_id": junction(steps.start), "to_id": junction(steps.end)})
    table[["edge_id", "name"]] = segments.attributes[["edge_id", "name"]].iloc[edge].reset_index(drop=True)
    table["cost"] = steps.amounts(cost)
    for name, unit in (("time", "s"), ("distance", "m")):
        if segments.units.get(name) == unit:
            table[f"{name}_{unit}"] = steps.amounts(network.cost(name))
    if not network.has_geometry:
        return table
    return gpd.GeoDataFrame(
        table, geometry=network.pieces(edge, steps.start, steps.end), crs=network.shapes.crs
    )
