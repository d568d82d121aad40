"""Phase 1: the best depot and paths for a weighted sum of the criteria, which is a 1-median problem.

A candidate's least weighted total is concave in the weights, so the chord between two solved weightings
bounds it from below, and soon only a few candidates are left. Likewise a path that is shortest at both of
them is shortest between them, and soon only a few clients need a search.
"""

import os
from bisect import bisect_left
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from geoloc.arrays import Bools, Floats, Ints
from geoloc.solvers.depot.problem import DepotProblem, Path, Routing
from geoloc.solvers.depot.searches import arcs_to, shortest_tree
from geoloc.solvers.effort import Effort
from geoloc.solvers.pareto import Found, Point
from geoloc.tolerance import slack

_MOST_REMEMBERED = 1_000_000  # Pairs of a client and a candidate, for one weighting.
_MOST_DEPOTS_TRIED = 50
_BATCH = 8


@dataclass(frozen=True)
class _Weighting:
    weights: Floats
    candidates: Ints  # Those that could be best here or towards the neighbouring weightings.
    totals: Floats  # The least weighted total of each.
    lengths: Floats | None  # Of the shortest paths, by client, candidate and criterion.
    best: Point[Routing]


class Weightings:
    """Solves weightings in the order of NISE: each criterion alone, then the weights at which two neighbours tie."""

    def __init__(self, problem: DepotProblem, seed: int = 0) -> None:
        self.problem, self._random = problem, np.random.default_rng(seed)
        self._solved: list[_Weighting] = []  # By slope.
        self._answers: dict[bytes, Found[Routing]] = {}
        self._has_plan = False

    def minimise(self, weights: Floats, effort: Effort) -> Found[Routing]:
        if weights.tobytes() not in self._answers:
            found = self._minimise(weights, effort)
            self._has_plan |= bool(found.points)
            if found.bound == -np.inf:
                return found
            self._answers[weights.tobytes()] = found
        return self._answers[weights.tobytes()]

    @property
    def optima(self) -> list[Point[Routing]]:
        """The plans that are proved best for some weighting."""
        return [solved.best for solved in self._solved]

    def bounds(self) -> tuple[Ints, Floats, Floats]:
        """All that is known, as rows of a candidate, two weights, and its least total at those weights."""
        solved = self._solved
        weights = np.repeat([each.weights for each in solved], [len(each.totals) for each in solved], axis=0)
        candidates = np.concatenate([each.candidates for each in solved])
        return candidates, weights, np.concatenate([each.totals for each in solved])

    def _minimise(self, weights: Floats, effort: Effort) -> Found[Routing]:
        problem = self.problem
        place = bisect_left(self._solved, _slope(weights), key=lambda solved: _slope(solved.weights))
        neighbours = self._solved[place - 1 : place + 1] if 0 < place < len(self._solved) else []
        cutoff = min((float(weights @ neighbour.best.values) for neighbour in neighbours), default=np.inf)
        candidates, unknown, lengths = self._left_to_search(neighbours, weights, cutoff)
        if not len(candidates):
            return Found([], cutoff)

        prices = _client_prices(problem.weights, weights)
        sums: Floats = np.zeros((len(candidates), 2))
        searched = np.zeros(len(candidates))
        for clients, columns, found in self._search(unknown, candidates, prices):
            if lengths is not None:
                lengths[clients, columns] = found
            sums[columns] += _weighted(problem.weights[clients], found)
            searched[columns] += len(clients)
            if effort.expired:
                with np.errstate(invalid="ignore"):  # A candidate that misses a client sorts last.
                    ranking = np.lexsort((sums @ weights, -searched))
                return Found([] if self._has_plan else self._any_plan(candidates[ranking], weights))
        if lengths is not None:
            sums = _weighted(problem.weights, lengths)
        usable = np.flatnonzero(np.isfinite(sums).all(axis=1))
        totals = sums[usable] @ weights
        least = float(totals.min(initial=np.inf))
        if least >= cutoff - slack(cutoff):
            return Found([], least)

        choice = usable[np.where(totals <= least + slack(least), sums[usable].sum(axis=1), np.inf).argmin()]
        depot = int(candidates[choice])
        best = self._route(depot, prices, None if lengths is None else lengths[:, choice], neighbours, effort)
        if weights @ best.values > least + slack(least):
            return Found([best])
        kept = None if lengths is None else lengths[:, usable]
        self._solved.insert(place, _Weighting(weights, candidates[usable], totals, kept, best))
        return Found([best], least)

    def _left_to_search(
        self, neighbours: list[_Weighting], weights: Floats, cutoff: float
    ) -> tuple[Ints, Ints, Floats | None]:
        """The candidates that could get below the cutoff, the clients to search for, and the others' lengths."""
        candidates, clients = np.arange(len(self.problem.candidates)), np.arange(len(self.problem.clients))
        if neighbours:
            left, right = neighbours
            _, in_left, in_right = np.intersect1d(left.candidates, right.candidates, return_indices=True)
            mix = np.linalg.solve(np.column_stack([left.weights, right.weights]), weights)
            could_improve = mix[0] * left.totals[in_left] + mix[1] * right.totals[in_right] < cutoff - slack(
                cutoff
            )
            candidates = candidates[left.candidates[in_left[could_improve]]]
            if left.lengths is not None and right.lengths is not None:
                lengths = left.lengths[:, in_left[could_improve]]
                same = _are_same(lengths, right.lengths[:, in_right[could_improve]])
                return candidates, clients[~same.all(axis=1)], lengths
        fits = len(clients) * len(candidates) <= _MOST_REMEMBERED
        return candidates, clients, np.zeros((len(clients), len(candidates), 2)) if fits else None

    def _search(
        self, clients: Ints, candidates: Ints, prices: Floats
    ) -> Iterator[tuple[Ints, slice, Floats]]:
        """Path lengths, a few at a time: from each client, or from each candidate if that takes fewer."""
        problem, nodes = self.problem, self.problem.candidates[candidates]
        groups = _with_same_prices(clients, prices)
        if 2 * len(groups) * len(candidates) <= len(clients):
            for group in groups:
                targets = problem.clients[group]
                for column, node in enumerate(nodes):
                    tree = shortest_tree(problem.outward, node, prices[group[0]], targets)
                    yield group, slice(column, column + 1), tree.lengths[targets, None]
            return

        def search_back(batch: Ints) -> tuple[Ints, slice, Floats]:
            trees = (
                shortest_tree(inward, int(problem.clients[client]), prices[client], nodes) for client in batch
            )
            return batch, slice(None), np.array([tree.lengths.take(nodes, axis=0) for tree in trees])

        # Shuffled, so that the clients searched before time runs out are a fair sample.
        clients, inward = self._random.permutation(clients), problem.inward
        batches = [clients[first : first + _BATCH] for first in range(0, len(clients), _BATCH)]
        if len(batches) < 2:
            yield from map(search_back, batches)
            return
        pool = ThreadPoolExecutor(os.cpu_count())
        try:
            yield from pool.map(search_back, batches)
        finally:
            pool.shutdown(cancel_futures=True)

    def _route(
        self, depot: int, prices: Floats, lengths: Floats | None, neighbours: list[_Weighting], effort: Effort
    ) -> Point[Routing]:
        """The plan whose paths have these lengths, where they are known.

        Most of its paths are in a neighbouring plan, and one client's tree holds those of many others.
        If time runs out, the last clients share one tree.
        """
        problem, clients = self.problem, range(len(self.problem.clients))
        paths = {} if lengths is None else _same_paths(neighbours, depot, lengths)
        unrouted = np.array([client for client in clients if client not in paths], dtype=np.int64)
        while len(unrouted):
            own, targets = prices[unrouted[0]], problem.clients[unrouted]
            tree = shortest_tree(problem.outward, problem.candidates[depot], own, targets)
            done = (prices[unrouted] == own).all(axis=1) | effort.expired
            if lengths is not None:
                done |= _are_same(lengths[unrouted], tree.lengths[targets])
            for client, node in zip(unrouted[done].tolist(), targets[done].tolist(), strict=True):
                paths[client] = problem.path(arcs_to(tree, node))
            unrouted = unrouted[~done]
        return problem.evaluate(depot, [paths[client] for client in clients])

    def _any_plan(self, ranking: Ints, weights: Floats) -> list[Point[Routing]]:
        """A plan from the first of these candidates that reaches every client."""
        problem = self.problem
        for depot in ranking[:_MOST_DEPOTS_TRIED].tolist():
            tree = shortest_tree(problem.outward, problem.candidates[depot], weights, problem.clients)
            if np.isfinite(tree.lengths[problem.clients]).all():
                paths = [problem.path(arcs_to(tree, node)) for node in problem.clients.tolist()]
                return [problem.evaluate(depot, paths)]
        return []


