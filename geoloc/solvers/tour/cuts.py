"""Finding the inequalities that a fractional tour breaks."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from geoloc.arrays import Bools, Floats, Ints, kernel

_EMPTY = 1e-9


class Cuts(NamedTuple):
    """Sets of stops that too little flow enters."""

    sets: Bools  # A mask per set.
    target: Ints  # The target that each holds.
    shortfall: Floats

    def deepest(self, most: int) -> tuple[Bools, Ints]:
        """Distinct sets with their targets: those of the largest shortfall, and of those the smallest."""
        chosen: dict[bytes, int] = {}
        for index in np.lexsort((self.sets.sum(axis=1), -self.shortfall.round(3))):
            chosen.setdefault(self.sets[index].tobytes(), index)
            if len(chosen) == most:
                break
        rows = list(chosen.values())
        return self.sets[rows], self.target[rows]


class _ResidualGraph(NamedTuple):
    """Arc `2 * a` is a given one, and arc `2 * a + 1` is its reverse."""

    starts: Ints  # Where each stop's entries begin in `arriving`.
    arriving: Ints
    heads: Ints
    capacity: Floats


def unentered_sets(
    arcs: tuple[Ints, Ints, Floats], depot: int, targets: Bools, demands: Floats, least_violation: float
) -> Cuts:
    """Sets of stops that hold a target but not the depot, and that less than the target's demand enters.

    `arcs` are tails, heads and flows. A target gives at most two sets: the smallest and the largest of its
    minimum cuts.
    """
    (tail, head, flow), stop_count = arcs, targets.shape[1]
    heads = np.column_stack([head, tail]).ravel()
    capacity = np.column_stack([flow, np.zeros(len(flow))]).ravel()
    arriving = np.argsort(heads, kind="stable")
    starts = np.searchsorted(heads[arriving], np.arange(stop_count + 1))
    sets, shortfall = np.zeros((len(targets), 2, stop_count), dtype=bool), demands - least_violation
    _minimum_cuts(_ResidualGraph(starts, arriving, heads, capacity), depot, targets, sets, shortfall)
    found = np.flatnonzero(shortfall > 0)
    return Cuts(sets[found].reshape(-1, stop_count), np.repeat(found, 2), np.repeat(shortfall[found], 2))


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
