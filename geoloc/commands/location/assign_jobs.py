"""The `assign-jobs` command."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from geoloc.commands.location.assigning import assignment_problem, solve_assignment
from geoloc.errors import InfeasibleError, InputError, counted, few
from geoloc.options.command import command
from geoloc.options.location.assign_jobs import AssignJobsOptions
from geoloc.outputs.result import Result
from geoloc.outputs.solutions import Figure, Solution
from geoloc.reports.fronts import choose_objectives
from geoloc.reports.siting import Siting
from geoloc.solvers import assignment
from geoloc.solvers.sites import Plan
from geoloc.study.site_columns import read_times
from geoloc.study.site_limits import (
    every_site_open,
)
from geoloc.study.study import Study, open_study
from geoloc.tolerance import within
from geoloc.units import describe

_OBJECTIVES = ("total_cost", "makespan")


@command(AssignJobsOptions)
def assign_jobs(options: AssignJobsOptions) -> Result:
    names = choose_objectives(options.objectives, _OBJECTIVES, _OBJECTIVES)
    study = open_study(options, time=options.time or True, invent_sites=False)
    if options.demand is None and not study.travel.by_id:
        raise InputError("Give the jobs with --demand.")
    if options.service_time is not None and study.time_unit == "m":
        raise InputError(
            f'--service-time cannot be added to "{study.time_name}", a distance. Give --time a time.'
        )
    problem = assignment_problem(study, every_site_open(study), study.weight)
    service = read_times(options.service_time or 0, study.time_unit, "--service-time", study.demand.numbers)
    problem = replace(
        problem, load=problem.time + np.broadcast_to(service, len(study.weight))[study.reachable]
    )
    if options.capacity is not None:
        available = read_times(options.capacity, study.time_unit, "--capacity", study.sites.numbers)
        problem = replace(problem, rules=every_site_open(study, np.full(len(problem.cost), available)))
        _check_time_suffices(study, problem)
    heuristic = "regret" if options.method == "heuristic" else None
    return solve_assignment(
        "assign-jobs", Siting(study, "worker"), problem, names, heuristic, options, _describe_schedule
    )


def _check_time_suffices(study: Study, problem: assignment.Problem) -> None:
    capacity = problem.rules.capacities
    unit, time = study.time_unit, np.where(problem.usable, problem.loads, np.inf)
    excess = (time - capacity[:, None]).min(axis=0)
    if (too_long := ~within(time, capacity[:, None]).any(axis=0)).any():
        raise InfeasibleError(
            f"No worker has the time for {counted(int(too_long.sum()), 'job')} of {study.demand.name} (ids "
            f"{few(study.demand.ids[study.reachable][too_long])}); the shortfall is up to "
            f"{describe(excess[too_long].max(), unit)}. Raise --capacity."
        )
    needed, available = time.min(axis=0).sum(), capacity.sum()
    if not within(needed, available):
        raise InfeasibleError(
            f"The jobs take at least {describe(needed, unit)}, but the workers have {describe(available, unit)}: "
            f"{describe(needed - available, unit)} short. Add workers, or raise --capacity."
        )


def _describe_schedule(
    siting: Siting, problem: assignment.Problem, plan: Plan, claimed: Mapping[str, float]
) -> Solution:
    study, jobs = siting.study, np.flatnonzero(plan.assignment >= 0)
    longest = describe(assignment.check(problem, plan, claimed)["makespan"], study.time_unit)
    workers = plan.assignment[jobs]
    job_time = np.full(len(study.weight), np.nan)
    job_time[np.flatnonzero(study.reachable)[jobs]] = problem.loads[workers, jobs]
    busy, done = len(np.unique(workers)), counted(len(jobs), "job")
    return siting.solution(
        plan.open_sites,
        plan.assignment,
        columns={"job_time": job_time},
        site_columns={"load": np.bincount(workers, problem.loads[workers, jobs], len(plan.open_sites))},
        headline=f"{counted(busy, 'worker')} finish{'es' if busy == 1 else ''} {done} within {longest}",
        figures=[Figure("Longest workload", longest)],
    )
