"""The compiled moves of the local search: add, drop and swap, inside ruin and recreate."""

from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from geoloc.arrays import Bools, Floats, Ints, bare_kernel
from geoloc.solvers.tour.ordering import reorder

_MOST_REMOVED = 12
_SAMPLED_STOPS = 8
_MOST_EXCHANGES = 120

# As `bare_kernel`, but with no entry point from Python, which halves the time to compile.
_inner = register_jitable(error_model="numpy", _nrt=False)


class Prices(NamedTuple):
    """A weighted sum of the objectives, in units of tour cost. Lists are stored as starts and entries."""

    cost: Floats  # Finite: a missing leg costs more than any tour.
    must_visit: Bools
    setup: Floats
    point_starts: Ints  # The points that each stop covers, and the price of allocating each to it.
    points: Ints
    point_prices: Floats
    option_starts: Ints  # The stops that cover each point, cheapest first.
    options: Ints
    option_prices: Floats
    backed_starts: Ints  # The points within each stop's backup radius.
    backed: Ints
    backup_gain: Floats
    weight: Floats
    needed_weight: float
    is_partial: bool
    tolerance: float


class State(NamedTuple):
    """A tour, as the first entries of `tour`, with the counts that price a change quickly."""

    tour: Ints
    is_open: Bools
    cover_count: Ints
    backup_count: Ints
    paid: Floats  # For each point's allocation.
    totals: Floats  # The price of all but the legs, and the covered weight.


class Scratch(NamedTuple):
    """Working memory, since these kernels make no arrays."""

    kept: Ints  # The last tour accepted, and the stop after each of its stops.
    following: Ints
    linked: Ints  # The same for the tour on trial.
    line: Ints
    removed: Ints
    lost: Ints
    marked: Bools

    @classmethod
    def sized_for(cls, prices: Prices) -> "Scratch":
        rows = np.full((5, len(prices.setup) + 1), -1)
        lost = np.zeros_like(prices.points)
        return cls(rows[0], rows[1], rows[2], rows[3], rows[4], lost, np.zeros(len(prices.setup), dtype=bool))


@_inner
def _toggle(prices: Prices, state: State, stop: int, commit: bool) -> tuple[float, float]:
    """What opening a closed stop, or closing an open one, adds to the price and to the covered weight."""
    sign = -1 if state.is_open[stop] else 1
    price, covered = sign * prices.setup[stop], 0.0
    for entry in range(prices.point_starts[stop], prices.point_starts[stop + 1]):
        point, offer = prices.points[entry], prices.point_prices[entry]
        count, paid = state.cover_count[point], state.paid[point]
        if count == 0 or count + sign == 0:
            covered += sign * prices.weight[point]
            paid = offer if sign > 0 else 0.0
        elif sign > 0:
            paid = min(paid, offer)
        elif paid == offer and paid < prices.option_prices[prices.option_starts[point + 1] - 1]:
            option = prices.option_starts[point]
            while prices.options[option] == stop or not state.is_open[prices.options[option]]:
                option += 1
            paid = prices.option_prices[option]
        price += paid - state.paid[point]
        if commit:
            state.cover_count[point], state.paid[point] = count + sign, paid
    for entry in range(prices.backed_starts[stop], prices.backed_starts[stop + 1]):
        point = prices.backed[entry]
        if 2 * state.backup_count[point] + sign == 3:  # From one stop to two, or back.
            price -= sign * prices.backup_gain[point]
        if commit:
            state.backup_count[point] += sign
    if commit:
        state.is_open[stop] = sign > 0
        state.totals[0] += price
        state.totals[1] += covered
    return price, covered


@_inner
def _cheapest_place(cost: Floats, tour: Ints, size: int, stop: int) -> tuple[float, int]:
    least, place, before = np.inf, 0, tour[size - 1]
    for index in range(size):
        after = tour[index]
        detour = cost[before, stop] + cost[stop, after] - cost[before, after]
        if detour < least:
            least, place = detour, index
        before = after
    return least, place


