"""Branch and bound on the sites, with Lagrangian bounds.

Give each row a price. Then no plan gains more than the sum of the prices, plus the largest surpluses of as
many sites as are left to open, where a site's surplus sums what it offers to rows above their prices
(Cornuejols, Fisher and Nemhauser, "Location of bank accounts to optimize float"). A row that must be covered
gains more than all the others together, and the budget has a price too. Subgradient steps lower the bound,
a site whose surplus is too small is closed for the whole subtree, and the search branches on the row with
the fewest sites left.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from geoloc.arrays import Bools, Floats, Ints, kernel
from geoloc.solvers.cover.choice import Choice
from geoloc.solvers.cover.rows import Rows
from geoloc.solvers.effort import Effort

_SLICE = 20_000_000  # Entries visited between two looks at the clock.
_ROUNDS = 25  # Subgradient steps on each visit to a node.
_MEMORY = 0.85  # How much of the last direction is added to the next.
_STEP, _ROOT_STEPS = 1.2, (1.5, 1.0, 0.5, 0.2, 0.1, 0.03)
_OVERSHOOT = 0.1  # Steps aim this share of a site's gain past the target, so that they reach it.
_NEEDED_PACE, _BUDGET_PACE = 0.5, 10.0  # The scale of those prices, in gains of a site.
_DEEPEST = 40  # With more sites to open, only the root's bound is of use.
_PRUNED, _AGAIN = -1, -2

_Indices = NDArray[np.uint32]  # Unsigned, which spares the compiled code a test for negative indices.


class _Table(NamedTuple):
    starts: Ints
    rows: _Indices
    gains: Floats
    first_needed: int  # Rows from here on must be covered.
    site_gain: float  # What a typical site adds: the scale of the prices of those rows, and of the budget.
    setup: Floats  # As a share of the budget.


class _Stack(NamedTuple):
    """A row for each number of sites opened. A level stands for the part of its subtree not yet searched."""

    free: Bools
    price: Floats  # The last is the budget's.
    held: Floats  # What each row gains from the sites opened. The last is the share of the budget left.
    bound: Floats
    opened: Ints


def branch(
    choice: Choice,
    rows: Rows,
    needed: Rows,
    cutoff: float,
    consider: Callable[[Ints], float],
    effort: Effort,
    work: float = math.inf,
    prices: Floats | None = None,
) -> float:
    """Show `consider` the plans that cover `needed` and have a value below the cutoff, which it may lower.

    Returns a bound on the value of the plans not shown: inf once there are none below the cutoff. `work`
    limits the entries visited, so that a short search is repeatable. `prices` start those of the rows, and
    are overwritten with the root's.
    """
    tree = _Tree(choice, rows, needed, cutoff, consider, np.zeros(rows.count) if prices is None else prices)
    counts = choice.counts
    return min((tree.search(count, effort, work / len(counts)) for count in counts), default=math.inf)


class _Tree:
    def __init__(
        self,
        choice: Choice,
        rows: Rows,
        needed: Rows,
        cutoff: float,
        consider: Callable[[Ints], float],
        prices: Floats,
    ) -> None:
        self.cutoff, self.consider, self.prices = cutoff, consider, prices
        most = float(rows.most.sum())
        prize = 2 * most or 1.0
        self.base = rows.base + prize * needed.count
        self.least_gain = prize * (needed.count - 0.25) if rows.count else needed.count - 1e-6
        self.first_prices = np.concatenate([prices, np.full(needed.count, prize), [0.0]])
        gain = sparse.hstack([rows.gain, needed.gain * prize], format="csr") if needed.count else rows.gain
        site_gain = min(rows.gain.data.sum() / max(gain.shape[0], 1), most / max(choice.most, 1)) or 0.1
        # As shares of the budget. Under a budget of 0, any share above 1 rules a site out.
        setup = choice.setup / choice.budget if choice.budget > 0 else np.where(choice.setup > 0, 2.0, 0.0)
        entries = gain.indptr.astype(np.int64), gain.indices.astype(np.uint32), gain.data
        self.table = _Table(*entries, rows.count, float(site_gain), setup)

    @property
    def target(self) -> float:
        """Only a gain above this is of interest."""
        return float(max(self.base - self.cutoff, self.least_gain))

    def search(self, count: int, effort: Effort, work: float) -> float:
        if effort.expired or self.cutoff == -math.inf:
            return -math.inf
        levels, sites, rows = min(count, _DEEPEST) + 1, len(self.table.setup), len(self.first_prices)
        free, bound = np.ones((levels, sites), dtype=bool), np.full(levels, math.inf)
        stack = _Stack(
            free, np.empty((levels, rows)), np.zeros((levels, rows)), bound, np.zeros(levels, np.int64)
        )
        stack.price[0], stack.held[0, -1] = self.first_prices, 1.0
        if count and not self._bound_root(stack, count, effort):
            return math.inf
        level = 0
        while level >= 0 and work > 0 and count <= _DEEPEST and not effort.expired:
            level, done = _descend(self.table, stack, level, count, self.target, int(min(work, _SLICE)))
            work -= done
            if level == count:
                self.cutoff = self.consider(stack.opened[:count].copy())
                level -= 1
        return self.base - float(bound[: level + 1].max(initial=-math.inf))

    def _bound_root(self, stack: _Stack, count: int, effort: Effort) -> bool:
        """Take shorter steps whenever the bound stalls. False if nothing is left to search."""
        for step in _ROOT_STEPS:
            gap = math.inf
            while stack.bound[0] - self.target <= 0.97 * gap and not effort.expired:
                gap = stack.bound[0] - self.target
                if _visit(self.table, stack, 0, count, self.target, step)[0] == _PRUNED:
                    return False
        self.prices[:] = stack.price[0, : len(self.prices)]
        return True


@kernel
def _descend(
    table: _Table, stack: _Stack, level: int, count: int, target: float, work: int
) -> tuple[int, int]:
    """Search depth first, up to the next whole plan. Returns the level reached, and the work done."""
    done = 0
    while 0 <= level < count and done < work:
        site, entries = _visit(table, stack, level, count - level, target, _STEP)
        done += entries
        if site == _PRUNED:
            level -= 1
        elif site != _AGAIN:
            stack.opened[level], stack.free[level, site] = site, False
            level += 1
            stack.bound[level] = stack.bound[level - 1]
            for other in range(stack.free.shape[1]):
                stack.free[level, other] = stack.free[level - 1, other]
            price, held = stack.price[level], stack.held[level]
            for row in range(len(held)):
                price[row], held[row] = stack.price[level - 1, row], stack.held[level - 1, row]
            held[-1] -= table.setup[site]
            for entry in range(table.starts[site], table.starts[site + 1]):
                held[table.rows[entry]] = max(held[table.rows[entry]], table.gains[entry])
    return level, done


@kernel
def _visit(
    table: _Table, stack: _Stack, level: int, left: int, target: float, step: float
) -> tuple[int, int]:
    """Lower a node's bound and close sites. Returns the site to branch on, or a verdict, and the work done."""
    free, price, held = stack.free[level], stack.price[level], stack.held[level]
    for site in range(len(free)):
        free[site] &= table.setup[site] <= held[-1] + 1e-9
    top, options, entries = _offers(table, free, held)
    work = 2 * entries + 4 * len(held)
    live, live_count, settled, ceiling = np.empty(len(held), dtype=np.uint32), 0, 0.0, 0.0
    for row in range(len(held) - 1):
        ceiling += top[row]
        # Where at most one open site can add to a row, the best price is known.
        if left == 1 or options[row] <= 1:
            price[row], options[row] = held[row], 0
            settled += held[row]
        else:
            price[row] = min(max(price[row], held[row]), top[row])
            live[live_count] = row
            live_count += 1
    stack.bound[level] = min(stack.bound[level], ceiling)
    if stack.bound[level] <= target:
        return _PRUNED, work
    starts, rows, gains, alone = _contested(table, free, held, options, entries)
    surplus, best = np.zeros(len(free)), np.empty(left, dtype=np.int64)
    slope, direction = np.zeros(len(held)), np.zeros(len(held))
    first_gap = stack.bound[level] - target
    for turn in range(_ROUNDS if left > 1 else 1):
        found = 0
        for site in range(len(free)):
            if free[site]:
                total = alone[site] - price[-1] * table.setup[site]
                for entry in range(starts[site], starts[site + 1]):
                    total += max(gains[entry] - price[rows[entry]], 0.0)
                work += starts[site + 1] - starts[site] + 4
                surplus[site], place = total, found
                while place and surplus[best[place - 1]] < total:
                    if place < left:
                        best[place] = best[place - 1]
                    place -= 1
                if place < left:
                    best[place], found = site, min(found + 1, left)
        if found < left:
            return _PRUNED, work
        bound, slope[-1] = settled + price[-1] * held[-1], held[-1]
        for index in range(live_count):
            bound, slope[live[index]] = bound + price[live[index]], 1.0
        for chosen in best:
            bound, slope[-1] = bound + surplus[chosen], slope[-1] - table.setup[chosen]
            for entry in range(starts[chosen], starts[chosen + 1]):
                slope[rows[entry]] -= gains[entry] > price[rows[entry]]
        stack.bound[level] = min(stack.bound[level], bound)
        if bound <= target:
            return _PRUNED, work
        for site in range(len(free)):
            free[site] &= surplus[site] - surplus[best[-1]] > target - bound
        work += 4 * live_count
        fall = step * (bound - target + _OVERSHOOT * table.site_gain)
        _reprice(table, live[:live_count], price, held, top, slope, direction, _MEMORY if turn else 0.0, fall)
    if stack.bound[level] - target < first_gap / 2 and left > 1:
        return _AGAIN, work
    return _branching_site(table, free, held, surplus, best[0]), work


