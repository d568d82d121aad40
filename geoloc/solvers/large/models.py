"""Max cover, p-median, p-center, and the fronts of fire stations and partial cover, each as a use of the search."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from geoloc.arrays import Floats, Ints
from geoloc.solvers import cover
from geoloc.solvers.cover.problem import Reach
from geoloc.solvers.cover.proof import single_answer
from geoloc.solvers.effort import Effort
from geoloc.solvers.large.annealing import losses
from geoloc.solvers.large.charges import Charge, Cost, Level
from geoloc.solvers.large.problem import Problem, check
from geoloc.solvers.large.search import ANY_COST, REPAIR_WORK, Search
from geoloc.solvers.pareto import Compromise, Found, Front, Point, relative_gap, trace_front
from geoloc.solvers.sites import Plan
from geoloc.solvers.sites.moves import with_fewest_moves
from geoloc.solvers.sites.selection import Selection
from geoloc.tolerance import within

LONG_SWEEPS = 300
_NEAR_ENOUGH = 0.002  # A bisection on the worst cost by local search ends within this share of it.
_LARGEST_STEP = 0.1  # Of the worst cost. A far lower limit would have points watched that never matter.
_BRIEF_SHARE = 0.1  # Of the time, for each question of a first look at a front.
_BOUNDED_FIRST = (0.7, 1.0, 0.45, 0.85)  # Places along a front.
_PRICES = (100.0, 1.0, 0.1, 10.0, 0.3, 3.0)  # Of the total, as multiples of what makes it equal the coverage.


def max_cover(problem: Problem, radius: float, effort: Effort) -> Front[Plan]:
    """The plan of most coverage, whose value is minus that. Complete and empty means infeasible."""
    return _within_rules(partial(_max_cover, reach=Reach(radius, radius)), problem, effort)


def p_center(problem: Problem, effort: Effort) -> Front[Plan]:
    """The plan of least worst cost."""
    return _within_rules(_p_center, problem, effort)


def partial_cover(
    problem: Problem,
    reach: Reach,
    is_total: bool,
    effort: Effort,
    *,
    step: float = 0.0,
    compromise: Compromise | None = None,
) -> Front[Plan]:
    """The front of minus the coverage against the uncovered cost."""
    if is_total:
        return _within_rules(partial(_total_front, reach=reach, step=step), problem, effort)
    front = partial(_worst_front, charge=Level(reach), near=reach.edge, step=step, compromise=compromise)
    return _within_rules(front, problem, effort)


def solve(
    problem: Problem,
    objectives: Sequence[str],
    effort: Effort,
    *,
    step: float = 0.0,
    method: str = "exact",
    compromise: Compromise | None = None,
) -> Front[Plan]:
    """The front of `total_cost` and `worst_time`, in any order, or the best plan for one of them."""
    assert method == "exact"
    if len(objectives) == 1:
        return _within_rules(_p_median if objectives[0] == "total_cost" else _p_center, problem, effort)
    is_turned = objectives[0] == "worst_time"
    compromise = compromise and compromise.reordered([1, 0] if is_turned else [0, 1])
    solve_front = partial(_worst_front, charge=Cost(), near=0.0, step=step, compromise=compromise)
    front = _within_rules(solve_front, problem, effort)
    if not is_turned:
        return front
    # The gaps are those of the total cost, which is no longer the first objective.
    points = [
        replace(point, values=point.values[::-1], gap=0.0 if point.proved else None) for point in front.points
    ]
    return Front(points[::-1], front.complete)


def _within_rules(
    solve: Callable[[Problem, Effort], Front[Plan]], problem: Problem, effort: Effort
) -> Front[Plan]:
    return with_fewest_moves(
        problem.rules,
        lambda rules, effort: (
            solve(replace(problem, rules=rules), effort)
            if Selection.of(rules).is_possible
            else Front([], True)
        ),
        effort,
    )


def _minimised(problem: Problem, charge: Charge, limit: float, effort: Effort) -> Search:
    search = Search(problem, charge, effort.seed)
    search.start(limit, effort.share(0.1))
    if effort.expired or len(search.parts) > 1:
        search.prove(limit, effort, exhaustive=True)
        return search
    search.improve(limit, effort.share(0.25))
    search.prove(limit, effort.share(0.5), exhaustive=False)
    sweeps, best, allowed = LONG_SWEEPS, None, effort.share(0.6)
    while best is not (best := search.best(limit)) and not allowed.expired:
        effort.report(search.progress(limit))
        search.improve(limit, allowed.share(0.6), sweeps)
        sweeps *= 2
    effort.report(search.progress(limit))
    search.prove(limit, effort, exhaustive=search.may_be_proved(limit))
    return search


def _p_median(problem: Problem, effort: Effort) -> Front[Plan]:
    search = _minimised(problem, Cost(), ANY_COST, effort)
    if (best := search.best(ANY_COST)) is None:
        return Front([], search.is_proved(ANY_COST))
    return single_answer(
        search.plan(_without_idle_sites(search, best)), best.values[0], search.bound(ANY_COST)
    )


def _max_cover(problem: Problem, effort: Effort, reach: Reach) -> Front[Plan]:
    search = _minimised(problem, problem.coverage(reach), math.inf, effort.share(0.97))
    best = search.points[0]
    sites = _without_idle_sites(search, best)
    if problem.chance is None and best.values[1] <= reach.edge:  # There may be sites to spare.
        shorter = Search(
            replace(problem, rules=problem.rules.with_count(len(search.plan(sites).open_sites))), Cost(), 0
        )
        shorter.record(sites)
        sites = _shortened(shorter, reach.partial, effort)
    return single_answer(search.plan(sites), best.values[0], search.bound(math.inf))


def _without_idle_sites(search: Search, best: Point[Ints]) -> Ints:
    """Where the number is free, spend nothing on sites that add nothing."""
    sites, choice = best.plan, search.choice
    fewest = max(choice.fewest, not search.problem.rules.kept.any())
    while len(sites) > fewest and (loss := losses(search.kept.held, sites)).min() <= 0:
        fewer = np.delete(sites, loss.argmin())
        if not within(search.measure(fewer)[0], best.values[0]):
            break
        sites = fewer
    return sites


def _shortened(search: Search, limit: float, effort: Effort) -> Ints:
    """Break ties as a planner would: lower the total cost within a limit that some known plan meets."""
    if not effort.expired:
        search.improve_on_sample(limit, effort)
    best = search.best(limit)
    assert best is not None
    return best.plan


def _p_center(problem: Problem, effort: Effort) -> Front[Plan]:
    search = Search(problem, Cost(), effort.seed)
    search.start(ANY_COST, effort.share(0.05))
    floor = _lower_the_worst(search, effort.share(0.93))
    if search.best(ANY_COST) is None:
        return Front([], floor == math.inf)
    sites = _shortened(search, search.points[-1].values[1], effort)
    return single_answer(search.plan(sites), search.measure(sites)[1], floor)


def _lower_the_worst(search: Search, effort: Effort, local_share: float = 0.5) -> float:
    """Search for the least worst cost, and return a floor under it: that of the watched points."""
    local = effort.share(local_share)
    for work in (REPAIR_WORK, 10 * REPAIR_WORK):
        _bisect(search, work, local)
    watched, choice = search.watched, search.choice
    if not len(watched):
        watched.watch(choice.open_sites(search.points[-1].plan), -1.0)
    floor = float(watched.dense.cost.min(axis=0).max(initial=0))
    while not within(search.points[-1].values[1], max(floor, search.near)) and not effort.expired:
        count, allowed = len(watched), effort.share(0.6)
        front = cover.p_center(watched.dense, replace(allowed, report=lambda _: None))
        if not front.points:
            return math.inf if front.complete else floor
        (found,) = front.points
        floor = max(floor, found.values[0] * (1 - (1 if found.gap is None else found.gap)))
        effort.report(f"worst cost {search.points[-1].values[1]:,.6g}, at least {floor:,.6g}")
        search.record(np.flatnonzero(np.isin(choice.free, found.plan.open_sites)), found.values[0])
        if len(watched) == count and not allowed.expired:
            break
    return min(floor, search.points[-1].values[1])


def _bisect(search: Search, work: float, effort: Effort) -> None:
    failed, sites = search.near, search.points[-1].plan
    while (worst := search.points[-1].values[1]) > failed * (1 + _NEAR_ENOUGH) and not effort.expired:
        limit = ANY_COST if worst > ANY_COST else max((failed + worst) / 2, worst * (1 - _LARGEST_STEP))
        watched, found = len(search.watched), search.repaired(sites, limit, effort, work)
        if found is None or (not search.record(found, limit) and len(search.watched) == watched):
            failed = worst if worst > ANY_COST else limit
        else:
            sites = found
            effort.report(f"worst cost {search.points[-1].values[1]:,.6g}")


def _worst_front(
    problem: Problem, effort: Effort, charge: Charge, near: float, step: float, compromise: Compromise | None
) -> Front[Plan]:
    """The two ends first, then plans between them, then bounds for those, and last the proof."""
    search = Search(problem, charge, effort.seed, near)
    search.start(ANY_COST, effort.share(0.05))
    if not effort.expired and len(search.parts) > 1:
        search.prove(ANY_COST, effort.share(0.6), exhaustive=True)
    else:
        search.improve(ANY_COST, effort.share(0.15))
        search.prove(ANY_COST, effort.share(0.25), exhaustive=False)
        search.improve(ANY_COST, effort.share(0.12), LONG_SWEEPS)
    floor = _lower_the_worst(search, effort.share(0.4), local_share=0.8)
    if search.best(ANY_COST) is None:
        return Front([], floor == math.inf)
    brief = _BRIEF_SHARE * effort.remaining

    def plans() -> list[Point[Ints]]:
        return [point for point in search.points if point.values[1] < ANY_COST]

    def look(limit: float, effort: Effort) -> None:
        if limit < search.points[0].values[1] and not search.is_proved(limit):
            search.improve_on_sample(limit, effort.within(0.6 * brief))
            search.improve(limit, effort.within(0.4 * brief))

    def trace(ask: Callable[[float, Effort], None], effort: Effort) -> Front[Ints]:
        def oracle(limits: Floats, best: Point[Ints] | None, effort: Effort) -> Found[Ints]:
            ask(limit := min(float(limits[0]), ANY_COST), effort)
            return Found(plans(), search.bound(limit))

        floors = [floor if floor > near else 0.0]
        return trace_front(
            oracle, 2, effort, starts=plans(), steps=[step], floors=floors, compromise=compromise
        )

    look(search.points[-1].values[1], effort)
    front = trace(look, effort.share(0.55))
    if not front.complete:
        # The bound for a limit also holds for every tighter one.
        for share in _BOUNDED_FIRST:
            point = front.points[round(share * (len(front.points) - 1))]
            search.prove(point.values[1], effort.share(0.6), exhaustive=False)
        front = trace(partial(_prove, search), effort)
    points = [
        Point(point.values, search.plan(point.plan), point.proved, _gap(point, search.bound(point.values[1])))
        for point in front.points
    ]
    return Front(points, front.complete)


def _prove(search: Search, limit: float, effort: Effort) -> None:
    search.prove(limit, effort, exhaustive=search.may_be_proved(limit))


def _gap(point: Point[Ints], bound: float) -> float | None:
    return 0.0 if point.proved else relative_gap(point.values[0], bound)


def _total_front(problem: Problem, effort: Effort, reach: Reach, step: float) -> Front[Plan]:
    """The most coverage, and the best plans on a sample for some weighted sums of the two objectives."""
    most = _minimised(problem, Level(reach), ANY_COST, effort.share(0.6))
    if (best := most.best(ANY_COST)) is None:
        return Front([], most.is_proved(ANY_COST))

    def measured(sites: Ints) -> Point[Plan]:
        values = check(problem, plan := most.plan(sites), reach)
        value, total = -values["coverage"], values["total_uncovered"]
        gap = relative_gap(value, most.bound(ANY_COST))
        return Point((value, total), plan, gap == 0 and not total, gap)

    points = [first := measured(best.plan)]
    for done, price in enumerate(_PRICES if first.values[1] else ()):
        if not effort.expired:
            search = Search(
                problem, Level(reach, price * float(problem.weight.sum()) / first.values[1]), effort.seed
            )
            search.start(ANY_COST, effort.share(1 / (len(_PRICES) - done)))
            points += [measured(found.plan) for found in [search.best(ANY_COST)] if found]
    # With no time to ask anything, the driver only thins the points to the resolution.
    thinned = trace_front(lambda *_: Found(), 2, effort.within(0), starts=points, steps=[step]).points
    known = {point.values: point for point in points}
    return Front([known[point.values] for point in thinned], first.proved)
