"""Partial cover: the front of coverage against the worst or total cost of the uncovered points.

These are Models 1 to 4 of Silav, "Bi-objective facility location problems in the presence of partial
coverage". The thesis has a variable for every pair. Here a limit on the worst cost is a covering row for each
point, most of which imply one another, and coverage involves only the pairs within reach. Local search finds
nearly all of the front, and branch and bound completes and proves it, one limit at a time.
"""

import math
from dataclasses import replace
from functools import cache

from geoloc.arrays import Floats, Ints
from geoloc.solvers.cover.capacities import capacitated_partial_cover
from geoloc.solvers.cover.center import CenterSearch
from geoloc.solvers.cover.choice import Choice
from geoloc.solvers.cover.problem import Problem, Reach
from geoloc.solvers.cover.proof import Subproblem, cutoff_below, wants_milp
from geoloc.solvers.cover.rows import coverage_rows, no_rows, radius_rows
from geoloc.solvers.cover.swaps import shorten
from geoloc.solvers.cover.tabu import Archive, TabuSearch
from geoloc.solvers.cover.total import TotalSubproblem
from geoloc.solvers.effort import Effort
from geoloc.solvers.pareto import Compromise, Found, Front, Point, relative_gap, sum_grain, trace_front
from geoloc.solvers.sites import Plan, SiteRules
from geoloc.solvers.sites.moves import with_fewest_moves
from geoloc.solvers.sites.selection import NO_SITES
from geoloc.tolerance import loosened, slack, within

_FIRST_SWEEP = 3e9  # Pairs scored before the first proof: a few seconds.
_LITTLE_COVERAGE = 2e-4  # As a share of the most coverage.


def partial_cover(
    problem: Problem,
    reach: Reach,
    is_total: bool,
    effort: Effort,
    *,
    step: float = 0.0,
    compromise: Compromise | None = None,
) -> Front[Plan]:
    """The front of minus the coverage against the uncovered cost. Complete and empty means infeasible."""
    if problem.rules.capacity is not None:
        return capacitated_partial_cover(problem, reach, is_total, effort, step)

    @cache
    def prover(moves: int) -> _Prover | None:
        choice = Choice.for_problem(replace(problem, rules=problem.rules.with_moves(moves)))
        if not choice.is_possible:
            return None
        tabu = TabuSearch(Archive(choice, reach, is_total), effort.seed)
        tabu.start(effort.share(0.2))
        return _Prover(tabu)

    def rivals(rules: SiteRules, point: Point[Plan], effort: Effort) -> list[Point[Plan]]:
        stricter = prover(rules.most_moves)
        return stricter.rivals(point, effort) if stricter else []

    return with_fewest_moves(
        problem.rules,
        lambda rules, effort: _front(Choice.for_problem(problem), reach, is_total, effort, step, compromise),
        effort,
        rivals,
    )


def _front(
    choice: Choice, reach: Reach, is_total: bool, effort: Effort, step: float, compromise: Compromise | None
) -> Front[Plan]:
    if not choice.is_possible:
        return Front([], True)
    archive = Archive(choice, reach, is_total)
    tabu = TabuSearch(archive, effort.seed)
    tabu.start(effort.share(0.2))
    if not archive.points or not archive.is_total:
        center = CenterSearch(choice, reach.edge, effort.seed)
        center.bisect(effort.share(0.1))
        archive.add(center.sites)
    tabu.sweep(effort.share(0.3), _FIRST_SWEEP)
    prover = _Prover(tabu)

    def trace(effort: Effort, *, exhaustive: bool) -> Front[Ints]:
        def oracle(limits: Floats, best: Point[Ints] | None, effort: Effort) -> Found[Ints]:
            known, limit = {point.values for point in archive.points}, float(limits[0])
            if prover.bound(limit) < prover.cutoff(limit):
                prover.answer(limit, effort, exhaustive=exhaustive)
            return Found(
                [point for point in archive.points if point.values not in known], prover.bound(limit)
            )

        return trace_front(
            oracle, 2, effort, starts=archive.points, steps=[step], floors=[0.0], compromise=compromise
        )

    front = trace(effort.share(0.35), exhaustive=False)
    if not front.complete:
        tabu.restart(effort.share(0.6))
        front = trace(effort, exhaustive=True)
        if not front.complete:
            front = Front([prover.judged(point) for point in front.points], False)
    if effort.model_path and front.points:
        prover.subproblem(front.points[-1].values[1]).model().export(effort)
    points = []
    for point in front.points:
        sites = point.plan
        if not point.values[1]:  # With everyone in reach, there may be sites to spare.
            shorter = shorten(choice, sites, reach, effort)
            sites = shorter if archive.evaluate(shorter) == point.values else sites
        points.append(Point(point.values, choice.plan(sites), point.proved, point.gap))
    return Front(points, front.complete)


