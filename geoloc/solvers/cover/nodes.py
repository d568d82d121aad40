"""One node of the branch and bound on sites: its Lagrangian bound, the sites that it rules out, and its branch."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoloc.arrays import Bools, Floats, Ints, bare_kernel, kernel
from geoloc.solvers.sites.selection import MOVABLE

# Subgradient steps on each visit to a node. A node with more sites left to open has more to save by them.
_FEWEST_ROUNDS, _ROUNDS_PER_SITE, _MOST_ROUNDS = 25, 6, 100
_VISIT_WORK = 200_000_000  # Entries. The clock is not read during a visit.
_MEMORY = 0.85  # How much of the last direction is added to the next.
# Steps aim past the target, so that they reach it: by the lesser of these shares of a site's gain and of the gap.
_OVERSHOOT, _GAP_OVERSHOOT = 0.1, 0.2
_PRICE_FALL = (
    0.2  # The share of its range that a price may lose in a visit. Lower offers can then be skipped.
)
_NEEDED_SCALE, _BUDGET_SCALE = 0.5, 10.0  # The scale of those prices, in gains of a site.
PRUNED, AGAIN = -1, -2

_Indices = NDArray[np.uint32]  # Unsigned, which spares the compiled code a test for negative indices.


class Table(NamedTuple):
    starts: Ints
    rows: _Indices
    gains: Floats
    first_needed: int  # Rows from here on must be covered.
    site_gain: float  # What a typical site adds: the scale of the prices of those rows, and of the budget.
    setup: Floats  # As a share of the budget.
    group: Ints


class Stack(NamedTuple):
    """A row for each number of sites opened. A level stands for the part of its subtree not yet searched."""

    free: Bools
    price: Floats  # The last is the budget's.
    held: Floats  # What each row gains from the sites opened. The last is the share of the budget left.
    quota: Ints  # What is left of each group's.
    bound: Floats
    opened: Ints


class _Step(NamedTuple):
    """What a subgradient step on a node's prices works with."""

    live: _Indices  # The rows whose price is open.
    low: Floats  # The least that each price may be during this visit.
    top: Floats  # The most that each row can gain.
    slope: Floats
    direction: Floats


