"""The part of `covering-tour` for several vehicles or days: the limits, what they rule out, and the search."""

import math
from collections.abc import Sequence
from dataclasses import fields, replace
from functools import partial
from typing import Any

import numpy as np

from geoloc.arrays import Bools, Floats
from geoloc.errors import InfeasibleError, InputError, NoAnswerError, counted, few
from geoloc.options.routing.covering_tour import CoveringTourOptions
from geoloc.reports.tour import TourReport
from geoloc.reports.tour_rounds import RoundsReport
from geoloc.solvers import tour
from geoloc.solvers.effort import Effort
from geoloc.solvers.pareto import Compromise, Front
from geoloc.solving.sweeps import search_front
from geoloc.tolerance import within
from geoloc.units import parse_amount

_EVENING_SHARE = 0.15  # Of the time limit.
_UNEVEN = 1.5  # The longest round over the shortest.


def with_rounds(single: TourReport, options: CoveringTourOptions) -> RoundsReport:
    """The same question with the limits on rounds. Raises if they plainly leave no plan."""
    study, problem, access = single.study, single.problem, single.study.access
    unit, count = study.limited_unit, options.round_count()
    round_cost = options.cost_per_round(study.legs.unit)
    cost = problem.cost.copy()
    others = np.arange(problem.stop_count) != problem.depot
    cost[problem.depot, others] += round_cost / 2
    cost[others, problem.depot] += round_cost / 2
    load = access.weight if options.load is None else access.demand.numbers(options.load, "--load")
    if (ignored := (load > 0) & (access.weight == 0)).any():
        access.notes.append(
            f"{access.demand.name}: the load of {counted(int(ignored.sum()), 'point')} of weight 0 is not counted "
            f"(ids {few(access.demand.ids[ignored])}), as such a point needs no stop."
        )
    stop_time = 0.0
    if options.stop_time is not None and (unit == "s" or (unit is None and options.max_round is not None)):
        stop_time = (
            (single.stop_time or 0.0) if unit else parse_amount(options.stop_time, None, "--stop-time")
        )
    limited = tour.RoundsProblem(
        **_values_of(replace(problem, cost=cost)),
        duration=study.legs.amounts[study.limited_name][np.ix_(study.usable, study.usable)],
        load=load[single.in_model],
        stop_time=stop_time,
        max_duration=_longest_round(single, options),
        max_stops=options.max_stops or math.inf,
        vehicle_capacity=options.most_load,
        least_rounds=count if isinstance(count, int) and count > 1 else 0,
        most_rounds=count if isinstance(count, int) else math.inf,
    )
    _check_count(limited)
    _check_loads(single, limited)
    _check_durations(single, limited)
    is_too_far = ~within(np.add(*limited.depot_durations), limited.max_duration)
    limited = replace(limited, access=np.where(is_too_far[:, None], np.inf, limited.access))
    shared = _values_of(replace(single, problem=limited))
    has_load = options.load is not None or options.vehicle_capacity is not None
    return RoundsReport(**shared, load=load * single.in_model if has_load else None, round_cost=round_cost)


def _values_of(instance: Any) -> dict[str, Any]:
    """The fields of a dataclass, for a subclass that adds to them."""
    return {field.name: getattr(instance, field.name) for field in fields(instance)}


def _longest_round(report: TourReport, options: CoveringTourOptions) -> float:
    if options.max_round is None:
        return math.inf
    longest = parse_amount(options.max_round, report.study.limited_unit, "--max-round")
    if not longest:
        raise InputError("--max-round is 0. Give the longest that a round may be, such as 6h or 80km.")
    return longest


def _check_count(problem: tour.RoundsProblem) -> None:
    if problem.least_rounds >= problem.stop_count:
        raise InfeasibleError(
            f"--rounds is {problem.least_rounds}, but each round needs a stop of its own, and there "
            f"{'is' if problem.stop_count == 2 else 'are'} only {counted(problem.stop_count - 1, 'site')} beside the "
            "depot. Give fewer rounds, or add sites."
        )
    if problem.rounds_for_the_work > problem.most_rounds:
        raise InfeasibleError(
            f"--rounds is {problem.most_rounds:g}, but the limits need at least {problem.rounds_for_the_work:,} "
            "rounds. Loosen them, or give --rounds fewest."
        )


