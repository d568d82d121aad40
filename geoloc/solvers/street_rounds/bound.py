"""A cost that no plan of rounds is below.

Joined at their depots, the rounds are one postman's walk that crosses some boundaries more often than a single
vehicle would (see `crossings`). On a small network those conditions become rows of the postman's linear program.
On any network, those for rings round the depots can be priced into the streets' costs, as Lagrange multipliers.
"""

import heapq
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from geoloc.arrays import Floats, Ints
from geoloc.solvers.effort import Effort
from geoloc.solvers.fleet.limits import shares_needed
from geoloc.solvers.postman.graphs import Graph
from geoloc.solvers.postman.model import CutModel
from geoloc.solvers.postman.problem import Problem
from geoloc.solvers.postman.scope import Scope
from geoloc.solvers.postman.search import cheapest_cover, rounded_up
from geoloc.solvers.street_rounds.crews import Crews
from geoloc.solvers.street_rounds.crossings import Work, crossing

_MOST_PROGRAM_EDGES = 1_500
_ORDERS_PER_ROUND, _CUTS_PER_ORDER, _MOST_ROUNDS, _STALLED_ROUNDS = 12, 4, 150, 10
_USUAL_CROSSINGS = 1.25  # Of a ring by a single route, for each street to serve that crosses it.
_NOTABLE_GAIN = 5e-4


def driving_bound(scope: Scope, work: Work, single: float, effort: Effort) -> float:
    """On the cost of the streets driven and served. `single` is the bound for one route, and `scope` its scope."""
    problem, crews = scope.problems[0], work.crews
    depots, tips = (
        scope.nodes.searchsorted(np.intersect1d(one, scope.nodes)) for one in (crews.depots, crews.tips)
    )
    work = replace(
        work, ends=scope.nodes.searchsorted(work.ends), crews=replace(crews, depots=depots, tips=tips)
    )
    effort = replace(effort, report=lambda _: None, model_path=None)
    bound = single
    if len(problem.ends) <= _MOST_PROGRAM_EDGES:
        bound = max(bound, _by_program(problem, work, effort.share(0.8)))
    bound = max(bound, _by_rings(problem, work, single, effort))
    return rounded_up(bound, problem.grain)


def fixed_bound(crews: Crews, tip_cost: float, load: float, least_rounds: int) -> float:
    """On the costs of rounds and of visits to tips. A further round may take the place of a visit."""
    loads = shares_needed(load, crews.vehicle_capacity) if len(crews.tips) else 0
    most = least_rounds if isinstance(crews.rounds, int) else max(loads, least_rounds)
    return min(
        crews.round_cost * count
        + tip_cost * (max(loads, count) if crews.returns_empty else max(loads - count, 0))
        for count in (least_rounds, most)
    )


def _ranks(problem: Problem, cost: Floats, sources: Ints) -> tuple[Ints, Floats]:
    """The nodes ranked by their distance from the sources, either way along each edge, and each rank's distance."""
    graph = Graph(problem.node_count, problem.ends, cost.min(axis=1))
    levels, rank = np.unique(
        csgraph.dijkstra(graph.matrix, indices=sources, min_only=True), return_inverse=True
    )
    return rank, levels


def _centres(crews: Crews) -> list[Ints]:
    """Loads have to go to a tip or a depot, and rounds to a depot."""
    return [np.append(crews.depots, crews.tips), crews.depots] if len(crews.tips) else [crews.depots]


def _by_rings(problem: Problem, work: Work, single: float, effort: Effort) -> float:
    """Pay for the crossings that the rings need in advance, and let the walk cross those rings for nothing."""
    cost, paid, gain = problem.cost, 0.0, 0.0
    for sources in _centres(work.crews):
        rank, levels = _ranks(problem, cost, sources)
        needed, served = 2 * work.visits_needed(rank), crossing(rank, work.ends)
        widths = np.diff(levels, prepend=0) * (needed > _USUAL_CROSSINGS * served)
        cost = np.maximum(cost - np.ptp(np.cumsum(widths)[rank[problem.ends]], axis=1, keepdims=True), 0)
        paid += float(widths @ (needed - served))
        gain += float(widths @ (needed - _USUAL_CROSSINGS * served))
    if gain <= _NOTABLE_GAIN * single:
        return single
    return paid + cheapest_cover(replace(problem, cost=cost), effort, tolerance=1e-3).bound


