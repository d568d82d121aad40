"""Well-spread heuristic points, from local searches at many prices of the objectives."""

from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

from geoloc.arrays import Floats
from geoloc.errors import counted
from geoloc.solvers.effort import Effort
from geoloc.solvers.pareto import Point, efficient
from geoloc.solvers.pareto.supported import objective_ranges, spread_weights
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
            search(
                prices / objective_ranges(points),
                steps,
                ends.share(0.6 if objective == 0 else 1 / (count - objective)),
            )
    mixes = spread_weights(count, _MIXES[count])
    for done, prices in enumerate(mixes):
        if not effort.expired:
            search(prices / objective_ranges(points), steps // 10, effort.share(1 / (len(mixes) - done)))
    return efficient(points)
