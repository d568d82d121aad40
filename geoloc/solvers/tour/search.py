"""Local search on a weighted sum of the objectives.

Each step removes a few neighbouring stops, restores the cover greedily, and improves the order. Simulated
annealing decides whether to keep the result.
"""

import time
from collections.abc import Iterator, Sequence

import numpy as np

from geoloc.arrays import Floats, Ints
from geoloc.solvers.effort import Effort
from geoloc.solvers.pareto import Point
from geoloc.solvers.tour.coverage import weighted_prices
from geoloc.solvers.tour.moves import Memory, State, anneal, complete
from geoloc.solvers.tour.ordering import reorder
from geoloc.solvers.tour.problem import Tour, TourProblem

_FIRST_TEMPERATURE, _RESTART_TEMPERATURE, _LAST_TEMPERATURE = 0.8, 0.4, 0.04
_BATCH_SECONDS = 0.1


def full_steps(problem: TourProblem) -> int:
    """How long a local search runs when time does not cut it short."""
    return 2000 + 8 * problem.stop_count**2


def cooling(steps: int, effort: Effort, *, is_restart: bool, batch: int | None = None) -> Iterator[Floats]:
    """A temperature for each step, in batches. Without a size, they grow while they stay quick."""
    first = _RESTART_TEMPERATURE if is_restart else _FIRST_TEMPERATURE
    done, size, allowed = 0, batch or 4, effort.remaining
    while done < steps and not effort.expired:
        # Cooling follows the clock only when the steps would not fit, so that most runs repeat exactly.
        time_used = 1 - effort.remaining / allowed if np.isfinite(allowed) else 0.0
        progress = np.maximum(np.arange(done, min(done + size, steps)) / steps, 1.1 * time_used - 0.1)
        began = time.monotonic()
        yield first * (_LAST_TEMPERATURE / first) ** progress
        done += size
        if batch is None and time.monotonic() - began < _BATCH_SECONDS / 4:
            size *= 4


class LocalSearch:
    """Searches at one set of prices, which has an entry for each of the problem's objectives."""

    def __init__(self, problem: TourProblem, prices: Sequence[float], random: np.random.Generator) -> None:
        self.problem, self.random = problem, random
        self._objective_prices = list(prices)
        self._prices = weighted_prices(problem, dict(zip(problem.objectives, prices, strict=True)))

    def run(
        self, steps: int, effort: Effort, start: Tour | None = None, *, wanted: Ints | None = None
    ) -> Point[Tour] | None:
        """Search from a tour, or from a new one through the `wanted` stops. None if no feasible one is met."""
        stops = self.best_stops(steps, effort, start, wanted=wanted)
        return self.problem.evaluate(stops, self.problem.allocate(stops, self._objective_prices))

    def best_stops(
        self, steps: int, effort: Effort, start: Tour | None = None, *, wanted: Ints | None = None
    ) -> Ints:
        """The same search, whose best tour may drive a missing leg."""
        prices, problem = self._prices, self.problem
        state, memory = State.empty(prices), Memory.sized_for(prices)
        first_stops = np.array([problem.depot]) if start is None else start.stops
        state.tour[: len(first_stops)] = first_stops
        is_wanted = problem.must_visit.copy()
        if wanted is not None:
            is_wanted[wanted] = True
        missing = self.random.permutation(np.flatnonzero(is_wanted))
        size = complete(state, len(first_stops), missing, np.arange(len(prices.weight)), self.random)
        tour, active = state.tour[:size], state.coverage.is_open.copy()
        while active.any() and size > 2 and not effort.expired:
            reorder(prices.cost, tour, active, prices.tolerance, 200, memory.rotated)

        progress = memory.progress[0]
        memory.best[:size], progress["best_size"] = tour, size
        progress["best_price"] = (
            prices.cost[tour, np.roll(tour, -1)].sum() + state.coverage.totals[0]["price"]
        )
        for temperatures in cooling(steps, effort, is_restart=start is not None):
            size = anneal(state, size, memory, temperatures, self.random)
        return memory.best[: progress["best_size"]].copy()

    def order(self, stops: Ints) -> Ints:
        """A short order through exactly these stops."""
        prices, state = self._prices, State.empty(self._prices)
        state.tour[0] = stops[0]
        size = complete(state, 1, stops, np.arange(0), self.random)
        tour = state.tour[:size]
        reorder(prices.cost, tour, state.coverage.is_open, prices.tolerance, 20 * size, np.arange(size + 1))
        return tour
