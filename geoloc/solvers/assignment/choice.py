"""Which sites may still open, and the best of them when each has a known gain."""

import math
from dataclasses import dataclass

import numpy as np

from geoloc.arrays import Floats, Ints, kernel
from geoloc.solvers.assignment.lists import CLOSED, FREE, OPEN
from geoloc.solvers.assignment.problem import Problem


@dataclass(frozen=True)
class Choice:
    """Between `least` and `most` of the `free` sites are still to open, for at most `budget`."""

    state: Ints
    free: Ints
    least: int
    most: int
    setup: Floats  # Of the free sites.
    budget: float

    @classmethod
    def left_by(cls, state: Ints, problem: Problem, budget: float) -> "Choice | None":
        """Decide the sites that the counts and the budget leave no choice about. None if they cannot be met."""
        state = state.copy()
        while True:
            free, is_open = np.flatnonzero(state == FREE), state == OPEN
            opened, setup = int(is_open.sum()), problem.setups[free]
            least, most = (
                max(0, max(problem.min_sites, 1) - opened),
                min(problem.max_sites - opened, len(free)),
            )
            left = budget - problem.setups[is_open].sum()
            cheapest = np.sort(setup)
            most = min(most, int(np.searchsorted(cheapest.cumsum(), left, side="right")))
            if least > most or left < 0:
                return None
            too_dear = (setup > left - cheapest[: max(least - 1, 0)].sum()) | (most == 0)
            if too_dear.any():
                state[free[too_dear]] = CLOSED
            elif len(free) == most > 0:  # All of them fit, and an open site never raises the cost.
                state[free] = OPEN
            else:
                return cls(state, free, least, most, setup, left)

    def best(self, gains: Floats, shares: Floats) -> tuple[float, float]:
        """Fill in each site's share in the choice that gains most. Return that gain and the budget's price."""
        return _choose(gains, self.state, self.free, self.least, self.most, self.setup, self.budget, shares)

    def penalties(self, gains: Floats, budget_price: float) -> tuple[Floats, Floats]:
        """How much less the best choice gains if a free site has to open, and if it has to close."""
        net = gains[self.free] - budget_price * self.setup
        count = min(max(int((net > 0).sum()), self.least), self.most)
        ranked = np.concatenate([[math.inf], -np.sort(-net), [-math.inf]])
        displaced = ranked[count] if count == self.most else min(ranked[count], 0)
        successor = ranked[count + 1] if count == self.least else max(ranked[count + 1], 0)
        return np.maximum(displaced - net, 0), np.maximum(net - successor, 0)

    def rounded(self, preference: Floats) -> Ints:
        """The open sites, and as many free ones as the limits allow, the most preferred first."""
        order = np.argsort(-preference[self.free], kind="stable")
        picked = list(order[: self.most])
        if self.setup[picked].sum() > self.budget:
            picked, left, waiting = [], self.budget, list(np.argsort(self.setup, kind="stable"))
            for site in order:
                waiting.remove(site)
                still_needed = max(0, self.least - len(picked) - 1)
                reserve = (
                    self.setup[waiting[:still_needed]].sum() if still_needed <= len(waiting) else math.inf
                )
                if len(picked) < self.most and self.setup[site] + reserve <= left:
                    picked.append(site)
                    left -= self.setup[site]
        return np.union1d(np.flatnonzero(self.state == OPEN), self.free[picked])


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
def _take_best(net: Floats, least: int, most: int, taken: Floats) -> None:
    """Mark the items that give the largest sum, of `least` to `most` of them."""
    count, ratio, size = 0, np.empty_like(net), np.empty_like(net)
    for item in range(len(net)):
        ratio[item], size[item] = net[item], 1.0
        count += net[item] > 0
    count = min(max(count, least), most)
    threshold = critical_ratio(ratio, size, len(net), float(count))
    for item in range(len(net)):
        taken[item] = net[item] > threshold
        count -= net[item] > threshold
    for item in range(len(net)):
        if count and net[item] == threshold:
            taken[item] = 1
            count -= 1


@kernel
def _choose(
    gains: Floats,
    state: Ints,
    free: Ints,
    least: int,
    most: int,
    setup: Floats,
    budget: float,
    shares: Floats,
) -> tuple[float, float]:
    """The budget is priced, at the crossing of the best choices known within it (row 0) and over it (row 1)."""
    net, taken = np.empty_like(setup), np.empty_like(setup)
    choices, gain, spent = np.zeros((2, len(free))), np.zeros(2), np.zeros(2)
    price, bound = 0.0, 0.0
    for attempt in range(30):
        for item in range(len(free)):
            net[item] = -setup[item] if attempt == 1 else gains[free[item]] - price * setup[item]
        _take_best(net, least, most, taken)
        new_gain, new_spent = 0.0, 0.0
        for item in range(len(free)):
            new_gain += taken[item] * gains[free[item]]
            new_spent += taken[item] * setup[item]
        side = int(new_spent > budget and attempt != 1)
        bound = new_gain + price * (budget - new_spent) if price else new_gain
        if attempt > 1 and (attempt == 29 or bound <= (gain[0] + price * (budget - spent[0])) * (1 + 1e-9)):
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
