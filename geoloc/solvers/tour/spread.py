"""Well-spread heuristic points, from local searches at many prices of the objectives."""

from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

from geoloc.arrays import Floats
from geoloc.errors import counted
from geoloc.solvers.effort import Effort
from geoloc.solvers.pareto import Point, efficient
from geoloc.solvers.tour.problem import Tour

_TIE_BREAK = 1e-4
_MIXES = {2: 30, 3: 50, 4: 70}  # By the number of objectives.


class Search(Protocol):
    """A local search on one weighted sum of the objectives."""

    def run(self, steps: int, effort: Effort, start: Tour | None = None) -> Point[Tour] | None: ...


def spread_points(
    search_at: Callable[[Sequence[float]], Search], count: int, steps: int, effort: Effort
) -> list[Point[Tour]]:
    """Search for each of `count` objectives alone with so many steps, and then for mixes of them with fewer."""
    points: list[Point[Tour]] = []

    def search(prices: Floats, steps: int, allowed: Effort) -> None:
        nearest = min(points, key=lambda point: prices @ point.values, default=None)
        if point := search_at(prices.tolist()).run(steps, allowed, nearest.plan if nearest else None):
            points.append(point)
        effort.report(f"Local search: {counted(len(points), 'plan')}")

    def spans() -> Floats:
        values = np.array([point.values for point in efficient(points)])
        return np.where(np.ptp(values, axis=0) > 0, np.ptp(values, axis=0), np.abs(values[0]) + 1)

    for prices in np.eye(count):
        search(prices, steps // 20, effort.share(0.02))
    if not points:
        search(np.eye(count)[0], steps, effort.share(0.5))
    if not points:
        return []
    ends = effort.share(0.45)
    for objective, prices in enumerate(np.eye(count) + _TIE_BREAK):
        if not ends.expired:
            # The first objective is the tour, as a rule, and is the hardest to get right.
            search(prices / spans(), steps, ends.share(0.6 if objective == 0 else 1 / (count - objective)))
    mixes = _mixes(count)
    for done, prices in enumerate(mixes):
        if not effort.expired:
            search(prices / spans(), steps // 10, effort.share(1 / (len(mixes) - done)))
    return efficient(points)


def _mixes(count: int) -> Floats:
    """Prices that fill the simplex evenly, and whose first few do so too."""
    fractions = np.arange(1, _MIXES[count] + 1)[:, None] * np.sqrt([2, 3, 5])[: count - 1] % 1
    # Squaring reaches the flat parts near a front's ends, which even prices pass over.
    gaps = np.diff(np.sort(fractions, axis=1), prepend=0, append=1).astype(np.float64)
    return gaps**2 + _TIE_BREAK
