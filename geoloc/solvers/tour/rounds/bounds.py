"""A lower bound on the cost of rounds that are limited by their load or their time at stops."""

import math

import numpy as np

from geoloc.arrays import Floats
from geoloc.solvers.tour.rounds.problem import RoundsProblem
from geoloc.tolerance import loosened


def radial_bound(problem: RoundsProblem) -> float:
    """Far demand fills several rounds, and each of those costs at least the trip out to it and back.

    For every cost, this counts the rounds that must cost at least so much. The total is the integral of that count.
    """
    trip_costs, trip_durations = np.add(*problem.depot_paths(problem.cost)), np.add(*problem.depot_durations)
    remoteness = np.where(problem.covers, trip_costs[:, None], np.inf).min(axis=0, initial=np.inf)
    heaviest_first, lightest_load_first = (
        np.argsort(-problem.weight),
        np.argsort(problem.load / problem.weight),
    )
    costs, counts = [0.0], []
    for cost in np.unique(remoteness[np.isfinite(remoteness) & (remoteness > 0)]):
        missing = problem.least_weight - problem.weight[remoteness < cost].sum()
        if missing <= 0:
            break
        is_far = np.isfinite(remoteness) & (remoteness >= cost)
        by_weight, by_load = (order[is_far[order]] for order in (heaviest_first, lightest_load_first))
        points = _least_sum(np.ones(len(by_weight)), problem.weight[by_weight], missing)
        load = _least_sum(problem.load[by_load], problem.weight[by_load], missing)
        rounds = max(1, math.ceil(load / loosened(problem.vehicle_capacity)))
        spare = loosened(problem.max_duration) - trip_durations[trip_costs >= cost].min()
        if spare > 0:
            rounds = max(rounds, math.ceil(problem.stop_time * points / spare))
        costs.append(cost)
        counts.append(rounds)
    # A round that counts at some cost counts at every lower cost too.
    return float(np.diff(costs) @ np.maximum.accumulate(counts[::-1])[::-1])


def _least_sum(amounts: Floats, weights: Floats, needed: float) -> float:
    """A fractional knapsack: the amounts of the first items, up to the needed weight."""
    return float(np.interp(needed, np.append(0, np.cumsum(weights)), np.append(0, np.cumsum(amounts))))
