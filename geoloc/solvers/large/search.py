"""The search behind every large model: the least value, within a limit on the worst cost.

1. Annealing on a sample of the points gives a first plan.
2. That plan sets each point's ceiling, and one pass over the costs gathers the pairs below the ceilings.
3. Annealing on those pairs improves the plan, and the exact methods of `cover` bound it.

If the pairs do not fit in memory, the points are dealt into parts that do. No plan is better for a part than the
part's own best, so the sum of the parts' bounds is a bound. Every plan is measured on all the points.
"""

import math
import sys
from dataclasses import replace

import numpy as np
from scipy import sparse

from geoloc.arrays import Floats, Ints
from geoloc.solvers.cover.choice import Choice
from geoloc.solvers.cover.exchange import cover_all
from geoloc.solvers.cover.proof import LARGEST_MILP, Subproblem, cutoff_below
from geoloc.solvers.cover.rows import Rows
from geoloc.solvers.cover.swaps import fill
from geoloc.solvers.effort import Effort
from geoloc.solvers.large.annealing import anneal, greedy, surpluses
from geoloc.solvers.large.charges import Charge, Level, best_sites
from geoloc.solvers.large.kept import KeptPairs
from geoloc.solvers.large.problem import Problem
from geoloc.solvers.large.worst import WatchedPoints
from geoloc.solvers.pareto import Point, efficient, relative_gap, sum_grain
from geoloc.solvers.sites import Plan
from geoloc.tolerance import within

ANY_COST = sys.float_info.max / 2  # As a limit: every point must be reached, at whatever cost.
_TRIALS_PER_SITE = 12  # Once there are prices, this many promising sites are tried for each that opens.
_SAMPLE_SWEEPS, _DESCENT_SWEEPS = 600, 15  # How often each entry is visited.
_LEAST_SWEEP = 3000  # Entries. Less is not worth a call.
REPAIR_WORK = 2e7
_FEW_SITES, _NARROW_GAP = 12, 0.0003


