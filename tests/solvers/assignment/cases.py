"""Small assignment problems, and their fronts by plain enumeration."""

from itertools import product

import numpy as np
from scipy.spatial.distance import cdist

from geoloc.solvers.assignment import Problem
from geoloc.solvers.sites import SiteRules
from tests.solvers.site_cases import any_sites, changed, moves_in, site_sets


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
    weight = rng.integers(0, 5, points).astype(float)
    rules = SiteRules(
        kept=rng.random(sites) < 0.12,
        fewest=most if rng.random() < 0.6 else 1,
        most=most,
        setup_cost=rng.integers(0, 6, sites) * float(unit),
        budget=float(rng.integers(4, 10) * unit) if rng.random() < 0.4 else None,
    )
    return changed(Problem(cost, time, weight, rules), **limits)


def all_outcomes(problem):
    """The objectives and moves of every feasible plan, rounded so that equal sums are equal."""
    rules, point_count = problem.rules, len(problem.weight)
    load = np.broadcast_to(problem.weight if problem.load is None else problem.load, problem.cost.shape)
    points = [i for i in range(point_count) if problem.weight[i] or load[:, i].any() or problem.max_points]
    outcomes = set()
    for sites in site_sets(rules):
        spent, moves = rules.setups[sites].sum(), moves_in(rules, sites)
        for choice in product(*([j for j in sites if problem.cost[j, i] < np.inf] for i in points)):
            pairs = list(zip(choice, points, strict=True))
            loads = {j: sum(load[pair] for pair in pairs if pair[0] == j) for j in sites}
            if problem.max_points and max(map(choice.count, sites)) > problem.max_points:
                continue
            if rules.capacity is not None and any(loads[j] > rules.capacity[j] + 1e-9 for j in sites):
                continue
            total = sum(problem.weight[i] * problem.cost[j, i] for j, i in pairs)
            worst = max((problem.time[j, i] for j, i in pairs if problem.weight[i]), default=0)
            outcomes.add(rounded((total, worst, spent, max(loads.values()), moves)))
    names = ("total_cost", "worst_time", "setup_cost", "makespan", "moves")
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
    weight, kept, most = rng.integers(0, 6, 24).astype(float), rng.random(11) < 0.06, int(rng.integers(3, 5))
    budget = float(rng.integers(10, 20) * unit) if rng.random() < 0.5 else None
    fewest, setup = most if rng.random() < 0.6 else 1, rng.integers(0, 9, 11) * unit
    return Problem(cost, time, weight, SiteRules(kept, fewest, most, setup, budget))


def siting_outcomes(problem):
    """Total cost and worst time for every set of sites and every limit on time."""
    counts = problem.weight > 0
    for sites in site_sets(problem.rules):
        cost, time = problem.cost[sites][:, counts], problem.time[sites][:, counts]
        limits = np.unique(time)
        totals = np.where(time <= limits[:, None, None], cost, np.inf).min(axis=1) @ problem.weight[counts]
        is_new = totals < np.r_[np.inf, totals[:-1]]
        yield from map(rounded, zip(totals[is_new], limits[is_new], strict=True))


def plane_problem(sites, points, count, **limits):
    """Points and sites scattered over a square."""
    rng = np.random.default_rng(0)
    cost = cdist(rng.random((sites, 2)), rng.random((points, 2))) * 1000
    weight = rng.integers(1, 100, points).astype(float)
    return changed(Problem(cost, cost, weight, any_sites(sites, count)), **limits)
