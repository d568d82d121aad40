"""The `location-routing` command."""

from dataclasses import replace
from functools import partial

import numpy as np

from geoloc.commands.location.scenarios import curve_axis, named_limits
from geoloc.errors import counted
from geoloc.options.command import command
from geoloc.options.routing.location_routing import LocationRoutingOptions
from geoloc.outputs.result import Result
from geoloc.outputs.solutions import Objective, Solution
from geoloc.reports.fronts import conclude
from geoloc.reports.location_routing import DepotReport, depot_display
from geoloc.reports.siting import Siting
from geoloc.solvers.location_routing import Answer, Problem, solve
from geoloc.solvers.pareto import Point
from geoloc.solving.clock import solving
from geoloc.solving.sweeps import sweep_rules
from geoloc.study.location_routing import DepotStudy, depot_problem, depot_rules, open_depot_study
from geoloc.study.site_counts import read_scenarios
from geoloc.study.site_limits import check_budget, check_capacity
from geoloc.study.timing import TRAVEL_ONLY


@command(LocationRoutingOptions)
def location_routing(options: LocationRoutingOptions) -> Result:
    study = open_depot_study(options)
    scenarios = read_scenarios(study, depot_rules(study, options), options, may_leave_count=True)
    check_budget(study, scenarios.first)
    check_capacity(study, scenarios.last, study.load)
    problem = depot_problem(study, scenarios.last, options)
    _note_odd_questions(study, problem, options)
    siting = Siting(study, "depot", load=study.load, has_usual_rings=False)
    solve_one = partial(
        solve,
        max_extra=options.extra_share(has_geometry=study.network is not None),
        fewest_rounds=options.round_count() == "fewest",
    )
    with solving(options, study.notes) as effort:
        front = sweep_rules(solve_one, problem, scenarios, effort, None, study.notes)

    reports = []

    def solution(point: Point[Answer]) -> Solution:
        rules = scenarios.rules[int(point.values[0])] if scenarios.is_curve else scenarios.first
        reports.append(DepotReport(study, replace(problem, rules=rules), siting, point.plan))
        return reports[-1].solution()

    least = int(np.argmin([point.values[-1] for point in front.points])) if front.points else None
    setting = siting.setting("Depots and rounds")
    if (time := next(filter(study.travel.is_time, study.legs.amounts), None)) is not None:
        setting = replace(setting, clock=study.travel.clock(time))
    result = conclude(
        "location-routing",
        front,
        [*curve_axis(scenarios), Objective("total_cost", "min", study.legs.unit, "Total cost")],
        solution,
        setting,
        pick=least if options.pick is None else options.pick,
        infeasible=_why_infeasible(problem, options),
    )
    warnings = (*result.warnings, *_turns_at_stops(study, reports[result.chosen_index]))
    caveat = result.caveat.removesuffix(TRAVEL_ONLY).strip() if study.stop_time.any() else result.caveat
    return replace(
        result, warnings=warnings, caveat=caveat, display=depot_display(result.chosen, study.legs.unit)
    )


def _note_odd_questions(study: DepotStudy, problem: Problem, options: LocationRoutingOptions) -> None:
    rules, notes = problem.rules, study.notes
    if study.legs.unit and rules.setups.any():
        units = "seconds" if study.legs.unit == "s" else "metres"
        notes.append(
            f"The setup costs are added to the driving as if they were {units}. "
            "If they are money, give --cost-per-km or --cost-per-hour."
        )
    if rules.fewest < rules.most and not rules.setups.any():
        notes.append(
            "Depots cost nothing here, so every one that shortens a round is open. Give --setup-cost or -p."
        )
    limits = options.vehicle_capacity, options.max_round, options.max_stops, options.rounds
    if all(limit is None for limit in limits):
        notes.append(
            "Nothing limits a round. Give --vehicle-capacity, --max-round or --max-stops if something should."
        )


def _why_infeasible(problem: Problem, options: LocationRoutingOptions) -> str:
    """Name the limits that are in force, since they fail only together."""
    given = {
        "the number of depots": problem.rules.most < problem.depot_count,
        "--vehicle-capacity": options.vehicle_capacity is not None,
        "--max-round": options.max_round is not None,
        "--max-stops": options.max_stops is not None,
        "--rounds": options.rounds is not None,
        "the legs that can be driven": np.isinf(problem.cost).any(),
    }
    limits = [*named_limits(problem.rules), *(name for name, is_set in given.items() if is_set)]
    return f"No plan serves every customer whole within {' and '.join(limits)}. Allow more."


def _turns_at_stops(study: DepotStudy, report: DepotReport) -> list[str]:
    u_turns, forbidden = np.sum(
        [study.legs.turns_at_stops(visits) for visits in report.visits], axis=0
    ).tolist()
    if not u_turns and not forbidden:
        return []
    note = f"A vehicle may leave a stop either way. The rounds shown turn round at {counted(u_turns, 'stop')}"
    return [
        note
        + (f", and leave {forbidden:,} by a turn that through traffic may not make." if forbidden else ".")
    ]
