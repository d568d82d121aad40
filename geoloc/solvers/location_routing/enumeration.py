"""Every set of customers that fits in a round, with its cheapest order from each depot.

This is Held and Karp's dynamic programme, over the sets of one size at a time. It keeps the least cost and the least
duration apart, though no one order need have both. So a cost may be too low until `round` has been asked for it.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from geoloc.arrays import Floats, Ints
from geoloc.solvers import fleet
from geoloc.solvers.effort import Effort
from geoloc.solvers.location_routing.problem import Problem
from geoloc.tolerance import loosened, slack, within

_MOST_CUSTOMERS = 62  # A set is the bits of one number.
_MOST_PATHS = 30_000_000  # Counted for each set, last customer and depot.


@dataclass(frozen=True, eq=False)
class _Layer:
    """The sets of one size, in rising order of their bits."""

    bits: Ints
    members: Ints  # A row per set, in rising order.
    # Per set, last member and depot: the least of any path from the depot through the set, without the stops' costs.
    cost: Floats
    duration: Floats


class AllRounds:
    def __init__(self, problem: Problem, members: sparse.csr_array, cost: Floats) -> None:
        self._problem, self.members, self.cost = problem, members, cost
        self.load: Floats = members @ problem.load

    def round(self, index: int, depot: int) -> fleet.Round:
        """The cheapest order that is not too long. If there is none, the cost becomes infinite."""
        problem, customers = self._problem, self.members[[index]].indices.astype(np.int64)
        order, cost = _best_order(problem, customers, depot)
        cost += problem.round_cost + problem.stop_cost[customers].sum()
        if cost > loosened(self.cost[index, depot]):
            self.cost[index, depot] = cost
        return fleet.Round.of(depot, order)


def all_rounds(problem: Problem, effort: Effort) -> AllRounds | None:
    """None if there are too many, or time runs out."""
    if problem.customer_count > _MOST_CUSTOMERS or _surely_too_many(problem):
        return None
    depots, members, costs = np.arange(problem.depot_count), [], []
    for layer in _layers(problem, np.arange(problem.customer_count), depots):
        if layer is None or effort.expired:
            return None
        cost, duration = (
            (paths + legs[problem.depot_count :, depots][layer.members]).min(axis=1)
            for paths, legs in ((layer.cost, problem.cost), (layer.duration, problem.duration))
        )
        if np.isfinite(problem.max_duration):
            cost[~within(duration, problem.max_duration)] = np.inf
        is_round = np.isfinite(cost).any(axis=1)
        members.append(layer.members[is_round])
        costs.append(
            cost[is_round] + problem.round_cost + problem.stop_cost[members[-1]].sum(axis=1)[:, None]
        )
    ends = np.cumsum(np.concatenate([[0], *(np.full(len(rows), rows.shape[1]) for rows in members)]))
    customers = np.concatenate([rows.ravel() for rows in members])
    shape = len(ends) - 1, problem.customer_count
    return AllRounds(
        problem, sparse.csr_array((np.ones(len(customers)), customers, ends), shape), np.vstack(costs)
    )


def _surely_too_many(problem: Problem) -> bool:
    """Judged by the sizes at which any set fits, which spares most cases the attempt."""
    if np.isfinite(problem.max_duration):
        return False
    heaviest = np.sort(problem.load)[::-1].cumsum()
    sizes = range(1, 1 + int(min(problem.max_stops, within(heaviest, problem.vehicle_capacity).sum())))
    return (
        sum(size * math.comb(problem.customer_count, size) for size in sizes) * problem.depot_count
        > _MOST_PATHS
    )


def _layers(problem: Problem, customers: Ints, depots: Ints) -> Iterator[_Layer | None]:
    """Members are numbered by their place in `customers`. None ends a series that would grow too large."""
    places, load, stay = (
        customers + problem.depot_count,
        problem.load[customers],
        problem.stop_duration[customers],
    )
    is_timed, everyone = np.isfinite(problem.max_duration), np.arange(len(customers))
    cost_between, duration_between = (
        legs[np.ix_(places, places)] for legs in (problem.cost, problem.duration)
    )
    home = problem.duration[np.ix_(places, depots)]
    for _ in everyone if is_timed else ():
        home = np.minimum(home, (duration_between[:, :, None] + home).min(axis=1))
    cost, duration = (legs[np.ix_(depots, places)].T[:, None] for legs in (problem.cost, problem.duration))
    layer, paths = _Layer(1 << everyone, everyone[:, None], cost, duration + stay[:, None, None]), 0
    while True:
        if is_timed:
            layer.cost[~within(layer.duration + home[layer.members], problem.max_duration)] = np.inf
        on_board = load[layer.members].sum(axis=1)
        alive = np.isfinite(layer.cost).any(axis=(1, 2)) & within(on_board, problem.vehicle_capacity)
        if not alive.all():
            layer = _Layer(layer.bits[alive], layer.members[alive], layer.cost[alive], layer.duration[alive])
        yield layer
        size, spare = layer.members.shape[1] + 1, loosened(problem.vehicle_capacity) - on_board[alive]
        grown = [
            layer.bits[((layer.bits >> new) & 1 == 0) & (load[new] <= spare)] | (1 << new) for new in everyone
        ]
        if size > problem.max_stops or not (arrivals := sum(map(len, grown))):
            return
        if paths + arrivals * len(depots) > _MOST_PATHS:
            yield None
        bits = np.sort(np.concatenate(grown))
        bits = bits[np.append(True, bits[1:] != bits[:-1])]
        if (paths := paths + len(bits) * size * len(depots)) > _MOST_PATHS:
            yield None
        members = _members(bits, size)
        cost = _extended(layer, layer.cost, bits, members, cost_between)
        duration = (
            _extended(layer, layer.duration, bits, members, duration_between + stay) if is_timed else cost
        )
        layer = _Layer(bits, members, cost, duration)


def _members(bits: Ints, size: int) -> Ints:
    members, left = np.empty((len(bits), size), dtype=np.int8), bits.copy()
    for place in range(size):
        lowest = left & -left
        members[:, place] = np.bitwise_count(lowest - 1)
        left ^= lowest
    return members


def _extended(smaller: _Layer, paths: Floats, bits: Ints, members: Ints, between: Floats) -> Floats:
    """The least paths through each set, from those through the sets with one member less."""
    least = np.full((*members.shape, paths.shape[2]), np.inf)
    for place in range(members.shape[1]):
        last = members[:, place].astype(np.int64)
        rest = bits ^ (1 << last)
        rows = np.minimum(np.searchsorted(smaller.bits, rest), len(smaller.bits) - 1)
        best = np.full((len(bits), paths.shape[2]), np.inf)
        for before in range(members.shape[1] - 1):
            np.minimum(
                best, paths[rows, before] + between[smaller.members[rows, before], last][:, None], out=best
            )
        least[:, place] = np.where((smaller.bits[rows] == rest)[:, None], best, np.inf)
    return least


def _best_order(problem: Problem, customers: Ints, depot: int) -> tuple[Ints, float]:
    """Branch and bound from the last customer to the first. The layers say what the rest takes at least."""
    layers = list(filter(None, _layers(problem, customers, np.array([depot]))))
    best, least = customers, math.inf
    # An order's end, the cost and the duration of that end, and what the whole order costs at least.
    pending: list[tuple[float, tuple[int, ...], float, float]] = [(0.0, (), 0.0, 0.0)]
    while pending:
        bound, end, cost, duration = pending.pop()
        if bound >= least - slack(least):
            continue
        if len(end) == len(customers):
            best, least = customers[list(end)], bound
            continue
        layer = layers[len(customers) - len(end) - 1]
        row = np.searchsorted(layer.bits, (1 << len(customers)) - 1 - sum(1 << one for one in end))
        following, options = customers[end[0]] + problem.depot_count if end else depot, []
        for place, last in enumerate(layer.members[row].tolist()):
            leg = customers[last] + problem.depot_count, following
            dearer, longer = cost + problem.cost[leg], duration + problem.duration[leg]
            if within(longer + layer.duration[row, place, 0], problem.max_duration):
                longer += problem.stop_duration[customers[last]]
                options.append((dearer + layer.cost[row, place, 0], (last, *end), dearer, longer))
        pending += sorted(options, reverse=True)
    return best, least
