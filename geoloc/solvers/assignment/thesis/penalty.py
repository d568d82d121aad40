"""Fire stations (chapter 6): the station that would lose most without its cheapest area takes that area.

The thesis tries every set of stations. So does this where they are few; otherwise it tries the best sets
that the tabu search of chapter 2 visits.
"""

import math
from collections.abc import Iterator
from functools import partial
from itertools import combinations

import numpy as np

from geoloc.arrays import Floats, Ints
from geoloc.solvers.assignment.plans import nearest_plan
from geoloc.solvers.assignment.problem import Limits, Problem, total_cost
from geoloc.solvers.assignment.thesis.tableau import Run, Tableau, first_by
from geoloc.solvers.assignment.thesis.tabu import best_site_sets
from geoloc.solvers.sites import UNSERVED, Plan

_ALL_SETS, _SEARCHED_SETS = 500, 5


def penalty_plans(run: Run) -> Iterator[Plan]:
    problem = run.problem
    kept, free = np.flatnonzero(problem.rules.kept), np.flatnonzero(~problem.rules.kept)

    def search(limits: Limits) -> Plan | None:
        sets = best_site_sets(run, limits)[: 1 if run.effort.expired else _SEARCHED_SETS]
        plans = filter(None, (assign_by_penalty(problem, sites, limits) for sites in sets))
        return min(plans, key=partial(total_cost, problem), default=None)

    if math.comb(len(free), problem.rules.most - len(kept)) > _ALL_SETS:
        yield from run.descend(search)
        return
    sets = [
        np.union1d(kept, new).astype(np.int64) for new in combinations(free, problem.rules.most - len(kept))
    ]
    for rank, sites in enumerate(sorted(sets, key=lambda sites: problem.rules.setups[sites].sum())):
        if problem.rules.setups[sites].sum() > Limits().budget(problem) or (rank and run.effort.expired):
            return
        yield from run.descend(partial(assign_by_penalty, problem, sites))


def assign_by_penalty(problem: Problem, sites: Ints, limits: Limits) -> Plan | None:
    if problem.rules.capacity is None and problem.max_points is None:
        plan = nearest_plan(problem, sites, limits.worst_time)
        return None if (plan.assignment[problem.required] == UNSERVED).any() else plan
    table = Tableau.within(limits, problem, sites)
    cost, room, stations = table.cost.copy(), table.room.copy(), np.arange(len(sites))
    places = np.full(len(sites), problem.max_points or math.inf)
    rows, choices = np.full(cost.shape[1], UNSERVED), np.isfinite(cost).sum(axis=0)
    queues = np.lexsort((table.time, cost), axis=1)[:, ::-1].tolist()  # Each station's areas, cheapest last.
    for left in range(len(rows), 0, -1):
        area = int(np.where(rows == UNSERVED, choices, len(sites) + 1).argmin())
        if not choices[area]:
            return None
        if choices[area] == 1 or left == 1:
            station = first_by(stations, cost[:, area], table.time[:, area])
        else:
            bids = (_bid(queues[each], cost[each], table.time[each], each) for each in range(len(sites)))
            *_, station, area = min(filter(None, bids))
        rows[area], cost[:, area] = station, np.inf
        room[station] -= table.load[station, area]
        places[station] -= 1
        dropped = np.isfinite(cost[station]) & (
            (table.load[station] > room[station]) | (places[station] == 0)
        )
        cost[station, dropped] = np.inf
        choices -= dropped
    return table.plan(rows)


def _bid(
    queue: list[int], cost: Floats, time: Floats, station: int
) -> tuple[float, float, float, int, int] | None:
    """A station's claim to its cheapest area, which sorts first if its penalty is largest."""
    for depth in (1, 2):
        while len(queue) >= depth and cost[queue[-depth]] == math.inf:
            del queue[-depth]
    if not queue:
        return None
    area = queue[-1]
    penalty = cost[queue[-2]] - cost[area] if len(queue) > 1 else math.inf
    return -penalty, cost[area], time[area], station, area