@_inner
def _add(prices: Prices, state: State, size: int, stop: int) -> int:
    tour = state.tour
    place = _cheapest_place(prices.cost, tour, size, stop)[1]
    for index in range(size, place, -1):
        tour[index] = tour[index - 1]
    tour[place] = stop
    _toggle(prices, state, stop, True)
    return size + 1


@_inner
def _drop(prices: Prices, state: State, size: int, place: int) -> int:
    tour = state.tour
    _toggle(prices, state, tour[place], True)
    for index in range(place, size - 1):
        tour[index] = tour[index + 1]
    return size - 1


@_inner
def _cover(
    prices: Prices, state: State, size: int, lost: Ints, count: int, random: np.random.Generator
) -> int:
    """Cover the first `count` lost points in random order, each by the stop of least price per weight."""
    shortfall = prices.needed_weight - state.totals[1]
    while count > 0 and shortfall > 0:
        pick = int(random.random() * count)
        count -= 1
        point, lost[pick] = lost[pick], lost[count]
        first, last = prices.option_starts[point], prices.option_starts[point + 1]
        while first < last and state.cover_count[point] == 0 and shortfall > 0:
            least, chosen = np.inf, prices.options[first]
            # When only a share is needed, other points may be cheaper to cover than the lost one.
            for option in range(first, last + prices.is_partial * _SAMPLED_STOPS):
                stop = prices.options[option] if option < last else int(random.random() * len(prices.setup))
                if not state.is_open[stop]:
                    price, covered = _toggle(prices, state, stop, False)
                    if covered > 0:
                        price += _cheapest_place(prices.cost, state.tour, size, stop)[0]
                        price *= 1 + random.random()
                        score = price / min(covered, shortfall) if price > 0 else price
                        if score < least:
                            least, chosen = score, stop
            size = _add(prices, state, size, chosen)
            shortfall = prices.needed_weight - state.totals[1]
    return size


@_inner
def _drop_wasteful(prices: Prices, state: State, size: int) -> int:
    """Drop the stop that saves most, while one can go. After an add, this makes a swap."""
    cost, tour = prices.cost, state.tour
    while size > 1:
        most, chosen = -prices.tolerance, -1
        for place in range(size):
            stop = tour[place]
            if prices.must_visit[stop]:
                continue
            spare = state.totals[1] - prices.needed_weight
            for entry in range(prices.point_starts[stop], prices.point_starts[stop + 1]):
                if state.cover_count[prices.points[entry]] == 1:
                    spare -= prices.weight[prices.points[entry]]
                    if spare < 0:
                        break
            if spare >= 0:
                before, after = tour[(place or size) - 1], tour[(place + 1) % size]
                saving = cost[before, stop] + cost[stop, after] - cost[before, after]
                saving -= _toggle(prices, state, stop, False)[0]
                if saving > most:
                    most, chosen = saving, place
        if chosen < 0:
            break
        size = _drop(prices, state, size, chosen)
    return size


@_inner
def _ruin(
    prices: Prices, state: State, size: int, centre: int, removed: Ints, random: np.random.Generator
) -> int:
    """Remove the stops nearest to the centre, or a string that begins there, and return how many."""
    count = min(int(random.random() ** 1.5 * (_MOST_REMOVED + 1)), size - 1)
    as_string, place = random.random() < 0.4, 0
    for step in range(count):
        if step == 0 or not as_string:
            for index in range(size):
                if (
                    index == 0
                    or prices.cost[centre, state.tour[index]] < prices.cost[centre, state.tour[place]]
                ):
                    place = index
        place %= size
        removed[step] = state.tour[place]
        size = _drop(prices, state, size, place)
    return count


