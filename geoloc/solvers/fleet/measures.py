"""Measuring and checking a plan from the problem alone. Nothing here is shared with the search."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from geoloc.arrays import Floats, Ints
from geoloc.errors import check_rules
from geoloc.solvers.fleet.problem import Plan, Problem, Round
from geoloc.tolerance import within


@dataclass(frozen=True, eq=False)
class Totals:
    """What a plan takes. The arrays have an entry per round, but for `depot_loads`."""

    cost: float  # With the costs of rounds and depots.
    costs: Floats  # Without them.
    durations: Floats
    loads: Floats
    peak_loads: Floats  # The most on board, which tips make less than the round's load.
    depot_loads: Floats


def leg_places(problem: Problem, one: Round) -> tuple[Ints, Ints]:
    """Where each of a round's legs begins and ends, in driving order."""
    tasks, tips, depots = problem.tasks, problem.tips, problem.depots
    after = np.flatnonzero(one.tips >= 0)
    exits = np.insert(tasks.exit[one.tasks, one.ways], after + 1, tips.exit[one.tips[after]])
    entries = np.insert(tasks.entry[one.tasks, one.ways], after + 1, tips.entry[one.tips[after]])
    return np.append(depots.exit[one.depot], exits), np.append(entries, depots.entry[one.depot])


def round_totals(problem: Problem, one: Round) -> Floats:
    """A round's cost, duration, load and peak load."""
    is_tipped, loads = one.tips >= 0, problem.tasks.load[one.tasks]
    amounts = problem.legs.between(*leg_places(problem, one)).sum(axis=0)
    amounts += problem.tasks.serving[one.tasks, one.ways].sum(axis=0)
    amounts += is_tipped.sum() * np.array([problem.tips.cost, problem.tips.duration])
    trip: Ints = np.cumsum(is_tipped) - is_tipped
    return np.append(amounts, [loads.sum(), np.bincount(trip, loads).max(initial=0)])


def keeps_limits(problem: Problem, one: Round) -> bool:
    cost, duration, _, peak = round_totals(problem, one)
    fits = within(duration, problem.max_duration) and within(peak, problem.vehicle_capacity)
    return bool(fits and np.isfinite(cost) and len(one.tasks) <= problem.max_stops)


def totals(problem: Problem, plan: Plan) -> Totals:
    costs, durations, loads, peaks = np.reshape([round_totals(problem, one) for one in plan], (-1, 4)).T
    homes = np.array([one.depot for one in plan], dtype=np.int64)
    fixed = problem.round_cost * len(plan) + problem.depots.cost[np.unique(homes)].sum()
    depot_loads = np.bincount(homes, loads, len(problem.depots)).astype(np.float64)
    return Totals(float(costs.sum() + fixed), costs, durations, loads, peaks, depot_loads)


def rules(problem: Problem, plan: Plan, measured: Totals) -> dict[str, bool]:
    """Whether the plan keeps each rule."""
    tasks, sizes = problem.tasks, np.array([len(one.tasks) for one in plan], dtype=np.int64)
    served = np.concatenate([np.zeros(0, dtype=np.int64), *(one.tasks for one in plan)])
    round_of = np.full(len(tasks), -1)
    round_of[served] = np.repeat(np.arange(len(plan)), sizes)
    priority = np.zeros(len(tasks)) if tasks.priority is None else tasks.priority
    holds = {
        "serving each task once": np.array_equal(np.sort(served), np.arange(len(tasks))),
        "legs that can be driven": np.isfinite(measured.cost),
        "the vehicle's capacity": within(measured.peak_loads, problem.vehicle_capacity).all(),
        "the round limit": within(measured.durations, problem.max_duration).all(),
        "the limit on stops": (sizes <= problem.max_stops).all(),
        "the depots' capacities": within(measured.depot_loads, problem.depots.capacity).all(),
        "the number of rounds": sizes.all() and problem.rounds in (None, "fewest", len(plan)),
        "partners in one round": (round_of == round_of[tasks.leader]).all(),
        "priorities": all((np.diff(priority[one.tasks]) >= 0).all() for one in plan),
        "returning empty": not problem.tips.is_last_stop or all((one.tips[-1:] >= 0).all() for one in plan),
    }
    return {rule: bool(kept) for rule, kept in holds.items()}


def is_valid(problem: Problem, plan: Plan) -> bool:
    return all(rules(problem, plan, totals(problem, plan)).values())


def check(problem: Problem, plan: Plan, cost: float | None = None) -> Totals:
    """Raise `PlanCheckError` unless the plan keeps every rule and, if a cost is given, costs that."""
    measured = totals(problem, plan)
    adds_up = cost is None or np.isclose(cost, measured.cost, rtol=1e-9, atol=1e-9)
    check_rules(rules(problem, plan, measured) | {"its total cost": adds_up})
    return measured


def unevenness(durations: Floats) -> float:
    """The longest round over the shortest."""
    return (
        float(durations.max() / durations.min())
        if durations.min() > 0
        else (np.inf if durations.any() else 1.0)
    )


def centres(xy: Floats, plan: Plan) -> Floats:
    return np.array([xy[one.tasks].mean(axis=0) for one in plan])


def overlap(xy: Floats, plan: Plan) -> float:
    """The share of tasks that lie nearer to another round's centre than to their own."""
    middles = centres(xy, plan)
    points = xy[np.concatenate([one.tasks for one in plan])]
    own = np.hypot(*(points - np.repeat(middles, [len(one.tasks) for one in plan], axis=0)).T)
    return float(np.mean(~within(own, KDTree(middles).query(points)[0])))
