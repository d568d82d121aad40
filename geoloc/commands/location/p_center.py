"""The `p-center` command."""

from dataclasses import replace

from geoloc import limits
from geoloc.commands.location.covering import (
    cover_problem,
    describe_cover,
    is_infeasible,
    siting_for,
    why_unservable,
)
from geoloc.commands.location.large_studies import solvers_for
from geoloc.commands.location.scenarios import (
    claimed_values,
    curve_axis,
    rules_of,
)
from geoloc.options.command import command
from geoloc.options.location.p_center import PCenterOptions
from geoloc.options.site_rules import needs_candidates
from geoloc.outputs.result import Result
from geoloc.outputs.solutions import Objective, Solution
from geoloc.reports.fronts import conclude
from geoloc.reports.measures import cost_noun
from geoloc.solvers import cover
from geoloc.solvers.pareto import Point
from geoloc.solvers.sites import Plan
from geoloc.solving.clock import solving
from geoloc.solving.sweeps import sweep_rules
from geoloc.study.islands import check_islands
from geoloc.study.site_counts import read_scenarios
from geoloc.study.site_limits import (
    check_budget,
    check_capacity,
    read_load,
    read_rules,
)
from geoloc.study.study import open_study


@command(PCenterOptions)
def p_center(options: PCenterOptions) -> Result:
    study = open_study(options, invent_sites=needs_candidates(options), large_from=limits.LARGE_STUDY_VALUES)
    rules, load = read_rules(study, options), read_load(study, options)
    scenarios = read_scenarios(study, rules, options, may_leave_count=rules.budget is not None)
    check_budget(study, scenarios.first)
    check_capacity(study, scenarios.last, load)
    check_islands(study, scenarios.last, load)
    problem, siting = cover_problem(study, scenarios.last, load), siting_for(study, rules, load, lead="worst")
    label = f"Worst {cost_noun(study.cost_name, study.cost_unit)}"
    worst = Objective("worst_cost", "min", study.cost_unit, label)
    solvers = solvers_for(study, cover)
    with solving(options, study.notes) as effort:
        front = sweep_rules(solvers.p_center, problem, scenarios, effort, options.scheduler, study.notes)
        reason = why_unservable(study, problem, effort) if is_infeasible(front) else ""

    def solution(point: Point[Plan]) -> Solution:
        asked = replace(problem, rules=rules_of(point, scenarios))
        solvers.check(asked, point.plan, cover.Reach(0, 0), claimed_values(point, [worst]), serves_all=True)
        return describe_cover(siting, asked, point.plan, None)

    objectives, setting = [*curve_axis(scenarios), worst], siting.setting("p-center")
    return conclude("p-center", front, objectives, solution, setting, pick=options.pick, infeasible=reason)
