"""The compiled step of the search for rounds: ruin and recreate of the stops, their routes and the allocation.

The fleet's kernels remove and insert stops, and price the limits that a round breaks. The kernels here decide
which stops close and open, and which stop each point goes to.
"""

from typing import Any, NamedTuple

import numpy as np

from geoloc.arrays import Floats, Ints, bare_kernel
from geoloc.solvers.fleet.optional import (
    Routes,
    add_task,
    add_work,
    adding_price,
    drop_task,
    dropping_gain,
    note_broken_limits,
    routing_cost,
    take_out,
    work_price,
)
from geoloc.solvers.tour.coverage import (
    Coverage,
    Prices,
    is_accepted,
    list_uncovered,
    may_close,
    random_below,
    random_stop_near,
    shortfall,
    toggle,
)

NONE: Any = np.int64(-1)  # A plain -1 would make numba compile kernels again for that one value.
PROGRESS = np.dtype([("best_price", "f8"), ("median_loss", "f8")])
# Of the removed stops. The others only get a new place in the routes.
_CLOSING_SHARES = (0.0, 0.15, 0.4, 1.0)
_OPENING_SHARE = 0.4  # Of the steps, which open a stop whether it is needed or not.
_MOST_OPTIONS, _SAMPLED_STOPS = 10, 3


class Allocation(NamedTuple):
    """Where each point goes. It is tracked only if the limits depend on it, and has no points otherwise."""

    entry: Ints  # Per point, in `Prices.stops_of`.
    point_count: Ints  # Per stop.
    load: Floats
    stop_time: float


class State(NamedTuple):
    prices: Prices
    coverage: Coverage
    allocation: Allocation
    routes: Routes


class Memory(NamedTuple):
    """The arrays that a step changes, as bytes, with their copies. The rest is working memory."""

    live: tuple[np.ndarray, ...]
    accepted: tuple[np.ndarray, ...]
    best: tuple[np.ndarray, ...]
    progress: Any  # One record.
    removed: Ints
    lost: Ints


@bare_kernel
def _allocate(state: State, point: int, entry: int) -> None:
    """Move a point to the stop of this entry, or with NONE to no stop."""
    allocation, stops = state.allocation, state.prices.stops_of.columns
    for changed, sign in ((allocation.entry[point], -1), (entry, 1)):
        if changed != NONE:
            allocation.point_count[stops[changed]] += sign
            add_work(state.routes, stops[changed], sign * allocation.load[point], sign * allocation.stop_time)
    allocation.entry[point] = entry


@bare_kernel
def _best_entry(state: State, point: int, wanted: int) -> int:
    """The entry of the `wanted` stop, or with NONE that of the open stop where the point adds least."""
    allocation, options = state.allocation, state.prices.stops_of
    least, chosen = np.inf, NONE
    for entry in range(options.starts[point], options.starts[point + 1]):
        stop = options.columns[entry]
        if stop == wanted:
            return entry
        if wanted == NONE and state.coverage.is_open[stop] and options.prices[entry] < least:
            price = work_price(state.routes, stop, allocation.load[point], allocation.stop_time)
            if options.prices[entry] + price < least:
                least, chosen = options.prices[entry] + price, entry
    return chosen


@bare_kernel
def _switch(state: State, stop: int, random: np.random.Generator) -> None:
    """Open or close a stop. A closed one loses its points. A new one takes those with no stop, and some others."""
    prices, allocation = state.prices, state.allocation
    toggle(prices, state.coverage, stop, True)
    if len(allocation.entry):
        share = random.random() ** 2
        for point in prices.points_of.columns[
            prices.points_of.starts[stop] : prices.points_of.starts[stop + 1]
        ]:
            entry = allocation.entry[point]
            if state.coverage.is_open[stop]:
                if entry == NONE or random.random() < share:
                    _allocate(state, point, _best_entry(state, point, stop))
            elif entry != NONE and prices.stops_of.columns[entry] == stop:
                _allocate(state, point, NONE)


@bare_kernel
def _reallocate(state: State, stop: int, random: np.random.Generator) -> None:
    """Send each point within a stop's radius to its best stop. Taking some out first lets points trade places."""
    prices = state.prices
    points = prices.points_of.columns[prices.points_of.starts[stop] : prices.points_of.starts[stop + 1]]
    first, share = random_below(random, len(points)), random.random()
    for turn in range(2 * len(points)):
        point = points[(first + turn) % len(points)]
        is_settled = state.coverage.cover_count[point] < 2 and state.allocation.entry[point] != NONE
        if not is_settled and (turn >= len(points) or random.random() < share):
            _allocate(state, point, NONE)
            if turn >= len(points):
                _allocate(state, point, _best_entry(state, point, NONE))


@bare_kernel
def _covering_stop(state: State, point: int, random: np.random.Generator) -> int:
    """A stop of low price per weight covered, for a point that has lost its cover."""
    prices, coverage = state.prices, state.coverage
    first, count = (
        prices.stops_of.starts[point],
        prices.stops_of.starts[point + 1] - prices.stops_of.starts[point],
    )
    least, chosen, tried = np.inf, prices.stops_of.columns[first], min(count, _MOST_OPTIONS)
    for trial in range(tried + prices.is_partial * _SAMPLED_STOPS):
        if trial < tried:
            stop = prices.stops_of.columns[first + (trial if count == tried else random_below(random, count))]
        else:  # When only a share is needed, other points may be cheaper to cover than the lost one.
            stop = random_below(random, len(prices.setup))
        price, covered = toggle(prices, coverage, stop, False)
        if covered > 0:
            price = (price + adding_price(state.routes, stop)) * (1 + random.random())
            score = price / min(covered, shortfall(prices, coverage)) if price > 0 else price
            if score < least:
                least, chosen = score, stop
    return int(chosen)