@kernel
def _offers(table: _Table, free: Bools, held: Floats) -> tuple[Floats, Ints, int]:
    """For each row the most that it can still gain, and how many free sites would add to it."""
    top, options, entries = held.copy(), np.zeros(len(held), dtype=np.int64), 0
    for site in range(len(free)):
        if free[site]:
            entries += table.starts[site + 1] - table.starts[site]
            for entry in range(table.starts[site], table.starts[site + 1]):
                row = table.rows[entry]
                options[row] += table.gains[entry] > held[row]
                top[row] = max(top[row], table.gains[entry])
    return top, options, entries


@kernel
def _contested(
    table: _Table, free: Bools, held: Floats, options: Ints, entries: int
) -> tuple[Ints, _Indices, Floats, Floats]:
    """Each free site's offers to the rows whose price is open, and what it adds to all the others."""
    starts, alone = np.zeros(len(free) + 1, dtype=np.int64), np.zeros(len(free))
    rows, gains, size = np.empty(entries, dtype=np.uint32), np.empty(entries), 0
    for site in range(len(free)):
        if free[site]:
            for entry in range(table.starts[site], table.starts[site + 1]):
                row, gain = table.rows[entry], table.gains[entry]
                rows[size], gains[size] = row, gain
                size += (gain > held[row]) & (options[row] > 0)
                alone[site] += max(gain - held[row], 0.0) * (options[row] == 0)
        starts[site + 1] = size
    return starts, rows, gains, alone


