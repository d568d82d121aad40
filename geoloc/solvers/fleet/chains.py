"""Running annealers on both cores: two chains side by side, or one chain whose rounds the cores share."""

import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

import numpy as np

from geoloc.solvers.effort import Effort
from geoloc.solvers.fleet.annealer import Annealer, Layout, Shape
from geoloc.solvers.fleet.problem import Plan

_Value = TypeVar("_Value")
_SHARED_FROM_TASKS, _SHARED_FROM_ROUNDS = 1_500, 4
_BATCHES, _LEAST_BATCH, _MOST_BATCH = 300, 50, 1_500


@dataclass(frozen=True)
class Budget:
    """A search ends at the deadline, or once each thread has made these iterations."""

    effort: Effort
    iterations: float

    def share(self, fraction: float) -> "Budget":
        """A fraction of the iterations, and of the time that is left."""
        return Budget(self.effort.share(fraction), self.iterations * fraction)

    def rest(self, fraction: float) -> "Budget":
        """A fraction of the iterations, and all the time that is left."""
        return Budget(self.effort, self.iterations * fraction)


class Cooling:
    """A temperature that falls evenly on a log scale as a budget is spent."""

    def __init__(self, budget: Budget, first: float, last: float) -> None:
        self.budget, self._first, self._last = budget, first, min(first, last)
        self._began, self._seconds = time.monotonic(), budget.effort.remaining
        self.batch = int(np.clip(budget.iterations / _BATCHES, _LEAST_BATCH, _MOST_BATCH))

    def progress(self, iterations: int) -> float:
        """From 0 to 1. The clock counts only when it is well ahead, so a search with time to spare repeats itself."""
        if self.budget.effort.expired:
            return 1.0
        by_clock = (time.monotonic() - self._began) / self._seconds
        by_count = iterations / max(self.budget.iterations, 1)
        return min(1.0, max(by_count, (by_clock - 0.03) / 0.97))

    def temperature(self, progress: float) -> float:
        return float(self._first * (self._last / self._first) ** progress)


def side_by_side(jobs: Sequence[Callable[[], _Value]]) -> list[_Value]:
    """Kernels release the GIL, so threads use both cores."""
    if len(jobs) == 1:
        return [jobs[0]()]
    with ThreadPoolExecutor(len(jobs)) as pool:
        return [future.result() for future in [pool.submit(job) for job in jobs]]


def can_share(layout: Layout, plan: Plan) -> bool:
    """Whether a plan is large, and its rounds depend on each other through no depot's cost or capacity."""
    depots = layout.problem.depots
    is_large = len(layout.tasks) >= _SHARED_FROM_TASKS and len(plan) >= _SHARED_FROM_ROUNDS
    return is_large and (len(depots) == 1 or not (depots.cost.any() or np.isfinite(depots.capacity).any()))


class Chain:
    """One course of the annealing. With two annealers, each takes the rounds on one side of the map for a while."""

    def __init__(
        self, layout: Layout, plan: Plan, counts: tuple[int, int], seed: list[int], threads: int
    ) -> None:
        """`counts` are the least and the most rounds."""
        self.plan, self.iterations = plan, 0
        self._layout, self._counts, self._random = layout, counts, np.random.default_rng(seed)
        self._annealers = [Annealer(layout, [*seed, thread]) for thread in range(threads)]

    def advance(
        self, cooling: Cooling, until: float, shape: Shape | None = None, enough: float = -math.inf
    ) -> Plan | None:
        """Search up to this progress, or until a plan costs `enough` or less. Returns the best valid plan met."""
        sides = self._sides()
        if len(sides) > 1:
            enough = enough if enough == math.inf else -math.inf
            shape = shape and replace(shape, ceiling=np.finfo(np.float64).max)

        def search(annealer: Annealer, side: list[int]) -> tuple[Plan, Plan | None, int]:
            least, most = self._counts
            if len(sides) > 1:
                spare = (most - len(self.plan)) // 2
                least, most = (len(side), len(side)) if least == most else (1, len(side) + spare)
            own_shape = shape and replace(shape, centres=shape.all_centres[side])
            annealer.load(tuple(self.plan[index] for index in side), least, most, shape=own_shape)
            done = self.iterations
            while (progress := cooling.progress(done)) < until and not (
                annealer.has_best and annealer.best_cost <= enough
            ):
                annealer.run(cooling.batch, cooling.temperature(progress))
                done += cooling.batch
            return annealer.current(), annealer.best() if annealer.has_best else None, done

        jobs = [
            partial(search, annealer, side) for annealer, side in zip(self._annealers, sides, strict=False)
        ]
        currents, bests, dones = zip(*side_by_side(jobs), strict=True)
        self.plan, self.iterations = sum(currents, ()), max(dones)
        return None if None in bests else sum(bests, ())

    def _sides(self) -> list[list[int]]:
        """Half of the rounds, nearest to one picked at random, and the others."""
        if len(self._annealers) == 1 or len(self.plan) < 2:
            return [list(range(len(self.plan)))]
        tasks, legs = self._layout.tasks, self._layout.problem.legs
        samples = np.array([self._random.choice(one.tasks, 8) for one in self.plan])
        origin = tasks["exit"][self._random.choice(samples.ravel()), 0]
        order = np.argsort(
            legs.between(origin, tasks["entry"][samples, 0])[..., 0].mean(axis=1), kind="stable"
        ).tolist()
        return [order[: len(order) // 2], order[len(order) // 2 :]]
