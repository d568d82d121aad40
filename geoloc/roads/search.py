"""Dijkstra's search, compiled, on any `ForwardStar`."""

from typing import NamedTuple

import numpy as np

from geoloc.arrays import Floats, Ints, bare_kernel
from geoloc.heap import heap_drop_top, heap_push
from geoloc.roads.graph import ForwardStar


class Ends(NamedTuple):
    """How each place joins the graph: by up to two nodes, each at a cost, which is inf for an unused one."""

    node: Ints
    cost: Floats
    carried: Floats


class Totals(NamedTuple):
    """Two tables of one shape: the least cost, and what is summed along the same paths."""

    cost: Floats
    carried: Floats  # Empty if nothing is carried.


class Labels(NamedTuple):
    """A search's answer and working memory, reusable between searches."""

    cost: Floats
    carried: Floats
    link: Ints  # The place in the star of the link that reached each node; -1 at a start.
    reached: Ints  # The nodes that have a cost.
    heap_keys: Floats
    heap_nodes: Ints


def new_labels(star: ForwardStar, start_count: int = 2) -> Labels:
    node_count, heap_size = len(star.first) - 1, 2 * len(star.other) + start_count + 1
    return Labels(
        cost=np.full(node_count, np.inf),
        carried=np.full(node_count, np.inf),
        link=np.zeros(node_count, dtype=np.int32),
        reached=np.zeros(node_count, dtype=np.int32),
        heap_keys=np.zeros(heap_size),
        heap_nodes=np.zeros(heap_size, dtype=np.int32),
    )


@bare_kernel
def search(star: ForwardStar, origins: Ends, row: int, cutoff: float, labels: Labels) -> int:
    """Label all within `cutoff` of one row of origins, and count them. Ties go to the smaller carried sum."""
    nodes, costs, carried = origins.node[row], origins.cost[row], origins.carried[row]
    best, summed, link, reached, keys, heap = labels
    count = size = 0
    for start in range(len(nodes)):
        node = nodes[start]
        if costs[start] <= cutoff and costs[start] < best[node]:
            if best[node] == np.inf:
                reached[count] = node
                count += 1
            best[node], summed[node], link[node] = costs[start], carried[start], -1
            size = heap_push(keys, heap, size, costs[start], node)
    while size:
        cost, node = keys[0], heap[0]
        size = heap_drop_top(keys, heap, size)
        if cost > best[node]:
            continue
        for place in range(star.first[node], star.first[node + 1]):
            other, total = star.other[place], cost + star.cost[place]
            if total > best[other] or total > cutoff:
                continue
            extra = summed[node] + star.carried[place]
            if total < best[other] or (extra < summed[other] and size < len(star.other)):
                if best[other] == np.inf:
                    reached[count] = other
                    count += 1
                best[other], summed[other], link[other] = total, extra, place
                size = heap_push(keys, heap, size, total, other)
    return count


@bare_kernel
def search_rows(
    star: ForwardStar, origins: Ends, targets: Ends, cutoff: float, labels: Labels, totals: Totals
) -> None:
    """Fill a row of the totals for each origin, by a search of its own."""
    cost, carried = totals
    for row in range(len(origins.node)):
        count = search(star, origins, row, cutoff, labels)
        for column in range(len(targets.node)):
            least, summed = np.inf, np.inf
            for side in range(2):
                node = targets.node[column, side]
                total = labels.cost[node] + targets.cost[column, side]
                if total < least and total <= cutoff:
                    least, summed = total, labels.carried[node] + targets.carried[column, side]
            cost[row, column] = least
            if carried.size:
                carried[row, column] = summed
        for place in range(count):
            labels.cost[labels.reached[place]] = np.inf


def search_from(star: ForwardStar, starts: Ends, cutoff: float = np.inf) -> Labels:
    """One search from all the places at once."""
    labels = new_labels(star, starts.node.size)
    as_one_row = Ends._make(values.reshape(1, -1) for values in starts)
    search(star, as_one_row, 0, float(cutoff), labels)
    return labels
