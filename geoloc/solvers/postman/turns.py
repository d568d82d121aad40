"""Turns from one arc into the next: how awkward they are, and paths that avoid the banned ones."""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from geoloc.arrays import Bools, Floats, Ints, ragged_range
from geoloc.solvers.postman.graphs import Graph, grouped
from geoloc.solvers.postman.job import Costs, Job, Walk

# Awkwardness. The sharpest turn into another street has 1.
_CROSSING, _RISK, U_TURN, BANNED = 5.0, 10.0, 100.0, 10_000.0
_LEAST_TURN = 0.25  # Of a half circle. A smaller bend goes straight on.
# In typical streets: how far a detour goes to spare a U-turn, and how far it is first looked for.
U_TURN_STREETS, _NEARBY_STREETS = 6, 40


class Turns:
    """The turns of a job's streets. A negative arc is no street, and any turn to or from it is free."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self.tail: Ints = job.ends.ravel()
        self.head: Ints = job.ends[:, ::-1].ravel()
        self._banned = np.unique(self._key(*job.banned_turns.T))

    def _key(self, arriving: Ints, leaving: Ints) -> Ints:
        return arriving.astype(np.int64) * len(self.tail) + leaving

    def is_banned(self, arriving: Ints, leaving: Ints) -> Bools:
        if not len(self._banned):
            return np.zeros(len(arriving), dtype=bool)
        keys = self._key(arriving, leaving)
        return self._banned[np.searchsorted(self._banned, keys) % len(self._banned)] == keys

    def count_banned(self, walk: Walk) -> int:
        return int(self.is_banned(*walk.turns).sum())

    @cached_property
    def degree(self) -> Ints:
        """Per node: the ends of open streets that meet there."""
        return np.bincount(self.job.ends[self.job.is_open.any(axis=1)].ravel(), minlength=self.job.node_count)

    @cached_property
    def _is_two_way(self) -> Bools:
        return np.repeat(self.job.is_open.all(axis=1), 2)

    def _bend(self, arriving: Ints, leaving: Ints) -> Floats:
        """In half circles to the left, and 0 where directions are not known."""
        if (bearings := self.job.bearings) is None:
            return np.zeros(len(arriving))
        return (bearings[leaving] - bearings[arriving ^ 1]) % (2 * np.pi) / np.pi - 1

    def crosses_traffic(self, arriving: Ints, leaving: Ints) -> Bools:
        """A bend where only two streets meet does not, nor does a turn from one one-way street into another."""
        is_across = self._bend(arriving, leaving) * (-1 if self.job.drives_left else 1) > _LEAST_TURN
        has_traffic = (self.degree[self.head[arriving]] > 2) & (
            self._is_two_way[arriving] | self._is_two_way[leaving]
        )
        return is_across & has_traffic & (arriving ^ 1 != leaving)

    def prices(self, arriving: Ints, leaving: Ints, costs: Costs) -> Floats:
        crossing = costs.cross_turn * self.crosses_traffic(arriving, leaving)
        return np.asarray(costs.u_turn * (arriving ^ 1 == leaving) + crossing, dtype=np.float64)

    def amounts(self, walk: Walk, costs: Costs) -> Floats:
        """Per step: its street, and the turn into it."""
        amounts = costs.of(walk.arcs, walk.serves)
        amounts[walk.after_turn] += self.prices(*walk.turns, costs)
        return amounts

    def total(self, walk: Walk, costs: Costs) -> float:
        """Of a walk's streets, turns and tips."""
        return float(self.amounts(walk, costs).sum()) + costs.tip * len(walk.tips)

    def awkwardness(self, arriving: Ints, leaving: Ints, *, either_way: bool = False) -> Floats:
        """With `either_way` the turn may yet be driven in reverse, so a ban on one way is only a risk."""
        banned = self.is_banned(arriving, leaving)
        cost = U_TURN * (arriving ^ 1 == leaving)
        if either_way:
            reverse = self.is_banned(leaving ^ 1, arriving ^ 1)
            cost += BANNED * (banned & reverse) + _RISK * (banned ^ reverse)
        else:
            cost += BANNED * banned
            if self.job.criteria[0].cross_turn:
                cost += _CROSSING * self.crosses_traffic(arriving, leaving)
        cost += self._bend(arriving, leaving) ** 2
        return np.where((arriving < 0) | (leaving < 0), 0.0, cost)

    @cached_property
    def pairs(self) -> tuple[Ints, Ints]:
        """Every open arc, with each open arc that leaves its head."""
        arcs = np.flatnonzero(self.job.is_open)
        first, members = grouped(self.job.node_count, self.tail[arcs])
        counts = np.diff(first)[self.head[arcs]]
        return np.repeat(arcs, counts), arcs[members[ragged_range(first[self.head[arcs]], counts)]]

    @cached_property
    def legal_parts(self) -> Ints:
        """A label per arc, shared by the arcs that legal turns link both ways."""
        pairs = np.column_stack(self.pairs)
        cost = np.column_stack(
            [np.where(self.is_banned(*self.pairs), np.inf, 1), np.full(len(pairs), np.inf)]
        )
        return Graph(len(self.tail), pairs, cost).strong_parts()

    @cached_property
    def is_trap(self) -> Bools:
        """Per arc: whether it is closed, or legal turns don't link it both ways with most of the others."""
        return ~self.job.is_open.ravel() | (self.legal_parts != np.bincount(self.legal_parts).argmax())

    def graph(self, cost: Floats, u_turn: float, *, backward: bool = False) -> sparse.csr_array:
        """Arcs as nodes. A step costs the arc that it leaves, and a banned turn more than any legal path."""
        arriving, leaving = self.pairs
        ban = 1 + (cost[np.isfinite(cost)] + u_turn).sum()
        penalty = u_turn * (arriving ^ 1 == leaving) + ban * self.is_banned(arriving, leaving)
        source, target = (leaving, arriving) if backward else (arriving, leaving)
        places = source.astype(np.int32), target.astype(np.int32)
        return sparse.csr_array((cost[source] + penalty, places), shape=(len(cost), len(cost)))

    def at(self, nodes: Ints, node: int) -> Ints:
        """The open arcs whose entry in `nodes` (`tail` or `head`) is this node."""
        return np.flatnonzero((nodes == node) & self.job.is_open.ravel())

    def without_bans(self, walk: Walk) -> Walk:
        """Where the way from one served street to the next takes a banned turn, take the best legal way."""
        arcs = walk.arcs
        offending = np.flatnonzero(self.is_banned(arcs[:-1], arcs[1:]))
        if not len(offending):
            return walk
        anchors = np.concatenate([[-1], np.flatnonzero(walk.serves), [len(arcs)]])
        pieces, flags, done = [], [], 0
        for gap in np.unique(np.searchsorted(anchors, offending, side="right")):
            before, after = anchors[gap - 1], anchors[gap]
            detour = self._detour(arcs[max(before, 0) : after + 1], before >= 0, after < len(arcs))
            pieces += [arcs[done : before + 1], detour]
            flags += [walk.serves[done : before + 1], np.zeros(len(detour), dtype=bool)]
            done = after
        return Walk(np.concatenate([*pieces, arcs[done:]]), np.concatenate([*flags, walk.serves[done:]]))

    @cached_property
    def length(self) -> Floats:
        """Per arc: the criteria together, in typical streets."""
        costs = (costs.transit.ravel() for costs in self.job.criteria)
        return np.sum([cost / typical(cost) for cost in costs], axis=0) / len(self.job.criteria)

    @cached_property
    def _detour_graph(self) -> sparse.csr_array:
        return self.graph(self.length, U_TURN_STREETS)

    def _detour(self, way: Ints, keeps_first: bool, keeps_last: bool) -> Ints:
        """The arcs between the ends of `way`, each of which is an arc to keep or only a node to reach."""
        cost = self.length
        sources = way[:1] if keeps_first else self.at(self.tail, self.tail[way[0]])
        targets = way[-1:] if keeps_last else self.at(self.head, self.head[way[-1]])
        for limit in (cost[way].sum() + _NEARBY_STREETS, np.inf):
            distance, previous, _ = csgraph.dijkstra(
                self._detour_graph, indices=sources, min_only=True, limit=limit, return_predecessors=True
            )
            target = targets[np.argmin(distance[targets] + cost[targets])]
            if np.isfinite(distance[target]):
                break
        path = traced(previous, target)[::-1]
        return path[int(keeps_first) : len(path) - int(keeps_last)]


def typical(cost: Floats) -> float:
    """The cost of a middling street, and never 0."""
    positive = cost[np.isfinite(cost) & (cost > 0)]
    return float(np.median(positive)) if len(positive) else 1.0


def traced(previous: Ints, last: int) -> Ints:
    """The path from `last` up to the root of a search tree."""
    path = [last]
    while previous[path[-1]] >= 0:
        path.append(previous[path[-1]])
    return np.array(path, dtype=np.int64)
