"""Branch and bound on the sites, with Lagrangian bounds.

Give each row a price. Then no plan gains more than the sum of the prices, plus the largest surpluses of as
many sites as are left to open, where a site's surplus sums what it offers to rows above their prices
(Cornuejols, Fisher and Nemhauser, "Location of bank accounts to optimize float"). A row that must be covered
gains more than all the others together, and the budget has a price too. Subgradient steps lower the bound,
a site whose surplus is too small is closed for the whole subtree, and the search branches on the row with
the fewest sites left. With a relocation, the largest surpluses are taken within its quotas.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import sparse

from geoloc.arrays import Floats, Ints, kernel
from geoloc.solvers.cover.choice import Choice
from geoloc.solvers.cover.nodes import AGAIN, PRUNED, Stack, Table, visit
from geoloc.solvers.cover.rows import Rows
from geoloc.solvers.effort import Effort

_SLICE = 20_000_000  # Entries visited between two looks at the clock.
_STEP, _ROOT_STEPS = 0.8, (1.5, 1.0, 0.5, 0.2, 0.1, 0.03)
_LEFT_OVER = 2.0  # The most that a site is worth, in equal parts of the gain that is left.
DEEPEST = 40  # With more sites to open or close, only the root's bound is of use.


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
        self.choice, self.cutoff, self.consider, self.prices = choice, cutoff, consider, prices
        most = float(rows.most.sum())
        prize = 2 * most or 1.0
        self.base = rows.base + prize * needed.count
        self.least_gain = prize * (needed.count - 0.25) if rows.count else needed.count - 1e-6
        self.first_prices = np.concatenate([prices, np.full(needed.count, prize), [0.0]])
        gain = sparse.hstack([rows.gain, needed.gain * prize], format="csr") if needed.count else rows.gain
        site_gain = min(rows.gain.data.sum() / max(gain.shape[0], 1), most / max(choice.most, 1)) or 0.1
        # Where nearly everything is gained already, a site is worth no more than its part of what is left.
        if 0 < (left_over := most - (rows.base - cutoff)) < math.inf:
            site_gain = min(site_gain, _LEFT_OVER * left_over / max(choice.most, 1))
        # As shares of the budget. Under a budget of 0, any share above 1 rules a site out.
        setup = choice.setup / choice.budget if choice.budget > 0 else np.where(choice.setup > 0, 2.0, 0.0)
        entries = gain.indptr.astype(np.int64), gain.indices.astype(np.uint32), gain.data
        self.table = Table(*entries, rows.count, float(site_gain), setup, choice.group)

    @property
    def target(self) -> float:
        """Only a gain above this is of interest."""
        return float(max(self.base - self.cutoff, self.least_gain))

    def search(self, count: int, effort: Effort, work: float) -> float:
        if effort.expired or self.cutoff == -math.inf:
            return -math.inf
        is_shallow = min(count, self.choice.changes) <= DEEPEST
        levels, rows = count + 1 if is_shallow else 1, len(self.first_prices)
        stack = Stack(
            free=np.ones((levels, len(self.table.setup)), dtype=bool),
            price=np.empty((levels, rows)),
            held=np.zeros((levels, rows)),
            quota=np.tile(self.choice.quota, (levels, 1)),
            bound=np.full(levels, math.inf),
            opened=np.zeros(levels, np.int64),
        )
        stack.price[0], stack.held[0, -1] = self.first_prices, 1.0
        if count and not self._bound_root(stack, count, effort):
            return math.inf
        level = 0
        while level >= 0 and work > 0 and is_shallow and not effort.expired:
            level, done = _descend(self.table, stack, level, count, self.target, int(min(work, _SLICE)))
            work -= done
            if level == count:
                self.cutoff = self.consider(stack.opened[:count].copy())
                level -= 1
        return self.base - float(stack.bound[: level + 1].max(initial=-math.inf))

    def _bound_root(self, stack: Stack, count: int, effort: Effort) -> bool:
        """Take shorter steps whenever the bound stalls. False if nothing is left to search."""
        for step in _ROOT_STEPS:
            gap = math.inf
            while stack.bound[0] - self.target <= 0.97 * gap and not effort.expired:
                gap = stack.bound[0] - self.target
                if visit(self.table, stack, 0, count, self.target, step)[0] == PRUNED:
                    return False
        self.prices[:] = stack.price[0, : len(self.prices)]
        return True


@kernel
def _descend(table: Table, stack: Stack, level: int, count: int, target: float, work: int) -> tuple[int, int]:
    """Search depth first, up to the next whole plan. Returns the level reached, and the work done."""
    done = 0
    while 0 <= level < count and done < work:
        site, entries = visit(table, stack, level, count - level, target, _STEP)
        done += entries
        if site == PRUNED:
            level -= 1
        elif site != AGAIN:
            stack.opened[level], stack.free[level, site] = site, False
            level += 1
            stack.bound[level] = stack.bound[level - 1]
            for other in range(stack.free.shape[1]):
                stack.free[level, other] = stack.free[level - 1, other]
            price, held = stack.price[level], stack.held[level]
            for row in range(len(held)):
                price[row], held[row] = stack.price[level - 1, row], stack.held[level - 1, row]
            held[-1] -= table.setup[site]
            for group in range(stack.quota.shape[1]):
                stack.quota[level, group] = stack.quota[level - 1, group] - (table.group[site] == group)
            for entry in range(table.starts[site], table.starts[site + 1]):
                held[table.rows[entry]] = max(held[table.rows[entry]], table.gains[entry])
    return level, done
