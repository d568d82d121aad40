"""Building a contraction hierarchy (Geisberger, Sanders, Schultes and Delling, "Contraction Hierarchies").

Nodes are removed one at a time, the least important first. Where a shortest path ran through a removed node
and no other path (a witness) is as short, a shortcut takes its place. Every shortest path then has an equal
that only climbs in that order and then only descends.

The last nodes have the most links, and take the longest to remove. They may be left as a core, which each
search then crosses as it would any graph.
"""

from typing import NamedTuple

import numpy as np

from geoloc.arrays import Floats, Ints, bare_kernel
from geoloc.heap import heap_drop_top, heap_push

_OUT, _IN = 0, 1
_COST, _CARRIED = 0, 1
_LINKS, _QUEUED, _REMOVED = 0, 1, 2
_WITNESS_NODES = 30  # Giving up on a witness sooner costs a needless shortcut, never a wrong answer.
_NODES_PER_CALL = 20_000


class _Links(NamedTuple):
    """The remaining graph, as two linked lists per node: its outgoing and its incoming links."""

    first: Ints  # [node, side]
    next: Ints  # [link, side]
    far: Ints  # [link, side]: the head for the outgoing list, the tail for the incoming one.
    values: Floats  # [link]: cost and carried


class _Work(NamedTuple):
    rank: Ints  # -1 until removed
    depth: Ints
    queue_keys: Floats
    queue_nodes: Ints
    to_beat: Floats  # The cost of the shortcut to each node that is planned; -1 if there is none.
    distance: Floats
    touched: Ints
    heap_keys: Floats
    heap_nodes: Ints
    counts: Ints  # By `_LINKS`, `_QUEUED` and `_REMOVED`.


def contract(
    node_count: int, tail: Ints, head: Ints, values: Floats, core_size: int
) -> tuple[Ints, Ints, Ints, Floats]:
    """Each node's rank, and the tails, heads and values (cost, carried) of the links and shortcuts.

    The core has the highest ranks, in no order.
    """
    # Loops are dropped, and of parallel links only the cheapest is kept.
    order = np.lexsort((values[:, _CARRIED], values[:, _COST], head, tail))
    order = order[tail[order] != head[order]]
    order = order[np.diff(tail[order] * node_count + head[order], prepend=-1) != 0]
    far = np.column_stack([head[order], tail[order]]).astype(np.int32)
    links = _Links(np.full((node_count, 2), -1, dtype=np.int32), np.full_like(far, -1), far, values[order])
    for side in (_OUT, _IN):
        grouped = np.argsort(far[:, 1 - side], kind="stable")
        near = far[grouped, 1 - side]
        links.next[grouped[:-1], side] = np.where(near[1:] == near[:-1], grouped[1:], -1)
        links.first[near[::-1], side] = grouped[::-1]

    heap_size = 64 * _WITNESS_NODES
    work = _Work(
        rank=np.full(node_count, -1, dtype=np.int32),
        depth=np.zeros(node_count, dtype=np.int32),
        # Every priority starts below its true value, and is corrected when its node comes up.
        queue_keys=np.full(node_count, -1.0),
        queue_nodes=np.arange(node_count, dtype=np.int32),
        to_beat=np.full(node_count, -1.0),
        distance=np.full(node_count, np.inf),
        touched=np.zeros(heap_size, dtype=np.int32),
        heap_keys=np.zeros(heap_size),
        heap_nodes=np.zeros(heap_size, dtype=np.int32),
        counts=np.array([len(far), node_count, 0]),
    )
    while work.counts[_QUEUED] > core_size:
        if _remove_nodes(links, work, core_size):
            spare = (0, len(links.far) + 1024), (0, 0)
            links = _Links(
                links.first, np.pad(links.next, spare), np.pad(links.far, spare), np.pad(links.values, spare)
            )
    work.rank[work.rank < 0] = np.arange(node_count - core_size, node_count)
    count = work.counts[_LINKS]
    return work.rank, links.far[:count, _IN], links.far[:count, _OUT], links.values[:count]


@bare_kernel
def _remove_nodes(links: _Links, work: _Work, core_size: int) -> bool:
    """Remove a batch of nodes. Returns whether it stopped for lack of room for links."""
    keys, queue, counts = work.queue_keys, work.queue_nodes, work.counts
    for _ in range(_NODES_PER_CALL):
        if counts[_QUEUED] == core_size:
            break
        node = queue[0]
        degree, end = _plan_shortcuts(links, work, node)
        if end < 0:
            return True
        priority = 4.0 * (end - counts[_LINKS]) / max(degree, 1) + work.depth[node]
        counts[_QUEUED] = heap_drop_top(keys, queue, counts[_QUEUED])
        if counts[_QUEUED] and priority > keys[0]:
            counts[_QUEUED] = heap_push(keys, queue, counts[_QUEUED], priority, node)
        else:
            _remove(links, work, node, end)
    return False


