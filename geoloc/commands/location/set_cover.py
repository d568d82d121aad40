"""The `set-cover` command."""

import math
from functools import partial

import numpy as np

from geoloc import limits
from geoloc.arrays import Floats
from geoloc.commands.location.covering import (
    CoverProblem,
    cover_problem,
    describe_cover,
    explaining,
    is_infeasible,
    problems_by_radius,
    radius_objective,
    siting_for,
    solve_at_radius,
)
from geoloc.commands.location.large_studies import solvers_for
from geoloc.commands.location.scenarios import (
    SITE_COUNT,
    claimed_values,
    named_limits,
)
from geoloc.errors import InfeasibleError, check_rules, counted, few
from geoloc.options.command import command
from geoloc.options.location.set_cover import SetCoverOptions
from geoloc.outputs.result import Result
from geoloc.outputs.solutions import Solution
from geoloc.reports.fronts import conclude
from geoloc.reports.measures import Limit, percent, read_rings
from geoloc.solvers import cover
from geoloc.solvers.cover.problem import least_coverage
from geoloc.solvers.effort import Effort
from geoloc.solvers.pareto import Point
from geoloc.solvers.sites import Plan, SiteRules
from geoloc.solving.clock import solving
from geoloc.solving.sweeps import sweep
from geoloc.study.site_limits import (
    check_capacity,
    read_load,
    read_rules,
)
from geoloc.study.study import Study, open_study
from geoloc.tolerance import slack, within
from geoloc.units import describe, parse_share


@command(SetCoverOptions)
def set_cover(options: SetCoverOptions) -> Result:
    wanted = parse_share(options.share)
    study = open_study(options, threshold=(options.radius, "--radius"), large_from=limits.LARGE_STUDY_VALUES)
    radii = {limit.value: limit for limit in read_rings(options.radius, study.cost_unit, "--radius")}
    rules, load = read_rules(study, options), read_load(study, options)
    problem, amount = (
        cover_problem(study, rules, load),
        wanted * study.weight.sum() if wanted < 1 else math.inf,
    )
    problems = problems_by_radius(study, problem, radii) if wanted < 1 else dict.fromkeys(radii, problem)
    widest, solvers = problems[max(radii)], solvers_for(study, cover)
    if widest.chance is None:
        _check_radius(study, radii[max(radii)], wanted)
    else:
        _check_expected_share(study, widest, radii[max(radii)], wanted)
    if study.has_spread and wanted == 1:
        study.notes.append(
            "No plan is sure to reach everyone in time, so this one brings every point's typical time within the "
            "radius. For an expected share, give --share, such as 90%."
        )
    _check_room(study, rules, load, max(radii), wanted)
    sitings = {value: siting_for(study, rules, load, [limit]) for value, limit in radii.items()}
    with solving(options, study.notes) as effort:
        solve = partial(solve_at_radius, partial(solvers.set_cover, amount=amount), problems)
        front = sweep(solve, list(radii), effort, options.scheduler, study.notes, "--radius")
        reason = _why_not(study, widest, max(radii), amount, effort) if is_infeasible(front) else ""

    def solution(point: Point[Plan]) -> Solution:
        radius = point.values[0] if len(radii) > 1 else min(radii)
        reach = cover.Reach(radius, radius)
        coverage = solvers.check(problems[radius], point.plan, reach, claimed_values(point, [SITE_COUNT]))[
            "coverage"
        ]
        check_rules(
            {"the share to cover": within(least_coverage(min(amount, problem.weight.sum())), coverage)}
        )
        return describe_cover(
            sitings[radius], problems[radius], point.plan, reach, details={"coverage": coverage}
        )

    objectives = [radius_objective(study), SITE_COUNT] if len(radii) > 1 else [SITE_COUNT]
    setting = sitings[min(radii)].setting("Set cover")
    return conclude("set-cover", front, objectives, solution, setting, pick=options.pick, infeasible=reason)


def _check_radius(study: Study, radius: Limit, share: float) -> None:
    """Refuse a radius that is too small with every site open, and name the least that is not."""
    (nearest,), weight = study.cost_table.nearest(np.arange(len(study.sites.places)), 1).cost, study.weight
    order = np.argsort(nearest)
    order = order[study.reachable[order] & (weight[order] > 0)]
    enough = (
        np.searchsorted(weight[order].cumsum(), least_coverage(share * weight.sum())) if share < 1 else -1
    )
    if enough == len(order):
        raise InfeasibleError(
            f"--share is {100 * share:g}%, but only {percent(weight[order].sum() / weight.sum())} of the demand can be "
            "reached from any site. Lower it, add sites, or mend the roads."
        )
    if within(least := float(nearest[order[enough]]), radius.value):
        return
    in_range = within(nearest, radius.value)
    beyond = order[~in_range[order]][::-1]
    # Rounded up, so that typing it in works.
    least -= float(slack(least)) / 2
    scale = 10.0 ** (5 - math.floor(math.log10(least)))
    rounded = (
        math.ceil(least) if study.travel.is_computed and study.cost_unit else math.ceil(least * scale) / scale
    )
    raise InfeasibleError(
        f"No site is within {radius.label} of {counted(len(beyond), 'point')} of {study.demand.name} (ids "
        f"{few(study.demand.ids[beyond])}), so at most {percent(weight[in_range].sum() / weight.sum())} "
        f"can be covered. The least radius that works is {rounded:.12g}{study.cost_unit or ''}; or lower --share, "
        "or add sites."
    )


def _check_expected_share(study: Study, problem: CoverProblem, radius: Limit, share: float) -> None:
    """Refuse a share that is out of reach with every site open."""
    best = problem.chances.max(axis=0) if isinstance(problem, cover.Problem) else problem.best_chances()
    most = float(problem.weight @ best / study.weight.sum())
    if most < least_coverage(share):
        raise InfeasibleError(
            f"--share is {100 * share:g}%, but with all {len(study.sites.places):,} sites open, only "
            f"{math.floor(1000 * most) / 10:g}% of the demand is expected to be reached within {radius.label}. "
            "Lower --share, raise --radius, or give more candidates."
        )


def _check_room(study: Study, rules: SiteRules, load: Floats, radius: float, share: float) -> None:
    if share == 1 and rules.capacity is not None:
        pairs = within(study.cost, radius) & (study.weight > 0)
        check_capacity(study, rules, load, pairs)


def _why_not(study: Study, problem: CoverProblem, radius: float, amount: float, effort: Effort) -> str:
    """The shortfall, when it is the budget or the capacities that stand in the way."""
    needed, effort = min(amount, float(problem.weight.sum())), explaining(effort)
    if problem.rules.capacity is None and problem.chance is None and problem.rules.budget is not None:
        least = solvers_for(study, cover).least_budget(problem, radius, effort.share(0.6), amount=amount)
        if least is not None:
            return (
                f"Covering the demand asked for costs at least {describe(least, None)}, so the budget is "
                f"{describe(least - problem.rules.budget, None)} short. Raise --budget or --radius, or lower --share."
            )
    limits = " and ".join(named_limits(problem.rules))
    reason = f"No plan within {limits} covers the {describe(needed, None)} of demand asked for"
    front = solvers_for(study, cover).max_cover(problem, radius, effort)
    if front.points:
        most, verb = -front.points[0].values[0], "covers" if front.complete else "found covers"
        reason += f": the best {verb} {describe(most, None)}, which is {describe(needed - most, None)} short"
    return f"{reason}. Raise {limits} or --radius, or lower --share."
