"""Which sites may still open, and the best of them when each has a known gain."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from geoloc.arrays import Floats, Ints, kernel
from geoloc.solvers.sites import SiteRules
from geoloc.solvers.sites.selection import CLOSED, NO_SITES, OPEN, Selection

_MOST_PRICES = 30  # That are tried for the budget.


class ChoiceArrays(NamedTuple):
    """The fields of a `Selection`, for kernels."""

    state: Ints
    free: Ints
    fewest: int
    most: int
    setup: Floats
    budget: float
    group: Ints
    quota: Ints


@dataclass(frozen=True, eq=False)
class Choice(Selection):
    @classmethod
    def left_by(cls, rules: SiteRules, state: Ints | None = None) -> "Choice | None":
        """Decide the sites that the rules leave no choice about. None if they cannot be met."""
        while (choice := cls.of(rules, state)).is_possible:
            state, addable = choice.state.copy(), choice.addable(NO_SITES)
            if not addable.all():
                state[choice.free[~addable]] = CLOSED
            elif len(choice.free) == choice.most > 0:  # All fit, and an open site never raises the cost.
                state[choice.free] = OPEN
            else:
                return choice
        return None

    @cached_property
    def arrays(self) -> ChoiceArrays:
        return ChoiceArrays(*(getattr(self, name) for name in ChoiceArrays._fields))

    def best(self, gains: Floats, shares: Floats) -> tuple[float, float]:
        """Fill in each site's share in the choice that gains most. Return that gain and the budget's price."""
        return _choose(self.arrays, gains, shares)

    def penalties(self, gains: Floats, budget_price: float) -> tuple[Floats, Floats]:
        """How much less the best choice gains if a free site has to open, and if it has to close."""
        net = gains[self.free] - budget_price * self.setup
        last_in_quota, first_beyond, eligible = np.full(2, -math.inf), np.full(2, -math.inf), []
        for group, quota in enumerate(self.quota.tolist()):
            own = -np.sort(-net[self.group == group])
            eligible.append(own[:quota])
            if 0 < quota <= len(own):
                last_in_quota[group], first_beyond[group] = own[quota - 1], own[quota:].max(initial=-math.inf)
        ranked = np.concatenate([[math.inf], -np.sort(-np.concatenate(eligible)), [-math.inf]])
        count = min(max(int((ranked[1:] > 0).sum()), self.fewest), self.most)
        displaced = ranked[count] if count == self.most else min(ranked[count], 0)
        successor = ranked[count + 1] if count == self.fewest else max(ranked[count + 1], 0)
        # Where a quota is used up, sites trade places within their own group.
        displaced = np.maximum(displaced, last_in_quota)[self.group]
        successor = np.maximum(successor, first_beyond)[self.group]
        return np.maximum(displaced - net, 0), np.maximum(net - successor, 0)

    def rounded(self, preference: Floats) -> Ints:
        """The open sites, and as many free ones as the rules allow, the most preferred first."""
        order = np.argsort(-preference[self.free], kind="stable")
        picked = self.first(order)
        if self.setup[picked].sum() > self.budget:
            picked = NO_SITES
            while (addable := self.addable(picked)).any():
                picked = np.append(picked, order[addable[order].argmax()])
        return self.open_sites(picked)


@kernel
def critical_ratio(ratio: Floats, size: Floats, count: int, room: float) -> float:
    """Taking the first `count` items by falling ratio, that of the one that overfills the room, else -inf.

    It is a weighted quickselect, and overwrites both arrays.
    """
    while count:
        pivot = ratio[count // 2]
        above, equal = 0.0, 0.0
        for item in range(count):
            above += size[item] * (ratio[item] > pivot)
            equal += size[item] * (ratio[item] == pivot)
        if above <= room < above + equal:
            return pivot
        side = 1.0 if above > room else -1.0
        if above <= room:
            room -= above + equal
        kept = 0
        for item in range(count):
            is_kept = side * ratio[item] > side * pivot
            ratio[kept], size[kept] = ratio[item], size[item]
            kept += is_kept
        count = kept
    return -np.inf


@kernel
def _take_largest(net: Floats, count: int, taken: Floats) -> None:
    """Mark the `count` largest items."""
    ratio, size = np.empty_like(net), np.empty_like(net)
    for item in range(len(net)):
        ratio[item], size[item] = net[item], 1.0
    threshold = critical_ratio(ratio, size, len(net), float(count))
    for item in range(len(net)):
        taken[item] = net[item] > threshold
        count -= net[item] > threshold
    for item in range(len(net)):
        if count and net[item] == threshold:
            taken[item] = 1
            count -= 1


@kernel
def _take_best(choice: ChoiceArrays, net: Floats, taken: Floats) -> None:
    """Mark the free sites that give the largest sum within the counts and quotas. It overwrites `net`."""
    for group in range(len(choice.quota)):
        if choice.quota[group] < choice.most:
            own = np.empty_like(net)
            for item in range(len(net)):
                own[item] = net[item] if choice.group[item] == group else -np.inf
            _take_largest(own, choice.quota[group], taken)
            for item in range(len(net)):
                if choice.group[item] == group and not taken[item]:
                    net[item] = -np.inf
    gaining = 0
    for item in range(len(net)):
        gaining += net[item] > 0
    _take_largest(net, min(max(gaining, choice.fewest), choice.most), taken)


@kernel
def _choose(choice: ChoiceArrays, gains: Floats, shares: Floats) -> tuple[float, float]:
    """The budget is priced, at the crossing of the best choices known within it (row 0) and over it (row 1)."""
    state, free, setup, budget = choice.state, choice.free, choice.setup, choice.budget
    net, taken = np.empty_like(setup), np.empty_like(setup)
    choices, gain, spent = np.zeros((2, len(free))), np.zeros(2), np.zeros(2)
    price, bound = 0.0, 0.0
    for attempt in range(_MOST_PRICES):
        for item in range(len(free)):
            net[item] = -setup[item] if attempt == 1 else gains[free[item]] - price * setup[item]
        _take_best(choice, net, taken)
        new_gain, new_spent = 0.0, 0.0
        for item in range(len(free)):
            new_gain += taken[item] * gains[free[item]]
            new_spent += taken[item] * setup[item]
        side = int(new_spent > budget and attempt != 1)
        bound = new_gain + price * (budget - new_spent) if price else new_gain
        is_best_price = bound <= (gain[0] + price * (budget - spent[0])) * (1 + 1e-9)
        if attempt > 1 and (is_best_price or attempt == _MOST_PRICES - 1):
            break
        gain[side], spent[side] = new_gain, new_spent
        for item in range(len(free)):
            choices[side, item] = taken[item]
        if attempt:
            price = max(0.0, (gain[1] - gain[0]) / max(spent[1] - spent[0], 1e-300))
        elif not side:
            break
    mix = (budget - spent[0]) / (spent[1] - spent[0]) if price else 0.0
    for site in range(len(state)):
        shares[site] = state[site] == OPEN
        bound += shares[site] * gains[site]
    for item in range(len(free)):
        shares[free[item]] = (1 - mix) * choices[0, item] + mix * choices[1, item]
    return bound, price
