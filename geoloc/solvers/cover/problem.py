"""The data behind partial cover, p-center, max cover and set cover, and what a plan scores on them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geoloc.arrays import Bools, Floats, Ints
from geoloc.errors import check_rules
from geoloc.solvers.sites import UNSERVED, Plan, SiteRules
from geoloc.solvers.sites.plan import check_objectives, check_plan
from geoloc.tolerance import loosened


@dataclass(frozen=True)
class Units:
    """How many units stand at the open sites in all, and the share of the time that each is out."""

    count: int
    busy_share: float


@dataclass(frozen=True, eq=False)
class UnitPlan(Plan):
    units: Ints  # At each open site.


@dataclass(frozen=True, eq=False)
class Problem:
    """Open some sites. Each point goes to its nearest, or with capacities whole to one that has room.

    A point counts if it has weight and some site can reach it.
    """

    cost: Floats  # [site, point]; inf where there is no way.
    weight: Floats
    rules: SiteRules
    load: Floats | None = None  # The weight by default.
    chance: Floats | None = None  # [site, point], of being in time. It takes the place of a reach's levels.
    units: Units | None = None  # For max cover without capacities.

    @cached_property
    def counted(self) -> Bools:
        return (self.weight > 0) & np.isfinite(self.cost).any(axis=0)

    @cached_property
    def required(self) -> Bools:
        """The points that a model for everyone has to serve: those that count, and those that take up room."""
        if self.rules.capacity is None:
            return self.counted
        return self.counted | ((self.loads > 0) & np.isfinite(self.cost).any(axis=0))

    @property
    def chances(self) -> Floats:
        assert self.chance is not None
        return self.chance

    @property
    def loads(self) -> Floats:
        return (self.weight if self.load is None else self.load).astype(np.float64)


@dataclass(frozen=True)
class Reach:
    """A point's level is 1 up to `full`, and falls linearly to 0 at `partial`. Beyond, it is uncovered."""

    full: float
    partial: float

    @cached_property
    def full_edge(self) -> float:
        """The largest cost that counts as within `full`."""
        return float(loosened(self.full))

    @cached_property
    def edge(self) -> float:
        """The largest cost that counts as covered."""
        return float(loosened(self.partial))

    @property
    def is_sharp(self) -> bool:
        """Whether every level is 0 or 1."""
        return self.partial == self.full

    def level(self, cost: Floats) -> Floats:
        cost = np.asarray(cost, dtype=np.float64)
        if self.is_sharp:
            return (cost <= self.edge).astype(np.float64)
        level: Floats = np.maximum((self.partial - cost) / (self.partial - self.full), 0)
        level[cost <= self.full_edge] = 1
        return level

    def beyond(self, cost: Floats) -> Floats:
        """The cost of each uncovered point, and 0 for the others."""
        cost = np.asarray(cost, dtype=np.float64)
        return np.where(cost > self.edge, cost, 0.0)


def least_coverage(amount: float) -> float:
    """The least coverage that passes for an amount, so that rounding keeps 90 within 0.9 x 100."""
    return -float(loosened(-amount))


def nearest_plan(problem: Problem, open_sites: Ints) -> Plan:
    """Send each point to its nearest open site, the first of equals."""
    if not len(open_sites):
        return Plan(open_sites, np.full(len(problem.weight), UNSERVED))
    cost = problem.cost[open_sites]
    return Plan(
        open_sites, np.where(np.isfinite(cost).any(axis=0), open_sites[cost.argmin(axis=0)], UNSERVED)
    )


def likeliest_plan(problem: Problem, open_sites: Ints) -> Plan:
    """Send each point to the open site with the best chance, the nearest of equals."""
    if problem.chance is None:
        return nearest_plan(problem, open_sites)
    chance = problem.chance[open_sites]
    cost = np.where(chance == chance.max(axis=0), problem.cost[open_sites], np.inf)
    return Plan(
        open_sites, np.where(np.isfinite(cost).any(axis=0), open_sites[cost.argmin(axis=0)], UNSERVED)
    )


def levels(problem: Problem, plan: Plan, reach: Reach) -> Floats:
    """How far each point is covered, from 0 to 1."""
    if problem.units is not None and isinstance(plan, UnitPlan):
        sites, busy = np.repeat(plan.open_sites, plan.units), problem.units.busy_share
        chance = reach.level(problem.cost[sites]) if problem.chance is None else problem.chance[sites]
        goes = (1 - busy) * busy ** np.arange(len(sites))
        return goes @ np.sort(chance, axis=0)[::-1]
    return (
        reach.level(plan.take(problem.cost))
        if problem.chance is None
        else plan.take(problem.chance, unserved=0)
    )


def measure(problem: Problem, plan: Plan, reach: Reach) -> dict[str, float]:
    """The value of every objective."""
    cost, weight = plan.take(problem.cost)[problem.counted], problem.weight[problem.counted]
    return {
        "coverage": float(weight @ levels(problem, plan, reach)[problem.counted]),
        "worst_uncovered": float(reach.beyond(cost).max(initial=0)),
        "total_uncovered": float(weight @ reach.beyond(cost)),
        "worst_cost": float(cost.max(initial=0)),
        "site_count": len(plan.open_sites),
    }


def check(
    problem: Problem,
    plan: Plan,
    reach: Reach,
    claimed: Mapping[str, float] | None = None,
    *,
    serves_all: bool = False,
) -> dict[str, float]:
    """Recheck every limit and the `claimed` objectives from the plan alone, and return all the objectives."""
    loads = np.broadcast_to(problem.loads, problem.cost.shape)
    check_plan(problem.rules, plan, np.isfinite(problem.cost), loads, problem.required & serves_all)
    if problem.units is not None:
        units = plan.units if isinstance(plan, UnitPlan) else np.zeros(1)
        check_rules(
            {"the number of units": units.sum() == problem.units.count, "a unit at every site": units.all()}
        )
    measured = measure(problem, plan, reach)
    check_objectives(measured, claimed or {})
    return measured
