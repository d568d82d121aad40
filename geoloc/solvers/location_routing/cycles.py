"""Known rounds without their depots, and what each would cost from any depot."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from geoloc.arrays import Floats, Ints
from geoloc.solvers import fleet
from geoloc.solvers.location_routing.problem import Problem
from geoloc.tolerance import within


class Cycles:
    """Customers in a ring, which a depot joins where that costs least.

    `cost` has a row per ring and a column per depot, and is infinite where the round would be too long.
    """

    def __init__(self, problem: Problem, orders: Sequence[Ints], depots: Ints | None = None) -> None:
        """Only the `depots` are tried, by default all."""
        self._problem, self._orders = problem, orders
        customers, ends = np.concatenate(orders), np.cumsum([0, *map(len, orders)])
        shape = len(orders), problem.customer_count
        self.members = sparse.csr_array((np.ones(len(customers)), customers, ends), shape=shape)
        self.load: Floats = self.members @ problem.load
        self.cost = np.full((len(orders), problem.depot_count), np.inf)
        for depot in range(problem.depot_count) if depots is None else depots:
            self.cost[:, depot] = np.minimum.reduceat(self._joined(depot, customers, ends), ends[:-1])

    def round(self, index: int, depot: int) -> fleet.Round:
        order = self._orders[index]
        last = self._joined(depot, order, np.array([0, len(order)])).argmin()
        return fleet.Round.of(depot, np.roll(order, -1 - last))

    def _joined(self, depot: int, customers: Ints, ends: Ints) -> Floats:
        """For each customer, the cost of its round if it is the last before the depot."""
        problem, here = self._problem, customers + self._problem.depot_count
        following = np.roll(here, -1)
        following[ends[1:] - 1] = here[ends[:-1]]

        def whole(legs: Floats, stops: Floats) -> Floats:
            onward = legs[here, following]
            is_missing = np.isinf(onward)
            onward[is_missing] = 0
            total, missing = (
                np.repeat(np.add.reduceat(values, ends[:-1]), np.diff(ends))
                for values in (onward + stops[customers], is_missing.astype(np.int64))
            )
            return np.where(
                missing > is_missing, np.inf, total - onward + legs[here, depot] + legs[depot, following]
            )

        cost = whole(problem.cost, problem.stop_cost) + problem.round_cost
        if np.isfinite(problem.max_duration):
            cost[~within(whole(problem.duration, problem.stop_duration), problem.max_duration)] = np.inf
        return cost
