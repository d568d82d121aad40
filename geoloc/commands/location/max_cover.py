"""The `max-cover` command."""

import contextlib
from dataclasses import replace
from functools import partial
from typing import Annotated

from geoloc.commands.location.covering import (
    cover_problem,
    coverage_objective,
    describe_cover,
    problems_by_radius,
    radius_objective,
    siting_for,
    solve_at_radius,
)
from geoloc.commands.location.scenarios import (
    claimed_values,
    curve_axis,
    rules_of,
)
from geoloc.errors import InfeasibleError, InputError, counted
from geoloc.options.command import command
from geoloc.options.declaration import Amount, Amounts, Common
from geoloc.options.effort import ClusterOptions
from geoloc.options.site_rules import CountRangeOptions, LocationOptions, needs_candidates
from geoloc.options.trade_off import PickOptions
from geoloc.outputs.result import Result
from geoloc.outputs.solutions import Solution
from geoloc.reports.fronts import conclude
from geoloc.reports.measures import Limit, percent, read_rings
from geoloc.solvers import cover
from geoloc.solvers.pareto import Point
from geoloc.solvers.sites import UNSERVED, Plan
from geoloc.solving.clock import solving
from geoloc.solving.sweeps import sweep, sweep_rules
from geoloc.study.site_counts import Scenarios, read_scenarios
from geoloc.study.site_limits import (
    check_budget,
    read_load,
    read_rules,
)
from geoloc.study.study import Study, open_study
from geoloc.units import describe, parse_share

_MOST_UNITS = 1000


class MaxCoverOptions(CountRangeOptions, LocationOptions, PickOptions, ClusterOptions):
    radius: Annotated[
        Amounts,
        "A point within this of a site is covered, such as 4min. A list such as 4min,6min gives a curve.",
        Common("Covered within (such as 4min)", "4min"),
    ]
    unit_count: Annotated[
        int | None,
        "How many units to place in all, with --busy-share. Every open site gets one, and a site may get several.",
    ] = None
    busy_share: Annotated[Amount | None, "The share of the time that a unit is out, such as 0.4 or 40%."] = (
        None
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.unit_count is None) != (self.busy_share is None):
            raise InputError(
                "Give --unit-count and --busy-share together: how many units, and how busy each is."
            )
        if self.units is not None and self.capacity is not None:
            raise InputError("--busy-share takes the place of --capacity. Leave out one of them.")

    @property
    def units(self) -> cover.Units | None:
        if self.unit_count is None or self.busy_share is None:
            return None
        if not 1 <= self.unit_count <= _MOST_UNITS:
            raise InputError(f"--unit-count is {self.unit_count:,}. Give from 1 to {_MOST_UNITS:,} units.")
        with contextlib.suppress(InputError):
            if (busy_share := parse_share(self.busy_share)) < 1:
                return cover.Units(int(self.unit_count), busy_share)
        raise InputError(
            f'--busy-share is "{self.busy_share}". Give a share above 0 and below 1, such as 0.4 or 40%.'
        )


@command(MaxCoverOptions)
def max_cover(options: MaxCoverOptions) -> Result:
    """Place sites to bring the most demand within a radius.

    With a calibration that has a spread, or with busy units, it maximises the demand that is expected to be
    reached in time. With a --budget or a --unit-count, the number of sites may be left out.
    """
    study = open_study(
        options, threshold=(options.radius, "--radius"), invent_sites=needs_candidates(options)
    )
    radii = {limit.value: limit for limit in read_rings(options.radius, study.cost_unit, "--radius")}
    rules, load = read_rules(study, options), read_load(study, options)
    units = options.units
    scenarios = read_scenarios(
        study, rules, options, may_leave_count=rules.budget is not None or units is not None
    )
    if units is not None:
        _check_unit_count(units, scenarios)
    check_budget(study, scenarios.first)
    if len(radii) > 1 and scenarios.is_curve:
        raise InputError(
            "Both --radius and the number of sites or moves have several values. Vary one at a time."
        )
    problems = problems_by_radius(
        study, replace(cover_problem(study, scenarios.first, load), units=units), radii
    )
    coverage = coverage_objective(study, is_expected=study.has_spread or units is not None)
    sitings = {value: siting_for(study, rules, load, [limit]) for value, limit in radii.items()}
    with solving(options, study.notes) as effort:
        if len(radii) > 1:
            axis, solve = [radius_objective(study)], partial(solve_at_radius, cover.max_cover, problems)
            front = sweep(solve, list(radii), effort, options.scheduler, study.notes, "--radius")
        else:
            axis, solve = curve_axis(scenarios), partial(cover.max_cover, radius=min(radii))
            front = sweep_rules(
                solve, problems[min(radii)], scenarios, effort, options.scheduler, study.notes
            )

    def solution(point: Point[Plan]) -> Solution:
        radius = point.values[0] if len(radii) > 1 else min(radii)
        asked, reach = (
            replace(problems[radius], rules=rules_of(point, scenarios)),
            cover.Reach(radius, radius),
        )
        covered = cover.check(asked, point.plan, reach, claimed_values(point, [coverage]))["coverage"]
        if point is front.points[-1]:
            _note_full_sites(study, asked, point.plan, reach)
        headline = None if units is None else _headline(study, units, point.plan, covered, radii[radius])
        return describe_cover(sitings[radius], asked, point.plan, reach, headline=headline)

    setting = sitings[min(radii)].setting("Max cover")
    return conclude("max-cover", front, [*axis, coverage], solution, setting, pick=options.pick)


def _check_unit_count(units: cover.Units, scenarios: Scenarios) -> None:
    if (sites := scenarios.first.fewest) > units.count:
        raise InfeasibleError(
            f"--unit-count is {units.count}, but each of the {sites:,} open sites needs a unit: "
            f"{sites - units.count:,} short. Give {sites} or more, or open fewer sites."
        )


def _headline(study: Study, units: cover.Units, plan: Plan, covered: float, radius: Limit) -> str:
    return (
        f"{counted(units.count, 'unit')} at {counted(len(plan.open_sites), 'site')}, busy {percent(units.busy_share)} "
        f"of the time, {'is' if units.count == 1 else 'are'} expected to reach "
        f"{percent(covered / study.weight.sum())} of {study.demand_noun} within {radius.label}"
    )


def _note_full_sites(study: Study, problem: cover.Problem, plan: Plan, reach: cover.Reach) -> None:
    """Say so if it is the capacities, and not the radius, that leave demand uncovered."""
    in_range = (reach.level(problem.cost[plan.open_sites]) > 0).any(axis=0) & problem.counted
    if not (left_out := in_range & (plan.assignment == UNSERVED)).any():
        return
    count, capacity = len(plan.open_sites), problem.rules.capacities[plan.open_sites].sum()
    load = problem.loads[in_range].sum()
    if study.sites.existing[plan.open_sites].all():
        sites = f"No new site opens, and the {counted(count, 'existing site')}"
    else:
        sites = f"The {counted(count, 'open site')}"
    study.notes.append(
        f"{sites} can hold {describe(capacity, None)}, for a load of {describe(load, None)} within the radius. "
        f"The capacities leave {counted(int(left_out.sum()), 'point')} in range uncovered. "
        "Open more sites, or raise the capacities."
    )
