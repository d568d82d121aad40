"""One question to the exact methods, and which of them answers it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from geoloc.arrays import Floats, Ints
from geoloc.solvers.cover.branching import DEEPEST, branch
from geoloc.solvers.cover.choice import Choice
from geoloc.solvers.cover.formulation import RowModel
from geoloc.solvers.cover.rows import Rows
from geoloc.solvers.cover.swaps import fill
from geoloc.solvers.effort import Effort
from geoloc.solvers.pareto import Front, Point, relative_gap
from geoloc.solvers.sites import Plan
from geoloc.tolerance import slack

_FEW_SITES = 12  # Up to this many, branching on sites beats the MILP as a rule.
_QUICK_WORK, _TOKEN_WORK = 6e9, 1e8  # Entries visited: some seconds with few sites, and a moment with many.
LARGEST_MILP = 600_000  # Entries. Beyond, a solver takes gigabytes, and minutes for its first bound.


def wants_milp(effort: Effort) -> bool:
    """Whether the user has asked for a solver or a model file."""
    return effort.solver != "highs" or effort.model_path is not None


def cutoff_below(value: float, grain: float) -> float:
    """A cutoff between `value` and the next better one, when values are multiples of `grain`."""
    return value - max(0.999 * grain, float(slack(value)) / 2)


@dataclass
class Subproblem:
    """Which plan that covers `needed` has the least value on `rows`, if any is below the cutoff?

    `consider` is shown each plan found, and returns the cutoff from then on. Each method returns a bound on
    the plans that it has not shown, which is inf once none of them is below the cutoff.
    """

    choice: Choice
    rows: Rows
    needed: Rows
    cutoff: float
    consider: Callable[[Ints], float]
    prices: Floats | None = field(default=None, kw_only=True)

    @property
    def size(self) -> int:
        return int(self.rows.gain.nnz + self.needed.gain.nnz)

    def settle(self, effort: Effort, *, exhaustive: bool) -> float:
        """Unless exhaustive, do a fixed amount of work, which gives a bound and proves the easy cases."""
        has_few_sites = self.choice.changes <= _FEW_SITES
        if self.rows.base - self.rows.most.sum() >= self.cutoff or not self.needed.most.all():
            return math.inf
        if not self.choice.most:
            return self.by_branching(effort)
        if wants_milp(effort):
            return self.by_milp(effort)
        if not exhaustive:
            return self.by_branching(effort, _QUICK_WORK if has_few_sites else _TOKEN_WORK)
        if self.size > LARGEST_MILP:
            return self.by_branching(effort)
        bound = -math.inf
        if has_few_sites or (self.rows.count and self.choice.changes <= DEEPEST):
            bound = self.by_branching(effort.share(0.5 if has_few_sites else 0.25).within(300))
        return bound if bound == math.inf else max(bound, self.by_milp(effort))

    def by_branching(self, effort: Effort, work: float = math.inf) -> float:
        return branch(self.choice, self.rows, self.needed, self.cutoff, self._show, effort, work, self.prices)

    def by_milp(self, effort: Effort) -> float:
        if effort.expired:
            return -math.inf
        model = self.model()
        while True:
            values, bound = model.solve(effort, self.cutoff if self.rows.count else math.inf)
            if values is None:
                break
            sites = model.sites(values)
            if self.accepts(filled := fill(self.choice, sites)):
                self.cutoff = self.consider(filled)
                break
            model.exclude(sites)
        return bound if self.rows.count or bound == math.inf else -math.inf

    def model(self) -> RowModel:
        # Mere covering is proved impossible soonest by a bound on the number of sites.
        counts_sites = not self.rows.count and self.choice.budget == math.inf
        model = RowModel(replace(self.choice, fewest=0) if counts_sites else self.choice)
        model.require(self.needed)
        if counts_sites:
            model.minimise(model.opens, np.ones(len(model.opens)))
        else:
            model.minimise(*model.add_gains(self.rows), self.rows.base)
        return model

    def accepts(self, sites: Ints) -> bool:
        return self.choice.allows(sites) and bool(self.needed.gains(sites).all())

    def _show(self, sites: Ints) -> float:
        if self.accepts(sites):
            self.cutoff = self.consider(sites)
        return self.cutoff


def single_answer(plan: Plan, value: float, bound: float) -> Front[Plan]:
    gap = relative_gap(value, bound)
    return Front([Point((value,), plan, gap == 0, gap)], gap == 0)
