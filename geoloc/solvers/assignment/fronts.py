"""Fronts of the assignment problem, by the epsilon-constraint method."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from geoloc.arrays import Floats
from geoloc.solvers.assignment.pairs import PairModel
from geoloc.solvers.assignment.plans import Outcome, nearest_plan, with_weightless_points, without_idle_sites
from geoloc.solvers.assignment.problem import Limits, Plan, Problem, measure
from geoloc.solvers.assignment.search import Search
from geoloc.solvers.assignment.thesis import HEURISTICS, Run
from geoloc.solvers.effort import Effort
from geoloc.solvers.pareto import Found, Front, Point, efficient, relative_gap, trace_front

_ORDER = ("total_cost", "setup_cost", "worst_time", "makespan")  # The first one asked for is minimised.
_BRIEF_SHARE = 0.04
_FIRST_SPREAD = (1 / 2, 1 / 4, 3 / 4, 1 / 8, 3 / 8, 1 / 16)


def solve(
    problem: Problem, objectives: Sequence[str], effort: Effort, *, step: float = 0.0, method: str = "exact"
) -> Front[Plan]:
    """The front of the objectives, with values in their order. Complete and empty means infeasible.

    `step` is the resolution of `worst_time` and `makespan`. Plans that tie are told apart by total cost.
    `method` is `exact`, or one of the thesis's heuristics for the model that it was made for: `tabu`
    (no capacities), `extremum` or `regret` (all sites open), or `penalty` (a given number of sites).
    """
    if not problem.usable.any(axis=0)[problem.required].all():
        return Front([], complete=True)
    names = sorted(objectives, key=_ORDER.index)
    steps = [0.0 if name == "setup_cost" else step for name in names[1:]]
    if method == "exact":
        front = _Tracer(problem, names, effort).trace(steps, effort)
    else:
        run = Run(problem, math.inf if names == ["total_cost"] else step, effort)
        plans = sorted(HEURISTICS[method](run), key=lambda plan: measure(problem, plan)["total_cost"])
        starts = [_point(problem, names, plan) for plan in plans]
        # With no time to ask anything, the driver only thins the points to the resolution.
        front = trace_front(lambda *_: Found(), len(names), effort.within(0), starts=starts, steps=steps)
    points = [
        replace(point, values=tuple(measure(problem, point.plan)[name] for name in objectives))
        for point in front.points
    ]
    return Front(sorted(points, key=lambda point: point.values), front.complete)


class _Tracer:
    def __init__(self, problem: Problem, names: list[str], effort: Effort) -> None:
        self.problem, self.names = problem, names
        self.capacitated = bool(problem.required.any()) and (
            problem.capacity is not None or problem.max_points is not None or "makespan" in names
        )
        self.is_plain_milp = effort.solver != "highs" or effort.model_path is not None
        self.search = Search(problem, capacitated=self.capacitated, seed=effort.seed)
        self._answers: list[tuple[Floats, float]] = []  # Limits, and the bound proved within them.

    def trace(self, steps: list[float], effort: Effort) -> Front[Plan]:
        starts, floors = self._starts(effort)
        trace = partial(trace_front, objective_count=len(self.names), steps=steps, floors=floors)
        tracing = effort if self.names[0] == "total_cost" else effort.share(0.9)
        front = Front(starts, complete=False)
        if steps:  # A brief look at every part of the front first, in case there is no time to prove it all.
            brief = partial(self._oracle, seconds=max(1.0, _BRIEF_SHARE * effort.remaining))
            front = trace(brief, effort=tracing.share(0.7), starts=starts)
        if not front.complete:
            front = _best_of(trace(self._oracle, effort=tracing, starts=[*front.points, *starts]), front)
        if self.names[0] == "total_cost":
            return front
        count = len(front.points)
        points = [
            self._cheapest_tie(point, effort.share(1 / (count - done)))
            for done, point in enumerate(front.points)
        ]
        return Front(points, front.complete)

    def _starts(self, effort: Effort) -> tuple[list[Point[Plan]], list[float]]:
        """Points by local search, at the ends and between them, and a floor for each limited objective."""
        search, floors = self.search, dict.fromkeys(self.names, 0.0)
        plans = list(search.good_plan(Limits(), effort).plans)
        for name in self.names if plans else ():
            if name == "total_cost":
                continue
            end = search.least(name, Limits(), plans[0], effort.share(0.2), prove=False)
            plans += end.plans[1:]
            low, high = (measure(self.problem, plan)[name] for plan in (plans[-1], plans[0]))
            spreading = effort.share(0.2)
            for share in _FIRST_SPREAD if len(self.names) > 1 and low < high else ():
                if not spreading.expired:
                    plans += search.good_plan(Limits(**{name: low + share * (high - low)}), spreading).plans
            if name != self.names[0] and not self.is_plain_milp:
                end = search.least(name, Limits(), end.plans[-1], effort.share(0.2))
                plans += end.plans[1:]
            floors[name] = end.bound
        return efficient(_point(self.problem, self.names, plan) for plan in plans), [
            floors[name] for name in self.names[1:]
        ]

    def _oracle(
        self, limits: Floats, best: Point[Plan] | None, effort: Effort, seconds: float = math.inf
    ) -> Found[Plan]:
        known = max((bound for asked, bound in self._answers if (asked >= limits).all()), default=-math.inf)
        if known == math.inf or (best and relative_gap(best.values[0], known) == 0):
            return Found((), known)
        bounds = Limits(**dict(zip(self.names[1:], limits.tolist(), strict=True)))
        outcome = self._minimise(self.names[0], bounds, best.plan if best else None, effort.within(seconds))
        self._answers.append((limits, outcome.bound))
        return Found(
            [_point(self.problem, self.names, plan) for plan in outcome.plans], max(known, outcome.bound)
        )

    def _minimise(self, objective: str, limits: Limits, start: Plan | None, effort: Effort) -> Outcome:
        problem = self.problem
        if self.is_plain_milp:
            outcome = PairModel(
                problem, limits, objective, limits.pairs(problem), problem.fixed.astype(np.int8)
            ).solve(effort)
            if self.capacitated or objective != "total_cost":
                return outcome
            plans = [nearest_plan(problem, plan.open_sites, limits.worst_time) for plan in outcome.plans]
            return replace(outcome, plans=plans)
        if objective == "total_cost":
            return self.search.cheapest(limits, start, effort)
        return self.search.least(objective, limits, start, effort)

    def _cheapest_tie(self, point: Point[Plan], effort: Effort) -> Point[Plan]:
        if effort.expired:
            return point
        limits = Limits(**dict(zip(self.names, point.values, strict=True)))
        plans = [
            point.plan,
            *self._minimise("total_cost", limits, point.plan, replace(effort, model_path=None)).plans,
        ]
        cheapest = min(plans, key=lambda plan: measure(self.problem, plan)["total_cost"])
        return replace(point, plan=_point(self.problem, self.names, cheapest).plan)


def _point(problem: Problem, names: list[str], plan: Plan) -> Point[Plan]:
    plan = with_weightless_points(problem, without_idle_sites(problem, plan))
    values = measure(problem, plan)
    return Point(tuple(values[name] for name in names), plan)


def _best_of(front: Front[Plan], earlier: Front[Plan]) -> Front[Plan]:
    """The front, keeping what an earlier search proved about its points."""
    before = {point.values: point for point in earlier.points}
    points = [
        min(point, before.get(point.values, point), key=lambda p: (not p.proved, p.gap is None, p.gap))
        for point in front.points
    ]
    return Front(points, front.complete)
