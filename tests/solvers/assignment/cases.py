"""Small assignment problems, and their fronts by plain enumeration."""

from itertools import combinations, product

import numpy as np
from scipy.spatial.distance import cdist

from geoloc.solvers.assignment import Problem


def random_problem(seed, *, capacitated):
    """A case with ties, unusable pairs, weights of 0, sites kept open and perhaps a budget."""
    rng = np.random.default_rng(seed)
    sites, points = (4, 5) if capacitated else (6, 6)
    unit = rng.choice([1, 1, 0.1, np.pi])
    cost = rng.integers(0, 12, (sites, points)) * float(unit)
    time = cost.copy() if rng.random() < 0.3 else rng.integers(0, 9, cost.shape).astype(float)
    cost[rng.random(cost.shape) < 0.15] = np.inf
    most = int(rng.integers(2, 4))
    limits = {}
    if capacitated and rng.random() < 0.5:
        limits["max_points"] = int(rng.integers(2, 4))
    if capacitated and (not limits or rng.random() < 0.4):
        limits["capacity"] = rng.integers(3, 12, sites) * float(unit)
        limits["load"] = rng.integers(0, 5, cost.shape if rng.random() < 0.5 else points) * float(unit)
    return Problem(
        cost,
        time,
        weight=rng.integers(0, 5, points).astype(float),
        fixed=rng.random(sites) < 0.12,
        min_sites=most if rng.random() < 0.6 else 1,
        max_sites=most,
        setup_cost=rng.integers(0, 6, sites) * float(unit),
        budget=float(rng.integers(4, 10) * unit) if rng.random() < 0.4 else None,
        **limits,
    )


def all_outcomes(problem):
    """The objectives of every feasible plan, rounded so that equal sums are equal."""
    site_count, point_count = problem.cost.shape
    load = np.broadcast_to(problem.weight if problem.load is None else problem.load, problem.cost.shape)
    setup = np.zeros(site_count) if problem.setup_cost is None else problem.setup_cost
    points = [i for i in range(point_count) if problem.weight[i] or load[:, i].any() or problem.max_points]
    outcomes = set()
    for count in range(problem.min_sites, problem.max_sites + 1):
        for sites in combinations(range(site_count), count):
            spent = sum(setup[j] for j in sites)
            if not set(np.flatnonzero(problem.fixed)) <= set(sites):
                continue
            if problem.budget is not None and spent > problem.budget + 1e-9:
                continue
            for choice in product(*([j for j in sites if problem.cost[j, i] < np.inf] for i in points)):
                pairs = list(zip(choice, points, strict=True))
                loads = {j: sum(load[pair] for pair in pairs if pair[0] == j) for j in sites}
                if problem.max_points and max(map(choice.count, sites)) > problem.max_points:
                    continue
                if problem.capacity is not None and any(loads[j] > problem.capacity[j] + 1e-9 for j in sites):
                    continue
                total = sum(problem.weight[i] * problem.cost[j, i] for j, i in pairs)
                worst = max((problem.time[j, i] for j, i in pairs if problem.weight[i]), default=0)
                outcomes.add(rounded((total, worst, spent, max(loads.values()))))
    names = ("total_cost", "worst_time", "setup_cost", "makespan")
    return [dict(zip(names, outcome, strict=True)) for outcome in outcomes]


def rounded(values):
    return tuple(float(f"{value:.10g}") for value in values)


def siting_problem(seed):
    """An uncapacitated case with costs so unlike distances that the bound leaves a gap to branch on."""
    rng = np.random.default_rng(seed)
    shape, unit = (11, 24), rng.choice([1, 0.1, np.pi, 1e5])
    cost = rng.integers(0, 60, shape) * unit
    time = cost.copy() if seed % 2 else rng.integers(0, 12, shape).astype(float)
    cost[rng.random(shape) < 0.1] = np.inf
    weight, fixed, most = rng.integers(0, 6, 24).astype(float), rng.random(11) < 0.06, int(rng.integers(3, 5))
    budget = float(rng.integers(10, 20) * unit) if rng.random() < 0.5 else None
    fewest, setup = most if rng.random() < 0.6 else 1, rng.integers(0, 9, 11) * unit
    return Problem(cost, time, weight, fixed, fewest, most, setup_cost=setup, budget=budget)


def siting_outcomes(problem):
    """Total cost and worst time for every set of sites and every limit on time."""
    counts = problem.weight > 0
    for count in range(problem.min_sites, problem.max_sites + 1):
        for sites in map(list, combinations(range(len(problem.fixed)), count)):
            is_affordable = problem.setup_cost[sites].sum() <= (problem.budget or np.inf) * (1 + 1e-12)
            if is_affordable and problem.fixed[sites].sum() == problem.fixed.sum():
                cost, time = problem.cost[sites][:, counts], problem.time[sites][:, counts]
                limits = np.unique(time)
                totals = (
                    np.where(time <= limits[:, None, None], cost, np.inf).min(axis=1) @ problem.weight[counts]
                )
                is_new = totals < np.r_[np.inf, totals[:-1]]
                yield from map(rounded, zip(totals[is_new], limits[is_new], strict=True))


def plane_problem(sites, points, count, **limits):
    """Points and sites scattered over a square."""
    rng = np.random.default_rng(0)
    cost = cdist(rng.random((sites, 2)), rng.random((points, 2))) * 1000
    weight = rng.integers(1, 100, points).astype(float)
    return Problem(cost, cost, weight, np.zeros(sites, dtype=bool), count, count, **limits)
