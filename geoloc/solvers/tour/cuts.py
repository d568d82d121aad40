"""Finding the inequalities that a fractional tour breaks."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from geoloc.arrays import Bools, Floats, Ints, kernel

_EMPTY = 1e-9


def unentered_sets(
    tail: Ints, head: Ints, flow: Floats, depot: int, targets: Bools, demands: Floats, least_violation: float
) -> tuple[Bools, Ints, Floats]:
    """Sets of stops that hold a target but not the depot, and that less than the target's demand enters.

    Returns each set as a mask, with its target and its shortfall. A target gives at most two sets: the
    smallest and the largest of its minimum cuts.
    """
    # Arc `2 * a` is given, and arc `2 * a + 1` is its reverse in the residual graph.
    heads = np.column_stack([head, tail]).ravel()
    capacity = np.column_stack([flow, np.zeros(len(flow))]).ravel()
    arriving = np.argsort(heads, kind="stable")
    starts = np.searchsorted(heads[arriving], np.arange(targets.shape[1] + 1))
    sets, shortfall = np.zeros((len(targets), 2, targets.shape[1]), dtype=bool), np.zeros(len(targets))
    _minimum_cuts(
        starts, arriving, heads, capacity, depot, targets, demands - least_violation, sets, shortfall
    )
    found = np.flatnonzero(shortfall > 0)
    return sets[found].reshape(-1, targets.shape[1]), np.repeat(found, 2), np.repeat(shortfall[found], 2)


@kernel
def _minimum_cuts(
    starts: Ints,
    arriving: Ints,
    heads: Ints,
    capacity: Floats,
    depot: int,
    targets: Bools,
    demands: Floats,
    sets: Bools,
    shortfall: Floats,
) -> None:
    """Augment along shortest paths, searched from the target backwards, until its demand is met."""
    stop_count = targets.shape[1]
    queue, onward = np.empty(stop_count, dtype=np.int64), np.empty(stop_count, dtype=np.int64)
    for target in range(len(targets)):
        room, missing = capacity.copy(), demands[target]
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