def _least_limit(problem: tour.RoundsProblem, needs: Floats) -> float:
    """The least limit at which enough demand can be served, if each point needs so much of it."""
    order = np.argsort(needs, kind="stable")
    if problem.needed_weight is None:
        return float(needs.max(initial=0))
    return float(needs[order][np.argmax(np.cumsum(problem.weight[order]) >= problem.least_weight)])


def _named_points(report: TourReport, chosen: Bools) -> str:
    demand = report.study.access.demand
    ids = demand.ids[report.in_model][chosen]
    return f"{counted(len(ids), 'point')} of {demand.name} (ids {few(ids)})"


def _check_loads(report: TourReport, problem: tour.RoundsProblem) -> None:
    loads = np.where(problem.covers[problem.depot], 0, problem.load)
    least = _least_limit(problem, np.where(problem.covers.any(axis=0), loads, np.inf))
    if not within(least, problem.vehicle_capacity):
        heavy = _named_points(report, ~within(loads, problem.vehicle_capacity))
        raise InfeasibleError(
            f"--vehicle-capacity is {problem.vehicle_capacity:.15g}, which is less than the load of {heavy}. "
            f"A point is not shared between vehicles, so give at least {least:.15g}."
        )


def _check_durations(report: TourReport, problem: tour.RoundsProblem) -> None:
    study, trips = report.study, np.add(*problem.depot_durations)
    serving = np.where(np.arange(problem.stop_count) == problem.depot, 0, trips + problem.stop_time)
    needs = np.where(problem.covers, serving[:, None], np.inf).min(axis=0)
    least = max(_least_limit(problem, needs), trips[problem.must_visit].max())
    if within(least, problem.max_duration):
        return
    far = study.access.sites.places.ids[study.usable][
        problem.must_visit & ~within(trips, problem.max_duration)
    ]
    unserved = _named_points(report, ~within(needs, problem.max_duration))
    cause = f"reach {few(far)}, which must be visited," if len(far) else f"serve {unserved}"
    typed = f"{math.ceil(least)}{study.limited_unit}" if study.limited_unit else f"{least:.15g}"
    raise InfeasibleError(f"--max-round is too short to {cause} and return. Give at least {typed}.")


def search_rounds(
    report: RoundsReport,
    options: CoveringTourOptions,
    effort: Effort,
    steps: Sequence[float],
    compromise: Compromise | None,
) -> tuple[Front[tour.Tour], RoundsReport]:
    """The front, and the report with the cost of the cheapest plan, if `--max-extra` bought evener rounds."""
    problem, notes, xy = report.problem, report.study.access.notes, report.study.stop_xy
    max_extra = options.extra_share(has_geometry=xy is not None)
    if len(problem.objectives) > 1:
        if max_extra and options.max_extra is not None:
            notes.append("--max-extra had no effect, because a front holds only the best plans.")
        max_extra = 0.0
    is_exact, is_fewest = options.method == "exact", options.round_count() == "fewest"
    solve = partial(tour.solve_rounds, problem, exact=is_exact, steps=steps, fewest=is_fewest)
    front = search_front(
        solve, compromise, effort.share(1 - _EVENING_SHARE) if max_extra else effort, options
    )
    if not front.points:
        raise _no_plan(options, is_proved=front.complete)
    if len(problem.objectives) > 1:
        return front, report
    point, cheapest = tour.evened(problem, front.points[0], effort, max_extra, xy)
    durations = report.durations(point.plan)
    if problem.least_rounds and durations.max() > _UNEVEN * durations.min():
        notes.append(
            "The rounds are uneven, because that costs least. To share the work, give a lower --max-round or "
            "--max-stops, or a higher --max-extra."
        )
    return Front([point], front.complete and point.proved), replace(report, cheapest_cost=cheapest)


def _no_plan(options: CoveringTourOptions, *, is_proved: bool) -> Exception:
    given = {
        "--max-round": options.max_round,
        "--max-stops": options.max_stops,
        "--vehicle-capacity": options.vehicle_capacity,
        "--rounds": None if options.round_count() == "fewest" else options.rounds,
    }
    limits = " and ".join(flag for flag, value in given.items() if value is not None) or "the legs that exist"
    remedy = "Loosen a limit, add sites" + (
        ", or give --rounds fewest" if given["--rounds"] else ", or raise --radius"
    )
    if is_proved:
        return InfeasibleError(f"No plan keeps to {limits} and makes each stop only once. {remedy}.")
    return NoAnswerError(
        f"No plan was found that keeps to {limits}, nor is it proved that none exists. {remedy}. "
        "A longer --time-limit may also help."
    )
