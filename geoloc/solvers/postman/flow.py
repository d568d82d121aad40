"""Making a walk leave each node as often as it arrives, by minimum-cost flow."""

import heapq
from dataclasses import dataclass

import numpy as np

from geoloc.arrays import Bools, Floats, Ints, kernel
from geoloc.solvers.effort import Effort
from geoloc.solvers.postman.graphs import grouped
from geoloc.solvers.postman.problem import Cover, Problem

_UNLIMITED = 2**40
_NODES_PER_SLICE = 500_000


@dataclass(frozen=True)
class Balanced:
    """A balanced way to drive, in which a task may be served half in each direction."""

    backward: Floats
    transit: Ints
    potential: Floats  # With it added at an arc's tail and taken off at its head, no cost is negative.

    @property
    def cover(self) -> Cover:
        return Cover(self.backward > 0.5, self.transit)


def balance(problem: Problem, effort: Effort, *, unit: int, prefer: Bools | None = None) -> Balanced:
    """Reverse tasks and add transit at least cost. Out of time, the result is balanced but dearer.

    With a `unit` of 1 this is the problem's linear relaxation, and exact if all tasks are one-way. A `unit` of
    2 adds transit in pairs and reverses tasks whole, which needs every node to be even. `prefer` says which
    tasks start out backward when both directions cost the same.
    """
    node_count, task_cost = problem.node_count, problem.task_cost
    backward = task_cost[:, 1] < task_cost[:, 0]
    if prefer is not None:
        backward |= prefer & (task_cost[:, 1] == task_cost[:, 0])
    served = np.where(backward[:, None], problem.task_ends[:, ::-1], problem.task_ends)
    leaving, arriving = (np.bincount(nodes, minlength=node_count) for nodes in served.T)
    turnable = np.flatnonzero(np.isfinite(task_cost).all(axis=1))
    arcs = np.flatnonzero(np.isfinite(problem.cost.ravel()))
    nodes = problem.ends.ravel()
    links = np.vstack([served[turnable, ::-1], np.column_stack([nodes[arcs], nodes[arcs ^ 1]])])
    cost = np.concatenate([np.ptp(task_cost[turnable], axis=1) / 2, problem.cost.ravel()[arcs]])
    capacity = np.repeat([2 // unit, _UNLIMITED], [len(turnable), len(arcs)])
    flow, potential = _cheapest_flow(links, cost, capacity, (arriving - leaving) // unit, effort)
    share = backward.astype(np.float64)
    share[turnable] = np.abs(share[turnable] - flow[: len(turnable)] * unit / 2)
    transit = np.zeros(problem.cost.size, dtype=np.int64)
    transit[arcs] = flow[len(turnable) :] * unit
    return Balanced(share, transit.reshape(-1, 2), potential)


def _cheapest_flow(
    links: Ints, cost: Floats, capacity: Ints, supply: Ints, effort: Effort
) -> tuple[Ints, Floats]:
    """Successive shortest paths, each from one node with supply to the nearest one with demand."""
    nodes = links.ravel().astype(np.int64)
    first, leaving = grouped(len(supply), nodes)
    room = np.column_stack([capacity, np.zeros_like(capacity)]).ravel()
    signed = np.column_stack([cost, -cost]).ravel()
    potential = np.zeros(len(supply))
    # In input order, the last sources would all lie in one corner, far from the demand that is left.
    sources = np.random.default_rng(0).permutation(np.flatnonzero(supply > 0))
    while len(sources := sources[supply[sources] > 0]):
        # In a hurry, the fewest arcs will do: those searches stay local.
        exact = not effort.expired
        lengths, prices = (signed, potential) if exact else (np.ones_like(signed), np.zeros_like(potential))
        if not _augment(first, leaving, nodes, room, supply, sources, lengths, prices, exact):
            raise RuntimeError("A node with surplus arrivals has no way out")
    return room[1::2], potential


@kernel
def _augment(
    first: Ints,
    leaving: Ints,
    nodes: Ints,
    room: Ints,
    supply: Ints,
    sources: Ints,
    cost: Floats,
    potential: Floats,
    exact: bool,
) -> bool:
    """Send flow from the sources for one slice of work. False if one of them can reach no demand."""
    distance = np.full(len(supply), np.inf)
    entry = np.zeros(len(supply), dtype=np.int64)
    work = 0
    for source in sources:
        while supply[source] > 0 and work < _NODES_PER_SLICE:
            distance[source] = 0.0
            # The count breaks ties breadth first, since reversing tasks is free over wide areas.
            heap, touched, sink = [(0.0, 0, source)], [source], -1
            while heap:
                reach, _, node = heapq.heappop(heap)
                if reach > distance[node]:
                    continue
                if supply[node] < 0:
                    sink = node
                    break
                for index in range(first[node], first[node + 1]):
                    arc = leaving[index]
                    head = nodes[arc ^ 1]
                    further = reach + max(0.0, cost[arc] + potential[node] - potential[head])
                    if room[arc] > 0 and further < distance[head]:
                        distance[head], entry[head] = further, arc
                        touched.append(head)
                        heapq.heappush(heap, (further, len(touched), head))
            if sink < 0:
                return False
            length = distance[sink]
            for node in touched:
                potential[node] += min(0.0, distance[node] - length) if exact else 0.0
                distance[node] = np.inf
            work += len(touched)
            supply[source] -= 1
            supply[sink] += 1
            while sink != source:
                room[entry[sink]] -= 1
                room[entry[sink] ^ 1] += 1
                sink = nodes[entry[sink]]
    return True
