"""The Lagrangian bound: each row pays a price to be served, and each site takes the rows that pay it most.

With "serve each row once" priced instead of enforced, a site gains the sum of (price - cost) over the rows
that it takes: all that pay, or a continuous knapsack of them under capacities. The sum of the prices less
the gain of the best choice of sites is a lower bound, which deflected subgradient steps raise.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geoloc.arrays import Floats, Ints, kernel
from geoloc.solvers.assignment.choice import Choice, critical_ratio
from geoloc.solvers.assignment.ranking import Ranking
from geoloc.solvers.effort import Effort

_DEFLECTION = 0.92  # How much of the last direction the next one keeps.
_SHARE_MEMORY = 0.9
_LEAST_ROUNDS = 15  # Even out of time, so that an answer always has a gap worth stating.


@dataclass(frozen=True)
class StepSchedule:
    """An ascent halves its step after `patience` rounds without progress, and ends at `last_step`."""

    rounds: int
    patience: int
    first_step: float
    last_step: float


@dataclass(frozen=True)
class Bound:
    value: float
    prices: Floats
    shares: Floats  # How often each site was chosen of late: an estimate of the LP's solution.


class _Solution(NamedTuple):
    """The relaxation's solution at some prices."""

    gains: Floats  # Of each site.
    shares: Floats  # How far each site is open.
    room_prices: Floats  # Of each site's limits on load and on points.
    taken: Floats  # Under capacities, how much of each entry its site takes.


class Relaxation:
    """`room` holds each site's limits on load (row 0) and on points (row 1)."""

    def __init__(self, ranking: Ranking, choice: Choice, room: Floats) -> None:
        self.ranking, self.choice, self.room = ranking, choice, room
        self.gains, self.shares = np.zeros(len(choice.state)), np.zeros(len(choice.state))
        self.room_prices = np.zeros_like(room)
        self.budget_price = 0.0
        self._solution = _Solution(self.gains, self.shares, self.room_prices, np.zeros(len(ranking.load)))

    def evaluate(self, prices: Floats) -> float:
        """The bound at these prices. It leaves the gains, shares and other prices that go with it."""
        ranking = self.ranking
        paid = _gains(ranking.start, ranking.site, ranking.cost, prices, self.gains)
        if len(ranking.load):
            _fill_sites(ranking, prices, self.room, self._solution)
        gained, self.budget_price = self.choice.best(self.gains, self.shares)
        return ranking.constant + paid - gained

    def ascend(
        self,
        prices: Floats,
        scale: Floats,
        cutoff: float,
        enough: float,
        schedule: StepSchedule,
        effort: Effort,
    ) -> Bound:
        """Raise the bound until it passes `enough` or stalls. Each price moves in proportion to its scale."""
        ranking, prices = (
            self.ranking,
            np.clip(prices, self.ranking.cost[self.ranking.start[:-1]], self.ranking.cap),
        )
        best, best_prices, step, stalled = -math.inf, prices, schedule.first_step, 0
        direction, mean_shares = np.zeros(len(prices)), np.zeros(len(self.shares))
        for turn in range(schedule.rounds):
            value = self.evaluate(prices)
            stalled = 0 if value > best + 1e-3 * (cutoff - value) else stalled + 1
            if value > best:
                best, best_prices = value, prices.copy()
            if stalled == schedule.patience:
                step, stalled = step / 2, 0
            mean_shares += max(1 - _SHARE_MEMORY, 1 / (turn + 1)) * (self.shares - mean_shares)
            if best > enough or step < schedule.last_step or (turn >= _LEAST_ROUNDS and effort.expired):
                break
            target = min(cutoff, best + max(0.2 * abs(best), 1e-3 * cutoff)) * (1 + 1e-6)
            if not _move_prices(ranking, self._solution, scale, step * (target - value), direction, prices):
                mean_shares = self.shares.copy()
                break
        return Bound(best, best_prices, mean_shares)

    def pair_penalties(self, prices: Floats, opening: Floats) -> Floats:
        """How far the bound last evaluated rises if an entry has to be used, given that for each free site."""
        ranking = self.ranking
        load_price, place_price = self.room_prices[:, ranking.site]
        dearer = ranking.cost + load_price * ranking.load + place_price - prices[ranking.row_of_entry]
        by_site = np.bincount(self.choice.free, opening, len(self.gains))
        return np.maximum(dearer, 0) + by_site[ranking.site]