@_inner
def _recreate(
    prices: Prices,
    state: State,
    size: int,
    centre: int,
    removed: Ints,
    lost: Ints,
    random: np.random.Generator,
) -> int:
    """Make the tour feasible again, add nearby stops that pay for themselves, and drop those that do not."""
    count = 0
    for left in range(len(removed), 0, -1):
        pick = int(random.random() * left)
        stop = removed[pick]
        removed[pick], removed[left - 1] = removed[left - 1], stop
        if prices.must_visit[stop]:
            size = _add(prices, state, size, stop)
        for entry in range(prices.point_starts[stop], prices.point_starts[stop + 1]):
            if state.cover_count[prices.points[entry]] == 0:
                lost[count] = prices.points[entry]
                count += 1
    if random.random() < 0.5 and not state.is_open[centre]:
        size = _add(prices, state, size, centre)
    size = _cover(prices, state, size, lost, count, random)
    stop_count = len(prices.setup)
    for trial in range(len(removed) + 2):
        stop = removed[trial] if trial < len(removed) else int(random.random() * stop_count)
        if trial >= len(removed):
            for _ in range(int(random.random() * stop_count / 4)):
                rival = int(random.random() * stop_count)
                stop = rival if prices.cost[centre, rival] < prices.cost[centre, stop] else stop
        if not state.is_open[stop]:
            price = _toggle(prices, state, stop, False)[0]
            if price + _cheapest_place(prices.cost, state.tour, size, stop)[0] < -prices.tolerance:
                size = _add(prices, state, size, stop)
    return _drop_wasteful(prices, state, size)


@_inner
def _link(cost: Floats, tour: Ints, size: int, following: Ints) -> float:
    """Note the stop after each one, and return the tour's length."""
    length = 0.0
    for place in range(size):
        before = tour[(place or size) - 1]
        following[before] = tour[place]
        length += cost[before, tour[place]]
    return length


@bare_kernel
def complete(
    prices: Prices, state: State, size: int, wanted: Ints, points: Ints, random: np.random.Generator
) -> int:
    """Open the stops that `state.tour` lists, insert the wanted ones, and cover enough of the points."""
    for place in range(size):
        _toggle(prices, state, state.tour[place], True)
    for stop in wanted:
        if not state.is_open[stop]:
            size = _add(prices, state, size, stop)
    return _cover(prices, state, size, points, len(points), random)


@bare_kernel
def anneal(
    prices: Prices,
    state: State,
    size: int,
    best: Ints,
    record: Floats,
    heats: Floats,
    scratch: Scratch,
    random: np.random.Generator,
) -> int:
    """Ruin and recreate once for each heat, and return the tour's new size.

    `record` holds the best tour's price and size, and a running median of how much worse a step is. A heat
    is the temperature as a share of that median, so the search needs no unit.
    """
    cost, tour, stop_count = prices.cost, state.tour, len(prices.setup)
    kept, following, linked, line, removed, lost, marked = scratch
    kept_size = size
    for place in range(size):
        kept[place] = tour[place]
    value = _link(cost, tour, size, following) + state.totals[0]
    for heat in heats:
        centre = int(random.random() * stop_count)
        count = _ruin(prices, state, size, centre, removed, random)
        size = _recreate(prices, state, size - count, centre, removed[:count], lost, random)
        _link(cost, tour, size, linked)
        for stop in tour[:size]:
            marked[stop] = linked[stop] != following[stop]
        reorder(cost, tour, size, marked, prices.tolerance, min(4 * size, _MOST_EXCHANGES), line)
        worse = _link(cost, tour, size, linked) + state.totals[0] - value
        if worse > prices.tolerance:
            record[2] = record[2] * (1.02 if worse > record[2] else 0.98) if record[2] else worse
        if worse <= -heat * record[2] * np.log(random.random()) + prices.tolerance:
            value, kept_size = value + worse, size
            for place in range(size):
                kept[place], following[tour[place]] = tour[place], linked[tour[place]]
        else:
            _restore(prices, state, size, kept[:kept_size], marked)
            size = kept_size
        if value < record[0] - prices.tolerance:
            record[0], record[1] = value, size
            for place in range(size):
                best[place] = tour[place]
    return size


@_inner
def _restore(prices: Prices, state: State, size: int, kept: Ints, stays: Bools) -> None:
    stays[:] = False
    for stop in kept:
        stays[stop] = True
        if not state.is_open[stop]:
            _toggle(prices, state, stop, True)
    for stop in state.tour[:size]:
        if not stays[stop]:
            _toggle(prices, state, stop, True)
    for place, stop in enumerate(kept):
        state.tour[place] = stop
