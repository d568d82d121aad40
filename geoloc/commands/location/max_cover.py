"""The `max-cover` command."""

from dataclasses import replace
from functools import partial

from geoloc import limits
from geoloc.commands.location.covering import (
    cover_problem,
    coverage_objective,
    describe_cover,
    problems_by_radius,
    radius_objective,
    siting_for,
    solve_at_radius,
)
from geoloc.commands.location.large_studies import solvers_for
from geoloc.commands.location.scenarios import (
    claimed_values,
    curve_axis,
    rules_of,
)
from geoloc.errors import InfeasibleError, InputError, counted
from geoloc.options.command import command
from geoloc.options.location.max_cover import MaxCoverOptions
from geoloc.options.site_rules import needs_candidates
from geoloc.outputs.result import Result
from geoloc.outputs.solutions import Figure, Solution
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
from geoloc.units import describe


@command(MaxCoverOptions)
def max_cover(options: MaxCoverOptions) -> Result:
    study = open_study(
        options,
        threshold=(options.radius, "--radius"),
        invent_sites=needs_candidates(options),
        large_from=limits.LARGE_STUDY_VALUES,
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
    problem, solvers = cover_problem(study, scenarios.first, load), solvers_for(study, cover)
    if isinstance(problem, cover.Problem):
        problem = replace(problem, units=units)
    problems = problems_by_radius(study, problem, radii)
    coverage = coverage_objective(study, is_expected=study.has_spread or units is not None)
    sitings = {value: siting_for(study, rules, load, [limit]) for value, limit in radii.items()}
    with solving(options, study.notes) as effort:
        if len(radii) > 1:
            axis, solve = [radius_objective(study)], partial(solve_at_radius, solvers.max_cover, problems)
            front = sweep(solve, list(radii), effort, options.scheduler, study.notes, "--radius")
        else:
            axis, solve = curve_axis(scenarios), partial(solvers.max_cover, radius=min(radii))
            front = sweep_rules(
                solve, problems[min(radii)], scenarios, effort, options.scheduler, study.notes
            )

    def solution(point: Point[Plan]) -> Solution:
        radius = point.values[0] if len(radii) > 1 else min(radii)
        asked, reach = (
            replace(problems[radius], rules=rules_of(point, scenarios)),
            cover.Reach(radius, radius),
        )
        covered = solvers.check(asked, point.plan, reach, claimed_values(point, [coverage]))["coverage"]
        if point is front.points[-1] and isinstance(asked, cover.Problem):
            _note_full_sites(study, asked, point.plan, reach)
        described = describe_cover(sitings[radius], asked, point.plan, reach)
        return described if units is None else _with_units(described, study, units, covered, radii[radius])

    setting = sitings[min(radii)].setting("Max cover")
    return conclude("max-cover", front, [*axis, coverage], solution, setting, pick=options.pick)


def _check_unit_count(units: cover.Units, scenarios: Scenarios) -> None:
    if (sites := scenarios.first.fewest) > units.count:
        raise InfeasibleError(
            f"--unit-count is {units.count}, but each of the {sites:,} open sites needs a unit: "
            f"{sites - units.count:,} short. Give {sites} or more, or open fewer sites."
        )


def _with_units(
    solution: Solution, study: Study, units: cover.Units, covered: float, radius: Limit
) -> Solution:
    """Lead with the share that counts busy units. The usual measures take every unit to be at home."""
    share = percent(covered / study.weight.sum())
    headline = (
        f"{counted(units.count, 'unit')} at {counted(len(solution.site_ids), 'site')}, "
        f"busy {percent(units.busy_share)} of the time, {'is' if units.count == 1 else 'are'} expected to reach "
        f"{share} of {study.demand_noun} within {radius.label}"
    )
    figures = []
    for figure in solution.figures:
        if figure.label in (f"Within {radius.label}", f"Expected within {radius.label}"):
            figures.append(Figure(f"Expected within {radius.label}", share))
            figures.append(replace(figure, label="The same if never busy"))
        else:
            figures.append(figure)
    return replace(solution, headline=headline, figures=tuple(figures))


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
