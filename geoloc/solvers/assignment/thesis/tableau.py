"""What the heuristics share: the table that they work on, and the descent along the front."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from geoloc.arrays import Floats, Ints
from geoloc.solvers.assignment.problem import Limits, Problem, measure
from geoloc.solvers.effort import Effort
from geoloc.solvers.sites import UNSERVED, Plan
from geoloc.tolerance import slack


@dataclass(frozen=True)
class Tableau:
    """The cells of some sites and the required points. A dropped cell costs inf."""

    problem: Problem
    sites: Ints
    cost: Floats
    time: Floats
    load: Floats
    room: Floats

    @classmethod
    def within(cls, limits: Limits, problem: Problem, sites: Ints | None = None) -> "Tableau":
        sites = np.arange(len(problem.rules.kept)) if sites is None else sites
        points = np.flatnonzero(problem.required)
        cells, weight = (sites[:, None], points), problem.weight[points].astype(np.float64)
        allowed = limits.pairs(problem)[cells]
        cost = np.where(allowed, np.where(allowed, problem.cost[cells], 0) * weight, np.inf)
        time = np.where(allowed & (weight > 0), problem.time[cells], 0)
        return cls(problem, sites, cost, time, problem.loads[cells], limits.room(problem)[sites])

    def plan(self, rows: Ints) -> Plan:
        """The plan that sends each point to the site of a row."""
        assignment = np.full(len(self.problem.weight), UNSERVED)
        assignment[self.problem.required] = self.sites[rows]
        return Plan(np.sort(self.sites), assignment)


@dataclass(frozen=True)
class Run:
    problem: Problem
    step: float  # The resolution; inf if only the cheapest plan is wanted.
    effort: Effort

    def descend(
        self, solve: Callable[[Limits], Plan | None], objective: str = "worst_time"
    ) -> Iterator[Plan]:
        """Solve again and again, each time below the last plan's value, until that fails."""
        limits = Limits()
        while (plan := solve(limits)) is not None:
            yield plan
            value = measure(self.problem, plan)[objective]
            limit = value - max(self.step, 2 * slack(value))
            if limit < 0 or self.effort.expired:
                return
            limits = Limits(**{objective: limit})


def first_by(candidates: Ints, *keys: Floats) -> int:
    """The candidate with the least first key. Later keys break ties, and then the input order."""
    for key in keys:
        candidates = candidates[key[candidates] == key[candidates].min()]
    return int(candidates[0])
