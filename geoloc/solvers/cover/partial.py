"""Partial cover: the front of coverage against the worst or total cost of the uncovered points.

These are Models 1 to 4 of Silav, "Bi-objective facility location problems in the presence of partial
coverage". The thesis has a variable for every pair. Here a limit on the worst cost is a covering row for each
point, most of which imply one another, and coverage involves only the pairs within reach. Local search finds
nearly all of the front, and branch and bound completes and proves it, one limit at a time.
"""

import math
from collections.abc import Callable
from dataclasses import replace

from geoloc.arrays import Floats, Ints
from geoloc.solvers.assignment import Plan
from geoloc.solvers.cover.capacities import capacitated_partial_cover
from geoloc.solvers.cover.center import CenterSearch
from geoloc.solvers.cover.choice import NO_SITES, Choice
from geoloc.solvers.cover.problem import Problem, Reach
from geoloc.solvers.cover.proof import Question, cutoff_below
from geoloc.solvers.cover.rows import coverage_rows, no_rows, radius_rows
from geoloc.solvers.cover.swaps import shorten
from geoloc.solvers.cover.total import TotalQuestion
from geoloc.solvers.cover.walks import Archive, Walker
from geoloc.solvers.effort import Effort
from geoloc.solvers.pareto import Compromise, Found, Front, Point, relative_gap, sum_grain, trace_front
from geoloc.tolerance import slack

_FIRST_SWEEP = 3e9  # Pairs scored before the first proof: a few seconds.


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
    choice = Choice.of(problem)
    if not choice.is_possible:
        return Front([], True)
    if problem.capacity is not None:
        return capacitated_partial_cover(choice, reach, is_total, effort, step)
    archive = Archive(choice, reach, is_total)
    walker = Walker(archive, effort.seed)
    walker.start(effort.share(0.2))
    if not archive.points or not archive.is_total:
        center = CenterSearch(choice, reach.partial, effort.seed)
        center.bisect(effort.share(0.1))
        archive.add(center.sites)
    walker.sweep(effort.share(0.3), _FIRST_SWEEP)
    prover = _Prover(walker)

    def trace(answer: Callable[[float, Effort], None], effort: Effort) -> Front[Ints]:
        def oracle(limits: Floats, best: Point[Ints] | None, effort: Effort) -> Found[Ints]:
            known, limit = {point.values for point in archive.points}, float(limits[0])
            if prover.bound(limit) < prover.cutoff(limit):
                answer(limit, effort)
            return Found(
                [point for point in archive.points if point.values not in known], prover.bound(limit)
            )

        return trace_front(
            oracle, 2, effort, starts=archive.points, steps=[step], floors=[0.0], compromise=compromise
        )

    front = trace(prover.glance, effort.share(0.35))
    if not front.complete:
        walker.roam(effort.share(0.6))
        front = trace(prover.persist, effort)
        if not front.complete:
            front = Front([prover.judged(point) for point in front.points], False)
    if effort.model_path and front.points:
        prover.question(front.points[-1].values[1]).model().export(effort)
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

    def __init__(self, walker: Walker) -> None:
        self.walker, self.archive, self.choice, self.reach = (
            walker,
            walker.archive,
            walker.choice,
            walker.reach,
        )
        self.rows = coverage_rows(self.choice, self.reach)
        self.grain = sum_grain(self.choice.weight) if self.reach.full == self.reach.partial else 0.0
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
        has_no_twin = not second or self.bound(second - 2 * slack(second)) > first + slack(first)
        return replace(point, proved=point.proved or (gap == 0 and bool(has_no_twin)), gap=gap)

    def glance(self, limit: float, effort: Effort) -> None:
        self._answer(limit, effort, patient=False)

    def persist(self, limit: float, effort: Effort) -> None:
        self._answer(limit, effort, patient=True)

    def question(self, limit: float) -> Question:
        def consider(sites: Ints) -> float:
            self.archive.add(sites)
            return self.cutoff(limit)

        radius = math.inf if self.archive.is_total else max(limit, self.reach.partial)
        parts = self.choice, self.rows, radius_rows(self.choice, radius), self.cutoff(limit), consider
        if self.archive.is_total and limit < math.inf:
            return TotalQuestion(*parts, self.archive, limit)
        return Question(*parts, prices=self._prices)

    def _answer(self, limit: float, effort: Effort, *, patient: bool) -> None:
        question = self.question(limit)
        if not self.archive.is_total:
            limit = max(limit, self.reach.partial)  # No uncovered cost lies between 0 and that.
        if question.cutoff == math.inf and not isinstance(question, TotalQuestion):
            # Whether any plan exists is far quicker to settle without the coverage.
            def take_first(sites: Ints) -> float:
                self.archive.add(sites)
                return -math.inf

            bound = replace(question, rows=no_rows(self.choice), consider=take_first, prices=None).settle(
                effort, patient=patient
            )
            if (found := self.archive.best_within(limit)) is None:
                self._bounds.append((limit, bound if bound == math.inf else -math.inf))
                return
            self.walker.walk(found.plan, limit, effort)
            question.cutoff = self.cutoff(limit)
        bound = question.settle(effort, patient=patient)
        self._bounds.append((limit, min(bound, self.best(limit))))
