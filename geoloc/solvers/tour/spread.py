"""Well-spread heuristic points, from local searches at many prices of the objectives."""

import numpy as np

from geoloc.arrays import Floats
from geoloc.errors import counted
from geoloc.solvers.effort import Effort
from geoloc.solvers.pareto import Point, efficient
from geoloc.solvers.tour.problem import Tour, TourProblem
from geoloc.solvers.tour.search import LocalSearch

_TIE_BREAK = 1e-4
_MIXES = {2: 30, 3: 50, 4: 70}  # By the number of objectives.


def spread_points(
    problem: TourProblem, steps: int, effort: Effort, random: np.random.Generator
) -> list[Point[Tour]]:
    """Search for each objective alone with so many steps, and then for mixes of them with fewer."""
    count = len(problem.objectives)
    points: list[Point[Tour]] = []

    def search(prices: Floats, steps: int, allowed: Effort) -> None:
        nearest = min(points, key=lambda point: prices @ point.values, default=None)
        local = LocalSearch(problem, prices.tolist(), random)
        if point := local.run(steps, allowed, nearest.plan.stops if nearest else None):
            points.append(point)
        effort.report(f"Local search: {counted(len(points), 'tour')}")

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
