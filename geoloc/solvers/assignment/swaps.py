"""Local search among sets of sites, ignoring capacities: add the best site, else make the best exchange.

All exchanges are priced in one pass over the lists, from each row's first and second open site. A cover row
costs a penalty while it is unmet, which grows until the search meets it.
"""

import math

import numpy as np

from geoloc.arrays import Bools, Floats, Ints, kernel
from geoloc.solvers.assignment.choice import Choice
from geoloc.solvers.assignment.lists import OPEN, Lists
from geoloc.solvers.effort import Effort


def swap_search(
    lists: Lists, choice: Choice, sites: Ints, effort: Effort, repairs: int, growth: float = 3.0
) -> tuple[Ints, float]:
    """Improve a set of sites, and return it with its cost: inf if `repairs` rounds leave a cover row unmet.

    With no repairs, a cover row outweighs all costs. Out of time, the search still completes the set, and
    goes on if it has only cover rows.
    """
    is_open, setup = np.zeros(len(choice.state), dtype=np.bool_), np.zeros(len(choice.state))
    is_open[sites], setup[choice.free] = True, choice.setup
    is_cover, paid = lists.point < 0, np.zeros(len(lists.cap))
    penalty = (lists.cap[~is_cover].sum() or 1.0) * (1e-2 / max(choice.most, 1) if repairs else 2)
    cap = np.where(is_cover, penalty, lists.cap)
    while True:
        chosen = choice.free[is_open[choice.free]]
        spare = choice.most - len(chosen), choice.budget - setup[chosen].sum()
        entering, leaving = _best_move(
            lists.start, lists.site, lists.cost, cap, choice.free, chosen, is_open, setup, *spare, paid
        )
        is_unmet = is_cover & (paid > 0)
        if entering >= 0 and (leaving < 0 or not effort.expired or is_cover.all()):
            is_open[entering] = True
            if leaving >= 0:
                is_open[leaving] = False
        elif is_unmet.any() and repairs and (not effort.expired or is_cover.all()):
            cap[is_unmet] *= growth
            repairs -= 1
        else:
            value = math.inf if is_unmet.any() else lists.constant + paid.sum()
            return np.flatnonzero(is_open | (choice.state == OPEN)), value


@kernel
def _best_move(
    start: Ints,
    site: Ints,
    cost: Floats,
    cap: Floats,
    free: Ints,
    chosen: Ints,
    is_open: Bools,
    setup: Floats,
    spare_sites: int,
    spare_budget: float,
    paid: Floats,
) -> tuple[int, int]:
    """The sites to open and to close, each -1 if none. Fills in what each row pays before the move."""
    slot = np.zeros(len(is_open), dtype=np.int64)
    for place in range(len(chosen)):
        slot[chosen[place]] = place
    can_add = False
    for each in free:
        can_add |= spare_sites > 0 and not is_open[each] and setup[each] <= spare_budget
    gain, loss = np.zeros(len(is_open)), np.zeros(len(chosen))
    regained = np.zeros((0 if can_add else len(chosen), len(is_open)))
    tolerance = 0.0
    for row in range(len(cap)):
        begin, end = (
            np.uint64(start[row]),
            np.uint64(start[row + 1]),
        )  # Unsigned indices are not checked for wrapping.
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
    entering, leaving, best = -1, -1, -1.0 if can_add else tolerance
    for place in range(1 if can_add else len(chosen)):
        affordable = spare_budget if can_add else spare_budget + setup[chosen[place]]
        for each in free:
            profit = gain[each] if can_add else gain[each] - loss[place] + regained[place, each]
            if profit > best and not is_open[each] and setup[each] <= affordable:
                entering, leaving, best = each, -1 if can_add else chosen[place], profit
    return entering, leaving
