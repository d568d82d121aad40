"""The `p-median` command."""

from dataclasses import replace
from functools import partial

from geoloc.commands.location.assigning import (
    assignment_objectives,
    assignment_problem,
    describe_plan,
    why_infeasible,
)
from geoloc.commands.location.covering import SITE_COUNT, counts_or_budget, siting_for
from geoloc.options.command import command
from geoloc.options.effort import ClusterOptions
from geoloc.options.site_rules import CountRangeOptions, LocationOptions
from geoloc.options.trade_off import PickOptions
from geoloc.outputs.result import Result
from geoloc.outputs.solutions import Solution
from geoloc.reports.fronts import conclude
from geoloc.solvers import assignment
from geoloc.solvers.effort import Effort
from geoloc.solvers.pareto import Front, Point
from geoloc.solving.clock import solving
from geoloc.solving.sweeps import sweep
from geoloc.study.site_limits import read_limits
from geoloc.study.study import open_study


class PMedianOptions(CountRangeOptions, LocationOptions, PickOptions, ClusterOptions):
    pass


@command(PMedianOptions)
def p_median(options: PMedianOptions) -> Result:
    """Place sites so that the total of weight x cost, and so the mean cost, is least.

    With a --budget, the number of sites may be left out.
    """
    study = open_study(options)
    limits = read_limits(study, options)
    counts = counts_or_budget(study, limits, options)
    fewest = min(counts, default=max(int(study.sites.existing.sum()), 1))
    problem = assignment_problem(study, limits, fewest, max(counts, default=len(study.sites.places)))
    siting = siting_for(study, limits, lead="mean")
    with solving(options, study.notes) as effort:
        front = sweep(partial(_solve, problem), counts or [0], effort, options.scheduler, study.notes)

    def solution(point: Point[assignment.Plan]) -> Solution:
        asked = _with_count(problem, int(point.values[0])) if len(counts) > 1 else problem
        return describe_plan(siting, asked, point.plan)

    objectives = assignment_objectives(study, problem, ["total_cost"])
    if len(counts) > 1:
        objectives.insert(0, SITE_COUNT)
    setting, reason = siting.setting("p-median"), why_infeasible(problem)
    return conclude("p-median", front, objectives, solution, setting, pick=options.pick, infeasible=reason)


def _with_count(problem: assignment.Problem, count: int) -> assignment.Problem:
    """A count of 0 leaves the number to the budget."""
    return replace(problem, min_sites=count, max_sites=count) if count else problem


def _solve(problem: assignment.Problem, count: int, effort: Effort) -> Front[assignment.Plan]:
    return assignment.solve(_with_count(problem, count), ["total_cost"], effort)
