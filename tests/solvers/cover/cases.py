"""Small random covering problems, and their answers by plain enumeration."""

import itertools
import math

import numpy as np
from scipy.spatial.distance import cdist

from geoloc.solvers.cover import Problem, Reach
from geoloc.solvers.sites import SiteRules
from tests.solvers.site_cases import changed, site_sets


def random_problem(seed, *, sites=9, points=14, capacities=False):
    """Ties, unreachable pairs, zero weights, existing sites and budgets each occur in some of them."""
    random = np.random.default_rng(seed)
    cost = cdist(random.uniform(0, 20, (sites, 2)), random.uniform(0, 20, (points, 2)))
    weight = random.uniform(0, 9, points) * (random.random(points) > 0.15)
    if seed % 2:
        cost, weight = np.round(cost), np.round(weight)
    cost[random.random(cost.shape) < random.choice([0, 0, 0.2, 0.5])] = math.inf
    kept = random.random(sites) < random.choice([0, 0.2])
    count = min(max(int(kept.sum() + random.integers(0, 5)), 1), sites)
    limits = {}
    if seed % 3 == 0:
        limits |= {
            "setup_cost": random.integers(1, 9, sites) * ~kept * 1.0,
            "budget": random.integers(4, 18) * 1.0,
        }
        count = count if seed % 4 else None
    if capacities:
        load = random.integers(0, 5, points) * 1.0 if seed % 4 < 2 else weight
        limits |= {"capacity": np.round(random.uniform(0.2, 0.9, sites) * load.sum()), "load": load}
    rules = SiteRules(kept, 0, sites) if count is None else SiteRules(kept, count, count)
    return changed(Problem(cost, weight, rules), **limits)


def random_reach(seed):
    full = 2 + seed % 5
    return Reach(full, full + (seed // 2) % 3 * 2)


def outcomes(problem, *, serves_all=False):
    """For each set of sites, the costs of the points that count, in a row for each way to serve them.

    With `serves_all`, a point of weight 0 that has a load needs room too.
    """
    needs_room = problem.load > 0 if serves_all and problem.rules.capacity is not None else False
    points = ((problem.weight > 0) | needs_room) & np.isfinite(problem.cost).any(axis=0)
    counts = problem.weight[points] > 0
    for sites in site_sets(problem.rules):
        cost = np.vstack([problem.cost[sites][:, points], np.full(points.sum(), math.inf)])
        if problem.rules.capacity is None:
            yield sites, cost.min(axis=0, keepdims=True), problem.weight[points]
            continue
        ways = np.array(list(itertools.product(range(len(cost)), repeat=points.sum())), dtype=int)
        for place, site in enumerate(sites):
            ways = ways[(ways == place) @ problem.load[points] <= problem.rules.capacity[site] + 1e-9]
        costs = cost[ways, np.arange(points.sum())]
        costs = costs[np.isfinite(costs[:, ~counts]).all(axis=1)]
        yield sites, costs[:, counts], problem.weight[points][counts]


def partial_values(problem, reach, is_total):
    for _, costs, weight in outcomes(problem, serves_all=True):
        costs = costs[np.isfinite(costs).all(axis=1)]
        level = np.where(
            costs <= reach.full, 1, np.interp(costs, [reach.full, reach.partial + 1e-13], [1, 0])
        )
        uncovered = costs * (costs > reach.partial)
        second = uncovered @ weight if is_total else uncovered.max(axis=1, initial=0)
        yield from zip(np.round(-level @ weight, 7), np.round(second, 7), strict=True)
