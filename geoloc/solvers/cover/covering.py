"""Max cover and set cover.

Max cover opens sites to bring the most weight within a radius (Church and ReVelle, "The maximal covering
location problem"). Set cover opens the fewest that bring all of it, or a given amount (Toregas, Swain, ReVelle
and Bergman, "The location of emergency service facilities").
"""

import math
from dataclasses import replace

import numpy as np

from geoloc.arrays import Ints
from geoloc.solvers.cover.capacities import capacitated_max_cover, capacitated_set_cover
from geoloc.solvers.cover.choice import Choice
from geoloc.solvers.cover.exchange import cover_all, cover_most, greedy, without_weakest
from geoloc.solvers.cover.expected import expected_set_cover, max_expected_cover
from geoloc.solvers.cover.formulation import RowModel
from geoloc.solvers.cover.problem import Problem, Reach, least_coverage
from geoloc.solvers.cover.proof import LARGEST_MILP, Subproblem, cutoff_below, single_answer, wants_milp
from geoloc.solvers.cover.rows import Rows, coverage_rows, no_rows, radius_rows
from geoloc.solvers.cover.swaps import fill, shorten
from geoloc.solvers.cover.units import place_units
from geoloc.solvers.effort import Effort
from geoloc.solvers.pareto import Front, sum_grain
from geoloc.solvers.sites import Plan
from geoloc.solvers.sites.moves import with_fewest_moves
from geoloc.solvers.sites.selection import NO_SITES

_QUICK_VISITS = 20  # A first search visits each entry this many times for every site to open.
_LONG_SEARCHES = 2


def max_cover(problem: Problem, radius: float, effort: Effort) -> Front[Plan]:
    """The plan of most coverage, whose value is minus that. Complete and empty means infeasible."""
    if problem.chance is not None and problem.units is None:
        return max_expected_cover(problem, effort)
    return with_fewest_moves(
        problem.rules, lambda rules, effort: _max_cover(replace(problem, rules=rules), radius, effort), effort
    )


def _max_cover(problem: Problem, radius: float, effort: Effort) -> Front[Plan]:
    reach = Reach(radius, radius)
    if problem.units is not None:
        return place_units(problem, problem.units, reach, effort)
    choice = Choice.for_problem(problem)
    if not choice.is_possible:
        return Front([], True)
    if problem.rules.capacity is not None:
        return capacitated_max_cover(choice, reach, effort)
    rows, grain, allowed = coverage_rows(choice, reach), sum_grain(choice.weight), effort.share(0.97)
    starts = [
        greedy(choice, rows, NO_SITES, per_price=per_price) for per_price in {False, choice.budget < math.inf}
    ]
    best = min((fill(choice, sites) for sites in starts), key=rows.value)

    def consider(sites: Ints) -> float:
        nonlocal best
        best = min(best, sites, key=rows.value)
        return cutoff_below(rows.value(best), grain)

    bound = rows.base - float(rows.most.sum())
    quick_work = _quick_work(choice, rows)
    for exhaustive, searches, work in ((False, 1, quick_work), (True, _LONG_SEARCHES, 50 * quick_work)):
        if bound >= consider(best):
            break
        for search in range(searches):
            effort.report(f"coverage {-rows.value(best):,.6g}, at most {-bound:,.6g}")
            allowed_here = allowed.share(0.4 / searches)
            consider(cover_most(choice, rows, best, work, effort.seed + search + exhaustive, allowed_here))
        subproblem = Subproblem(
            choice, rows, no_rows(choice), consider(best), consider, prices=rows.prices(best)
        )
        bound = max(bound, subproblem.settle(allowed.share(1 if exhaustive else 0.3), exhaustive=exhaustive))
    if effort.model_path:
        Subproblem(choice, rows, no_rows(choice), math.inf, consider).model().export(effort)
    best = shorten(choice, best, reach, effort)
    best = _without_idle_sites(choice, rows, best)
    return single_answer(choice.plan(best), rows.value(best), math.inf if bound >= consider(best) else bound)


def set_cover(problem: Problem, radius: float, effort: Effort, *, amount: float = math.inf) -> Front[Plan]:
    """The plan of least `site_count` that covers an amount of weight, by default all that counts.

    Complete and empty means infeasible. With chances it needs an amount.
    """
    if problem.chance is not None:
        return expected_set_cover(problem, amount, effort)
    choice, reach = Choice.for_problem(problem), Reach(radius, radius)
    if not choice.is_possible:
        return Front([], True)
    if problem.rules.capacity is not None:
        return capacitated_set_cover(choice, reach, amount, effort)
    search, allowed = _FewestSites(choice, reach, amount, effort.seed), effort.share(0.95)
    if not search.is_possible:
        return Front([], True)
    search.shrink(1, allowed.share(0.3))
    if not wants_milp(effort):
        search.raise_floor(allowed.share(0.3))
        search.prove(allowed.share(0.3), exhaustive=False)
        search.shrink(30, allowed.share(0.4))
    if wants_milp(effort) or search.rows.gain.nnz <= LARGEST_MILP:
        search.solve_milp(allowed)
    else:
        search.prove(allowed, exhaustive=True)
    if effort.model_path:
        search.model().export(effort)
    if (sites := search.best) is None:
        return Front([], search.is_proved)
    choice = replace(choice, fewest=len(sites), most=len(sites))
    if amount < math.inf:
        sites = cover_most(choice, search.rows, sites, _quick_work(choice, search.rows), effort.seed, effort)
    kept = int(problem.rules.kept.sum())
    return single_answer(
        choice.plan(shorten(choice, sites, reach, effort)), kept + len(sites), kept + search.floor
    )


