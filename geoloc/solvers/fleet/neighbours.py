"""Each task's nearest other tasks, by the cost of driving between them in either direction."""

import numpy as np

from geoloc.arrays import Ints, bare_kernel
from geoloc.heap import heap_drop_top, heap_push
from geoloc.solvers.fleet.graph import Adjacency, Frontier, new_frontier
from geoloc.solvers.fleet.legs import Legs
from geoloc.solvers.fleet.problem import Tasks

_PAIRS_PER_SLICE = 500_000


def nearest_tasks(legs: Legs, tasks: Tasks, count: int) -> Ints:
    """A row per task, which begins with the task itself. A row that runs out repeats the task."""
    everyone = np.arange(len(tasks))
    nearest = _among(legs, tasks, everyone, min(count, len(tasks)))
    if tasks.priority is not None and len(tasks) > count:
        # A task can only stand beside others of its class, so these take every second place.
        half = nearest[:, 1::2].shape[1]
        nearest[:, 2::2] = nearest[:, 1 : nearest.shape[1] - half].copy()
        for priority in np.unique(tasks.priority):
            members = everyone[tasks.priority == priority]
            nearest[members, 1::2] = _among(legs, tasks, members, half + 1)[:, 1:]
    return nearest.astype(np.int32)


def _among(legs: Legs, tasks: Tasks, members: Ints, count: int) -> Ints:
    own, ways = np.arange(len(members)), tasks.cheaper_way[members]
    nearest = np.repeat(own[:, None], count, axis=1)
    if legs.graph is not None:
        ends = np.column_stack([tasks.entry[members, ways], tasks.exit[members, ways]]).astype(np.int64)
        order = np.argsort(ends.ravel(), kind="stable")
        first = np.searchsorted(ends.ravel()[order], np.arange(legs.graph.vertex_count + 1))
        frontier = new_frontier(legs.graph.vertex_count, 2 * len(legs.graph.tail) + 2)
        _search_from_each(legs.graph.adjacency, frontier, ends, (first, order // 2), nearest)
        return members[nearest]
    ways = np.where(np.isfinite(tasks.cost[members]), [0, 1], ways[:, None]).T[
        : 1 + np.isfinite(tasks.cost[:, 1]).any()
    ]
    entries, exits, cost = tasks.entry[members, ways], tasks.exit[members, ways], legs.matrix[:, :, 0]
    for rows in np.array_split(own, 1 + len(own) ** 2 // _PAIRS_PER_SLICE):
        there = [cost[np.ix_(leaving[rows], entering)] for leaving in exits for entering in entries]
        back = [cost[np.ix_(leaving, entering[rows])].T for leaving in exits for entering in entries]
        # Streets that meet are all at no distance, and the mean puts the short ones first.
        apart = np.min(there + back, axis=0) + 0.1 * np.minimum(np.mean(there, axis=0), np.mean(back, axis=0))
        apart[np.arange(len(rows)), rows] = -1
        nearest[rows, : len(own)] = np.argsort(apart, axis=1, kind="stable")[:, :count]
    return members[nearest]


@bare_kernel
def _search_from_each(
    adjacency: Adjacency, frontier: Frontier, ends: Ints, tasks_at: tuple[Ints, Ints], nearest: Ints
) -> None:
    """Dijkstra's search from both ends of each task, along and against the links."""
    keys, heap, costs, seen = frontier
    first, members = tasks_at
    for task in range(len(ends)):
        size, seen_count, found = 0, 0, 1
        for side in range(1 + (ends[task, 0] != ends[task, 1])):
            costs[ends[task, side]], seen[side], seen_count = 0.0, ends[task, side], side + 1
            size = heap_push(keys, heap, size, 0.0, ends[task, side])
        while size and found < nearest.shape[1]:
            cost, vertex = keys[0], heap[0]
            size = heap_drop_top(keys, heap, size)
            if cost > costs[vertex]:
                continue
            for index in range(first[vertex], first[vertex + 1]):
                is_new = found < nearest.shape[1]
                for place in range(found):
                    is_new &= nearest[task, place] != members[index]
                if is_new:
                    nearest[task, found] = members[index]
                    found += 1
            for index in range(adjacency.first[2 * vertex], adjacency.first[2 * vertex + 2]):
                step = adjacency.steps[index]
                if cost + step.cost < costs[step.vertex]:
                    if costs[step.vertex] == np.inf:
                        seen[seen_count] = step.vertex
                        seen_count += 1
                    costs[step.vertex] = cost + step.cost
                    size = heap_push(keys, heap, size, cost + step.cost, step.vertex)
        for index in range(seen_count):
            costs[seen[index]] = np.inf
