"""The one assignment problem behind fire stations, p-median, warehouses, bulk transport and jobs."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from geoloc.arrays import Bools, Floats
from geoloc.errors import check_rules
from geoloc.solvers.sites import UNSERVED, Plan, SiteRules
from geoloc.solvers.sites.plan import check_objectives, check_plan
from geoloc.tolerance import loosened, within


@dataclass(frozen=True, eq=False)
class Problem:
    """Open some sites, and send each point whole to one of them.

    `total_cost` sums weight x cost, `worst_time` is the largest time of a point with weight, `setup_cost`
    sums over the open sites, and `makespan` is the largest load of a site. A point of weight 0 has to be
    served only if it takes up room: if it has a load, or if `max_points` counts it.
    """

    cost: Floats  # [site, point]; inf where the pair is unusable, as it is where the time or load is inf.
    time: Floats  # [site, point]
    weight: Floats
    rules: SiteRules
    max_points: int | None = None
    load: Floats | None = None  # [point] or [site, point]; the weight by default.

    @cached_property
    def loads(self) -> Floats:
        """The load of every pair."""
        load = self.weight if self.load is None else self.load
        return np.broadcast_to(np.asarray(load, dtype=np.float64), self.cost.shape)

    @cached_property
    def usable(self) -> Bools:
        return np.isfinite(self.cost) & np.isfinite(self.time) & np.isfinite(self.loads)

    @cached_property
    def required(self) -> Bools:
        """The points that every plan serves."""
        return (self.weight > 0) | (self.loads > 0).any(axis=0) | (self.max_points is not None)


@dataclass(frozen=True)
class Limits:
    """The most that each objective may be, on top of the problem's own limits."""

    total_cost: float = math.inf
    worst_time: float = math.inf
    setup_cost: float = math.inf
    makespan: float = math.inf
    site_count: float = math.inf

    def rules(self, problem: Problem) -> SiteRules:
        """The problem's rules within the limits on setup cost and count, and with at least one site open."""
        rules = problem.rules
        budget = min(self.setup_cost, math.inf if rules.budget is None else rules.budget)
        return replace(
            rules, fewest=max(rules.fewest, 1), most=int(min(rules.most, self.site_count)), budget=budget
        )

    def budget(self, problem: Problem) -> float:
        return float(loosened(self.rules(problem).budget))

    def room(self, problem: Problem) -> Floats:
        """The load that each site may take."""
        return loosened(np.minimum(problem.rules.capacities, self.makespan))

    def pairs(self, problem: Problem) -> Bools:
        """Which site may serve which point."""
        in_time = within(problem.time, self.worst_time) | (problem.weight == 0)
        return problem.usable & in_time & (problem.loads <= self.room(problem)[:, None])


def total_cost(problem: Problem, plan: Plan) -> float:
    points = np.flatnonzero(problem.weight > 0)
    return float(
        (problem.cost[plan.assignment[points], points].astype(np.float64) * problem.weight[points]).sum()
    )


def measure(problem: Problem, plan: Plan) -> dict[str, float]:
    """The value of every objective."""
    points = np.flatnonzero(problem.weight > 0)
    sites = plan.assignment[points]
    return {
        "total_cost": total_cost(problem, plan),
        "worst_time": float(problem.time[sites, points].max(initial=0)),
        "setup_cost": float(problem.rules.setups[plan.open_sites].sum()),
        "makespan": float(plan.site_loads(problem.loads).max(initial=0)),
    }


def check(problem: Problem, plan: Plan, claimed: Mapping[str, float] | None = None) -> dict[str, float]:
    """Recheck every limit and the `claimed` objectives from the plan alone, and return all the objectives."""
    check_plan(problem.rules, plan, problem.usable, problem.loads, problem.required)
    most_points = np.bincount(plan.assignment[plan.assignment != UNSERVED], minlength=1).max()
    check_rules({"the points per site": problem.max_points is None or most_points <= problem.max_points})
    measured = measure(problem, plan)
    check_objectives(measured, claimed or {})
    return measured
