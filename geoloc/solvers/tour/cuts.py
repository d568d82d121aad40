"""Finding the inequalities that a fractional tour breaks."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from geoloc.arrays import Bools, Floats, Ints, kernel
from geoloc.solvers.tour.problem import TourProblem

_EMPTY = 1e-9
LEAST_VIOLATION = 0.01
_MOST_OVERLAP = 0.6  # Two cuts are alike if they share more than this of the used arcs that cross either.
Arcs = tuple[Ints, Ints, Floats]  # Tails, heads and flows.


class _ResidualGraph(NamedTuple):
    """Arc `2 * a` is a given one, and arc `2 * a + 1` is its reverse."""

    starts: Ints  # Where each stop's entries begin in `arriving`.
    arriving: Ints
    heads: Ints
    capacity: Floats


def unentered_sets(
    problem: TourProblem, arcs: Arcs, targets: Bools, demands: Floats, most: int
) -> tuple[Bools, Ints]:
    """Sets of stops that hold a target but not the depot, and that less than the target's demand enters.

    Returns up to `most` sets as masks, each with its target. The candidates are the smallest and the largest
    minimum cut of each target.
    """
    tail, head, flow = arcs
    heads = np.column_stack([head, tail]).ravel()
    capacity = np.column_stack([flow, np.zeros(len(flow))]).ravel()
    arriving = np.argsort(heads, kind="stable")
    starts = np.searchsorted(heads[arriving], np.arange(problem.stop_count + 1))
    sides, shortfall = np.zeros((len(targets), 2, problem.stop_count), dtype=bool), demands - LEAST_VIOLATION
    _minimum_cuts(_ResidualGraph(starts, arriving, heads, capacity), problem.depot, targets, sides, shortfall)
    found = np.flatnonzero(shortfall > 0)
    target, sets = np.repeat(found, 2), sides[found].reshape(-1, problem.stop_count)
    # An unused stop takes the side of its nearest used one. Or else the next LP just steps in through it.
    sets = sets[:, _nearest_used(problem, head)] | targets[target]
    deepest_first = np.lexsort((sets.sum(axis=1), -shortfall[target].round(2)))
    crossing = sets[:, tail] != sets[:, head]
    # No arc crosses the cut around a subtour, so such cuts are compared by the arcs within them.
    marks = np.where(crossing.any(axis=1, keepdims=True), crossing, sets[:, head])
    chosen = _dissimilar(marks, deepest_first, most)
    return sets[chosen], target[chosen]


def _nearest_used(problem: TourProblem, head: Ints) -> Ints:
    used = np.union1d(head, [problem.depot])
    nearest: Ints = used[(problem.cost[:, used] + problem.cost[used].T).argmin(axis=1)]
    nearest[used] = used
    return nearest


def _dissimilar(marks: Bools, order: Ints, most: int) -> list[int]:
    """The first cuts in this order that are not like an earlier one. A row marks the used arcs of a cut.

    Many targets lie behind the same weak place, and one cut there raises the bound as much as all of theirs.
    """
    bits, sizes, chosen = np.packbits(marks, axis=1), marks.sum(axis=1), list[int]()
    while len(order) and len(chosen) < most:
        first, order = order[0], order[1:]
        chosen.append(first)
        shared = np.bitwise_count(bits[order] & bits[first]).sum(axis=1, dtype=np.int64)
        order = order[shared <= _MOST_OVERLAP * (sizes[order] + sizes[first] - shared)]
    return chosen


@kernel
def _minimum_cuts(graph: _ResidualGraph, depot: int, targets: Bools, sets: Bools, shortfall: Floats) -> None:
    """Augment along shortest paths, searched from the target backwards, until no shortfall or no path is left."""
    starts, arriving, heads, capacity = graph
    stop_count = targets.shape[1]
    queue, onward = np.empty(stop_count, dtype=np.int64), np.empty(stop_count, dtype=np.int64)
    for target in range(len(targets)):
        room, missing = capacity.copy(), shortfall[target]
        smallest, largest = sets[target, 0], sets[target, 1]
        while missing > 0:
            count = done = 0
            for stop in range(stop_count):
                smallest[stop] = targets[target, stop]
                if smallest[stop]:
                    queue[count], onward[stop] = stop, -1
                    count += 1
            while done < count and not smallest[depot]:
                for arc in arriving[starts[queue[done]] : starts[queue[done] + 1]]:
                    stop = heads[arc ^ 1]
                    if room[arc] > _EMPTY and not smallest[stop]:
                        smallest[stop], queue[count], onward[stop] = True, stop, arc
                        count += 1
                done += 1
            if not smallest[depot]:
                break
            amount, arc = missing, onward[depot]
            while arc >= 0:
                amount, arc = min(amount, room[arc]), onward[heads[arc]]
            arc = onward[depot]
            while arc >= 0:
                room[arc] -= amount
                room[arc ^ 1] += amount
                arc = onward[heads[arc]]
            missing -= amount
        shortfall[target] = missing
        if missing > 0:
            largest[:] = True
            largest[depot], queue[0] = False, depot
            count, done = 1, 0
            while done < count:
                for arc in arriving[starts[queue[done]] : starts[queue[done] + 1]]:
                    stop = heads[arc ^ 1]
                    if room[arc ^ 1] > _EMPTY and largest[stop]:
                        largest[stop], queue[count] = False, stop
                        count += 1
                done += 1


def broken_blossoms(
    tail: Ints, head: Ints, flow: Floats, visits: Floats, depot: int
) -> list[tuple[Bools, Ints]]:
    """Handles and their teeth, as rows of two stops, for which the flow breaks the blossom inequality

        legs within the handle + legs on teeth <= visits in the handle + (teeth - 1) / 2.

    A handle is a component of the fractional edges, and its teeth are an odd number of whole edges that
    leave it. No tooth touches the depot, because a tour of two stops drives that edge twice.
    """
    count = len(visits)
    edges, which = np.unique(np.minimum(tail, head) * count + np.maximum(tail, head), return_inverse=True)
    used = np.bincount(which, flow)
    one, other = np.divmod(edges, count)
    blossoms = {}
    for margin in (1e-6, 0.3):
        is_whole = (used > 1 - margin) & (one != depot) & (other != depot)
        joins = (used > margin) & ~is_whole
        graph = sparse.csr_array((used[joins], (one[joins], other[joins])), shape=(count, count))
        component = connected_components(graph, directed=False)[1]
        for label in np.flatnonzero(np.bincount(component) >= 3):
            handle = component == label
            teeth = is_whole & (handle[one] != handle[other])
            excess = (
                used[teeth | (handle[one] & handle[other])].sum() - visits[handle].sum() - teeth.sum() // 2
            )
            if teeth.sum() % 2 and excess > 0.01:
                blossoms[handle.tobytes()] = handle, np.column_stack([one[teeth], other[teeth]])
    return list(blossoms.values())
