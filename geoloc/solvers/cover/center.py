"""The p-center problem: open sites so that the largest cost from a point's nearest one is least.

The optimum is one of the costs, and a radius is feasible if few enough sites cover every point within it
(Minieka, "The m-center problem"). Local search brings the radius down, and an exact method then has to show
only that the next smaller cost is infeasible. Both look only at the points that some plan has failed, which
are few (Chen and Chen, "New relaxation-based algorithms for the optimal solution of the continuous and
discrete p-center problems").
"""

import math
from dataclasses import replace

import numpy as np

from geoloc.arrays import Floats, Ints
from geoloc.solvers.cover.capacities import capacitated_center
from geoloc.solvers.cover.choice import Choice
from geoloc.solvers.cover.exchange import cover_all
from geoloc.solvers.cover.problem import Problem, Reach
from geoloc.solvers.cover.proof import Subproblem, single_answer
from geoloc.solvers.cover.rows import no_rows, radius_rows
from geoloc.solvers.cover.swaps import fill, shorten
from geoloc.solvers.effort import Effort
from geoloc.solvers.pareto import Front
from geoloc.solvers.sites import Plan
from geoloc.solvers.sites.moves import with_fewest_moves
from geoloc.solvers.sites.selection import NO_SITES

_QUICK_WORK = 2e6  # Entries visited in a first search at one radius.


def p_center(problem: Problem, effort: Effort) -> Front[Plan]:
    """The plan of least `worst_cost`. Complete and empty means infeasible."""
    if problem.rules.capacity is not None:
        return capacitated_center(problem, effort)
    return with_fewest_moves(
        problem.rules, lambda rules, effort: _p_center(replace(problem, rules=rules), effort), effort
    )


def _p_center(problem: Problem, effort: Effort) -> Front[Plan]:
    choice = Choice.for_problem(problem)
    if not choice.is_possible:
        return Front([], True)
    search, allowed = CenterSearch(choice, 0.0, effort.seed), effort.share(0.97)
    search.bisect(allowed)
    search.prove(allowed.share(0.3), exhaustive=False)
    if not search.is_proved:
        search.raise_floor(allowed.share(0.1))
    work, seconds = 50 * _QUICK_WORK, 2.0
    while not search.is_proved and not allowed.expired:
        effort.report(f"worst cost {search.radius:,.6g}, at least {search.floor:,.6g}")
        while not search.is_proved and search.shrink(search.next_radius, work, allowed):
            pass
        search.prove(allowed.within(seconds), exhaustive=True)
        work, seconds = 8 * work, 3 * seconds
    if search.radius == math.inf:
        return Front([], search.is_proved)
    if effort.model_path:
        search.subproblem(search.radius, everyone=True).model().export(effort)
    sites = shorten(choice, search.sites, Reach(search.radius, search.radius), effort)
    return single_answer(choice.plan(sites), float(choice.nearest(sites).max(initial=0)), search.floor)


class CenterSearch:
    """The best plan so far, and a floor under its radius. A radius of `enough` needs no bettering."""

    def __init__(self, choice: Choice, enough: float, seed: int) -> None:
        self.choice, self._random = choice, np.random.default_rng(seed)
        self.sites = fill(choice, NO_SITES)
        self.radius = float(choice.nearest(self.sites).max(initial=0))
        self.floor = max(float(choice.nearest(np.arange(len(choice.setup))).max(initial=0)), enough)
        costs = [cost[(cost > self.floor) & (cost < self.radius)] for cost in (choice.cost, choice.baseline)]
        self._quick_work = min(_QUICK_WORK, 20.0 * choice.cost.size + 1000)
        self._watched = np.zeros(len(choice.weight), dtype=bool)
        self._radii: Floats = np.unique(np.concatenate([[self.floor], *costs]))

    @property
    def is_proved(self) -> bool:
        return self.radius <= self.floor

    @property
    def next_radius(self) -> float:
        return float(self._open_radii()[-1])

    def shrink(self, radius: float, work: float, effort: Effort) -> bool:
        """Search locally for a plan within the radius."""
        sites: Ints | None = self.sites
        while sites is not None and not self._take(sites, radius) and not effort.expired:
            needed, seed = radius_rows(self.choice, radius, self._watched), int(self._random.integers(2**31))
            sites = cover_all(self.choice, needed, sites, work, seed, effort)
        return self.radius <= radius

    def bisect(self, effort: Effort) -> None:
        failed = -math.inf
        while len(radii := self._open_radii(failed)) and not effort.expired:
            if not self.shrink(radii[len(radii) // 2], self._quick_work, effort):
                failed = radii[len(radii) // 2]

    def prove(self, effort: Effort, *, exhaustive: bool) -> None:
        """Ask the exact method for a better plan, until it shows that there is none or gives up."""
        while not self.is_proved and not effort.expired:
            watched, radius = self._watched.sum(), self.next_radius
            bound = self.subproblem(radius).settle(effort, exhaustive=exhaustive)
            if self.radius <= radius:
                self.bisect(effort)
            elif self._watched.sum() > watched:
                self.shrink(radius, self._quick_work, effort)
            else:
                self.floor = self.radius if bound == math.inf else self.floor
                return

    def raise_floor(self, effort: Effort) -> None:
        """Bisect for the largest radius that a bound alone rules out."""
        unsettled = math.inf
        while len(radii := self._open_radii(below=unsettled)) and not effort.expired:
            radius = float(radii[len(radii) // 2])
            if self.subproblem(radius).by_branching(effort, work=0) == math.inf:
                self.floor = float(np.append(self._open_radii(radius), self.radius)[0])
            else:
                unsettled = radius

    def subproblem(self, radius: float, *, everyone: bool = False) -> Subproblem:
        def consider(sites: Ints) -> float:
            self._take(sites, radius)
            return -math.inf

        needed = radius_rows(self.choice, radius, None if everyone else self._watched)
        return Subproblem(self.choice, no_rows(self.choice), needed, math.inf, consider)

    def _open_radii(self, above: float = -math.inf, below: float = math.inf) -> Floats:
        first = max(np.searchsorted(self._radii, self.floor), np.searchsorted(self._radii, above, "right"))
        return self._radii[first : np.searchsorted(self._radii, min(self.radius, below))]

    def _take(self, sites: Ints, radius: float) -> bool:
        """Keep a better plan. If it leaves points beyond the radius, watch the worst of each site's."""
        cost = np.column_stack([self.choice.cost[:, sites], self.choice.baseline])
        nearest = cost.min(axis=1)
        if nearest.max(initial=0) < self.radius:
            self.sites, self.radius = sites, float(nearest.max(initial=0))
        failed = np.flatnonzero((nearest > radius) & ~self._watched)
        failed = failed[np.argsort(-nearest[failed], kind="stable")]
        self._watched[failed[np.unique(cost[failed].argmin(axis=1), return_index=True)[1]]] = True
        self._watched[failed[:: len(failed) // 5 + 1]] = True
        return self.radius <= radius