class _Prover:
    """Asks the exact methods for the most coverage within a limit, and remembers what they proved."""

    def __init__(self, tabu: TabuSearch) -> None:
        self.tabu, self.archive = tabu, tabu.archive
        self.choice, self.reach = tabu.choice, tabu.reach
        self.rows = coverage_rows(self.choice, self.reach)
        self.grain = sum_grain(self.choice.weight) if self.reach.is_sharp else 0.0
        self._prices = self.rows.prices(self.archive.points[0].plan if self.archive.points else NO_SITES)
        self._bounds = [(math.inf, self.rows.base - float(self.rows.most.sum()))]

    def best(self, limit: float) -> float:
        point = self.archive.best_within(limit)
        return math.inf if point is None else point.values[0]

    def cutoff(self, limit: float) -> float:
        return cutoff_below(self.best(limit), self.grain)

    def bound(self, limit: float) -> float:
        bound = max(bound for held_within, bound in self._bounds if held_within >= limit)
        return self.best(limit) if bound >= self.cutoff(limit) else bound

    def judged(self, point: Point[Ints]) -> Point[Ints]:
        """With what all the bounds so far say of it, those of an earlier pass included."""
        first, second = point.values
        gap = relative_gap(first, self.bound(second))
        is_undominated = not second or self.bound(second - 2 * slack(second)) > first + slack(first)
        return replace(point, proved=point.proved or (gap == 0 and bool(is_undominated)), gap=gap)

    def rivals(self, point: Point[Plan], effort: Effort) -> list[Point[Plan]]:
        """The plan of most coverage that is no worse for the uncovered than a point of another problem."""
        limit = float(loosened(point.values[1]))
        for exhaustive in (False, True):
            is_settled = within(self.best(limit), point.values[0]) or not within(
                self.bound(limit), point.values[0]
            )
            if not is_settled:
                self.answer(limit, effort, exhaustive=exhaustive)
        found = self.archive.best_within(limit)
        return [] if found is None else [Point(found.values, self.choice.plan(found.plan))]

    def subproblem(self, limit: float) -> Subproblem:
        def consider(sites: Ints) -> float:
            self.archive.add(sites)
            return self.cutoff(limit)

        radius = math.inf if self.archive.is_total else max(limit, self.reach.edge)
        parts = self.choice, self.rows, radius_rows(self.choice, radius), self.cutoff(limit), consider
        if self.archive.is_total and limit < math.inf:
            return TotalSubproblem(*parts, self.archive, limit)
        return Subproblem(*parts, prices=self._prices)

    def answer(self, limit: float, effort: Effort, *, exhaustive: bool) -> None:
        subproblem = self.subproblem(limit)
        if not self.archive.is_total:
            limit = max(limit, self.reach.edge)  # No uncovered cost lies between 0 and that.
        if subproblem.cutoff == math.inf and not isinstance(subproblem, TotalSubproblem):
            # Whether any plan exists is far quicker to settle without the coverage.
            def take_first(sites: Ints) -> float:
                self.archive.add(sites)
                return -math.inf

            bound = replace(subproblem, rows=no_rows(self.choice), consider=take_first, prices=None).settle(
                effort, exhaustive=exhaustive
            )
            if (found := self.archive.best_within(limit)) is None:
                self._bounds.append((limit, bound if bound == math.inf else -math.inf))
                return
            self.tabu.walk(found.plan, limit, effort)
            subproblem.cutoff = self.cutoff(limit)
        bound = -math.inf
        if exhaustive and self._costs_little(limit) and not wants_milp(effort):
            # Few plans cover more, so listing them all is quicker than a search that keeps to the limit.
            unlimited = replace(subproblem, needed=radius_rows(self.choice, math.inf))
            bound = unlimited.by_branching(effort.share(0.7))
            subproblem.cutoff = self.cutoff(limit)
        if bound < math.inf:
            bound = max(bound, subproblem.settle(effort, exhaustive=exhaustive))
        self._bounds.append((limit, min(bound, self.best(limit))))

    def _costs_little(self, limit: float) -> bool:
        """Whether a known plan keeps a limit on the worst cost, and has nearly the most coverage of any."""
        is_limited = limit < math.inf and not self.archive.is_total
        return is_limited and self.best(limit) <= self.best(math.inf) * (1 - _LITTLE_COVERAGE)
