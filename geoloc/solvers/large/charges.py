"""What each model charges a unit of demand for its cost. A plan's value sums weight x the least charge."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from geoloc.arrays import Floats, Ints
from geoloc.costs import CostTable
from geoloc.solvers.cover.problem import Reach


class Charge(Protocol):
    @property
    def edge(self) -> float:
        """From this cost on, the charge stays the same. It is inf if there is no such cost."""

    def of(self, costs: Floats, site: int) -> Floats:
        """The charges for some costs from one site."""

    def least(self, costs: Floats) -> Floats:
        """The least that any site charges for these costs or for larger ones."""


@dataclass(frozen=True)
class Cost:
    """The cost itself, as in the p-median problem."""

    edge: float = math.inf

    def of(self, costs: Floats, site: int) -> Floats:
        return costs

    def least(self, costs: Floats) -> Floats:
        return costs


@dataclass(frozen=True)
class Level:
    """Minus the level of cover, and a price for each unit of cost beyond the reach."""

    reach: Reach
    price: float = 0.0

    @property
    def edge(self) -> float:
        return math.inf if self.price else math.nextafter(self.reach.edge, math.inf)

    def of(self, costs: Floats, site: int) -> Floats:
        return self.least(costs)

    def least(self, costs: Floats) -> Floats:
        level = self.reach.level(costs)
        return self.price * self.reach.beyond(costs) - level if self.price else -level


@dataclass(frozen=True, eq=False)
class Chances:
    """Minus the chance of being in time, which is interpolated between rising `costs`, and is 0 beyond them."""

    costs: Floats
    chances: Floats  # [kind of site, cost]
    kind: Ints  # Of each site.
    edge: float = math.inf

    def of(self, costs: Floats, site: int) -> Floats:
        return -np.interp(costs, self.costs, self.chances[self.kind[site]], right=0.0)

    def least(self, costs: Floats) -> Floats:
        return -np.interp(costs, self.costs, self._best_beyond, right=0.0)

    def hopeless_from(self, charges: Floats) -> Floats:
        """A cost from which no site charges as little as this."""
        return np.append(self.costs, math.inf)[np.searchsorted(-self._best_beyond, charges, side="right")]

    @cached_property
    def _best_beyond(self) -> Floats:
        return np.maximum.accumulate(self.chances.max(axis=0)[::-1])[::-1]


def best_sites(table: CostTable, charge: Charge, sites: Ints) -> tuple[Ints, Floats, Floats]:
    """For each point, the site that charges least, its cost and that charge. Of equals, it is the nearest."""
    if not isinstance(charge, Chances):
        (site,), (cost,) = table.nearest(sites, 1)
        return site, cost, charge.least(cost)
    count = table.shape[1]
    site, cost, least = np.full(count, -1), np.full(count, math.inf), np.zeros(count)
    ceiling = np.full(count, math.inf)
    for one, (points, costs) in zip(sites, table.below(ceiling, sites), strict=True):
        charges = charge.of(costs, one)
        wins = (charges < least[points]) | ((charges == least[points]) & (costs < cost[points]))
        points = points[wins]
        site[points], cost[points], least[points] = one, costs[wins], charges[wins]
        ceiling[points] = charge.hopeless_from(least[points])
    return site, cost, least
