"""Travel costs between two sets of snapped points, on all cores."""

import os
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from geoloc.arrays import Floats, Ints, ragged_range
from geoloc.roads.hierarchy import LANES, Hierarchy, new_lanes, sweep_rows
from geoloc.roads.network import Cost, Network
from geoloc.roads.search import Ends, new_labels, search_rows
from geoloc.roads.snapped import SnappedPoints, along_edge, ends

_SEARCHES_WORTH_A_HIERARCHY = 200
_NODES_WORTH_A_HIERARCHY = 10_000_000  # Summed over the searches: about half a second.
_POINTS_PER_JOB = 4 * LANES


def worth_a_hierarchy(network: Network, rows: int, columns: int) -> bool:
    """Whether a matrix of this size repays the building of a hierarchy."""
    searches = min(rows, columns)
    return (
        searches >= _SEARCHES_WORTH_A_HIERARCHY
        and searches * network.graph.node_count >= _NODES_WORTH_A_HIERARCHY
    )


def prepare(network: Network, cost: Cost, carried: Cost | None = None, *, reverse: bool = False) -> Hierarchy:
    """Build the hierarchy that every later matrix of these costs will use."""
    key = (cost.name, carried.name if carried else None, reverse)
    if key not in network.hierarchies:
        network.hierarchies[key] = Hierarchy.build(network.star(cost, carried, reverse=reverse)[0])
    return network.hierarchies[key]


def travel_matrix(
    network: Network,
    rows: SnappedPoints,
    columns: SnappedPoints,
    cost: Cost,
    carried: Cost | None = None,
    *,
    reverse: bool = False,
    cutoff: float = np.inf,
) -> tuple[Floats, Floats]:
    """The least cost from each row's snapped point to each column's (back, with `reverse`); inf if over `cutoff`.

    The second matrix sums `carried` along the same paths, and is empty without it.
    """
    is_prepared = (cost.name, carried.name if carried else None, reverse) in network.hierarchies
    sweeps = is_prepared or worth_a_hierarchy(network, len(rows), len(columns))
    if not sweeps and len(rows) > 2 * len(columns):
        least, summed = travel_matrix(
            network, columns, rows, cost, carried, reverse=not reverse, cutoff=cutoff
        )
        return np.ascontiguousarray(least.T), np.ascontiguousarray(summed.T)

    origins = ends(network, rows, cost, carried, leaving=not reverse)
    targets = ends(network, columns, cost, carried, leaving=reverse)
    least = np.empty((len(rows), len(columns)))
    summed = np.empty(least.shape if carried else (0, 0))
    if sweeps:
        hierarchy = prepare(network, cost, carried, reverse=reverse)
        star, origins, descent = hierarchy.up, hierarchy.renumbered(origins), hierarchy.descent(targets)
    else:
        star = network.star(cost, carried, reverse=reverse)[0]

    memory = threading.local()

    def fill(job: slice) -> None:
        if not hasattr(memory, "labels"):
            memory.labels, memory.lanes = new_labels(star), new_lanes(descent) if sweeps else None
        starts, limit = Ends._make(values[job] for values in origins), float(cutoff)
        if sweeps:
            sweep_rows(star, descent, starts, limit, memory.labels, memory.lanes, least[job], summed[job])
        else:
            search_rows(star, starts, targets, limit, memory.labels, least[job], summed[job])

    size = _POINTS_PER_JOB if sweeps else LANES
    pool = ThreadPoolExecutor(os.cpu_count())
    try:
        list(pool.map(fill, [slice(top, top + size) for top in range(0, len(rows), size)]))
    finally:
        pool.shutdown(cancel_futures=True)
    _take_direct_trips(network, rows, columns, [(cost, least), (carried, summed)], reverse, cutoff)
    return least, summed


def _take_direct_trips(
    network: Network,
    rows: SnappedPoints,
    columns: SnappedPoints,
    matrices: list[tuple[Cost | None, Floats]],
    reverse: bool,
    cutoff: float,
) -> None:
    """Two snapped points on one edge need no junction, and two places at one point need no road."""
    edges = len(network.segments.tail)
    row, column = _equal_pairs(*(np.where(s.node >= 0, edges + s.node, s.edge) for s in (rows, columns)))
    one, other = rows[row], columns[column]
    start, end = (other, one) if reverse else (one, other)
    same_point = (one.xy == other.xy).all(axis=1)
    better = None
    for value, matrix in matrices:
        if value is not None:
            along = along_edge(network, np.maximum(one.edge, 0), start.fraction, end.fraction, value)
            direct = np.where(one.edge >= 0, along, np.inf) + (one.leg + other.leg) * value.off_road
            direct[same_point] = 0
            better = (direct < matrix[row, column]) & (direct <= cutoff) if better is None else better
            matrix[row[better], column[better]] = direct[better]


def _equal_pairs(one: Ints, other: Ints) -> tuple[Ints, Ints]:
    """Every pair of places in the two arrays that hold the same value of 0 or more."""
    order = np.argsort(other, kind="stable")
    first = np.searchsorted(other[order], one)
    counts = np.where(one >= 0, np.searchsorted(other[order], one, side="right") - first, 0)
    return np.repeat(np.arange(len(one)), counts), order[ragged_range(first, counts)]
