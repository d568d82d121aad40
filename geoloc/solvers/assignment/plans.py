"""Turn what a search decides into a whole plan, with ties broken by input order."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from geoloc.arrays import Ints
from geoloc.solvers.assignment.problem import Limits, Problem
from geoloc.solvers.sites import UNSERVED, Plan
from geoloc.tolerance import within


@dataclass(frozen=True)
class Outcome:
    """The plans that a search met, and a proved bound on what it minimised: inf if there is no plan."""

    plans: Sequence[Plan] = ()
    bound: float = -math.inf


def nearest_plan(problem: Problem, open_sites: Ints, worst_time: float = math.inf) -> Plan:
    """Send each point to its cheapest open site within the time, ignoring capacities."""
    time, weightless = problem.time[open_sites].astype(np.float64), problem.weight == 0
    allowed = problem.usable[open_sites] & (within(time, worst_time) | weightless)
    cost = np.where(allowed, problem.cost[open_sites], np.inf)
    cheapest = allowed & (cost == cost.min(axis=0))
    served = cheapest.any(axis=0)
    least_worst = np.where(cheapest, time, np.inf).min(axis=0)[served & ~weightless].max(initial=0)
    first = (cheapest & ((time <= least_worst) | weightless)).argmax(axis=0)
    return Plan(open_sites, np.where(served, open_sites[first], UNSERVED))


def without_idle_sites(problem: Problem, plan: Plan) -> Plan:
    """Close the sites that serve no required point, dearest first, as far as the rules allow."""
    idle = np.setdiff1d(
        plan.open_sites[~problem.rules.kept[plan.open_sites]], plan.assignment[problem.required]
    )
    spare = len(plan.open_sites) - max(problem.rules.fewest, 1)
    closed = idle[np.lexsort((-idle, -problem.rules.setups[idle]))][:spare]
    assignment = np.where(np.isin(plan.assignment, closed), UNSERVED, plan.assignment)
    return Plan(np.setdiff1d(plan.open_sites, closed), assignment)


def with_weightless_points(problem: Problem, plan: Plan) -> Plan:
    """Move each point of weight 0 to the cheapest open site that takes it without raising the makespan."""
    sites, assignment = plan.open_sites, plan.assignment.copy()
    if not (optional := ~problem.required).any() and problem.weight.all():
        return plan
    assignment[optional] = UNSERVED
    loads = Plan(sites, assignment).site_loads(problem.loads)
    room = Limits(makespan=loads.max()).room(problem) - loads
    places = (problem.max_points or math.inf) - np.bincount(assignment[~optional], minlength=len(room))
    for point in np.flatnonzero((problem.weight == 0) & ~optional):
        load = problem.loads[:, point]
        room[assignment[point]] += load[assignment[point]]
        places[assignment[point]] += 1
        fits = problem.usable[sites, point] & (load[sites] <= room[sites]) & (places[sites] > 0)
        if fits.any():
            assignment[point] = sites[np.where(fits, problem.cost[sites, point], np.inf).argmin()]
        room[assignment[point]] -= load[assignment[point]]
        places[assignment[point]] -= 1
    return Plan(sites, np.where(optional, nearest_plan(problem, sites).assignment, assignment))
