"""The LP of a covering tour, which grows by cuts and by legs."""

import numpy as np
from scipy import sparse

from geoloc.arrays import Bools, Floats, Ints
from geoloc.solvers.milp import Model
from geoloc.solvers.tour.cuts import LEAST_VIOLATION, broken_blossoms, unentered_sets
from geoloc.solvers.tour.problem import TourProblem
from geoloc.solvers.tour.service import TOLERANCE, Service

_FIRST_LEGS = 7  # Into and out of each stop.
_CUTS_PER_ROUND = 150
_IDLE_SOLVES = 6


class Relaxation:
    """`Service`, with a variable per leg. One leg enters and one leaves each visited stop, and legs enter

    - each set without the depot at least as much as any of its stops is visited;
    - each such set that holds all the stops covering a point, as much as that point is covered;
    - each such set that holds all but one of a point's backup stops, as much as that point is backed up;
    - each set without which too small a share is covered, once.

    With symmetric costs a variable is an edge, which counts as half a leg each way. A loop at the depot is
    the tour of one stop. The model starts with short legs only, and the others are priced.
    """

    def __init__(self, problem: TourProblem) -> None:
        self.problem, count = problem, problem.stop_count
        # Steepest-edge weights are costly to rebuild after every round of cuts, and the rows come scaled.
        self.model = Model(
            presolve="off",
            simplex_dual_edge_weight_strategy=1,
            simplex_scale_strategy=0,
            primal_feasibility_tolerance=TOLERANCE,
        )
        self.service = Service(problem, self.model)
        self.first_leg, self._first_degree = self.model.variable_count, self.model.row_count
        for _ in range(1 if problem.is_symmetric else 2):
            self.model.add_rows(-sparse.eye_array(count, format="csr"), 0, 0)
        self._first_cut = self.model.row_count
        # A cut's row holds `sign` for every leg from one of its sources to one of its sinks.
        self._sources = self._sinks = np.zeros((0, count), dtype=bool)
        self._signs, self._idle = np.zeros(0), np.zeros(0, dtype=np.int64)
        self.tail = self.head = np.arange(0)
        self.lower, self.upper = np.zeros(self.first_leg), np.ones(self.first_leg)
        self.lower[self.service.visits] = problem.must_visit
        self.absent = np.isfinite(problem.cost) & ~np.eye(count, dtype=bool)
        self.absent[problem.depot, problem.depot] = True
        if problem.is_symmetric:
            self.absent = np.triu(self.absent)
        self._cost = np.where(self.absent, problem.cost, 0) / self.service.scale
        self._cost *= "tour_cost" in problem.objectives
        self.add_legs(self._short_legs())

    def add_legs(self, wanted: Bools) -> None:
        """Add the legs of a stop-by-stop mask that are not in the model yet."""
        problem = self.problem
        tail, head = np.nonzero((wanted | wanted.T if problem.is_symmetric else wanted) & self.absent)
        if not len(tail):
            return
        self.absent[tail, head] = False
        rows = np.concatenate([head, tail + (not problem.is_symmetric) * problem.stop_count])
        factors = np.full(len(rows), 0.5 if problem.is_symmetric else 1.0)
        cuts = self._crossings(self._sources, self._sinks, tail, head)
        cut, leg = np.nonzero(cuts)
        values = np.concatenate([factors, cuts[cut, leg] * self._signs[cut] / 2])
        rows = np.concatenate([self._first_degree + rows, self._first_cut + cut])
        columns = np.concatenate([np.tile(np.arange(len(tail)), 2), leg])
        entries = sparse.csc_array((values, (rows, columns)), shape=(self.model.row_count, len(tail)))
        upper = 1.0 + (problem.is_symmetric & ((tail == problem.depot) != (head == problem.depot)))
        self.model.add_variables(self._cost[tail, head], 0, upper, entries=entries)
        self.tail, self.head = np.append(self.tail, tail), np.append(self.head, head)
        self.lower, self.upper = np.append(self.lower, np.zeros(len(tail))), np.append(self.upper, upper)

    def add_tour(self, stops: Ints) -> None:
        legs = np.zeros_like(self.absent)
        legs[stops, np.roll(stops, -1)] = True
        self.add_legs(legs)

    def reduced_costs(self, duals: Floats) -> Floats:
        """The reduced cost of each leg that is not in the model, and inf for the others."""
        count, prices = self.problem.stop_count, duals[self._first_cut :] * self._signs
        degrees, binding = duals[self._first_degree : self._first_cut], prices != 0
        earned = (self._sources[binding].T * prices[binding]) @ self._sinks[binding] + degrees[:count]
        earned = (earned + earned.T) / 2 if self.problem.is_symmetric else earned + degrees[count:, None]
        return np.where(self.absent, self._cost - earned, np.inf)

    def separate(self, values: Floats) -> bool:
        """Add cuts that a solution breaks, and say if there were any."""
        used = np.flatnonzero(values[self.first_leg :] > 1e-7)
        tail, head, flow = self.tail[used], self.head[used], values[self.first_leg + used]
        arcs = (tail, head, flow)
        if self.problem.is_symmetric:
            arcs = (np.append(tail, head), np.append(head, tail), np.tile(flow / 2, 2))
        targets, variables = self.service.targets(values, LEAST_VIOLATION)
        depot = self.problem.depot
        sets, target = unentered_sets(self.problem, arcs, targets, values[variables], _CUTS_PER_ROUND)
        if len(sets):
            self._add_entries(sets, np.where(self._are_needed(sets), depot, variables[target]))
        blossoms = broken_blossoms(tail, head, flow, values[self.service.visits], depot)
        if blossoms:
            self._add_blossoms(blossoms)
        return bool(blossoms) or len(sets) > 0

    def require_another_stop(self, stops: Ints) -> None:
        """Cut off stops that fall short of the needed weight by no more than the solver's tolerance."""
        others = ~np.isin(self.service.visits, stops)
        self._add_entries(others[None], np.array([self.problem.depot]))

    def age(self, duals: Floats) -> None:
        """Note which cuts a solution did not need."""
        self._idle = np.where(duals[self._first_cut :] == 0, self._idle + 1, 0)

    def drop_idle_cuts(self) -> None:
        kept = self._idle < _IDLE_SOLVES
        if (~kept).sum() > 20 + len(kept) // 5:
            self.model.delete_rows(self._first_cut + np.flatnonzero(~kept))
            self._sources, self._sinks = self._sources[kept], self._sinks[kept]
            self._signs, self._idle = self._signs[kept], self._idle[kept]

    def tour(self, values: Floats) -> Ints:
        """The stops of a whole solution that breaks no cut, in order."""
        onward: dict[int, list[int]] = {}
        for leg in np.flatnonzero(values[self.first_leg :] > 0.5):
            onward.setdefault(self.tail[leg], []).append(self.head[leg])
            if self.problem.is_symmetric:
                onward.setdefault(self.head[leg], []).append(self.tail[leg])
        stops, seen = [self.problem.depot], {self.problem.depot}
        while following := [stop for stop in onward[stops[-1]] if stop not in seen]:
            stops.append(following[0])
            seen.add(following[0])
        return np.array(stops)

    def _short_legs(self) -> Bools:
        cost, count = self.problem.cost, self.problem.stop_count
        if count <= 3 * _FIRST_LEGS:
            return self.absent
        legs, stops = np.zeros_like(self.absent), np.arange(count)
        legs[stops[:, None], np.argpartition(cost, _FIRST_LEGS, axis=1)[:, : _FIRST_LEGS + 1]] = True
        legs[np.argpartition(cost, _FIRST_LEGS, axis=0)[: _FIRST_LEGS + 1], stops] = True
        return legs

    def _are_needed(self, sets: Bools) -> Bools:
        """Whether the stops outside each set cover less than the needed weight."""
        problem, (points, weight) = self.problem, self.problem.cover_groups
        if problem.needed_weight is None:
            return np.zeros(len(sets), dtype=bool)
        covered = (~sets).astype(np.float32) @ problem.covers[:, points].astype(np.float32) > 0
        return np.asarray(covered @ weight < problem.least_weight)

    def _crossings(self, sources: Bools, sinks: Bools, tail: Ints, head: Ints) -> Ints:
        """How many halves of each leg run from a cut's sources to its sinks."""
        forward = (sources[:, tail] & sinks[:, head]).view(np.int8)
        back = (sources[:, head] & sinks[:, tail]).view(np.int8) if self.problem.is_symmetric else forward
        return forward + back

    def _add_entries(self, sets: Bools, variables: Ints) -> None:
        """Require legs to enter each set. Where it is sparser, count the visits less the legs within."""
        sides = np.where(2 * sets.sum(axis=1, keepdims=True) > sets.shape[1], ~sets, sets)
        entering = self._crossings(~sets, sets, self.tail, self.head)
        within = self._crossings(sides, sides, self.tail, self.head)
        by_visits = (
            np.count_nonzero(within, axis=1) + sides.sum(axis=1) < np.count_nonzero(entering, axis=1)
        )[:, None]
        self._add_cuts(
            np.where(by_visits, sides, ~sets),
            np.where(by_visits, sides, sets),
            np.where(by_visits, -within, entering),
            by_visits.ravel(),
            variables,
            np.ones(len(sets)),
        )

    def _add_blossoms(self, blossoms: list[tuple[Bools, Ints]]) -> None:
        """A leg that joins the model later is left out of the teeth, which only weakens the cut."""
        handles = np.array([handle for handle, _ in blossoms])
        halves = -self._crossings(handles, handles, self.tail, self.head)
        count = self.problem.stop_count
        edges = np.minimum(self.tail, self.head) * count + np.maximum(self.tail, self.head)
        for row, (_, teeth) in zip(halves, blossoms, strict=True):
            row[np.isin(edges, teeth @ [count, 1])] = -2
        allowance = np.array([len(teeth) // 2 for _, teeth in blossoms], dtype=np.float64)
        depots = np.full(len(handles), self.problem.depot)
        self._add_cuts(handles, handles, halves, np.ones(len(handles), dtype=bool), depots, -allowance)

    def _add_cuts(
        self, sources: Bools, sinks: Bools, halves: Ints, by_visits: Bools, variables: Ints, factors: Floats
    ) -> None:
        """Add rows `halves / 2 @ legs + (visits to the sinks, if by_visits) >= factor * variable`."""
        leg_row, leg = np.nonzero(halves)
        visit_row, visit = np.nonzero(sinks & by_visits[:, None])
        rows = np.concatenate([leg_row, visit_row, np.arange(len(sinks))])
        columns = np.concatenate([self.first_leg + leg, visit, variables])
        values = np.concatenate([halves[leg_row, leg] / 2, np.ones(len(visit)), -factors])
        shape = len(sinks), self.model.variable_count
        self.model.add_rows(sparse.csr_array((values, (rows, columns)), shape=shape), 0)
        self._sources, self._sinks = np.vstack([self._sources, sources]), np.vstack([self._sinks, sinks])
        self._signs = np.append(self._signs, np.where(by_visits, -1.0, 1.0))
        self._idle = np.append(self._idle, np.zeros(len(sinks), dtype=np.int64))
