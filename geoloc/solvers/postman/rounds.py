"""Cutting one long walk into rounds from a depot, at the places where that costs least.

Route first, split second, after Ulusoy, "The fleet size and mix problem for capacitated arc routing". The
split is the best one for the given order of streets; the order itself is a heuristic's.
"""

import heapq

import numpy as np
from scipy.sparse import csgraph

from geoloc.arrays import Floats, Ints
from geoloc.solvers.postman.job import Costs, RoundLimit, RoundTooShortError, Walk
from geoloc.solvers.postman.turns import Turns, traced, typical
from geoloc.tolerance import slack


class _Legs:
    """The best ways, by the limited measure, from the depot to each arc or from each arc home."""

    def __init__(self, turns: Turns, depot: int, cost: Floats, *, home: bool) -> None:
        # A U-turn only breaks ties here: a longer way could put a street out of reach.
        graph = turns.graph(cost, 1e-6 * typical(cost), backward=home)
        sources = turns.at(turns.head if home else turns.tail, depot)
        self._toward = csgraph.dijkstra(graph, indices=sources, min_only=True, return_predecessors=True)[1]
        self._home = home

    def totals(self, costs: Costs) -> Floats:
        """What each arc's leg costs, summed up the search tree by doubling."""
        above = self._toward.astype(np.int64)
        total = np.where(above >= 0, costs.transit.ravel()[np.maximum(above, 0)], 0.0)
        while len(rising := np.flatnonzero(above >= 0)):
            total[rising] += total[above[rising]]
            above[rising] = above[above[rising]]
        return total

    def arcs(self, arc: int) -> Ints:
        return traced(self._toward, arc)[1:][:: 1 if self._home else -1]


class Splitter:
    """Splits walks that start and end at the depot."""

    def __init__(self, turns: Turns, depot: int, limit: RoundLimit) -> None:
        self._job, self._limit = turns.job, limit
        self._most = limit.most + float(slack(limit.most))
        cost = limit.costs.transit.ravel()
        self._out, self._home = (_Legs(turns, depot, cost, home=home) for home in (False, True))
        self._measures = [
            (costs, self._out.totals(costs), self._home.totals(costs))
            for costs in (turns.job.criteria[0], limit.costs)
        ]
        _, out, home = self._measures[1]
        self._alone = out + limit.costs.serving.ravel() + home

    def check(self, edges: Ints) -> None:
        """Raise if some of these streets fit into no round."""
        needs = self._alone.reshape(-1, 2)[edges]
        need = (
            np.where(np.isfinite(needs), needs, 0).max(axis=1) if self._job.both_sides else needs.min(axis=1)
        )
        if need.max() > self._most:
            worst_first = np.argsort(-need, kind="stable")[: np.count_nonzero(need > self._most)]
            raise RoundTooShortError(edges[worst_first], float(need.max()))

    def split(self, walk: Walk) -> tuple[Walk, ...]:
        if walk.total(self._limit.costs) <= self._most:
            return (walk,)
        # A street that fits only when served the other way gets a round to itself.
        misfit = walk.serves & (self._alone[walk.arcs] > self._most)
        singles = [self._round(Walk(np.array([arc ^ 1]), np.array([True]))) for arc in walk.arcs[misfit]]
        walk = Walk(walk.arcs, walk.serves & ~misfit)
        pieces = (Walk(walk.arcs[piece], walk.serves[piece]) for piece in self._pieces(walk))
        return (*map(self._round, pieces), *singles)

    def _round(self, piece: Walk) -> Walk:
        out, home = self._out.arcs(piece.arcs[0]), self._home.arcs(piece.arcs[-1])
        return Walk(np.concatenate([out, piece.arcs, home]), np.pad(piece.serves, (len(out), len(home))))

    def _pieces(self, walk: Walk) -> list[slice]:
        """A round from served step i to j measures `opening[i] + closing[j]`, so a heap finds each best i."""
        places = np.flatnonzero(walk.serves)
        terms = []
        for costs, out, home in self._measures:
            steps = costs.of(walk.arcs, walk.serves)
            after, arcs = np.cumsum(steps)[places], walk.arcs[places]
            terms += [(out[arcs] - after + steps[places]).tolist(), (after + home[arcs]).tolist()]
        opening, closing, opening_load, closing_load = terms
        per_round = 1e-6 * typical(self._job.criteria[0].transit)  # Of equal splits, the fewest rounds.
        openings: list[tuple[float, int]] = []
        best, firsts = 0.0, []
        for last in range(len(places)):
            heapq.heappush(openings, (best + opening[last] + per_round, last))
            while (first := openings[0][1]) < last and opening_load[first] + closing_load[last] > self._most:
                heapq.heappop(openings)
            best = openings[0][0] + closing[last]
            firsts.append(first)
        pieces, last = [], len(places) - 1
        while last >= 0:
            pieces.append(slice(places[firsts[last]], places[last] + 1))
            last = firsts[last] - 1
        return pieces[::-1]
