"""Which pairs a search keeps: those of a sample at first, and then those below each point's ceiling.

If they do not fit in memory, the points are dealt into parts that do, and one part is held at a time.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geoloc import limits
from geoloc.arrays import Floats, Ints
from geoloc.costs import DenseCosts
from geoloc.solvers.cover.rows import Rows
from geoloc.solvers.effort import Effort
from geoloc.solvers.large.charges import Chances, Charge, best_sites
from geoloc.solvers.large.pairs import Gathered, gather
from geoloc.solvers.large.problem import Problem
from geoloc.tolerance import within

_NEAREST_SHARE = 3  # A good plan seldom sends a point past this many times its fair share of the sites.
_PROBED_POINTS = 500


@dataclass
class _Parts:
    ceiling: Floats  # Of every point.
    points: list[Ints]  # Of each part.
    held: int = 0
    gathered: Gathered | None = None


class KeptPairs:
    """What it gathers is left with the problem, for the next search that has the same charge and kept sites."""

    def __init__(self, problem: Problem, charge: Charge) -> None:
        self._problem, self._charge = problem, charge
        self._purpose = charge, problem.rules.kept.tobytes()
        self._points_per_block = max(limits.BLOCK_VALUES // problem.cost.shape[0], 1)
        purpose, parts = problem.gathered.get("parts", (None, None))
        self._parts: _Parts | None = parts if purpose == self._purpose else None

    @cached_property
    def sample(self) -> Rows:
        """The rows of as many points as make one block, drawn by their weights."""
        problem, edge = self._problem, self._charge.edge
        site_count, rules = problem.cost.shape[0], problem.rules
        new_sites = max(rules.fewest - int(rules.kept.sum()), 1)
        nearest = (
            min(_NEAREST_SHARE * site_count // new_sites + 5, site_count - 1) if edge == math.inf else None
        )
        purpose, rows = problem.gathered.get("sample", (None, None))
        if purpose != (self._purpose, nearest):
            points, weight = _drawn(problem, self._points_per_block)
            costs, ceiling = problem.costs_to(points).whole(), np.full(len(points), edge)
            if nearest is not None:
                ceiling = _finite(np.partition(costs, nearest, axis=0)[nearest], costs)
            gathered = gather(DenseCosts(costs), weight, ceiling, self._charge, rules.kept, Effort())
            rows = gathered and gathered.rows
            problem.gathered["sample"] = (self._purpose, nearest), rows
        assert isinstance(rows, Rows)
        return rows

    @property
    def held(self) -> Rows:
        """The rows that are at hand: a part's, or else the sample's."""
        return (
            self.sample if self._parts is None or self._parts.gathered is None else self._parts.gathered.rows
        )

    def parts(self, open_sites: Ints) -> list[Ints]:
        """The points of each part. At the first call, the plan with these sites sets the ceilings."""
        self._parts = self._parts or self._dealt(self._ceilings(open_sites), open_sites)
        return self._parts.points

    def part(self, number: int, effort: Effort) -> Gathered | None:
        """Hold a part, once `parts` has listed them. None if there is no time to gather it."""
        parts, problem = self._parts, self._problem
        assert parts is not None
        if effort.expired:
            return None
        if parts.gathered is None or parts.held != number:
            effort.report("gathering the pairs that matter")
            points, parts.held, parts.gathered = parts.points[number], number, None
            costs, weight, ceiling = problem.costs_to(points), problem.weight[points], parts.ceiling[points]
            parts.gathered = gather(costs, weight, ceiling, self._charge, problem.rules.kept, effort)
        return parts.gathered

    def raise_ceilings(self, open_sites: Ints) -> bool:
        """Make the rows true to a plan whose value they understate. False if there is no need, or no way."""
        assert self._parts is not None
        ceiling, wanted = self._parts.ceiling, self._ceilings(open_sites)
        charges = best_sites(self._problem.cost, self._charge, open_sites)[2]
        is_understated = ~within(charges, self._charge.least(ceiling)) & (wanted > ceiling)
        if may_help := bool(is_understated[self._problem.counted].any()):
            self._parts = self._dealt(np.maximum(ceiling, wanted), open_sites)
        return may_help

    def _ceilings(self, open_sites: Ints) -> Floats:
        """Between a plan's second and third nearest sites, since the best prices lie below the second's cost."""
        table, charge = self._problem.cost, self._charge
        if charge.edge < math.inf:
            return np.full(table.shape[1], charge.edge)
        cost = table.nearest(open_sites, 3).cost
        ceiling: Floats = _finite(cost, cost)[1:].mean(axis=0)
        if isinstance(charge, Chances):  # A further site may have the better chance.
            return np.maximum(ceiling, charge.hopeless_from(best_sites(table, charge, open_sites)[2]))
        return ceiling

    def _dealt(self, ceiling: Floats, open_sites: Ints) -> _Parts:
        """Deal the points into as few parts as fit, going by the pairs of some of them."""
        problem, points = self._problem, self._problem.counted
        # Neighbours go side by side, because the rows of a site then lie together in memory.
        points = points[np.lexsort(problem.cost.nearest(open_sites).site[::-1, points])]
        probed = points[:: len(points) // min(_PROBED_POINTS, self._points_per_block) + 1]
        costs = problem.costs_to(probed).whole()
        useful = np.minimum(ceiling[probed], costs[problem.rules.kept].min(axis=0, initial=math.inf))
        pair_count = (costs < useful).sum() * len(points) / len(probed)
        count = min(int(pair_count // limits.MOST_KEPT_PAIRS) + 1, len(points))
        parts = _Parts(ceiling, [points[first::count] for first in range(count)])
        # Several parts are not shared, as a search for more sites may do with fewer.
        problem.gathered["parts"] = self._purpose, parts if count == 1 else None
        return parts


def _drawn(problem: Problem, count: int) -> tuple[Ints, Floats]:
    """Up to `count` points at even steps of the running weight, and the weight that each stands for."""
    points = problem.counted
    if len(points) <= count:
        return points, problem.weight[points]
    running = np.cumsum(problem.weight[points])
    step = running[-1] / count
    drawn, times = np.unique(np.searchsorted(running, step * (np.arange(count) + 0.5)), return_counts=True)
    return points[drawn], step * times


def _finite(values: Floats, costs: Floats) -> Floats:
    """With inf replaced by the largest of some costs."""
    return np.minimum(values, costs.max(where=costs < math.inf, initial=0))
