"""The front under three or more criteria, by listing. It is exact on small networks.

For each depot, label setting (Martins, "On a multicriteria shortest path problem") lists every efficient path, and
the efficient sums of one path per client are built up a client at a time. The supported points of each pair of
criteria come first, so that a network too large to list still gets a spread of good plans.
"""

import heapq
from dataclasses import replace
from itertools import combinations, count

import numpy as np

from geoloc.arrays import Bools, Floats, Ints, kernel
from geoloc.errors import counted
from geoloc.solvers.depot.problem import DepotFront, DepotProblem, Path, Routing, Support
from geoloc.solvers.depot.support import is_best_for_some_weights
from geoloc.solvers.depot.weightings import Weightings
from geoloc.solvers.effort import Effort
from geoloc.solvers.pareto import Point, efficient, supported_points
from geoloc.tolerance import loosened, slack

_MOST_PATHS = 100_000  # From one depot.
_MOST_TRIALS = 1_000_000  # Sums in one step.
_ROWS_PER_SLICE = 2_000  # Between two looks at the clock.


def solve(problem: DepotProblem, effort: Effort, steps: Floats, most_points: float) -> DepotFront:
    """`steps` has the resolution of each criterion but the first."""
    supported = _pairwise_supported(problem, effort.share(0.5))
    points, options = supported, {}
    for depot in range(len(problem.candidates)):
        effort.report(
            f"{counted(len(points), 'solution')}, depot {depot + 1:,} of {len(problem.candidates):,}"
        )
        paths = _efficient_paths(problem, depot, effort)
        found = None if paths is None else _plans(problem, depot, paths, points, effort)
        if paths is None or found is None or len(found) > most_points:
            return DepotFront(_at_resolution(points, steps), complete=False, has_supported=False)
        points, options[depot] = found, paths
    values = np.array([point.values for point in points])
    marked = []
    for point in _at_resolution(points, steps):
        support = None if effort.expired else _support(problem, point, options[point.plan.depot], values)
        marked.append(Point(point.values, replace(point.plan, support=support), proved=True, gap=0.0))
    return DepotFront(marked, complete=True, has_supported=not effort.expired)


def _pairwise_supported(problem: DepotProblem, effort: Effort) -> list[Point[Routing]]:
    pairs, points = list(combinations(range(problem.lengths.shape[1]), 2)), []
    for done, pair in enumerate(pairs):
        weightings = Weightings(problem.under(list(pair)), effort.seed)
        for point in supported_points(weightings.minimise, effort.share(1 / (len(pairs) - done))).points:
            paths = [problem.path(path.arcs) for path in point.plan.paths]
            points.append(problem.evaluate(point.plan.depot, paths))
    return efficient(points)


def _efficient_paths(problem: DepotProblem, depot: int, effort: Effort) -> list[list[Path]] | None:
    """Each client's efficient paths from the depot. None if time or room runs out."""
    graph, lengths = problem.first_two.outward, problem.lengths
    settled: dict[int, list[tuple[tuple[float, ...], tuple[int, ...]]]] = {}
    at_node: dict[int, Floats] = {}
    order, path_count = count(), 0

    def is_dominated(node: int, totals: Floats) -> bool:
        return node in at_node and bool((at_node[node] <= totals * (1 + 1e-13)).all(axis=1).any())

    # In lexicographic order, no later path can beat one that has been taken.
    waiting = [((0.0,) * lengths.shape[1], next(order), int(problem.candidates[depot]), tuple[int, ...]())]
    while waiting:
        if effort.expired or path_count > _MOST_PATHS:
            return None
        key, _, node, arcs = heapq.heappop(waiting)
        totals = np.array(key)
        if is_dominated(node, totals):
            continue
        settled.setdefault(node, []).append((key, arcs))
        at_node[node] = np.vstack([at_node[node], totals]) if node in at_node else totals[None]
        path_count += 1
        for place in range(graph.first[node], graph.first[node + 1]):
            arc, head = int(graph.arc[place]), int(graph.neighbour[place])
            if not is_dominated(head, longer := totals + lengths[arc]):
                heapq.heappush(waiting, (tuple(longer.tolist()), next(order), head, (*arcs, arc)))
    return [
        [Path(np.array(arcs, dtype=np.int32), key) for key, arcs in settled.get(client, [])]
        for client in problem.clients.tolist()
    ]


