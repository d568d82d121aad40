"""Fronts of the assignment problem."""

from collections.abc import Sequence
from dataclasses import replace

from geoloc.arrays import Floats
from geoloc.solvers.assignment.pairs import PairModel
from geoloc.solvers.assignment.plans import nearest_plan, with_weightless_points, without_idle_sites
from geoloc.solvers.assignment.problem import Limits, Plan, Problem, measure
from geoloc.solvers.effort import Effort
from geoloc.solvers.pareto import Found, Front, Point, trace_front

_ORDER = ("total_cost", "setup_cost", "worst_time", "makespan")


def solve(
    problem: Problem, objectives: Sequence[str], effort: Effort, *, step: float = 0.0, method: str = "exact"
) -> Front[Plan]:
    """The front of the objectives, with values in their order. Complete and empty means infeasible."""
    names = sorted(objectives, key=_ORDER.index)
    is_free = problem.capacity is None and problem.max_points is None and "makespan" not in names

    def search(objective: str, limits: Limits, effort: Effort) -> Found[Plan]:
        outcome = PairModel(problem, limits, objective, limits.pairs(problem), problem.fixed).solve(effort)
        plans = [
            nearest_plan(problem, p.open_sites, limits.worst_time)
            if is_free and objective == "total_cost"
            else p
            for p in outcome.plans
        ]
        plans = [with_weightless_points(problem, without_idle_sites(problem, p)) for p in plans]
        return Found([Point(tuple(measure(problem, p)[n] for n in names), p) for p in plans], outcome.bound)

    def oracle(limits: Floats, best: Point[Plan] | None, effort: Effort) -> Found[Plan]:
        return search(names[0], Limits(**dict(zip(names[1:], limits, strict=True))), effort)

    steps = [0.0 if name == "setup_cost" else step for name in names[1:]]
    front = trace_front(oracle, len(names), effort, steps=steps, floors=[0.0] * len(steps))
    points = []
    for point in front.points:
        if names[0] != "total_cost":
            tied = search("total_cost", Limits(**dict(zip(names, point.values, strict=True))), effort)
            point = replace(point, plan=tied.points[0].plan) if tied.points else point
        points.append(replace(point, values=tuple(measure(problem, point.plan)[n] for n in objectives)))
    return Front(sorted(points, key=lambda point: point.values), front.complete)