@bare_kernel
def _plan_shortcuts(links: _Links, work: _Work, node: int) -> tuple[int, int]:
    """Write the shortcuts that removing a node needs after the last link. Returns its degree and their end."""
    first, following, far, values = links
    degree, end = 0, work.counts[_LINKS]
    onward = first[node, _OUT]
    while onward >= 0:
        degree, onward = degree + 1, following[onward, _OUT]
    inward = first[node, _IN]
    while inward >= 0:
        if end + degree > len(far):
            return degree, -1
        start, wanted, longest = far[inward, _IN], end, 0.0
        onward = first[node, _OUT]
        while onward >= 0:
            if far[onward, _OUT] != start:
                cost = values[inward, _COST] + values[onward, _COST]
                far[wanted, _IN], far[wanted, _OUT] = start, far[onward, _OUT]
                values[wanted, _COST], values[wanted, _CARRIED] = (
                    cost,
                    values[inward, _CARRIED] + values[onward, _CARRIED],
                )
                work.to_beat[far[onward, _OUT]] = cost
                wanted, longest = wanted + 1, max(longest, cost)
            onward = following[onward, _OUT]
        _find_witnesses(links, work, start, node, longest, wanted - end)
        for planned in range(end, wanted):
            if work.to_beat[far[planned, _OUT]] >= 0:
                work.to_beat[far[planned, _OUT]] = -1.0
                far[end, _IN], far[end, _OUT] = start, far[planned, _OUT]
                values[end, _COST], values[end, _CARRIED] = values[planned, _COST], values[planned, _CARRIED]
                end += 1
        degree, inward = degree + 1, following[inward, _IN]
    return degree, end


@bare_kernel
def _find_witnesses(links: _Links, work: _Work, start: int, avoided: int, limit: float, wanted: int) -> None:
    """A short search that avoids one node, and clears `to_beat` wherever it arrives as cheaply."""
    distance, keys, heap = work.distance, work.heap_keys, work.heap_nodes
    distance[start], work.touched[0], keys[0], heap[0] = 0.0, start, 0.0, start
    size = touched = 1
    for _ in range(_WITNESS_NODES):
        if not size or not wanted:
            break
        cost, node = keys[0], heap[0]
        size = heap_drop_top(keys, heap, size)
        link = links.first[node, _OUT] if cost <= distance[node] else -1
        while link >= 0 and max(size, touched) < len(keys):
            other, total = links.far[link, _OUT], cost + links.values[link, _COST]
            if total <= limit and total < distance[other] and other != avoided:
                if distance[other] == np.inf:
                    work.touched[touched] = other
                    touched += 1
                if total <= work.to_beat[other]:
                    work.to_beat[other], wanted = -1.0, wanted - 1
                distance[other] = total
                size = heap_push(keys, heap, size, total, other)
            link = links.next[link, _OUT]
    for place in range(touched):
        distance[work.touched[place]] = np.inf


@bare_kernel
def _remove(links: _Links, work: _Work, node: int, end: int) -> None:
    """Rank a node, unlink it from its neighbours, and link in its planned shortcuts."""
    first, following, far, values = links
    work.rank[node] = work.counts[_REMOVED]
    work.counts[_REMOVED] += 1
    for side in range(2):
        link = first[node, side]
        while link >= 0:
            neighbour, back = far[link, side], 1 - side
            work.depth[neighbour] = max(work.depth[neighbour], work.depth[node] + 1)
            before = first[neighbour, back]
            if before == link:
                first[neighbour, back] = following[link, back]
            else:
                while following[before, back] != link:
                    before = following[before, back]
                following[before, back] = following[link, back]
            link = following[link, side]
    for planned in range(work.counts[_LINKS], end):
        tail, head = far[planned, _IN], far[planned, _OUT]
        link = first[tail, _OUT]
        while link >= 0 and far[link, _OUT] != head:
            link = following[link, _OUT]
        if link < 0:
            link = work.counts[_LINKS]
            work.counts[_LINKS] += 1
            far[link, _IN], far[link, _OUT] = tail, head
            following[link, _OUT], following[link, _IN] = first[tail, _OUT], first[head, _IN]
            first[tail, _OUT], first[head, _IN] = link, link
        elif values[link, _COST] <= values[planned, _COST]:
            continue
        values[link, _COST], values[link, _CARRIED] = values[planned, _COST], values[planned, _CARRIED]
