"""Branch and cut on the sites and their further units.

maximise    the sum of covered[g], over groups of nearby points
subject to  covered[g] <= each cut found for the group
            the sum of opens[j] + extras[j] = the number of units
            extras[j] <= the most further units x opens[j], and the site rules

A whole formulation would have a variable for each point, site and number of units. HiGHS cannot add cuts during
its own search, so the branching is done here, on its linear programs.
"""

import heapq
import itertools
import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from geoloc.arrays import Floats, Ints
from geoloc.solvers.cover.problem import Problem, Reach, UnitPlan, Units, likeliest_plan
from geoloc.solvers.cover.proof import single_answer
from geoloc.solvers.cover.units.coverage import Ranks
from geoloc.solvers.cover.units.local import Placer
from geoloc.solvers.effort import Effort
from geoloc.solvers.milp import Solved
from geoloc.solvers.pareto import Front
from geoloc.solvers.sites import Plan
from geoloc.solvers.sites.models import SiteModel
from geoloc.solvers.sites.selection import OPEN, Selection
from geoloc.tolerance import loosened

_TOTAL_WEIGHT = 1e5  # Weights are scaled to this sum, which is well clear of the LP solver's tolerances.
_LEAST_EXCESS, _WHOLE = 1e-6, 1e-6
_ENTRIES_PER_ROUND, _FEWEST_GROUPS, _MOST_GROUPS = 30_000, 30, 400
_CUTS_PER_GROUP = 6  # Beyond this many, those that are slack are dropped.
# A node is cut until further cuts could close no more than this share of its gap.
_ROOT_TAIL, _NODE_TAIL = 0.02, 0.3
_NODES_PER_ROUNDING = 25


def place_units(problem: Problem, units: Units, reach: Reach, effort: Effort) -> Front[Plan]:
    """The plan of most expected coverage, whose value is minus that. Complete and empty means infeasible."""
    rules = problem.rules
    selection = Selection.of(replace(rules, fewest=max(rules.fewest, 1), most=min(rules.most, units.count)))
    if not selection.is_possible:
        return Front([], True)
    chance = reach.level(problem.cost) if problem.chance is None else problem.chance
    points, weight = _distinct_points(chance, problem.weight)
    scale = _TOTAL_WEIGHT / float(weight.sum() or 1)
    ranks = Ranks.of(
        chance.T[points] * (scale * weight)[:, None],
        units.busy_share ** np.arange(units.count + 2, dtype=np.float64),
    )
    placer = Placer(ranks, selection, units.count)
    best = placer.improved(placer.greedy(), effort.share(0.3))
    bound = 0.0
    if len(points):
        tree = _Tree(placer, best, _groups(problem.cost[:, points], ranks, best))
        bound = tree.search(effort.share(0.95))
        best = placer.improved(tree.best, effort)
    plan = likeliest_plan(problem, np.flatnonzero(best))
    unit_plan = UnitPlan(plan.open_sites, plan.assignment, best[plan.open_sites])
    return single_answer(unit_plan, -ranks.evaluate(best)[0] / scale, -bound / scale)


def _distinct_points(chance: Floats, weight: Floats) -> tuple[Ints, Floats]:
    """One of each set of points that can be covered and have the same chances, and each set's weight."""
    first: dict[bytes, int] = {}
    points = np.flatnonzero((weight > 0) & chance.any(axis=0))
    twins = np.array(
        [first.setdefault(chance[:, point].tobytes(), int(point)) for point in points], dtype=np.int64
    )
    distinct = np.unique(twins)
    return distinct, np.bincount(twins, weight[points])[distinct].astype(np.float64)


def _groups(cost: Floats, ranks: Ranks, units: Ints) -> Ints:
    """Groups of rows that lie near each other, and so share most of their cuts' sites."""
    rows = cost.shape[1]
    count = min(int(np.clip(_ENTRIES_PER_ROUND * rows / len(ranks.site), _FEWEST_GROUPS, _MOST_GROUPS)), rows)
    nearest_open = np.argsort(cost[units > 0], axis=0)[:2]
    order = np.lexsort((cost.argmin(axis=0), *nearest_open[::-1]))
    return np.argsort(order) * count // rows


