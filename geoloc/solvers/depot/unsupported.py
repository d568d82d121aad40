"""Phase 2: the least first criterion within a limit on the second.

For one depot, label setting lists each client's efficient paths, and choosing among them is a multiple-choice
knapsack. At the weighting of the hull's edge that crosses the limit, nearly every path costs too much more than its
client's best to be of use, and the sums of the few others are listed outright.
"""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from geoloc.arrays import Floats, Ints
from geoloc.solvers.depot.problem import DepotProblem, Path, Routing
from geoloc.solvers.depot.searches import Labels, arcs_to, efficient_paths
from geoloc.solvers.depot.support import is_best_for_some_weights
from geoloc.solvers.effort import Effort
from geoloc.solvers.pareto import Found, Point
from geoloc.solvers.sums import efficient_rows, efficient_sums
from geoloc.tolerance import slack

_MOST_HELD_LABELS = 20_000_000  # About 600 MB.
_FIRST_CORE = 4.0**-5  # Of the gap between the bound and the cutoff.


@dataclass(frozen=True)
class _PathChoices:
    """Every efficient path from one depot, by client and then by rising first length."""

    labels: Labels
    label: Ints
    values: Floats  # Weighted by the client.
    client: Ints
    starts: Ints
    paths: dict[int, Path] = field(default_factory=dict)  # By label, as far as plans have used them.

    def cheapest(self, weights: Floats) -> Ints:
        """Each client's option of least weighted value."""
        priced = self.values @ weights
        least = np.flatnonzero(priced == np.minimum.reduceat(priced, self.starts)[self.client])
        return least[np.searchsorted(least, self.starts)]

    def total(self, chosen: Ints) -> Floats:
        return np.asarray(self.values[chosen].sum(axis=0))


class LimitedSearch:
    """The oracle of the Pareto driver. `bounds` are those that phase 1 left."""

    def __init__(self, problem: DepotProblem, bounds: tuple[Ints, Floats, Floats]) -> None:
        self.problem = problem
        self._bounded, self._weights, self._totals = bounds
        self._options: dict[int, _PathChoices] = {}

    def __call__(self, limits: Floats, best: Point[Routing] | None, effort: Effort) -> Found[Routing]:
        limit, cutoff = float(limits[0]), best.values[0] if best else np.inf
        # A depot is out if at some weighting its best is no better than the corner of the zone.
        corner = np.minimum([cutoff - slack(cutoff), limit + slack(limit)], 1e300)
        depots = np.setdiff1d(self._bounded, self._bounded[self._totals > self._weights @ corner])
        found: list[Point[Routing]] = []
        for depot in sorted(depots.tolist(), key=lambda depot: best is None or depot != best.plan.depot):
            options = self._options_of(depot, effort)
            if options is None:
                return Found(found)
            chosen, is_proved = _best_choice(options, limit, cutoff, effort)
            if chosen is not None:
                found = [self._plan(depot, options, chosen)]
                cutoff = found[0].values[0]
            if not is_proved:
                return Found(found)
        return Found(found, cutoff)

    def _options_of(self, depot: int, effort: Effort) -> _PathChoices | None:
        problem = self.problem
        if depot not in self._options:
            labels = efficient_paths(problem.outward, problem.candidates[depot], effort)
            if labels is None:
                return None
            if sum(len(held.labels.node) for held in self._options.values()) > _MOST_HELD_LABELS:
                self._options.clear()
            self._options[depot] = _list_options(problem, labels)
        return self._options[depot]

    def _plan(self, depot: int, options: _PathChoices, chosen: Ints) -> Point[Routing]:
        labels = options.label[chosen].tolist()
        for label in set(labels) - options.paths.keys():
            options.paths[label] = self.problem.path(arcs_to(options.labels, label))
        point = self.problem.evaluate(depot, [options.paths[label] for label in labels])
        is_local_best = is_best_for_some_weights(options.values[chosen][options.client], options.values)
        return replace(
            point, plan=replace(point.plan, support="locally supported" if is_local_best else "unsupported")
        )


