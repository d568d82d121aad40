"""The directed graph that searches run on, with forbidden turns built into its shape."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from geoloc.arrays import Bools, Floats, Ints
from geoloc.inputs.segments import Segments
from geoloc.roads.turns import State, Turns


class ForwardStar(NamedTuple):
    """Links grouped by node: those of node `v` are `first[v]` to `first[v + 1]`."""

    first: Ints
    other: Ints  # The node at each link's far end.
    cost: Floats  # What a search minimises.
    carried: Floats  # What it sums along the way.


def forward_star(
    node_count: int, near: Ints, far: Ints, cost: Floats, carried: Floats
) -> tuple[ForwardStar, Ints]:
    """Group links by their `near` node. Also returns the link that stands in each place."""
    order = np.argsort(near, kind="stable")
    first = np.r_[0, np.cumsum(np.bincount(near, minlength=node_count))]
    star = ForwardStar(first.astype(np.int32), far[order].astype(np.int32), cost[order], carried[order])
    return star, order


@dataclass(frozen=True)
class Graph:
    """Nodes and links. The first nodes are the junctions, and most links are the legal arcs between them.

    Near a restriction, a junction has a copy for each state in which a vehicle can arrive (see `turns`), with
    links for only the arcs that it may then take. Trips that end at such a junction, or on an arc that starts
    there, go by a free link to a node from which nothing leads on.
    """

    node_count: int
    tail: Ints
    head: Ints
    arc: Ints  # Of each link; -1 for a free link.
    is_u_turn: Bools  # Of each link: whether it begins with one.
    arc_start: Ints  # The node by which a trip enters each arc to end on it, legal or not.
    arc_end: Ints  # The node that a trip reaches if it begins on each arc.
    arrival: Ints  # The node at which a trip to each junction ends. A trip from it starts at its own number.

    def components(self) -> Ints:
        """A label per node, equal for nodes that can reach each other."""
        shape = (self.node_count, self.node_count)
        links = sparse.csr_array((np.ones(len(self.tail)), (self.tail, self.head)), shape=shape)
        return sparse.csgraph.connected_components(links, connection="strong")[1]


class _Link(NamedTuple):
    tail: int
    head: int
    arc: int = -1
    is_u_turn: bool = False


def build_graph(segments: Segments, u_turn_seconds: float) -> Graph:
    junction_count, arcs = len(segments.node_ids), np.flatnonzero(segments.legal_arcs)
    tails = segments.arc_tails
    builder = _Builder(junction_count, tails)
    if len(segments.banned_turns) or segments.banned_sequences:
        builder.add_states(Turns(segments, u_turn_seconds))
    added = np.array(builder.links, dtype=np.int64).reshape(-1, len(_Link._fields))
    return Graph(
        node_count=builder.node_count,
        tail=np.r_[tails[arcs], added[:, 0]],
        head=np.r_[builder.arc_end[arcs], added[:, 1]],
        arc=np.r_[arcs, added[:, 2]],
        is_u_turn=np.r_[np.zeros(len(arcs), dtype=bool), added[:, 3] > 0],
        arc_start=builder.arc_start,
        arc_end=builder.arc_end,
        arrival=builder.arrival,
    )


class _Builder:
    """The nodes and links that restrictions add to the junctions and arcs."""

    def __init__(self, junction_count: int, arc_tails: Ints) -> None:
        self.node_count = junction_count
        self.arc_start = arc_tails.copy()
        self.arc_end = arc_tails[np.arange(len(arc_tails)) ^ 1]
        self.arrival = np.arange(junction_count)
        self.links: list[_Link] = []

    def add_states(self, turns: Turns) -> None:
        node_of = {state: self.node_count + place for place, state in enumerate(sorted(turns.states))}
        self.node_count += len(node_of)
        states_at = defaultdict(list)
        for state, node in node_of.items():
            states_at[turns.end_of(state[-1])].append(state)
            if len(state) == 1:
                self.arc_end[state[0]] = node
        for junction, states in states_at.items():
            self._link_junction(junction, states, node_of, turns)

    def _link_junction(
        self, junction: int, states: list[State], node_of: dict[State, int], turns: Turns
    ) -> None:
        everyone = (junction, *(node_of[state] for state in states))
        self.arrival[junction] = self._end_node(everyone)
        end_nodes = {everyone: int(self.arrival[junction]), (junction,): junction}
        for arc in turns.exits(states[0][-1]):
            entering = [junction]
            for state in states:
                after, is_u_turn = turns.after(state, arc), arc == state[-1] ^ 1
                if after is not None:
                    head = node_of[after] if after else turns.end_of(arc)
                    self.links.append(_Link(node_of[state], head, arc, is_u_turn))
                # No trip turns round to reach a point that it has just passed, so here a U-turn needs no rule.
                if after is not None or is_u_turn:
                    entering.append(node_of[state])
            if tuple(entering) not in end_nodes:
                end_nodes[tuple(entering)] = self._end_node(entering)
            self.arc_start[arc] = end_nodes[tuple(entering)]

    def _end_node(self, reached_from: Sequence[int]) -> int:
        self.links += [_Link(node, self.node_count) for node in reached_from]
        self.node_count += 1
        return self.node_count - 1
