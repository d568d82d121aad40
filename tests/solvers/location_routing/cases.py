"""Small random problems, and their optimum by trying every plan."""

import math
from itertools import combinations, pairwise, permutations, product

import numpy as np

from geoloc.solvers.location_routing import Problem
from geoloc.solvers.sites import Relocation, SiteRules


def random_problem(seed, customers=5, depots=3):
    """With any mix of limits. Some have one-way costs, missing legs, or costs that break the triangle inequality."""
    random, places = np.random.default_rng(seed), customers + depots

    def sometimes(value, otherwise, chance=0.4):
        return value if random.random() < chance else otherwise

    xy = random.random((places, 2)) * 100
    cost = np.linalg.norm(xy[:, None] - xy, axis=2) * sometimes(random.uniform(0.3, 2, (places, places)), 1)
    duration = cost * sometimes(random.uniform(0.3, 2, (places, places)), 1, 0.6)
    is_missing = random.random((places, places)) < sometimes(0.25, 0, 0.3)
    cost[is_missing] = duration[is_missing] = np.inf
    np.fill_diagonal(cost, 0)
    np.fill_diagonal(duration, 0)
    kept, load = np.arange(depots) < sometimes(1, 0, 0.3), random.integers(0, 10, customers).astype(float)
    count = sometimes(int(random.integers(1, depots + 1)), None)
    rules = SiteRules(
        kept,
        count or 1,
        count or depots,
        np.where(kept, 0, random.integers(0, 80, depots)).astype(float),
        sometimes(90.0, None, 0.3),
        sometimes(np.round(random.uniform(0.3, 0.9, depots) * load.sum()), None),
    )
    if seed % 10 == 0:
        moving = Relocation(np.arange(depots) < 2, moves=1)
        rules = SiteRules(np.zeros(depots, dtype=bool), 2, 2, relocation=moving)
    rounds = sometimes(int(random.integers(1, 5)), None, 0.25)
    return Problem(
        cost,
        duration,
        load,
        stop_cost=random.random(customers) * sometimes(5, 0),
        stop_duration=random.random(customers) * sometimes(20, 0),
        rules=rules,
        vehicle_capacity=sometimes(float(random.integers(9, 20)), math.inf, 0.6),
        max_duration=sometimes(random.uniform(120, 250), math.inf, 0.5),
        max_stops=sometimes(int(random.integers(1, 4)), math.inf, 0.2),
        round_cost=sometimes(25.0, 0.0),
        least_rounds=rounds or 1,
        most_rounds=rounds or math.inf,
    )


def _partitions(items):
    if not items:
        yield []
        return
    for rest in _partitions(items[1:]):
        yield [(items[0],), *rest]
        for index, group in enumerate(rest):
            yield [*rest[:index], (items[0], *group), *rest[index + 1 :]]


def round_cost(problem, depot, group):
    """Of the cheapest order that keeps the limits."""
    rows, least = list(group), math.inf
    if len(rows) <= problem.max_stops and problem.load[rows].sum() <= problem.vehicle_capacity:
        for order in permutations(group):
            legs = list(pairwise([depot, *(problem.depot_count + one for one in order), depot]))
            duration = sum(problem.duration[leg] for leg in legs) + problem.stop_duration[rows].sum()
            if duration <= problem.max_duration:
                least = min(least, sum(problem.cost[leg] for leg in legs))
    return least + problem.stop_cost[rows].sum() + problem.round_cost


def optima(problem):
    """The least cost for each number of rounds that has a plan."""
    rules, depots, customers = problem.rules, range(problem.depot_count), range(problem.customer_count)
    sets = [
        set(chosen)
        for size in range(rules.fewest, rules.most + 1)
        for chosen in combinations(depots, size)
        if set(np.flatnonzero(rules.kept)) <= set(chosen)
        and (rules.budget is None or rules.setups[list(chosen)].sum() <= rules.budget)
        and 0 <= rules.moves_in(np.array(chosen)) <= rules.most_moves
    ]
    groups = [group for size in customers for group in combinations(customers, size + 1)]
    costs = {(depot, group): round_cost(problem, depot, group) for depot in depots for group in groups}
    best = {}
    for parts in _partitions(tuple(customers)):
        if not problem.least_rounds <= len(parts) <= problem.most_rounds:
            continue
        loads = [problem.load[list(group)].sum() for group in parts]
        for homes in product(depots, repeat=len(parts)):
            driving = sum(costs[pair] for pair in zip(homes, parts, strict=True))
            if driving < math.inf and (np.bincount(homes, loads, len(depots)) <= rules.capacities).all():
                for chosen in sets:
                    if set(homes) <= chosen:
                        total = driving + rules.setups[list(chosen)].sum()
                        best[len(parts)] = min(total, best.get(len(parts), math.inf))
    return best
