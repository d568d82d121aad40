"""The `p-median` command."""

from dataclasses import replace
from functools import partial

from geoloc import limits
from geoloc.commands.location.assigning import (
    assignment_objectives,
    describe_plan,
    problem_of_any_size,
    why_infeasible,
)
from geoloc.commands.location.covering import siting_for
from geoloc.commands.location.large_studies import solvers_for
from geoloc.commands.location.scenarios import (
    claimed_values,
    curve_axis,
    rules_of,
)
from geoloc.options.command import command
from geoloc.options.location.p_median import PMedianOptions
from geoloc.options.site_rules import needs_candidates
from geoloc.outputs.result import Result
from geoloc.outputs.solutions import Solution
from geoloc.reports.fronts import conclude
from geoloc.solvers import assignment
from geoloc.solvers.pareto import Point
from geoloc.solvers.sites import Plan
from geoloc.solving.clock import solving
from geoloc.solving.sweeps import sweep_rules
from geoloc.study.site_counts import read_scenarios
from geoloc.study.site_limits import (
    check_budget,
    read_load,
    read_rules,
)
from geoloc.study.study import open_study


@command(PMedianOptions)
def p_median(options: PMedianOptions) -> Result:
    study = open_study(options, invent_sites=needs_candidates(options), large_from=limits.LARGE_STUDY_VALUES)
    rules, load = read_rules(study, options), read_load(study, options)
    scenarios = read_scenarios(study, rules, options, may_leave_count=rules.budget is not None)
    check_budget(study, scenarios.first)
    problem = problem_of_any_size(study, scenarios.last, load)
    siting = siting_for(study, rules, load, lead="mean")
    objectives = assignment_objectives(study, problem, ["total_cost"])
    with solving(options, study.notes) as effort:
        solve = partial(solvers_for(study, assignment).solve, objectives=["total_cost"])
        front = sweep_rules(solve, problem, scenarios, effort, options.scheduler, study.notes)

    def solution(point: Point[Plan]) -> Solution:
        asked = replace(problem, rules=rules_of(point, scenarios))
        return describe_plan(siting, asked, point.plan, claimed_values(point, objectives))

    return conclude(
        "p-median",
        front,
        [*curve_axis(scenarios), *objectives],
        solution,
        siting.setting("p-median"),
        pick=options.pick,
        infeasible=why_infeasible(problem),
    )
