"""Shortest paths as steps along edges, and steps as a table."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import geopandas as gpd
import numpy as np
import pandas as pd

from geoloc.arrays import Bools, Floats, Ints
from geoloc.roads.graph import Graph
from geoloc.roads.network import Cost, Network
from geoloc.roads.search import Labels, search_from
from geoloc.roads.snapped import SnappedPoints, along_edge, ends


@dataclass(frozen=True)
class Steps:
    """Arcs in travel order, each between two fractions measured from its edge's tail."""

    arc: Ints
    start: Floats
    end: Floats
    after_u_turn: Bools | None = None  # Where a step pays for turning round, as it never does at a stop.

    @classmethod
    def whole(cls, arcs: Sequence[int] | Ints) -> "Steps":
        arc = np.asarray(arcs, dtype=np.int64)
        return cls(arc, (arc % 2).astype(np.float64), (1 - arc % 2).astype(np.float64))

    @classmethod
    def joined(cls, parts: Iterable["Steps"]) -> "Steps":
        parts = [cls.whole([]), *parts]
        return cls(
            np.concatenate([part.arc for part in parts]),
            np.concatenate([part.start for part in parts]),
            np.concatenate([part.end for part in parts]),
            np.concatenate([part._u_turns() for part in parts]),
        )

    def amounts(self, cost: Cost) -> Floats:
        return np.abs(self.end - self.start) * cost.arcs[self.arc] + self._u_turns() * cost.u_turn

    def _u_turns(self) -> Bools:
        return np.zeros(len(self.arc), dtype=bool) if self.after_u_turn is None else self.after_u_turn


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
    first_edge, first_fraction = int(origin.edge[0]), float(origin.fraction[0])
    direct = along_edge(network, np.maximum(targets.edge, 0), origin.fraction[:1], targets.fraction, cost)
    direct[(targets.edge != first_edge) | (first_edge < 0)] = np.inf

    def path_to(target: int) -> Steps | None:
        side, fraction = int(totals[target].argmin()), float(targets.fraction[target])
        if np.isinf(min(direct[target], totals[target, side])):
            return None
        if direct[target] <= totals[target, side]:
            arc = 2 * first_edge + (fraction < first_fraction)
            return Steps.whole([]) if fraction == first_fraction else _part_of(arc, first_fraction, fraction)
        first_node, between = _trace_back(network.graph, links, labels, int(arriving.node[target, side]))
        parts = [between]
        if first_edge >= 0:
            first_side = int(np.where(leaving.node[0] == first_node, leaving.cost[0], np.inf).argmin())
            parts.insert(0, _part_of(2 * first_edge + first_side, first_fraction, 1 - first_side))
        if targets.edge[target] >= 0:
            parts.append(_part_of(2 * int(targets.edge[target]) + side, side, fraction))
        return Steps.joined(parts)

    return [path_to(target) for target in range(len(targets))]


def _part_of(arc: int, start: float, end: float) -> Steps:
    return Steps(np.array([arc]), np.array([float(start)]), np.array([float(end)]))


def _trace_back(graph: Graph, links: Ints, labels: Labels, node: int) -> tuple[int, Steps]:
    """The node from which a search came to this one, and the arcs between them."""
    backwards = []
    while labels.link[node] >= 0:
        backwards.append(links[labels.link[node]])
        node = graph.tail[backwards[-1]]
    path = np.array(backwards[::-1], dtype=np.int64)
    path = path[graph.arc[path] >= 0]
    return node, replace(Steps.whole(graph.arc[path]), after_u_turn=graph.is_u_turn[path])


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