@bare_kernel
def _paying_stop(state: State, centre: int, random: np.random.Generator) -> int:
    """A stop near the centre that gains more than it costs, or NONE if the one that is tried does not."""
    stop = random_stop_near(state.prices, centre, random)
    if state.coverage.is_open[stop]:
        return NONE
    price = toggle(state.prices, state.coverage, stop, False)[0] + adding_price(state.routes, stop)
    return stop if price < -state.prices.tolerance else NONE


@bare_kernel
def _close_wasteful(state: State, random: np.random.Generator) -> None:
    """Close the stop that saves most, while one can go."""
    prices, coverage, allocation, routes = state
    # A stop that no one needs for cover may still relieve a full round.
    spares_used_stops = random.random() < 0.5
    while True:
        most, chosen = -prices.tolerance, NONE
        for stop in range(len(prices.setup)):
            if not coverage.is_open[stop] or (spares_used_stops and allocation.point_count[stop] > 0):
                continue
            if may_close(prices, coverage, stop):
                saving = dropping_gain(routes, stop) - toggle(prices, coverage, stop, False)[0]
                if saving > most:
                    most, chosen = saving, stop
        if chosen == NONE:
            return
        drop_task(routes, chosen)
        _switch(state, chosen, random)
        if len(allocation.entry):
            _reallocate(state, chosen, random)


@bare_kernel
def _other_prices(state: State) -> float:
    """The weighted objectives beside the tour's cost."""
    price = state.coverage.totals[0].price
    for point, entry in enumerate(state.allocation.entry):
        if entry != NONE:
            price += state.prices.stops_of.prices[entry] - state.coverage.paid[point]
    return float(price)


@bare_kernel
def _copy(sources: tuple[np.ndarray, ...], targets: tuple[np.ndarray, ...]) -> None:
    for index in range(len(sources)):
        source, target = sources[index], targets[index]
        for byte in range(len(source)):
            target[byte] = source[byte]


@bare_kernel
def open_stops(prices: Prices, coverage: Coverage, stops: Ints) -> None:
    for stop in stops:
        toggle(prices, coverage, stop, True)


@bare_kernel
def anneal(state: State, memory: Memory, temperatures: Floats, random: np.random.Generator) -> None:
    """Ruin and recreate once for each temperature, and keep the best plan that breaks no limit.

    This is one long kernel because the fleet's insertion is compiled again into every kernel above it.
    """
    prices, coverage, allocation, routes = state
    progress, changed, lost = memory.progress[0], memory.removed, memory.lost
    _copy(memory.live, memory.accepted)
    for temperature in temperatures:
        before = routing_cost(routes)[1] + _other_prices(state)
        centre = random_below(random, len(prices.setup))
        removed_count = take_out(routes, centre, changed, random) if random.random() < 0.9 else 0
        closing_share, lost_count = _CLOSING_SHARES[random_below(random, len(_CLOSING_SHARES))], 0
        for stop in changed[:removed_count]:
            if not prices.must_visit[stop] and random.random() < closing_share:
                _switch(state, stop, random)
                lost_count = list_uncovered(prices, coverage, stop, lost, lost_count)

        # Put back the stops that stayed open, then perhaps the centre, then those that cover, and those that pay.
        changed_count, turn, trials = removed_count, 0, 2 + int(removed_count * closing_share)
        while trials:
            stop = NONE
            if turn < removed_count:
                stop = changed[turn] if coverage.is_open[changed[turn]] else NONE
            elif turn == removed_count:
                stop = centre if not coverage.is_open[centre] and random.random() < _OPENING_SHARE else NONE
            elif lost_count and shortfall(prices, coverage) > 0:
                pick = random_below(random, lost_count)
                if coverage.cover_count[lost[pick]]:
                    lost_count -= 1
                    lost[pick] = lost[lost_count]
                else:
                    stop = _covering_stop(state, lost[pick], random)
            else:
                stop, trials = _paying_stop(state, centre, random), trials - 1
            turn += 1
            if stop != NONE:
                if not coverage.is_open[stop]:
                    _switch(state, stop, random)
                    changed[changed_count], changed_count = stop, changed_count + 1
                add_task(routes, stop, removed_count)

        for stop in changed[: changed_count if len(allocation.entry) else 0]:
            _reallocate(state, stop, random)
        _close_wasteful(state, random)

        worse = routing_cost(routes)[1] + _other_prices(state) - before
        if is_accepted(progress, worse, temperature, prices.tolerance, random):
            _copy(memory.live, memory.accepted)
        else:
            _copy(memory.accepted, memory.live)
        price = routing_cost(routes)[0] + _other_prices(state)
        if note_broken_limits(routes) and price < progress.best_price - prices.tolerance:
            progress.best_price = price
            _copy(memory.live, memory.best)