@kernel
def _reprice(
    table: _Table,
    live: _Indices,
    price: Floats,
    held: Floats,
    top: Floats,
    slope: Floats,
    direction: Floats,
    memory: float,
    fall: float,
) -> None:
    """Move the prices against the slope, as far as would lower a linear bound by `fall`."""
    is_stuck = slope[-1] > 0 and price[-1] <= 0
    direction[-1] = memory * direction[-1] + (0.0 if is_stuck else slope[-1])
    norm = _BUDGET_PACE * table.site_gain * direction[-1] ** 2
    for row in live:
        lean = memory * direction[row] + slope[row]
        is_stuck = ((lean > 0) & (price[row] <= held[row])) | ((lean < 0) & (price[row] >= top[row]))
        direction[row] = 0.0 if is_stuck else lean
        slope[row] = direction[row] * (
            top[row] - held[row] if row < table.first_needed else _NEEDED_PACE * table.site_gain
        )
        norm += slope[row] * direction[row]
    if norm > 0:
        price[-1] = max(price[-1] - fall / norm * _BUDGET_PACE * table.site_gain * direction[-1], 0.0)
        for row in live:
            price[row] = min(max(price[row] - fall / norm * slope[row], held[row]), top[row])


@kernel
def _branching_site(table: _Table, free: Bools, held: Floats, surplus: Floats, otherwise: int) -> int:
    """The site of most surplus, among those that cover the needed row with the fewest sites left."""
    options, favourite = np.zeros(len(held), dtype=np.int64), np.zeros(len(held), dtype=np.int64)
    for site in range(len(free)):
        entry = table.starts[site + 1] - 1
        while free[site] and entry >= table.starts[site] and table.rows[entry] >= table.first_needed:
            row = table.rows[entry]
            if not options[row] or surplus[site] > surplus[favourite[row]]:
                favourite[row] = site
            options[row] += 1
            entry -= 1
    site, fewest = otherwise, len(free) + 1
    for row in range(table.first_needed, len(held) - 1):
        if not held[row] and options[row] < fewest:
            site, fewest = favourite[row] if options[row] else _PRUNED, options[row]
    return site
