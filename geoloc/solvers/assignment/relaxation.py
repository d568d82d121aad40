"""The Lagrangian bound: each row pays a price to be served, and each site takes the rows that pay it most.

With "serve each row once" priced instead of enforced, a site gains the sum of (price - cost) over the rows
that it takes: all that pay, or a continuous knapsack of them under capacities. The sum of the prices less
the gain of the best choice of sites is a lower bound, which deflected subgradient steps raise. The prices are the
Lagrange multipliers.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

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


class _Columns(NamedTuple):
    """The entries of a ranking, grouped by site."""

    start: Ints
    row: Ints
    cost: Floats
    load: Floats  # Empty without capacities.
    taken: Floats  # Under capacities, how much of each entry its site takes.
    first_cover_row: int

    @classmethod
    def of(cls, ranking: Ranking, site_count: int) -> "_Columns":
        def by_site(values: Floats) -> sparse.csc_array:
            start = ranking.start.astype(np.int32)
            return sparse.csr_array((values, ranking.site, start), (len(ranking.cap), site_count)).tocsc()

        cost = by_site(ranking.cost)
        load = by_site(ranking.load).data if len(ranking.load) else ranking.load
        point_count = int((ranking.point >= 0).sum())
        return cls(cost.indptr, cost.indices, cost.data, load, np.zeros_like(load), point_count)


class _Ascent(NamedTuple):
    """For each row, its price and what moves it."""

    prices: Floats
    floor: Floats
    cap: Floats
    scale: Floats
    subgradient: Floats
    direction: Floats


class Relaxation:
    """`room` holds each site's limits on load (row 0) and on points (row 1)."""

    def __init__(self, ranking: Ranking, choice: Choice, room: Floats) -> None:
        self.ranking, self.choice, self.room = ranking, choice, room
        self.gains, self.shares = np.zeros(len(choice.state)), np.zeros(len(choice.state))
        self.room_prices = np.zeros_like(room)
        self.budget_price = 0.0
        self._columns = _Columns.of(ranking, len(choice.state))

    def evaluate(self, prices: Floats) -> float:
        """The bound at these prices. It leaves the gains, shares and other prices that go with it."""
        ranking = self.ranking
        if len(ranking.load):
            _knapsack_gains(self._columns, prices, self.room, self.room_prices, self.gains)
        else:
            _gains(ranking.start, ranking.site, ranking.cost, prices, self.gains)
        gained, self.budget_price = self.choice.best(self.gains, self.shares)
        return ranking.constant + float(prices.sum()) - gained

    def ascend(
        self,
        prices: Floats,
        scale: Floats,
        cutoff: float,
        threshold: float,
        schedule: StepSchedule,
        effort: Effort,
    ) -> Bound:
        """Raise the bound until it passes the threshold or stalls. Each price moves in proportion to its scale."""
        floor, cap = self.ranking.cost[self.ranking.start[:-1]], self.ranking.cap
        prices = np.clip(prices, floor, cap)
        ascent = _Ascent(prices, floor, cap, scale, np.zeros_like(prices), np.zeros_like(prices))
        best, best_prices = -math.inf, prices
        step, stalled = schedule.first_step, 0
        mean_shares = np.zeros_like(self.shares)
        for turn in range(schedule.rounds):
            value = self.evaluate(prices)
            stalled = 0 if value > best + 1e-3 * (cutoff - value) else stalled + 1
            if value > best:
                best, best_prices = value, prices.copy()
            if stalled == schedule.patience:
                step, stalled = step / 2, 0
            mean_shares += max(1 - _SHARE_MEMORY, 1 / (turn + 1)) * (self.shares - mean_shares)
            if best > threshold or step < schedule.last_step or (turn >= _LEAST_ROUNDS and effort.expired):
                break
            target = min(cutoff, best + max(0.2 * abs(best), 1e-3 * cutoff)) * (1 + 1e-6)
            if not _move_prices(self._columns, self.shares, ascent, step * (target - value)):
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
def _gains(start: Ints, site: Ints, cost: Floats, prices: Floats, gains: Floats) -> None:
    for each in range(len(gains)):
        gains[each] = 0
    for row in range(len(prices)):
        price = prices[row]
        # Unsigned indices are not checked for wrapping.
        for entry in range(np.uint64(start[row]), np.uint64(start[row + 1])):
            if cost[entry] >= price:
                break
            gains[np.uint32(site[entry])] += price - cost[entry]


