"""The shortest covering tour: local search and branch and cut, each helping the other."""

import time
from dataclasses import replace

import numpy as np

from geoloc.arrays import Ints
from geoloc.solvers.effort import Effort
from geoloc.solvers.pareto import Front, Point, relative_gap
from geoloc.solvers.tour.branch import BranchAndCut
from geoloc.solvers.tour.problem import Tour, TourProblem
from geoloc.solvers.tour.relaxation import Relaxation
from geoloc.solvers.tour.search import LocalSearch, full_steps

_MOST_FOR_A_BOUND = 1500  # Stops.
_ROOTS_FOR_A_TREE = 8  # Branching starts only if the time left would solve the root so many times.
_RESTARTS = 3


def shortest_tour(
    problem: TourProblem, effort: Effort, random: np.random.Generator, *, exact: bool
) -> Front[Tour]:
    search = LocalSearch(problem, [1.0], random)
    best = search.run(3 * problem.stop_count, effort.share(0.1))
    if not exact or effort.expired or (best and problem.stop_count > _MOST_FOR_A_BOUND):
        best = _search_with_restarts(search, effort, best)
        return Front([best] if best else [], complete=False)

    effort.report("Bounding the tour")
    tree, began = BranchAndCut(Relaxation(problem), np.zeros(0), best), time.monotonic()
    tree.solve_root(effort.share(0.5) if best else effort)
    lp_stops = None if tree.visits is None else np.flatnonzero(tree.visits > 0.5)
    if best is None or effort.remaining > _ROOTS_FOR_A_TREE * (time.monotonic() - began):
        _branch_and_search(tree, search, effort, lp_stops)
    if not tree.is_finished:
        tree.offer(_search_with_restarts(search, effort, tree.best, lp_stops))
    found = tree.found()
    points = [
        replace(
            _without_idle_stops(problem, point),
            proved=tree.is_finished,
            gap=relative_gap(point.values[0], found.bound),
        )
        for point in found.points
    ]
    return Front(points, tree.is_finished)


def _without_idle_stops(problem: TourProblem, point: Point[Tour]) -> Point[Tour]:
    """Leave out stops that lie on the way, and so cost nothing, but that no one needs."""
    stops, cost = point.plan.stops, problem.cost
    before, after = np.roll(stops, 1), np.roll(stops, -1)
    detours = cost[before, stops] + cost[stops, after] - cost[before, after]
    for stop in stops[(np.abs(detours) <= 1e-13 * point.values[0]) & ~problem.must_visit[stops]]:
        shorter = problem.evaluate(point.plan.stops[point.plan.stops != stop])
        if shorter and shorter.values[0] <= point.values[0] * (1 + 1e-13):
            point = shorter
    return point


def _branch_and_search(
    tree: BranchAndCut, search: LocalSearch, effort: Effort, lp_stops: Ints | None
) -> None:
    """Take turns, doubling the work of both. A node costs more steps of search the more stops there are."""
    stop_count, nodes = search.problem.stop_count, 8
    steps_per_node = stop_count * (1 + stop_count // 150) ** 3 // 2
    while not tree.is_finished:
        steps = min(nodes * steps_per_node, full_steps(search.problem))
        tree.offer(search.run(steps, effort.share(0.5), wanted=lp_stops))
        if not tree.branch(effort, nodes):
            return
        nodes *= 2
        if tree.best and (gap := relative_gap(tree.best.values[0], tree.found().bound)):
            effort.report(f"A tour of {len(tree.best.plan.stops):,} stops, within {gap:.1%} of the best")


def _search_with_restarts(
    search: LocalSearch, effort: Effort, best: Point[Tour] | None, lp_stops: Ints | None = None
) -> Point[Tour] | None:
    """Search afresh a few times, and then once more from the best tour."""
    for left in range(_RESTARTS, -1, -1):
        if effort.expired:
            break
        effort.report("Local search")
        start, wanted = (best.plan, None) if best and not left else (None, lp_stops)
        point = search.run(
            full_steps(search.problem) // 2, effort.share(1 / (left + 1)), start, wanted=wanted
        )
        if point and (best is None or point.values < best.values):
            best = point
    return best
