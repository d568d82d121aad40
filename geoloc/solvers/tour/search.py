"""Local search on a weighted sum of the objectives.

Each step removes a few neighbouring stops, restores the cover greedily, and improves the order. Simulated
annealing decides whether to keep the result.
"""

import time
from collections.abc import Sequence

import numpy as np

from geoloc.arrays import Bools, Ints
from geoloc.solvers.effort import Effort
from geoloc.solvers.pareto import Point
from geoloc.solvers.tour.moves import Prices, Scratch, State, anneal, complete
from geoloc.solvers.tour.ordering import reorder
from geoloc.solvers.tour.problem import Tour, TourProblem

_FIRST_HEAT, _RESTART_HEAT, _LAST_HEAT = 0.8, 0.4, 0.04
_SLICE_SECONDS = 0.1
_LEAST_TOUR_PRICE = 1e-4  # Of the other objectives' whole range: a shorter tour still breaks their ties.


def full_steps(problem: TourProblem) -> int:
    """How long a local search runs when time does not cut it short."""
    return 2000 + 8 * problem.stop_count**2


class LocalSearch:
    """Searches at one set of prices, which has an entry for each of the problem's objectives."""

    def __init__(self, problem: TourProblem, prices: Sequence[float], random: np.random.Generator) -> None:
        self.problem, self.random = problem, random
        self._objective_prices = list(prices)
        self._prices = _price_moves(problem, dict(zip(problem.objectives, prices, strict=True)))

    def run(
        self, steps: int, effort: Effort, start: Ints | None = None, *, wanted: Ints | None = None
    ) -> Point[Tour] | None:
        """Search from a tour, or from a new one through the `wanted` stops. None if no feasible one is met."""
        prices, problem = self._prices, self.problem
        state, scratch = _empty_state(prices), Scratch.sized_for(prices)
        first_heat = _FIRST_HEAT if start is None else _RESTART_HEAT
        start = np.array([problem.depot]) if start is None else start
        state.tour[: len(start)] = start
        stops = problem.must_visit.copy()
        if wanted is not None:
            stops[wanted] = True
        missing = self.random.permutation(np.flatnonzero(stops))
        size = complete(prices, state, len(start), missing, np.arange(len(prices.weight)), self.random)
        unsettled = state.is_open.copy()
        while unsettled.any() and size > 2 and not effort.expired:
            reorder(prices.cost, state.tour, size, unsettled, prices.tolerance, 200, scratch.line)
        best = state.tour.copy()
        length = prices.cost[best[:size], np.roll(best[:size], -1)].sum()
        record = np.array([length + state.totals[0], size, 0.0])
        done, batch, allowed = 0, 4, effort.remaining
        while done < steps and not effort.expired:
            # Cooling follows the clock only when the steps would not fit, so that most runs repeat exactly.
            late = 1 - effort.remaining / allowed if np.isfinite(allowed) else 0.0
            progress = np.maximum(np.arange(done, min(done + batch, steps)) / steps, 1.1 * late - 0.1)
            heats = first_heat * (_LAST_HEAT / first_heat) ** progress
            began = time.monotonic()
            size = anneal(prices, state, size, best, record, heats, scratch, self.random)
            done += batch
            batch *= 4 if time.monotonic() - began < _SLICE_SECONDS / 4 else 1
        tour = best[: int(record[1])].copy()
        return problem.evaluate(tour, problem.allocate(tour, self._objective_prices))

    def order(self, stops: Ints) -> Ints:
        """A short order through exactly these stops."""
        prices, state = self._prices, _empty_state(self._prices)
        state.tour[0] = stops[0]
        size = complete(prices, state, 1, stops, np.arange(0), self.random)
        reorder(
            prices.cost, state.tour, size, state.is_open, prices.tolerance, 20 * size, np.arange(size + 1)
        )
        return state.tour[:size]


def _empty_state(prices: Prices) -> State:
    stops, points = len(prices.setup), len(prices.weight)
    return State(
        tour=np.zeros(stops, dtype=np.int64),
        is_open=np.zeros(stops, dtype=bool),
        cover_count=np.zeros(points, dtype=np.int64),
        backup_count=np.zeros(len(prices.backup_gain), dtype=np.int64),
        paid=np.zeros(points),
        totals=np.zeros(2),
    )


def _price_moves(problem: TourProblem, price: dict[str, float]) -> Prices:
    backup, access, building = (
        price.get(name, 0.0) for name in ("backup", "allocation_cost", "building_cost")
    )
    counted, weight = problem.cover_groups
    point_starts, stops, points = _lists(problem.covers[:, counted])
    offers = access * problem.access[stops, counted[points]] + building * problem.unit_cost[stops]
    cheapest_first = np.lexsort((offers, points))
    backed_starts, _, backed = _lists(problem.backs_up[:, problem.backup_groups.points])
    setup, gain = building * problem.setup_cost, backup * problem.backup_groups.weight

    has_leg = np.isfinite(problem.cost)
    longest_tour = problem.stop_count * float(problem.cost.max(where=has_leg, initial=0)) or 1.0
    others = float(setup.sum() + gain.sum() + len(counted) * offers.max(initial=0))
    tour_price = price.get("tour_cost") or _LEAST_TOUR_PRICE * others / longest_tour or 1.0
    penalty = 2 * (longest_tour + others / tour_price)
    is_partial = problem.needed_weight is not None
    return Prices(
        cost=np.ascontiguousarray(np.where(has_leg, problem.cost, penalty)),
        must_visit=problem.must_visit,
        setup=setup / tour_price,
        point_starts=point_starts,
        points=points,
        point_prices=offers / tour_price,
        option_starts=np.searchsorted(points[cheapest_first], np.arange(len(counted) + 1)),
        options=stops[cheapest_first],
        option_prices=offers[cheapest_first] / tour_price,
        backed_starts=backed_starts,
        backed=backed,
        backup_gain=gain / tour_price,
        weight=np.array(weight, dtype=np.float64) if is_partial else np.ones(len(counted)),
        needed_weight=problem.least_weight if is_partial else float(len(counted)),
        is_partial=is_partial,
        tolerance=1e-13 * penalty,
    )


def _lists(holds: Bools) -> tuple[Ints, Ints, Ints]:
    """Where each row's entries start, and each true entry's row and column."""
    rows, columns = (np.ascontiguousarray(indices) for indices in np.nonzero(holds))
    return np.searchsorted(rows, np.arange(len(holds) + 1)), rows, columns
