"""What is left to decide once the existing sites, and the points that do not count, are set aside."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from geoloc.arrays import Bools, Floats, Ints
from geoloc.solvers.assignment.problem import Plan, padded
from geoloc.solvers.cover.problem import Problem, nearest_plan

NO_SITES: Ints = np.zeros(0, dtype=np.int64)


@dataclass(frozen=True, eq=False)
class Choice:
    """Pick from `fewest` to `most` candidates within the budget. Sites are numbered among the candidates."""

    problem: Problem
    candidates: Ints
    cost: Floats  # [point, candidate]
    baseline: Floats  # Each point's cost from the existing sites.
    weight: Floats
    setup: Floats
    budget: float
    fewest: int
    most: int

    @classmethod
    def of(cls, problem: Problem) -> "Choice":
        candidates, points = np.flatnonzero(~problem.fixed), np.flatnonzero(problem.counted)
        cost = np.ascontiguousarray(problem.cost[candidates].T[points], dtype=np.float64)
        baseline = problem.cost[problem.fixed].min(axis=0, initial=math.inf)[points].astype(np.float64)
        budget = math.inf if problem.budget is None else padded(problem.budget)
        budget -= float(problem.setups[problem.fixed].sum())
        setup = problem.setups[candidates]
        fewest, most = 0, int((np.sort(setup).cumsum() <= budget).sum()) if budget >= 0 else -1
        if problem.site_count is not None:
            new = problem.site_count - int(problem.fixed.sum())
            fewest, most = max(new, 0), min(new, most)
        weight = problem.weight[points].astype(np.float64)
        return cls(problem, candidates, cost, baseline, weight, setup, budget, fewest, most)

    @property
    def is_possible(self) -> bool:
        return self.fewest <= self.most

    @property
    def counts(self) -> range:
        """The numbers of sites worth trying. One more site never hurts, so only a budget gives several."""
        always_affordable = int((np.sort(self.setup)[::-1].cumsum() <= self.budget).sum())
        return range(self.most, max(self.fewest, min(always_affordable, self.most)) - 1, -1)

    @cached_property
    def longest(self) -> float:
        """The largest cost that is finite."""
        return max(float(cost.max(where=cost < math.inf, initial=0)) for cost in (self.cost, self.baseline))

    def up_to(self, most: int) -> "Choice":
        return replace(self, most=min(most, self.most))

    def nearest(self, sites: Ints) -> Floats:
        return np.minimum(self.baseline, self.cost[:, sites].min(axis=1, initial=math.inf))

    def allows(self, sites: Ints) -> bool:
        return self.fewest <= len(sites) <= self.most and bool(self.setup[sites].sum() <= self.budget)

    def addable(self, sites: Ints) -> Bools:
        """The candidates that can join `sites`, leaving enough money for those still to come."""
        closed = np.full(len(self.setup), len(sites) < self.most)
        closed[sites] = False
        if self.budget == math.inf or not closed.any():
            return closed
        cheapest = np.sort(self.setup[closed])[: max(self.fewest - len(sites), 1)]
        left = self.budget - self.setup[sites].sum() - cheapest[:-1].sum()
        return closed & (np.maximum(self.setup, cheapest[-1]) <= left)

    def open_sites(self, sites: Ints) -> Ints:
        """The whole plan's sites, numbered as in the problem."""
        return np.union1d(np.flatnonzero(self.problem.fixed), self.candidates[sites])

    def plan(self, sites: Ints) -> Plan:
        return nearest_plan(self.problem, self.open_sites(sites))
