"""Ranking a road graph's vertices by importance, as a contraction hierarchy does.

The least important vertex is removed, and shortcuts keep the cheapest paths between its neighbours (Geisberger,
Sanders, Schultes and Delling, "Contraction hierarchies"). Only the order is kept. It decides how short the hub
labels are, and never whether they are right.
"""

from typing import NamedTuple

import numpy as np

from geoloc.arrays import Floats, Ints, bare_kernel
from geoloc.heap import heap_drop_top, heap_push
from geoloc.solvers.fleet.graph import Frontier, Graph, new_frontier
from geoloc.solvers.fleet.records import Records, records

_LINK = np.dtype([("vertex", "i4"), ("next", "i4"), ("hops", "f8"), ("cost", "f8")])
_MOST_WITNESS_STEPS = 40
_LINKS_PER_ORIGINAL = 6  # Road graphs need about 2. Shortcuts that find no room are left out.


class _Remaining(NamedTuple):
    """The graph that is left, as linked lists. Row `2 * v` leaves v and row `2 * v + 1` enters it."""

    first: Ints  # The last element counts the links in use.
    links: Records
    level: Floats


def by_importance(graph: Graph) -> Ints:
    """The vertices, the most important one first."""
    count, (starts, steps) = graph.vertex_count, graph.adjacency
    if count < 2_000:
        # So few have short labels in almost any order, and a small job is spared the compiling.
        shuffled = np.random.default_rng(0).permutation(count)
        return shuffled[np.argsort(-np.diff(starts[::2])[shuffled], kind="stable")]
    links = records(_LINKS_PER_ORIGINAL * len(steps), _LINK)
    used = links[: len(steps)]
    used["vertex"], used["cost"], used["hops"] = steps["vertex"], steps["cost"], 1
    used["next"] = np.arange(1, len(steps) + 1)
    used["next"][starts[1:][np.diff(starts) > 0] - 1] = -1
    first = np.append(np.where(np.diff(starts) > 0, starts[:-1], -1), len(steps))
    queue = new_frontier(count, count)
    _contract_all(_Remaining(first, links, np.zeros(count)), new_frontier(count, len(links)), queue)
    return queue.seen[::-1].copy()


@bare_kernel
def _contract_all(graph: _Remaining, witness: Frontier, queue: Frontier) -> None:
    """Write the vertices into `queue.seen` as they are removed. A rank is renewed when it comes to the top."""
    size, done = 0, 0
    for vertex in range(len(graph.level)):
        size = heap_push(queue.keys, queue.heap, size, 0.0, vertex)
    while size:
        vertex = queue.heap[0]
        size = heap_drop_top(queue.keys, queue.heap, size)
        rank = _shortcuts(graph, witness, vertex, np.False_)
        if size and rank > queue.keys[0]:
            size = heap_push(queue.keys, queue.heap, size, rank, vertex)
            continue
        _shortcuts(graph, witness, vertex, np.True_)
        for side in range(2):
            at = graph.first[2 * vertex + side]
            while at >= 0:
                other = graph.links[at].vertex
                graph.level[other] = max(graph.level[other], graph.level[vertex] + 1)
                _unlink(graph, 2 * other + 1 - side, vertex)
                at = graph.links[at].next
        queue.seen[done] = vertex
        done += 1


@bare_kernel
def _shortcuts(graph: _Remaining, witness: Frontier, vertex: int, adds: np.bool_) -> float:
    """Count or add the shortcuts that removing a vertex needs. Returns its rank: low goes first."""
    links = graph.links
    removed, removed_hops, added, added_hops, longest = 1e-9, 1e-9, 0.0, 0.0, 0.0
    for side in range(2):
        at = graph.first[2 * vertex + side]
        while at >= 0:
            removed, removed_hops = removed + 1, removed_hops + links[at].hops
            longest = max(longest, links[at].cost)
            at = links[at].next
    into = graph.first[2 * vertex + 1]
    while into >= 0:
        source = links[into].vertex
        seen_count = _search_round(graph, witness, source, vertex, links[into].cost + longest)
        out = graph.first[2 * vertex]
        while out >= 0:
            target, cost = links[out].vertex, links[into].cost + links[out].cost
            if witness.cost[target] > cost and vertex != source and vertex != target:
                hops = links[into].hops + links[out].hops
                added, added_hops = added + 1, added_hops + hops
                if adds and graph.first[-1] + 2 <= len(links):
                    _link(graph, 2 * source, target, cost, hops)
                    _link(graph, 2 * target + 1, source, cost, hops)
            out = links[out].next
        for index in range(seen_count):
            witness.cost[witness.seen[index]] = np.inf
        into = links[into].next
    return 0.3 * graph.level[vertex] + 2 * added / removed + added_hops / removed_hops


@bare_kernel
def _search_round(graph: _Remaining, witness: Frontier, source: int, avoided: int, limit: float) -> int:
    """A short search that does not pass `avoided`. Returns how many vertices it saw."""
    keys, heap, costs, seen = witness
    costs[source], seen[0], seen_count = 0.0, source, 1
    keys[0], heap[0], size = 0.0, source, seen_count
    for _ in range(_MOST_WITNESS_STEPS):
        if not size or keys[0] > limit:
            break
        vertex = heap[0]
        size = heap_drop_top(keys, heap, size)
        at = graph.first[2 * vertex]
        while at >= 0:
            other, cost = graph.links[at].vertex, costs[vertex] + graph.links[at].cost
            if other != avoided and cost < costs[other]:
                if costs[other] == np.inf:
                    seen[seen_count] = other
                    seen_count += 1
                costs[other] = cost
                size = heap_push(keys, heap, size, cost, other)
            at = graph.links[at].next
    return seen_count


@bare_kernel
def _link(graph: _Remaining, row: int, vertex: int, cost: float, hops: float) -> None:
    _unlink(graph, row, vertex)
    link = graph.links[graph.first[-1]]
    link.vertex, link.next, link.cost, link.hops = vertex, graph.first[row], cost, hops
    graph.first[row] = graph.first[-1]
    graph.first[-1] += 1


@bare_kernel
def _unlink(graph: _Remaining, row: int, vertex: int) -> None:
    before, at = -1, graph.first[row]
    while at >= 0:
        if graph.links[at].vertex != vertex:
            before = at
        elif before < 0:
            graph.first[row] = graph.links[at].next
        else:
            graph.links[before].next = graph.links[at].next
        at = graph.links[at].next
