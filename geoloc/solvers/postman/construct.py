"""Building covers: connect the tasks, make every node even, then balance.

The steps are those of Frederickson, "Approximation algorithms for some postman problems". Here the edges
are priced by how much a relaxation uses them, so a relaxation that is nearly a cover gives a near-optimal one.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csgraph

from geoloc.arrays import Floats, Ints
from geoloc.solvers.effort import Effort
from geoloc.solvers.postman.flow import balance
from geoloc.solvers.postman.graphs import Graph, spanning_forest
from geoloc.solvers.postman.parity import cheapest_join
from geoloc.solvers.postman.problem import Cover, Problem
from geoloc.tolerance import slack

_LEAST_PRICE = 0.02  # As a share of the cost, so that cost still decides among edges in full use.


def guided_cover(problem: Problem, usage: Floats, effort: Effort) -> Cover:
    """A cover whose transit is close to `usage`, an amount per edge that may be fractional or all 0."""
    crossings, confined = _confine(problem, usage)
    links = _links(confined, _price(confined, usage))
    linked = confined.requiring(links)
    left = np.maximum(usage - np.bincount(links, minlength=len(usage)), 0)
    oddness = np.zeros(len(left)) if problem.symmetric else 1 - np.abs(left % 2 - 1)
    join, _ = cheapest_join(linked.ends, _price(linked, oddness), linked.odd, effort)
    cover = confined.released(cover_with_join(linked, join, effort), links)
    return problem.released(cover, crossings)


def cover_with_join(problem: Problem, join: Ints, effort: Effort) -> Cover:
    """Complete connected tasks and a join of their odd nodes to a cover.

    With one-ways, two flows take turns while they gain: one keeps the parity of every edge and chooses the
    directions of the tasks, and the other keeps those directions and chooses the transit.
    """
    if problem.symmetric:
        undirected = Cover(np.zeros(len(problem.task_ends) + len(join), dtype=bool), _no_transit(problem))
        return problem.released(undirected, join)
    best = _with_parity(problem, join, effort)
    while not effort.expired:
        closed = np.column_stack([best.backward, ~best.backward])
        directed = replace(problem, task_cost=np.where(closed, np.inf, problem.task_cost))
        cover = balance(directed, effort, unit=1).cover
        value = problem.value(cover)
        if value >= problem.value(best) - slack(value):
            break
        turned = _with_parity(problem, np.flatnonzero(cover.transit.sum(axis=1) % 2), effort)
        if problem.value(turned) >= value - slack(value):
            return cover
        best = turned
    return best


def _no_transit(problem: Problem) -> Ints:
    return np.zeros(problem.cost.shape, dtype=np.int64)


def _with_parity(problem: Problem, join: Ints, effort: Effort) -> Cover:
    return problem.released(balance(problem.requiring(join), effort, unit=2).cover, join)


def _price(problem: Problem, usage: Floats) -> Floats:
    return problem.cost.min(axis=1) * (_LEAST_PRICE + np.clip(1 - usage, 0, 1))


def _links(problem: Problem, price: Floats) -> Ints:
    """Edges that connect the clusters: a spanning tree of the shortest paths between neighbouring ones."""
    if not problem.is_scattered:
        return np.zeros(0, dtype=np.int64)
    graph = Graph(problem.node_count, problem.ends, price)
    distance, previous, nearest = csgraph.dijkstra(
        graph.matrix, indices=np.flatnonzero(problem.terminal), min_only=True, return_predecessors=True
    )
    regions = problem.clusters[np.maximum(nearest, 0)]
    tree = spanning_forest(
        problem.node_count, regions[problem.ends], price + distance[problem.ends].sum(axis=1)
    )
    return np.union1d(tree, graph.paths(previous, problem.ends[tree].ravel()) // 2)


def _confine(problem: Problem, usage: Floats) -> tuple[Ints, Problem]:
    """Choose the edges by which an open walk passes between strongly connected parts, and close the others.

    Such an edge can be driven once at most, which neither a tree nor a join would respect.
    """
    if not problem.is_chained:
        return np.zeros(0, dtype=np.int64), problem
    labels = Graph(problem.node_count, problem.ends, problem.cost).strong_parts()
    between = labels[problem.ends[:, 0]] != labels[problem.ends[:, 1]]
    price = _price(problem, usage) + 1e-9 * np.clip(1 - usage, 0, 1)
    costs = np.where(np.isfinite(problem.cost), price[:, None], np.inf)
    graph, crossings = Graph(int(labels.max()) + 1, labels[problem.ends], costs), []
    for source, target in labels[problem.leaps]:
        previous = csgraph.dijkstra(graph.matrix, indices=source, return_predecessors=True)[1]
        crossings.append(graph.paths(previous, np.array([target])) // 2)
    chosen = np.concatenate(crossings)
    return chosen, replace(problem.requiring(chosen), cost=np.where(between[:, None], np.inf, problem.cost))
