"""The best tour that drives only the legs of some good ones, as in Cook and Seymour, "Tour merging via
branch-decomposition". Each good tour is right in some districts, and branch and cut is quick on so few legs.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from geoloc.solvers.effort import Effort
from geoloc.solvers.pareto import Point
from geoloc.solvers.tour.branch import BranchAndCut
from geoloc.solvers.tour.problem import Tour, TourProblem
from geoloc.solvers.tour.relaxation import Relaxation

_MOST_TOURS, _MOST_NODES = 12, 300


def merged(problem: TourProblem, tours: Sequence[Point[Tour]], effort: Effort) -> Point[Tour]:
    """A tour that is no longer than the shortest of these."""
    best, *others = sorted(tours, key=lambda point: point.values)[:_MOST_TOURS]
    if not others or effort.expired:
        return best
    is_driven = np.eye(problem.stop_count, dtype=bool)
    for point in (best, *others):
        is_driven[point.plan.stops, np.roll(point.plan.stops, -1)] = True
    if problem.is_symmetric:
        is_driven |= is_driven.T
    kept = np.unique(np.concatenate([point.plan.stops for point in (best, *others)]))
    restricted = replace(
        problem,
        cost=np.where(is_driven, problem.cost, np.inf)[np.ix_(kept, kept)],
        access=problem.access[kept],
        depot=int(np.searchsorted(kept, problem.depot)),
        must_visit=problem.must_visit[kept],
        setup_cost=problem.setup_cost[kept],
        unit_cost=problem.unit_cost[kept],
    )
    relaxation = Relaxation(restricted)
    relaxation.add_legs(relaxation.absent)
    tree = BranchAndCut(relaxation, np.zeros(0), restricted.evaluate(np.searchsorted(kept, best.plan.stops)))
    tree.solve_root(effort)
    tree.branch(effort, _MOST_NODES)
    return (tree.best and problem.evaluate(kept[tree.best.plan.stops])) or best
