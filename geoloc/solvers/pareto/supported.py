"""The points of a two-objective front that a weighted sum finds, by NISE (non-inferior set estimation)."""

import heapq
from collections.abc import Callable, Sequence
from itertools import count

import numpy as np

from geoloc.arrays import Floats
from geoloc.errors import counted
from geoloc.solvers.effort import Effort
from geoloc.solvers.pareto.points import Found, Front, Plan, Point, efficient
from geoloc.tolerance import slack


def supported_points(
    minimise: Callable[[Floats, Effort], Found[Plan]], effort: Effort, *, step: float = 0.0
) -> Front[Plan]:
    """Minimise each objective, then the sum that is level between two neighbours, widest gap first.

    `minimise` takes the two weights, and should break ties on the other objective when one weight is 0.
    `complete` means that no corner of the front's hull is missing, save between points within `step` of
    each other in the second objective. It says nothing about unsupported points.
    """
    points: list[Point[Plan]] = []
    complete = True

    def ask(weights: Floats, level: float = np.inf) -> Point[Plan] | None:
        nonlocal complete
        found = minimise(weights, effort)
        points.extend(found.points)
        best = min(found.points, key=lambda point: float(weights @ point.values), default=None)
        least = np.inf if best is None else float(weights @ best.values)
        complete &= bool(found.bound >= min(least, level) - slack(min(least, level)))
        return best if least < level - slack(level) else None

    left, right = ask(np.array([1.0, 0.0])), ask(np.array([0.0, 1.0]))
    gaps: list[tuple[float, int, Point[Plan], Point[Plan]]] = []
    arrival = count()

    def queue(left: Point[Plan], right: Point[Plan]) -> None:
        width, height = right.values[0] - left.values[0], left.values[1] - right.values[1]
        if width > slack(right.values[0]) and height > max(step, slack(left.values[1])):
            heapq.heappush(gaps, (-width * height, next(arrival), left, right))

    if left and right:
        queue(left, right)
    while gaps and not effort.expired:
        effort.report(f"{counted(len(points), 'solution')}, {counted(len(gaps), 'gap')} to search")
        _, _, left, right = heapq.heappop(gaps)
        weights = np.array([left.values[1] - right.values[1], right.values[0] - left.values[0]])
        weights /= weights.sum()
        if middle := ask(weights, float(weights @ left.values)):
            queue(left, middle)
            queue(middle, right)
    return Front(efficient(points), complete and not gaps)


def spread_weights(objective_count: int, count: int) -> Floats:
    """Rows of positive weights that fill the simplex evenly, and whose first few do so too."""
    # The steps of the R sequence: powers of the root of x ** objective_count = x + 1.
    root = 1.5
    for _ in range(50):
        root = (1 + root) ** (1 / objective_count)
    fractions = np.arange(1, count + 1)[:, None] * root ** -np.arange(1.0, objective_count) % 1
    gaps = np.diff(np.sort(fractions, axis=1), prepend=0, append=1).astype(np.float64)
    # Squaring reaches the flat parts near a front's ends, which even weights pass over.
    return gaps**2 + 1e-4


def objective_ranges(points: Sequence[Point[Plan]]) -> Floats:
    """How far the efficient points differ in each objective, or its size if they do not. It scales weights."""
    values = np.array([point.values for point in efficient(points)])
    return np.where(np.ptp(values, axis=0) > 0, np.ptp(values, axis=0), np.abs(values[0]) + 1)


def on_hull(points: Sequence[Point[Plan]]) -> list[bool]:
    """Which points of a sorted two-objective front minimise some weighted sum over that front."""
    hull: list[int] = []
    for index, point in enumerate(points):
        while len(hull) > 1:
            (x0, y0), (x1, y1), (x2, y2) = points[hull[-2]].values, points[hull[-1]].values, point.values
            if y1 <= y0 + (y2 - y0) * (x1 - x0) / (x2 - x0) + slack(y1):
                break
            hull.pop()
        hull.append(index)
    members = set(hull)
    return [index in members for index in range(len(points))]