class _Tree:
    """The variables that it branches on are `opens` for every site, and then `extras` for every site."""

    def __init__(self, placer: Placer, best: Ints, group: Ints) -> None:
        self.placer, self.ranks, self.group = placer, placer.ranks, group
        self.best, self.coverage = best, placer.ranks.evaluate(best)[0]
        selection, sites = placer.selection, SiteModel(placer.selection)
        self.model, is_kept = sites.model, selection.state == OPEN
        opens = np.zeros(len(best), dtype=np.int64)
        opens[selection.free] = sites.opens
        opens[is_kept] = self.model.add_variables(np.zeros(is_kept.sum()), lower=1)
        most_extras = placer.unit_count - selection.fewest - int(is_kept.sum())
        extras = self.model.add_variables(np.zeros(len(best)), upper=most_extras)
        self.variables = np.append(opens, extras)
        self.lower = np.append(is_kept, np.zeros(len(best)))
        self.upper = np.repeat([1.0, most_extras], len(best))
        # No group is covered better than by every unit at each of its points' likeliest sites.
        self.ceiling = self.ranks.worth[self.ranks.start[:-1]] * (1 - self.ranks.all_busy[placer.unit_count])
        ceilings = np.bincount(group, self.ceiling).astype(np.float64)
        self.covered = self.model.add_variables(-np.ones(len(ceilings)), upper=ceilings)
        self.model.add_row(self.variables, 1, placer.unit_count, placer.unit_count)
        each = sparse.eye_array(self.model.variable_count, format="csr")
        self.model.add_rows(each[extras[selection.free]] - most_extras * each[sites.opens], upper=0)
        self.first_cut = self.model.row_count
        self._add_cuts(np.append(best > 0, np.maximum(best - 1, 0)).astype(np.float64), ceilings + 1)

    def search(self, effort: Effort) -> float:
        """Search the node of highest bound first. Returns a bound on the coverage."""
        tiebreak = itertools.count()
        heap = [(-float(self.ceiling.sum()), next(tiebreak), self.lower, self.upper)]
        for visited in itertools.count():
            if not heap or -heap[0][0] <= self._enough or effort.expired:
                break
            effort.report(f"within {-heap[0][0] / self.coverage - 1:.2%} of the best placement")
            old_bound, _, lower, upper = heapq.heappop(heap)
            bound, solved = self._bound(lower, upper, _NODE_TAIL if visited else _ROOT_TAIL, effort)
            bound = min(bound, -old_bound)
            if bound <= self._enough:
                continue
            if solved.values is None or solved.reduced_costs is None:
                return max(bound, -heap[0][0]) if heap else bound
            values = solved.values[self.variables]
            if visited % _NODES_PER_ROUNDING == 0:
                self._keep(self.placer.improved(self.placer.rounded(_units(values)), effort.share(0.1)))
            lower, upper = self._narrowed(
                lower, upper, solved.reduced_costs[self.variables], -solved.objective
            )
            if not visited:  # Sites that are ruled out for good need no place in later cuts.
                self.ranks = self.ranks.among(upper[: len(self.best)] > 0)
            for child in self._children(lower, upper, values):
                heapq.heappush(heap, (-bound, next(tiebreak), *child))
        return -heap[0][0] if heap and -heap[0][0] > self._enough else self.coverage

    @property
    def _enough(self) -> float:
        """A bound up to this leaves no room for a better placement."""
        return float(loosened(self.coverage))

    def _bound(self, lower: Floats, upper: Floats, tail: float, effort: Effort) -> tuple[float, Solved]:
        """Solve and cut in turn. The last solution has no values if the node is infeasible or time ran out."""
        self.model.set_bounds(self.variables, lower, upper)
        bound = math.inf
        while True:
            solved = self.model.relax(effort)
            if solved.values is None or solved.duals is None:
                return min(bound, -solved.bound), solved
            has_fallen, bound = -solved.objective < bound - _LEAST_EXCESS, min(bound, -solved.objective)
            values = solved.values[self.variables]
            is_whole = bool(np.abs(values - values.round()).max() <= _WHOLE)
            if is_whole:
                self._keep(_units(values.round()).astype(np.int64))
            if bound <= self._enough:
                return bound, solved
            # Only after progress, or the same cuts could come and go for ever.
            if has_fallen and self.model.row_count - self.first_cut > _CUTS_PER_GROUP * len(self.covered):
                self.model.delete_rows(self.first_cut + np.flatnonzero(solved.duals[self.first_cut :] == 0))
            excess = self._add_cuts(values, solved.values[self.covered])
            if not excess or (not is_whole and excess <= tail * (bound - self.coverage)):
                return bound, solved

    def _add_cuts(self, values: Floats, covered: Floats) -> float:
        """Add the cuts that the `covered` weights break, and return by how much they do in all."""
        cuts = self.ranks.cuts(self.group, values[: len(self.best)], values[len(self.best) :])
        factors = np.hstack([cuts.first, cuts.further])
        excess = covered - cuts.constant - factors @ values
        broken = np.flatnonzero(excess > _LEAST_EXCESS)
        rows = np.zeros((len(broken), self.model.variable_count))
        rows[:, self.variables] = -factors[broken] * (self.upper > 0)
        rows[np.arange(len(broken)), self.covered[broken]] = 1
        self.model.add_rows(rows, upper=cuts.constant[broken])
        return float(excess[broken].sum())

    def _narrowed(
        self, lower: Floats, upper: Floats, reduced_costs: Floats, bound: float
    ) -> tuple[Floats, Floats]:
        """Keep each variable as near to its limit as a better placement must be, by its reduced cost."""
        steps = np.floor(max(bound - self.coverage, 0) / np.maximum(np.abs(reduced_costs), 1e-12) + _WHOLE)
        is_priced = np.abs(reduced_costs) > _LEAST_EXCESS
        return (
            np.where(is_priced & (reduced_costs < 0), np.maximum(lower, upper - steps), lower),
            np.where(is_priced & (reduced_costs > 0), np.minimum(upper, lower + steps), upper),
        )

    def _children(self, lower: Floats, upper: Floats, values: Floats) -> list[tuple[Floats, Floats]]:
        """Branch on the site that is least decided, and once all are, on further units."""
        fraction = np.abs(values - values.round())
        if fraction[: len(self.best)].max() > _WHOLE:
            fraction = fraction[: len(self.best)]
        variable = int(fraction.argmax())
        if fraction[variable] > _WHOLE:
            split = math.floor(values[variable])
        elif self._is_allowed(_units(values.round())) or not (lower < upper).any():
            return []
        else:  # The budget holds only within the solver's tolerance.
            variable = int((lower < upper).argmax())
            split = int(lower[variable])
        below, above = upper.copy(), lower.copy()
        below[variable], above[variable] = split, split + 1
        return [(above, upper), (lower, below)]

    def _is_allowed(self, units: Floats | Ints) -> bool:
        selection = self.placer.selection
        return selection.allows(np.flatnonzero(units[selection.free]))

    def _keep(self, units: Ints) -> None:
        if self._is_allowed(units) and (coverage := self.placer.ranks.evaluate(units)[0]) > self.coverage:
            self.best, self.coverage = units, coverage


def _units(values: Floats) -> Floats:
    """The units at each site, from its first and further ones."""
    return values.reshape(2, -1).sum(axis=0)
