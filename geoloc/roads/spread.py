"""Places made from the roads themselves, for users who bring no sites or no demand."""

import numpy as np
import pandas as pd
import scipy
import shapely

from geoloc.arrays import Bools, Floats, Ints, ragged_range
from geoloc.errors import InputError
from geoloc.inputs.segments import Segments
from geoloc.roads.network import Network
from geoloc.text import TEXT

_MARGIN = 250.0  # Metres around the demand within which a junction is worth offering.
_ROUNDS = 8
_NO_NAMES = ("", "<NA>", "NA", "N/A", "NULL", "None")  # What other programs save a missing name as.
_STRETCH = 100.0  # Metres of road per point, unless that makes too many.
_MOST_LENGTH_POINTS = 5000


def spread_junctions(network: Network, count: int, demand_xy: Floats | None) -> Ints:
    """Up to `count` junctions, evenly spread over the connected roads in and around the demand.

    They start as far from each other as can be. A few rounds of k-means then draw them in from the
    dead ends at the map's edge.
    """
    segments, xy = network.segments, network.shapes.node_xy
    edges = _connected_frontage(network)
    degree = np.bincount(np.r_[segments.tail[edges], segments.head[edges]], minlength=len(xy))
    pool = _off_motorways(segments, np.flatnonzero(degree))
    wishes = [degree >= 3]
    if demand_xy is not None and len(known := demand_xy[np.isfinite(demand_xy).all(axis=1)]):
        area = shapely.buffer(shapely.convex_hull(shapely.linestrings(np.r_[known, known[:1]])), _MARGIN)
        wishes.insert(0, shapely.contains_xy(area, *xy.T))
    for wish in wishes:
        if wish[pool].sum() >= count:
            pool = pool[wish[pool]]
    if len(pool) <= count:
        return pool

    points = xy[pool]
    most_central = int(np.hypot(*(points - points.mean(axis=0)).T).argmin())
    chosen, apart = [most_central], np.full(len(pool), np.inf)
    x, y = np.ascontiguousarray(points.T)
    while len(chosen) < count:
        np.minimum(apart, (x - x[chosen[-1]]) ** 2 + (y - y[chosen[-1]]) ** 2, out=apart)
        apart[chosen[-1]] = -1
        chosen.append(int(apart.argmax()))
    centres = np.array(chosen)
    for _ in range(_ROUNDS):
        group = scipy.spatial.KDTree(points[centres]).query(points, workers=-1)[1]
        group[centres] = np.arange(count)
        centres = _central_members(points, group, np.ones(len(points)))
    return np.sort(pool[centres])


def _connected_frontage(network: Network) -> Bools:
    connected = network.frontage & network.connected
    return connected if connected.any() else network.frontage


def _off_motorways(segments: Segments, nodes: Ints) -> Ints:
    """The nodes that no motorway, ramp, tunnel or ferry touches: a layer may put a node where one passes by."""
    if segments.snappable is None:
        return nodes
    no_frontage = ~segments.snappable
    nodes = np.setdiff1d(nodes, np.r_[segments.tail[no_frontage], segments.head[no_frontage]])
    if not len(nodes):
        raise InputError(
            f"{segments.source} has no junction away from motorways and tunnels for a candidate. Give --sites."
        )
    return nodes


def junction_names(network: Network, nodes: Ints) -> pd.Series:
    """Up to two of the streets that meet at each junction, as in `High Street / Mill Lane`."""
    segments = network.segments
    streets = pd.Series(np.tile(segments.attributes["name"], 2), index=np.r_[segments.tail, segments.head])
    streets = streets[streets.index.isin(nodes)].dropna().astype(str)
    streets = streets[~streets.str.strip().isin(_NO_NAMES)]
    streets = streets[~pd.MultiIndex.from_arrays([streets.index, streets]).duplicated()]
    first, second = (streets.groupby(level=0).nth(place) for place in (0, 1))
    names = first + (" / " + second).reindex(first.index, fill_value="")
    return names.reindex(nodes).reset_index(drop=True).astype(TEXT)


def length_points(network: Network) -> tuple[Floats, Floats]:
    """Points on the connected roads that stand for their length, and the metres that each stands for."""
    edges = np.flatnonzero(_connected_frontage(network))
    whole = network.segments.costs["distance"][edges, 0]
    counts = np.maximum(np.round(whole / _STRETCH), 1).astype(np.int64)
    parts, length = np.repeat(counts, counts), np.repeat(whole / counts, counts)
    xy = network.point_at(
        np.repeat(edges, counts), (ragged_range(np.zeros_like(counts), counts) + 0.5) / parts
    )
    group, cell = np.arange(len(xy)), _STRETCH
    while group.max() >= _MOST_LENGTH_POINTS:
        column, row = np.floor((xy - xy.min(axis=0)) / cell).astype(np.int64).T
        group, cell = np.unique(column * (row.max() + 1) + row, return_inverse=True)[1], cell * 1.2
    return xy[_central_members(xy, group, length)], np.bincount(group, length).astype(np.float64)


def _central_members(points: Floats, group: Ints, weight: Floats) -> Ints:
    """The member of each group that is nearest to its centre of weight."""
    total = np.maximum(np.bincount(group, weight), 1e-12)
    centre = np.column_stack([np.bincount(group, axis * weight) / total for axis in points.T])
    order = np.lexsort((np.hypot(*(points - centre[group]).T), group))
    return order[np.searchsorted(group[order], np.arange(len(total)))]
