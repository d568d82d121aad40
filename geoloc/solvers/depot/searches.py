"""Compiled searches on a graph with two lengths per arc."""

from typing import NamedTuple

import numpy as np

from geoloc.arrays import Bools, Floats, Ints, bare_kernel, kernel
from geoloc.heap import heap_drop_top, heap_push
from geoloc.solvers.effort import Effort

_MOST_LABELS = 8_000_000  # About 200 MB.
_LABELS_PER_SLICE = 500_000


class Adjacency(NamedTuple):
    """A forward star: the arcs of node `v` are in places `first[v]` to `first[v + 1]`."""

    first: Ints
    neighbour: Ints
    lengths: Floats
    arc: Ints
    tie_prices: Floats  # At which each length is a mere rounding error beside the other.


class Labels(NamedTuple):
    """Paths that share their beginnings: each ends at a node, by an arc, after its parent path or -1."""

    node: Ints
    arc: Ints
    parent: Ints
    lengths: Floats


class _Frontier(NamedTuple):
    """The heap of a search, and the least value that has reached each node."""

    keys: Floats
    items: Ints
    least: Floats


def adjacency(node_count: int, near: Ints, far: Ints, lengths: Floats) -> Adjacency:
    order = np.argsort(near, kind="stable")
    first = np.searchsorted(near[order], np.arange(node_count + 1))
    usual = np.array([np.median(column[column > 0]) if column.any() else 1.0 for column in lengths.T])
    tie_prices = 1e-11 * usual[::-1] / np.maximum(lengths.max(axis=0, initial=0), usual)
    return Adjacency(
        first, far[order].astype(np.int64), lengths[order].astype(np.float64, order="C"), order, tie_prices
    )


def _new_labels(count: int) -> Labels:
    node, arc, parent = np.empty((3, count), dtype=np.int32)
    return Labels(node, arc, parent, np.empty((count, 2)))


def _resized(labels: Labels, count: int) -> Labels:
    resized = _new_labels(count)
    for new, old in zip(resized, labels, strict=True):
        new[: len(old)] = old[:count]
    return resized


def shortest_tree(graph: Adjacency, source: int, prices: Floats, targets: Ints) -> Labels:
    """A label per node, which holds for the targets: the path of least priced length, or inf if there is none.

    A length whose price is 0 still breaks ties.
    """
    node_count, room = len(graph.first) - 1, len(graph.neighbour) + 1
    tree, is_target = _new_labels(node_count), np.zeros(node_count, dtype=bool)
    tree.lengths.fill(np.inf)
    is_target[targets] = True
    frontier = _Frontier(np.empty(room), np.empty(room, dtype=np.int32), np.full(node_count, np.inf))
    frontier.keys[0], frontier.items[0] = 0, source
    _dijkstra(graph, np.where(prices > 0, prices, graph.tie_prices), is_target, tree, frontier)
    return tree


@bare_kernel
def _dijkstra(graph: Adjacency, prices: Floats, is_target: Bools, tree: Labels, frontier: _Frontier) -> None:
    """Search from the one node in the heap, until every target is settled."""
    keys, items, least = frontier
    first_price, second_price = prices[0], prices[1]
    source, size = items[0], 1
    least[source] = tree.lengths[source, 0] = tree.lengths[source, 1] = 0.0
    tree.parent[source] = -1
    targets_left = 0
    for node in range(len(is_target)):
        targets_left += is_target[node]
    while size > 0 and targets_left > 0:
        key, node = keys[0], items[0]
        size = heap_drop_top(keys, items, size)
        if key > least[node]:
            continue
        targets_left -= is_target[node]
        for place in range(graph.first[node], graph.first[node + 1]):
            head = graph.neighbour[place]
            total = key + first_price * graph.lengths[place, 0] + second_price * graph.lengths[place, 1]
            if total < least[head]:
                least[head] = total
                tree.arc[head], tree.parent[head] = graph.arc[place], node
                tree.lengths[head, 0] = tree.lengths[node, 0] + graph.lengths[place, 0]
                tree.lengths[head, 1] = tree.lengths[node, 1] + graph.lengths[place, 1]
                size = heap_push(keys, items, size, total, head)


def efficient_paths(graph: Adjacency, source: int, effort: Effort) -> Labels | None:
    """Every efficient path from the source, by label setting. None if time or room runs out."""
    node_count, arc_count = len(graph.first) - 1, len(graph.neighbour)
    labels = _new_labels(4 * node_count)
    frontier = _Frontier(np.zeros(arc_count + 2), np.full(arc_count + 2, -1), np.full(node_count, np.inf))
    label_count, heap_size = 0, 1
    while heap_size:
        if effort.expired or max(label_count, heap_size) > _MOST_LABELS:
            return None
        if label_count == len(labels.node):
            labels = _resized(labels, 2 * label_count)
        if heap_size + arc_count >= len(frontier.items):
            frontier = _Frontier(np.tile(frontier.keys, 2), np.tile(frontier.items, 2), frontier.least)
        label_count, heap_size = _set_labels(graph, int(source), labels, frontier, label_count, heap_size)
    return _resized(labels, label_count)


@bare_kernel
def _set_labels(
    graph: Adjacency, source: int, labels: Labels, frontier: _Frontier, count: int, size: int
) -> tuple[int, int]:
    """Take paths in rising order of the first length: one is kept if its second is the least yet at its node.

    A waiting path is a label and the place of one more arc, packed into an item. The item -1 is the source.
    Returns the new count of labels and size of the heap, after a slice of the work or when room runs out.
    """
    keys, items, least_second = frontier
    lengths, last = graph.lengths, min(len(labels.node), count + _LABELS_PER_SLICE)
    while size > 0 and count < last and size + len(lengths) < len(items):
        parent, place = items[0] >> 32, items[0] & 0xFFFFFFFF
        size = heap_drop_top(keys, items, size)
        node, arc, first, second = source, -1, 0.0, 0.0
        if parent >= 0:
            node, arc = graph.neighbour[place], graph.arc[place]
            first = labels.lengths[parent, 0] + lengths[place, 0]
            second = labels.lengths[parent, 1] + lengths[place, 1]
        if second >= least_second[node]:
            continue
        least_second[node] = second * (1 - 1e-13)  # The same arcs in another order are not a new path.
        labels.node[count], labels.parent[count], labels.arc[count] = node, parent, arc
        labels.lengths[count, 0], labels.lengths[count, 1] = first, second
        for place in range(graph.first[node], graph.first[node + 1]):
            if second + lengths[place, 1] < least_second[graph.neighbour[place]]:
                key = first + lengths[place, 0] + graph.tie_prices[1] * (second + lengths[place, 1])
                size = heap_push(keys, items, size, key, count << 32 | place)
        count += 1
    return count, size


@kernel
def arcs_to(labels: Labels, label: int) -> Ints:
    """The arcs of a label's path, from the source on."""
    count, at = 0, label
    while labels.parent[at] >= 0:
        count += 1
        at = labels.parent[at]
    arcs, at = np.empty(count, dtype=np.int32), label
    for place in range(count - 1, -1, -1):
        arcs[place] = labels.arc[at]
        at = labels.parent[at]
    return arcs
