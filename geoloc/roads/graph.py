"""The directed graph that searches run on, with forbidden turns built into its shape."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from geoloc.arrays import Floats, Ints
from geoloc.inputs.segments import Segments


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
    return ForwardStar(
        first.astype(np.int32), far[order].astype(np.int32), cost[order], carried[order]
    ), order


@dataclass(frozen=True)
class Graph:
    """Nodes and links. The first nodes are the junctions, and a link is a legal arc or a free turn.

    A junction with a forbidden turn has further nodes: one where each restricted arc ends, one where each
    arc starts, and one that all arrivals reach. Only the permitted turns link the first kind to the second.
    """

    node_count: int
    tail: Ints
    head: Ints
    arc: Ints  # Of each link; -1 for a turn.
    arc_start: Ints  # The node where each arc starts, legal or not.
    arc_end: Ints
    arrival: Ints  # The node at which a trip to each junction ends. A trip from it starts at its own number.

    def components(self) -> Ints:
        """A label per node, equal for nodes that can reach each other."""
        shape = (self.node_count, self.node_count)
        links = sparse.csr_array((np.ones(len(self.tail)), (self.tail, self.head)), shape=shape)
        return connected_components(links, connection="strong")[1]


def build_graph(segments: Segments) -> Graph:
    start = np.column_stack([segments.tail, segments.head]).ravel().astype(np.int64)
    end = np.column_stack([segments.head, segments.tail]).ravel().astype(np.int64)
    legal = np.column_stack([segments.forward, segments.backward]).ravel()
    count = len(segments.node_ids)
    arrival = np.arange(count)

    banned: dict[int, dict[int, set[int]]] = defaultdict(lambda: defaultdict(set))
    for arriving, leaving in segments.banned_turns[legal[segments.banned_turns].all(axis=1)].tolist():
        banned[int(end[arriving])][arriving].add(leaving)
    exits = defaultdict(list)
    for arc in np.flatnonzero(legal & np.isin(start, list(banned))).tolist():
        exits[int(start[arc])].append(arc)

    turns = []
    for junction, rules in banned.items():
        arrival[junction] = count
        start[exits[junction]] = count + 1 + np.arange(len(exits[junction]))
        count += 1 + len(exits[junction])
        end[list(rules)] = count + np.arange(len(rules))
        count += len(rules)
        for node, forbidden in [(junction, set()), *((end[arc], rules[arc]) for arc in rules)]:
            turns.append((node, arrival[junction]))
            turns += [(node, start[arc]) for arc in exits[junction] if arc not in forbidden]

    arcs, free = np.flatnonzero(legal), np.array(turns, dtype=np.int64).reshape(-1, 2)
    tail, head = np.r_[start[arcs], free[:, 0]], np.r_[end[arcs], free[:, 1]]
    return Graph(count, tail, head, np.r_[arcs, np.full(len(free), -1)], start, end, arrival)
