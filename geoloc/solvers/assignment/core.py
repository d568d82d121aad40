"""The cheapest assignment to given sites under capacities, by MILPs over a growing core of pairs.

The LP splits only about one point per site, so the best plan nearly always keeps to the pairs of small reduced
cost. A MILP over those is tiny. A plan that uses any other pair costs at least the LP's value plus that pair's
reduced cost, and the core grows until this rules out all the others.
"""

import math
from collections.abc import Sequence

import numpy as np

from geoloc.arrays import Bools
from geoloc.solvers.assignment.pairs import AssignmentModel
from geoloc.solvers.assignment.subproblem import Subproblem
from geoloc.solvers.effort import Effort
from geoloc.solvers.sites import Plan
from geoloc.solvers.sites.selection import OPEN, Selection

_FIRST_PAIRS_PER_SITE = 10  # Beyond those of reduced cost 0.
_GROWTH = 4  # A core is tried only if it is this much smaller than the whole.


class CoreSearch:
    """`bound` holds for all plans that use the `allowed` pairs. It starts as the LP's value."""

    def __init__(self, subproblem: Subproblem, selection: Selection, allowed: Bools, effort: Effort) -> None:
        self.subproblem, self.selection = subproblem, selection
        model = self._model(allowed)
        self._lp_value, reduced_costs = model.relax(effort)
        order = np.argsort(reduced_costs, kind="stable")
        self._site, self._point = model.site[order], model.point[order]
        self._reduced_costs = reduced_costs[order]
        self._spare_pairs = _FIRST_PAIRS_PER_SITE * int((selection.state == OPEN).sum())
        self.bound = self._lp_value
        self.is_finished = not math.isfinite(self.bound)

    def widen(self, cutoff: float, tolerance: float, effort: Effort) -> Sequence[Plan]:
        """Search the next core for a plan up to the cutoff, until its gap is well within the tolerance."""
        useful = int(np.searchsorted(self._reduced_costs, cutoff - self._lp_value, side="right"))
        costless = int((self._reduced_costs == 0).sum())
        self.is_finished = useful <= costless + _GROWTH * self._spare_pairs
        size = useful if self.is_finished else costless + self._spare_pairs
        self._spare_pairs *= _GROWTH
        core = np.zeros(self.subproblem.problem.cost.shape, dtype=np.bool_)
        core[self._site[:size], self._point[:size]] = True
        model = self._model(core)
        model.model.allow_gap(tolerance / 2)
        outcome = model.search(effort, cutoff)
        outside = self._lp_value + self._reduced_costs[size:].min(initial=math.inf)
        self.bound = max(self.bound, min(outcome.bound, outside))
        return outcome.plans

    def _model(self, allowed: Bools) -> AssignmentModel:
        problem, limits = self.subproblem.problem, self.subproblem.limits
        return AssignmentModel(problem, limits, "total_cost", allowed, self.selection)
