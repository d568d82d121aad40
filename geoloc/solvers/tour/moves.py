"""The compiled moves of the local search: add, drop and swap, inside ruin and recreate."""

from typing import Any, NamedTuple

import numpy as np

from geoloc.arrays import Bools, Floats, Ints, bare_kernel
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
from geoloc.solvers.tour.ordering import reorder

_MOST_REMOVED = 12
_SAMPLED_STOPS = 8
_MOST_EXCHANGES = 120
_PROGRESS = np.dtype([("best_price", "f8"), ("best_size", "i8"), ("median_loss", "f8")])


class State(NamedTuple):
    """The tour in hand is the first `size` entries of `tour`. The kernels pass `size` along."""

    prices: Prices
    coverage: Coverage
    tour: Ints

    @classmethod
    def empty(cls, prices: Prices) -> "State":
        return cls(prices, Coverage.empty(prices), np.zeros(len(prices.setup), dtype=np.int64))


class Memory(NamedTuple):
    """What the annealing keeps between its steps, and working arrays, since these kernels make none."""

    progress: Any  # One record.
    best: Ints
    accepted: Ints  # The last tour accepted.
    accepted_successor: Ints  # The stop after each of its stops.
    successor: Ints  # The same for the tour on trial.
    rotated: Ints
    removed: Ints
    lost: Ints
    marked: Bools

    @classmethod
    def sized_for(cls, prices: Prices) -> "Memory":
        stop_count = len(prices.setup)
        by_stop = ("best", "accepted", "accepted_successor", "successor", "rotated", "removed")
        return cls(
            progress=np.zeros(1, dtype=_PROGRESS),
            **{name: np.full(stop_count + 1, -1) for name in by_stop},
            lost=np.zeros_like(prices.points_of.columns),
            marked=np.zeros(stop_count, dtype=bool),
        )


@bare_kernel
def _cheapest_place(cost: Floats, tour: Ints, size: int, stop: int) -> tuple[float, int]:
    least, place, before = np.inf, 0, tour[size - 1]
    for index in range(size):
        after = tour[index]
        detour = cost[before, stop] + cost[stop, after] - cost[before, after]
        if detour < least:
            least, place = detour, index
        before = after
    return least, place


@bare_kernel
def _add(state: State, size: int, stop: int) -> int:
    prices, coverage, tour = state
    place = _cheapest_place(prices.cost, tour, size, stop)[1]
    for index in range(size, place, -1):
        tour[index] = tour[index - 1]
    tour[place] = stop
    toggle(prices, coverage, stop, True)
    return size + 1


@bare_kernel
def _drop(state: State, size: int, place: int) -> int:
    prices, coverage, tour = state
    toggle(prices, coverage, tour[place], True)
    for index in range(place, size - 1):
        tour[index] = tour[index + 1]
    return size - 1


@bare_kernel
def _cover(state: State, size: int, lost: Ints, random: np.random.Generator) -> int:
    """Cover the lost points in random order, each by the stop of least price per weight."""
    prices, coverage, tour = state
    count = len(lost)
    while count > 0 and shortfall(prices, coverage) > 0:
        pick = random_below(random, count)
        count -= 1
        point, lost[pick] = lost[pick], lost[count]
        first, last = prices.stops_of.starts[point], prices.stops_of.starts[point + 1]
        while first < last and coverage.cover_count[point] == 0 and shortfall(prices, coverage) > 0:
            least, chosen = np.inf, prices.stops_of.columns[first]
            # When only a share is needed, other points may be cheaper to cover than the lost one.
            for option in range(first, last + prices.is_partial * _SAMPLED_STOPS):
                stop = prices.stops_of.columns[option] if option < last else random_below(random, len(tour))
                if coverage.is_open[stop]:
                    continue
                price, covered = toggle(prices, coverage, stop, False)
                if covered > 0:
                    price += _cheapest_place(prices.cost, tour, size, stop)[0]
                    price *= 1 + random.random()
                    score = price / min(covered, shortfall(prices, coverage)) if price > 0 else price
                    if score < least:
                        least, chosen = score, stop
            size = _add(state, size, chosen)
    return size


@bare_kernel
def _drop_wasteful(state: State, size: int) -> int:
    """Drop the stop that saves most, while one can go. After an add, this makes a swap."""
    prices, coverage, tour = state
    cost = prices.cost
    while size > 1:
        most, chosen = -prices.tolerance, -1
        for place in range(size):
            stop = tour[place]
            if may_close(prices, coverage, stop):
                before, after = tour[place - 1 if place else size - 1], tour[(place + 1) % size]
                saving = cost[before, stop] + cost[stop, after] - cost[before, after]
                saving -= toggle(prices, coverage, stop, False)[0]
                if saving > most:
                    most, chosen = saving, place
        if chosen < 0:
            break
        size = _drop(state, size, chosen)
    return size


