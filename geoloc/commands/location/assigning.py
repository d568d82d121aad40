"""What the commands of the assignment family share."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from geoloc.arrays import Floats
from geoloc.commands.location.large_studies import large_problem, solvers_for
from geoloc.commands.location.scenarios import (
    claimed_values,
    named_limits,
    setup_figures,
)
from geoloc.errors import InputError, NoAnswerError
from geoloc.options.trade_off import SearchOptions
from geoloc.outputs.result import Result
from geoloc.outputs.solutions import Objective, Solution
from geoloc.reports.fronts import conclude
from geoloc.reports.measures import cost_noun
from geoloc.reports.siting import Siting
from geoloc.solvers import assignment
from geoloc.solvers.pareto import Point
from geoloc.solvers.sites import Plan, SiteRules
from geoloc.solving.clock import solving
from geoloc.solving.compromise import read_compromise
from geoloc.solving.sweeps import search_front
from geoloc.study.islands import check_islands
from geoloc.study.site_limits import (
    check_budget,
    check_capacity,
)
from geoloc.study.study import Study

if TYPE_CHECKING:
    from geoloc.solvers import large

AnyProblem: TypeAlias = "assignment.Problem | large.Problem"


def problem_of_any_size(study: Study, rules: SiteRules, load: Floats) -> AnyProblem:
    if not study.is_large:
        return assignment_problem(study, rules, load)
    check_islands(study, rules, load)
    return large_problem(study, rules)


def assignment_problem(study: Study, rules: SiteRules, load: Floats) -> assignment.Problem:
    """The problem of serving every point within the rules, unless they plainly cannot all be served."""
    check_capacity(study, rules, load)
    check_islands(study, rules, load)
    points = study.reachable
    cost = np.ascontiguousarray(study.cost[:, points])
    return assignment.Problem(
        cost=cost,
        time=cost if study.time is study.cost else np.ascontiguousarray(study.time[:, points]),
        weight=study.weight[points],
        rules=rules,
        load=load[points],
    )


def assignment_objectives(study: Study, problem: AnyProblem, names: Sequence[str]) -> list[Objective]:
    if "setup_cost" in names and problem.rules.setup_cost is None:
        raise InputError("The setup_cost objective needs --setup-cost, a column of the sites.")
    total = Objective("total_cost", "min", study.cost_unit, "Total cost")
    if study.cost_unit:
        served = float(study.weight[study.reachable].sum())
        total = replace(total, label=f"Mean {cost_noun(study.cost_name, study.cost_unit)}", divisor=served)
    worst = "Worst distance" if study.time_unit == "m" else "Worst time"
    offered = (
        total,
        Objective("worst_time", "min", study.time_unit, worst),
        Objective("setup_cost", "min", None, "Setup cost"),
        Objective("makespan", "min", study.time_unit, "Longest workload"),
    )
    return [next(objective for objective in offered if objective.name == name) for name in names]


def describe_plan(siting: Siting, problem: AnyProblem, plan: Plan, claimed: Mapping[str, float]) -> Solution:
    """Recheck a plan and its claimed objectives outside the solver, and describe it."""
    study = siting.study
    if isinstance(problem, assignment.Problem):
        values, time = assignment.check(problem, plan, claimed), plan.take(problem.time)
    else:
        values = solvers_for(study, assignment).check(problem, plan, claimed=claimed, serves_all=True)
        time = problem.cost.take(plan.assignment)
    is_worst = np.zeros(len(study.weight), dtype=bool)
    is_worst[study.reachable] = (time == values["worst_time"]) & (problem.weight > 0)
    setup = setup_figures(problem.rules, plan)
    return siting.solution(plan.open_sites, plan.assignment, columns={"worst": is_worst}, figures=setup)


def why_infeasible(problem: AnyProblem) -> str:
    """Name the limits that are in force, since they fail only together."""
    rules = problem.rules
    in_force = ["the number of sites"] if rules.most < len(rules.kept) else []
    if isinstance(problem, assignment.Problem) and problem.max_points is not None:
        in_force.append("--max-areas")
    limits = " and ".join([*in_force, *named_limits(rules)])
    sparse = (
        ""
        if isinstance(problem, assignment.Problem) and problem.usable.all()
        else ", given that some sites cannot reach some points"
    )
    return f"No plan serves every point whole from one site within {limits}{sparse}. Allow more."


def solve_assignment(
    command: str,
    siting: Siting,
    problem: AnyProblem,
    names: Sequence[str],
    heuristic: str | None,
    options: SearchOptions,
    describe_one: Callable[[Siting, Any, Plan, Mapping[str, float]], Solution] = describe_plan,
) -> Result:
    """The front by the exact method, or by the `heuristic` of this name."""
    study = siting.study
    check_budget(study, problem.rules)
    objectives = assignment_objectives(study, problem, names)
    step = options.step(study.time_unit, is_computed=study.travel.is_computed)
    compromise = read_compromise(objectives, options, study.notes)
    solve = partial(
        solvers_for(study, assignment).solve, problem, names, step=step, method=heuristic or "exact"
    )
    with solving(options, study.notes) as effort:
        front = search_front(solve, compromise, effort, options)
    if heuristic and not front.points and not front.complete:
        raise NoAnswerError("The heuristic found no plan, though there may be one. Use --method exact.")

    def solution(point: Point[Plan]) -> Solution:
        return describe_one(siting, problem, point.plan, claimed_values(point, objectives))

    title = command.replace("-", " ").capitalize()
    setting = siting.setting(title, with_candidates=not problem.rules.kept.all())
    reason = why_infeasible(problem)
    return conclude(
        command,
        front,
        objectives,
        solution,
        setting,
        pick=options.pick,
        compromise=compromise,
        step=step,
        infeasible=reason,
    )
