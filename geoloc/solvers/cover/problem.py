"""The data behind partial cover, p-center, max cover and set cover, and what a plan scores on them."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geoloc.arrays import Bools, Floats, Ints
from geoloc.solvers.assignment.problem import UNSERVED, Plan, padded


@dataclass(frozen=True, eq=False)
class Problem:
    """Open some sites. Each point goes to its nearest, or with capacities whole to one that has room.

    A point counts if it has weight and some site can reach it.
    """

    cost: Floats  # [site, point]; inf where there is no way.
    weight: Floats
    fixed: Bools  # Sites that stay open. They count towards `site_count`.
    site_count: int | None = None  # None leaves the number to the budget, or to set cover.
    setup_cost: Floats | None = None
    budget: float | None = None
    capacity: Floats | None = None
    load: Floats | None = None  # The weight by default.

    @cached_property
    def counted(self) -> Bools:
        return (self.weight > 0) & np.isfinite(self.cost).any(axis=0)

    @property
    def setups(self) -> Floats:
        return np.zeros(len(self.fixed)) if self.setup_cost is None else self.setup_cost.astype(np.float64)

    @property
    def loads(self) -> Floats:
        return (self.weight if self.load is None else self.load).astype(np.float64)


@dataclass(frozen=True)
class Reach:
    """A point's level is 1 up to `full`, and falls linearly to 0 at `partial`. Beyond, it is uncovered."""

    full: float
    partial: float

    def level(self, cost: Floats) -> Floats:
        cost = np.asarray(cost, dtype=np.float64)
        if self.partial == self.full:
            return (cost <= self.full).astype(np.float64)
        return np.clip((self.partial - cost) / (self.partial - self.full), 0, 1)

    def beyond(self, cost: Floats) -> Floats:
        """The cost of each uncovered point, and 0 for the others."""
        cost = np.asarray(cost, dtype=np.float64)
        return np.where(cost > self.partial, cost, 0.0)


def least_coverage(amount: float) -> float:
    """The least coverage that passes for an amount, so that rounding keeps 90 within 0.9 x 100."""
    return amount * (1 - 1e-12)


def nearest_plan(problem: Problem, open_sites: Ints) -> Plan:
    """Send each point to its nearest open site, the first of equals."""
    if not len(open_sites):
        return Plan(open_sites, np.full(len(problem.weight), UNSERVED))
    cost = problem.cost[open_sites]
    return Plan(
        open_sites, np.where(np.isfinite(cost).any(axis=0), open_sites[cost.argmin(axis=0)], UNSERVED)
    )


def point_costs(problem: Problem, plan: Plan) -> Floats:
    """The cost from each point's site; inf if it has none."""
    cost = problem.cost[plan.assignment, np.arange(len(problem.weight))].astype(np.float64)
    return np.where(plan.assignment == UNSERVED, math.inf, cost)


def measure(problem: Problem, plan: Plan, reach: Reach) -> dict[str, float]:
    """The value of every objective."""
    cost, weight = point_costs(problem, plan)[problem.counted], problem.weight[problem.counted]
    return {
        "coverage": float(weight @ reach.level(cost)),
        "worst_uncovered": float(reach.beyond(cost).max(initial=0)),
        "total_uncovered": float(weight @ reach.beyond(cost)),
        "worst_cost": float(cost.max(initial=0)),
        "site_count": len(plan.open_sites),
    }


def check(problem: Problem, plan: Plan, reach: Reach) -> dict[str, float]:
    """Recheck every limit from the plan alone, and return the objectives. A breach is a solver's bug."""
    is_open = np.zeros(len(problem.fixed), dtype=bool)
    is_open[plan.open_sites] = True
    served = plan.assignment != UNSERVED
    loads = np.bincount(plan.assignment[served], problem.loads[served], len(is_open))
    rules = {
        "the number of sites": is_open.sum() == len(plan.open_sites)
        and problem.site_count in (None, len(plan.open_sites)),
        "the sites kept open": is_open[problem.fixed].all(),
        "serving from open sites": is_open[plan.assignment[served]].all(),
        "unusable pairs": np.isfinite(point_costs(problem, plan)[served]).all(),
        "capacity": problem.capacity is None or (loads <= padded(padded(problem.capacity))).all(),
        "the budget": problem.budget is None
        or problem.setups[is_open].sum() <= padded(padded(problem.budget)),
    }
    if broken := [rule for rule, holds in rules.items() if not holds]:
        raise AssertionError(f"The plan breaks the rule on {' and on '.join(broken)}.")
    return measure(problem, plan, reach)
