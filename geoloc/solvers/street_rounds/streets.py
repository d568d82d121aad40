"""A street network as a fleet's problem, and the fleet's rounds as walks along its streets.

A junction is one vertex of the graph for legs, unless a turn there is forbidden or has a price. Then each arc has a
vertex of its own there, and the turns are links. Most junctions stay whole, which keeps the legs quick to look up.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from geoloc.arrays import Bools, Floats, Ints
from geoloc.solvers import fleet
from geoloc.solvers.fleet.measures import leg_places
from geoloc.solvers.postman import Costs, Job, Walk
from geoloc.solvers.postman.turns import Turns, typical
from geoloc.solvers.street_rounds.crews import Crews, duties

_BAN_STREETS = 1_000  # What a forbidden turn costs the search, in typical streets. It is no part of a total.


class Streets:
    """`homes` has a row per depot: the node where its rounds end, and the one where they begin."""

    def __init__(self, job: Job, crews: Crews, due: Bools, homes: Ints) -> None:
        self._job, self._crews, self._turns = job, crews, Turns(job)
        self.edges, self._ways = duties(job, due)
        if len(job.banned_turns):  # Of a street's two directions, one may have no legal way in or out.
            is_free = self._ways & ~self._turns.is_trap.reshape(-1, 2)[self.edges]
            self._ways = np.where(is_free.any(axis=1, keepdims=True), is_free, self._ways)
        self._stops = np.vstack([homes, np.column_stack([crews.tips, crews.tips])]).astype(np.int64)
        self._depot_count, self.ban_cost = len(homes), _BAN_STREETS * typical(job.criteria[0].transit)

    def problem(self, cost: Costs) -> fleet.Problem:
        crews, edges, count = self._crews, self.edges, self._depot_count
        graph, begins, ends, stops = self._graph(cost)
        arcs = 2 * edges[:, None] + np.arange(2)
        arcs = np.where(self._ways, arcs, arcs ^ 1)
        partner, first = np.full(len(edges), -1), np.flatnonzero(np.diff(edges) == 0)
        partner[first], partner[first + 1] = first + 1, first
        tasks = fleet.Tasks(
            begins[arcs],
            ends[arcs],
            np.where(self._ways, cost.serving[edges], np.inf),
            np.where(self._ways, crews.duration.serving[edges], np.inf),
            crews.load[edges],
            None if crews.priority is None else crews.priority[edges],
            partner if len(first) else None,
            None if crews.midpoints is None else crews.midpoints[edges],
        )
        entries, exits = stops.T
        return fleet.Problem(
            fleet.Legs.of_graph(graph),
            tasks,
            replace(fleet.Depots.at_points(entries[:count]), exit=exits[:count]),
            crews.vehicle_capacity,
            crews.max_duration,
            crews.max_stops,
            crews.rounds,
            crews.round_cost,
            fleet.Tips(entries[count:], exits[count:], cost.tip, crews.duration.tip, crews.returns_empty),
        )

    def _graph(self, cost: Costs) -> tuple[fleet.Graph, Ints, Ints, Ints]:
        """The graph, whose first links are the open arcs, and the vertices at the ends of each arc and stop."""
        job, turns, duration = self._job, self._turns, self._crews.duration
        arriving, leaving = turns.pairs
        is_banned = turns.is_banned(arriving, leaving)
        price, delay = (turns.prices(arriving, leaving, costs) for costs in (cost, duration))
        is_split = np.zeros(job.node_count, dtype=bool)
        is_split[turns.head[arriving[is_banned | (price > 0) | (delay > 0)]]] = True
        own = job.node_count + np.arange(len(turns.tail))
        begins = np.where(is_split[turns.tail], own, turns.tail)
        ends = np.where(is_split[turns.head], own + len(own), turns.head)
        stops = job.node_count + 2 * len(own) + np.arange(self._stops.size).reshape(-1, 2)
        stops = np.where(is_split[self._stops], stops, self._stops)
        kept = is_split[turns.head[arriving]]
        if is_banned.any():  # A forbidden turn is a link only where no legal way leads round it.
            kept &= ~is_banned | (turns.legal_parts[arriving] != turns.legal_parts[leaving])
        arcs = np.flatnonzero(job.is_open)
        links = [(begins[arcs], ends[arcs]), (ends[arriving[kept]], begins[leaving[kept]])]
        links += self._stop_links(begins, ends, stops, is_split)
        tail, head = (np.concatenate(side) for side in zip(*links, strict=True))
        used = np.unique(np.concatenate([tail, head, stops.ravel()]))

        def amounts(costs: Costs, turning: Floats) -> Floats:
            known = np.append(costs.transit.ravel()[arcs], turning[kept])
            return np.pad(known, (0, len(tail) - len(known)))

        tail, head, begins, ends, stops = (
            used.searchsorted(one) for one in (tail, head, begins, ends, stops)
        )
        costs, durations = amounts(cost, price + self.ban_cost * is_banned), amounts(duration, delay)
        return fleet.Graph(len(used), tail, head, costs, durations), begins, ends, stops

    def _stop_links(self, begins: Ints, ends: Ints, stops: Ints, is_split: Bools) -> list[tuple[Ints, Ints]]:
        """A vehicle leaves a depot or a tip by any street, but one that only passes by must keep to the turns."""
        turns, links = self._turns, []
        for (last, first), (entry, exit_) in zip(self._stops, stops, strict=True):
            if is_split[last]:
                into = ends[turns.at(turns.head, last)]
                into = np.append(into, stops[self._stops[:, 1] == last, 1])  # A tip may lie at a depot.
                links.append((into, np.full(len(into), entry)))
            if is_split[first]:
                onward = begins[turns.at(turns.tail, first)]
                links.append((np.full(len(onward), exit_), onward))
        return links

    def as_round(self, served: Ints) -> fleet.Round:
        """A round from the first depot that serves these arcs in order."""
        tasks, ways = self.edges.searchsorted(served // 2), served % 2
        is_second = self.edges[np.minimum(tasks + 1, len(self.edges) - 1)] == served // 2
        tasks += is_second & (tasks + 1 < len(self.edges)) & (ways == 1)
        return fleet.Round(
            0, tasks, np.where(self._ways[tasks, ways], ways, 1 - ways), np.full(len(tasks), -1)
        )

    def walk(self, problem: fleet.Problem, one: fleet.Round) -> Walk:
        """The round with the streets that its legs follow."""
        open_arcs, served = np.flatnonzero(self._job.is_open), 2 * self.edges[one.tasks] + one.ways
        # What follows each leg: an arc to serve, or -1 for a tip and -2 for the depot.
        goals = np.append(np.insert(served, np.flatnonzero(one.tips >= 0) + 1, -1), -2)
        links, lengths = [], []
        for origin, destination in zip(*(side.tolist() for side in leg_places(problem, one)), strict=True):
            path = [link for link in problem.legs.path(origin, destination) if link < len(open_arcs)]
            links += path
            lengths.append(len(path))
        ends, is_street = np.cumsum(lengths), goals >= 0
        arcs = np.insert(open_arcs[np.array(links, dtype=np.int64)], ends[is_street], served)
        serves = np.insert(np.zeros(len(links), dtype=bool), ends[is_street], True)
        return Walk(arcs, serves, (ends + np.cumsum(is_street))[goals == -1])

    def stretches(self, walk: Walk) -> list[slice]:
        """The parts of a walk that lie between tips and serve one class, and so may be driven in any order."""
        cuts, priority = [0, *walk.tips, len(walk.arcs)], self._crews.priority
        if priority is not None:
            served = np.flatnonzero(walk.serves)
            cuts += (served[:-1][np.diff(priority[walk.arcs[served] // 2]) != 0] + 1).tolist()
            cuts.append(served[-1] + 1)
        return [slice(first, end) for first, end in pairwise(np.unique(cuts).tolist())]
