"""The `covering-tour` command."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Literal, Unpack

import numpy as np

from geoloc.errors import InfeasibleError, InputError, counted, few
from geoloc.options.command import command
from geoloc.options.groups import Amount, ClusterOptions, EffortOptions, FrontOptions, Names, StudyOptions
from geoloc.outputs.result import Result
from geoloc.outputs.solutions import Objective
from geoloc.reports.fronts import check_choice, choose_objectives, conclude
from geoloc.reports.measures import Limit, cost_noun, percent, read_rings
from geoloc.reports.siting import Siting
from geoloc.reports.tour import TourReport
from geoloc.solvers import tour
from geoloc.solvers.pareto import Front, slack
from geoloc.solving.clock import solving
from geoloc.solving.sweeps import search_front
from geoloc.study.study import Study
from geoloc.study.tour import TourStudy, open_tour_study
from geoloc.units import parse_duration, parse_quantity, parse_share


class _Options(StudyOptions, EffortOptions, FrontOptions, ClusterOptions):
    pass


@command
def covering_tour(
    roads: Any = None,
    *,
    radius: Amount,
    depot: str | None = None,
    must_visit: str | None = None,
    backup_radius: Amount | None = None,
    share: Amount | None = None,
    setup_cost: Amount | None = None,
    unit_cost: Amount | None = None,
    stop_time: Amount | None = None,
    access_profile: Literal["drive", "emergency", "walk", "bike"] | None = None,
    access_roads: Any = None,
    objectives: Names | None = None,
    method: Literal["exact", "heuristic"] = "exact",
    **options: Unpack[_Options],
) -> Result:
    """Plan a round of stops that leaves everybody near one, as for a mobile clinic or library.

    The tour starts and ends at the depot, which is a stop too. Its cost can be traded against a second stop
    in reach, the way that people have to come, and what the stops cost to build.

    Args:
        radius: How far a point may be from its stop, such as 800m or 10min. The unit picks distance or time.
        depot: The id of the site where the tour starts and ends. Default: the first that must be visited,
            else the first site.
        must_visit: The sites' yes-or-no column of stops that the tour has to make.
        backup_radius: A point has backup if two stops are this near. Default: --radius.
        share: Cover only this share of the demand, such as 0.9 or 90%. Default: all that can be reached.
        setup_cost: The sites' column of what a stop costs to build, or one number for all.
        unit_cost: The sites' column of what each point allocated there adds to that, or one number for all.
        stop_time: How long the vehicle stays for each point allocated to a stop, such as 2min.
        access_profile: How people get to a stop, such as walk. Default: as the vehicle travels.
        access_roads: The paths that people use, if they are not in --roads. Their profile defaults to walk.
        objectives: Any of tour_cost, backup, allocation_cost and building_cost. Default: tour_cost.
        method: Branch and cut after a local search, or the local search alone, which proves nothing.
        cost: What the tour costs: time, distance, or a column of the roads or matrix. Default on roads: time.
        direction: Which way people's trips run. Default: from-site.
        existing: Stops that are made today. They must be visited, and have no setup cost.
    """
    names = choose_objectives(objectives, tour.OBJECTIVES, tour.OBJECTIVES[:1])
    wanted = None if share is None else parse_share(share)
    if "building_cost" in names and setup_cost is None and unit_cost is None:
        raise InputError(
            "The building_cost objective needs --setup-cost or --unit-cost, a column of the sites."
        )
    seconds = None if stop_time is None else parse_duration(stop_time, "--stop-time")
    study = open_tour_study(
        roads,
        options,
        radius=radius,
        depot=depot,
        must_visit=must_visit,
        access_profile=access_profile,
        access_roads=access_roads,
    )
    access, usable = study.access, study.usable
    (primary,) = limits = read_rings([radius], access.cost_unit, "--radius")
    (secondary,) = read_rings(
        [radius if backup_radius is None else backup_radius], access.cost_unit, "--backup-radius"
    )
    if secondary != primary:
        limits.append(Limit(secondary.value, f"Backup, {secondary.label}"))
    in_model = access.reachable & (access.weight > 0)
    problem = tour.TourProblem(
        cost=study.legs[np.ix_(usable, usable)],
        access=access.cost[np.ix_(usable, in_model)],
        weight=access.weight[in_model],
        depot=int(usable[: study.depot].sum()),
        must_visit=study.must_visit[usable],
        radius=primary.value,
        backup_radius=secondary.value,
        setup_cost=access.sites.numbers(setup_cost or 0, "--setup-cost", if_existing=0)[usable],
        unit_cost=access.sites.numbers(unit_cost or 0, "--unit-cost")[usable],
        needed_weight=_needed_weight(access, primary, wanted),
        objectives=tuple(name for name in tour.OBJECTIVES if name in names),
    )
    report = TourReport(study, problem, in_model, Siting(access, "stop", limits=limits), primary, seconds)
    return _solve(report, names, method)


def _needed_weight(access: Study, radius: Limit, share: float | None) -> float | None:
    """The weight to cover, or None for every reachable point, unless no choice of stops can."""
    weight, nearest = access.weight, access.cost.min(axis=0)
    counts = access.reachable & (weight > 0)
    beyond = np.flatnonzero(counts & (nearest > radius.value))
    beyond = beyond[np.argsort(-nearest[beyond], kind="stable")]
    possible = float(weight[nearest <= radius.value].sum())
    needed = None if share in (None, 1) else float(share or 1) * float(weight.sum())
    most = f"{math.floor(possible / weight.sum() * 1e4) / 1e4:g}"
    fault = (
        f"No stop is within {radius.label} of {counted(len(beyond), 'point')} of {access.demand.name} "
        f"(ids {few(access.demand.ids[beyond])})"
    )
    if needed is None:
        if len(beyond):
            raise InfeasibleError(
                f"{fault}. The least radius that works is {_rounded_up(nearest[beyond[0]], access)}. "
                f"Raise --radius, add sites{f', or give --share {most} or less' if float(most) else ''}."
            )
        return None
    if needed > possible + slack(possible):
        enough = beyond[::-1][possible + np.cumsum(weight[beyond[::-1]]) >= needed - slack(needed)]
        remedy = f", or raise --radius to {_rounded_up(nearest[enough[0]], access)}" if len(enough) else ""
        cause = fault if len(beyond) else "Some demand cannot be reached"
        raise InfeasibleError(f"{cause}, so --share {share:g} is too much. Give {most} or less{remedy}.")
    if len(beyond):
        access.notes.append(
            f"{fault}, {percent(weight[beyond].sum() / weight.sum())} of the demand. The least radius that would "
            f"reach them all is {_rounded_up(nearest[beyond[0]], access)}."
        )
    return needed


def _rounded_up(cost: float, access: Study) -> str:
    """A radius as it can be typed."""
    value = math.ceil(cost) if access.travel.is_computed and access.cost_unit else cost
    return f"{value:.15g}{access.cost_unit or ''}"


def _objectives(study: TourStudy, problem: tour.TourProblem) -> dict[str, Objective]:
    access = study.access
    allocation = Objective("allocation_cost", "min", access.cost_unit, "Allocation cost")
    if access.cost_unit and problem.needed_weight is None:
        noun = cost_noun(access.cost_name, access.cost_unit)
        allocation = replace(allocation, label=f"Mean {noun} per point", divisor=len(problem.weight))
    offered = (
        Objective("tour_cost", "min", study.cost_unit, f"Tour {cost_noun(study.cost_name, study.cost_unit)}"),
        Objective("backup", "max", None, "With a backup stop", float(access.weight.sum()), is_share=True),
        allocation,
        Objective("building_cost", "min", None, "Building cost"),
    )
    return {objective.name: objective for objective in offered}


def _steps(stepped: Sequence[Objective], access: Study, options: Mapping[str, Any]) -> list[float]:
    """`--resolution` applies to each of these objectives that is in its unit."""
    if "resolution" not in options:
        return [access.step(objective.unit) for objective in stepped]
    unit = parse_quantity(options["resolution"], "--resolution").unit
    fitting = [objective for objective in stepped if objective.unit == unit] or stepped
    return [access.step(objective.unit) if objective in fitting else 0.0 for objective in stepped]


def _solve(report: TourReport, names: list[str], method: str) -> Result:
    study, problem = report.study, report.problem
    options, notes = study.access.options, study.access.notes
    offered = _objectives(study, problem)
    objectives = [offered[name] for name in names]
    steps = _steps([offered[name] for name in problem.objectives[1:]], study.access, options)
    compromise = check_choice(objectives, options)
    compromise = compromise and compromise.reordered([names.index(name) for name in problem.objectives])
    solve = partial(tour.solve, problem, exact=method == "exact", steps=steps)
    with solving(options, notes) as effort:
        front = search_front(solve, compromise, effort, options)
    if effort.solver != "highs" and "tour_cost" in names:
        notes.append("--solver had no effect, because a tour's branch and cut always runs on HiGHS.")

    order = [problem.objectives.index(name) for name in names]
    points = [replace(point, values=tuple(point.values[index] for index in order)) for point in front.points]
    if order[0]:  # The solver's gaps are those of the objective that it minimised.
        points = [point if point.proved else replace(point, gap=None) for point in points]
    setting = report.siting.setting("Covering tour")
    result = conclude(
        "covering-tour",
        Front(sorted(points, key=lambda point: point.values), front.complete),
        objectives,
        lambda point: report.solution(point, names),
        replace(setting, details={**setting.details, "tour_unit": study.cost_unit}),
        options,
        step=max(steps, default=None),
        infeasible="No tour makes the stops that are needed, each once. Add the missing legs to the matrix.",
    )
    rows = {site: row for row, site in enumerate(study.access.sites.places.ids)}
    about_turns, forbidden = report.router.turns_at_stops(
        np.array([rows[site] for site in result.chosen.site_ids])
    )
    if not about_turns and not forbidden:
        return result
    turns = f"The vehicle may leave a stop either way. The tour shown turns round at {counted(about_turns, 'stop')}"
    turns += f", and leaves {forbidden:,} by a turn that through traffic may not make." if forbidden else "."
    return replace(result, warnings=(*result.warnings, turns))
