"""The trade-off between several costs: weighted sums first, then on small networks every point between them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Generic

import numpy as np
from numpy.typing import ArrayLike

from geoloc.arrays import Floats
from geoloc.errors import counted
from geoloc.solvers.effort import Effort
from geoloc.solvers.pareto import Found, Front, Point, efficient, supported_points, trace_front
from geoloc.solvers.pareto.points import Plan
from geoloc.solvers.pareto.supported import objective_ranges, spread_weights
from geoloc.solvers.postman.model import CutModel
from geoloc.solvers.postman.problem import Cover, Problem
from geoloc.solvers.postman.search import cheapest_cover

_MOST_EXACT_EDGES = 1_500
# A city has thousands of supported points, and each is a route as long as the city's streets.
_MOST_STEPS, _FEWEST_SUMS = 400_000, 12
_SUMS_PER_CRITERION = 15  # With three or more.
_SHARE_PER_SUM = 1 / 6
_LARGE_TOLERANCE = 3e-3
_CUT_ROUNDS = 30


class Tradeoff(Generic[Plan]):
    """The search for one front, given the same problem under each criterion.

    `finish` turns a cover into a plan as soon as it is found, to keep time.
    """

    def __init__(self, problems: Sequence[Problem], finish: Callable[[Cover], Plan]) -> None:
        self._problems, self._finish = problems, finish
        self._is_small = len(problems[0].ends) <= _MOST_EXACT_EDGES
        self._sums: list[tuple[Floats, float]] = []  # Weights, and a bound on their sum.

    def trace(self, effort: Effort, resolution: ArrayLike) -> Front[Plan]:
        """`resolution` is the step of each criterion but the first, or one for all."""
        count = len(self._problems)
        steps = np.broadcast_to(resolution, count - 1).tolist()
        seconds = effort.remaining * min(_SHARE_PER_SUM, 0.5 / count)

        def minimise(weights: Floats, allowed: Effort) -> Found[Plan]:
            return self._least_sum(weights, allowed.within(seconds))

        summing = effort.share(0.6) if self._is_small else effort
        if count == 2:
            points = supported_points(minimise, summing, step=steps[0]).points
        else:
            points = _spread_points(minimise, count, summing)
        if not self._is_small:
            return Front(points, complete=False)
        oracle = partial(self._least_within, CutModel(*self._problems))
        floors = [self._floor(criterion) for criterion in range(1, count)]
        return trace_front(oracle, count, effort, starts=points, steps=steps, floors=floors)

    def bound(self, limits: ArrayLike) -> float:
        """What the weighted sums prove of the first cost, where each other one is at most its limit."""
        return max(
            float(bound - weights[1:] @ np.where(weights[1:] > 0, limits, 0)) / weights[0]
            for weights, bound in self._sums
            if weights[0]
        )

    def _floor(self, criterion: int) -> float:
        """What no route can beat in one criterion."""
        alone = (bound for weights, bound in self._sums if np.flatnonzero(weights).tolist() == [criterion])
        return max(alone, default=0.0)

    def _values(self, cover: Cover) -> tuple[float, ...]:
        return tuple(problem.value(cover) for problem in self._problems)

    def _least_sum(self, weights: Floats, effort: Effort) -> Found[Plan]:
        first = self._problems[0]
        if len(self._sums) >= max(_FEWEST_SUMS, len(weights), _MOST_STEPS // len(first.task_ends)):
            return Found()
        # A closed direction costs inf, which a weight of 0 would turn into NaN.
        terms = [(weight, problem) for weight, problem in zip(weights, self._problems, strict=True) if weight]
        summed = replace(
            first,
            cost=np.sum([weight * problem.cost for weight, problem in terms], axis=0),
            task_cost=np.sum([weight * problem.task_cost for weight, problem in terms], axis=0),
        )
        quiet = replace(effort, report=lambda _: None)
        best = cheapest_cover(summed, quiet, tolerance=1e-5 if self._is_small else _LARGE_TOLERANCE)
        self._sums.append((weights, best.bound))
        return Found([Point(self._values(best.cover), self._finish(best.cover))], best.bound)

    def _least_within(
        self, model: CutModel, limits: Floats, best: Point[Plan] | None, effort: Effort
    ) -> Found[Plan]:
        first, *others = self._problems
        cutoff = best.values[0] if best else math.inf
        held = np.array(
            [_between_values(limit, one.grain) for limit, one in zip(limits, others, strict=True)]
        )
        model.limit_others(held)
        for _ in range(_CUT_ROUNDS):
            relaxed = model.relax(effort)
            if relaxed.solved.values is None or not model.separate(relaxed.solved, effort):
                break
        while (outcome := model.solve(effort, cutoff - first.grain / 2)).solved.values is not None:
            cover = first.without_strays(model.cover(outcome.solved.values))
            if cover is None:
                if not model.separate(outcome.solved, effort):
                    break
                continue
            values = self._values(cover)
            is_over = values[1:] > limits
            if not is_over.any():
                return Found(
                    [Point(values, self._finish(cover))], values[0] if outcome.finished else outcome.bound
                )
            held[is_over] -= 1e-8 * np.maximum(np.abs(held[is_over]), 1e-6)
            model.limit_others(held)
        is_empty = outcome.finished and outcome.solved.values is None
        return Found([], cutoff if is_empty else max(outcome.bound, self.bound(limits)))


def _between_values(limit: float, grain: float) -> float:
    """An equivalent limit that keeps clear of every value that a cover can have, and so of the solver's tolerance."""
    return (math.floor(limit / grain + 1e-9) + 0.25) * grain if grain and math.isfinite(limit) else limit


def _spread_points(
    minimise: Callable[[Floats, Effort], Found[Plan]], count: int, effort: Effort
) -> list[Point[Plan]]:
    """Minimise each criterion alone, and then sums of all whose weights are spread evenly."""
    points = [point for weights in np.eye(count) for point in minimise(weights, effort).points]
    ranges = objective_ranges(points)
    for weights in spread_weights(count, _SUMS_PER_CRITERION * count) / ranges:
        if effort.expired:
            break
        effort.report(counted(len(points), "solution"))
        points += minimise(weights / weights.sum(), effort).points
    return efficient(points)
