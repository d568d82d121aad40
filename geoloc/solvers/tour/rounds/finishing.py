"""What the objectives leave open in a plan: who goes to which stop, short routes, and even rounds."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from geoloc.arrays import Floats, Ints
from geoloc.solvers import fleet
from geoloc.solvers.effort import Effort
from geoloc.solvers.milp import Model
from geoloc.solvers.pareto import Point, relative_gap
from geoloc.solvers.tour.problem import Tour
from geoloc.solvers.tour.rounds.problem import RoundsProblem
from geoloc.solvers.tour.service import TOLERANCE
from geoloc.tolerance import loosened

_ALLOCATION_GAP, _ALLOCATION_SECONDS = 0.002, 5
_ITERATIONS_PER_STOP = 2_000


def finished(problem: RoundsProblem, point: Point[Tour], effort: Effort) -> Point[Tour]:
    """The same stops, no worse in any objective, with short ways for the people and for the vehicles."""
    if problem.limits_allocation and "allocation_cost" not in problem.objectives:
        allocation = _nearest_allocation(problem, point.plan, effort.share(0.7).within(_ALLOCATION_SECONDS))
        point = _replanned(problem, point, replace(point.plan, allocation=allocation))
    if "tour_cost" not in problem.objectives and len(point.plan.stops) > 2 and not effort.expired:
        point = _replanned(problem, point, _rerouted(problem, point.plan, effort)[0])
    return point


def evened(
    problem: RoundsProblem, point: Point[Tour], effort: Effort, max_extra: float, xy: Floats | None
) -> tuple[Point[Tour], float]:
    """The same stops in even and compact rounds, and the cost of the cheapest rounds found.

    The rounds cost at most the share `max_extra` more than that. The problem must have one objective.
    """
    cost = problem.tour_cost(point.plan.walk)
    if not max_extra or len(point.plan.rounds) < 2 or effort.expired:
        return point, cost
    same_count = replace(problem, least_rounds=len(point.plan.rounds), most_rounds=len(point.plan.rounds))
    tour, cheapest = _rerouted(same_count, point.plan, effort, max_extra, xy)
    even = _replanned(problem, point, tour)
    return even, cheapest if even.plan is tour else cost


def lower_bound(point: Point[Tour]) -> float:
    """The bound on the first objective that a point's gap is measured from."""
    return -np.inf if point.gap is None else point.values[0] - point.gap * abs(point.values[0])


def _replanned(problem: RoundsProblem, point: Point[Tour], tour: Tour) -> Point[Tour]:
    """The point with another plan, if that is feasible, and with its gap measured from the same bound."""
    rated = problem.rate(tour)
    if rated is None:
        return point
    if point.gap is None:
        return replace(rated, proved=point.proved)
    gap = relative_gap(rated.values[0], lower_bound(point))
    return replace(rated, proved=point.proved and gap == 0, gap=gap)


def _rerouted(
    problem: RoundsProblem, tour: Tour, effort: Effort, max_extra: float = 0.0, xy: Floats | None = None
) -> tuple[Tour, float]:
    """The fleet search's rounds through the tour's stops, and the cost of the cheapest that it found."""
    stops = tour.stops[1:]
    routing = problem.routing(stops, tour.allocation, xy)
    if np.isfinite(problem.most_rounds):
        routing = replace(routing, rounds=len(tour.rounds))
    tasks = np.split(np.arange(len(stops)), [place - 1 for place in tour.returns])
    start = tuple(fleet.Round.of(0, own) for own in tasks)
    iterations = min(_ITERATIONS_PER_STOP, 20 * len(stops) ** 2) * len(stops)
    try:
        solved = fleet.solve(routing, effort, start=start, iterations=iterations, max_extra=max_extra)
    except fleet.TaskTooLargeError:  # In a matrix, the only short way to a stop may lead through others.
        return tour, problem.tour_cost(tour.walk)
    rounds = [stops[one.tasks] for one in solved.plan]
    return Tour.of_rounds(problem.depot, rounds, tour.allocation), solved.cheapest_totals.cost


def _nearest_allocation(problem: RoundsProblem, tour: Tour, effort: Effort) -> Ints:
    """The allocation of least access cost that keeps the rounds within their limits, and builds no more."""
    served = np.flatnonzero(tour.allocation >= 0)
    groups = [*tour.rounds, tour.stops[:1]]  # The depot is like a round without limits.
    nearest, access = (
        np.zeros((len(groups), len(served)), dtype=np.int64),
        np.zeros((len(groups), len(served))),
    )
    own = np.zeros(len(served), dtype=np.int64)
    for group, stops in enumerate(map(np.sort, groups)):
        is_allowed = problem.covers[np.ix_(stops, served)]
        if "building_cost" in problem.objectives:
            is_allowed &= problem.unit_cost[stops, None] <= problem.unit_cost[tour.allocation[served]]
        costs = np.where(is_allowed, problem.access[np.ix_(stops, served)], np.inf)
        nearest[group], access[group] = stops[costs.argmin(axis=0)], costs.min(axis=0)
        own[np.isin(tour.allocation[served], stops)] = group

    def allocation_to(chosen: Ints) -> Ints:
        allocation = tour.allocation.copy()
        allocation[served] = nearest[chosen, np.arange(len(served))]
        return allocation

    unlimited = allocation_to(access.argmin(axis=0))
    if problem.rate(replace(tour, allocation=unlimited)):
        return unlimited
    return allocation_to(_assign_to_rounds(problem, tour, served, access, own, effort))


def _assign_to_rounds(
    problem: RoundsProblem, tour: Tour, served: Ints, access: Floats, start: Ints, effort: Effort
) -> Ints:
    """A generalised assignment. `access` has a row for each round and a last one for the depot."""
    group, point = np.nonzero(np.isfinite(access))
    model = Model(mip_rel_gap=_ALLOCATION_GAP, mip_feasibility_tolerance=TOLERANCE / 10)
    pairs = model.add_variables(access[group, point] / (access[group, point].mean() or 1.0), integer=True)
    model.add_rows(sparse.csr_array((np.ones(len(pairs)), (point, pairs))), 1, 1)
    for index, stops in enumerate(tour.rounds):
        own = pairs[group == index]
        if np.isfinite(problem.vehicle_capacity):
            model.add_row(own, problem.load[served[point[own]]] / problem.vehicle_capacity, upper=1)
        if problem.stop_time:
            spare = loosened(problem.max_duration) - problem.driving_duration(stops)
            model.add_row(own, upper=np.floor(spare / problem.stop_time))
    values = model.solve(replace(effort, model_path=None), start=group == start[point]).values
    if values is None:
        return start
    chosen = start.copy()
    chosen[point[values > 0.5]] = group[values > 0.5]
    return chosen
