"""Local search among sets of sites, ignoring capacities: add the best site, else make the best exchange.

All exchanges are priced in one pass over the lists, from each row's first and second open site. A cover row
costs a penalty while it is unmet, which grows until the search meets it.
"""

import math

import numpy as np

from geoloc.arrays import Bools, Floats, Ints, kernel
from geoloc.solvers.assignment.choice import Choice, ChoiceArrays
from geoloc.solvers.assignment.ranking import Ranking
from geoloc.solvers.effort import Effort
from geoloc.solvers.sites.selection import OPEN


def swap_search(
    ranking: Ranking, choice: Choice, sites: Ints, effort: Effort, repairs: int, growth: float = 3.0
) -> tuple[Ints, float]:
    """Improve a set of sites, and return it with its cost: inf if `repairs` rounds leave a cover row unmet.

    With no repairs, a cover row outweighs all costs. Out of time, the search still completes the set, and
    goes on if it has only cover rows.
    """
    is_open = np.zeros(len(choice.state), dtype=np.bool_)
    is_open[sites] = True
    is_cover, paid = ranking.point < 0, np.zeros(len(ranking.cap))
    most_cost = ranking.cap[~is_cover].sum() or 1.0
    penalty = most_cost * (1e-2 / max(choice.most, 1) if repairs else 2)
    cap = np.where(is_cover, penalty, ranking.cap)
    penalised = ranking._replace(cap=cap)
    while True:
        entering, leaving = _best_move(penalised, choice.arrays, is_open, paid)
        is_unmet = is_cover & (paid > 0)
        if entering >= 0 and (leaving < 0 or not effort.expired or is_cover.all()):
            is_open[entering] = True
            if leaving >= 0:
                is_open[leaving] = False
        elif is_unmet.any() and repairs and (not effort.expired or is_cover.all()):
            cap[is_unmet] *= growth
            repairs -= 1
        else:
            value = math.inf if is_unmet.any() else ranking.constant + paid.sum()
            return np.flatnonzero(is_open | (choice.state == OPEN)), value


@kernel
def _best_move(ranking: Ranking, choice: ChoiceArrays, is_open: Bools, paid: Floats) -> tuple[int, int]:
    """The sites to open and to close, each -1 if none. Fills in what each row pays before the move."""
    start, site, cost, cap = ranking.start, ranking.site, ranking.cost, ranking.cap
    free, setup, group = choice.free, choice.setup, choice.group
    # The open ones among the free sites, by their place there, and each site's place among those.
    chosen, slot = np.empty(len(free), dtype=np.int64), np.zeros(len(is_open), dtype=np.int64)
    count, spare_budget, spare_quota = 0, choice.budget, choice.quota.copy()
    for item in range(len(free)):
        if is_open[free[item]]:
            chosen[count], slot[free[item]] = item, count
            count += 1
            spare_budget -= setup[item]
            spare_quota[group[item]] -= 1
    can_add = False
    for item in range(len(free) if count < choice.most else 0):
        can_add |= not is_open[free[item]] and setup[item] <= spare_budget and spare_quota[group[item]] > 0
    gain, loss = np.zeros(len(is_open)), np.zeros(count)
    regained = np.zeros((0 if can_add else count, len(is_open)))
    tolerance = 0.0
    for row in range(len(cap)):
        # Unsigned indices are not checked for wrapping.
        begin, end = np.uint64(start[row]), np.uint64(start[row + 1])
        first = begin
        while first < end and not is_open[np.uint32(site[first])]:
            first += np.uint64(1)
        price = paid[row] = cost[first] if first < end else cap[row]
        for entry in range(begin, first):
            gain[np.uint32(site[entry])] += price - cost[entry]
        tolerance += 1e-11 * price
        if first == end or can_add:
            continue
        second = first + np.uint64(1)
        while second < end and not is_open[np.uint32(site[second])]:
            second += np.uint64(1)
        fallback, owner = cost[second] if second < end else cap[row], np.uint64(slot[site[first]])
        tolerance += 1e-11 * fallback
        loss[owner] += fallback - price
        for entry in range(begin, second):
            regained[owner, np.uint32(site[entry])] += fallback - max(cost[entry], price)
    entering, leaving = -1, -1
    best = -1.0 if can_add else tolerance
    for place in range(1 if can_add else count):
        affordable = spare_budget if can_add else spare_budget + setup[chosen[place]]
        freed_group = -1 if can_add else group[chosen[place]]
        for item in range(len(free)):
            each = free[item]
            profit = gain[each] if can_add else gain[each] - loss[place] + regained[place, each]
            if profit <= best or is_open[each] or setup[item] > affordable:
                continue
            if group[item] == freed_group or spare_quota[group[item]] > 0:
                entering, best = each, profit
                leaving = -1 if can_add else free[chosen[place]]
    return entering, leaving
