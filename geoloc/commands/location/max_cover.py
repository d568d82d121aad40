"""The `max-cover` command."""

from dataclasses import replace
from functools import partial
from typing import Annotated

from geoloc.commands.location.covering import (
    cover_problem,
    coverage_objective,
    describe_cover,
    radius_objective,
    siting_for,
)
from geoloc.commands.location.scenarios import (
    claimed_values,
    curve_axis,
    rules_of,
)
from geoloc.errors import InputError, counted
from geoloc.options.command import command
from geoloc.options.declaration import Amounts, Common
from geoloc.options.effort import ClusterOptions
from geoloc.options.site_rules import CountRangeOptions, LocationOptions, needs_candidates
from geoloc.options.trade_off import PickOptions
from geoloc.outputs.result import Result
from geoloc.outputs.solutions import Solution
from geoloc.reports.fronts import conclude
from geoloc.reports.measures import read_rings
from geoloc.solvers import cover
from geoloc.solvers.pareto import Point
from geoloc.solvers.sites import UNSERVED, Plan
from geoloc.solving.clock import solving
from geoloc.solving.sweeps import sweep, sweep_rules
from geoloc.study.site_counts import read_scenarios
from geoloc.study.site_limits import (
    check_budget,
    read_load,
    read_rules,
)
from geoloc.study.study import Study, open_study
from geoloc.units import describe


class MaxCoverOptions(CountRangeOptions, LocationOptions, PickOptions, ClusterOptions):
    radius: Annotated[
        Amounts,
        "A point within this of a site is covered, such as 4min. A list such as 4min,6min gives a curve.",
        Common("Covered within (such as 4min)", "4min"),
    ]


@command(MaxCoverOptions)
def max_cover(options: MaxCoverOptions) -> Result:
    """Place sites to bring the most demand within a radius.

    With a --budget, the number of sites may be left out.
    """
    study = open_study(
        options, threshold=(options.radius, "--radius"), invent_sites=needs_candidates(options)
    )
    radii = {limit.value: limit for limit in read_rings(options.radius, study.cost_unit, "--radius")}
    rules, load = read_rules(study, options), read_load(study, options)
    scenarios = read_scenarios(study, rules, options, may_leave_count=rules.budget is not None)
    check_budget(study, scenarios.first)
    if len(radii) > 1 and scenarios.is_curve:
        raise InputError(
            "Both --radius and the number of sites or moves have several values. Vary one at a time."
        )
    problem, coverage = cover_problem(study, scenarios.first, load), coverage_objective(study)
    sitings = {value: siting_for(study, rules, load, [limit]) for value, limit in radii.items()}
    with solving(options, study.notes) as effort:
        if len(radii) > 1:
            axis, solve = [radius_objective(study)], partial(cover.max_cover, problem)
            front = sweep(solve, list(radii), effort, options.scheduler, study.notes, "--radius")
        else:
            axis, solve = curve_axis(scenarios), partial(cover.max_cover, radius=min(radii))
            front = sweep_rules(solve, problem, scenarios, effort, options.scheduler, study.notes)

    def solution(point: Point[Plan]) -> Solution:
        radius = point.values[0] if len(radii) > 1 else min(radii)
        asked, reach = replace(problem, rules=rules_of(point, scenarios)), cover.Reach(radius, radius)
        cover.check(asked, point.plan, reach, claimed_values(point, [coverage]))
        if point is front.points[-1]:
            _note_full_sites(study, asked, point.plan, reach)
        return describe_cover(sitings[radius], asked, point.plan, reach)

    setting = sitings[min(radii)].setting("Max cover")
    return conclude("max-cover", front, [*axis, coverage], solution, setting, pick=options.pick)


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