@kernel
def _gains(start: Ints, site: Ints, cost: Floats, prices: Floats, gains: Floats) -> float:
    for each in range(len(gains)):
        gains[each] = 0
    paid = 0.0
    for row in range(len(prices)):
        price = prices[row]
        paid += price
        for entry in range(np.uint64(start[row]), np.uint64(start[row + 1])):
            if cost[entry] >= price:
                break
            gains[np.uint32(site[entry])] += price - cost[entry]
    return paid


@kernel
def _move_prices(
    ranking: Ranking, solution: _Solution, scale: Floats, rise: float, direction: Floats, prices: Floats
) -> bool:
    """Take the step that would raise a linear bound by `rise`. False if the prices are optimal."""
    start, site, cost, cap = ranking.start, ranking.site, ranking.cost, ranking.cap
    shares, taken = solution.shares, solution.taken
    length, slope_length = 0.0, 0.0
    for row in range(len(prices)):
        price, slope = prices[row], 1.0
        for entry in range(np.uint64(start[row]), np.uint64(start[row + 1])):
            if cost[entry] > price:
                break
            slope -= shares[np.uint32(site[entry])] * (taken[entry] if len(taken) else 1.0)
        at_floor, at_cap = price <= cost[start[row]], price >= cap[row]
        if (at_floor and slope < 0) or (at_cap and slope > 0):
            slope = 0.0
        heading = slope + _DEFLECTION * direction[row]
        direction[row] = 0.0 if (at_floor and heading < 0) or (at_cap and heading > 0) else heading
        slope_length += scale[row] * slope**2
        length += scale[row] * direction[row] ** 2
    if slope_length == 0:
        return False
    step = rise / max(length, slope_length)
    for row in range(len(prices)):
        prices[row] = min(max(prices[row] + step * scale[row] * direction[row], cost[start[row]]), cap[row])
    return True


@kernel
def _fill_sites(ranking: Ranking, prices: Floats, room: Floats, solution: _Solution) -> None:
    """Cut each site's gain to what fits under the tighter of its two limits, and mark the shares taken."""
    start, site, cost, load, _, point, _ = ranking
    gains, _, room_prices, taken = solution
    ends = np.zeros(len(gains) + 1, dtype=np.int64)
    for row in range(len(prices)):
        for entry in range(start[row], start[row + 1]):
            if cost[entry] > prices[row]:
                break
            taken[entry] = 1
            ends[site[entry] + 1] += point[row] >= 0
    for each in range(len(gains)):
        ends[each + 1] += ends[each]
    entries, profit = np.empty(ends[-1], dtype=np.int64), np.empty(ends[-1])
    ratio, size = np.empty(len(prices)), np.empty(len(prices))
    for row in range(len(prices)):
        for entry in range(start[row], start[row + 1]):
            if cost[entry] > prices[row] or point[row] < 0:
                break
            entries[ends[site[entry]]], profit[ends[site[entry]]] = entry, prices[row] - cost[entry]
            ends[site[entry]] += 1
    for each in range(len(gains)):
        first, last, most_lost = ends[each - 1] if each else 0, ends[each], -1.0
        room_prices[0, each] = room_prices[1, each] = 0
        for kind in range(2):
            if room[kind, each] == np.inf:
                continue
            for item in range(first, last):
                size[item - first] = 1.0 if kind else load[entries[item]]
                ratio[item - first] = profit[item] / size[item - first] if size[item - first] else np.inf
            price = critical_ratio(ratio, size, last - first, room[kind, each])
            if price < 0:
                continue
            left, tied, lost = room[kind, each], 0.0, -price * room[kind, each]
            for item in range(first, last):
                need = 1.0 if kind else load[entries[item]]
                ratio[item - first] = profit[item] / need if need else np.inf
                lost += min(profit[item], price * need)
                left -= need * (ratio[item - first] > price)
                tied += need * (ratio[item - first] == price)
            if lost > most_lost:
                most_lost, room_prices[kind, each], room_prices[1 - kind, each] = lost, price, 0
                for item in range(first, last):
                    rate = ratio[item - first]
                    taken[entries[item]] = left / tied if rate == price else 1.0 * (rate > price)
        gains[each] -= max(most_lost, 0.0)
