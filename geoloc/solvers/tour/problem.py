"""The covering tour problem, and the value of a tour."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from geoloc.arrays import Bools, Floats, Ints
from geoloc.solvers.pareto import Point
from geoloc.tolerance import slack, within

OBJECTIVES = ("tour_cost", "backup", "allocation_cost", "building_cost")


class Groups(NamedTuple):
    """One point for each group of points that a model need not tell apart."""

    points: Ints
    weight: Floats


@dataclass(frozen=True)
class Tour:
    """A closed tour or several rounds, and where the demand points meet them."""

    stops: Ints  # In visiting order, from the depot, which stands once.
    allocation: Ints  # Each point's stop, or -1 if none is within the radius.
    returns: tuple[int, ...] = ()  # The places in `stops` before which a round ends and the next begins.

    @classmethod
    def of_rounds(cls, depot: int, rounds: Sequence[Ints], allocation: Ints) -> "Tour":
        returns = 1 + np.cumsum([len(one) for one in rounds[:-1]], dtype=np.int64)
        return cls(np.concatenate([[depot], *rounds]), allocation, tuple(returns.tolist()))

    @property
    def rounds(self) -> list[Ints]:
        """The stops of each round, without the depot. There is no round if the depot is the only stop."""
        return np.split(self.stops, (1, *self.returns))[1:] if len(self.stops) > 1 else []

    @property
    def walk(self) -> Ints:
        """The stops with the depot before each round."""
        return np.insert(self.stops, list(self.returns), self.stops[0])


@dataclass(frozen=True)
class TourProblem:
    """Choose stops, their order, and a stop within the radius for each demand point.

    `tour_cost` sums the legs. `backup` sums the weight of points with two or more stops within the backup
    radius, and is negated here because every objective is minimised. `allocation_cost` sums the access cost
    from each point to its stop, unweighted. `building_cost` sums each stop's setup cost plus its unit cost
    for each point allocated to it. A point within the radius of a stop is always allocated.

    Source: Sahraeian and Ebrahimi, "The Allocated Maximal Backup Covering Tour Problem with Minimum Building
    Cost". Unlike there, costs may be asymmetric and a tour may have one or two stops.
    """

    cost: Floats  # From stop to stop: 0 on the diagonal, and inf where there is no way.
    access: Floats  # A row per stop and a column per point.
    weight: Floats  # Above 0.
    depot: int
    must_visit: Bools  # The depot included.
    radius: float
    backup_radius: float
    setup_cost: Floats
    unit_cost: Floats
    needed_weight: float | None = None  # The weight to cover; None for every point.
    objectives: tuple[str, ...] = ("tour_cost",)  # In the order of OBJECTIVES.

    @property
    def stop_count(self) -> int:
        return len(self.cost)

    @cached_property
    def covers(self) -> Bools:
        return within(self.access, self.radius)

    @cached_property
    def backs_up(self) -> Bools:
        return within(self.access, self.backup_radius)

    @cached_property
    def is_symmetric(self) -> bool:
        return bool(np.allclose(self.cost, self.cost.T, rtol=1e-12, atol=0))

    @cached_property
    def allocates(self) -> bool:
        """Whether it matters to an objective which stop a point goes to."""
        pays_per_point = "building_cost" in self.objectives and bool(self.unit_cost.any())
        return "allocation_cost" in self.objectives or pays_per_point

    @cached_property
    def least_weight(self) -> float:
        """The needed weight, less a rounding error."""
        needed = self.weight.sum() if self.needed_weight is None else self.needed_weight
        return float(needed - slack(needed))

    @cached_property
    def trades_allocations(self) -> bool:
        """Whether one set of stops can have several efficient allocations."""
        return {"allocation_cost", "building_cost"} <= set(self.objectives) and bool(np.ptp(self.unit_cost))

    @cached_property
    def cover_groups(self) -> Groups:
        """The points whose cover has to be tracked, and the weight that each stands for."""
        if self.allocates:
            return Groups(np.arange(len(self.weight)), self.weight)
        groups = _merged(self.covers, self.weight)
        if self.needed_weight is not None:
            return groups
        needed = _undominated(self.covers[:, groups.points], self.must_visit)
        return Groups(groups.points[needed], groups.weight[needed])

    @cached_property
    def backup_groups(self) -> Groups:
        """The same for backup. Points that can never have it are left out."""
        if "backup" not in self.objectives:
            return Groups(np.arange(0), np.zeros(0))
        groups = _merged(self.backs_up, self.weight)
        possible = self.backs_up[:, groups.points].sum(axis=0) >= 2
        return Groups(groups.points[possible], groups.weight[possible])

    @cached_property
    def floors(self) -> list[float]:
        """What no plan can beat in each objective."""
        floors = {
            "tour_cost": 0.0,
            "backup": -self.backup_groups.weight.sum(),
            "allocation_cost": self.access.min(axis=0).sum() if self.needed_weight is None else 0.0,
            "building_cost": self.setup_cost[self.must_visit].sum(),
        }
        return [float(floors[name]) for name in self.objectives]

    def tour_cost(self, stops: Ints) -> float:
        return float(self.cost[stops, np.roll(stops, -1)].sum())

    def allocate(self, stops: Ints, prices: Sequence[float] | None = None) -> Ints:
        """Send each point to the stop within the radius that is cheapest at these prices of the objectives.

        Ties go to the nearest stop, then to the lowest unit cost, then to the first in input order.
        """
        price = dict(zip(self.objectives, prices or [1.0] * len(self.objectives), strict=True))
        stops = np.sort(stops)
        stops = stops[np.argsort(self.unit_cost[stops], kind="stable")]
        in_reach = self.covers[stops]
        access = np.where(in_reach, self.access[stops], 0.0)
        paid = price.get("allocation_cost", 0) * access
        paid += price.get("building_cost", 0) * self.unit_cost[stops, None]
        paid[~in_reach] = np.inf
        choice = np.where(in_reach & (paid == paid.min(axis=0)), access, np.inf).argmin(axis=0)
        return np.where(in_reach.any(axis=0), stops[choice], -1)

    def evaluate(self, stops: Ints, allocation: Ints | None = None) -> Point[Tour] | None:
        """Value a tour, which may be listed from any of its stops. None if it is not feasible."""
        from_depot = np.roll(stops, -int(np.argmax(stops == self.depot)))
        return self.rate(Tour(from_depot, self.allocate(stops) if allocation is None else allocation))

    def rate(self, tour: Tour) -> Point[Tour] | None:
        """A plan with its objectives, or None if it is not feasible."""
        stops, allocation = tour.stops, tour.allocation
        served = np.flatnonzero(allocation >= 0)
        if self.needed_weight is None:
            covers_enough = len(served) == len(self.weight)
        else:
            covers_enough = float(self.weight[served].sum()) >= self.least_weight
        length = self.tour_cost(tour.walk)
        if not covers_enough or np.isinf(length) or self.must_visit[stops].sum() < self.must_visit.sum():
            return None
        values = {
            "tour_cost": length,
            "backup": -self.weight[self.backs_up[stops].sum(axis=0) >= 2].sum(),
            "allocation_cost": self.access[allocation[served], served].sum(),
            "building_cost": self.setup_cost[stops].sum() + self.unit_cost[allocation[served]].sum(),
        }
        return Point(tuple(float(values[name]) for name in self.objectives), tour)


def _merged(holds: Bools, weight: Floats) -> Groups:
    """Merge the points that have the same stops."""
    packed = np.ascontiguousarray(np.packbits(holds, axis=0).T)
    keys = packed.view(f"V{packed.shape[1]}").ravel()
    _, points, group = np.unique(keys, return_index=True, return_inverse=True)
    return Groups(points, np.bincount(group, weight).astype(np.float64))


def _undominated(covers: Bools, must_visit: Bools) -> Ints:
    """Points whose cover implies that of all the others, given the stops that must be visited."""
    is_undecided = covers[must_visit].sum(axis=0) == 0
    needed = []
    for point in np.argsort(covers.sum(axis=0), kind="stable"):
        if is_undecided[point]:
            needed.append(point)
            stops = np.flatnonzero(covers[:, point])
            if len(stops):
                others = np.flatnonzero(covers[stops[0]] & is_undecided)
                is_undecided[others[covers[stops[:, None], others].all(axis=0)]] = False
    return np.array(needed, dtype=np.int64)
