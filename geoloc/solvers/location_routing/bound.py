"""A cost that no plan is below, for any size.

Each customer gets a share at each depot, such that the shares in a round never add up to more than its legs. No plan
is then cheaper than the best facility location with the shares as costs, which a Lagrangian relaxation bounds.

A share has two parts. A round must get out to its farthest customer and back, so that each customer can be charged
that trip in proportion to the room that it takes (Haimovich and Rinnooy Kan, "Bounds and heuristics for capacitated
routing problems"). A `radial` fraction of that is charged, and taken off the legs that lead outwards or homewards.
Each customer then pays half of what is left of its cheapest two legs.
"""

import math
from dataclasses import replace

import numpy as np

from geoloc.arrays import Floats, Ints, kernel
from geoloc.solvers.effort import Effort
from geoloc.solvers.location_routing.depot_model import DepotModel, room_of
from geoloc.solvers.location_routing.problem import Plan, Problem

_RADIAL_FRACTIONS = (0.0, 0.3, 0.5, 0.7, 0.85, 1.0)
_SAMPLED_DEPOTS = 6
_LEAST_SECONDS = 0.3  # Enough for a useful bound on a few hundred customers.
_MOST_STEPS, _PATIENCE, _CUTS_KEPT = 300, 12, 30


def lower_bound(problem: Problem, known: Plan, effort: Effort) -> float:
    """The `known` plan only steers the work. If time is short the bound is weaker, and still valid."""
    fixed = problem.rounds_needed * problem.round_cost + float(problem.stop_cost.sum())
    effort = replace(effort, deadline=max(effort.deadline, Effort().within(_LEAST_SECONDS).deadline))
    shares = np.where(problem.may_serve, 0.0, np.inf)
    radial = _best_fraction(problem, known, effort.share(0.2))
    early = effort.share(0.6)
    for depot in range(problem.depot_count):
        if not early.expired:
            shares[depot] += shares_at(problem, depot, radial, np.arange(problem.customer_count))
    return fixed + _location_bound(problem, shares, known.cost - fixed, effort)


def _best_fraction(problem: Problem, known: Plan, effort: Effort) -> float:
    """The one that charges the customers most at their depots in the known plan."""
    charged = dict.fromkeys(_RADIAL_FRACTIONS, 0.0)
    for depot in known.depots[:_SAMPLED_DEPOTS]:
        if (own := [one.tasks for one in known.rounds if one.depot == depot]) and not effort.expired:
            for radial in charged:
                charged[radial] += shares_at(problem, depot, radial, np.concatenate(own)).sum()
    return max(charged, key=charged.__getitem__)


def shares_at(problem: Problem, depot: int, radial: float, customers: Ints) -> Floats:
    first = problem.depot_count
    leaving, returning = problem.cost[depot, first:], problem.cost[first:, depot]
    # The argument holds for any numbers of 0 or more, so a missing leg may count as 0.
    out, back = (radial * np.nan_to_num(legs, posinf=0) for legs in (leaving, returning))
    local = _two_legs(
        np.ascontiguousarray(problem.cost), out, back, leaving - out, returning - back, customers
    )
    return np.asarray(local + (problem.sizes * (out + back))[customers])


@kernel
def _two_legs(
    cost: Floats, out: Floats, back: Floats, leaving: Floats, returning: Floats, customers: Ints
) -> Floats:
    """The least that is left of a leg in and a leg out. A leg between two customers counts half for each."""
    first, least = len(cost) - len(out), np.zeros(len(customers))
    for index, own in enumerate(customers):
        best_in, second_in, origin = leaving[own], np.inf, -1
        best_out, second_out, destination = returning[own], np.inf, -2
        for other in range(len(out)):
            further, homeward = out[own] - out[other], back[other] - back[own]
            arriving = (cost[first + other, first + own] - max(further, homeward)) / 2
            departing = (cost[first + own, first + other] + min(further, homeward)) / 2
            if arriving < second_in and other != own:
                second_in = max(arriving, best_in)
                if arriving < best_in:
                    best_in, origin = arriving, other
            if departing < second_out and other != own:
                second_out = max(departing, best_out)
                if departing < best_out:
                    best_out, destination = departing, other
        # No round goes from one customer to another and straight back.
        least[index] = (
            best_in + best_out if origin != destination else min(best_in + second_out, second_in + best_out)
        )
    return least


def _location_bound(problem: Problem, shares: Floats, target: float, effort: Effort) -> float:
    """Subgradient steps on the prices of serving each customer. Then whole depots, under the best prices met."""
    depots, room, prices = DepotModel(problem), room_of(problem), shares.min(axis=0)
    scale, step, stalled = 1e5 / max(target, 1e-9), 1.0, 0
    best = float(prices.sum() + problem.rules.setups[problem.rules.kept].sum())
    cuts, steps = [], effort.share(0.7)
    for _ in range(_MOST_STEPS):
        gains = np.minimum(shares - prices, 0)
        served = _knapsacks(gains, problem.load, room)
        values = problem.rules.setups + (gains * served).sum(axis=1)
        depots.model.set_costs(depots.is_open, scale * values)
        if (solved := depots.model.relax(steps)).values is None:
            break
        bound = prices.sum() + solved.objective / scale
        cuts.append((bound, prices.sum(), values))
        best, stalled = (bound, 0) if bound > best else (best, stalled + 1)
        if stalled == _PATIENCE:
            step, stalled = step / 2, 0
        lacking = 1 - solved.values[depots.is_open] @ served
        if (norm := lacking @ lacking) < 1e-9 or best >= target:
            break
        prices = prices + step * (target - bound) / norm * lacking
    depots.model.set_costs(depots.is_open, 0)
    total = depots.model.add_variables([1.0], scale * best, math.inf)
    for _, constant, values in sorted(cuts, key=lambda cut: -cut[0])[:_CUTS_KEPT]:
        depots.model.add_row(
            np.append(depots.is_open, total), np.append(-scale * values, 1), scale * constant
        )
    solved = depots.model.solve(effort.within(1 + problem.customer_count / 200))
    return float(max(best, solved.bound / scale if solved.status != "infeasible" else best))


def _knapsacks(gains: Floats, load: Floats, room: Floats) -> Floats:
    """The share of each customer that each depot takes: those that gain most for their load, until it is full."""
    served = (gains < 0).astype(np.float64)
    for depot in np.flatnonzero(served @ load > room):
        wanted = np.flatnonzero((gains[depot] < 0) & (load > 0))
        wanted = wanted[np.argsort(gains[depot, wanted] / load[wanted])]
        served[depot, wanted] = np.clip(1 + (room[depot] - load[wanted].cumsum()) / load[wanted], 0, 1)
    return served
