"""The `p-center` command."""

from dataclasses import replace
from functools import partial

import numpy as np

from geoloc.commands.location.covering import (
    SITE_COUNT,
    counts_or_budget,
    cover_problem,
    describe_cover,
    is_infeasible,
    siting_for,
    why_unservable,
)
from geoloc.options.command import command
from geoloc.options.effort import ClusterOptions
from geoloc.options.site_rules import CountRangeOptions, LocationOptions
from geoloc.options.trade_off import PickOptions
from geoloc.outputs.result import Result
from geoloc.outputs.solutions import Objective, Solution
from geoloc.reports.fronts import conclude
from geoloc.reports.measures import cost_noun
from geoloc.solvers import cover
from geoloc.solvers.effort import Effort
from geoloc.solvers.pareto import Front, Point
from geoloc.solving.clock import solving
from geoloc.solving.sweeps import sweep
from geoloc.study.islands import check_islands
from geoloc.study.site_limits import check_capacity, read_limits
from geoloc.study.study import open_study


class PCenterOptions(CountRangeOptions, LocationOptions, PickOptions, ClusterOptions):
    pass


@command(PCenterOptions)
def p_center(options: PCenterOptions) -> Result:
    """Place sites so that the worst-served point is as near to one as can be.

    Every point with weight counts alike. With a --budget, the number of sites may be left out.
    """
    study = open_study(options)
    limits = read_limits(study, options)
    counts = counts_or_budget(study, limits, options)
    most = max(counts, default=len(study.sites.places))
    check_capacity(study, limits, most, np.isfinite(study.cost) & (study.weight > 0))
    check_islands(study, limits, most)
    problem = cover_problem(study, limits, min(counts, default=None))
    siting = siting_for(study, limits, lead="worst")
    with solving(options, study.notes) as effort:
        front = sweep(partial(_with_count, problem), counts or [0], effort, options.scheduler, study.notes)
        reason = why_unservable(problem, max(counts, default=None), effort) if is_infeasible(front) else ""

    def solution(point: Point[cover.Plan]) -> Solution:
        asked = replace(problem, site_count=int(point.values[0])) if len(counts) > 1 else problem
        return describe_cover(siting, asked, point.plan, None)

    worst = Objective(
        "worst_cost", "min", study.cost_unit, f"Worst {cost_noun(study.cost_name, study.cost_unit)}"
    )
    objectives = [SITE_COUNT, worst] if len(counts) > 1 else [worst]
    return conclude(
        "p-center",
        front,
        objectives,
        solution,
        siting.setting("p-center"),
        pick=options.pick,
        infeasible=reason,
    )


def _with_count(problem: cover.Problem, count: int, effort: Effort) -> Front[cover.Plan]:
    """A count of 0 leaves the number to the budget."""
    return cover.p_center(replace(problem, site_count=count or None), effort)