def _list_options(problem: DepotProblem, labels: Labels) -> _PathChoices:
    useful = np.flatnonzero(np.isin(labels.node, problem.clients))
    useful = useful[np.argsort(labels.node[useful], kind="stable")]
    firsts, lasts = (
        np.searchsorted(labels.node[useful], problem.clients, side) for side in ("left", "right")
    )
    lists = [useful[first:last] for first, last in zip(firsts, lasts, strict=True)]
    lists = [
        own[efficient_rows(labels.lengths[own] * weights)]
        for own, weights in zip(lists, problem.weights, strict=True)
    ]
    label, client = np.concatenate(lists), np.repeat(np.arange(len(lists)), [len(own) for own in lists])
    values = labels.lengths[label] * problem.weights[client]
    return _PathChoices(labels, label, values, client, np.searchsorted(client, np.arange(len(lists))))


def _best_choice(
    options: _PathChoices, limit: float, cutoff: float, effort: Effort
) -> tuple[Ints | None, bool]:
    """The best option for each client, if that gets below the cutoff, and whether the search was finished."""
    least_first = options.starts
    least_second = np.append(options.starts[1:], len(options.client)) - 1
    if options.total(least_second)[1] > limit:
        return None, True
    if options.total(least_first)[1] <= limit:
        return least_first if _is_below(options.total(least_first)[0], cutoff) else None, True
    weights, feasible = _hull_edge(options, least_first, least_second, limit)
    best = None
    if _is_below(options.total(feasible)[0], cutoff):
        best, cutoff = feasible, float(options.total(feasible)[0])

    cheapest = options.cheapest(weights)
    base = options.total(cheapest)
    changes = options.values - options.values[cheapest][options.client]
    reduced_costs, bound = changes @ weights, float(weights @ base)

    def gap() -> float:
        """The most that the reduced costs of a better choice can sum to."""
        return float(weights @ [cutoff - slack(cutoff), limit]) - bound

    # A small core of options is quick to search, and what it finds narrows the core that a proof needs.
    core_limit = _FIRST_CORE * float(weights @ [cutoff, limit] - bound)
    while gap() >= 0:
        core_limit = min(4 * core_limit, gap())
        core = _core(options, reduced_costs, core_limit + 1e-13 * bound)
        ceiling = weights, float(core_limit + bound * (1 + 1e-13))
        sums = efficient_sums(base, [changes[own] for own in core], effort, ceiling)
        if sums is None:
            return best, False
        rows = np.flatnonzero((sums.values[:, 1] <= limit) & _is_below(sums.values[:, 0], cutoff))[:1]
        if len(rows):
            best, cutoff = cheapest.copy(), float(sums.values[rows[0], 0])
            for own, option in zip(core, sums.options(rows)[0], strict=True):
                best[options.client[own[0]]] = own[option]
        if core_limit >= gap():
            break
    return best, True


def _is_below(value: Any, cutoff: float) -> Any:
    return value < cutoff - slack(cutoff)


def _hull_edge(options: _PathChoices, over: Ints, within: Ints, limit: float) -> tuple[Floats, Ints]:
    """The weights of the edge of this depot's hull that crosses the limit, and its end within the limit.

    The search starts from a supported choice on each side of the limit.
    """
    while True:
        left, right = options.total(over), options.total(within)
        weights = np.array([left[1] - right[1], right[0] - left[0]])
        cheapest = options.cheapest(weights)
        middle = options.total(cheapest)
        if not _is_below(weights @ middle, weights @ left):
            return weights, within
        if middle[1] <= limit:
            within = cheapest
        else:
            over = cheapest


def _core(options: _PathChoices, reduced_costs: Floats, most: float) -> list[Ints]:
    """The options of reduced cost up to `most`, for each client that has several. The dearest lists come first."""
    useful = np.flatnonzero(reduced_costs <= most)
    starts = np.append(np.searchsorted(useful, options.starts), len(useful))
    lists = [useful[starts[client] : starts[client + 1]] for client in np.flatnonzero(np.diff(starts) > 1)]
    return sorted(lists, key=lambda own: -reduced_costs[own].sum() / (len(own) - 1))
