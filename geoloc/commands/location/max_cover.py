"""The `max-cover` command."""

from dataclasses import replace
from functools import partial
from typing import Any, Unpack

from geoloc.commands.location.covering import (
    SITE_COUNT,
    counts_or_budget,
    cover_problem,
    coverage_objective,
    describe_cover,
    radius_objective,
    siting_for,
)
from geoloc.errors import InputError
from geoloc.options.command import command
from geoloc.options.groups import Amounts, ClusterOptions, Counts, LocationOptions, PickOptions
from geoloc.outputs.result import Result
from geoloc.outputs.solutions import Solution
from geoloc.reports.fronts import conclude
from geoloc.reports.measures import read_rings
from geoloc.solvers import cover
from geoloc.solvers.effort import Effort
from geoloc.solvers.pareto import Front, Point
from geoloc.solving.clock import solving
from geoloc.solving.sweeps import sweep
from geoloc.study.site_limits import read_limits
from geoloc.study.study import open_study


class _Options(LocationOptions, PickOptions, ClusterOptions):
    pass


@command
def max_cover(
    roads: Any = None,
    *,
    radius: Amounts,
    p: Counts | None = None,
    add: Counts | None = None,
    **options: Unpack[_Options],
) -> Result:
    """Place sites to bring the most demand within a radius.

    With a --budget, the number of sites may be left out.

    Args:
        radius: A point within this of a site is covered, such as 4min. A list such as 4min,6min gives a curve.
        p: How many sites are open in all, existing ones included. A range such as 3..12 gives a curve.
    """
    study = open_study(roads, options, threshold=(radius, "--radius"))
    radii = {limit.value: limit for limit in read_rings(radius, study.cost_unit, "--radius")}
    limits = read_limits(study)
    counts = counts_or_budget(study, limits, p, add)
    if len(radii) > 1 and len(counts) > 1:
        raise InputError("Both --radius and the number of sites have several values. Vary one at a time.")
    problem = cover_problem(study, limits, min(counts, default=None))
    sitings = {value: siting_for(study, limits, [limit]) for value, limit in radii.items()}
    first = min(radii)
    with solving(options, study.notes) as effort:
        if len(counts) > 1:
            axis, front = (
                [SITE_COUNT],
                sweep(partial(_with_count, problem, first), counts, effort, options, study.notes),
            )
        else:
            axis = [radius_objective(study)] * (len(radii) > 1)
            front = sweep(
                partial(cover.max_cover, problem), list(radii), effort, options, study.notes, "--radius"
            )

    def solution(point: Point[cover.Plan]) -> Solution:
        within = point.values[0] if len(radii) > 1 else first
        asked = replace(problem, site_count=int(point.values[0])) if len(counts) > 1 else problem
        return describe_cover(sitings[within], asked, point.plan, cover.Reach(within, within))

    objectives = [*axis, coverage_objective(study)]
    return conclude("max-cover", front, objectives, solution, sitings[first].setting("Max cover"), options)


def _with_count(problem: cover.Problem, radius: float, count: int, effort: Effort) -> Front[cover.Plan]:
    return cover.max_cover(replace(problem, site_count=count), radius, effort)