def least_budget(
    problem: Problem, radius: float, effort: Effort, *, amount: float = math.inf
) -> float | None:
    """The least setup cost at which set cover has a plan, without capacities. None if it is not proved."""
    choice = Choice.for_problem(replace(problem, rules=replace(problem.rules, budget=None)))
    model = _FewestSites(choice, Reach(radius, radius), amount, effort.seed).model()
    model.minimise(model.opens, choice.setup)
    values, bound = model.solve(effort)
    if values is None or bound < math.inf:
        return None
    return float(problem.rules.setups[choice.open_sites(model.sites(values))].sum())


def _quick_work(choice: Choice, rows: Rows) -> float:
    return float(min(_QUICK_VISITS * (rows.gain.nnz + 20 * len(choice.setup)) * (choice.most + 1), 2e8))


def _without_idle_sites(choice: Choice, rows: Rows, sites: Ints) -> Ints:
    """Where the number is free, spend nothing on sites that add no coverage."""
    while len(sites) > max(choice.fewest, not choice.problem.rules.kept.any()):
        fewer = without_weakest(choice, rows, sites)
        if (rows.gains(fewer) < rows.gains(sites)).any():
            break
        sites = fewer
    return sites


class _FewestSites:
    """The smallest set so far whose value on the rows is down to `enough`, and a floor under its size."""

    def __init__(self, choice: Choice, reach: Reach, amount: float, seed: int) -> None:
        self.choice, self.covers_all, self._seed = choice, amount == math.inf, seed
        self.rows = radius_rows(choice, reach.edge) if self.covers_all else coverage_rows(choice, reach)
        self.enough = 0.5 if self.covers_all else -least_coverage(amount)
        self.is_possible = self.rows.base - self.rows.most.sum() <= self.enough
        self.best: Ints | None = None
        without_overlap = np.sort(self.rows.gain.sum(axis=1))[::-1].cumsum() * (1 + 1e-9)
        self.floor = int((self.rows.base - np.append(0, without_overlap) > self.enough).sum())
        for per_price in {False, choice.budget < math.inf}:
            self._take(greedy(choice, self.rows, NO_SITES, self.enough, per_price=per_price))

    @property
    def size(self) -> int:
        return self.choice.most + 1 if self.best is None else len(self.best)

    @property
    def is_proved(self) -> bool:
        return self.floor >= self.size

    def shrink(self, work_factor: int, effort: Effort) -> None:
        """Drop a site and repair by local search, for as long as that works."""
        while self.best is not None and not self.is_proved and not effort.expired:
            effort.report(f"{self.size:,} sites, at least {self.floor:,}")
            size, search = self.size, cover_all if self.covers_all else cover_most
            work = work_factor * _quick_work(self.choice.up_to(size), self.rows)
            fewer = without_weakest(self.choice, self.rows, self.best)
            if self.rows.value(fewer) > self.enough:
                repaired = search(self.choice, self.rows, fewer, work, self._seed + work_factor, effort)
                fewer = fewer if repaired is None else repaired
            self._take(fewer)
            if self.size == size:
                return

    def raise_floor(self, effort: Effort) -> None:
        """Bisect for the numbers of sites that a bound alone rules out."""
        unsettled = self.size
        while self.floor < unsettled and not effort.expired:
            middle = (self.floor + unsettled) // 2
            if self._subproblem(middle).by_branching(effort, work=0) == math.inf:
                self.floor = middle + 1
            else:
                unsettled = middle

    def prove(self, effort: Effort, *, exhaustive: bool) -> None:
        """Ask for a plan with one site less, for as long as there is one."""
        size = -1
        while self.size != size and not self.is_proved:
            size = self.size
            if (
                self._subproblem(size - 1).settle(effort, exhaustive=exhaustive) == math.inf
                and self.size == size
            ):
                self.floor = size

    def solve_milp(self, effort: Effort) -> None:
        model = None if self.is_proved or effort.expired else self.model()
        while model:
            values, bound = model.solve(effort, self.size - 0.5)
            if values is not None and not self._suffices(model.sites(values)):
                model.exclude(model.sites(values))
                continue
            if values is not None:
                self._take(model.sites(values))
            self.floor = math.ceil(min(max(self.floor, bound - 1e-6), self.size))
            return

    def model(self) -> RowModel:
        model = RowModel(self.choice)
        model.minimise(model.opens, np.ones(len(model.opens)))
        if self.covers_all:
            model.require(self.rows)
        else:
            model.limit(*model.add_gains(self.rows), self.enough - self.rows.base)
        return model

    def _subproblem(self, most: int) -> Subproblem:
        choice, none = self.choice.up_to(most), no_rows(self.choice)
        if self.covers_all:
            return Subproblem(choice, none, self.rows, math.inf, self._take)
        return Subproblem(choice, self.rows, none, self._cutoff, self._take)

    @property
    def _cutoff(self) -> float:
        return self.enough + 1e-10 * abs(self.enough)

    def _suffices(self, sites: Ints) -> bool:
        return self.choice.allows(sites) and self.rows.value(sites) <= self.enough

    def _take(self, sites: Ints) -> float:
        if len(sites) >= self.size or not self._suffices(sites):
            return self._cutoff
        self.best = sites
        return -math.inf
