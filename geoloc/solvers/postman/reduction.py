"""Leaving out the streets that no best walk drives, so that a district in a city is solved at its own size."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csgraph

from geoloc.arrays import Ints
from geoloc.solvers.effort import Effort
from geoloc.solvers.postman.graphs import Graph
from geoloc.solvers.postman.problem import Problem

_MOST_SEARCHED_NODES = 5_000_000
_NODES_PER_SLICE = 1_000_000


def trimmed(problem: Problem, effort: Effort) -> tuple[Problem, Ints]:
    """The problem on the edges of shortest paths between terminals, and those edges' old numbers."""
    terminal = problem.terminal
    direct = terminal[problem.ends[:, 0]] & terminal[problem.ends[:, 1]]
    gates = np.intersect1d(problem.ends[~direct], np.flatnonzero(terminal))
    whole = problem, np.arange(len(direct))
    if direct.all() or problem.is_chained:
        return whole
    graph, kept = Graph(problem.node_count, problem.ends, problem.cost), direct.copy()
    out, back = (csgraph.dijkstra(way, indices=gates[0]) for way in (graph.matrix, graph.matrix.T))
    farthest = (out[gates].max() + back[gates].max()) * (1 + 1e-9)
    if len(gates) * np.count_nonzero(out <= farthest) > _MOST_SEARCHED_NODES:
        return whole
    size, allowed = 1 + _NODES_PER_SLICE // problem.node_count, effort.share(0.5)
    for first in range(0, len(gates), size):
        if allowed.expired:
            return whole
        sources = gates[first : first + size]
        previous = csgraph.dijkstra(graph.matrix, indices=sources, limit=farthest, return_predecessors=True)[
            1
        ]
        kept[graph.paths(previous, gates) // 2] = True
    edges = np.flatnonzero(kept)
    nodes = np.union1d(problem.ends[edges], problem.task_ends)
    ends, task_ends = (np.searchsorted(nodes, links) for links in (problem.ends[edges], problem.task_ends))
    return replace(
        problem, node_count=len(nodes), ends=ends, cost=problem.cost[edges], task_ends=task_ends
    ), edges
