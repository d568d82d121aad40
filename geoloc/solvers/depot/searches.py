"""Compiled searches on a graph with two lengths per arc."""

from typing import NamedTuple

import numpy as np

from geoloc.arrays import Floats, Ints, kernel
from geoloc.solvers.effort import Effort

_MOST_LABELS = 8_000_000  # About 200 MB.
_LABELS_PER_SLICE = 500_000


class Adjacency(NamedTuple):
    """Arcs grouped by node: those of node `v` are in places `first[v]` to `first[v + 1]`."""

    first: Ints
    other: Ints
    lengths: Floats
    arc: Ints


class Labels(NamedTuple):
    """Paths that share their beginnings: each ends at a node, by an arc, after an earlier path or -1."""

    node: Ints
    arc: Ints
    earlier: Ints
    lengths: Floats


def adjacency(node_count: int, near: Ints, far: Ints, lengths: Floats) -> Adjacency:
    order = np.argsort(near, kind="stable")
    first = np.searchsorted(near[order], np.arange(node_count + 1))
    return Adjacency(first, far[order].astype(np.int64), lengths[order].astype(np.float64, order="C"), order)


def _new_labels(count: int) -> Labels:
    node, arc, earlier = np.empty((3, count), dtype=np.int32)
    return Labels(node, arc, earlier, np.empty((count, 2)))


def _resized(labels: Labels, count: int) -> Labels:
    resized = _new_labels(count)
    for new, old in zip(resized, labels, strict=True):
        new[: len(old)] = old[:count]
    return resized


@kernel
def _push(keys: Floats, items: Ints, size: int, key: float, tie: float, item: int) -> int:
    place = size
    while place > 0:
        parent = (place - 1) >> 1
        if keys[parent, 0] < key or (keys[parent, 0] == key and keys[parent, 1] <= tie):
            break
        keys[place, 0], keys[place, 1], items[place] = keys[parent, 0], keys[parent, 1], items[parent]
        place = parent
    keys[place, 0], keys[place, 1], items[place] = key, tie, item
    return size + 1


@kernel
def _pop(keys: Floats, items: Ints, size: int) -> int:
    """Sink the hole at the top to a leaf, and push the last entry from there."""
    size, place = size - 1, 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        left, right = keys[child, 0], keys[child + 1, 0]
        child += (right < left) | ((right == left) & (keys[child + 1, 1] < keys[child, 1]))
        if child == size:
            break
        keys[place, 0], keys[place, 1], items[place] = keys[child, 0], keys[child, 1], items[child]
        place = child
    _push(keys, items, place, keys[size, 0], keys[size, 1], items[size])
    return size


def shortest_tree(graph: Adjacency, source: int, prices: Floats, targets: Ints) -> Labels:
    """A label per node, which holds for the targets: the path of least priced length, or inf if there is none.

    Ties go to the least sum of the two lengths, so that a price of 0 still gives an efficient path.
    """
    tree = _new_labels(len(graph.first) - 1)
    _grow_tree(graph, int(source), float(prices[0]), float(prices[1]), targets, tree)
    return tree


@kernel
def _grow_tree(
    graph: Adjacency, source: int, price: float, other_price: float, targets: Ints, tree: Labels
) -> None:
    first, other, lengths, arc = graph
    found = tree.lengths
    keys, items = np.empty((len(other) + 2, 2)), np.empty(len(other) + 2, dtype=np.int64)
    best, is_wanted = np.full(len(found), np.inf), np.zeros(len(found), dtype=np.bool_)
    waiting = size = len(targets[:0])  # A literal 0 would have numba compile each callee twice.
    for node in targets:
        waiting += not is_wanted[node]
        is_wanted[node], found[node, 0], found[node, 1] = True, np.inf, np.inf
    best[source] = found[source, 0] = found[source, 1] = 0.0
    tree.earlier[source] = -1
    size = _push(keys, items, size, 0.0, 0.0, source)
    while size > 0 and waiting > 0:
        key, node = keys[0, 0], items[0]
        size = _pop(keys, items, size)
        if best[node] < 0:
            continue
        best[node] = -1.0  # Settled.
        waiting -= is_wanted[node]
        for place in range(first[node], first[node + 1]):
            to, total = other[place], key + price * lengths[place, 0] + other_price * lengths[place, 1]
            if total <= best[to]:
                one, two = found[node, 0] + lengths[place, 0], found[node, 1] + lengths[place, 1]
                if total < best[to] or one + two < found[to, 0] + found[to, 1]:
                    best[to], found[to, 0], found[to, 1] = total, one, two
                    tree.arc[to], tree.earlier[to] = arc[place], node
                    size = _push(keys, items, size, total, one + two, to)


def efficient_paths(graph: Adjacency, source: int, effort: Effort) -> Labels | None:
    """Every efficient path from the source, by label setting. None if time or room runs out."""
    nodes = len(graph.first) - 1
    labels, least = _new_labels(4 * nodes), np.full(nodes, np.inf)
    keys, items = np.zeros((len(graph.other) + 2, 2)), np.full(len(graph.other) + 2, -1)
    count, size = 0, 1
    while size:
        if effort.expired or max(count, size) > _MOST_LABELS:
            return None
        if count == len(labels.node):
            labels = _resized(labels, 2 * count)
        if size + len(graph.other) >= len(items):
            keys, items = np.concatenate([keys, keys]), np.concatenate([items, items])
        last = min(len(labels.node), count + _LABELS_PER_SLICE)
        count, size = _set_labels(graph, int(source), labels, least, keys, items, count, size, last)
    return _resized(labels, count)


@kernel
def _set_labels(
    graph: Adjacency,
    source: int,
    labels: Labels,
    least: Floats,
    keys: Floats,
    items: Ints,
    count: int,
    size: int,
    last: int,
) -> tuple[int, int]:
    """Take paths in rising order of both lengths: one is efficient if its second is the least yet at its node.

    A waiting path is a label and the place of one more arc, packed into an item. The item -1 is the source.
    """
    first, other, lengths, arc = graph
    while size > 0 and count < last and size + len(other) < len(items):
        one, two, item = keys[0, 0], keys[0, 1], items[0]
        size = _pop(keys, items, size)
        earlier, place = item >> 32, item & 0xFFFFFFFF
        node = source if item < 0 else other[place]
        if two < least[node]:
            least[node] = two * (1 - 1e-13)  # The same arcs in another order are not a new path.
            labels.node[count], labels.earlier[count] = node, earlier
            labels.arc[count] = -1 if item < 0 else arc[place]
            labels.lengths[count, 0], labels.lengths[count, 1] = one, two
            for place in range(first[node], first[node + 1]):
                if two + lengths[place, 1] < least[other[place]]:
                    size = _push(
                        keys,
                        items,
                        size,
                        one + lengths[place, 0],
                        two + lengths[place, 1],
                        count << 32 | place,
                    )
            count += 1
    return count, size


@kernel
def arcs_to(labels: Labels, label: int) -> Ints:
    """The arcs of a label's path, from the source on."""
    count, at = 0, label
    while labels.earlier[at] >= 0:
        count, at = count + 1, labels.earlier[at]
    arcs, at = np.empty(count, dtype=np.int32), label
    for place in range(count - 1, -1, -1):
        arcs[place], at = labels.arc[at], labels.earlier[at]
    return arcs
