"""Minimum T-joins: the cheapest set of edges whose odd nodes are the given ones.

After Edmonds and Johnson, "Matching, Euler tours and the Chinese postman". Bridges are settled by parity,
and the rest by PyMatching's sparse blossom on the road graph itself, with no table of distances.
"""

import io
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor, wait

import numpy as np
from scipy.sparse import csgraph

from geoloc.arrays import Bools, Floats, Ints
from geoloc.solvers.effort import Effort
from geoloc.solvers.pareto import sum_grain
from geoloc.solvers.postman import matcher
from geoloc.solvers.postman.graphs import Graph, odd_nodes, parts, spanning_forest

# PyMatching drops heavier edges, and never returns once its 32-bit clock has wrapped round.
_HEAVIEST_EDGE = 2**24 - 1
_LONGEST_PATH = 2**29
# It cannot be interrupted either, so larger graphs go to a process that can be ended.
_MOST_EDGES_IN_PROCESS = 12_000


def cheapest_join(ends: Ints, weight: Floats, odd: Bools, effort: Effort) -> tuple[Ints, float]:
    """The edges of a join, and a lower bound on its weight. Out of time, the join is a rough one.

    The edges of finite weight must leave an even number of odd nodes in each connected part.
    """
    node_count = len(odd)
    edges = np.unique(Graph(node_count, ends, weight).arcs // 2)
    ends, weight = ends[edges], weight[edges]
    joined, is_bridge = _join_in_forest(ends, weight, odd)
    bound = float(weight[joined & is_bridge].sum())
    rest = np.flatnonzero(~is_bridge)
    unsettled = odd_nodes(node_count, ends[joined & ~is_bridge])
    if not unsettled.any():
        return edges[joined & is_bridge], bound
    whole, step = _whole_weights(node_count, ends[rest], weight[rest])
    if len(rest) <= _MOST_EDGES_IN_PROCESS:
        matched: Bools | None = matcher.match(ends[rest], whole, unsettled)
    else:
        matched = _match_apart(ends[rest], whole, unsettled, effort)
    if matched is not None:
        joined[rest] = matched
        bound += float(whole[matched].sum()) * step
    return edges[joined], bound


def _join_in_forest(ends: Ints, weight: Floats, odd: Bools) -> tuple[Bools, Bools]:
    """The one join within a minimum spanning forest, and the graph's bridges.

    Each edge outside the forest stamps a random number on both its ends. The stamps in a subtree cancel
    when no such edge leaves it, which makes the edge above it a bridge. The lowest bit carries parity.
    """
    node_count = len(odd)
    forest = spanning_forest(node_count, ends, weight)
    stamps = np.random.default_rng(0).integers(1, 2**62, len(ends)) * 2
    stamps[forest] = 0
    marks = odd.astype(np.int64)
    np.bitwise_xor.at(marks, ends.ravel(), np.repeat(stamps, 2))
    tree = Graph(node_count, ends[forest], np.ones(len(forest)))
    depth, parent, _ = _search_from_roots(tree, ends[forest])
    children = np.argsort(-depth)[: len(forest)]
    below = marks.tolist()
    for child, above in zip(children.tolist(), parent[children].tolist(), strict=True):
        below[above] ^= below[child]
    marks = np.array(below)[children]
    upward = forest[tree.arc(children, parent[children]) // 2]
    joined, is_bridge = np.zeros((2, len(ends)), dtype=bool)
    joined[upward], is_bridge[upward] = marks & 1, marks < 2
    return joined, is_bridge


def _search_from_roots(graph: Graph, ends: Ints) -> tuple[Floats, Ints, Ints]:
    roots = np.unique(parts(graph.node_count, ends), return_index=True)[1]
    return csgraph.dijkstra(graph.matrix, indices=roots, min_only=True, return_predecessors=True)


def _whole_weights(node_count: int, ends: Ints, weight: Floats) -> tuple[Floats, float]:
    """Weights as multiples of a step: exact where PyMatching's range allows, and else rounded down."""
    diameter = 2 * _search_from_roots(Graph(node_count, ends, weight), ends)[0].max()
    finest = float(max(weight.max() / _HEAVIEST_EDGE, diameter / _LONGEST_PATH))
    grain = sum_grain(weight)
    if grain >= finest:
        return np.round(weight / grain), grain
    return np.floor(weight / finest), finest


def _match_apart(ends: Ints, weight: Floats, odd: Bools, effort: Effort) -> Bools | None:
    """Match in a process of its own. None if that fails or runs out of time."""
    if effort.expired:
        return None
    question = io.BytesIO()
    np.savez(question, ends=ends, weight=weight, odd=odd)
    command, pipe = [sys.executable, "-P", matcher.__file__], subprocess.PIPE
    try:
        process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL)
    except OSError:
        return None
    with ThreadPoolExecutor(1) as pool:
        talk = pool.submit(process.communicate, question.getvalue())
        try:
            while not talk.done() and not effort.expired:
                wait([talk], timeout=0.1)
        finally:
            process.kill()
    answer = np.frombuffer(talk.result()[0], dtype=bool)
    return answer if len(answer) == len(ends) else None