@kernel
def _move_prices(columns: _Columns, shares: Floats, ascent: _Ascent, rise: float) -> bool:
    """Take the step that would raise a linear bound by `rise`. False if the prices are optimal."""
    start, row_of, cost, _, taken, _ = columns
    prices, floor, cap, scale, subgradient, direction = ascent
    for row in range(len(prices)):
        subgradient[row] = 1.0
    for site in range(len(shares)):
        share = shares[site]
        if share == 0:
            continue
        for entry in range(np.uint64(start[site]), np.uint64(start[site + 1])):
            served = np.uint32(row_of[entry])
            subgradient[served] -= share * (taken[entry] if len(taken) else cost[entry] <= prices[served])
    direction_norm, subgradient_norm = 0.0, 0.0
    for row in range(len(prices)):
        least = 0.0 if prices[row] <= floor[row] else -np.inf
        most = 0.0 if prices[row] >= cap[row] else np.inf
        slope = min(max(subgradient[row], least), most)
        direction[row] = min(max(slope + _DEFLECTION * direction[row], least), most)
        subgradient_norm += scale[row] * slope * slope
        direction_norm += scale[row] * direction[row] * direction[row]
    if subgradient_norm == 0:
        return False
    step = rise / max(direction_norm, subgradient_norm)
    for row in range(len(prices)):
        prices[row] = min(max(prices[row] + step * scale[row] * direction[row], floor[row]), cap[row])
    return True


@kernel
def _knapsack_gains(
    columns: _Columns, prices: Floats, room: Floats, room_prices: Floats, gains: Floats
) -> None:
    """Each site's gain from what fits under the tighter of its two limits. It marks the shares taken."""
    start, row_of, cost, load, taken, first_cover_row = columns
    entries = np.empty(len(prices) + 1, dtype=np.uint64)
    profit, ratio, size = np.empty(len(entries)), np.empty(len(entries)), np.empty(len(entries))
    for site in range(len(gains)):
        count, gain, wanted_load = 0, 0.0, 0.0
        for entry in range(np.uint64(start[site]), np.uint64(start[site + 1])):
            row = np.uint32(row_of[entry])
            margin = prices[row] - cost[entry]
            taken[entry] = margin >= 0
            gain += max(margin, 0.0)
            wanted_load += load[entry] * taken[entry]
            entries[np.uint64(count)], profit[np.uint64(count)] = entry, margin
            count += (margin >= 0) & (row < first_cover_row)
        room_prices[0, site] = room_prices[1, site] = 0
        most_lost = -1.0
        for kind in range(2):  # The limit on load, then that on points.
            if (count if kind else wanted_load) <= room[kind, site]:
                continue
            for item in range(count):
                size[item] = 1.0 if kind else load[entries[item]]
                ratio[item] = profit[item] / size[item] if size[item] else np.inf
            price = critical_ratio(ratio, size, count, room[kind, site])
            if price < 0:
                continue
            left, tied, lost = room[kind, site], 0.0, -price * room[kind, site]
            for item in range(count):
                need = 1.0 if kind else load[entries[item]]
                ratio[item] = profit[item] / need if need else np.inf
                lost += min(profit[item], price * need)
                left -= need * (ratio[item] > price)
                tied += need * (ratio[item] == price)
            if lost > most_lost:
                most_lost = lost
                room_prices[kind, site], room_prices[1 - kind, site] = price, 0
                for item in range(count):
                    taken[entries[item]] = (
                        left / tied if ratio[item] == price else 1.0 * (ratio[item] > price)
                    )
        gains[site] = gain - max(most_lost, 0.0)
