"""The covering tour problem with several rounds, each within limits."""

import math
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csgraph

from geoloc.arrays import Floats, Ints
from geoloc.solvers import fleet
from geoloc.solvers.pareto import Point
from geoloc.solvers.tour.problem import Tour, TourProblem
from geoloc.tolerance import loosened, within


@dataclass(frozen=True, kw_only=True)
class RoundsProblem(TourProblem):
    """Rounds from the depot share the stops, and make each stop at most once.

    A round's duration is that of its legs, plus the stop time for each point allocated to its stops. Its load is
    that of those points. The points allocated to the depot belong to no round. A fixed cost for each round is
    part of the legs from and to the depot.

    With only the limits on stops and duration, this is the problem of Hachicha, Hodgson, Laporte and Semet,
    "Heuristics for the multi-vehicle covering tour problem".
    """

    duration: Floats  # From stop to stop.
    load: Floats  # Of each point.
    stop_time: float = 0.0
    max_duration: float = math.inf
    max_stops: float = math.inf
    vehicle_capacity: float = math.inf
    least_rounds: int = 0
    most_rounds: float = math.inf

    @property
    def has_limits(self) -> bool:
        """Whether anything but their number limits the rounds."""
        return min(self.max_duration, self.max_stops, self.vehicle_capacity) < math.inf

    @cached_property
    def limits_allocation(self) -> bool:
        """Whether a limit can keep a point from the stop that is otherwise best for it."""
        is_timed = self.stop_time > 0 and math.isfinite(self.max_duration)
        return is_timed or not within(self.load.sum(), self.vehicle_capacity)

    @cached_property
    def allocates(self) -> bool:
        return self.limits_allocation or self.single_tour.allocates

    @cached_property
    def trades_allocations(self) -> bool:
        return self.limits_allocation or self.single_tour.trades_allocations

    @cached_property
    def single_tour(self) -> TourProblem:
        """A relaxation: one tour without limits, whose legs may go by way of the depot."""
        shared = {field.name: getattr(self, field.name) for field in fields(TourProblem)}
        by_depot = self.cost[:, [self.depot]] + self.cost[self.depot]
        cost = self.cost if self.most_rounds == 1 else np.minimum(self.cost, by_depot)
        return replace(TourProblem(**shared), cost=cost)

    @cached_property
    def depot_durations(self) -> tuple[Floats, Floats]:
        return self.depot_paths(self.duration)

    def depot_paths(self, legs: Floats) -> tuple[Floats, Floats]:
        """The least sum of legs from the depot to each stop, and back from it, by way of any others."""
        graph = csgraph.csgraph_from_dense(legs, null_value=np.inf)
        return csgraph.dijkstra(graph, indices=self.depot), csgraph.dijkstra(graph.T, indices=self.depot)

    @cached_property
    def rounds_for_the_work(self) -> int:
        """A number of rounds that no plan is below, by the stops and points that have to be served."""
        is_away = ~self.covers[self.depot] & (self.needed_weight is None)
        needs = (
            (self.must_visit.sum() - 1, self.max_stops),
            (self.load[is_away].sum(), self.vehicle_capacity),
            (self.stop_time * is_away.sum(), self.max_duration),
        )
        return max(math.ceil(amount / loosened(limit)) for amount, limit in needs)

    def work(self, allocation: Ints) -> tuple[Floats, Floats]:
        """Each stop's load and stop time."""
        is_served = allocation >= 0
        loads = np.bincount(allocation[is_served], self.load[is_served], self.stop_count)
        counts = np.bincount(allocation[is_served], minlength=self.stop_count)
        return loads.astype(np.float64), self.stop_time * counts.astype(np.float64)

    def driving_duration(self, stops: Ints) -> float:
        """Of one round through these stops."""
        return float(self.duration[np.append(self.depot, stops), np.append(stops, self.depot)].sum())

    def rate(self, tour: Tour) -> Point[Tour] | None:
        loads, times = self.work(tour.allocation)
        keeps_limits = self.least_rounds <= len(tour.rounds) <= self.most_rounds and all(
            len(stops) <= self.max_stops
            and within(loads[stops].sum(), self.vehicle_capacity)
            and within(self.driving_duration(stops) + times[stops].sum(), self.max_duration)
            for stops in tour.rounds
        )
        return super().rate(tour) if keeps_limits else None

    def routing(self, stops: Ints, allocation: Ints, xy: Floats | None = None) -> fleet.Problem:
        """The fleet's problem of serving these stops with this allocation. Task t is `stops[t]`."""
        loads, times = self.work(allocation)
        return fleet.Problem(
            self._legs,
            fleet.Tasks.at_points(
                stops, load=loads[stops], duration=times[stops], xy=None if xy is None else xy[stops]
            ),
            fleet.Depots.at_points([self.depot]),
            vehicle_capacity=self.vehicle_capacity,
            max_duration=self.max_duration,
            max_stops=self.max_stops,
        )

    @cached_property
    def _legs(self) -> fleet.Legs:
        return fleet.Legs.of_matrix(self.cost, self.duration)
