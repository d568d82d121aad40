"""A large study as a problem, and what a plan scores on it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from geoloc.arrays import Floats, Ints
from geoloc.costs import CostTable
from geoloc.errors import check_rules
from geoloc.solvers.cover.problem import Reach
from geoloc.solvers.large.charges import Chances, Charge, Cost, Level, best_sites
from geoloc.solvers.sites import UNSERVED, Plan, SiteRules
from geoloc.solvers.sites.plan import check_objectives, check_plan

_NO_REACH = Reach(0, 0)


@dataclass(frozen=True, eq=False)
class Problem:
    """Open some sites, with no capacities. Some site reaches every point, and a point counts if it has weight."""

    cost: CostTable
    weight: Floats
    rules: SiteRules
    chance: Chances | None = None  # It takes the place of a reach's levels.
    # The pairs that a search has gathered. Copies of the problem share them, so a curve gathers them once.
    gathered: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def counted(self) -> Ints:
        return np.flatnonzero(self.weight > 0)

    def costs_to(self, points: Ints) -> CostTable:
        return self.cost.picked(np.arange(self.cost.shape[0]), points)

    def coverage(self, reach: Reach) -> Charge:
        return self.chance or Level(reach)

    def best_chances(self) -> Floats:
        """Each point's chance with every site open."""
        assert self.chance is not None
        return -best_sites(self.cost, self.chance, np.arange(self.cost.shape[0]))[2]

    def plan(self, open_sites: Ints) -> Plan:
        return Plan(open_sites, np.array(best_sites(self.cost, self.chance or Cost(), open_sites)[0]))


def levels(problem: Problem, plan: Plan, reach: Reach) -> Floats:
    """How far each point is covered, from 0 to 1."""
    cost = problem.cost.take(plan.assignment)
    if problem.chance is None:
        return reach.level(cost)
    chance = np.zeros(len(cost))
    for site in plan.open_sites:
        points = np.flatnonzero(plan.assignment == site)
        chance[points] = -problem.chance.of(cost[points], site)
    return chance


def check(
    problem: Problem,
    plan: Plan,
    reach: Reach = _NO_REACH,
    claimed: Mapping[str, float] | None = None,
    *,
    serves_all: bool = False,
) -> dict[str, float]:
    """Recheck every limit and the `claimed` objectives from the plan alone, and return all the objectives."""
    cost, shape = problem.cost.take(plan.assignment), problem.cost.shape
    required = (problem.weight > 0) & serves_all
    check_plan(problem.rules, plan, np.broadcast_to(True, shape), np.broadcast_to(0.0, shape), required)
    check_rules({"unusable pairs": (cost[plan.assignment != UNSERVED] < math.inf).all()})
    cost, weight = cost[problem.counted], problem.weight[problem.counted]
    measured = {
        "coverage": float(problem.weight @ levels(problem, plan, reach)),
        "worst_uncovered": float(reach.beyond(cost).max(initial=0)),
        "total_uncovered": float(weight @ reach.beyond(cost)),
        "worst_cost": float(cost.max(initial=0)),
        "worst_time": float(cost.max(initial=0)),
        "total_cost": float(weight @ cost),
        "site_count": len(plan.open_sites),
    }
    check_objectives(measured, claimed or {})
    return measured
