"""Promising sets of depots, by an estimate that needs no rounds.

The estimate is that of facility location: the setup costs, plus a given cost for each customer at its depot. Full
depots put a price on load, as in the dual of the transport problem. A best-first search adds, drops and swaps depots.
"""

import heapq
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from geoloc.arrays import Floats, Ints, kernel
from geoloc.solvers.effort import Effort
from geoloc.solvers.location_routing.depot_model import room_of
from geoloc.solvers.location_routing.problem import Problem
from geoloc.solvers.sites.selection import Selection
from geoloc.tolerance import within

DepotSet = tuple[int, ...]  # In rising order.

_MOST_ESTIMATES, _MOST_EXPANDED, _NEIGHBOURS_KEPT = 3_000, 120, 150
_PRICE_STEPS = 40


@dataclass(frozen=True, eq=False)
class _Estimate:
    value: float
    prices: Floats  # For a unit of load at each depot of the set.
    can_serve: bool


class SetSearch:
    """`cost` has a row per depot, and a column for each of the things to serve, which have these loads."""

    def __init__(self, problem: Problem, cost: Floats, load: Floats) -> None:
        self._selection, self._setups, self._room = (
            Selection.of(problem.rules),
            problem.rules.setups,
            room_of(problem),
        )
        self._load, self._is_usable = load, np.isfinite(cost)
        longest = cost.max(where=self._is_usable, initial=0)
        self._cost = np.where(self._is_usable, cost, 1 + self._setups.sum() + longest * len(load))
        # A set that lacks room pays this for each unit. It is passed through, but never returned.
        total = max(load.sum(), 1e-12)
        self._most_price = float(5 * (longest * len(load) + self._setups.max() * 4) / total)
        self._price_step = float(0.1 * cost.sum(where=self._is_usable) / len(cost) / total)

    def ranked(self, starts: Iterable[DepotSet], effort: Effort) -> list[DepotSet]:
        """The sets met that may serve everybody, the most promising first.

        Even with no time left it goes on while it finds better sets, which is soon over.
        """
        known = {depots: self._estimate(depots) for depots in starts}
        queue = sorted((one.value, depots) for depots, one in known.items())
        expanded: set[DepotSet] = set()
        least = np.inf
        while queue and not effort.stop.is_set():
            is_spent = len(known) >= _MOST_ESTIMATES or len(expanded) >= _MOST_EXPANDED or effort.expired
            if is_spent and queue[0][0] >= least:
                break
            value, depots = heapq.heappop(queue)
            if depots not in known:  # So far it stood in the queue by a value that it cannot be below.
                known[depots] = self._estimate(depots)
                heapq.heappush(queue, (known[depots].value, depots))
            elif depots not in expanded and value == known[depots].value:
                expanded.add(depots)
                least = min(least, value)
                for neighbour in self._neighbours(depots, known[depots].prices):
                    if neighbour[1] not in known:
                        heapq.heappush(queue, neighbour)
        return sorted(
            (depots for depots in known if known[depots].can_serve), key=lambda one: known[one].value
        )

    def value(self, depots: DepotSet) -> float:
        return self._estimate(depots).value

    def assignment(self, depots: DepotSet) -> Ints:
        """The depot of each column, which may overfill some."""
        rows = np.array(depots)
        return rows[(self._cost[rows] + self._estimate(depots).prices[:, None] * self._load).argmin(axis=0)]

    def _estimate(self, depots: DepotSet) -> _Estimate:
        rows, prices = np.array(depots), np.zeros(len(depots))
        room, cost = self._room[rows], np.ascontiguousarray(self._cost[rows].T)
        value = _transport(cost, self._load, room, self._price_step, self._most_price, prices)
        can_serve = within(self._load.sum(), room.sum()) and self._is_usable[rows].any(axis=0).all()
        return _Estimate(value + self._setups[rows].sum(), prices, bool(can_serve))

    def _neighbours(self, depots: DepotSet, prices: Floats) -> Iterator[tuple[float, DepotSet]]:
        """The most promising sets one change away, each with its estimate under the present prices."""
        selection, rows, count = self._selection, np.array(depots), len(self._cost)
        charged = np.vstack(
            [self._cost[rows] + prices[:, None] * self._load, np.full(len(self._load), np.inf)]
        )
        nearest, (first, second) = charged.argmin(axis=0), np.partition(charged, 1, axis=0)[:2]
        fixed = np.append(self._setups[rows] - prices * self._room[rows], 0)
        # A row for the depot that closes and a column for the one that opens. The last of each is for none.
        values = np.empty((len(rows) + 1, count + 1))
        with_new = np.minimum(self._cost, first)
        values[:, :-1], values[:, -1] = with_new.sum(axis=1) + self._setups, first.sum()
        for place in range(len(rows)):
            own = nearest == place
            values[place, :-1] += (np.minimum(self._cost[:, own], second[own]) - with_new[:, own]).sum(axis=1)
            values[place, -1] += (second - first)[own].sum()
        values += (fixed.sum() - fixed)[:, None]
        places = np.flatnonzero(np.isin(rows, selection.free))
        chosen, allowed = np.searchsorted(selection.free, rows[places]), np.zeros(values.shape, dtype=bool)
        allowed[np.ix_(places, selection.free)] = selection.swappable(chosen)
        allowed[-1, selection.free] = selection.addable(chosen)
        allowed[places, -1] = len(chosen) > selection.fewest
        options = np.argwhere(allowed)
        for place, new in options[np.argsort(values[allowed], kind="stable")[:_NEIGHBOURS_KEPT]].tolist():
            changed = {*depots[:place], *depots[place + 1 :], new} - {count}
            yield float(values[place, new]), tuple(sorted(changed))


@kernel
def _transport(
    cost: Floats, load: Floats, room: Floats, step: float, most: float, best_prices: Floats
) -> float:
    """Nearly the least cost of sharing out the loads, from below. A price's step grows until it changes direction."""
    count = len(room)
    prices, steps, last, taken, best = (
        np.zeros(count),
        np.zeros(count),
        np.zeros(count),
        np.zeros(count),
        -np.inf,
    )
    for attempt in range(_PRICE_STEPS):
        value, is_settled = 0.0, True
        for point in range(len(load)):
            nearest, least = 0, np.inf
            for depot in range(count):
                if cost[point, depot] + prices[depot] * load[point] < least:
                    nearest, least = depot, cost[point, depot] + prices[depot] * load[point]
            value += least
            taken[nearest] += load[point]
        for depot in range(count):
            value -= prices[depot] * room[depot]
        for depot in range(count):
            if value > best:
                best_prices[depot] = prices[depot]
            direction = 1.0 if taken[depot] > room[depot] else (-1.0 if prices[depot] > 0 else 0.0)
            turn = direction * last[depot]
            steps[depot] = (
                step if attempt == 0 else steps[depot] * (1.3 if turn > 0 else (0.5 if turn < 0 else 1.0))
            )
            prices[depot] = min(max(prices[depot] + direction * steps[depot], 0.0), most)
            last[depot], taken[depot] = direction, 0.0
            is_settled &= direction == 0
        best = max(best, value)
        if is_settled:
            break
    return best
