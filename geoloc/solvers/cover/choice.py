"""What is left to decide once the kept sites, and the points that do not count, are set aside."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from geoloc.arrays import Floats, Ints
from geoloc.solvers.cover.problem import Problem, nearest_plan
from geoloc.solvers.sites import Plan
from geoloc.solvers.sites.selection import CANDIDATE, Selection


@dataclass(frozen=True, eq=False)
class Choice(Selection):
    """A selection, with the costs of the points that count. Sites are numbered among the free ones."""

    problem: Problem
    cost: Floats  # [point, free site]
    baseline: Floats  # What each point costs at most, from the existing sites that stay.
    weight: Floats

    @classmethod
    def for_problem(cls, problem: Problem) -> "Choice":
        rules, points = problem.rules, np.flatnonzero(problem.counted)
        cost = np.ascontiguousarray(problem.cost[~rules.kept].T[points], dtype=np.float64)
        baseline = problem.cost[rules.kept].min(axis=0, initial=math.inf)
        if rules.movable.sum() > rules.most_closed:
            # However many close, one more than that of a point's nearest movable sites cannot all do so.
            movable = np.partition(problem.cost[rules.movable], rules.most_closed, axis=0)
            baseline = np.minimum(baseline, movable[rules.most_closed])
        baseline, weight = baseline[points].astype(np.float64), problem.weight[points].astype(np.float64)
        return cls.of(rules, problem=problem, cost=cost, baseline=baseline, weight=weight)

    @property
    def changes(self) -> int:
        """The most sites that a plan opens or closes, which says how hard the choice is."""
        return min(self.most, int(self.quota[CANDIDATE]) + self.problem.rules.most_closed)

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

    def plan(self, sites: Ints) -> Plan:
        return nearest_plan(self.problem, self.open_sites(sites))
