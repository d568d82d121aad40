"""From a job to problems: which streets one walk can serve, and how its start and end become a task."""

from dataclasses import dataclass
from graphlib import TopologicalSorter

import numpy as np
from scipy.sparse import csgraph

from geoloc.arrays import Bools, Floats, Ints
from geoloc.solvers.postman.graphs import Graph, parts
from geoloc.solvers.postman.job import Job, NothingToServeError, NoWalkError, Obstacle, Passes
from geoloc.solvers.postman.problem import Cover, Problem


@dataclass(frozen=True)
class Scope:
    """A problem per criterion, all on one network, with the job's own number for each edge, task and node.

    A fixed start or end adds a last task, from the end back to the start. A free start adds a node with an
    edge to every terminal. Neither is a street, so they stand for edge -1.
    """

    problems: tuple[Problem, ...]
    edges: Ints
    task_edges: Ints
    nodes: Ints
    skipped: dict[int, Obstacle]  # By edge.

    def passes(self, cover: Cover) -> Passes:
        """A cover in the job's own terms."""
        problem, is_street = self.problems[0], self.task_edges >= 0
        driven = np.repeat(np.arange(cover.transit.size), cover.transit.ravel())
        edges = self.edges[driven // 2]
        closing = self.nodes[problem.task_ends[~is_street]]
        if (edges < 0).any():
            closing[:, 1] = self.nodes[problem.ends[driven[edges < 0] // 2, 1]]
        served = (2 * self.task_edges + cover.backward)[is_street]
        arcs = np.append(served, (2 * edges + driven % 2)[edges >= 0])
        return Passes(arcs, np.arange(len(arcs)) < len(served), closing, problem.symmetric)


def find_scope(job: Job) -> Scope:
    """Keep all the required streets if one walk can serve them, and else the costliest share that it can."""
    node_count, ends, is_open, start = job.node_count, job.ends, job.is_open, job.start
    wanted = job.required & is_open.any(axis=1)
    if not wanted.any():
        raise NothingToServeError
    if start is None and job.end is not None:
        start, node_count, terminals = node_count, node_count + 1, np.unique(ends[wanted])
        ends = np.vstack([ends, np.column_stack([np.full(len(terminals), start), terminals])])
        is_open = np.vstack([is_open, np.tile([True, False], (len(terminals), 1))])
    real = np.where(np.arange(len(ends)) < len(job.ends), np.arange(len(ends)), -1)
    wanted = wanted[real] & (real >= 0)
    graph = Graph(node_count, ends, np.where(is_open, 1.0, np.inf))
    labels = graph.strong_parts()
    # Streets that cost nothing still count for something.
    worth = np.where(wanted, job.criteria[0].serving.min(axis=1)[real] + 1e-9, 0)
    inner = labels[ends[:, 0]] == labels[ends[:, 1]]
    part_worth = np.bincount(labels[ends[inner, 0]], worth[inner], labels.max() + 1).astype(np.float64)
    first = int(np.argmax(part_worth[labels])) if start is None else start
    last = first if job.end is None else job.end
    entered, left = _reached(graph.matrix, first), _reached(graph.matrix.T, last)
    if not entered[last]:
        raise NoWalkError
    usable = (entered & left)[ends].all(axis=1) & is_open.any(axis=1)
    served, leaps = wanted & usable, np.zeros((0, 2), dtype=np.int64)
    if labels[first] != labels[last]:
        between = np.flatnonzero(usable & ~inner)
        arcs = np.where(is_open[between, :1], ends[between], ends[between, ::-1])
        chain = _richest_chain(labels[arcs], worth[between], part_worth, labels[first], labels[last])
        served &= inner & np.isin(labels[ends[:, 0]], np.append(labels[arcs[chain]], labels[first]))
        served[between[chain]] = wanted[between[chain]]
        stops = [first]
        for tail, head, is_task in zip(*arcs[chain].T, wanted[between[chain]], strict=True):
            stops += [tail, head] * int(is_task) + [head, head] * int(part_worth[labels[head]] > 0)
        leaps = np.reshape([*stops, last], (-1, 2))
    if not served.any():
        raise NothingToServeError
    edges = np.flatnonzero(usable)
    closing = np.array([] if start is None else [[last, first]], dtype=np.int64).reshape(-1, 2)
    problems, task_edges = _problems(job, ends[edges], real[edges], np.flatnonzero(served), closing, leaps)
    missed = np.flatnonzero(job.required & ~served[: len(job.ends)])
    return Scope(
        problems,
        real[edges],
        task_edges,
        np.unique(ends[edges]),
        _obstacles(job, missed, entered, left, last),
    )


def _reached(matrix: object, node: int) -> Bools:
    return np.isfinite(csgraph.dijkstra(matrix, indices=node))


def _richest_chain(arcs: Ints, worth: Floats, part_worth: Floats, first: int, last: int) -> Ints:
    """The arcs, in order, of the path of greatest worth through the acyclic graph of strong parts."""
    entering: dict[int, list[int]] = {}
    for arc, head in enumerate(arcs[:, 1].tolist()):
        entering.setdefault(head, []).append(arc)
    gathered, entry = np.zeros(len(part_worth)), {}
    for part in TopologicalSorter({head: arcs[ways, 0] for head, ways in entering.items()}).static_order():
        if ways := entering.get(part):
            offers = gathered[arcs[ways, 0]] + worth[ways]
            gathered[part], entry[part] = offers.max() + part_worth[part], ways[offers.argmax()]
    chain = [entry[last]]
    while arcs[chain[-1], 0] != first:
        chain.append(entry[arcs[chain[-1], 0]])
    return np.array(chain[::-1])


def _problems(
    job: Job, ends: Ints, edges: Ints, served: Ints, closing: Ints, leaps: Ints
) -> tuple[tuple[Problem, ...], Ints]:
    task_edges, ways = served, job.is_open[served]
    if job.both_sides:
        rows, directions = np.nonzero(ways)
        task_edges, ways = served[rows], np.eye(2, dtype=bool)[directions]
    transit = [np.where(edges[:, None] < 0, [0, np.inf], costs.transit[edges]) for costs in job.criteria]
    serving = [np.where(ways, costs.serving[task_edges], np.inf) for costs in job.criteria]
    symmetric = all((cost[:, 0] == cost[:, 1]).all() for cost in transit + serving)
    closing_cost = np.tile([0, 0 if symmetric else np.inf], (len(closing), 1))
    nodes = np.unique(ends)
    ends, task_ends, leaps = (
        np.searchsorted(nodes, links) for links in (ends, np.vstack([job.ends[task_edges], closing]), leaps)
    )
    problems = tuple(
        Problem(len(nodes), ends, cost, task_ends, np.vstack([task_cost, closing_cost]), symmetric, leaps)
        for cost, task_cost in zip(transit, serving, strict=True)
    )
    return problems, np.append(task_edges, np.full(len(closing), -1))


def _obstacles(job: Job, edges: Ints, entered: Bools, left: Bools, home: int) -> dict[int, Obstacle]:
    ends, is_open = job.ends[edges], job.is_open[edges]
    land = parts(job.node_count, job.ends[job.is_open.any(axis=1)])
    tests = {
        Obstacle.CLOSED: ~is_open.any(axis=1),
        Obstacle.ISLAND: land[ends[:, 0]] != land[home],
        Obstacle.NO_WAY_IN: ~(entered[ends] & is_open).any(axis=1),
        Obstacle.NO_WAY_OUT: ~(left[ends[:, ::-1]] & is_open).any(axis=1),
        Obstacle.OTHER_BRANCH: np.ones(len(edges), dtype=bool),
    }
    kinds, first_met = list(tests), np.argmax(list(tests.values()), axis=0)
    return {edge: kinds[index] for edge, index in zip(edges.tolist(), first_met.tolist(), strict=True)}
