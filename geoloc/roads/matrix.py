"""Travel costs between two sets of snapped points, on all cores."""

import math
import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from geoloc.arrays import Floats, Ints, ragged_range
from geoloc.costs import CostTable
from geoloc.roads.graph import ForwardStar
from geoloc.roads.hierarchy import LANES, Hierarchy, new_sweep_memory, sweep_rows
from geoloc.roads.network import Cost, Network
from geoloc.roads.search import Ends, Totals, new_labels, search_rows
from geoloc.roads.snapped import SnappedPoints, along_edge, ends

_SEARCHES_WORTH_A_HIERARCHY = 200
_NODES_WORTH_A_HIERARCHY = 10_000_000  # Summed over the searches: about half a second.
_CORE_VISITS = 1_000_000  # Summed over the searches, each of which visits every node of the core.
_SEARCHES_PER_JOB = 32
_SWEPT_PER_JOB = 4 * LANES


def worth_a_hierarchy(network: Network, rows: int, columns: int) -> bool:
    """Whether a matrix of this size repays the building of a hierarchy."""
    searches = min(rows, columns)
    return (
        searches >= _SEARCHES_WORTH_A_HIERARCHY
        and searches * network.graph.node_count >= _NODES_WORTH_A_HIERARCHY
    )


def searches_from_columns(
    network: Network, rows: int, columns: int, cost: Cost, carried: Cost | None = None, *, reverse: bool
) -> bool:
    """Settle the method for a matrix of this size, so that each block of it can take the same one."""
    if worth_a_hierarchy(network, rows, columns):
        prepare(network, cost, carried, reverse=reverse, searches=rows)
    return _key(cost, carried, reverse) not in network.hierarchies and rows > 2 * columns


def _key(cost: Cost, carried: Cost | None, reverse: bool) -> tuple[str, str | None, bool]:
    return cost.name, carried.name if carried else None, reverse


def prepare(
    network: Network,
    cost: Cost,
    carried: Cost | None = None,
    *,
    reverse: bool = False,
    searches: int | None = None,
) -> Hierarchy:
    """Build the hierarchy that every later matrix of these costs will use. Few `searches` need less of it."""
    key = _key(cost, carried, reverse)
    if key not in network.hierarchies:
        core_size = min(_CORE_VISITS // searches, network.graph.node_count // 10) if searches else 0
        network.hierarchies[key] = Hierarchy.build(network.star(cost, carried, reverse=reverse)[0], core_size)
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
    from_columns: bool | None = None,
) -> tuple[Floats, Floats]:
    """The least cost from each row's snapped point to each column's (back, with `reverse`); inf if over `cutoff`.

    The second matrix sums `carried` along the same paths, and is empty without it. A block of a larger matrix
    gives `from_columns` as `searches_from_columns` found it for the whole, and so gets the same last digits.
    """
    if from_columns is None:
        from_columns = searches_from_columns(network, len(rows), len(columns), cost, carried, reverse=reverse)
    if from_columns:
        least, summed = travel_matrix(
            network, columns, rows, cost, carried, reverse=not reverse, cutoff=cutoff, from_columns=False
        )
        return np.ascontiguousarray(least.T), np.ascontiguousarray(summed.T)

    origins = ends(network, rows, cost, carried, leaving=not reverse)
    targets = ends(network, columns, cost, carried, leaving=reverse)
    shape = (len(rows), len(columns))
    totals = Totals(np.empty(shape), np.empty(shape if carried else (0, 0)))
    if _key(cost, carried, reverse) in network.hierarchies:
        _fill_by_sweeps(
            prepare(network, cost, carried, reverse=reverse), origins, targets, float(cutoff), totals
        )
    else:
        _fill_by_searches(
            network.star(cost, carried, reverse=reverse)[0], origins, targets, float(cutoff), totals
        )

    edge_count = len(network.segments.tail)
    row, column = _equal_pairs(_location(rows, edge_count), _location(columns, edge_count))
    start, end = (columns[column], rows[row]) if reverse else (rows[row], columns[column])
    direct = _direct_trips(network, start, end, cost)
    better = (direct < totals.cost[row, column]) & (direct <= cutoff)
    totals.cost[row[better], column[better]] = direct[better]
    if carried:
        totals.carried[row[better], column[better]] = _direct_trips(network, start, end, carried)[better]
    return totals.cost, totals.carried


