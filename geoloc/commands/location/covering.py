"""What the covering commands share."""

import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from geoloc.arrays import Floats
from geoloc.commands.location.large_studies import chances_within, large_problem, solvers_for
from geoloc.commands.location.scenarios import (
    named_limits,
    setup_figures,
)
from geoloc.errors import InputError, counted
from geoloc.options.declaration import Amounts
from geoloc.outputs.solutions import Objective, Solution
from geoloc.reports.measures import Limit, read_rings
from geoloc.reports.siting import Lead, Siting
from geoloc.solvers import cover
from geoloc.solvers.effort import Effort
from geoloc.solvers.pareto import Front
from geoloc.solvers.sites import Plan, SiteRules
from geoloc.study.study import Study

if TYPE_CHECKING:
    from geoloc.solvers import large

CoverProblem: TypeAlias = "cover.Problem | large.Problem"

_EXPLAINING_SECONDS = 5


def cover_problem(study: Study, rules: SiteRules, load: Floats) -> CoverProblem:
    if study.is_large:
        return large_problem(study, rules)
    points = study.reachable
    return cover.Problem(study.cost[:, points], study.weight[points], rules, load[points])


def problems_by_radius(
    study: Study, problem: CoverProblem, radii: Iterable[float]
) -> dict[float, CoverProblem]:
    """The problem for each radius: with a calibration's spread, it has the chances of being within that."""
    if not study.has_spread:
        return dict.fromkeys(radii, problem)
    if not isinstance(problem, cover.Problem):
        return {radius: replace(problem, chance=chances_within(study, radius)) for radius in radii}
    return {
        radius: replace(problem, chance=study.chance_within(radius)[:, study.reachable]) for radius in radii
    }


def solve_at_radius(
    solve: Callable[[CoverProblem, float, Effort], Front[Plan]],
    problems: Mapping[float, CoverProblem],
    radius: float,
    effort: Effort,
) -> Front[Plan]:
    return solve(problems[radius], radius, effort)


def is_infeasible(front: Front[Plan]) -> bool:
    return front.complete and not front.points


def explaining(effort: Effort) -> Effort:
    """A short effort for finding out why there is no plan."""
    return replace(effort.within(_EXPLAINING_SECONDS), model_path=None)


def why_unservable(study: Study, problem: CoverProblem, effort: Effort) -> str:
    """Why no plan within the rules serves every point."""
    rules = problem.rules
    unlimited = replace(problem, rules=SiteRules(rules.kept, 0, len(rules.kept)))
    (fewest,) = (
        solvers_for(study, cover).set_cover(unlimited, sys.float_info.max / 2, explaining(effort)).points
    )
    if (limits := " and ".join(named_limits(rules))) and fewest.values[0] <= rules.most:
        sites = counted(rules.most, "site") if rules.fewest == rules.most else "sites"
        return f"No choice of {sites} serves every point within {limits}. Allow more, or change the number of sites."
    return (
        f"No choice of {counted(rules.most, 'site')} reaches every point, because some pairs have no route. "
        f"It can be done with {fewest.values[0]:,.0f}: give that as -p, or use max-cover, which may leave points out."
    )


def read_radius(given: Amounts, study: Study, option: str) -> Limit:
    radius, *more = read_rings(given, study.cost_unit, option)
    if more:
        raise InputError(f'{option} is "{given}", but it takes one value here.')
    return radius


def coverage_objective(study: Study, *, is_expected: bool = False) -> Objective:
    label = "Expected coverage" if is_expected else "Coverage"
    return Objective("coverage", "max", None, label, divisor=float(study.weight.sum()), is_share=True)


def radius_objective(study: Study) -> Objective:
    return Objective("radius", "min", study.cost_unit, "Radius")


def siting_for(
    study: Study, rules: SiteRules, load: Floats, radii: Sequence[Limit] = (), *, lead: Lead = "share"
) -> Siting:
    return Siting(study, limits=radii, load=None if rules.capacity is None else load, lead=lead)


def describe_cover(
    siting: Siting,
    problem: CoverProblem,
    plan: Plan,
    reach: cover.Reach | None,
    *,
    details: Mapping[str, Any] | None = None,
) -> Solution:
    """Describe a plan that has been checked. Without a reach, every point is served."""
    study = siting.study
    cost = study.cost_table.take(study.sites_of_all(plan.assignment))
    counts = np.isfinite(cost) & (study.weight > 0)
    columns: dict[str, Any] = {}
    if reach is not None:
        columns["level"] = np.zeros(len(study.weight))
        columns["level"][study.reachable] = solvers_for(study, cover).levels(problem, plan, reach)
    columns["worst"] = counts & (cost == cost.max(where=counts, initial=0))
    return siting.solution(
        plan.open_sites,
        plan.assignment,
        uncovered=None if reach is None else cost > reach.edge,
        columns=columns,
        site_columns={"units": plan.units} if isinstance(plan, cover.UnitPlan) else None,
        figures=setup_figures(problem.rules, plan),
        details=details,
    )
