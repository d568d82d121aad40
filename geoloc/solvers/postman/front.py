"""The trade-off between two costs: weighted sums first, then on small networks every point between them."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Generic

from geoloc.arrays import Floats
from geoloc.solvers.effort import Effort
from geoloc.solvers.pareto import Found, Front, Point, supported_points, trace_front
from geoloc.solvers.pareto.points import Plan
from geoloc.solvers.postman.model import CutModel
from geoloc.solvers.postman.problem import Cover, Problem
from geoloc.solvers.postman.search import cheapest_cover

_MOST_EXACT_EDGES = 1_500
# A city has thousands of supported points, and each is a route as long as the city's streets.
_MOST_STEPS, _FEWEST_SUMS = 400_000, 12
_SHARE_PER_SUM = 1 / 6
_LARGE_TOLERANCE = 3e-3
_CUT_ROUNDS = 30


class Tradeoff(Generic[Plan]):
    """The search for one front. `finish` turns a cover into a plan as soon as it is found, to keep time."""

    def __init__(self, first: Problem, second: Problem, finish: Callable[[Cover], Plan]) -> None:
        self._first, self._second, self._finish = first, second, finish
        self._is_small = len(first.ends) <= _MOST_EXACT_EDGES
        self._sums: list[tuple[Floats, float]] = []  # Weights, and a bound on their sum.

    def trace(self, effort: Effort, resolution: float) -> Front[Plan]:
        seconds = effort.remaining * _SHARE_PER_SUM
        supported = supported_points(
            lambda weights, allowed: self._least_sum(weights, allowed.within(seconds)),
            effort.share(0.6) if self._is_small else effort,
            step=resolution,
        )
        if not self._is_small:
            return Front(supported.points, complete=False)
        model = CutModel(self._first, self._second)
        return trace_front(
            lambda limits, best, allowed: self._least_within(model, limits[0], best, allowed),
            2,
            effort,
            starts=supported.points,
            steps=[resolution],
            floors=[max((bound for weights, bound in self._sums if not weights[0]), default=0.0)],
        )

    def bound(self, second: float) -> float:
        """What the weighted sums prove of the first cost, where the second is at most this."""
        return max(
            (bound - (weights[1] and weights[1] * second)) / weights[0]  # The second may be inf.
            for weights, bound in self._sums
            if weights[0]
        )

    def _point(self, cover: Cover) -> Point[Plan]:
        return Point((self._first.value(cover), self._second.value(cover)), self._finish(cover))

    def _least_sum(self, weights: Floats, effort: Effort) -> Found[Plan]:
        first, second = self._first, self._second
        if len(self._sums) >= max(_FEWEST_SUMS, _MOST_STEPS // len(first.task_ends)):
            return Found()
        if weights.all():
            cost = weights[0] * first.cost + weights[1] * second.cost
            task_cost = weights[0] * first.task_cost + weights[1] * second.task_cost
            problem = replace(first, cost=cost, task_cost=task_cost)
        else:
            problem = first if weights[0] else second
        quiet = replace(effort, report=lambda _: None)
        best = cheapest_cover(problem, quiet, tolerance=1e-5 if self._is_small else _LARGE_TOLERANCE)
        self._sums.append((weights, best.bound))
        return Found([self._point(best.cover)], best.bound)

    def _least_within(
        self, model: CutModel, limit: float, best: Point[Plan] | None, effort: Effort
    ) -> Found[Plan]:
        first, grain = self._first, self._second.grain
        cutoff = best.values[0] if best else math.inf
        # The row's limit keeps clear of every value that a cover can have, and so of the solver's tolerance.
        is_clear = grain and math.isfinite(limit)
        held = (math.floor(limit / grain + 1e-9) + 0.25) * grain if is_clear else limit
        model.limit_second(held)
        for _ in range(_CUT_ROUNDS):
            relaxed = model.relax(effort)
            if relaxed.solved.values is None or not model.separate(relaxed.solved, effort):
                break
        while (outcome := model.solve(effort, cutoff - first.grain / 2)).solved.values is not None:
            cover = first.without_strays(model.cover(outcome.solved.values))
            if cover is None:
                if not model.separate(outcome.solved, effort):
                    break
            elif self._second.value(cover) <= limit:
                point = self._point(cover)
                return Found([point], point.values[0] if outcome.finished else outcome.bound)
            else:
                held -= 1e-8 * max(abs(held), 1e-6)
                model.limit_second(held)
        is_empty = outcome.finished and outcome.solved.values is None
        return Found([], cutoff if is_empty else max(outcome.bound, self.bound(limit)))
