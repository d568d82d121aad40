"""What the commands of the assignment family share."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from geoloc.errors import InputError, NoAnswerError
from geoloc.options.trade_off import SearchOptions
from geoloc.outputs.result import Result
from geoloc.outputs.solutions import Figure, Objective, Solution
from geoloc.reports.fronts import conclude
from geoloc.reports.measures import cost_noun
from geoloc.reports.siting import Siting
from geoloc.solvers import assignment
from geoloc.solvers.pareto import Point
from geoloc.solving.clock import solving
from geoloc.solving.compromise import read_compromise
from geoloc.solving.sweeps import search_front
from geoloc.study.islands import check_islands
from geoloc.study.site_limits import SiteLimits, check_budget, check_capacity
from geoloc.study.study import Study
from geoloc.units import describe


def assignment_problem(study: Study, limits: SiteLimits, fewest: int, most: int) -> assignment.Problem:
    """The problem of opening between `fewest` and `most` sites, unless it is plainly infeasible."""
    check_budget(study, limits, fewest)
    check_capacity(study, limits, most)
    check_islands(study, limits, most)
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


def assignment_objectives(study: Study, problem: assignment.Problem, names: Sequence[str]) -> list[Objective]:
    if "setup_cost" in names and problem.setup_cost is None:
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


def with_every_site_open(study: Study, limits: SiteLimits) -> assignment.Problem:
    count = len(study.sites.places)
    return replace(assignment_problem(study, limits, count, count), fixed=np.ones(count, dtype=bool))


def describe_plan(siting: Siting, problem: assignment.Problem, plan: assignment.Plan) -> Solution:
    """Recheck a plan outside the solver, and describe it."""
    study, values = siting.study, assignment.check(problem, plan)
    time = problem.time[plan.assignment, np.arange(len(plan.assignment))]
    is_worst = np.zeros(len(study.weight), dtype=bool)
    is_worst[study.reachable] = (time == values["worst_time"]) & (problem.weight > 0)
    setup = [] if problem.setup_cost is None else [Figure("Setup cost", describe(values["setup_cost"], None))]
    return siting.solution(plan.open_sites, plan.assignment, columns={"worst": is_worst}, figures=setup)


def why_infeasible(problem: assignment.Problem) -> str:
    """Name the limits that are in force, since they fail only together."""
    in_force = {
        "the number of sites": problem.max_sites < len(problem.fixed),
        "--capacity": problem.capacity is not None,
        "--max-areas": problem.max_points is not None,
        "--budget": problem.budget is not None,
    }
    limits = " and ".join(name for name, is_set in in_force.items() if is_set)
    sparse = "" if problem.usable.all() else ", given that some sites cannot reach some points"
    return f"No plan serves every point whole from one site within {limits}{sparse}. Allow more."


def solve_assignment(
    command: str,
    siting: Siting,
    problem: assignment.Problem,
    names: Sequence[str],
    heuristic: str | None,
    options: SearchOptions,
    describe_one: Callable[[Siting, assignment.Problem, assignment.Plan], Solution] = describe_plan,
) -> Result:
    """The front by the exact method, or by the `heuristic` of this name."""
    study = siting.study
    objectives = assignment_objectives(study, problem, names)
    step = options.step(study.time_unit, is_computed=study.travel.is_computed)
    compromise = read_compromise(objectives, options, study.notes)
    solve = partial(assignment.solve, problem, names, step=step, method=heuristic or "exact")
    with solving(options, study.notes) as effort:
        front = search_front(solve, compromise, effort, options)
    if heuristic and not front.points and not front.complete:
        raise NoAnswerError("The heuristic found no plan, though there may be one. Use --method exact.")

    def solution(point: Point[assignment.Plan]) -> Solution:
        return describe_one(siting, problem, point.plan)

    title = command.replace("-", " ").capitalize()
    setting = siting.setting(title, with_candidates=not problem.fixed.all())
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
