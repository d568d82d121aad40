"""Every exchange of one open site for a closed one, scored in a single pass over the costs.

Only each point's two nearest open sites matter (Whitaker, "A fast algorithm for the greedy interchange for
large-scale clustering and median location problems").
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geoloc.arrays import Bools, Floats, Ints, kernel
from geoloc.solvers.cover.choice import Choice
from geoloc.solvers.cover.problem import Reach
from geoloc.solvers.effort import Effort
from geoloc.tolerance import slack


@dataclass(frozen=True)
class Swaps:
    """Tables of [place in `sites` to close, candidate to open]. In the last row nothing is closed."""

    sites: Ints
    allowed: Bools
    coverage: Floats
    excess: Floats  # The sum of penalty x cost over the points beyond the threshold.
    worst: Floats  # The largest cost. Above `choice.longest` if a point is not reached.

    def apply(self, move: int) -> Ints:
        place, site = divmod(int(move), self.allowed.shape[1])
        return np.concatenate([self.sites[:place], [site], self.sites[place + 1 :]])


class _Scoring(NamedTuple):
    """What a point's cost counts for."""

    weight: Floats
    full: float  # Beyond this cost, the level falls by `slope`.
    slope: float
    threshold: float  # Beyond this cost, a point adds its penalty x cost to the excess.
    penalty: Floats


def score_swaps(choice: Choice, sites: Ints, reach: Reach, threshold: float, penalty: Floats) -> Swaps:
    far = 4 * max(choice.longest, reach.partial, threshold) + 1
    full, slope = (reach.edge, 1e300) if reach.is_sharp else (reach.full, 1 / (reach.partial - reach.full))
    scoring = _Scoring(choice.weight, float(full), slope, float(threshold), penalty)
    tables = np.zeros((3, 2, len(sites) + 1, len(choice.setup)))
    _tabulate(choice.cost, np.minimum(choice.baseline, far), sites, scoring, tables)
    kept, closed = tables[:, 0], tables[:, 1]
    loss, excess = kept[:2].sum(axis=1, keepdims=True) - kept[:2] + closed[:2]
    largest = kept[2].max(axis=0)
    # Closing a site brings none of its points nearer, so its own points need not be left out of the maximum.
    worst = np.maximum(largest, closed[2])
    allowed = np.empty(worst.shape, dtype=bool)
    allowed[:-1] = choice.swappable(sites) & (len(sites) >= choice.fewest)
    allowed[-1] = choice.addable(sites)
    return Swaps(sites, allowed, choice.weight.sum() - loss, excess, worst)


def fill(choice: Choice, sites: Ints) -> Ints:
    """Add the sites that the count calls for, each as near as can be to the point that is served worst."""
    nearest = np.minimum(choice.nearest(sites), 2 * choice.longest + 1)
    hopeless = np.zeros(len(nearest), dtype=bool)
    while (addable := choice.addable(sites)).any():
        cost = np.zeros(len(addable))
        if not hopeless.all():
            point = int(np.where(hopeless, -1, nearest).argmax())
            cost, hopeless[point] = np.minimum(choice.cost[point], nearest[point]), True
        site = np.flatnonzero(addable)[cost[addable].argmin()]
        sites, nearest = np.append(sites, site), np.minimum(nearest, choice.cost[:, site])
    return sites


def shorten(choice: Choice, sites: Ints, reach: Reach, effort: Effort) -> Ints:
    """Break ties as a planner would: swap while the total cost falls and the coverage does not."""
    total = math.inf
    while len(sites) and not effort.expired:
        nearest = choice.nearest(sites)
        coverage = float(choice.weight @ reach.level(nearest))
        total = min(total, float(choice.weight @ nearest))
        swaps = score_swaps(choice, sites, reach, 0.0, choice.weight)
        useful = (
            swaps.allowed & (swaps.coverage >= coverage - slack(coverage)) & (swaps.excess < total * 0.9999)
        )
        if not useful[:-1].any():
            break
        move = int(np.where(useful, swaps.excess, math.inf)[:-1].argmin())
        moved = swaps.apply(move)
        if (reach.level(choice.nearest(moved)) - reach.level(nearest)) @ choice.weight < 0:
            break  # The table's sums hid a point of very small weight.
        sites, total = moved, float(swaps.excess.flat[move])
    return sites


@kernel
def _tabulate(cost: Floats, baseline: Floats, sites: Ints, scoring: _Scoring, tables: Floats) -> None:
    """Fill [measure, whether the point's own site closes, that site's place, candidate]."""
    weight, full, slope, threshold, penalty = scoring
    for point in range(len(cost)):
        offers = cost[point]
        owner, first, second = len(sites), baseline[point], baseline[point]
        for place in range(len(sites)):
            if offers[sites[place]] < first:
                owner, first, second = place, offers[sites[place]], first
            else:
                second = min(second, offers[sites[place]])
        amount, push = weight[point], penalty[point]
        for closes in range(2):
            fallback = second if closes else first
            loss, excess, worst = tables[0, closes, owner], tables[1, closes, owner], tables[2, closes, owner]
            # One output to a loop, or the compiler does not vectorise it.
            if fallback > full:
                for site in range(len(offers)):
                    loss[site] += amount * min(max((min(offers[site], fallback) - full) * slope, 0.0), 1.0)
            if fallback > threshold:
                for site in range(len(offers)):
                    excess[site] += push * min(offers[site], fallback) if offers[site] > threshold else 0.0
            for site in range(len(offers)):
                worst[site] = max(worst[site], min(offers[site], fallback))
