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


@dataclass(frozen=True)
class DepotFront(Front[Routing]):
    has_supported: bool  # Whether phase 1 was finished, to the resolution.


def solve(
    problem: DepotProblem, effort: Effort, *, step: float = 0.0, most_points: float = math.inf
) -> DepotFront:
    """The supported points, and then the others while time lasts and the front has under `most_points`.

    `step` is the resolution of the second criterion.
    """
    weightings = Weightings(problem)
    hull = supported_points(weightings.minimise, effort, step=step)
    has_supported = hull.complete
    if step and has_supported:  # Only the whole hull can tell whether a point between two others is on it.
        hull = supported_points(weightings.minimise, effort.share(0.5))
    optima = weightings.optima
    if not optima:
        return DepotFront(hull.points, hull.complete, has_supported)
    floors = [min(point.values[1] for point in optima)] if has_supported else None
    front = _fill(
        LimitedSearch(problem, weightings.bounds()),
        [*optima, *hull.points],
        step,
        floors,
        most_points,
        effort,
    )

    supported = {point.values for point in optima}
    if hull.complete:
        known = efficient([*front.points, *optima])
        supported = {point.values for point, is_on in zip(known, on_hull(known), strict=True) if is_on}
    points = [
        replace(point, plan=replace(point.plan, supported=True)) if point.values in supported else point
        for point in front.points
    ]
    if has_supported:  # Before that, an end could tie with a better plan.
        points = [replace(point, proved=True, gap=0.0) if point.plan.supported else point for point in points]
    return DepotFront(points, front.complete, has_supported)


def _fill(
    search: LimitedSearch,
    starts: Sequence[Point[Routing]],
    step: float,
    floors: list[float] | None,
    most_points: float,
    effort: Effort,
) -> Front[Routing]:
    hull = trace_front(search, 2, effort.within(0), starts=starts, steps=[step], floors=floors)
    room = most_points - len(hull.points)
    if room <= 0 or effort.expired:
        return hull
    filling = replace(effort, stop=threading.Event())

    def oracle(limits: Floats, best: Point[Routing] | None, allowed: Effort) -> Found[Routing]:
        nonlocal room
        found = search(limits, best, replace(allowed, stop=effort.stop))
        room -= len(found.points)
        if room <= 0 or effort.expired:
            filling.stop.set()
        return found

    return trace_front(oracle, 2, filling, starts=starts, steps=[step], floors=floors)