@bare_kernel
def _ruin(state: State, size: int, centre: int, removed: Ints, random: np.random.Generator) -> int:
    """Remove the stops nearest to the centre, or a string that begins there, and return how many."""
    cost, tour = state.prices.cost, state.tour
    count = min(int(random.random() ** 1.5 * (_MOST_REMOVED + 1)), size - 1)
    as_string, place = random.random() < 0.4, 0
    for step in range(count):
        if step == 0 or not as_string:
            place = 0
            for index in range(size):
                if cost[centre, tour[index]] < cost[centre, tour[place]]:
                    place = index
        place %= size
        removed[step] = tour[place]
        size = _drop(state, size, place)
    return count


@bare_kernel
def _recreate(
    state: State, size: int, centre: int, removed: Ints, lost: Ints, random: np.random.Generator
) -> int:
    """Make the tour feasible again, add nearby stops that pay for themselves, and drop those that do not."""
    prices, coverage, tour = state
    lost_count = 0
    for left in range(len(removed), 0, -1):
        pick = random_below(random, left)
        stop = removed[pick]
        removed[pick], removed[left - 1] = removed[left - 1], stop
        if prices.must_visit[stop]:
            size = _add(state, size, stop)
        lost_count = list_uncovered(prices, coverage, stop, lost, lost_count)
    if random.random() < 0.5 and not coverage.is_open[centre]:
        size = _add(state, size, centre)
    size = _cover(state, size, lost[:lost_count], random)
    for trial in range(len(removed) + 2):
        stop = removed[trial] if trial < len(removed) else random_stop_near(prices, centre, random)
        if not coverage.is_open[stop]:
            price = toggle(prices, coverage, stop, False)[0]
            if price + _cheapest_place(prices.cost, tour, size, stop)[0] < -prices.tolerance:
                size = _add(state, size, stop)
    return _drop_wasteful(state, size)


@bare_kernel
def _note_successors(cost: Floats, tour: Ints, size: int, successor: Ints) -> float:
    """Note the stop after each one, and return the tour's length."""
    length, before = 0.0, tour[size - 1]
    for place in range(size):
        successor[before] = tour[place]
        length += cost[before, tour[place]]
        before = tour[place]
    return length


@bare_kernel
def complete(state: State, size: int, wanted: Ints, points: Ints, random: np.random.Generator) -> int:
    """Open the stops that `state.tour` lists, insert the wanted ones, and cover enough of the points."""
    prices, coverage, tour = state
    for place in range(size):
        toggle(prices, coverage, tour[place], True)
    for stop in wanted:
        if not coverage.is_open[stop]:
            size = _add(state, size, stop)
    return _cover(state, size, points, random)


@bare_kernel
def anneal(state: State, size: int, memory: Memory, temperatures: Floats, random: np.random.Generator) -> int:
    """Ruin and recreate once for each temperature, and return the tour's new size."""
    prices, coverage, tour = state
    cost, progress, totals = prices.cost, memory.progress[0], coverage.totals[0]
    accepted_size = size
    for place in range(size):
        memory.accepted[place] = tour[place]
    price = _note_successors(cost, tour, size, memory.accepted_successor) + totals.price
    for temperature in temperatures:
        centre = random_below(random, len(tour))
        count = _ruin(state, size, centre, memory.removed, random)
        size = _recreate(state, size - count, centre, memory.removed[:count], memory.lost, random)
        _note_successors(cost, tour, size, memory.successor)
        for stop in tour[:size]:
            memory.marked[stop] = memory.successor[stop] != memory.accepted_successor[stop]
        exchanges = min(4 * size, _MOST_EXCHANGES)
        reorder(cost, tour[:size], memory.marked, prices.tolerance, exchanges, memory.rotated)
        worse = _note_successors(cost, tour, size, memory.successor) + totals.price - price
        if is_accepted(progress, worse, temperature, prices.tolerance, random):
            price, accepted_size = price + worse, size
            for place in range(size):
                memory.accepted[place] = tour[place]
                memory.accepted_successor[tour[place]] = memory.successor[tour[place]]
        else:
            _restore(state, size, memory.accepted[:accepted_size], memory.marked)
            size = accepted_size
        if price < progress.best_price - prices.tolerance:
            progress.best_price, progress.best_size = price, size
            for place in range(size):
                memory.best[place] = tour[place]
    return size


@bare_kernel
def _restore(state: State, size: int, accepted: Ints, stays: Bools) -> None:
    prices, coverage, tour = state
    stays[:] = False
    for stop in accepted:
        stays[stop] = True
        if not coverage.is_open[stop]:
            toggle(prices, coverage, stop, True)
    for stop in tour[:size]:
        if not stays[stop]:
            toggle(prices, coverage, stop, True)
    for place, stop in enumerate(accepted):
        tour[place] = stop