def _by_program(problem: Problem, work: Work, effort: Effort) -> float:
    # The model for two-way networks allows no more than a single route's passes along a street.
    model, random = CutModel(replace(problem, symmetric=False)), np.random.default_rng(effort.seed)
    rings = [_ranks(problem, problem.cost, sources)[0] for sources in _centres(work.crews)]
    bounds = [0.0] * _STALLED_ROUNDS
    for _ in range(_MOST_ROUNDS):
        relaxed = model.relax(effort)
        if relaxed.solved.values is None or not relaxed.finished:
            break
        bounds.append(max(relaxed.bound, bounds[-1]))
        if bounds[-1] <= bounds[-1 - _STALLED_ROUNDS] * (1 + 1e-5):
            break
        usage = model.usage(relaxed.solved.values)
        model.separate(relaxed.solved, effort)
        grown = [_grown(problem, work, usage, random) for _ in range(_ORDERS_PER_ROUND)]
        sets, least = zip(*(_short_sets(problem, work, usage, rank) for rank in rings + grown), strict=True)
        model.require_crossings(sparse.vstack(sets, format="csr"), np.concatenate(least))
    return bounds[-1]


def _short_sets(problem: Problem, work: Work, usage: Floats, rank: Ints) -> tuple[sparse.csr_array, Floats]:
    """Of the sets that a ranking nests, some that are crossed too little, and the transit that each needs."""
    served = crossing(rank, work.ends)
    least = 2 * work.visits_needed(rank) - served
    lack = least - crossing(rank, problem.ends, usage)
    short = np.flatnonzero(lack > 1e-3)
    parts = np.array_split(short, min(_CUTS_PER_ORDER, len(short))) if len(short) else []
    worst = np.array([part[lack[part].argmax()] for part in parts], dtype=np.int64)
    return sparse.csr_array((rank >= worst[:, None]).astype(np.float64)), least[worst]


def _grown(problem: Problem, work: Work, usage: Floats, random: np.random.Generator) -> Ints:
    """Ranks from growing a set, from the depots or from any node, by the node that is tied to it most strongly."""
    ends = np.vstack([problem.ends, work.ends])
    ties = np.append(usage + 0.01, np.ones(len(work.ends))) * random.uniform(0.7, 1.3, len(ends))
    both = (np.tile(ties, 2), (ends.T.ravel(), ends[:, ::-1].T.ravel()))
    graph = sparse.csr_array(both, shape=(problem.node_count,) * 2)
    first, others, weights = graph.indptr.tolist(), graph.indices.tolist(), graph.data.tolist()
    # What taking a node in adds to the boundary: its ties to the outside less those to the set.
    added = (graph.sum(axis=1) * random.choice([0, 0.5, 1])).tolist()
    centres = _centres(work.crews)
    depots, is_outward = centres[random.integers(len(centres))].tolist(), random.random() < 0.5
    order = dict.fromkeys(depots)
    heap = [(-np.inf, node) for node in (depots if is_outward else [int(random.choice(work.ends.ravel()))])]
    expanded = set() if is_outward else set(depots)
    while heap:
        node = heapq.heappop(heap)[1]
        if node in expanded:
            continue
        expanded.add(node)
        order[node] = None
        for index in range(first[node], first[node + 1]):
            if (other := others[index]) not in expanded:
                added[other] -= 2 * weights[index]
                heapq.heappush(heap, (added[other], other))
    nodes, rank = list(order)[len(set(depots)) :], np.zeros(problem.node_count, dtype=np.int64)
    rank[nodes if is_outward else nodes[::-1]] = 1 + np.arange(len(nodes))
    return rank
