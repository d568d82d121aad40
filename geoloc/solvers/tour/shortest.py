"""The shortest covering tour: local search and branch and cut, each helping the other."""

import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from geoloc.solvers.effort import Effort
from geoloc.solvers.pareto import Front, Point, relative_gap
from geoloc.solvers.tour.branch import BranchAndCut
from geoloc.solvers.tour.merging import merged
from geoloc.solvers.tour.problem import Tour, TourProblem
from geoloc.solvers.tour.relaxation import Relaxation
from geoloc.solvers.tour.search import LocalSearch, full_steps

_LARGE = 200  # Stops. Above this, merging many short searches beats a few long ones.
_MOST_FOR_A_BOUND = 1500
_RUNS, _SHORT_RUNS, _SHORT_STEPS_PER_STOP = 4, 16, 100
_MERGING_SHARE = 0.08  # Of the time, for each merging.


def shortest_tour(
    problem: TourProblem, effort: Effort, random: np.random.Generator, *, exact: bool
) -> Front[Tour]:
    search = LocalSearch(problem, [1.0], random)
    best = search.run(3 * problem.stop_count, effort.share(0.1))
    if not exact or effort.expired or (best and problem.stop_count > _MOST_FOR_A_BOUND):
        best = _search_with_restarts(search, effort, best)
        return Front([best] if best else [], complete=False)

    effort.report("Bounding the tour")
    tree = BranchAndCut(Relaxation(problem), np.zeros(0), best)
    if best and problem.stop_count > _LARGE:
        _branch_while_searching(tree, search, effort)
    else:
        tree.solve_root(effort.share(0.5) if best else effort)
        _branch_and_search_in_turn(tree, search, effort)
    if not tree.is_finished:
        tree.offer(_search_with_restarts(search, effort, tree.best))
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


def _branch_and_search_in_turn(tree: BranchAndCut, search: LocalSearch, effort: Effort) -> None:
    """Take turns, doubling the work of both. A node costs more steps of search the more stops there are."""
    stop_count, nodes = search.problem.stop_count, 8
    steps_per_node = stop_count * (1 + stop_count // 150) ** 3 // 2
    lp_stops = None if tree.visits is None else np.flatnonzero(tree.visits > 0.5)
    while not tree.is_finished:
        steps = min(nodes * steps_per_node, full_steps(search.problem))
        tree.offer(search.run(steps, effort.share(0.5), wanted=lp_stops))
        if not tree.branch(effort, nodes):
            return
        nodes *= 2
        _report_gap(tree, effort)


def _branch_while_searching(tree: BranchAndCut, search: LocalSearch, effort: Effort) -> None:
    """Bound on this core while the other one makes tours, and merge those after every doubling of the nodes."""
    seconds, bounding = _MERGING_SHARE * effort.remaining, effort.share(1 - _MERGING_SHARE)
    with _searching_meanwhile(search, bounding) as tours:
        tree.solve_root(bounding.share(0.9))
        nodes, can_branch = 8, True
        while not tree.is_finished and not effort.stop.is_set():
            assert tree.best is not None
            tree.offer(merged(search.problem, [tree.best, *tours], effort.within(seconds)))
            _report_gap(tree, effort)
            if not can_branch or bounding.expired:
                break
            can_branch = tree.branch(bounding, nodes)
            nodes *= 2
    for point in tours:
        tree.offer(point)


@contextmanager
def _searching_meanwhile(search: LocalSearch, effort: Effort) -> Iterator[list[Point[Tour]]]:
    """A list to which another thread adds the tours of short searches, until the block ends."""
    own = LocalSearch(search.problem, [1.0], search.random.spawn(1)[0])
    until_stopped, seconds = replace(effort, stop=threading.Event()), 2 * effort.remaining / _SHORT_RUNS
    tours: list[Point[Tour]] = []

    def keep_searching() -> None:
        while not until_stopped.expired:
            if point := own.run(
                _SHORT_STEPS_PER_STOP * own.problem.stop_count, until_stopped.within(seconds)
            ):
                tours.append(point)

    with ThreadPoolExecutor(1) as pool:
        searching = pool.submit(keep_searching)
        try:
            yield tours
        finally:
            until_stopped.stop.set()
        searching.result()


def _report_gap(tree: BranchAndCut, effort: Effort) -> None:
    if tree.best and (gap := relative_gap(tree.best.values[0], tree.found().bound)):
        effort.report(f"A tour of {len(tree.best.plan.stops):,} stops, within {gap:.1%} of the best")


def _search_with_restarts(
    search: LocalSearch, effort: Effort, best: Point[Tour] | None
) -> Point[Tour] | None:
    """Search afresh several times, and then once more from the best tour. In a large case, merge the tours."""
    problem, tours = search.problem, [best] if best else []
    is_large = problem.stop_count > _LARGE
    runs, steps = _RUNS, full_steps(problem) // 2
    if is_large:
        runs, steps = _SHORT_RUNS, 2 * _SHORT_STEPS_PER_STOP * problem.stop_count
    searching = effort.share(1 - _MERGING_SHARE) if is_large else effort
    for left in range(runs, 0, -1):
        if searching.expired:
            break
        effort.report("Local search")
        start = min(tours, key=lambda point: point.values).plan if tours and left == 1 else None
        if point := search.run(steps, searching.share(1 / left), start):
            tours.append(point)
    if is_large and tours:
        return merged(problem, tours, effort)
    return min(tours, key=lambda point: point.values, default=None)
