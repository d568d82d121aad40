"""Finding sets of nodes whose boundary a fractional solution crosses too little.

Light boundaries come from a cut tree (Gusfield, "Very simple methods for all pairs network flow analysis"),
which holds a most violated odd cut (Padberg and Rao, "Odd minimum cut-sets and b-matchings").
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from geoloc.arrays import Bools, Floats, Ints, kernel
from geoloc.solvers.effort import Effort
from geoloc.solvers.postman.graphs import grouped, parts

TOLERANCE = 1e-6
_WORK_PER_SLICE = 10_000_000
_MOAT_DEPTH = 4


def members(labels: Ints) -> sparse.csr_array:
    """A row per label, with 1 at its nodes."""
    return sparse.csr_array((np.ones(len(labels)), (labels, np.arange(len(labels)))))


def moats(
    labels: Ints, ends: Ints, price: Floats, is_short: Callable[[sparse.csr_array], Bools]
) -> sparse.csr_array:
    """The labelled sets that are short of crossings, and those that they become by taking in a neighbour.

    Given only the first, an LP would cross by the cheapest edge, and need another round for each next one.
    """
    order = np.argsort(price, kind="stable")
    ends = ends[order]
    found = []
    for _ in range(_MOAT_DEPTH):
        sets = members(labels)
        short = is_short(sets)
        found.append(sets[np.flatnonzero(short)])
        ends = ends[labels[ends[:, 0]] != labels[ends[:, 1]]]
        touching, first = np.unique(labels[ends], return_index=True)
        cheapest = first[short[touching]] // 2
        if not len(cheapest):
            break
        labels = parts(len(short), labels[ends[cheapest]])[labels]
    return sparse.vstack(found, format="csr")


def light_sets(labels: Ints, ends: Ints, capacity: Floats, below: float, effort: Effort) -> sparse.csr_array:
    """Sets whose boundary has some capacity, but less than `below`. Nodes of one label stay together."""
    labels = parts(int(labels.max()) + 1, labels[ends[capacity >= below - TOLERANCE]])[labels]
    count, ends = int(labels.max()) + 1, labels[ends]
    used = (capacity > TOLERANCE) & (ends[:, 0] != ends[:, 1])
    part = parts(count, ends[used])
    parent, value = _cut_tree(part, ends[used], capacity[used], effort)
    light = value < below - TOLERANCE
    tops, inside = [np.zeros(0, dtype=np.int64)], [np.zeros(0, dtype=np.int64)]
    nodes = above = np.arange(count)
    while len(nodes):
        tops.append(above[light[above]])
        inside.append(nodes[light[above]])
        climbing = parent[above] != above
        nodes, above = nodes[climbing], parent[above[climbing]]
    rows, columns = np.concatenate(tops), np.concatenate(inside)
    subtrees = sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=(count, count))[light]
    # The smaller side of a part has the shorter boundary, and so gives the sparser row.
    large = 2 * subtrees.sum(axis=1) > np.bincount(part)[part[light]]
    others = members(part)[part[light][large]] - subtrees[large]
    return sparse.vstack([subtrees[~large], others], format="csr") @ members(labels)


def _cut_tree(part: Ints, ends: Ints, capacity: Floats, effort: Effort) -> tuple[Ints, Floats]:
    """Each node's parent, and the capacity round its subtree, which is infinite for the root of a part."""
    parent = np.unique(part, return_index=True)[1][part]
    value = np.full(len(part), np.inf)
    sources = np.flatnonzero(parent != np.arange(len(part)))
    nodes = ends.ravel()
    first, leaving = grouped(len(part), nodes)
    size = 1 + _WORK_PER_SLICE // (1 + len(nodes))
    for start in range(0, len(sources), size):
        if not effort.expired:
            _split(
                first, leaving, nodes, np.repeat(capacity, 2), parent, value, sources[start : start + size]
            )
    return parent, value


@kernel
def _split(
    first: Ints, leaving: Ints, nodes: Ints, capacity: Floats, parent: Ints, value: Floats, sources: Ints
) -> None:
    """Separate each source from its parent by a maximum flow, and hang the source's side on it."""
    seen, entry = np.zeros(len(parent), dtype=np.int64), np.zeros(len(parent), dtype=np.int64)
    queue = np.zeros(len(parent), dtype=np.int64)
    search = 0
    for source in sources:
        sink, room, total = parent[source], capacity.copy(), 0.0
        while True:
            search += 1
            seen[source], queue[0], done, count = search, source, 0, 1
            while done < count and seen[sink] != search:
                for index in range(first[queue[done]], first[queue[done] + 1]):
                    arc = leaving[index]
                    head = nodes[arc ^ 1]
                    if room[arc] > 1e-9 and seen[head] != search:
                        seen[head], entry[head], queue[count] = search, arc, head
                        count += 1
                done += 1
            if seen[sink] != search:
                break
            amount, node = np.inf, sink
            while node != source:
                amount, node = min(amount, room[entry[node]]), nodes[entry[node]]
            total, node = total + amount, sink
            while node != source:
                room[entry[node]] -= amount
                room[entry[node] ^ 1] += amount
                node = nodes[entry[node]]
        value[source] = total
        for index in range(1, count):
            if parent[queue[index]] == sink:
                parent[queue[index]] = source
        if seen[parent[sink]] == search:
            parent[source], parent[sink] = parent[sink], source
            value[source], value[sink] = value[sink], total
