"""Exact fronts over few stops, by dynamic programming over every set of them.

A front in four objectives can hold thousands of points on ten stops, mostly allocations of the same tours,
and one search for each would take far longer. The Held-Karp recursion gives every set's shortest tour. Sets
are then taken in order, and one is skipped when a known point beats its best value in every objective.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from geoloc.arrays import Floats, Ints
from geoloc.solvers.effort import Effort
from geoloc.solvers.pareto import Front
from geoloc.solvers.sums import efficient_rows, efficient_sums
from geoloc.solvers.tour.problem import OBJECTIVES, Tour, TourProblem
from geoloc.tolerance import slack

_MOST_STOPS = 17
_MOST_CELLS = 2**28  # Sets times points.
_MOST_POINTS = 50_000


def suits_subsets(problem: TourProblem) -> bool:
    return problem.stop_count <= _MOST_STOPS and 2**problem.stop_count * len(problem.weight) <= _MOST_CELLS


def subset_front(problem: TourProblem, steps: Sequence[float], effort: Effort) -> Front[Tour] | None:
    """The whole front at a resolution, or None if time runs out or it is too large to hold."""
    others = np.delete(np.arange(problem.stop_count), problem.depot)
    paths = _shortest_paths(problem, others)
    ideals = _ideal_values(problem, others, paths, effort)
    if ideals is None:
        return None
    columns = [OBJECTIVES.index(name) for name in problem.objectives]
    sets = np.flatnonzero(np.isfinite(ideals).all(axis=1))
    # Where the tour's cost is no objective it still breaks ties.
    sets = sets[np.lexsort((ideals[sets, 0], *ideals[sets][:, columns[::-1]].T))]
    known, tours = np.zeros((len(columns), 0)), list[Tour]()
    for members in sets:
        ideal = ideals[members, columns]
        no_worse = known <= (ideal + slack(ideal))[:, None]
        if no_worse.all(axis=0).any() and not effort.expired:
            continue
        competitors = known[:, no_worse[:-2].all(axis=0)]
        stops = _order(problem, others, paths, int(members))
        found = _allocations(problem, stops, ideal, competitors, effort)
        if found is None or effort.expired or len(tours) > _MOST_POINTS:
            return None
        known = np.hstack([known, found[0].T])
        tours += [Tour(stops, allocation) for allocation in found[1]]
    points = []
    for index in _at_resolution(known, np.array([0.0, *steps])):
        point = problem.evaluate(tours[index].stops, tours[index].allocation)
        assert point is not None
        points.append(replace(point, proved=True, gap=0.0))
        if effort.expired:
            return Front(points, complete=False)
    return Front(sorted(points, key=lambda point: point.values), complete=True)


def _shortest_paths(problem: TourProblem, others: Ints) -> Floats:
    """For each set of stops, as bits, and each stop in it: the least cost from the depot through all to it."""
    count, cost = len(others), problem.cost[np.ix_(others, others)]
    paths = np.full((2**count, count), np.inf)
    paths[1 << np.arange(count), np.arange(count)] = problem.cost[problem.depot, others]
    sizes = np.bitwise_count(np.arange(2**count))
    for size in range(2, count + 1):
        layer = np.flatnonzero(sizes == size)
        for last in range(count):
            sets = layer[layer >> last & 1 == 1]
            paths[sets, last] = (paths[sets ^ (1 << last)] + cost[:, last]).min(axis=1)
    return paths


def _order(problem: TourProblem, others: Ints, paths: Floats, members: int) -> Ints:
    backwards = [problem.depot]
    while members:
        last = int((paths[members] + problem.cost[others, backwards[-1]]).argmin())
        backwards.append(others[last])
        members ^= 1 << last
    return np.roll(backwards[::-1], 1)


def _for_every_set(combine: np.ufunc, rows: np.ndarray, depot: int) -> np.ndarray:
    """Combine the depot's row with those of each set of the other stops."""
    combined = rows[depot][None]
    for row in np.delete(rows, depot, axis=0):
        combined = np.concatenate([combined, combine(combined, row)])
    return combined


