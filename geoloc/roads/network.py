"""A road network ready for routing. What is costly to derive from it is derived once, when first needed."""

import copy
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

import geopandas as gpd
import numpy as np
import shapely

from geoloc.arrays import Bools, Floats, Ints, ragged_range
from geoloc.errors import InputError, few
from geoloc.inputs.files.cells import to_amounts
from geoloc.inputs.files.headers import find_column, plain
from geoloc.inputs.osm.profiles import Profile, class_rank
from geoloc.inputs.segments import Segments, Shapes
from geoloc.roads.graph import ForwardStar, Graph, build_graph, forward_star
from geoloc.roads.hierarchy import Hierarchy
from geoloc.roads.nearest import EdgeIndex, distance_along
from geoloc.units import Unit, unit_of_column

_ALIASES = {"time_s": "time", "distance_m": "distance", "time": "time_s", "distance": "distance_m"}


def match_cost(name: str, known: Iterable[str]) -> str | None:
    """The known cost of this name, with or without the suffix of its unit. Case and punctuation may differ."""
    known = list(known)
    for spelled in (str.lower, plain):
        names = {spelled(key): key for key in known}
        aliases = {spelled(one): spelled(other) for one, other in _ALIASES.items()}
        if found := names.get(spelled(name)) or names.get(aliases.get(spelled(name), spelled(name))):
            return found
    return None


def usual_cost(known: list[str], source: str, option: str = "--cost") -> str:
    """The cost to use when none is named."""
    name = known[0] if len(known) == 1 else match_cost("cost", known) or match_cost("time", known)
    if name is None:
        raise InputError(f"{source} has the value columns {few(known, 12)}. Choose one with {option}.")
    return name


@dataclass(frozen=True)
class Cost:
    """Something that adds up along a path."""

    name: str
    unit: Unit
    arcs: Floats = field(repr=False)  # Of each arc, legal or not.
    off_road: float = 0.0  # Per metre between a place and its road.
    u_turn: float = 0.0