class RoadCosts(CostTable):
    """The least costs between two sets of snapped points, routed whenever they are read."""

    def __init__(
        self, network: Network, sites: SnappedPoints, points: SnappedPoints, cost: Cost, *, reverse: bool
    ) -> None:
        super().__init__((len(sites), len(points)))
        self._network, self._sites, self._points = network, sites, points
        self._cost, self._reverse = cost, reverse
        if worth_a_hierarchy(network, *self.shape):  # A single block may be too small to ask for it.
            prepare(network, cost, reverse=reverse, searches=len(sites))

    def block(self, sites: Ints, points: Ints | None = None) -> Floats:
        columns = self._points if points is None else self._points[points]
        return travel_matrix(self._network, self._sites[sites], columns, self._cost, reverse=self._reverse)[0]


def _fill_by_searches(star: ForwardStar, origins: Ends, targets: Ends, cutoff: float, totals: Totals) -> None:
    thread = threading.local()

    def fill(starts: Ends, rows: Totals) -> None:
        if not hasattr(thread, "labels"):
            thread.labels = new_labels(star)
        search_rows(star, starts, targets, cutoff, thread.labels, rows)

    _in_parallel(fill, origins, totals, _SEARCHES_PER_JOB)


def _fill_by_sweeps(
    hierarchy: Hierarchy, origins: Ends, targets: Ends, cutoff: float, totals: Totals
) -> None:
    descent, thread = hierarchy.descent(targets), threading.local()

    def fill(starts: Ends, rows: Totals) -> None:
        if not hasattr(thread, "memory"):
            thread.memory = new_sweep_memory(hierarchy.up, descent)
        sweep_rows(hierarchy.up, descent, starts, cutoff, thread.memory, rows)

    sweeps_per_thread = max(math.ceil(len(origins.node) / LANES / (os.cpu_count() or 1)), 1)
    _in_parallel(fill, hierarchy.renumbered(origins), totals, min(_SWEPT_PER_JOB, LANES * sweeps_per_thread))


def _in_parallel(
    fill: Callable[[Ends, Totals], None], origins: Ends, totals: Totals, rows_per_job: int
) -> None:
    def work(top: int) -> None:
        job = slice(top, top + rows_per_job)
        fill(Ends._make(values[job] for values in origins), Totals._make(table[job] for table in totals))

    pool = ThreadPoolExecutor(os.cpu_count())
    try:
        list(pool.map(work, range(0, len(origins.node), rows_per_job)))
    finally:
        pool.shutdown(cancel_futures=True)


def _location(snapped: SnappedPoints, edge_count: int) -> Ints:
    """A number for the edge or the junction that each point is on; -1 off the network."""
    return np.where(snapped.node >= 0, edge_count + snapped.node, snapped.edge)


def _direct_trips(network: Network, start: SnappedPoints, end: SnappedPoints, cost: Cost) -> Floats:
    """Two snapped points on one edge need no junction, and two places at one point need no road."""
    along = along_edge(network, np.maximum(start.edge, 0), start.fraction, end.fraction, cost)
    direct = np.where(start.edge >= 0, along, np.inf) + (start.leg + end.leg) * cost.off_road
    return np.where((start.xy == end.xy).all(axis=1), 0.0, direct)


def _equal_pairs(one: Ints, other: Ints) -> tuple[Ints, Ints]:
    """Every pair of places in the two arrays that hold the same value of 0 or more."""
    order = np.argsort(other, kind="stable")
    first = np.searchsorted(other[order], one)
    counts = np.where(one >= 0, np.searchsorted(other[order], one, side="right") - first, 0)
    return np.repeat(np.arange(len(one)), counts), order[ragged_range(first, counts)]