def _plans(
    problem: DepotProblem, depot: int, paths: list[list[Path]], known: list[Point[Routing]], effort: Effort
) -> list[Point[Routing]] | None:
    """The efficient plans among the known ones and this depot's. None if time or room runs out."""
    if not all(paths):
        return known
    choices = _weighted(problem, paths)
    known_values = np.array([point.values for point in known]).reshape(-1, problem.lengths.shape[1])
    # Each sum starts with every client at its ideal, so that it is a lower bound at every step.
    ideals = [options.min(axis=0) for options in choices]
    sums, taken = np.sum(ideals, axis=0)[None], np.zeros((1, 0), dtype=np.int32)
    for options, ideal in zip(choices, ideals, strict=True):
        if len(sums) * len(options) > _MOST_TRIALS:
            return None
        trials = (sums[:, None] + (options - ideal)).reshape(-1, sums.shape[1])
        if (rows := _nondominated_rows(trials, known_values, effort)) is None:
            return None
        earlier, option = np.divmod(rows, len(options))
        sums, taken = trials[rows], np.column_stack([taken[earlier], option])
    if (still_efficient := _nondominated_rows(known_values, sums, effort)) is None:
        return None
    found = [
        problem.evaluate(depot, [own[k] for own, k in zip(paths, row, strict=True)]) for row in taken.tolist()
    ]
    return sorted([*(known[row] for row in still_efficient), *found], key=lambda point: point.values)


def _weighted(problem: DepotProblem, paths: list[list[Path]]) -> list[Floats]:
    """What each of a client's paths adds to the totals."""
    return [
        np.array([path.lengths for path in own]) * weights
        for own, weights in zip(paths, problem.weights, strict=True)
    ]


def _nondominated_rows(values: Floats, others: Floats, effort: Effort) -> Ints | None:
    """The rows that neither one of the others nor an earlier or better row matches or beats in every column."""
    scale = np.maximum(values.max(axis=0, initial=0), 1e-300)
    order = np.argsort((values / scale).sum(axis=1), kind="stable")  # No row can then beat an earlier one.
    rows, is_kept = values[order], np.zeros(len(values), dtype=bool)
    kept, size = np.vstack([others, rows]), len(others)
    for first in range(0, len(rows), _ROWS_PER_SLICE):
        if effort.expired:
            return None
        part = np.s_[first : first + _ROWS_PER_SLICE]
        size = _keep_nondominated(rows[part], loosened(rows[part]), kept, size, is_kept[part])
    return order[is_kept]


@kernel
def _keep_nondominated(rows: Floats, ceilings: Floats, kept: Floats, size: int, is_kept: Bools) -> int:
    """Append to the first `size` kept rows each row whose ceiling none of them is under. Returns the new size."""
    columns = rows.shape[1]
    for row in range(len(rows)):
        is_kept[row] = True
        for other in range(size - 1, -1, -1):
            column = 0
            while column < columns and kept[other, column] <= ceilings[row, column]:
                column += 1
            if column == columns:
                is_kept[row] = False
                break
        if is_kept[row]:
            for column in range(columns):
                kept[size, column] = rows[row, column]
            size += 1
    return size


def _at_resolution(points: list[Point[Routing]], steps: Floats) -> list[Point[Routing]]:
    """Keep a point only if it is a step better, in some criterion, than each cheaper one that is kept."""
    if not steps.any():
        return points
    kept: list[Point[Routing]] = []
    corners = np.zeros((0, len(steps)))
    for point in points:
        values = np.array(point.values[1:])
        if (values <= corners).any(axis=1).all():
            kept.append(point)
            corners = np.vstack([corners, values - np.maximum(steps - slack(values), 2 * slack(values))])
    return kept


def _support(problem: DepotProblem, point: Point[Routing], paths: list[list[Path]], front: Floats) -> Support:
    choices = _weighted(problem, paths)
    own = np.array([path.lengths for path in point.plan.paths]) * problem.weights
    if not is_best_for_some_weights(np.repeat(own, list(map(len, choices)), axis=0), np.vstack(choices)):
        return "unsupported"
    return "supported" if is_best_for_some_weights(np.array(point.values), front) else "locally supported"
