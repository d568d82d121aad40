"""The one assignment problem behind fire stations, p-median, warehouses, bulk transport and jobs."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from geoloc.arrays import Bools, Floats, Ints

UNSERVED = -1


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
    fixed: Bools  # Sites that stay open. They count towards `min_sites` and `max_sites`.
    min_sites: int
    max_sites: int
    max_points: int | None = None
    capacity: Floats | None = None
    load: Floats | None = None  # [point] or [site, point]; the weight by default.
    setup_cost: Floats | None = None
    budget: float | None = None

    @cached_property
    def loads(self) -> Floats:
        """The load of every pair."""
        load = self.weight if self.load is None else self.load
        return np.broadcast_to(np.asarray(load, dtype=np.float64), self.cost.shape)

    @cached_property
    def setups(self) -> Floats:
        """The setup cost of every site."""
        return np.zeros(len(self.fixed)) if self.setup_cost is None else self.setup_cost.astype(np.float64)

    @cached_property
    def usable(self) -> Bools:
        return np.isfinite(self.cost) & np.isfinite(self.time) & np.isfinite(self.loads)

    @cached_property
    def required(self) -> Bools:
        """The points that every plan serves."""
        return (self.weight > 0) | (self.loads > 0).any(axis=0) | (self.max_points is not None)


@dataclass(frozen=True, eq=False)
class Plan:
    open_sites: Ints  # In rising order.
    assignment: Ints  # Each point's site; -1 for a point that is not required and that no open site reaches.


@dataclass(frozen=True)
class Limits:
    """The most that each objective but the total cost may be, on top of the problem's own limits."""

    worst_time: float = math.inf
    setup_cost: float = math.inf
    makespan: float = math.inf

    def budget(self, problem: Problem) -> float:
        return padded(min(self.setup_cost, math.inf if problem.budget is None else problem.budget))

    def room(self, problem: Problem) -> Floats:
        """The load that each site may take."""
        capacity = np.full(len(problem.fixed), math.inf) if problem.capacity is None else problem.capacity
        return padded(np.minimum(capacity.astype(np.float64), self.makespan))

    def pairs(self, problem: Problem) -> Bools:
        """Which site may serve which point."""
        in_time = (problem.time <= np.float64(self.worst_time)) | (problem.weight == 0)
        return problem.usable & in_time & (problem.loads <= self.room(problem)[:, None])


def padded(limit: Any) -> Any:
    """A limit on a sum, widened so that 0.1 + 0.2 is within 0.3."""
    return limit + 1e-12 * abs(limit)


def site_loads(problem: Problem, assignment: Ints) -> Floats:
    points = np.flatnonzero(assignment != UNSERVED)
    sites = assignment[points]
    return np.bincount(sites, problem.loads[sites, points], len(problem.fixed)).astype(np.float64)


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
        "setup_cost": float(problem.setups[plan.open_sites].sum()),
        "makespan": float(site_loads(problem, plan.assignment).max(initial=0)),
    }


def check(problem: Problem, plan: Plan) -> dict[str, float]:
    """Recheck every limit from the plan alone, and return the objectives. A breach is a solver's bug."""
    is_open = np.zeros(len(problem.fixed), dtype=bool)
    is_open[plan.open_sites] = True
    points = np.flatnonzero(plan.assignment != UNSERVED)
    sites = plan.assignment[points]
    most_points = np.bincount(sites, minlength=1).max()
    rules = {
        "the number of sites": problem.min_sites
        <= is_open.sum()
        == len(plan.open_sites)
        <= problem.max_sites,
        "the sites kept open": is_open[problem.fixed].all(),
        "serving every point": (plan.assignment[problem.required] != UNSERVED).all(),
        "serving from open sites": is_open[sites].all(),
        "unusable pairs": problem.usable[sites, points].all(),
        "the points per site": problem.max_points is None or most_points <= problem.max_points,
        "capacity": (site_loads(problem, plan.assignment) <= padded(Limits().room(problem))).all(),
        "the budget": problem.setups[is_open].sum() <= padded(Limits().budget(problem)),
    }
    if broken := [rule for rule, holds in rules.items() if not holds]:
        raise AssertionError(f"The plan breaks the rule on {' and on '.join(broken)}.")
    return measure(problem, plan)
