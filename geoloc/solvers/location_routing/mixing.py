"""A cheaper plan from the rounds of many good ones, by set partitioning.

The idea is that of Subramanian, Uchoa and Ochi, "A hybrid algorithm for a class of vehicle routing problems".
"""

from collections.abc import Sequence

import numpy as np

from geoloc.arrays import Ints
from geoloc.solvers.effort import Effort
from geoloc.solvers.location_routing.cycles import Cycles
from geoloc.solvers.location_routing.partition import SCALED_COST, partition_model
from geoloc.solvers.location_routing.problem import Plan, Problem, priced

_MOST_COLUMNS = 1_500  # HiGHS seldom finds a better plan among more within seconds.


def mixed(problem: Problem, plan: Plan, orders: Sequence[Ints], effort: Effort) -> Plan:
    """The best plan found from this one's depots, with its own rounds and those in `orders`."""
    cycles, count = (
        Cycles(problem, [*(one.tasks for one in plan.rounds), *orders], plan.depots),
        len(plan.rounds),
    )
    in_plan = np.zeros(cycles.cost.shape, dtype=bool)
    in_plan[np.arange(count), [one.depot for one in plan.rounds]] = True
    sets, homes = np.nonzero(np.isfinite(cycles.cost))
    scale = SCALED_COST / (plan.cost or 1)
    # Fewer rounds seldom fit, and ruling them out makes the relaxation much tighter.
    relaxed = partition_model(problem, cycles, sets, homes, count, scale).relax(effort)
    if relaxed.reduced_costs is None:
        return plan
    reduced = np.where(in_plan[sets, homes], -np.inf, relaxed.reduced_costs)
    useful = np.argsort(reduced, kind="stable")[:_MOST_COLUMNS]
    useful = useful[relaxed.objective + reduced[useful] < scale * cycles.cost[in_plan].sum()]
    sets, homes = sets[useful], homes[useful]
    solved = partition_model(problem, cycles, sets, homes, count, scale).solve(
        effort, start=in_plan[sets, homes]
    )
    if solved.values is None:
        return plan
    chosen = np.flatnonzero(solved.values > 0.5)
    found = priced(
        problem, plan.depots, tuple(cycles.round(int(sets[one]), int(homes[one])) for one in chosen)
    )
    return found if found is not None and found.cost < plan.cost else plan
