"""The `covering-tour` command."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from geoloc.commands.routing.tour_rounds import search_rounds, with_rounds
from geoloc.errors import InfeasibleError, InputError, counted, few
from geoloc.options.command import command
from geoloc.options.routing.covering_tour import CoveringTourOptions
from geoloc.outputs.result import Result
from geoloc.outputs.solutions import Objective, Solution
from geoloc.reports.fronts import choose_objectives, conclude
from geoloc.reports.measures import Limit, cost_noun, percent, read_rings
from geoloc.reports.siting import Siting
from geoloc.reports.tour import TourReport
from geoloc.reports.tour_rounds import RoundsReport
from geoloc.solvers import tour
from geoloc.solvers.pareto import Front
from geoloc.solving.clock import solving
from geoloc.solving.compromise import read_compromise
from geoloc.solving.sweeps import search_front
from geoloc.study.study import Study
from geoloc.study.tour import TourStudy, open_tour_study
from geoloc.tolerance import slack, within
from geoloc.units import parse_duration, parse_share


@command(CoveringTourOptions)
def covering_tour(options: CoveringTourOptions) -> Result:
    names = choose_objectives(options.objectives, tour.OBJECTIVES, tour.OBJECTIVES[:1])
    wanted = None if options.share is None else parse_share(options.share)
    if "building_cost" in names and options.setup_cost is None and options.unit_cost is None:
        raise InputError(
            "The building_cost objective needs --setup-cost or --unit-cost, a column of the sites."
        )
    seconds = None if options.stop_time is None else parse_duration(options.stop_time, "--stop-time")
    study = open_tour_study(options)
    access, usable = study.access, study.usable
    (primary,) = limits = read_rings([options.radius], access.cost_unit, "--radius")
    (secondary,) = read_rings(
        [options.radius if options.backup_radius is None else options.backup_radius],
        access.cost_unit,
        "--backup-radius",
    )
    if secondary != primary:
        limits.append(Limit(secondary.value, f"Backup, {secondary.label}"))
    in_model = access.reachable & (access.weight > 0)
    problem = tour.TourProblem(
        cost=study.legs.cost[np.ix_(usable, usable)],
        access=access.cost[np.ix_(usable, in_model)],
        weight=access.weight[in_model],
        depot=int(usable[: study.depot].sum()),
        must_visit=study.must_visit[usable],
        radius=primary.value,
        backup_radius=secondary.value,
        setup_cost=access.sites.numbers(options.setup_cost or 0, "--setup-cost", if_existing=0)[usable],
        unit_cost=access.sites.numbers(options.unit_cost or 0, "--unit-cost")[usable],
        needed_weight=_needed_weight(access, primary, wanted),
        objectives=tuple(name for name in tour.OBJECTIVES if name in names),
    )
    report = TourReport(study, problem, in_model, Siting(access, "stop", limits=limits), primary, seconds)
    if options.has_rounds():
        return _solve(with_rounds(report, options), names, options)
    for flag, value in (("--load", options.load), ("--max-extra", options.max_extra)):
        if value is not None:
            access.notes.append(f"{flag} had no effect, because no option asks for several rounds.")
    return _solve(report, names, options)


def _needed_weight(access: Study, radius: Limit, share: float | None) -> float | None:
    """The weight to cover, or None for every reachable point, unless no choice of stops can."""
    weight, nearest = access.weight, access.cost.min(axis=0)
    counts = access.reachable & (weight > 0)
    beyond = np.flatnonzero(counts & ~within(nearest, radius.value))
    beyond = beyond[np.argsort(-nearest[beyond], kind="stable")]
    possible = float(weight[within(nearest, radius.value)].sum())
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
        Objective(
            "tour_cost", "min", study.legs.unit, f"Tour {cost_noun(study.legs.cost_name, study.legs.unit)}"
        ),
        Objective("backup", "max", None, "With a backup stop", float(access.weight.sum()), is_share=True),
        allocation,
        Objective("building_cost", "min", None, "Building cost"),
    )
    return {objective.name: objective for objective in offered}


def _solve(report: TourReport, names: list[str], options: CoveringTourOptions) -> Result:
    study, problem = report.study, report.problem
    notes = study.access.notes
    offered = _objectives(study, problem)
    objectives = [offered[name] for name in names]
    units = [offered[name].unit for name in problem.objectives[1:]]
    steps = options.steps(units, is_computed=study.access.travel.is_computed)
    compromise = read_compromise(objectives, options, notes)
    in_solver_order = compromise and compromise.reordered([names.index(name) for name in problem.objectives])
    with solving(options, notes) as effort:
        if isinstance(report, RoundsReport):
            front, report = search_rounds(report, options, effort, steps, in_solver_order)
        else:
            solve = partial(tour.solve, problem, exact=options.method == "exact", steps=steps)
            front = search_front(solve, in_solver_order, effort, options)
    if effort.solver != "highs" and "tour_cost" in names and not options.has_rounds():
        notes.append("--solver had no effect, because a tour's branch and cut always runs on HiGHS.")

    order = [problem.objectives.index(name) for name in names]
    points = [replace(point, values=tuple(point.values[index] for index in order)) for point in front.points]
    if order[0]:  # The solver's gaps are those of the objective that it minimised.
        points = [point if point.proved else replace(point, gap=None) for point in points]
    setting, driving = report.siting.setting("Covering tour"), study.legs.travel
    driving.note_if_untimed(study.legs.cost_name, study.limited_name)
    if "s" in (study.legs.unit, study.limited_unit):
        timed = study.legs.cost_name if study.legs.unit == "s" else study.limited_name
        setting = replace(setting, clock=driving.clock(timed))
    result = conclude(
        "covering-tour",
        Front(sorted(points, key=lambda point: point.values), front.complete),
        objectives,
        lambda point: report.solution(point, names),
        replace(setting, details={**setting.details, "tour_unit": study.legs.unit}),
        pick=options.pick,
        compromise=compromise,
        step=max(steps, default=None),
        infeasible="No tour makes the stops that are needed, each once. Add the missing legs to the matrix.",
    )
    warnings = (*result.warnings, *_turn_warnings(study, result.chosen))
    return replace(result, warnings=warnings, display=report.display(result.chosen))


def _turn_warnings(study: TourStudy, shown: Solution) -> list[str]:
    rows = {site: row for row, site in enumerate(study.access.sites.places.ids)}
    depot, *stops = (rows[site] for site in shown.site_ids)
    sizes = [one["stop_count"] for one in shown.details.get("rounds", ())]
    rounds = np.split(np.array(stops, dtype=np.int64), np.cumsum(sizes[:-1], dtype=np.int64))
    u_turns, forbidden = np.sum([study.legs.turns_at_stops([depot, *one, depot]) for one in rounds], axis=0)
    if not u_turns and not forbidden:
        return []
    subject = "plan" if len(rounds) > 1 else "tour"
    stops_text = counted(int(u_turns), "stop")
    text = f"The vehicle may leave a stop either way. The {subject} shown turns round at {stops_text}"
    if forbidden:
        text += f", and leaves {forbidden:,} by a turn that through traffic may not make"
    return [f"{text}."]
