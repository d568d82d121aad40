"""What the commands of the assignment family share."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from geoloc.analyses.fronts import check_choice, conclude
from geoloc.analyses.measures import cost_noun
from geoloc.analyses.site_limits import SiteLimits, check_budget, check_capacity
from geoloc.analyses.siting import Siting
from geoloc.analyses.solving import solving
from geoloc.analyses.study import Study
from geoloc.errors import InputError
from geoloc.outputs.result import Figure, Objective, Result, Solution
from geoloc.solvers import assignment
from geoloc.solvers.pareto import Point
from geoloc.units import describe


def assignment_problem(study: Study, limits: SiteLimits, fewest: int, most: int) -> assignment.Problem:
    """The problem of opening between `fewest` and `most` sites, unless it is plainly infeasible."""
    check_budget(study, limits, fewest)
    check_capacity(study, limits, most)
    points = study.reachable
    cost = np.ascontiguousarray(study.cost[:, points])
    return assignment.Problem(
        cost=cost,
        time=cost if study.time is study.cost else np.ascontiguousarray(study.time[:, points]),
        weight=study.weight[points],
        fixed=study.sites.existing,
        min_sites=fewest,
        max_sites=most,
        capacity=limits.capacity,
        load=limits.load[points],
        setup_cost=limits.setup_cost,
        budget=limits.budget,
    )


def assignment_objectives(study: Study, names: Sequence[str]) -> list[Objective]:
    if "setup_cost" in names and "setup_cost" not in study.options:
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


def describe_plan(siting: Siting, problem: assignment.Problem, plan: assignment.Plan) -> Solution:
    """Recheck a plan outside the solver, and describe it."""
    values = assignment.check(problem, plan)
    figures = (
        [] if problem.setup_cost is None else [Figure("Setup cost", describe(values["setup_cost"], None))]
    )
    return siting.solution(plan.open_sites, plan.assignment, figures=figures)


def solve_assignment(
    command: str, title: str, siting: Siting, problem: assignment.Problem, names: Sequence[str], method: str
) -> Result:
    study = siting.study
    objectives, step = assignment_objectives(study, names), study.step(study.time_unit)
    check_choice(objectives, study.options)
    with solving(study.options, study.notes) as effort:
        front = assignment.solve(problem, names, effort, step=step, method=method)

    def solution(point: Point[assignment.Plan]) -> Solution:
        return describe_plan(siting, problem, point.plan)

    reason = (
        "No choice of sites serves every point whole within the limits on their number, capacity, areas and "
        "budget. Open more sites, or loosen a limit."
    )
    setting = siting.setting(title)
    return conclude(
        command, front, objectives, solution, setting, study.options, step=step, infeasible=reason
    )
