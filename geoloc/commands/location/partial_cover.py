"""The `partial-cover` command."""

import functools

from geoloc import limits
from geoloc.commands.location.covering import (
    cover_problem,
    coverage_objective,
    describe_cover,
    is_infeasible,
    read_radius,
    siting_for,
    why_unservable,
)
from geoloc.commands.location.large_studies import solvers_for
from geoloc.commands.location.scenarios import (
    claimed_values,
    refuse_relocation,
)
from geoloc.errors import InputError
from geoloc.options.command import command
from geoloc.options.location.partial_cover import GeneticOptions, PartialCoverOptions
from geoloc.options.site_rules import needs_candidates
from geoloc.outputs.result import Result
from geoloc.outputs.solutions import Objective, Solution
from geoloc.reports.fronts import conclude
from geoloc.reports.measures import cost_noun
from geoloc.solvers import cover
from geoloc.solvers.pareto import Point
from geoloc.solvers.sites import Plan
from geoloc.solving.clock import solving
from geoloc.solving.compromise import read_compromise
from geoloc.solving.sweeps import search_front
from geoloc.study.islands import check_islands
from geoloc.study.site_counts import read_scenarios
from geoloc.study.site_limits import (
    check_budget,
    check_capacity,
    read_load,
    read_rules,
)
from geoloc.study.study import open_study


@command(PartialCoverOptions)
def partial_cover(options: PartialCoverOptions) -> Result:
    if options.method != "exact" and options.capacity is not None:
        raise InputError(f"--method {options.method} knows no capacities. Leave out --method or --capacity.")
    refuse_relocation(options.method, options)
    study = open_study(
        options,
        threshold=(options.full, "--full"),
        invent_sites=needs_candidates(options),
        large_from=limits.LARGE_STUDY_VALUES,
    )
    inner = read_radius(options.full, study, "--full")
    outer = inner if options.partial is None else read_radius(options.partial, study, "--partial")
    if outer.value < inner.value:
        raise InputError(f"--partial is {outer.label}, which is less than --full, {inner.label}. Swap them.")
    rules, load = read_scenarios(study, read_rules(study, options), options).first, read_load(study, options)
    check_budget(study, rules)
    check_capacity(study, rules, load)
    check_islands(study, rules, load)
    problem, reach = cover_problem(study, rules, load), cover.Reach(inner.value, outer.value)
    siting = siting_for(study, rules, load, [inner, outer])
    step = options.step(study.cost_unit, is_computed=study.travel.is_computed)
    label = f"{options.uncovered.capitalize()} {cost_noun(study.cost_name, study.cost_unit)} of the uncovered"
    objectives = [
        coverage_objective(study),
        Objective(f"{options.uncovered}_uncovered", "min", study.cost_unit, label),
    ]
    compromise = read_compromise(objectives, options, study.notes)
    with solving(options, study.notes) as effort:
        if options.method == "exact":
            solve = functools.partial(
                solvers_for(study, cover).partial_cover,
                problem,
                reach,
                options.uncovered == "total",
                step=step,
            )
            front = search_front(solve, compromise, effort, options)
        else:
            assert isinstance(problem, cover.Problem)
            breeding = cover.Breeding(**options.given(GeneticOptions))
            front = cover.evolve(
                problem,
                reach,
                options.uncovered == "total",
                options.method,
                effort,
                step=step,
                breeding=breeding,
            )
        reason = why_unservable(study, problem, effort) if is_infeasible(front) else ""

    def solution(point: Point[Plan]) -> Solution:
        solvers_for(study, cover).check(
            problem, point.plan, reach, claimed_values(point, objectives), serves_all=True
        )
        return describe_cover(siting, problem, point.plan, reach)

    setting = siting.setting("Partial cover")
    return conclude(
        "partial-cover",
        front,
        objectives,
        solution,
        setting,
        pick=options.pick,
        compromise=compromise,
        step=step,
        infeasible=reason,
    )
