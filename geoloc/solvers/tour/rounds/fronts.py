"""Choosing and combining the methods for several rounds."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from geoloc.errors import counted
from geoloc.solvers.effort import Effort
from geoloc.solvers.fleet.chains import side_by_side
from geoloc.solvers.pareto import Compromise, Found, Front, Point, efficient, relative_gap, trace_front
from geoloc.solvers.tour.fronts import solve
from geoloc.solvers.tour.problem import Tour
from geoloc.solvers.tour.rounds.bounds import radial_bound
from geoloc.solvers.tour.rounds.finishing import finished, lower_bound
from geoloc.solvers.tour.rounds.model import RoundsModel
from geoloc.solvers.tour.rounds.problem import RoundsProblem
from geoloc.solvers.tour.rounds.search import RoundSearch
from geoloc.solvers.tour.spread import spread_points
from geoloc.solvers.tour.subsets import suits_subsets

# In a larger case, the time is better spent on local search than on the MILP.
_MOST_STOPS, _MOST_STOPS_FOR_A_FRONT, _MOST_ALLOCATIONS = 60, 30, 5_000
_SEARCHES = 2  # Side by side.


def solve_rounds(
    problem: RoundsProblem,
    effort: Effort,
    *,
    exact: bool = True,
    steps: Sequence[float] | None = None,
    compromise: Compromise | None = None,
    fewest: bool = False,
) -> Front[Tour]:
    """The front of the problem's objectives, proved if `exact` and time allows.

    `steps` is the resolution of each objective but the first. With `fewest`, the plans have as few rounds as
    could be found, and are proved only if that number is.
    """
    if problem.stop_count == 1:
        point = problem.evaluate(np.array([problem.depot]))
        return Front([replace(point, proved=True, gap=0.0)] if point else [], complete=True)
    random, starts, is_fewest = np.random.default_rng(effort.seed), [], True
    if fewest:
        best, is_fewest = _fewest_rounds(problem, effort.share(0.5), random, exact=exact)
        if best is None:
            return Front([], is_fewest)
        problem = replace(problem, most_rounds=max(len(best.rounds), 1))
        starts = list(filter(None, [problem.rate(best)]))
    steps = steps or [0.0] * (len(problem.objectives) - 1)
    front = _front(
        problem, effort.share(0.95), random, starts, exact=exact, steps=steps, compromise=compromise
    )
    points = []
    for done, point in enumerate(front.points):
        points.append(finished(problem, point, effort.share(1 / (len(front.points) - done))))
    if not is_fewest:
        points = [replace(point, proved=False) for point in points]
    return Front(efficient(points), front.complete and is_fewest)


def _front(
    problem: RoundsProblem,
    effort: Effort,
    random: np.random.Generator,
    starts: list[Point[Tour]],
    *,
    exact: bool,
    steps: Sequence[float],
    compromise: Compromise | None,
) -> Front[Tour]:
    """The single tour gives a bound, the local search gives plans, and the MILP proves them in a small case."""
    count, bound = len(problem.objectives), -math.inf
    if not problem.has_limits and problem.most_rounds == 1:
        return solve(problem.single_tour, effort, exact=exact, steps=steps, compromise=compromise)
    if exact and (count == 1 or suits_subsets(problem)):
        for share in (0.2, 0.7):  # A single tour that keeps the limits deserves more time for its proof.
            relaxed = solve(problem.single_tour, effort.share(share), steps=steps, compromise=compromise)
            fitting = [
                replace(rated, proved=point.proved, gap=point.gap)
                for point in relaxed.points
                if (rated := problem.rate(_in_rounds(problem, point.plan)))
            ]
            starts = [*starts, *(replace(point, proved=False, gap=None) for point in fitting)]
            if count == 1 and relaxed.points:
                bound = max(bound, lower_bound(relaxed.points[0]))
            if len(fitting) < len(relaxed.points):
                break
            if relaxed.complete:
                return Front(fitting, complete=True)
    if exact and problem.objectives == ("tour_cost",):
        bound = max(bound, radial_bound(problem))
    will_prove = exact and _suits_model(problem)
    points = _search(problem, effort.share(0.4) if will_prove else effort, random, starts)
    if count == 1:
        best = points[0] if points else None
        if will_prove and not effort.expired and not (best and relative_gap(best.values[0], bound) == 0):
            effort.report("Proving the rounds")
            found = RoundsModel(problem).minimise(np.zeros(0), best, effort)
            points, bound = efficient([*points, *found.points]), max(bound, found.bound)
        return _with_gap(Found(points, bound))
    if not will_prove or effort.expired:
        return Front(points, complete=False)
    oracle, floors = RoundsModel(problem).minimise, problem.floors[1:]
    return trace_front(
        oracle, count, effort, starts=points, steps=steps, floors=floors, compromise=compromise
    )


def _with_gap(found: Found[Tour]) -> Front[Tour]:
    if not found.points:
        return Front([], complete=found.bound == math.inf)
    gap = relative_gap(found.points[0].values[0], found.bound)
    return Front([replace(found.points[0], proved=gap == 0, gap=gap)], complete=gap == 0)


def _suits_model(problem: RoundsProblem) -> bool:
    most = _MOST_STOPS if len(problem.objectives) == 1 else _MOST_STOPS_FOR_A_FRONT
    return problem.stop_count <= most and not (problem.allocates and problem.covers.sum() > _MOST_ALLOCATIONS)


def _in_rounds(problem: RoundsProblem, tour: Tour) -> Tour:
    """A tour of `problem.single_tour`, which returns to the depot wherever its leg goes by way of it."""
    legs = tour.stops[:-1], tour.stops[1:]
    by_depot = problem.single_tour.cost[legs] < problem.cost[legs]
    return replace(tour, returns=tuple((1 + np.flatnonzero(by_depot)).tolist()))


def _steps(problem: RoundsProblem) -> int:
    """How long a search runs when time does not cut it short."""
    return 500 + 30 * problem.stop_count**2


def _search(
    problem: RoundsProblem, effort: Effort, random: np.random.Generator, starts: list[Point[Tour]]
) -> list[Point[Tour]]:
    count, steps = len(problem.objectives), _steps(problem)
    if count > 1:
        found = spread_points(partial(RoundSearch, problem, random=random), count, steps, effort)
        return efficient([*starts, *found])
    effort.report("Searching for rounds")
    searches = [RoundSearch(problem, [1.0], own) for own in random.spawn(_SEARCHES)]
    first = min(starts, key=lambda point: point.values).plan if starts else None
    jobs = [
        partial(search.run, steps, effort, None if index else first) for index, search in enumerate(searches)
    ]
    return efficient([*starts, *filter(None, side_by_side(jobs))])


def _fewest_rounds(
    given: RoundsProblem, effort: Effort, random: np.random.Generator, *, exact: bool
) -> tuple[Tour | None, bool]:
    """Take away a round at a time while a plan turns up. Also returns whether no fewer will do."""
    problem, best = replace(given, objectives=("tour_cost",)), None
    while not effort.expired or best is None:
        point = RoundSearch(problem, [1.0], random).run(_steps(problem) // 2, effort.share(0.3), best)
        if point is None:
            if not exact or not _suits_model(problem):
                break
            found = RoundsModel(problem).minimise(np.zeros(0), None, effort.share(0.7))
            if not found.points:
                return best, found.bound == math.inf
            point = found.points[0]
        best = point.plan
        if len(best.rounds) <= max(problem.rounds_for_the_work, 1):
            return best, True
        effort.report(f"Found a plan with {counted(len(best.rounds), 'round')}")
        problem = replace(problem, most_rounds=len(best.rounds) - 1)
    return best, False
