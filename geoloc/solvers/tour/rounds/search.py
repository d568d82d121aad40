"""Local search for rounds, on a weighted sum of the objectives."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from geoloc.arrays import Ints
from geoloc.solvers import fleet
from geoloc.solvers.effort import Effort
from geoloc.solvers.fleet.optional import OptionalTasks
from geoloc.solvers.pareto import Point
from geoloc.solvers.tour.coverage import Coverage, weighted_prices
from geoloc.solvers.tour.problem import Tour
from geoloc.solvers.tour.rounds.moves import NONE, PROGRESS, Allocation, Memory, State, anneal, open_stops
from geoloc.solvers.tour.rounds.problem import RoundsProblem
from geoloc.solvers.tour.search import LocalSearch, cooling

_LEAST_BATCH, _MOST_BATCH, _BATCHES = 20, 200, 200  # The prices of broken limits adapt after each batch.


class RoundSearch:
    """Searches at one set of prices, which has an entry for each of the problem's objectives."""

    def __init__(self, problem: RoundsProblem, prices: Sequence[float], random: np.random.Generator) -> None:
        self.problem, self.random, self._objective_prices = problem, random, list(prices)
        self._prices = weighted_prices(problem, dict(zip(problem.objectives, prices, strict=True)))

    def run(self, steps: int, effort: Effort, start: Tour | None = None) -> Point[Tour] | None:
        """Search afresh, or from a plan that may break limits. None if no feasible plan is met."""
        problem, prices = self.problem, self._prices
        is_restart = start is not None and len(start.stops) > 1
        first = start if start is not None and is_restart else self._first_stops(effort)
        annealer, state = self._load(first, keeps_rounds=is_restart)
        arrays = [
            *annealer.changing_arrays(with_work=problem.limits_allocation),
            *state.coverage,
            state.allocation.entry,
            state.allocation.point_count,
        ]
        live = tuple(array.view(np.uint8) for array in arrays)
        memory = Memory(
            live=live,
            accepted=tuple(array.copy() for array in live),
            best=tuple(array.copy() for array in live),
            progress=np.array([(math.inf, 0)], dtype=PROGRESS),
            removed=np.zeros(2 * problem.stop_count, dtype=np.int64),
            lost=np.zeros_like(prices.points_of.columns),
        )
        found = [self._read(annealer, state)]
        batch = int(np.clip(steps / _BATCHES, _LEAST_BATCH, _MOST_BATCH))
        for temperatures in cooling(steps, effort, is_restart=is_restart, batch=batch):
            anneal(state, memory, temperatures, self.random)
            annealer.end_batch(len(temperatures))
        for array, best in zip(live, memory.best, strict=True):
            array[:] = best
        found.append(self._read(annealer, state))
        return min(filter(None, found), key=self._weighted_sum, default=None)

    def _weighted_sum(self, point: Point[Tour]) -> tuple[float, float]:
        return float(np.dot(self._objective_prices, point.values)), self.problem.tour_cost(point.plan.walk)

    def _first_stops(self, effort: Effort) -> Tour:
        """The stops of a short single tour, and random others if the rounds need more."""
        problem = self.problem
        single = LocalSearch(problem.single_tour, self._objective_prices, self.random)
        stops = single.best_stops(3 * problem.stop_count, effort.share(0.1))
        wanted = 1 + max(1, problem.least_rounds, 2 * problem.rounds_for_the_work)
        others = self.random.permutation(np.setdiff1d(np.arange(problem.stop_count), stops))
        stops = np.append(stops[stops != problem.depot], others[: max(wanted - len(stops), 0)])
        stops = np.append(problem.depot, stops)
        return Tour(stops, problem.allocate(stops, self._objective_prices))

    def _load(self, first: Tour, *, keeps_rounds: bool) -> tuple[OptionalTasks, State]:
        problem, prices, count = self.problem, self._prices, self.problem.stop_count
        is_tracked = problem.limits_allocation
        routing = problem.routing(
            np.arange(count), first.allocation if is_tracked else first.allocation * 0 - 1
        )
        worth = (prices.setup.sum() + prices.points_of.prices.sum() + prices.backed_by.prices.sum()) / count
        annealer = OptionalTasks(routing, len(first.stops), worth, prices.penalty)
        most = int(min(problem.most_rounds, count))
        kept = sorted(first.rounds, key=len, reverse=True)[:most] if keeps_rounds else []
        missing = np.setdiff1d(first.stops[1:], np.concatenate([first.stops[:0], *kept]))
        farthest_first = missing[np.argsort(-problem.cost[problem.depot, missing], kind="stable")]
        plan = tuple(fleet.Round.of(0, stops) for stops in kept)
        routes = annealer.begin(plan, farthest_first, problem.least_rounds, most)
        coverage = Coverage.empty(prices)
        open_stops(prices, coverage, first.stops)
        allocation = self._allocation(first.allocation if is_tracked else first.allocation[:0])
        return annealer, State(prices, coverage, allocation, routes)

    def _allocation(self, stop_of: Ints) -> Allocation:
        problem, options = self.problem, self._prices.stops_of
        entry = np.full(len(stop_of), NONE)
        if len(stop_of):
            points = np.repeat(np.arange(len(stop_of)), np.diff(options.starts))
            chosen = np.flatnonzero(options.columns == stop_of[points])
            entry[points[chosen]] = chosen
        counts = np.bincount(stop_of[stop_of >= 0], minlength=problem.stop_count)
        return Allocation(entry, counts, np.array(problem.load, dtype=np.float64), float(problem.stop_time))

    def _read(self, annealer: OptionalTasks, state: State) -> Point[Tour] | None:
        problem, entry = self.problem, state.allocation.entry
        tour = Tour.of_rounds(problem.depot, [one.tasks for one in annealer.current()], entry)
        if problem.limits_allocation:
            allocation = np.append(self._prices.stops_of.columns, NONE)[entry]
        else:
            allocation = problem.allocate(tour.stops, self._objective_prices)
        return problem.rate(replace(tour, allocation=allocation))
