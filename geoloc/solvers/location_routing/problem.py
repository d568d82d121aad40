"""Which depots to open, and which rounds to drive from them.

Each customer is served whole, in one round. A round returns to the depot that it left. A plan costs the setup of
its open depots, a fixed amount for each round, its legs and its stops.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geoloc.arrays import Bools, Floats, Ints, kernel
from geoloc.errors import check_rules
from geoloc.solvers import fleet, sites
from geoloc.solvers.sites import SiteRules
from geoloc.solvers.sites.plan import check_plan
from geoloc.tolerance import loosened, within


@dataclass(frozen=True, eq=False)
class Problem:
    """The matrices have a row and a column for each depot, and then for each customer. A missing leg is infinite."""

    cost: Floats
    duration: Floats  # What `max_duration` limits.
    load: Floats
    stop_cost: Floats
    stop_duration: Floats
    rules: SiteRules  # At least one depot is open. An open one is paid for even if no round leaves it.
    vehicle_capacity: float = math.inf
    max_duration: float = math.inf
    max_stops: float = math.inf
    round_cost: float = 0.0
    least_rounds: int = 1
    most_rounds: float = math.inf
    xy: Floats | None = None  # Of the customers on a plane, for compact rounds.

    @property
    def depot_count(self) -> int:
        return len(self.rules.kept)

    @property
    def customer_count(self) -> int:
        return len(self.load)

    @cached_property
    def routing(self) -> fleet.Problem:
        """The rounds alone, from any depots and with no setup costs."""
        places = np.arange(len(self.cost))
        return fleet.Problem(
            fleet.Legs.of_matrix(self.cost, None if self.duration is self.cost else self.duration),
            fleet.Tasks.at_points(
                places[self.depot_count :],
                load=self.load,
                cost=self.stop_cost,
                duration=self.stop_duration,
                xy=self.xy,
            ),
            fleet.Depots.at_points(places[: self.depot_count], capacity=self.rules.capacities),
            self.vehicle_capacity,
            self.max_duration,
            self.max_stops,
            round_cost=self.round_cost,
        )

    @cached_property
    def sizes(self) -> Floats:
        """The least share of a round that each customer takes, by the limit that binds most."""
        count = self.customer_count
        arriving = self.duration[:, self.depot_count :].copy()
        np.fill_diagonal(arriving[self.depot_count :], np.inf)
        shares = [
            np.full(count, 1 / min(self.max_stops, count)),
            self.load / loosened(self.vehicle_capacity),
            (self.stop_duration + np.nan_to_num(arriving.min(axis=0), posinf=0))
            / loosened(self.max_duration),
        ]
        return np.asarray(max(shares, key=np.sum))

    @cached_property
    def rounds_needed(self) -> int:
        """A number of rounds that no plan is below."""
        return max(self.least_rounds, math.ceil(self.sizes.sum() - 1e-11))

    @cached_property
    def rounds_allowed(self) -> int:
        return int(min(self.most_rounds, self.customer_count))

    @cached_property
    def shortest_rounds(self) -> Floats:
        """Per depot and customer: a duration that no round with both is below. Infinite if there is none."""
        return (
            _round_trips(self.duration, self.depot_count, self.max_duration - self.stop_duration)
            + self.stop_duration
        )

    @cached_property
    def may_serve(self) -> Bools:
        """Per depot and customer: false if no round can hold both."""
        has_room = within(self.load, np.minimum(self.rules.capacities, self.vehicle_capacity)[:, None])
        is_near = np.isfinite(self.shortest_rounds) & within(self.shortest_rounds, self.max_duration)
        return np.asarray(has_room & is_near)

    @cached_property
    def trips(self) -> Floats:
        """Per depot and customer: the cost of driving out and back. Infinite where the depot may not serve it."""
        return np.where(self.may_serve, _round_trips(self.cost, self.depot_count, np.inf), np.inf)

    @cached_property
    def ceiling(self) -> float:
        """More than any plan costs."""
        longest = self.cost.max(where=np.isfinite(self.cost), initial=0)
        fixed = self.rules.setups.sum() + self.stop_cost.sum()
        return float(1 + fixed + self.customer_count * (2 * longest + self.round_cost))


def _round_trips(legs: Floats, depot_count: int, enough: Floats | float) -> Floats:
    """Out and back by direct legs. Where those are missing or above `enough`, a way by other customers may do."""
    out, back = legs[:depot_count, depot_count:].copy(), legs[depot_count:, :depot_count].T.copy()
    is_short = np.isfinite(out + back) & (out + back <= enough)
    if len(depots := np.flatnonzero(~is_short.all(axis=1))):
        between = legs[depot_count:, depot_count:]
        _shorten(np.ascontiguousarray(between), out, depots)
        _shorten(np.ascontiguousarray(between.T), back, depots)
    return out + back


@kernel
def _shorten(between: Floats, direct: Floats, rows: Ints) -> None:
    """Dijkstra's method on a full matrix, where SciPy's, made for sparse graphs, is ten times slower."""
    for row in rows:
        least, waiting = direct[row], np.zeros(len(between))
        for _ in range(len(between)):
            nearest, reached = 0, np.inf
            for place in range(len(between)):
                if least[place] + waiting[place] < reached:
                    nearest, reached = place, least[place]
            waiting[nearest] = np.inf
            for place in range(len(between)):
                least[place] = min(least[place], reached + between[nearest, place])


@dataclass(frozen=True, eq=False)
class Plan:
    depots: Ints  # The open ones, in rising order.
    rounds: fleet.Plan
    cost: float


def priced(problem: Problem, depots: Ints, rounds: fleet.Plan) -> Plan | None:
    """These rounds as a plan, without the idle depots that may close. None if they break a limit."""
    routing, rules = problem.routing, problem.rules
    if not (problem.least_rounds <= len(rounds) <= problem.most_rounds and fleet.is_valid(routing, rounds)):
        return None
    idle = np.setdiff1d(depots[~rules.kept[depots]], [one.depot for one in rounds])
    closed = idle[np.argsort(-rules.setups[idle], kind="stable")][: len(depots) - rules.fewest]
    staying = np.setdiff1d(depots, closed)
    return Plan(staying, rounds, fleet.totals(routing, rounds).cost + float(rules.setups[staying].sum()))


def cheapest(*plans: Plan | None) -> Plan | None:
    return min(filter(None, plans), key=lambda plan: plan.cost, default=None)


def check(problem: Problem, plan: Plan) -> fleet.Totals:
    """Raise `PlanCheckError` unless the plan keeps every rule and costs what it says."""
    setup = float(problem.rules.setups[plan.depots].sum())
    totals = fleet.check(problem.routing, plan.rounds)
    depot_of = np.zeros(problem.customer_count, dtype=np.int64)
    for one in plan.rounds:
        depot_of[one.tasks] = one.depot
    everywhere = np.ones((problem.depot_count, problem.customer_count), dtype=bool)
    check_plan(
        problem.rules, sites.Plan(plan.depots, depot_of), everywhere, everywhere * problem.load, everywhere[0]
    )
    check_rules(
        {
            "the number of rounds": problem.least_rounds <= len(plan.rounds) <= problem.most_rounds,
            "its total cost": math.isclose(totals.cost + setup, plan.cost, rel_tol=1e-9, abs_tol=1e-9),
        }
    )
    return totals