def _ideal_values(problem: TourProblem, others: Ints, paths: Floats, effort: Effort) -> Floats | None:
    """The best that each set of stops can reach in each of the four objectives; inf if it is infeasible."""
    depot = problem.depot
    ideals, covered_weight = np.zeros((len(paths), 4)), np.zeros(len(paths))
    ideals[1:, 0] = (paths[1:] + problem.cost[others, depot]).min(axis=1, initial=np.inf)
    ideals[:, 3] = _for_every_set(np.add, problem.setup_cost, depot)
    feasible = _for_every_set(np.add, problem.must_visit.astype(int), depot) == problem.must_visit.sum()
    block = max(1, 2**21 // len(paths))
    for first in range(0, len(problem.weight), block):
        if effort.expired:
            return None
        part = slice(first, first + block)
        covers, weight = problem.covers[:, part], problem.weight[part]
        nearest = _for_every_set(np.minimum, np.where(covers, problem.access[:, part], np.inf), depot)
        cheapest = _for_every_set(np.minimum, np.where(covers, problem.unit_cost[:, None], np.inf), depot)
        covered = np.isfinite(nearest)
        ideals[:, 1] -= (
            _for_every_set(np.add, problem.backs_up[:, part].astype(np.int8), depot) >= 2
        ) @ weight
        ideals[:, 2] += nearest.sum(axis=1, where=covered)
        ideals[:, 3] += cheapest.sum(axis=1, where=covered)
        covered_weight += covered @ weight
        feasible &= covered.all(axis=1) | (problem.needed_weight is not None)
    ideals[~feasible | (covered_weight < problem.least_weight)] = np.inf
    return ideals


def _allocations(
    problem: TourProblem, stops: Ints, ideal: Floats, competitors: Floats, effort: Effort
) -> tuple[Floats, Ints] | None:
    """The values and allocations of a set's efficient plans that no competitor beats.

    The competitors are no worse in whatever objectives come before allocation and building, which are the last two.
    """
    allocation = problem.allocate(stops)
    if not problem.trades_allocations:
        return ideal[None], allocation[None]
    base, choices, open_points, candidates = np.array([0, problem.setup_cost[stops].sum()], float), [], [], []
    for point in np.flatnonzero(allocation >= 0):
        within = np.sort(stops[problem.covers[stops, point]])
        options = np.column_stack([problem.access[within, point], problem.unit_cost[within]])
        rows = efficient_rows(options)
        if len(rows) == 1:
            base += options[rows[0]]
        else:
            choices.append(options[rows])
            open_points.append(point)
            candidates.append(within[rows])
    sums = efficient_sums(base, choices, effort)
    if sums is None:
        return None
    staircase = competitors[-2:].T[efficient_rows(competitors[-2:].T)]
    reach = sums.values + slack(sums.values)
    beaten = (
        np.append(np.inf, staircase[:, 1])[np.searchsorted(staircase[:, 0], reach[:, 0], "right")]
        <= reach[:, 1]
    )
    rows = np.flatnonzero(~beaten)
    if len(rows) * len(allocation) > _MOST_CELLS // 16:
        return None
    allocations = np.tile(allocation, (len(rows), 1))
    for point, within, option in zip(open_points, candidates, sums.options(rows).T, strict=True):
        allocations[:, point] = within[option]
    return np.column_stack([np.tile(ideal[:-2], (len(rows), 1)), sums.values[rows]]), allocations


def _at_resolution(values: Floats, steps: Floats) -> Iterator[int]:
    """The efficient columns that beat each cheaper one kept by a step in some objective."""
    reach = values + slack(values)
    left = np.lexsort(values[::-1])
    while len(left):
        index = left[0]
        # Rounding can put a point just before one that ties with it and is better elsewhere.
        ties = left[: np.searchsorted(values[0, left], reach[0, index], "right")]
        ties = ties[(values[:, ties] <= reach[:, index, None]).all(axis=0)]
        better = ties[(reach[:, ties] < values[:, index, None]).any(axis=0)]
        if len(better):
            left = left[1:]
            continue
        yield index
        corner = values[:, index] - np.maximum(steps - slack(values[:, index]), slack(values[:, index]))
        left = left[(values[1:, left] < corner[1:, None]).any(axis=0)]
