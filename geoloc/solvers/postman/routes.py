"""From a job to routes: find the cheapest cover, order it, steer round banned turns, and split it."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csgraph

from geoloc.solvers.effort import Effort
from geoloc.solvers.pareto import Front, Point, efficient, relative_gap
from geoloc.solvers.postman.front import Tradeoff
from geoloc.solvers.postman.graphs import Graph
from geoloc.solvers.postman.job import Job, Obstacle, Route, Walk
from geoloc.solvers.postman.legal import legal_transit
from geoloc.solvers.postman.order import driving_order
from geoloc.solvers.postman.problem import Cover
from geoloc.solvers.postman.rounds import Splitter
from geoloc.solvers.postman.scope import Scope, find_scope
from geoloc.solvers.postman.search import cheapest_cover
from geoloc.solvers.postman.turns import Turns
from geoloc.tolerance import within

_FINISHING_SECONDS_PER_STREET, _FINISHING_FACTOR_WITH_BANS = 4e-5, 5
# Orders differ in their detours and in how well they split, so several are tried.
_MOST_ORDERS, _MOST_ORDERED_STREETS = 24, 100_000


@dataclass(frozen=True)
class Routes:
    """The answer to a job."""

    front: Front[Route]
    skipped: dict[int, Obstacle]  # By edge.
    depot: int | None  # Where the rounds start, if there is a round limit.


def plan_routes(job: Job, effort: Effort, *, resolution: ArrayLike = 0.0) -> Routes:
    """The cheapest route, or with several criteria the front. Bounds hold whatever the turns and rounds."""
    scope = find_scope(job)
    if job.round_limit and job.start is None:
        job = replace(job, start=central_junction(job, scope))
        scope = find_scope(job)
    finisher = _Finisher(job, scope, effort)
    spare = _FINISHING_SECONDS_PER_STREET * len(scope.task_edges)
    spare *= _FINISHING_FACTOR_WITH_BANS if len(job.banned_turns) else 1
    searching = effort.within(max(effort.remaining - spare, 0.8 * effort.remaining))
    if len(job.criteria) == 1:
        best = cheapest_cover(scope.problems[0], searching)
        point = _rated(job, finisher.route(best.cover), best.bound)
        front = Front([replace(point, proved=point.gap == 0)], complete=point.gap == 0)
    else:
        tradeoff = Tradeoff(scope.problems, finisher.route)
        front = _as_driven(job, tradeoff, tradeoff.trace(searching, resolution))
    return Routes(front, scope.skipped, job.start if job.round_limit else None)


def _totals(job: Job, walks: tuple[Walk, ...]) -> tuple[float, ...]:
    return tuple(sum(walk.total(costs) for walk in walks) for costs in job.criteria)


def _rated(job: Job, route: Route, bound: float) -> Point[Route]:
    values = _totals(job, route.rounds)
    bound = min(max(float(bound), 0.0), values[0])
    return Point(values, replace(route, bound=bound), gap=relative_gap(values[0], bound))


def _as_driven(job: Job, tradeoff: Tradeoff[Route], plain: Front[Route]) -> Front[Route]:
    """The front once detours and trips to the depot are counted. What they add to loses its proof."""
    points, complete = [], plain.complete
    for point in plain.points:
        values = _totals(job, point.plan.rounds)
        is_unchanged = bool(np.allclose(values, point.values, rtol=1e-9, atol=0))
        bound = tradeoff.bound(values[1:])
        if point.gap is not None and within(np.array(values[1:]), np.array(point.values[1:])).all():
            bound = max(bound, point.values[0] * (1 - point.gap))
        points.append(replace(_rated(job, point.plan, bound), proved=point.proved and is_unchanged))
        complete &= is_unchanged
    return Front(efficient(points), complete)


def central_junction(job: Job, scope: Scope) -> int:
    """A junction about halfway between the two farthest streets to serve."""
    nodes = np.unique(job.ends[scope.task_edges])
    graph = Graph(job.node_count, job.ends, job.criteria[0].transit).matrix
    reaches = [csgraph.dijkstra(graph, indices=nodes[0])[nodes]]
    for _ in range(2):
        reaches.append(csgraph.dijkstra(graph, indices=nodes[reaches[-1].argmax()])[nodes])
    return int(nodes[np.maximum(reaches[1], reaches[2]).argmin()])


class _Finisher:
    """Makes covers into routes that a crew can drive."""

    def __init__(self, job: Job, scope: Scope, effort: Effort) -> None:
        self._job, self._scope, self._effort = job, scope, effort
        self._turns, self._splitter = Turns(job), None
        if job.round_limit and job.start is not None:
            self._splitter = Splitter(self._turns, job.start, job.round_limit)
            self._splitter.check(np.unique(scope.task_edges[scope.task_edges >= 0]))

    def route(self, cover: Cover) -> Route:
        job, turns, effort = self._job, self._turns, self._effort
        passes = self._scope.passes(cover)
        walk = driving_order(passes, turns)
        plain = _totals(job, (walk,))
        best = self._route(walk, plain)
        if turns.count_banned(walk) and not effort.expired:
            replanned = legal_transit(walk, passes.closing, turns, effort)
            other = self._route(driving_order(replanned, turns), plain)
            if self._rank(other) < self._rank(best):
                best, passes = other, replanned
        random = np.random.default_rng(effort.seed)
        tries = min(_MOST_ORDERS, _MOST_ORDERED_STREETS // len(passes.arcs)) if len(plain) == 1 else 0
        for _ in range(tries):
            if effort.expired or self._rank(best) <= (0, plain[0] * (1 + 1e-9)):
                break
            best = min(best, self._route(driving_order(passes, turns, random), plain), key=self._rank)
        return best

    def _rank(self, route: Route) -> tuple[int, float]:
        return sum(map(self._turns.count_banned, route.rounds)), _totals(self._job, route.rounds)[0]

    def _route(self, walk: Walk, plain: tuple[float, ...]) -> Route:
        legal = self._turns.without_bans(walk)
        totals = _totals(self._job, (legal,))
        if np.less_equal(totals, plain).all():  # Fresh transit can beat a cover that was not optimal.
            plain = totals
        rounds = self._splitter.split(legal) if self._splitter else (legal,)
        return Route(rounds, plain, tuple(np.subtract(totals, plain).tolist()))
