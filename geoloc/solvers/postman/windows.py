"""One neighbourhood of a cover as a problem of its own, to be solved again while the rest stays as it is."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csgraph

from geoloc.arrays import Bools, Ints
from geoloc.solvers.postman.graphs import Graph, parts
from geoloc.solvers.postman.problem import Cover, Problem


def neighbourhoods(problem: Problem, size: int, random: np.random.Generator) -> Iterator[Bools]:
    """Strongly connected sets of up to `size` nodes, until every terminal has been well inside one."""
    graph = Graph(problem.node_count, problem.ends, problem.cost)
    both_ways = Graph(problem.node_count, problem.ends, np.ones(len(problem.ends))).matrix
    waiting = problem.terminal.copy()
    for centre in random.permutation(problem.node_count):
        if waiting[centre]:
            near = csgraph.breadth_first_order(both_ways, centre, return_predecessors=False)[:size]
            waiting[near[: 3 * size // 4]] = False
            labels = csgraph.connected_components(graph.matrix[near][:, near], connection="strong")[1]
            inside = np.zeros(problem.node_count, dtype=bool)
            inside[near[labels == np.bincount(labels).argmax()]] = True
            yield inside


class Window:
    """Each connected piece of the cover outside shrinks to a node, and each pass to or from it is a free task."""

    def __init__(self, whole: Problem, cover: Cover, inside: Bools) -> None:
        self._outer = cover
        self._edges = np.flatnonzero(inside[whole.ends].all(axis=1))
        self._tasks = np.flatnonzero(inside[whole.task_ends].all(axis=1))
        arcs = np.repeat(np.arange(cover.transit.size), cover.transit.ravel())
        links = np.vstack([whole.task_ends, whole.ends[arcs // 2]])
        passes: Ints = np.where(np.append(cover.backward, arcs % 2)[:, None], links[:, ::-1], links)
        ends_inside = inside[passes].sum(axis=1)
        piece = parts(whole.node_count, passes[ends_inside == 0])
        crossings = piece[passes[ends_inside == 1]]
        nodes = np.union1d(piece[inside], crossings)
        free = np.tile([0, 0 if whole.symmetric else np.inf], (len(crossings), 1))
        self.problem = Problem(
            len(nodes),
            np.searchsorted(nodes, piece[whole.ends[self._edges]]),
            whole.cost[self._edges],
            np.searchsorted(nodes, np.vstack([piece[whole.task_ends[self._tasks]], crossings])),
            np.vstack([whole.task_cost[self._tasks], free]),
            whole.symmetric,
        )
        self.cover = Cover(
            np.pad(cover.backward[self._tasks], (0, len(crossings))), cover.transit[self._edges]
        )

    def whole_cover(self, inner: Cover) -> Cover:
        backward, transit = self._outer.backward.copy(), self._outer.transit.copy()
        backward[self._tasks], transit[self._edges] = inner.backward[: len(self._tasks)], inner.transit
        return Cover(backward, transit)
