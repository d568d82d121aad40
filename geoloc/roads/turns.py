"""The turns that a vehicle may make, and how much of its past a search must remember to obey them.

A *state* is the last few arcs that were driven. It is empty wherever they make no difference, which is almost
everywhere. It holds the start of a forbidden sequence, or one arc from which a U-turn could be worth making.

A shortest path turns round only to avoid a forbidden turn: it drives on, turns, and comes back the same way.
It gains nothing by driving far beyond the first junction where it may turn. So the rules of U-turns need only
be kept on the few arcs near each restriction, and the answers are those of a graph that keeps them everywhere.
"""

import math
from typing import TypeAlias

import numpy as np

from geoloc.inputs.segments import Segments

State: TypeAlias = tuple[int, ...]

_MARGIN = 1e-6  # Seconds by which a U-turn must lose, so that it never wins a tie.


class Turns:
    def __init__(self, segments: Segments, u_turn_seconds: float) -> None:
        legal, start = segments.legal_arcs, segments.arc_tails
        listed = [*map(tuple, segments.banned_turns.tolist()), *segments.banned_sequences]
        self._legal: list[bool] = legal.tolist()
        self._banned = {arcs for arcs in listed if all(self._legal[arc] for arc in arcs)}
        self._edges_of_sequences = {arc // 2 for arcs in self._banned if len(arcs) > 2 for arc in arcs}

        node_count, arcs = len(segments.node_ids), np.flatnonzero(legal)
        self._arcs_by_node = arcs[np.argsort(start[arcs], kind="stable")]
        self._first_arc = np.r_[0, np.cumsum(np.bincount(start[arcs], minlength=node_count))]
        is_open = np.repeat(segments.forward | segments.backward, 2)
        self._degree = np.bincount(start[is_open], minlength=node_count)
        self._start = start
        self._exits: dict[int, list[int]] = {}

        self.states: set[State] = {arcs[:count] for arcs in self._banned for count in range(1, len(arcs))}
        self.states |= {(arc,) for arc in self._arcs_before_u_turns(segments, u_turn_seconds)}

    def end_of(self, arc: int) -> int:
        return int(self._start[arc ^ 1])

    def exits(self, arc: int) -> list[int]:
        """The legal arcs that start where this one ends."""
        node = self.end_of(arc)
        if node not in self._exits:
            self._exits[node] = self._arcs_by_node[self._first_arc[node] : self._first_arc[node + 1]].tolist()
        return self._exits[node]

    def after(self, state: State, arc: int) -> State | None:
        """The state after driving on along an arc, or None if that is forbidden."""
        if arc == state[-1] ^ 1 and not self._may_turn_round(state[-1]):
            return None
        driven = (*state, arc)
        endings = [driven[first:] for first in range(len(driven))]
        if not self._banned.isdisjoint(endings):
            return None
        return next(filter(self.states.__contains__, endings), ())

    def _onward(self, arc: int) -> list[int]:
        """The exits other than a U-turn that no restriction at this junction forbids."""
        return [out for out in self.exits(arc) if out != arc ^ 1 and (arc, out) not in self._banned]

    def _may_turn_round(self, arc: int) -> bool:
        """At a junction or a dead end, but not where a road is merely split in two."""
        if (arc, arc ^ 1) in self._banned:
            return False
        return self._degree[self.end_of(arc)] != 2 or not self._onward(arc)

    def _arcs_before_u_turns(self, segments: Segments, u_turn_seconds: float) -> list[int]:
        """The arcs at whose end a free U-turn could beat every lawful way round a restriction."""
        times = segments.costs.get("time")
        round_trip = np.full(len(segments.tail), math.inf) if times is None else times.sum(axis=1)
        # With each arc goes the time that a U-turn at an earlier junction costs more than reaching this arc
        # and returning. It is infinite until there is such a junction.
        pending = [
            (arc, math.inf)
            for state in self.states
            for arc in (self._onward(state[0]) if len(state) == 1 else self.exits(state[-1]))
        ]
        most_spare: dict[int, float] = {}
        while pending:
            arc, spare = pending.pop()
            if not self._legal[arc ^ 1]:
                continue
            if spare < math.inf:
                spare -= float(round_trip[arc // 2])
            if spare <= most_spare.get(arc, -_MARGIN):
                continue
            most_spare[arc] = spare
            if self._may_turn_round(arc) and arc // 2 not in self._edges_of_sequences:
                spare = min(spare, u_turn_seconds)
            pending += [(onward, spare) for onward in self._onward(arc)]
        return list(most_spare)
