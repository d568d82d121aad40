"""Hub labels: exact cheapest paths between any two vertices of a road graph, without a table of all pairs.

Each vertex lists the cost to and from some tens of hubs, and a cheapest path between two vertices passes a hub
that both list. The lists come from pruned searches, most important vertex first (Akiba, Iwata and Yoshida,
"Fast exact shortest-path distance queries on large networks by pruned landmark labeling").
"""

from typing import NamedTuple

import numpy as np

from geoloc.arrays import Floats, Ints, bare_kernel
from geoloc.heap import heap_drop_top, heap_push
from geoloc.solvers.fleet.contraction import by_importance
from geoloc.solvers.fleet.graph import Adjacency, Frontier, Graph, new_frontier
from geoloc.solvers.fleet.records import Records, records

_ENTRY = np.dtype([("hub", "i4"), ("link", "i4"), ("cost", "f8"), ("duration", "f8")])
_SPARE_ENTRIES = 32
_WORK_PER_CALL = 1_000_000


class Labels(NamedTuple):
    """Row `2 * v` holds the ways from v to its hubs, and row `2 * v + 1` those to v, in the order of the hubs."""

    first: Ints
    end: Ints
    entries: Records  # `link` is the one that touches v, and -1 at the hub itself.


class _Building(NamedTuple):
    order: Ints
    via_hub: Floats  # Between the root and each of its own hubs.
    reached: Records  # Per vertex, the entry that it would get.


def empty_labels(vertex_count: int) -> Labels:
    first = np.zeros(2 * vertex_count + 1, dtype=np.int64)
    return Labels(first, first[:-1].copy(), records(0, _ENTRY))


def build_labels(graph: Graph) -> Labels:
    count = graph.vertex_count
    building = _Building(by_importance(graph), np.full(count, np.inf), records(count, _ENTRY))
    labels, frontier, done = empty_labels(count), new_frontier(count, len(graph.tail) + 1), 0
    while done < count:
        if (labels.end == labels.first[1:]).any():
            labels = _with_room(labels, _SPARE_ENTRIES)
        done = _add_hubs(graph.adjacency, labels, frontier, building, done)
    return _with_room(labels, 0)


def _with_room(labels: Labels, spare: int) -> Labels:
    sizes = labels.end - labels.first[:-1]
    first = np.append(0, np.cumsum(sizes + spare))
    moved = Labels(first, first[:-1] + sizes, records(first[-1], _ENTRY))
    _copy_rows(labels, moved)
    return moved


@bare_kernel
def _copy_rows(source: Labels, target: Labels) -> None:
    for row in range(len(source.end)):
        for index in range(source.end[row] - source.first[row]):
            target.entries[target.first[row] + index] = source.entries[source.first[row] + index]


@bare_kernel
def _add_hubs(
    adjacency: Adjacency, labels: Labels, frontier: Frontier, building: _Building, done: int
) -> int:
    """Search from and to the next hubs, until a row is full. Returns how many hubs are done."""
    keys, heap, costs, seen = frontier
    first, end, entries = labels
    order, via_hub, reached = building
    is_full, work = False, 0
    while done < len(order) and not is_full and work < _WORK_PER_CALL:
        root = order[done]
        for backward in range(2):
            own = 2 * root + backward
            for index in range(first[own], end[own]):
                via_hub[entries[index].hub] = entries[index].cost
            costs[root], reached[root].duration, reached[root].link = 0.0, 0.0, -1
            seen[0], seen_count = root, 1
            keys[0], heap[0], size = 0.0, root, seen_count
            while size:
                cost, vertex = keys[0], heap[0]
                size = heap_drop_top(keys, heap, size)
                row = 2 * vertex + 1 - backward
                if cost > costs[vertex] or _is_covered(labels, row, via_hub, cost):
                    continue
                reached[vertex].hub, reached[vertex].cost = done, cost
                entries[end[row]] = reached[vertex]
                end[row] += 1
                is_full |= end[row] == first[row + 1]
                for index in range(adjacency.first[row ^ 1], adjacency.first[(row ^ 1) + 1]):
                    step = adjacency.steps[index]
                    if cost + step.cost < costs[step.vertex]:
                        if costs[step.vertex] == np.inf:
                            seen[seen_count] = step.vertex
                            seen_count += 1
                        costs[step.vertex], reached[step.vertex].link = cost + step.cost, step.link
                        reached[step.vertex].duration = reached[vertex].duration + step.duration
                        size = heap_push(keys, heap, size, cost + step.cost, step.vertex)
            for index in range(seen_count):
                costs[seen[index]] = np.inf
            for index in range(first[own], end[own]):
                via_hub[entries[index].hub] = np.inf
            work += seen_count
        done += 1
    return done


@bare_kernel
def _is_covered(labels: Labels, row: int, via_hub: Floats, cost: float) -> bool:
    """Whether an earlier hub lies on a path that is as cheap, but for rounding."""
    enough = cost * (1 + 1e-13)
    for index in range(labels.end[row] - 1, labels.first[row] - 1, -1):
        if via_hub[labels.entries[index].hub] + labels.entries[index].cost <= enough:
            return True
    return False


@bare_kernel
def meeting(labels: Labels, source: int, target: int) -> tuple[int, int]:
    """The entries of the hub on the cheapest path, in the source's row and in the target's. -1 if there is none."""
    entries = labels.entries
    out, out_end = labels.first[2 * source], labels.end[2 * source]
    into, into_end = labels.first[2 * target + 1], labels.end[2 * target + 1]
    least, best_out, best_into = np.inf, -1, -1
    while out < out_end and into < into_end:
        out_hub, into_hub = entries[out].hub, entries[into].hub
        if out_hub == into_hub and entries[out].cost + entries[into].cost < least:
            least, best_out, best_into = entries[out].cost + entries[into].cost, out, into
        out += out_hub <= into_hub
        into += into_hub <= out_hub
    return best_out, best_into


def cheapest_path(graph: Graph, labels: Labels, source: int, target: int) -> list[int]:
    """The links of the very path whose cost and duration the labels give."""
    if source == target:
        return []
    out, into = meeting(labels, source, target)
    if out < 0:
        raise ValueError(f"No path leads from vertex {source} to vertex {target}")
    return _to_hub(graph.head, labels, out, 0) + _to_hub(graph.tail, labels, into, 1)[::-1]


def _to_hub(onward: Ints, labels: Labels, entry: int, side: int) -> list[int]:
    hubs, links, path = labels.entries["hub"], labels.entries["link"], []
    while (link := int(links[entry])) >= 0:
        path.append(link)
        row = 2 * onward[link] + side
        entry = labels.first[row] + hubs[labels.first[row] : labels.end[row]].searchsorted(hubs[entry])
    return path
