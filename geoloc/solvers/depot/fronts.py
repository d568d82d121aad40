"""The two phases, and the marking of supported points."""

import math
import threading
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from geoloc.arrays import Floats
from geoloc.solvers.depot import many_criteria
from geoloc.solvers.depot.problem import DepotFront, DepotProblem, Routing
from geoloc.solvers.depot.unsupported import LimitedSearch
from geoloc.solvers.depot.weightings import Weightings
from geoloc.solvers.effort import Effort
from geoloc.solvers.pareto import Found, Front, Point, efficient, on_hull, supported_points, trace_front
from geoloc.tolerance import loosened, within

_FIRST_STEP_COUNT = 64
_REFINEMENT = 4


def solve(
    problem: DepotProblem,
    effort: Effort,
    *,
    step: Sequence[float] | float = 0.0,
    most_points: float = math.inf,
    between: tuple[float, float] = (-math.inf, math.inf),
) -> DepotFront:
    """The supported points, and then the others while time lasts and the front has under `most_points`.

    `step` is the resolution of each criterion but the first. Only the points whose second total lies `between`
    the two values are returned, and with two criteria only those are searched for.
    """
    steps = np.broadcast_to(np.array(step, dtype=np.float64), problem.lengths.shape[1] - 1)
    if len(steps) == 1:
        front = _solve_two(problem, effort, float(steps[0]), most_points, between)
    else:
        front = many_criteria.solve(problem, effort, steps, most_points)
    low, high = between
    wanted = [
        point for point in front.points if within(low, point.values[1]) and within(point.values[1], high)
    ]
    return replace(front, points=wanted)


def _solve_two(
    problem: DepotProblem, effort: Effort, step: float, most_points: float, between: tuple[float, float]
) -> DepotFront:
    weightings = Weightings(problem, effort.seed)
    hull = supported_points(weightings.minimise, effort, step=step)
    if not hull.complete or not hull.points:
        supported = {point.values for point in weightings.optima}
        return DepotFront(
            [_marked(point, supported, set()) for point in hull.points], hull.complete, hull.complete
        )
    if step:  # Only the whole hull can tell whether a point between two others is on it.
        hull = supported_points(weightings.minimise, effort.share(0.5))
    optima = efficient(weightings.optima)
    phase_two = _PhaseTwo(LimitedSearch(problem, weightings.bounds()), optima, most_points, effort, between)
    front = phase_two.run(step)
    supported = {point.values for point in optima}
    if hull.complete:
        known = efficient([*front.points, *optima])
        supported = {point.values for point, is_on in zip(known, on_hull(known), strict=True) if is_on}
    points = [_marked(point, supported, supported | phase_two.proved) for point in front.points]
    return DepotFront(points, front.complete, has_supported=True)


def _marked(
    point: Point[Routing], supported: set[tuple[float, ...]], proved: set[tuple[float, ...]]
) -> Point[Routing]:
    if point.values in supported:
        point = replace(point, plan=replace(point.plan, support="supported"))
    return replace(point, proved=True, gap=0.0) if point.values in proved else point


class _PhaseTwo:
    """Phase 2, at ever finer resolutions, so that a front that cannot be finished is filled in evenly."""

    def __init__(
        self,
        search: LimitedSearch,
        optima: Sequence[Point[Routing]],
        most: float,
        effort: Effort,
        between: tuple[float, float],
    ) -> None:
        self._search, self._most, self._effort = search, most, effort
        self._floor, self._ceiling = max(between[0], optima[-1].values[1]), loosened(between[1])
        self._top = min(between[1], optima[0].values[1])
        self._points = [
            point
            for point in optima
            if self._floor <= loosened(point.values[1]) and within(point.values[1], between[1])
        ]
        # Its own stop also ends the tracing when the front has the most points allowed.
        self._tracing = replace(effort, stop=threading.Event())
        self.proved: set[tuple[float, ...]] = set()

    def run(self, step: float) -> Front[Routing]:
        step_count, height = _FIRST_STEP_COUNT, self._top - self._floor
        # A front that leaves most of the steps empty is sparse, and can be finished at once.
        is_dense = len(self._points) > step_count / 5 or math.isfinite(self._ceiling)
        while height > 2 * step * step_count and is_dense and self._may_continue():
            self._trace(height / step_count)
            step_count *= _REFINEMENT
            is_dense = len(self._points) > step_count / 5
        return self._trace(step)

    def _may_continue(self) -> bool:
        if len(self._points) >= self._most or self._effort.expired:
            self._tracing.stop.set()
        return not self._tracing.expired

    def _trace(self, step: float) -> Front[Routing]:
        self._may_continue()
        front = trace_front(
            self._oracle, 2, self._tracing, starts=self._points, steps=[step], floors=[self._floor]
        )
        self.proved |= {point.values for point in front.points if point.proved}
        return front

    def _oracle(self, limits: Floats, best: Point[Routing] | None, allowed: Effort) -> Found[Routing]:
        found = self._search(
            np.minimum(limits, self._ceiling), best, replace(allowed, stop=self._effort.stop)
        )
        self._points += found.points
        self._may_continue()
        return found
