"""The rounds as a MILP, which proves small cases."""

import math

import numpy as np
from scipy import sparse

from geoloc.arrays import Floats, Ints
from geoloc.solvers.effort import Effort
from geoloc.solvers.milp import Model
from geoloc.solvers.pareto import Found, Point
from geoloc.solvers.tour.cuts import LEAST_VIOLATION, unentered_sets
from geoloc.solvers.tour.problem import Tour
from geoloc.solvers.tour.rounds.problem import RoundsProblem
from geoloc.solvers.tour.service import TOLERANCE, Service
from geoloc.tolerance import loosened, within

_CUT_ROUNDS, _CUTS_PER_ROUND = 20, 40


class RoundsModel:
    """`Service`, with a binary per leg. One leg enters and one leaves each visited stop but the depot.

    Each limit has a flow along the legs that are driven, which grows by what each leg and stop adds and stays
    within the limit (Gavish and Graves, "The travelling salesman problem and related problems"). The flow that
    counts stops also rules out subtours. The cuts of the single tour strengthen the LP.
    """

    def __init__(self, problem: RoundsProblem) -> None:
        self.problem, self.model = problem, Model(mip_feasibility_tolerance=TOLERANCE)
        self.service = service = Service(problem, self.model)
        outward, homeward = problem.depot_durations
        can_drive = np.isfinite(problem.cost) & ~np.eye(problem.stop_count, dtype=bool)
        can_drive &= within(outward[:, None] + problem.duration + homeward, problem.max_duration)
        self.tail, self.head = tail, head = np.nonzero(can_drive)
        cost = (
            problem.cost[tail, head] / service.scale
            if "tour_cost" in problem.objectives
            else np.zeros(len(tail))
        )
        self.legs = self.model.add_variables(cost, integer=True)
        self._others = np.delete(np.arange(problem.stop_count), problem.depot)
        visits = self._terms(service.visits, service.visits)
        for end in (tail, head):
            self.model.add_rows((self._terms(end, self.legs) - visits)[self._others], 0, 0)
        least = max(problem.least_rounds, problem.rounds_for_the_work)
        self.model.add_row(self.legs[tail == problem.depot], 1, least, problem.most_rounds)
        self._add_limits()
        self._has_cuts = False

    def minimise(self, limits: Floats, best: Point[Tour] | None, effort: Effort) -> Found[Tour]:
        if not self._has_cuts:
            self._has_cuts = True
            self._add_cuts(effort.share(0.3))
        return self.service.minimise(self._read, limits, best, effort)

    def _add_limits(self) -> None:
        problem, service, tail, head = self.problem, self.service, self.tail, self.head
        none, points = np.zeros(len(tail)), service.pair_point
        leaves_stop, enters_stop = 1.0 * (tail != problem.depot), 1.0 * (head != problem.depot)
        most_stops = min(problem.max_stops, problem.stop_count - 1)
        self._add_flow(leaves_stop, none, most_stops - enters_stop, np.zeros(len(points)))
        if math.isfinite(problem.max_duration):
            outward, homeward = problem.depot_durations
            room = loosened(problem.max_duration) - homeward[head]
            self._add_flow(
                problem.duration[tail, head], outward[tail], room, np.full(len(points), problem.stop_time)
            )
        if not within(problem.load.sum(), problem.vehicle_capacity):
            self._add_flow(none, none, none + loosened(problem.vehicle_capacity), problem.load[points])

    def _add_flow(
        self, on_leg: Floats, least_before: Floats, most_after: Floats, on_allocation: Floats
    ) -> None:
        """A variable per leg holds what its round has gathered before it, or 0 if the leg is not driven."""
        service, unit = self.service, most_after.max(initial=0) or 1.0
        on_leg, each_leg = on_leg / unit, np.arange(len(self.legs))
        flows = self.model.add_variables(np.zeros(len(on_leg)), 0, self.tail != self.problem.depot)
        arriving = self._terms(self.head, flows) + self._terms(self.head, self.legs, on_leg)
        gathered = self._terms(service.pair_stop, service.allocations, on_allocation / unit)
        self.model.add_rows((self._terms(self.tail, flows) - arriving - gathered)[self._others], 0, 0)
        own = self._terms(each_leg, flows, rows=len(flows))
        room = self._terms(each_leg, self.legs, most_after / unit - on_leg, rows=len(flows))
        self.model.add_rows(own - room, upper=0)
        if least_before.any():
            needed = self._terms(each_leg, self.legs, least_before / unit, rows=len(flows))
            self.model.add_rows(own - needed, lower=0)

    def _terms(
        self, row: Ints, variables: Ints, factors: Floats | None = None, rows: int = 0
    ) -> sparse.csr_array:
        """A sparse matrix over the variables so far, by default with a row per stop."""
        values = np.ones(len(row)) if factors is None else factors
        shape = rows or self.problem.stop_count, self.model.variable_count
        return sparse.csr_array((values, (row, variables)), shape=shape)

    def _add_cuts(self, effort: Effort) -> None:
        """Make legs enter the sets of stops that the LP uses without driving to them."""
        for _ in range(_CUT_ROUNDS):
            values = self.model.relax(effort).values
            if values is None:
                return
            used = values[self.legs] > 1e-7
            targets, variables = self.service.targets(values, LEAST_VIOLATION)
            arcs = self.tail[used], self.head[used], values[self.legs][used]
            sets, target = unentered_sets(self.problem, arcs, targets, values[variables], _CUTS_PER_ROUND)
            if not len(sets):
                return
            cut, leg = np.nonzero(~sets[:, self.tail] & sets[:, self.head])
            entering = self._terms(cut, self.legs[leg], rows=len(sets))
            needed = self._terms(np.arange(len(sets)), variables[target], rows=len(sets))
            self.model.add_rows(entering - needed, lower=0)

    def _read(self, values: Floats) -> Point[Tour] | None:
        problem, service = self.problem, self.service
        is_driven = values[self.legs] > 0.5
        tail, head = self.tail[is_driven], self.head[is_driven]
        successor, rounds = dict(zip(tail, head, strict=True)), []
        for first in head[tail == problem.depot]:
            stops = [first]
            while successor[stops[-1]] != problem.depot:
                stops.append(successor[stops[-1]])
            rounds.append(np.array(stops))
        allocation = service.allocation(values)
        if allocation is None:
            allocation = problem.allocate(np.append(problem.depot, tail[tail != problem.depot]))
        point = problem.rate(Tour.of_rounds(problem.depot, rounds, allocation))
        if point is None:  # Beyond a limit by the solver's tolerance.
            choices = np.append(self.legs, service.allocations) if problem.limits_allocation else self.legs
            is_chosen = values[choices] > 0.5
            self.model.add_row(choices, np.where(is_chosen, -1, 1), lower=1 - is_chosen.sum())
        return point
