"""What the limits rule out before any search."""

import math

import numpy as np

from geoloc.arrays import Floats
from geoloc.solvers.fleet.construct import by_tip, depot_legs
from geoloc.solvers.fleet.problem import Limit, Problem, TaskTooLargeError
from geoloc.tolerance import loosened, within


def check_tasks_fit(problem: Problem) -> None:
    """Raise if a task, with its partner, breaks a limit even in a round of its own."""
    tasks = problem.tasks
    together = np.bincount(tasks.leader, tasks.load).astype(np.float64)[tasks.leader]
    _check("vehicle_capacity", tasks.load if len(problem.tips) else together, problem.vehicle_capacity)
    _check("max_stops", np.bincount(tasks.leader)[tasks.leader].astype(np.float64), problem.max_stops)
    _check("max_duration", durations_alone(problem), problem.max_duration)


def _check(limit: Limit, needs: Floats, most: float) -> None:
    if (count := np.count_nonzero(~within(needs, most) | np.isinf(needs))) > 0:
        raise TaskTooLargeError(limit, np.argsort(-needs, kind="stable")[:count], float(needs.max()))


def durations_alone(problem: Problem) -> Floats:
    """Per task: the shortest round that serves it and its partner."""
    tasks, rows = problem.tasks, np.arange(len(problem.tasks))
    partner = rows if tasks.partner is None else np.where(tasks.partner < 0, rows, tasks.partner)
    is_heavy = ~within(tasks.load + tasks.load[partner], problem.vehicle_capacity)
    ways = [way for way in (0, 1) if np.isfinite(tasks.cost[:, way]).any()]
    ends = {way: depot_legs(problem, rows, np.full(len(rows), way)) for way in ways}
    least = np.full(len(rows), np.inf)
    for way in ways:
        out, home = (legs[..., 1] for legs in ends[way])
        single = (out + home).min(axis=0) + tasks.duration[:, way]
        least = np.minimum(least, np.where(partner == rows, single, np.inf))
        for next_way in ways if tasks.partner is not None else []:
            exits, entries = tasks.exit[:, way], tasks.entry[partner, next_way]
            between = np.where(
                is_heavy[:, None], by_tip(problem, exits, entries), problem.legs.between(exits, entries)
            )
            pair = (out + ends[next_way][1][:, partner, 1]).min(axis=0) + between[:, 1]
            pair += tasks.duration[:, way] + tasks.duration[partner, next_way]
            least = np.minimum(least, np.where(partner == rows, np.inf, pair))
    return np.minimum(least, least[partner])


def shares_needed(amount: float, limit: float) -> int:
    """How many rounds or trips of at most `limit` an amount takes."""
    return max(1, math.ceil(amount / loosened(limit)))


def least_rounds(problem: Problem) -> int:
    """A number of rounds that no plan is below."""
    tasks = problem.tasks
    return max(
        1 if len(problem.tips) else shares_needed(tasks.load.sum(), problem.vehicle_capacity),
        shares_needed(tasks.duration.min(axis=1).sum(), problem.max_duration),
        shares_needed(len(tasks), problem.max_stops),
    )