class Network:
    def __init__(self, segments: Segments, profile: Profile) -> None:
        self.segments, self.profile = segments, profile
        self._stars: dict[tuple[str, str | None, bool], tuple[ForwardStar, Ints]] = {}
        self.hierarchies: dict[tuple[str, str | None, bool], Hierarchy] = {}

    def with_time_scaled(self, factor: float) -> "Network":
        """The same roads with every time multiplied: along edges, in U-turns and off the road."""
        segments, profile = self.segments, self.profile
        # The cached properties do not depend on the scale of time, and so are shared.
        scaled = copy.copy(self)
        scaled._stars, scaled.hierarchies = {}, {}
        scaled.segments = replace(segments, costs=segments.costs | {"time": segments.costs["time"] * factor})
        scaled.profile = replace(
            profile,
            off_road_speed=profile.off_road_speed / factor,
            u_turn_seconds=profile.u_turn_seconds * factor,
        )
        return scaled

    @property
    def shapes(self) -> Shapes:
        if self.segments.shapes is None:
            raise InputError(f"{self.segments.source} has no geometry, which this needs. Give roads that do.")
        return self.segments.shapes

    @property
    def has_geometry(self) -> bool:
        return self.segments.shapes is not None

    @cached_property
    def graph(self) -> Graph:
        return build_graph(self.segments, self.profile.u_turn_seconds)

    @cached_property
    def legal(self) -> Bools:
        """Of each arc."""
        return self.segments.legal_arcs

    def cost(self, name: str | None, option: str = "--cost") -> Cost:
        """`time`, `distance` or a column. With no name: time, or the only value column of an edge list."""
        segments, known = self.segments, self.segments.costs
        if name is None:
            name = usual_cost(list(known), segments.source, option)
        if key := match_cost(name, known):
            per_metre = {"time": 3.6 / self.profile.off_road_speed, "distance": 1.0}.get(key, 0.0)
            off_road = per_metre if self.has_geometry else 0.0
            u_turn = self.profile.u_turn_seconds if key == "time" else 0.0
            return Cost(key, segments.units.get(key), known[key].ravel(), off_road, u_turn)
        column = find_column(segments.attributes, name, segments.source, option)
        if column in segments.column_costs:
            return Cost(column, unit_of_column(column), segments.column_costs[column].ravel())
        ids = segments.attributes["edge_id"].to_numpy()
        values = to_amounts(segments.attributes[column], segments.source, ids, user=option)
        share = 1.0 if segments.row_share is None else segments.row_share
        return Cost(column, unit_of_column(column), np.repeat(values * share, 2))

    def star(
        self, cost: Cost, carried: Cost | None = None, *, reverse: bool = False
    ) -> tuple[ForwardStar, Ints]:
        """The links out of each node (into it with `reverse`), and the graph's link in each place."""
        key = (cost.name, carried.name if carried else None, reverse)
        if key not in self._stars:
            graph = self.graph
            ends = (graph.head, graph.tail) if reverse else (graph.tail, graph.head)
            self._stars[key] = forward_star(
                graph.node_count, *ends, self._link_costs(cost), self._link_costs(carried)
            )
        return self._stars[key]

    def _link_costs(self, cost: Cost | None) -> Floats:
        graph = self.graph
        if cost is None:
            return np.zeros(len(graph.arc))
        return np.where(graph.arc >= 0, cost.arcs[graph.arc], 0.0) + graph.is_u_turn * cost.u_turn

    @cached_property
    def part(self) -> Ints:
        """A label per edge, equal for edges that a round trip can link; -1 for an edge on no round trip."""
        graph = self.graph
        label = graph.components()
        on_round_trip = (graph.arc >= 0) & (label[graph.tail] == label[graph.head])
        edge, label = graph.arc[on_round_trip] // 2, label[graph.tail[on_round_trip]]
        # An edge whose links lie in several parts belongs to the largest.
        by_size = np.argsort(np.bincount(label), kind="stable")
        largest = np.full(len(self.segments.tail), -1)
        np.maximum.at(largest, edge, np.argsort(by_size)[label])
        return largest

    @cached_property
    def connected(self) -> Bools:
        """The edges of the largest part, and of any other that is a network in its own right."""
        part, inside = self.part, self.part >= 0
        if not inside.any():
            return ~inside
        lengths = self.segments.costs["distance"][:, 0] if self.has_geometry else np.ones(len(part))
        length, edges = np.bincount(part[inside], lengths[inside]), np.bincount(part[inside])
        share = length / max(length.max(), 1e-12)
        is_network = (share >= 0.5) | ((share >= 0.2) & (edges > 2)) | ((length >= 5000) & (edges >= 50))
        return inside & is_network[part]

    @cached_property
    def _distance_along(self) -> Floats:
        return distance_along(self.shapes)

    @cached_property
    def frontage(self) -> Bools:
        """The edges that places can be reached from."""
        snappable, usable = self.segments.snappable, self.segments.forward | self.segments.backward
        return usable if snappable is None or not (snappable & usable).any() else snappable & usable

    @cached_property
    def frontage_index(self) -> EdgeIndex:
        return EdgeIndex(self.shapes, self._distance_along, self.frontage)

    @cached_property
    def connected_index(self) -> EdgeIndex:
        return EdgeIndex(self.shapes, self._distance_along, self.frontage & self.connected)

    def point_at(self, edge: Ints, fraction: Floats) -> Floats:
        return self._xy_at(self._along(edge, fraction))

    def pieces(self, edge: Ints, start: Floats, end: Floats) -> np.ndarray:
        """The LineString along each edge from one fraction to another, which may be the smaller."""
        if not len(edge):
            return np.zeros(0, dtype=object)
        at_vertex = self._distance_along
        low = self._along(edge, np.minimum(start, end))
        high = self._along(edge, np.maximum(start, end))
        first = np.searchsorted(at_vertex, low, side="right") - 1
        counts = np.maximum(np.searchsorted(at_vertex, high) - first + 1, 2)
        line = np.repeat(np.arange(len(edge)), counts)
        step = ragged_range(np.zeros_like(counts), counts)
        vertex = first[line] + np.where((start > end)[line], counts[line] - 1 - step, step)
        along = np.clip(at_vertex[np.minimum(vertex, len(at_vertex) - 1)], low[line], high[line])
        return np.asarray(shapely.linestrings(self._xy_at(along), indices=line))

    def _along(self, edge: Ints, fraction: Floats) -> Floats:
        low = self._distance_along[self.shapes.offsets[edge]]
        high = self._distance_along[self.shapes.offsets[edge + 1] - 1]
        return np.where(fraction >= 1, high, low + fraction * (high - low))

    def _xy_at(self, along: Floats) -> Floats:
        return np.column_stack([np.interp(along, self._distance_along, axis) for axis in self.shapes.xy.T])

    @cached_property
    def backdrop(self) -> gpd.GeoDataFrame | None:
        """The roads for a map's background."""
        if not self.has_geometry:
            return None
        kind, classes = self.segments.attributes["road_class"].factorize(use_na_sentinel=False)
        rank = np.array([class_rank(name) for name in classes])[kind]
        return gpd.GeoDataFrame(
            {"rank": rank, "name": self.segments.attributes["name"]},
            geometry=self.shapes.lines(),
            crs=self.shapes.crs,
        )
