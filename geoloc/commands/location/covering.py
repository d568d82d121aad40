"""What the covering commands share."""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from geoloc.errors import InputError, counted
from geoloc.options.declaration import Amounts
from geoloc.options.site_rules import CountRangeOptions
from geoloc.outputs.solutions import Figure, Objective, Solution
from geoloc.reports.measures import Limit, read_rings
from geoloc.reports.siting import Lead, Siting
from geoloc.solvers import cover
from geoloc.solvers.cover.problem import point_costs
from geoloc.solvers.effort import Effort
from geoloc.solvers.pareto import Front
from geoloc.study.site_limits import SiteLimits, check_budget, site_counts
from geoloc.study.study import Study
from geoloc.units import describe

SITE_COUNT = Objective("site_count", "min", None, "Sites")
_EXPLAINING_SECONDS = 5


def cover_problem(study: Study, limits: SiteLimits, count: int | None = None) -> cover.Problem:
    return cover.Problem(
        cost=study.cost[:, study.reachable],
        weight=study.weight[study.reachable],
        fixed=study.sites.existing,
        site_count=count,
        setup_cost=limits.setup_cost,
        budget=limits.budget,
        capacity=limits.capacity,
        load=limits.load[study.reachable],
    )


def counts_or_budget(study: Study, limits: SiteLimits, options: CountRangeOptions) -> list[int]:
    """The numbers of sites asked for. There are none when the budget alone decides."""
    by_budget = options.p is None and options.add is None and limits.budget is not None
    counts = [] if by_budget else site_counts(study, options)
    check_budget(study, limits, min(counts, default=1))
    return counts


def is_infeasible(front: Front[cover.Plan]) -> bool:
    return front.complete and not front.points


def explaining(effort: Effort) -> Effort:
    """A short effort for finding out why there is no plan."""
    return replace(effort.within(_EXPLAINING_SECONDS), model_path=None)


def named_limits(problem: cover.Problem) -> str:
    given = (("budget", problem.budget), ("capacities", problem.capacity))
    return " and ".join(name for name, limit in given if limit is not None)


def why_unservable(problem: cover.Problem, count: int | None, effort: Effort) -> str:
    """Why no plan of this many sites serves every point."""
    unlimited = replace(problem, budget=None, capacity=None)
    (fewest,) = cover.set_cover(unlimited, sys.float_info.max, explaining(effort)).points
    if (limits := named_limits(problem)) and (count is None or fewest.values[0] <= count):
        sites = "sites" if count is None else counted(count, "site")
        return (
            f"No choice of {sites} serves every point within the {limits}. Raise the {limits}, or change -p."
        )
    return (
        f"No choice of {counted(count or 0, 'site')} reaches every point, because some pairs have no route. "
        f"It can be done with {fewest.values[0]:,.0f}: give that as -p, or use max-cover, which may leave points out."
    )


def read_radius(given: Amounts, study: Study, option: str) -> Limit:
    radius, *more = read_rings(given, study.cost_unit, option)
    if more:
        raise InputError(f'{option} is "{given}", but it takes one value here.')
    return radius


def coverage_objective(study: Study) -> Objective:
    return Objective("coverage", "max", None, "Coverage", divisor=float(study.weight.sum()), is_share=True)


def radius_objective(study: Study) -> Objective:
    return Objective("radius", "min", study.cost_unit, "Radius")


def siting_for(
    study: Study, limits: SiteLimits, radii: Sequence[Limit] = (), *, lead: Lead = "share"
) -> Siting:
    return Siting(study, limits=radii, load=None if limits.capacity is None else limits.load, lead=lead)


def describe_cover(
    siting: Siting,
    problem: cover.Problem,
    plan: cover.Plan,
    reach: cover.Reach | None,
    *,
    details: Mapping[str, Any] | None = None,
) -> Solution:
    """Recheck a plan outside the solver, and describe it. Without a reach, every point is to be served."""
    study = siting.study
    cover.check(problem, plan, reach or cover.Reach(0, 0))
    cost = np.full(len(study.weight), np.inf)
    cost[study.reachable] = point_costs(problem, plan)
    counts = np.isfinite(cost) & (study.weight > 0)
    columns: dict[str, Any] = {} if reach is None else {"level": reach.level(cost)}
    columns["worst"] = counts & (cost == cost.max(where=counts, initial=0))
    spent = describe(float(problem.setups[plan.open_sites].sum()), None)
    figures = [] if problem.setup_cost is None else [Figure("Setup cost", spent)]
    uncovered = None if reach is None else cost > reach.partial
    return siting.solution(
        plan.open_sites,
        plan.assignment,
        uncovered=uncovered,
        columns=columns,
        figures=figures,
        details=details,
    )