def _slope(weights: Floats) -> float:
    return float(weights[1] / weights[0]) if weights[0] else np.inf


def _client_prices(client_weights: Floats, weights: Floats) -> Floats:
    """How each client's path weighs the two lengths. One that costs nothing here keeps to its own weights."""
    prices = client_weights * weights
    prices = np.where(prices.any(axis=1, keepdims=True), prices, client_weights)
    prices[~prices.any(axis=1), 0] = 1
    return np.asarray(prices / prices.sum(axis=1, keepdims=True))


def _with_same_prices(clients: Ints, prices: Floats) -> list[Ints]:
    groups: dict[bytes, list[int]] = {}
    for client in clients.tolist():
        groups.setdefault(prices[client].tobytes(), []).append(client)
    return [np.array(group) for group in groups.values()]


def _weighted(client_weights: Floats, lengths: Floats) -> Floats:
    """Each candidate's two totals. They are not finite if it cannot reach a client."""
    with np.errstate(invalid="ignore"):
        return np.column_stack([client_weights[:, part] @ lengths[:, :, part] for part in (0, 1)])


def _are_same(lengths: Floats, others: Floats) -> Bools:
    """Whether pairs of lengths differ by no more than the order of summing explains."""
    close = np.abs(lengths - others) <= 1e-13 * lengths
    return np.asarray(close[..., 0] & close[..., 1])


def _same_paths(neighbours: list[_Weighting], depot: int, lengths: Floats) -> dict[int, Path]:
    """The paths of the neighbouring plans that have these lengths, by client."""
    paths: dict[int, Path] = {}
    for plan in (neighbour.best.plan for neighbour in neighbours if neighbour.best.plan.depot == depot):
        same = _are_same(lengths, np.array([path.lengths for path in plan.paths]))
        paths |= {client: plan.paths[client] for client in np.flatnonzero(same).tolist()}
    return paths
