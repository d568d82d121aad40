"""The two phases, and the marking of supported points."""

import math
import threading
from collections.abc import Sequence
from dataclasses import dataclass, replace

from geoloc.arrays import Floats
from geoloc.solvers.depot.problem import DepotProblem, Routing
from geoloc.solvers.depot.unsupported import LimitedSearch
from geoloc.solvers.depot.weightings import Weightings
from geoloc.solvers.effort import Effort
from geoloc.solvers.pareto import Found, Front, Point, efficient, on_hull, supported_points, trace_front

_FIRST_STEPS = 64
_REFINEMENT = 4


@dataclass(frozen=True)
class DepotFront(Front[Routing]):
    has_supported: bool  # Whether phase 1 was finished, to the resolution.


def solve(
    problem: DepotProblem, effort: Effort, *, step: float = 0.0, most_points: float = math.inf
) -> DepotFront:
    """The supported points, and then the others while time lasts and the front has under `most_points`.

    `step` is the resolution of the second criterion.
    """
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
    filling = _Filling(LimitedSearch(problem, weightings.bounds()), optima, most_points, effort)
    front = filling.run(step)
    supported = {point.values for point in optima}
    if hull.complete:
        known = efficient([*front.points, *optima])
        supported = {point.values for point, is_on in zip(known, on_hull(known), strict=True) if is_on}
    points = [_marked(point, supported, supported | filling.proved) for point in front.points]
    return DepotFront(points, front.complete, has_supported=True)


def _marked(
    point: Point[Routing], supported: set[tuple[float, ...]], proved: set[tuple[float, ...]]
) -> Point[Routing]:
    point = replace(point, plan=replace(point.plan, supported=point.values in supported))
    return replace(point, proved=True, gap=0.0) if point.values in proved else point


class _Filling:
    """Phase 2, at ever finer resolutions, so that a front that cannot be finished is filled in evenly."""

    def __init__(
        self, search: LimitedSearch, optima: Sequence[Point[Routing]], most: float, effort: Effort
    ) -> None:
        self._search, self._most, self._effort = search, most, effort
        self._points, self._floor = list(optima), optima[-1].values[1]
        self._until_full = replace(effort, stop=threading.Event())
        self.proved: set[tuple[float, ...]] = set()

    def run(self, step: float) -> Front[Routing]:
        steps, height = _FIRST_STEPS, self._points[0].values[1] - self._floor
        # A front that leaves most of the steps empty is sparse, and can be finished at once.
        while height > 2 * step * steps and len(self._points) > steps / 5 and self._goes_on():
            self._trace(height / steps)
            steps *= _REFINEMENT
        return self._trace(step)

    def _goes_on(self) -> bool:
        if len(self._points) >= self._most or self._effort.expired:
            self._until_full.stop.set()
        return not self._until_full.expired

    def _trace(self, step: float) -> Front[Routing]:
        self._goes_on()
        front = trace_front(
            self._ask, 2, self._until_full, starts=self._points, steps=[step], floors=[self._floor]
        )
        self.proved |= {point.values for point in front.points if point.proved}
        return front

    def _ask(self, limits: Floats, best: Point[Routing] | None, allowed: Effort) -> Found[Routing]:
        found = self._search(limits, best, replace(allowed, stop=self._effort.stop))
        self._points += found.points
        self._goes_on()
        return found
