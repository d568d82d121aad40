"""The `max-cover` command."""

from dataclasses import replace
from functools import partial
from typing import Annotated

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
from geoloc.options.declaration import Amounts, Common
from geoloc.options.effort import ClusterOptions
from geoloc.options.site_rules import CountRangeOptions, LocationOptions
from geoloc.options.trade_off import PickOptions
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


class MaxCoverOptions(CountRangeOptions, LocationOptions, PickOptions, ClusterOptions):
    radius: Annotated[
        Amounts,
        "A point within this of a site is covered, such as 4min. A list such as 4min,6min gives a curve.",
        Common("Covered within (such as 4min)", "4min"),
    ]


@command(MaxCoverOptions)
def max_cover(options: MaxCoverOptions) -> Result:
    """Place sites to bring the most demand within a radius.

    With a --budget, the number of sites may be left out.
    """
    study = open_study(options, threshold=(options.radius, "--radius"))
    radii = {limit.value: limit for limit in read_rings(options.radius, study.cost_unit, "--radius")}
    limits = read_limits(study, options)
    counts = counts_or_budget(study, limits, options)
    if len(radii) > 1 and len(counts) > 1:
        raise InputError("Both --radius and the number of sites have several values. Vary one at a time.")
    problem = cover_problem(study, limits, min(counts, default=None))
    sitings = {value: siting_for(study, limits, [limit]) for value, limit in radii.items()}
    first = min(radii)
    with solving(options, study.notes) as effort:
        if len(counts) > 1:
            axis = [SITE_COUNT]
            front = sweep(
                partial(_with_count, problem, first), counts, effort, options.scheduler, study.notes
            )
        else:
            axis = [radius_objective(study)] if len(radii) > 1 else []
            solve = partial(cover.max_cover, problem)
            front = sweep(solve, list(radii), effort, options.scheduler, study.notes, "--radius")

    def solution(point: Point[cover.Plan]) -> Solution:
        within = point.values[0] if len(radii) > 1 else first
        asked = replace(problem, site_count=int(point.values[0])) if len(counts) > 1 else problem
        return describe_cover(sitings[within], asked, point.plan, cover.Reach(within, within))

    objectives = [*axis, coverage_objective(study)]
    return conclude(
        "max-cover", front, objectives, solution, sitings[first].setting("Max cover"), pick=options.pick
    )


def _with_count(problem: cover.Problem, radius: float, count: int, effort: Effort) -> Front[cover.Plan]:
    return cover.max_cover(replace(problem, site_count=count), radius, effort)
