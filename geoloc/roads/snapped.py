"""Where places meet the roads."""

from dataclasses import dataclass, fields
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geoloc.arrays import Bools, Floats, Ints
from geoloc.roads.network import Cost, Network
from geoloc.roads.search import Ends

_AT_JUNCTION = 0.02  # Metres, a little over the precision of OSM's coordinates.


@dataclass(frozen=True)
class SnappedPoints:
    """Each place is at a junction, or along an edge, or off the network, when both are -1."""

    node: Ints
    edge: Ints
    fraction: Floats  # From the edge's tail.
    leg: Floats  # Metres from the place to its snapped point.
    xy: Floats  # Of the place itself, in the network's CRS; NaN if unknown.

    def __len__(self) -> int:
        return len(self.node)

    def __getitem__(self, rows: Any) -> "SnappedPoints":
        """The snapped points that a slice, a mask or a list of indices picks."""
        return SnappedPoints(*(getattr(self, field.name)[rows] for field in fields(self)))

    @property
    def placed(self) -> Bools:
        return (self.node >= 0) | (self.edge >= 0)

    def without_legs(self) -> "SnappedPoints":
        """The same snapped points for a vehicle that stays on the road."""
        return SnappedPoints(self.node, self.edge, self.fraction, np.zeros(len(self)), self.xy)


def at_nodes(network: Network, node: Ints) -> SnappedPoints:
    """Points at junctions; -1 is off the network."""
    count = len(node)
    xy = network.shapes.node_xy[node] if network.has_geometry else np.full((count, 2), np.nan)
    return SnappedPoints(node, np.full(count, -1), np.zeros(count), np.zeros(count), xy)


def at_node_ids(network: Network, ids: np.ndarray) -> SnappedPoints:
    return at_nodes(network, pd.Index(network.segments.node_ids.astype(str)).get_indexer(ids))


def coordinates(network: Network, points: gpd.GeoSeries) -> Floats:
    """In the network's CRS, with NaN for a missing point."""
    return shapely.bounds(points.to_crs(network.shapes.crs).to_numpy())[:, :2]


def snap(network: Network, xy: Floats, max_snap: float) -> SnappedPoints:
    """The nearest snapped point on the connected network, or failing that on any road with frontage."""
    edge, fraction, leg = network.connected_index.nearest(xy, max_snap)
    if (far := edge < 0).any():
        edge[far], fraction[far], leg[far] = network.frontage_index.nearest(xy[far], max_snap)
    segments, length = network.segments, network.segments.costs["distance"][edge, 0]
    node = np.where(fraction < 0.5, segments.tail[edge], segments.head[edge])
    at_junction = (edge >= 0) & (np.minimum(fraction, 1 - fraction) * length <= _AT_JUNCTION)
    leg = np.where((edge < 0) | (leg <= _AT_JUNCTION), 0.0, leg)
    return SnappedPoints(np.where(at_junction, node, -1), np.where(at_junction, -1, edge), fraction, leg, xy)


def road_xy(network: Network, snapped: SnappedPoints) -> Floats:
    """Where each placed snapped point lies on its road."""
    along = network.point_at(np.maximum(snapped.edge, 0), snapped.fraction)
    return np.where((snapped.node >= 0)[:, None], network.shapes.node_xy[snapped.node], along)


def ends(
    network: Network, snapped: SnappedPoints, cost: Cost, carried: Cost | None = None, *, leaving: bool
) -> Ends:
    """How trips leave these snapped points or reach them, with a column for each direction along the edge."""
    graph, on_edge = network.graph, (snapped.edge >= 0)[:, None]
    arc = 2 * np.maximum(snapped.edge, 0)[:, None] + np.arange(2)
    before = np.column_stack([snapped.fraction, 1 - snapped.fraction])
    share = np.where(on_edge, 1 - before if leaving else before, 0.0)
    junction = np.maximum(snapped.node, 0) if leaving else graph.arrival[snapped.node]
    node = np.where(on_edge, (graph.arc_end if leaving else graph.arc_start)[arc], junction[:, None])
    usable = np.where(on_edge, network.legal[arc], (snapped.node >= 0)[:, None])

    def total(value: Cost | None) -> Floats:
        amount = share * value.arcs[arc] + snapped.leg[:, None] * value.off_road if value else 0.0
        return np.where(usable, amount, np.inf)

    return Ends(node.astype(np.int32), total(cost), total(carried))


def along_edge(network: Network, edge: Ints, start: Floats, end: Floats, cost: Cost) -> Floats:
    """The cost straight along an edge between two fractions: inf against a one-way."""
    arc = 2 * edge + (end < start)
    return np.where(network.legal[arc] | (start == end), np.abs(end - start) * cost.arcs[arc], np.inf)
