"""Fronts of the assignment problem, by the epsilon-constraint method."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np

from geoloc.arrays import Floats
from geoloc.solvers.assignment.plans import with_weightless_points, without_idle_sites
from geoloc.solvers.assignment.problem import Limits, Problem, measure, total_cost
from geoloc.solvers.assignment.search import Search
from geoloc.solvers.assignment.thesis import HEURISTICS, Run
from geoloc.solvers.effort import Effort
from geoloc.solvers.pareto import Compromise, Found, Front, Point, efficient, relative_gap, trace_front
from geoloc.solvers.sites import Plan
from geoloc.solvers.sites.moves import with_fewest_moves
from geoloc.tolerance import within

_ORDER = ("total_cost", "setup_cost", "worst_time", "makespan")  # The first one asked for is minimised.
_TOLERANCES = (0.01, 0.001)  # The gaps at which searches stop in the first passes over a front.
_FIRST_PASS_SHARE = 0.03  # Of the time, for each search of the first pass.
_FIRST_SPREAD = (1 / 2, 1 / 4, 3 / 4, 1 / 8, 3 / 8, 1 / 16)  # Where local search tries between the two ends.


def solve(
    problem: Problem,
    objectives: Sequence[str],
    effort: Effort,
    *,
    step: float = 0.0,
    method: str = "exact",
    compromise: Compromise | None = None,
) -> Front[Plan]:
    """The front of the objectives, with values in their order. Complete and empty means infeasible.

    `step` is the resolution of `worst_time` and `makespan`. Of plans that tie, it prefers fewer moves, and then a
    lower total cost.
    `method` is `exact`, or one of the thesis's heuristics for the model that it was made for: `tabu`
    (no capacities), `extremum` or `regret` (all sites open), or `penalty` (a given number of sites).
    """
    if (problem.required & ~problem.usable.any(axis=0)).any():
        return Front([], complete=True)
    names = sorted(objectives, key=_ORDER.index)
    steps = [0.0 if name == "setup_cost" else step for name in names[1:]]
    if method == "exact":
        compromise = compromise and compromise.reordered([objectives.index(name) for name in names])

        @cache
        def method_for(moves: int) -> _EpsilonConstraint:
            return _EpsilonConstraint(
                replace(problem, rules=problem.rules.with_moves(moves)), names, objectives[0], effort.seed
            )

        front = with_fewest_moves(
            problem.rules,
            lambda rules, effort: method_for(rules.most_moves).trace(steps, compromise, effort),
            effort,
            lambda rules, point, effort: method_for(rules.most_moves).plans_as_good_as(point, effort),
        )
    else:
        run = Run(problem, math.inf if names == ["total_cost"] else step, effort)
        plans = sorted(HEURISTICS[method](run), key=partial(total_cost, problem))
        starts = [_point(problem, names, plan) for plan in plans]
        # With no time to ask anything, the driver only thins the points to the resolution.
        front = trace_front(lambda *_: Found(), len(names), effort.within(0), starts=starts, steps=steps)
    places = [names.index(name) for name in objectives]
    points = [replace(point, values=tuple(point.values[place] for place in places)) for point in front.points]
    return Front(sorted(points, key=lambda point: point.values), front.complete)


class _EpsilonConstraint:
    """Minimises the first of `names` within limits on the others. Gaps are those of the `leading` one."""

    def __init__(self, problem: Problem, names: list[str], leading: str, seed: int) -> None:
        self.problem, self.names, self.leading = problem, names, names.index(leading)
        self.search = Search(problem, seed, limits_makespan="makespan" in names)
        self._point = partial(_point, problem, names)
        self._unlimited = np.full(len(names) - 1, math.inf)
        # Each bound with the limits that it holds in.
        self._bounds = [(self._unlimited, self.search.domain(names[0]).floor)]
        self._points: list[Point[Plan]] = []  # All that have been found.
        self._timed_out = False  # Whether a search of the current pass has.

    def trace(self, steps: list[float], compromise: Compromise | None, effort: Effort) -> Front[Plan]:
        if effort.model_path is not None:
            self.search.whole_model(self.names[0], Limits()).export(effort)
            effort = replace(effort, model_path=None)
        self._points, floors = self._starts(effort)
        trace = partial(
            trace_front, objective_count=len(self.names), steps=steps, floors=floors, compromise=compromise
        )
        has_ties = self.names[0] != "total_cost"
        tracing = effort.share(0.9) if has_ties else effort
        front = self._in_passes(trace, tracing) if steps else self._at_once(trace, tracing)
        points = [self._with_gap(point, floors) for point in front.points]
        if has_ties:
            for done, point in enumerate(points):
                points[done] = self._cheapest_tie(point, effort.share(1 / (len(points) - done)))
        return Front(points, front.complete or (not steps and any(point.proved for point in points)))

    def plans_as_good_as(self, point: Point[Plan], effort: Effort) -> list[Point[Plan]]:
        """Plans that are no worse than a point of another problem, the cheapest last."""
        limits = Limits(**dict(zip(self.names, point.values, strict=True)))
        return [self._point(plan) for plan in self.search.minimise("total_cost", limits, None, effort).plans]

    def _at_once(self, trace: Callable[..., Front[Plan]], effort: Effort) -> Front[Plan]:
        return trace(self._oracle, effort=effort, starts=self._points, bounds=self._bounds)

    def _in_passes(self, trace: Callable[..., Front[Plan]], effort: Effort) -> Front[Plan]:
        """Go over the whole front to smaller and smaller gaps, in case there is no time to prove it all.

        Each pass gives a search more time than the last, and resumes it where it stopped.
        """
        seconds = max(1.0, _FIRST_PASS_SHARE * effort.remaining)
        tolerances = iter(_TOLERANCES)
        while True:
            tolerance, self._timed_out = next(tolerances, 0.0), False
            oracle = partial(self._provisional_oracle, tolerance=tolerance, seconds=seconds)
            trace(oracle, effort=effort, starts=self._points, bounds=self._bounds)
            # A pass takes its answers as final. What is proved comes from the true bounds alone.
            self._points = efficient(self._points)
            front = self._at_once(trace, effort.within(0))
            if front.complete or effort.expired or not (tolerance or self._timed_out):
                return front
            unproved = sum(not point.proved for point in front.points)
            seconds = max(1.5 * seconds, effort.remaining / (unproved + 1))

    def _provisional_oracle(
        self, limits: Floats, best: Point[Plan] | None, effort: Effort, *, tolerance: float, seconds: float
    ) -> Found[Plan]:
        """Search for a while, and answer as if the best plan were optimal, so that the pass moves on."""
        allowed = effort.within(seconds)
        found = self._oracle(limits, best, allowed, tolerance)
        self._timed_out |= allowed.expired
        self._points += found.points
        within_limits = [*found.points, best] if best else found.points
        return Found(found.points, min((point.values[0] for point in within_limits), default=math.inf))

    def _starts(self, effort: Effort) -> tuple[list[Point[Plan]], list[float]]:
        """Points at the ends of the front and between them, and a floor for each limited objective."""
        search, uses_own_search = self.search, effort.solver == "highs"
        points = [self._point(plan) for plan in search.good_plan(Limits(), effort).plans]
        if self.names[0] == "total_cost" and uses_own_search and (len(self.names) > 1 or effort.expired):
            points += self._oracle(
                self._unlimited, next(iter(points), None), effort.share(0.1), _TOLERANCES[0]
            ).points
        floors = dict.fromkeys(self.names, 0.0)
        cheapest = points[-1].plan if points else None
        for name in self.names:
            if name == "total_cost" or cheapest is None or effort.expired:
                continue
            end = search.least(name, Limits(), cheapest, effort.share(0.2), prove=False)
            plans = [*end.plans[1:]]
            if len(self.names) > 1:
                plans += self._between(name, end.plans[-1], cheapest, effort.share(0.2))
            if name != self.names[0] and uses_own_search:
                end = search.least(name, Limits(), end.plans[-1], effort.share(0.2))
                plans += end.plans[1:]
            floors[name] = end.bound
            points += map(self._point, plans)
        return efficient(points), [floors[name] for name in self.names[1:]]

    def _between(self, objective: str, low: Plan, high: Plan, effort: Effort) -> Iterator[Plan]:
        least, most = (measure(self.problem, plan)[objective] for plan in (low, high))
        for share in _FIRST_SPREAD:
            if least < most and not effort.expired:
                yield from self.search.good_plan(
                    Limits(**{objective: least + share * (most - least)}), effort
                ).plans

    def _oracle(
        self, limits: Floats, best: Point[Plan] | None, effort: Effort, tolerance: float = 0.0
    ) -> Found[Plan]:
        known = self._known_bound(limits)
        if known == math.inf or (best and within(best.values[0] * (1 - tolerance), known)):
            return Found((), known)
        named = zip(self.names[1:], limits.tolist(), strict=True)
        rounded = Limits(**{name: self.search.domain(name).rounded_down(limit) for name, limit in named})
        outcome = self.search.minimise(self.names[0], rounded, best.plan if best else None, effort, tolerance)
        self._bounds.append((limits, outcome.bound))
        return Found([self._point(plan) for plan in outcome.plans], max(known, outcome.bound))

    def _known_bound(self, limits: Floats) -> float:
        return max(bound for asked, bound in self._bounds if (asked >= limits).all())

    def _with_gap(self, point: Point[Plan], floors: list[float]) -> Point[Plan]:
        """The point with all that any search has proved about it."""
        bound = [self._known_bound(np.array(point.values[1:])), *floors][self.leading]
        gap = 0.0 if point.proved else relative_gap(point.values[self.leading], bound)
        return replace(point, proved=point.proved or (gap == 0 and len(self.names) == 1), gap=gap)

    def _cheapest_tie(self, point: Point[Plan], effort: Effort) -> Point[Plan]:
        if effort.expired:
            return point
        limits = Limits(**dict(zip(self.names, point.values, strict=True)))
        plans = [point.plan, *self.search.minimise("total_cost", limits, point.plan, effort).plans]
        cheapest = self._point(min(plans, key=partial(total_cost, self.problem)))
        return replace(point, values=cheapest.values, plan=cheapest.plan)


def _point(problem: Problem, names: list[str], plan: Plan) -> Point[Plan]:
    plan = with_weightless_points(problem, without_idle_sites(problem, plan))
    values = measure(problem, plan)
    return Point(tuple(values[name] for name in names), plan)
