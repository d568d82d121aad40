"""The `partial-cover` command."""

import functools
from typing import Any, Literal, Unpack

import numpy as np

from geoloc.commands.location.covering import (
    cover_problem,
    coverage_objective,
    describe_cover,
    is_infeasible,
    read_radius,
    siting_for,
    why_unservable,
)
from geoloc.errors import InputError
from geoloc.options.command import command
from geoloc.options.groups import Amount, ClusterOptions, FrontOptions, LocationOptions
from geoloc.outputs.result import Result
from geoloc.outputs.solutions import Objective, Solution
from geoloc.reports.fronts import check_choice, conclude
from geoloc.reports.measures import cost_noun
from geoloc.solvers import cover
from geoloc.solvers.pareto import Point
from geoloc.solving.clock import solving
from geoloc.solving.sweeps import search_front
from geoloc.study.islands import check_islands
from geoloc.study.site_limits import check_budget, check_capacity, read_limits, site_count
from geoloc.study.study import open_study


class _Options(LocationOptions, FrontOptions, ClusterOptions):
    pass


@command
def partial_cover(
    roads: Any = None,
    *,
    full: Amount,
    partial: Amount | None = None,
    p: int | None = None,
    add: int | None = None,
    uncovered: Literal["worst", "total"] = "worst",
    method: Literal["exact", "mspea2", "spea2", "nsga2"] = "exact",
    **options: Unpack[_Options],
) -> Result:
    """Place sites, trading coverage against how far the uncovered are from one.

    A point counts in full up to one limit, and less and less up to a second. Beyond that it is uncovered.
    The front runs from the most coverage to the best deal for those who are left out.

    Args:
        full: A point within this of a site is fully covered, such as 4min.
        partial: Its coverage falls in a straight line to nothing at this limit. Default: --full.
        uncovered: What to keep low: the worst cost of an uncovered point, or their weighted total.
        method: The exact search, or a genetic algorithm of Silav's thesis, which proves nothing.
    """
    if method != "exact" and "capacity" in options:
        raise InputError(f"--method {method} knows no capacities. Leave out --method or --capacity.")
    study = open_study(roads, options, threshold=(full, "--full"))
    inner = read_radius(full, study, "--full")
    outer = inner if partial is None else read_radius(partial, study, "--partial")
    if outer.value < inner.value:
        raise InputError(f"--partial is {outer.label}, which is less than --full, {inner.label}. Swap them.")
    count, limits = site_count(study, p, add), read_limits(study)
    check_budget(study, limits, count)
    check_capacity(study, limits, count, np.isfinite(study.cost) & (study.weight > 0))
    check_islands(study, limits, count)
    problem, reach = cover_problem(study, limits, count), cover.Reach(inner.value, outer.value)
    siting, step = siting_for(study, limits, [inner, outer]), study.step(study.cost_unit)
    label = f"{uncovered.capitalize()} {cost_noun(study.cost_name, study.cost_unit)} of the uncovered"
    objectives = [
        coverage_objective(study),
        Objective(f"{uncovered}_uncovered", "min", study.cost_unit, label),
    ]
    compromise = check_choice(objectives, options)
    with solving(options, study.notes) as effort:
        if method == "exact":
            solve = functools.partial(cover.partial_cover, problem, reach, uncovered == "total", step=step)
            front = search_front(solve, compromise, effort, options)
        else:
            front = cover.evolve(problem, reach, uncovered == "total", method, effort, step=step)
        reason = why_unservable(problem, count, effort) if is_infeasible(front) else ""

    def solution(point: Point[cover.Plan]) -> Solution:
        return describe_cover(siting, problem, point.plan, reach)

    setting = siting.setting("Partial cover")
    return conclude(
        "partial-cover", front, objectives, solution, setting, options, step=step, infeasible=reason
    )
