"""The most coverage within a limit on the total cost of the uncovered points.

A plan that beats a known coverage within the limit also beats that corner on any weighted sum of the two. The
sum is a p-median objective, so branch and bound can list the plans that do. It is weighted along the hull of
the known front, where that list is shortest.
"""

import math
from dataclasses import dataclass

import numpy as np

from geoloc.arrays import Floats, Ints
from geoloc.solvers.cover.branching import branch
from geoloc.solvers.cover.formulation import RowModel
from geoloc.solvers.cover.proof import Subproblem
from geoloc.solvers.cover.rows import Rows, cost_rows
from geoloc.solvers.cover.tabu import Archive
from geoloc.solvers.effort import Effort

_NEAREST_SHARE = 3  # A good plan seldom sends a point past this many times its fair share of the sites.


@dataclass
class TotalSubproblem(Subproblem):
    archive: Archive
    limit: float

    @property
    def size(self) -> int:
        return self.choice.cost.size

    def by_branching(self, effort: Effort, work: float = math.inf) -> float:
        while True:
            had_plan = self.cutoff < math.inf
            bound = self._list_plans(effort, work)
            if had_plan or self.cutoff == math.inf:
                return bound

    def model(self) -> RowModel:
        model = super().model()
        uncovered = self._rows(0.0, 1.0, len(self.choice.setup))
        model.limit(*model.add_gains(uncovered), self.limit - uncovered.base)
        return model

    def accepts(self, sites: Ints) -> bool:
        return self.choice.allows(sites) and self.archive.evaluate(sites)[1] <= self.limit

    def _list_plans(self, effort: Effort, work: float) -> float:
        """Without a plan within the limit, search on the total alone, and stop at the first that is."""
        weight = float(self.cutoff < math.inf)
        price = self._price() if weight else 1.0
        rows = self._rows(
            weight, price, _NEAREST_SHARE * len(self.choice.setup) // max(self.choice.most, 1) + 5
        )
        rounding = 1e-12 * (abs(rows.base) + rows.most.sum() * (1 + self.needed.count))

        def corner() -> float:
            if weight:
                return self.cutoff + price * self.limit + rounding
            return self.limit + rounding if self.cutoff == math.inf else -math.inf

        def show(sites: Ints) -> float:
            self._show(sites)
            return corner()

        near = self.archive.best_within(self.limit) or next(reversed(self.archive.points), None)
        prices = rows.prices(near.plan) if near else None
        bound = branch(self.choice, rows, self.needed, corner(), show, effort, work, prices)
        return bound - price * self.limit if weight or bound == math.inf else -math.inf

    def _price(self) -> float:
        """The price of the total, in coverage, at which the known plans give the best bound for the limit."""
        first, second = self.archive.values.T
        over, within = second > self.limit, second <= self.limit
        prices = (first[within] - first[over, None]) / (second[over, None] - second[within])
        if not prices.size:
            return 0.0
        return float(prices.flat[(first[within] + prices * (second[within] - self.limit)).argmin()])

    def _rows(self, weight: float, price: float, nearest: int) -> Rows:
        """The weighted sum. No point is charged for more than its `nearest` sites, which only lowers it."""
        choice, reach = self.choice, self.archive.reach

        def charge(cost: Floats, amount: Floats) -> Floats:
            cost = np.minimum(cost, max(choice.longest, 2 * reach.partial + 1))
            return amount * (price * reach.beyond(cost) - weight * reach.level(cost))

        furthest = np.full(len(choice.weight), math.inf)
        if nearest < len(choice.setup):
            furthest = np.partition(choice.cost, nearest, axis=1)[:, nearest]
        ceiling = charge(np.minimum(furthest, choice.baseline), choice.weight)
        return cost_rows(charge(choice.cost, choice.weight[:, None]), ceiling)
