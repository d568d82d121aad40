"""What the site rules leave to decide, once some sites are open or closed.

A relocation becomes two quotas: at most so many candidates open, and at most so many movable sites stay. With
the number of sites fixed, the sets within both quotas are the bases of a matroid. So the cheapest or the most
useful set is found greedily: take sites in order, and pass over those whose quota is used up.
"""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from geoloc.arrays import Bools, Floats, Ints
from geoloc.solvers.sites.rules import SiteRules
from geoloc.tolerance import loosened

CLOSED, FREE, OPEN = -1, 0, 1
CANDIDATE, MOVABLE = 0, 1
NO_SITES: Ints = np.zeros(0, dtype=np.int64)


@dataclass(frozen=True, eq=False)
class Selection:
    """From `fewest` to `most` of the `free` sites are still to open, within the budget and the quotas.

    The methods number sites by their place in `free`.
    """

    state: Ints  # Of every site: CLOSED, FREE or OPEN.
    free: Ints
    fewest: int
    most: int
    setup: Floats
    budget: float  # What is left of it.
    group: Ints  # CANDIDATE or MOVABLE.
    quota: Ints  # The most that may still open of each group.

    @classmethod
    def of(cls, rules: SiteRules, state: Ints | None = None, **more_fields: Any) -> Self:
        """By default, only the kept sites are decided."""
        if state is None:
            state = np.where(rules.kept, OPEN, FREE).astype(np.int8)
        free, is_open = np.flatnonzero(state == FREE), state == OPEN
        group = rules.movable.astype(np.int64)
        quota = _quotas(rules) - np.bincount(group[is_open & ~rules.kept], minlength=2)
        budget = math.inf if rules.budget is None else float(loosened(rules.budget))
        budget -= float(rules.setups[is_open].sum())
        setup, group, opened = rules.setups[free], group[free], int(is_open.sum())
        cheapest = setup[_within_quotas(np.argsort(setup, kind="stable"), group, quota)]
        most = min(rules.most - opened, int(np.searchsorted(cheapest.cumsum(), budget, side="right")))
        if budget < 0 or quota.min() < 0:
            most = -1
        return cls(
            state, free, max(rules.fewest - opened, 0), most, setup, budget, group, quota, **more_fields
        )

    @property
    def is_possible(self) -> bool:
        return self.fewest <= self.most

    @property
    def has_quotas(self) -> bool:
        """Whether a quota can stand in the way."""
        return bool(self.quota.min() < self.most)

    def quota_left(self, sites: Ints) -> Ints:
        return self.quota - np.bincount(self.group[sites], minlength=2)

    def allows(self, sites: Ints) -> bool:
        return bool(
            self.fewest <= len(sites) <= self.most
            and self.setup[sites].sum() <= self.budget
            and self.quota_left(sites).min() >= 0
        )

    def first(self, order: Ints) -> Ints:
        """As many sites as may open, from the front of an order. The budget is ignored."""
        return _within_quotas(order, self.group, self.quota)[: self.most]

    def addable(self, sites: Ints) -> Bools:
        """The sites that can join `sites`, leaving enough money for those still to come."""
        quota = self.quota_left(sites)
        addable = (quota > 0)[self.group] & (len(sites) < self.most)
        addable[sites] = False
        if self.budget == math.inf or not addable.any():
            return addable
        left, needed = self.budget - self.setup[sites].sum(), max(self.fewest - len(sites), 1)
        by_price = np.flatnonzero(addable)[np.argsort(self.setup[addable], kind="stable")]

        def least_cost(count: int, quota: Ints) -> float:
            return float(self.setup[_within_quotas(by_price, self.group, quota)[:count]].sum())

        if least_cost(needed, quota) > left:
            return np.zeros_like(addable)
        reserve = np.array([least_cost(needed - 1, quota - taken) for taken in np.eye(2, dtype=np.int64)])
        return addable & (self.setup + reserve[self.group] <= left)

    def swappable(self, sites: Ints) -> Bools:
        """For [place in `sites`, other site], whether the other site can take that place."""
        allowed = self.setup - self.setup[sites, None] <= self.budget - self.setup[sites].sum()
        if self.has_quotas:
            allowed &= (self.quota_left(sites) > 0)[self.group] | (self.group == self.group[sites, None])
        allowed[:, sites] = False
        return allowed

    def open_sites(self, sites: Ints) -> Ints:
        """The whole plan's sites, numbered as in the rules."""
        return np.union1d(np.flatnonzero(self.state == OPEN), self.free[sites])


def _quotas(rules: SiteRules) -> Ints:
    if rules.relocation is None:
        return np.full(2, len(rules.kept))
    movable = int(rules.movable.sum())
    fewest_staying = int(rules.kept.sum()) + movable - rules.most_closed
    return np.array([rules.most - fewest_staying, movable - rules.relocation.closures])


def _within_quotas(order: Ints, group: Ints, quota: Ints) -> Ints:
    """An order of sites, without those that come after their group's quota is used up."""
    if quota.min() >= len(order):
        return order
    is_movable = group[order] == MOVABLE
    rank = np.where(is_movable, is_movable.cumsum(), (~is_movable).cumsum())
    return order[rank <= quota[group[order]]]
