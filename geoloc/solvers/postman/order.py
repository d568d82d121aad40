"""Putting passes into driving order.

Each pass along a street has two ends. Pairing the ends at every node, as straight as they go, splits the
passes into circuits. Two circuits that meet at a node become one when two pairs there swap partners, so the
least awkward swaps are made until one circuit is left.
"""

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from geoloc.arrays import Bools, Floats, Ints
from geoloc.solvers.postman.graphs import parts
from geoloc.solvers.postman.job import Passes, Walk
from geoloc.solvers.postman.turns import BANNED, U_TURN, Turns

_MOST_RIVALS = 8  # How many later pairs at its node a pair is compared with.


def driving_order(passes: Passes, turns: Turns, random: np.random.Generator | None = None) -> Walk:
    """The passes as one walk. `random` picks another of the orders that are about as good."""
    job, extra = turns.job, (0, len(passes.closing))
    arcs, serves = np.pad(passes.arcs, extra, constant_values=-2), np.pad(passes.serves, extra)
    edges, backward = arcs // 2, arcs % 2 == 1
    nodes = np.vstack([job.ends[passes.arcs // 2], passes.closing]).ravel()
    is_even = np.ones(len(job.ends), dtype=bool)
    for costs in job.criteria:
        is_even &= (costs.transit[:, 0] == costs.transit[:, 1]) & (costs.serving[:, 0] == costs.serving[:, 1])
    fixed = np.where(edges < 0, nodes[::2] != nodes[1::2], ~is_even[edges] | (serves & job.both_sides))
    circuits = _Circuits(nodes, edges, np.column_stack([~backward, backward]).ravel(), fixed, turns)
    exits = circuits.join(undirected=passes.undirected, random=random)
    arcs, serves = circuits.away[exits], serves[exits // 2]
    if len(passes.closing):
        begin = np.argmin(arcs)
    else:
        # A closed walk may begin anywhere, so it begins where that spares the worst turn.
        begin = np.argmax(turns.awkwardness(np.roll(arcs, 1), arcs) // U_TURN + 0.5 * serves)
    streets = np.roll(np.arange(len(arcs)), -begin)[len(passes.closing) :]
    arcs, serves = arcs[streets], serves[streets]
    # A street is served on the first pass that may serve it.
    kinds = np.where(is_even[arcs // 2] & (not job.both_sides), arcs & ~1, arcs)
    is_first = np.zeros(len(arcs), dtype=bool)
    is_first[np.unique(kinds, return_index=True)[1]] = True
    return Walk(arcs, is_first & np.isin(kinds, kinds[serves]))


class _Circuits:
    """Ends `2 * pass` and `2 * pass + 1` lie at the tail and head of the pass's street."""

    def __init__(self, nodes: Ints, edges: Ints, is_exit: Bools, fixed: Bools, turns: Turns) -> None:
        self.nodes, self.is_exit, self.turns = nodes, is_exit, turns
        self.fixed: Bools = np.repeat(fixed, 2)  # Its pass may not be reversed.
        self.away: Ints = (
            2 * edges[:, None] + np.arange(2)
        ).ravel()  # The arc that leaves the node by this end.
        self.pairs: Ints = np.zeros((0, 2), dtype=np.int64)  # Sorted by node; once oriented, entry and exit.

    def join(self, *, undirected: bool, random: np.random.Generator | None) -> Ints:
        """The exits of one circuit through all the passes, in order."""
        ties = np.arange(len(self.nodes)) if random is None else random.random(len(self.nodes))
        ends = np.lexsort((ties, self.nodes))
        if undirected:
            self.pairs = ends.reshape(-1, 2)
            self._straighten(undirected=True)
            self._orient(random)
        else:
            self.pairs = np.column_stack([ends[~self.is_exit[ends]], ends[self.is_exit[ends]]])
        self._straighten(undirected=False)
        # Driven the other way, a legal turn could be a banned one.
        touched = np.isin(self.away, self.turns.job.banned_turns ^ [1, 0])
        self.fixed |= np.repeat(touched.reshape(-1, 2).any(axis=1), 2)
        while np.ptp(circuit := self._orient()):
            self._merge(circuit, random)
        following, exits = self._following().tolist(), [int(np.argmax(self.is_exit))]
        for _ in range(len(self.pairs) - 1):
            exits.append(following[exits[-1]])
        return np.array(exits)

    def _following(self) -> Ints:
        """For each end taken as an exit, the next exit."""
        partner = np.empty_like(self.nodes)
        partner[self.pairs] = self.pairs[:, ::-1]
        return partner[np.arange(len(partner)) ^ 1]

    def _orient(self, random: np.random.Generator | None = None) -> Ints:
        """Give each circuit the direction of its fixed passes, or else that with fewer bans.

        Returns a label for the circuit of each pair.
        """
        ends, following = np.arange(len(self.nodes)), self._following()
        way = parts(len(ends), np.column_stack([ends, following]))
        banned = self.turns.is_banned(self.away, self.away[following])
        ties = np.arange(way.max() + 1) if random is None else random.permutation(way.max() + 1)
        claim = ties / len(ends) - np.bincount(way, banned)
        claim[way[self.fixed & self.is_exit]] = np.inf
        self.is_exit = claim[way] > claim[way[ends ^ 1]]
        self.pairs = np.where(self.is_exit[self.pairs[:, :1]], self.pairs[:, ::-1], self.pairs)
        return way[self.pairs[:, 1]]

    def _swapped(self, first: Ints, second: Ints, *, reverse: bool) -> tuple[Ints, Ints]:
        one, other = self.pairs[first], self.pairs[second][:, :: -1 if reverse else 1]
        return np.column_stack([one[:, 0], other[:, 1]]), np.column_stack([other[:, 0], one[:, 1]])

    def _change(self, first: Ints, second: Ints, *, reverse: bool, either_way: bool = False) -> Floats:
        """How much more awkward the turns become if these pairs swap partners."""
        one, other, old, older = (
            self.turns.awkwardness(self.away[pairs[:, 0]] ^ 1, self.away[pairs[:, 1]], either_way=either_way)
            for pairs in (
                *self._swapped(first, second, reverse=reverse),
                self.pairs[first],
                self.pairs[second],
            )
        )
        return one + other - old - older

    def _rivals(self) -> list[tuple[Ints, Ints]]:
        """Two pairs at one node, in batches within which no pair comes twice."""
        nodes, batches = self.nodes[self.pairs[:, 0]], []
        for apart in range(1, _MOST_RIVALS + 1):
            first = np.flatnonzero(nodes[:-apart] == nodes[apart:])
            halves = (first[first // apart % 2 == half] for half in (0, 1))
            batches += [(half, half + apart) for half in halves if len(half)]
        return batches

    def _straighten(self, *, undirected: bool) -> None:
        batches, has_gained = self._rivals(), True
        while has_gained:
            has_gained = False
            for first, second in batches:
                for reverse in (False, True)[: 1 + undirected]:
                    gains = self._change(first, second, reverse=reverse, either_way=undirected) < -1e-6
                    one, other = first[gains], second[gains]
                    self.pairs[one], self.pairs[other] = self._swapped(one, other, reverse=reverse)
                    has_gained |= bool(gains.any())

    def _merge(self, circuit: Ints, random: np.random.Generator | None) -> None:
        """Make the least awkward swaps between circuits that don't get in each other's way."""
        first, second = (np.concatenate(side) for side in zip(*self._rivals(), strict=True))
        apart = circuit[first] != circuit[second]
        first, second = np.tile(first[apart], 2), np.tile(second[apart], 2)
        half = len(first) // 2
        is_fixed = np.bincount(circuit, self.fixed[self.pairs[:, 0]]) > 0
        kept = self._change(first[:half], second[:half], reverse=False)
        turned = self._change(first[:half], second[:half], reverse=True)
        turned[is_fixed[circuit[first[:half]]] & is_fixed[circuit[second[:half]]]] = np.inf
        change = np.append(kept, turned)
        if random is not None:
            change += random.random(len(change))
        # A U-turn waits until no gentler swap is left, since each merger brings new ones into reach.
        ceiling = next(level for level in (U_TURN / 2, BANNED / 2, np.inf) if change.min() < level)
        offers = np.argsort(change, kind="stable")[: np.count_nonzero(change < ceiling)]
        merged, busy, chosen = DisjointSet(np.unique(circuit).tolist()), set[int](), []
        label, holds_fixed, was_fixed = circuit.tolist(), is_fixed.tolist(), is_fixed.tolist()
        for offer, one, other in zip(
            *(row.tolist() for row in (offers, first[offers], second[offers])), strict=True
        ):
            roots = merged[label[one]], merged[label[other]]
            if roots[0] == roots[1] or one in busy or other in busy:
                continue
            fixed = [holds_fixed[root] for root in roots]
            # A free circuit that has joined a fixed one has its direction from that, and not from `pairs`.
            if all(fixed) and not (was_fixed[label[one]] and was_fixed[label[other]]):
                continue
            merged.merge(*roots)
            holds_fixed[merged[roots[0]]] = any(fixed)
            busy.update((one, other))
            chosen.append(offer)
        for reverse in (False, True):
            taken = np.array([offer for offer in chosen if (offer >= half) == reverse], dtype=np.int64)
            one, other = first[taken], second[taken]
            self.pairs[one], self.pairs[other] = self._swapped(one, other, reverse=reverse)
