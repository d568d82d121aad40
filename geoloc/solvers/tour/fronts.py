"""Choosing and combining the methods."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from geoloc.arrays import Floats
from geoloc.solvers.effort import Effort
from geoloc.solvers.milp import Model
from geoloc.solvers.pareto import Compromise, Found, Front, Oracle, Point, efficient, trace_front
from geoloc.solvers.tour.branch import BranchAndCut
from geoloc.solvers.tour.problem import Tour, TourProblem
from geoloc.solvers.tour.relaxation import Relaxation
from geoloc.solvers.tour.search import LocalSearch, full_steps
from geoloc.solvers.tour.service import TOLERANCE, Service
from geoloc.solvers.tour.shortest import shortest_tour
from geoloc.solvers.tour.spread import spread_points
from geoloc.solvers.tour.subsets import subset_front, suits_subsets

# In a larger case, the time is better spent on local search than on a proof.
_MOST_STOPS = 120
_MOST_ALLOCATIONS = 30_000


def solve(
    problem: TourProblem,
    effort: Effort,
    *,
    exact: bool = True,
    steps: Sequence[float] | None = None,
    compromise: Compromise | None = None,
) -> Front[Tour]:
    """The front of the problem's objectives, proved if `exact` and time allows.

    `steps` is the resolution of each objective but the first.
    """
    random = np.random.default_rng(effort.seed)
    if problem.objectives == ("tour_cost",):
        return shortest_tour(problem, effort, random, exact=exact)
    steps = steps or [0.0] * (len(problem.objectives) - 1)
    whole = None
    if exact and suits_subsets(problem):
        whole = subset_front(problem, steps, effort.share(0.7))
        if whole and whole.complete:
            return whole
    is_routed = "tour_cost" in problem.objectives or bool(np.isinf(problem.cost).any())
    is_small = problem.stop_count <= _MOST_STOPS or not is_routed
    will_prove = exact and is_small and not (problem.allocates and problem.covers.sum() > _MOST_ALLOCATIONS)
    searching = effort if "tour_cost" in problem.objectives else effort.share(0.9)
    points = _search(problem, searching.share(0.35) if will_prove else searching, random, brief=will_prove)
    front = Front(efficient([*(whole.points if whole else []), *points]), complete=False)
    if (will_prove or (exact and not points)) and not searching.expired:
        oracle = _branch_and_cut(problem) if is_routed else _choose_stops(problem, random)
        count, floors = len(problem.objectives), problem.floors[1:]
        front = trace_front(
            oracle, count, searching, starts=front.points, steps=steps, floors=floors, compromise=compromise
        )
    if "tour_cost" in problem.objectives:
        return front
    return replace(front, points=_shortened(problem, front.points, effort, random, exact=exact))


def _search(
    problem: TourProblem, effort: Effort, random: np.random.Generator, *, brief: bool
) -> list[Point[Tour]]:
    steps = full_steps(problem) // (8 if brief else 1)
    if len(problem.objectives) > 1:
        return spread_points(
            partial(LocalSearch, problem, random=random), len(problem.objectives), steps, effort
        )
    point = LocalSearch(problem, [1.0], random).run(steps, effort)
    return [point] if point else []


def _branch_and_cut(problem: TourProblem) -> Oracle[Tour]:
    relaxation = Relaxation(problem)

    def oracle(limits: Floats, best: Point[Tour] | None, effort: Effort) -> Found[Tour]:
        tree = BranchAndCut(relaxation, limits, best)
        tree.solve_root(effort)
        if not tree.is_finished:
            tree.branch(effort)
        return tree.found()

    return oracle


def _choose_stops(problem: TourProblem, random: np.random.Generator) -> Oracle[Tour]:
    """Where any stops can be joined and the tour's cost does not count, a MILP without legs is enough."""
    model = Model(mip_feasibility_tolerance=TOLERANCE)
    service = Service(problem, model)
    search = LocalSearch(problem, [1.0] * len(problem.objectives), random)

    def read(values: Floats) -> Point[Tour] | None:
        stops = np.flatnonzero(values[service.visits] > 0.5)
        point = problem.evaluate(search.order(stops), service.allocation(values))
        if point is None:  # Short of the needed weight by the solver's tolerance.
            model.add_row(np.setdiff1d(service.visits, stops), lower=1)
        return point

    return partial(service.minimise, read)


def _shortened(
    problem: TourProblem,
    points: Sequence[Point[Tour]],
    effort: Effort,
    random: np.random.Generator,
    *,
    exact: bool,
) -> list[Point[Tour]]:
    """Give each point a short order through its stops, though the tour's cost is no objective."""
    orders = {frozenset(point.plan.stops.tolist()): point.plan.stops for point in points}
    for done, (members, stops) in enumerate(orders.items()):
        if effort.expired:
            break
        allowed = effort.share(1 / (len(orders) - done)).within(10)
        circuit = _travelling_salesman(problem.cost[np.ix_(stops, stops)])
        for shortest in shortest_tour(circuit, allowed, random, exact=exact).points:
            if shortest.values[0] < problem.tour_cost(stops):
                orders[members] = stops[shortest.plan.stops]
    return [
        replace(point, plan=replace(point.plan, stops=orders[frozenset(point.plan.stops.tolist())]))
        for point in points
    ]


def _travelling_salesman(cost: Floats) -> TourProblem:
    """The problem of visiting every stop, with no points to cover."""
    count = len(cost)
    return TourProblem(
        cost=cost,
        access=np.zeros((count, 0)),
        weight=np.zeros(0),
        depot=0,
        must_visit=np.ones(count, dtype=bool),
        radius=0,
        backup_radius=0,
        setup_cost=np.zeros(count),
        unit_cost=np.zeros(count),
    )
