"""Minimum T-joins: the cheapest set of edges whose odd nodes are the given ones.

After Edmonds and Johnson, "Matching, Euler tours and the Chinese postman". Bridges and edges in series are
settled by parity, and the rest by matching on the road graph itself, with no table of distances.
"""

import numpy as np
from scipy.sparse import csgraph

from geoloc.arrays import Bools, Floats, Ints, ragged_range
from geoloc.solvers.effort import Effort
from geoloc.solvers.postman.blossom import perfect_matching
from geoloc.solvers.postman.graphs import Graph, grouped, odd_nodes, parts, spanning_forest

_LARGEST_DEGREE = 4
_WORTH_REPEATING = 0.9  # Shrinking makes parallel edges, and dropping those makes new series.


def cheapest_join(ends: Ints, weight: Floats, odd: Bools, effort: Effort) -> tuple[Ints, float]:
    """The edges of a join, and a lower bound on its weight, which is exact unless time ran out.

    The edges of finite weight must leave an even number of odd nodes in each connected part.
    Any two joins differ by cycles, and a cycle takes all of a series of edges or none of it.
    So each series shrinks to one edge, which weighs the difference between its two ways of being joined.
    """
    node_count = len(odd)
    edges = np.unique(Graph(node_count, ends, weight).arcs // 2)
    ends, weight = ends[edges], weight[edges]
    joined, cycles = _join_in_forest(ends, weight, odd)
    rest = np.flatnonzero(cycles)
    _, first, series = np.unique(cycles[rest], return_index=True, return_inverse=True)
    change = np.bincount(series, np.where(joined, -weight, weight)[rest], len(first))
    joined[rest] ^= (change < 0)[series]
    settled = float(weight[joined].sum())
    # Each series is now joined its cheaper way, which leaves some nodes with the wrong parity.
    merged = parts(node_count, ends[np.delete(rest, first)])
    nodes, smaller = np.unique(merged[ends[rest[first]]], return_inverse=True)
    wrong = odd_nodes(len(nodes), smaller[change < 0])
    if not wrong.any():
        return edges[joined], settled
    solve = cheapest_join if len(first) < _WORTH_REPEATING * len(edges) else _matched_join
    repair, bound = solve(smaller, np.abs(change), wrong, effort)
    joined[rest] ^= np.isin(series, repair)
    return edges[joined], settled + bound


def _matched_join(ends: Ints, weight: Floats, odd: Bools, effort: Effort) -> tuple[Ints, float]:
    """A join as a perfect matching of the edges' ends: each with its other end, or with one at the same node."""
    links, is_odd = _with_small_degrees(ends, odd)
    # An end with no edge makes up the number where those outside the join could not all pair off.
    nodes = np.append(links, np.flatnonzero(odd_nodes(len(is_odd), links) != is_odd))
    first, members = grouped(len(is_odd), nodes)
    pairs = [np.arange(links.size).reshape(-1, 2)]
    for apart in range(1, _LARGEST_DEGREE + 1):
        places = np.flatnonzero(nodes[members[:-apart]] == nodes[members[apart:]])
        pairs.append(np.column_stack([members[places], members[places + apart]]))
    rank = np.argsort(members) - first[nodes]
    start = len(links) + np.flatnonzero(rank[pairs[1][:, 0]] % 2 == 0)
    graph = np.vstack(pairs)
    matched, bound = perfect_matching(
        len(nodes), graph, np.pad(weight, (0, len(graph) - len(ends))), start, effort
    )
    join = matched[matched < len(ends)]
    if (left := odd != odd_nodes(len(odd), ends[join])).any():
        return np.setxor1d(join, np.flatnonzero(_join_in_forest(ends, weight, left)[0])), bound
    return join, bound


def _with_small_degrees(ends: Ints, odd: Bools) -> tuple[Ints, Bools]:
    """The same problem with each crowded node drawn out into a path, whose edges come last and weigh nothing."""
    nodes = ends.ravel()
    first, members = grouped(len(odd), nodes)
    degree = np.diff(first)
    copies = np.where(degree > _LARGEST_DEGREE, (degree + 1) // 2, 1)
    base = np.cumsum(copies) - copies
    moved = base[nodes] + np.minimum((np.argsort(members) - first[nodes]) // 2, copies[nodes] - 1)
    path = ragged_range(base, copies - 1)
    is_odd = np.zeros(copies.sum(), dtype=bool)
    is_odd[base] = odd
    return np.vstack([moved.reshape(-1, 2), np.column_stack([path, path + 1])]), is_odd


def _join_in_forest(ends: Ints, weight: Floats, odd: Bools) -> tuple[Bools, Ints]:
    """The one join within a minimum spanning forest, and a number per edge for the cycles that it lies on.

    Each edge outside the forest stamps a random number on both its ends, and an edge in the forest gets what
    does not cancel below it: 0 for a bridge, and one number for edges in series. The lowest bit carries parity.
    """
    node_count = len(odd)
    forest = spanning_forest(node_count, ends, weight)
    stamps = np.random.default_rng(0).integers(1, 2**62, len(ends)) * 2
    stamps[forest] = 0
    marks = odd.astype(np.int64)
    np.bitwise_xor.at(marks, ends.ravel(), np.repeat(stamps, 2))
    tree = Graph(node_count, ends[forest], np.ones(len(forest)))
    roots = np.unique(parts(node_count, ends[forest]), return_index=True)[1]
    depth, parent, _ = csgraph.dijkstra(tree.matrix, indices=roots, min_only=True, return_predecessors=True)
    children = np.argsort(-depth)[: len(forest)]
    below = marks.tolist()
    for child, above in zip(children.tolist(), parent[children].tolist(), strict=True):
        below[above] ^= below[child]
    marks = np.array(below)[children]
    upward = forest[tree.arc(children, parent[children]) // 2]
    stamps[upward] = marks
    return stamps & 1 == 1, stamps >> 1