class Search:
    """Its `points` have a value and a worst cost, which counts as 0 up to `near`. Sites are numbered as free."""

    def __init__(self, problem: Problem, charge: Charge, seed: int, near: float = 0.0) -> None:
        self.problem, self.charge, self.near = problem, charge, near
        self.watched, self.random = WatchedPoints(problem), np.random.default_rng(seed)
        self.points: list[Point[Ints]] = []
        self.kept = KeptPairs(problem, charge)
        self._prices: Floats | None = None  # Of the rows that are held.
        self._least_charge = float(charge.least(np.zeros(1))[0])
        self._bounds = [(math.inf, self._least_charge * float(problem.weight.sum()))]  # Each with its limit.
        is_whole = isinstance(charge, Level) and charge.reach.is_sharp and not charge.price
        self._grain = sum_grain(problem.weight) if is_whole else 0.0

    @property
    def choice(self) -> Choice:
        return self.watched.choice

    @property
    def parts(self) -> list[Ints]:
        """The points of each part. The best plan at the first call sets their ceilings."""
        return self.kept.parts(self.choice.open_sites(self.points[0].plan))

    def best(self, limit: float) -> Point[Ints] | None:
        return next((point for point in self.points if within(point.values[1], limit)), None)

    def bound(self, limit: float) -> float:
        """No plan within the limit has a lower value."""
        bound, best = max(bound for asked, bound in self._bounds if asked >= limit), self.best(limit)
        return best.values[0] if best and bound >= cutoff_below(best.values[0], self._grain) else bound

    def is_proved(self, limit: float) -> bool:
        best = self.best(limit)
        return self.bound(limit) >= (best.values[0] if best else math.inf)

    def gap(self, limit: float) -> float | None:
        best = self.best(limit)
        return None if best is None else relative_gap(best.values[0], self.bound(limit))

    def progress(self, limit: float) -> str:
        gap = self.gap(limit)
        return "searching" if gap is None else f"within {gap:.2%} of the best"

    def may_be_proved(self, limit: float) -> bool:
        """Whether a proof is worth the time. Branching on many sites and many pairs does not move the bound."""
        is_small = self.choice.changes <= _FEW_SITES or self.kept.held.gain.nnz <= LARGEST_MILP
        gap = self.gap(limit)
        return is_small or gap is None or gap < _NARROW_GAP

    def plan(self, sites: Ints) -> Plan:
        return self.problem.plan(self.choice.open_sites(sites))

    def measure(self, sites: Ints) -> tuple[float, float]:
        """A plan's value and worst cost on all the points."""
        problem, open_sites = self.problem, self.choice.open_sites(sites)
        worst = problem.cost.nearest(open_sites).cost[0, problem.counted].max()
        charges = best_sites(problem.cost, self.charge, open_sites)[2]
        return float(problem.weight[problem.counted] @ charges[problem.counted]), float(worst)

    def record(self, sites: Ints, limit: float = math.inf) -> bool:
        """Keep a plan if it is efficient, and say whether it is within the limit. If not, watch where it fails."""
        value, worst = self.measure(sites)
        # A plan that leaves points unreached is kept as a start, with finite values that no limit allows.
        values = min(value, ANY_COST), min(worst, 1.5 * ANY_COST) if worst > self.near else 0.0
        self.points = efficient([*self.points, Point(values, sites)])
        if not (is_within := bool(within(worst, max(limit, self.near)))):
            self.watched.watch(self.choice.open_sites(sites), max(limit, self.near))
        return is_within

    def start(self, limit: float, effort: Effort) -> None:
        """Find a first plan on the sample, however little time there is."""
        choice, rows = self.choice, self.kept.sample
        starts = [greedy(choice, rows, per_price=each) for each in {False, choice.budget < math.inf}]
        sites = min(starts, key=rows.value)
        if not len(choice.open_sites(sites)):
            sites = fill(choice.up_to(1), sites)
        self._anneal(rows, sites, math.inf, _SAMPLE_SWEEPS, effort)
        if self.best(limit) is None:
            self.improve_on_sample(limit, effort)

    def improve_on_sample(self, limit: float, effort: Effort) -> None:
        self._anneal(self.kept.sample, self._nearest_plan(limit), limit, _SAMPLE_SWEEPS / 4, effort)

    def improve(self, limit: float, effort: Effort, sweeps: float | None = None) -> None:
        """Search on the gathered pairs: by annealing for some `sweeps` over them, or else by a descent."""
        if not self.is_proved(limit) and (rows := self._whole(effort)):
            sites, is_hot = self._nearest_plan(limit), sweeps is not None
            trials = self._promising(rows, sites) if limit >= ANY_COST else None
            self._anneal(rows, sites, limit, sweeps or _DESCENT_SWEEPS, effort, trials, is_hot=is_hot)

    def repaired(self, sites: Ints, limit: float, effort: Effort, work: float = REPAIR_WORK) -> Ints | None:
        """A plan near this one that has the watched points within the limit, if local search finds one."""
        needed = self.watched.needed(max(limit, self.near))
        if needed.gains(sites).all():
            return sites
        work = min(work, 1000.0 * needed.gain.nnz * work / REPAIR_WORK)
        return cover_all(
            self.choice, needed, fill(self.choice, sites), work, int(self.random.integers(2**31)), effort
        )

    def prove(self, limit: float, effort: Effort, *, exhaustive: bool) -> None:
        """Raise the bound. Unless exhaustive, that is a fixed amount of work, which proves the easy cases."""
        while not self.is_proved(limit) and not effort.expired:
            if len(self.parts) > 1:
                if exhaustive:
                    self._prove_by_parts(effort)
                return
            if self._whole(effort) is None:
                return
            watched = len(self.watched)
            bound, sites = self._settle(self._nearest_plan(limit), limit, effort, exhaustive=exhaustive)
            self._bounds.append((limit, bound))
            if sites is not None and self.kept.raise_ceilings(self.choice.open_sites(sites)):
                self._prices = None
            elif len(self.watched) == watched:
                return
            if not exhaustive:
                return

    def _whole(self, effort: Effort) -> Rows | None:
        """The rows of all the points, or else of the first part. None if there is no time to gather them."""
        part = self.kept.part(0, effort) if not effort.expired and self.parts else None
        return None if part is None else part.rows

    def _nearest_plan(self, limit: float) -> Ints:
        return (self.best(limit) or self.points[-1]).plan

    def _anneal(
        self,
        rows: Rows,
        start: Ints,
        limit: float,
        sweeps: float,
        effort: Effort,
        trials: Ints | None = None,
        *,
        is_hot: bool = True,
    ) -> None:
        """Anneal, and then repair the plan and descend for as long as it fails points that were not watched."""
        trials = np.arange(len(self.choice.setup)) if trials is None else trials
        while (sites := self.repaired(start, limit, effort)) is not None:
            needed, watched = self.watched.needed(max(limit, self.near)), len(self.watched)
            work, allowed = (
                sweeps * max(rows.gain.nnz, _LEAST_SWEEP),
                effort.share(0.9 if limit >= ANY_COST else 0.4),
            )
            start = anneal(
                self.choice, rows, needed, sites, trials, work, self.random, allowed, is_hot=is_hot
            )
            if self.record(start, limit) or effort.expired or len(self.watched) == watched:
                return
            sweeps, is_hot = min(sweeps, _DESCENT_SWEEPS), False

    def _promising(self, rows: Rows, sites: Ints) -> Ints | None:
        """The sites that the bound's prices favour, and those that are open now or today."""
        if self._prices is None or self.choice.budget < math.inf:
            return None
        favoured = np.argsort(-surpluses(rows, self._prices), kind="stable")[: _TRIALS_PER_SITE * len(sites)]
        return np.unique(np.concatenate([favoured, sites, np.flatnonzero(self.choice.group)]))

    def _prove_by_parts(self, effort: Effort) -> None:
        """Without a limit on the worst cost. A part that there is no time for gets the least charge."""
        if len(self._bounds) > 1:
            return
        bound, parts = 0.0, self.parts
        for number, points in enumerate(parts):
            effort.report(f"bounding part {number + 1} of {len(parts)}")
            allowed, self._prices = effort.share(1 / (len(parts) - number)), None
            if self.kept.part(number, effort) is None:
                bound += self._least_charge * float(self.problem.weight[points].sum())
            else:  # However long the gathering took, the part needs some time for its bound.
                allowed = max(
                    allowed, effort.share(0.4 / (len(parts) - number)), key=lambda one: one.deadline
                )
                bound += self._settle(self.points[0].plan, math.inf, allowed, exhaustive=True)[0]
        self._bounds.append((math.inf, bound))
        self._prices = None

    def _settle(
        self, start: Ints, limit: float, effort: Effort, *, exhaustive: bool
    ) -> tuple[float, Ints | None]:
        """A bound for the rows that are held, and their best plan if that is proved."""
        choice, rows, watched = self.choice, self.kept.held, len(self.watched)
        needed = self.watched.needed(max(limit, self.near))
        best = start if needed.gains(start).all() else None

        def cutoff() -> float:
            return math.inf if best is None else cutoff_below(rows.value(best), self._grain)

        def consider(sites: Ints) -> float:
            nonlocal best
            best = sites if best is None else min(best, sites, key=rows.value)
            return cutoff()

        if self._prices is None:
            self._prices = rows.prices(start)
        subproblem = Subproblem(choice, rows, needed, cutoff(), consider, prices=self._prices)
        bound = rows.base - float(rows.most.sum())
        if len(choice.counts) > 1:
            bound = max(bound, _with_idle_sites(subproblem).by_branching(effort.share(0.7), work=0))
        if bound < cutoff():
            bound = max(bound, subproblem.settle(effort, exhaustive=exhaustive))
        if best is None:
            return bound, None
        self.record(best, limit)
        is_settled = bound >= cutoff() and len(self.watched) == watched
        return (rows.value(best) if bound >= cutoff() else bound), best if is_settled else None


def _with_idle_sites(subproblem: Subproblem) -> Subproblem:
    """The same question with one number of sites, and so one bound: free sites that do nothing make up the rest."""
    choice = subproblem.choice
    idle = choice.most - choice.fewest

    def padded(rows: Rows) -> Rows:
        gain = rows.gain
        entries = gain.data, gain.indices, np.pad(gain.indptr, (0, idle), mode="edge")
        return Rows(sparse.csr_array(entries, shape=(gain.shape[0] + idle, rows.count)), rows.base)

    setup, group = np.pad(choice.setup, (0, idle)), np.pad(choice.group, (0, idle))
    choice = replace(choice, fewest=choice.most, setup=setup, group=group)
    return replace(subproblem, choice=choice, rows=padded(subproblem.rows), needed=padded(subproblem.needed))
