"""Compiled searches on a graph with two lengths per arc."""

from typing import NamedTuple

import numpy as np

from geoloc.arrays import Bools, Floats, Ints, bare_kernel, kernel
from geoloc.heap import heap_drop_top, heap_push
from geoloc.solvers.effort import Effort

_MOST_LABELS = 8_000_000  # About 200 MB.
_LABELS_PER_SLICE = 500_000


class Adjacency(NamedTuple):
    """Arcs grouped by node: those of node `v` are in places `first[v]` to `first[v + 1]`."""

    first: Ints
    other: Ints
    lengths: Floats
    arc: Ints
    tie_prices: Floats  # At which each length is a mere rounding error beside the other.


class Labels(NamedTuple):
    """Paths that share their beginnings: each ends at a node, by an arc, after an earlier path or -1."""

    node: Ints
    arc: Ints
    earlier: Ints
    lengths: Floats


def adjacency(node_count: int, near: Ints, far: Ints, lengths: Floats) -> Adjacency:
    order = np.argsort(near, kind="stable")
    first = np.searchsorted(near[order], np.arange(node_count + 1))
    usual = np.array([np.median(column[column > 0]) if column.any() else 1.0 for column in lengths.T])
    tie_prices = 1e-11 * usual[::-1] / np.maximum(lengths.max(axis=0, initial=0), usual)
    return Adjacency(
        first, far[order].astype(np.int64), lengths[order].astype(np.float64, order="C"), order, tie_prices
    )


def _new_labels(count: int) -> Labels:
    node, arc, earlier = np.empty((3, count), dtype=np.int32)
    return Labels(node, arc, earlier, np.empty((count, 2)))


def _resized(labels: Labels, count: int) -> Labels:
    resized = _new_labels(count)
    for new, old in zip(resized, labels, strict=True):
        new[: len(old)] = old[:count]
    return resized


def shortest_tree(graph: Adjacency, source: int, prices: Floats, targets: Ints) -> Labels:
    """A label per node, which holds for the targets: the path of least priced length, or inf if there is none.

    A length whose price is 0 still breaks ties.
    """
    nodes, entries = len(graph.first) - 1, len(graph.other) + 1
    tree, is_wanted = _new_labels(nodes), np.zeros(nodes, dtype=bool)
    tree.lengths.fill(np.inf)
    is_wanted[targets] = True
    price, other_price = np.where(prices > 0, prices, graph.tie_prices).tolist()
    keys, items = np.empty(entries), np.empty(entries, dtype=np.int32)
    keys[0], items[0] = 0, source
    _grow_tree(graph, price, other_price, is_wanted, tree, np.full(nodes, np.inf), keys, items)
    return tree


@bare_kernel
def _grow_tree(
    graph: Adjacency,
    price: float,
    other_price: float,
    is_wanted: Bools,
    tree: Labels,
    best: Floats,
    keys: Floats,
    items: Ints,
) -> None:
    """Dijkstra's search from the one node in the heap, until no wanted node is waiting."""
    first, other, lengths, arc, _ = graph
    _, last_arc, earlier, found = tree
    source, size = items[0], 1
    best[source] = found[source, 0] = found[source, 1] = 0.0
    earlier[source], waiting = -1, 0
    for node in range(len(is_wanted)):
        waiting += is_wanted[node]
    while size > 0 and waiting > 0:
        key, node = keys[0], items[0]
        size = heap_drop_top(keys, items, size)
        if key > best[node]:
            continue
        waiting -= is_wanted[node]
        for place in range(first[node], first[node + 1]):
            to, total = other[place], key + price * lengths[place, 0] + other_price * lengths[place, 1]
            if total < best[to]:
                best[to], last_arc[to], earlier[to] = total, arc[place], node
                found[to, 0] = found[node, 0] + lengths[place, 0]
                found[to, 1] = found[node, 1] + lengths[place, 1]
                size = heap_push(keys, items, size, total, to)


def efficient_paths(graph: Adjacency, source: int, effort: Effort) -> Labels | None:
    """Every efficient path from the source, by label setting. None if time or room runs out."""
    nodes = len(graph.first) - 1
    labels, least = _new_labels(4 * nodes), np.full(nodes, np.inf)
    keys, items = np.zeros(len(graph.other) + 2), np.full(len(graph.other) + 2, -1)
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


@bare_kernel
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
    """Take paths in rising order of the first length: one is kept if its second is the least yet at its node.

    A waiting path is a label and the place of one more arc, packed into an item. The item -1 is the source.
    """
    first, other, lengths, arc, tie_prices = graph
    ends, last_arc, earlier, found = labels
    while size > 0 and count < last and size + len(other) < len(items):
        label, place = items[0] >> 32, items[0] & 0xFFFFFFFF
        size = heap_drop_top(keys, items, size)
        node, one, two = source, 0.0, 0.0
        if label >= 0:
            node = other[place]
            one, two = found[label, 0] + lengths[place, 0], found[label, 1] + lengths[place, 1]
        if two < least[node]:
            least[node] = two * (1 - 1e-13)  # The same arcs in another order are not a new path.
            ends[count], earlier[count], last_arc[count] = node, label, arc[place] if label >= 0 else -1
            found[count, 0], found[count, 1] = one, two
            for place in range(first[node], first[node + 1]):
                if two + lengths[place, 1] < least[other[place]]:
                    key = one + lengths[place, 0] + tie_prices[1] * (two + lengths[place, 1])
                    size = heap_push(keys, items, size, key, count << 32 | place)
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