@kernel
def visit(table: Table, stack: Stack, level: int, left: int, target: float, step: float) -> tuple[int, int]:
    """Lower a node's bound and close sites. Returns the site to branch on, or a verdict, and the work done."""
    free, price, held, quota = stack.free[level], stack.price[level], stack.held[level], stack.quota[level]
    for site in range(len(free)):
        free[site] &= table.setup[site] <= held[-1] + 1e-9 and quota[table.group[site]] > 0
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
        return PRUNED, work
    low = held.copy()
    for row in live[:live_count]:
        low[row] = max(price[row] - _PRICE_FALL * (top[row] - held[row]), held[row])
    starts, rows, gains, alone = _contested(table, free, held, low, options, entries)
    surplus, best = np.zeros(len(free)), np.empty(left, dtype=np.int64)
    slope, displaced = np.zeros(len(held)), np.empty(len(quota))
    moving = _Step(live[:live_count], low, top, slope, np.zeros(len(held)))
    first_gap = stack.bound[level] - target
    overshoot = _OVERSHOOT * table.site_gain
    if table.first_needed:  # With mere covering, the gap says nothing of the scale.
        overshoot = min(overshoot, _GAP_OVERSHOOT * first_gap)
    rounds = max(_FEWEST_ROUNDS, min(_ROUNDS_PER_SITE * left, _MOST_ROUNDS, _VISIT_WORK // (starts[-1] + 1)))
    for turn in range(rounds if left > 1 else 1):
        for site in range(len(free)):
            if free[site]:
                total = alone[site] - price[-1] * table.setup[site]
                for entry in range(starts[site], starts[site + 1]):
                    total += max(gains[entry] - price[rows[entry]], 0.0)
                work += starts[site + 1] - starts[site] + 4
                surplus[site] = total
        if not _best_sites(surplus, free, table.group, quota, best, displaced):
            return PRUNED, work
        bound, slope[-1] = settled + price[-1] * held[-1], held[-1]
        for index in range(live_count):
            bound, slope[live[index]] = bound + price[live[index]], 1.0
        for chosen in best:
            bound, slope[-1] = bound + surplus[chosen], slope[-1] - table.setup[chosen]
            for entry in range(starts[chosen], starts[chosen + 1]):
                slope[rows[entry]] -= gains[entry] > price[rows[entry]]
        stack.bound[level] = min(stack.bound[level], bound)
        if bound <= target:
            return PRUNED, work
        for site in range(len(free)):
            free[site] &= surplus[site] - displaced[table.group[site]] > target - bound
        work += 4 * live_count
        fall = step * (bound - target + overshoot)
        _reprice(table, moving, price, held, _MEMORY if turn else 0.0, fall)
    if stack.bound[level] - target < first_gap / 2 and left > 1:
        return AGAIN, work
    return _branching_site(table, free, held, surplus, best[0]), work


@bare_kernel
def _best_sites(
    surplus: Floats, free: Bools, group: Ints, quota: Ints, best: Ints, displaced: Floats
) -> bool:
    """Fill `best` with the sites of most surplus within the quotas, in falling order. False if there are too few.

    `displaced` gets, for each group, the surplus that would make way for a further site of that group.
    """
    found = movable = 0
    for site in range(len(free)):
        if not free[site]:
            continue
        place = _place_to_vacate(group[site], found, movable, group, quota, best)
        if place == found:
            found += 1
        elif surplus[best[place]] < surplus[site]:
            movable -= group[best[place]]
        else:
            continue
        movable += group[site]
        while place and surplus[best[place - 1]] < surplus[site]:
            best[place] = best[place - 1]
            place -= 1
        best[place] = site
    if found < len(best):
        return False
    for own in range(len(quota)):
        if quota[own]:
            displaced[own] = surplus[best[_place_to_vacate(own, found, movable, group, quota, best)]]
    return True


@bare_kernel
def _place_to_vacate(own: int, found: int, movable: int, group: Ints, quota: Ints, best: Ints) -> int:
    """The place for a site of a group: the next one, the last one, or that of the group's last if it is full."""
    if (movable if own == MOVABLE else found - movable) < quota[own]:
        return min(found, len(best) - 1)
    place = found - 1
    while group[best[place]] != own:
        place -= 1
    return place


@kernel
def _offers(table: Table, free: Bools, held: Floats) -> tuple[Floats, Ints, int]:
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
    table: Table, free: Bools, held: Floats, low: Floats, options: Ints, entries: int
) -> tuple[Ints, _Indices, Floats, Floats]:
    """Each free site's offers to the rows whose price is open, and what it adds to all the others.

    Offers up to a row's `low` are left out, and `low` falls to the highest of those.
    """
    starts, alone = np.zeros(len(free) + 1, dtype=np.int64), np.zeros(len(free))
    rows, gains, size = np.empty(entries + 1, dtype=np.uint32), np.empty(entries + 1), 0
    dropped = held.copy()
    for site in range(len(free)):
        if free[site]:
            for entry in range(table.starts[site], table.starts[site + 1]):
                row, gain = table.rows[entry], table.gains[entry]
                rows[size], gains[size] = row, gain
                size += (gain > low[row]) & (options[row] > 0)
                dropped[row] = max(dropped[row], gain * (gain <= low[row]))
                alone[site] += max(gain - held[row], 0.0) * (options[row] == 0)
        starts[site + 1] = size
    for row in range(len(low)):
        low[row] = dropped[row]
    return starts, rows, gains, alone


@kernel
def _reprice(table: Table, step: _Step, price: Floats, held: Floats, memory: float, fall: float) -> None:
    """Move the prices against the slope, as far as would lower a linear bound by `fall`."""
    live, low, top, slope, direction = step
    is_stuck = slope[-1] > 0 and price[-1] <= 0
    direction[-1] = memory * direction[-1] + (0.0 if is_stuck else slope[-1])
    norm = _BUDGET_SCALE * table.site_gain * direction[-1] ** 2
    for row in live:
        lean = memory * direction[row] + slope[row]
        is_stuck = ((lean > 0) & (price[row] <= low[row])) | ((lean < 0) & (price[row] >= top[row]))
        direction[row] = 0.0 if is_stuck else lean
        slope[row] = direction[row] * (
            top[row] - held[row] if row < table.first_needed else _NEEDED_SCALE * table.site_gain
        )
        norm += slope[row] * direction[row]
    if norm > 0:
        price[-1] = max(price[-1] - fall / norm * _BUDGET_SCALE * table.site_gain * direction[-1], 0.0)
        for row in live:
            price[row] = min(max(price[row] - fall / norm * slope[row], low[row]), top[row])


@kernel
def _branching_site(table: Table, free: Bools, held: Floats, surplus: Floats, otherwise: int) -> int:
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
            site, fewest = favourite[row] if options[row] else PRUNED, options[row]
    return site
