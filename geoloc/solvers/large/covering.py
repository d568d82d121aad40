"""Set cover in a large study.

To cover everyone, it is enough to cover the points whose sites in range include those of no other point. They
are few, so the dense solver takes them. To cover a share, max cover is solved for several numbers of sites.
"""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from geoloc.solvers import cover
from geoloc.solvers.cover.problem import Reach, least_coverage
from geoloc.solvers.cover.proof import single_answer
from geoloc.solvers.effort import Effort
from geoloc.solvers.large.annealing import greedy
from geoloc.solvers.large.charges import Charge, Level
from geoloc.solvers.large.kept import KeptPairs
from geoloc.solvers.large.models import LONG_SWEEPS
from geoloc.solvers.large.pairs import unimplied
from geoloc.solvers.large.problem import Problem
from geoloc.solvers.large.search import Search
from geoloc.solvers.pareto import Front
from geoloc.solvers.sites import Plan
from geoloc.solvers.sites.selection import NO_SITES


def set_cover(problem: Problem, radius: float, effort: Effort, *, amount: float = math.inf) -> Front[Plan]:
    """The plan of least `site_count` that covers an amount of weight, by default all that counts.

    Complete and empty means infeasible.
    """
    if amount < math.inf:
        return _cover_amount(
            problem, problem.coverage(Reach(radius, radius)), -least_coverage(amount), effort
        )
    if (hardest := _hardest_points(problem, radius, effort)) is None:
        return Front([], not effort.stop.is_set())
    front = cover.set_cover(hardest, radius, effort)
    return Front(
        [replace(point, plan=problem.plan(point.plan.open_sites)) for point in front.points], front.complete
    )


def least_budget(
    problem: Problem, radius: float, effort: Effort, *, amount: float = math.inf
) -> float | None:
    """The least setup cost at which everyone can be covered. None if it is not proved, or for a share."""
    hardest = _hardest_points(problem, radius, effort) if amount == math.inf else None
    return None if hardest is None else cover.least_budget(hardest, radius, effort)


def _hardest_points(problem: Problem, radius: float, effort: Effort) -> cover.Problem | None:
    """The dense problem with the same covers. None if some point has no site in range, or after Ctrl-C."""
    each_alike = replace(problem, weight=(problem.weight > 0).astype(np.float64), chance=None, gathered={})
    kept, points = KeptPairs(each_alike, Level(Reach(radius, radius))), [problem.counted[:1]]
    for number, members in enumerate(kept.parts(NO_SITES)):
        part = kept.part(number, replace(effort, deadline=math.inf))
        if part is None or part.rows.most.sum() - part.rows.base < len(members):
            return None
        points.append(members[part.points[unimplied(part.rows)]])
    hardest = np.unique(np.concatenate(points))
    return cover.Problem(problem.costs_to(hardest).whole(), problem.weight[hardest], problem.rules)


def _cover_amount(problem: Problem, charge: Charge, enough: float, effort: Effort) -> Front[Plan]:
    """Counts here are of the sites that are not kept."""
    kept, unlimited = int(problem.rules.kept.sum()), Search(problem, charge, effort.seed)
    choice, searches = unlimited.choice, dict[int, Search]()
    if not choice.is_possible:
        return Front([], True)

    def search(count: int) -> Search:
        if count not in searches:
            effort.report(f"trying {kept + count:,} sites")
            rules = replace(problem.rules, most=kept + count)
            searches[count] = Search(replace(problem, rules=rules), charge, effort.seed)
            searches[count].start(math.inf, effort.share(0.02))
            searches[count].improve(math.inf, effort.share(0.08), LONG_SWEEPS / 3)
        return searches[count]

    def size() -> int:
        sufficing = (count for count, one in searches.items() if one.points[0].values[0] <= enough)
        return min(sufficing, default=choice.most + 1)

    def suffices(count: int) -> bool:
        is_out_of_time = allowed.expired and size() <= choice.most
        return count >= size() or (not is_out_of_time and search(count).points[0].values[0] <= enough)

    def is_not_ruled_out(count: int) -> bool:
        if effort.expired:
            return True
        search(count).prove(math.inf, effort.share(0.3), exhaustive=False)
        return search(count).bound(math.inf) <= enough

    fewest, allowed = max(choice.fewest, int(not kept)), effort.share(0.6)
    _first_true(suffices, range(fewest, choice.most + 1), len(greedy(choice, unlimited.kept.sample, enough)))
    floor = _first_true(is_not_ruled_out, range(fewest, size()), size() - 1)
    while floor < (count := size()) and not effort.expired:
        search(count - 1).improve(math.inf, effort.share(0.4), LONG_SWEEPS)
        if size() == count:
            search(count - 1).prove(math.inf, effort, exhaustive=True)
        if size() == count:
            floor = count if search(count - 1).bound(math.inf) > enough else floor
            break
    if size() > choice.most:
        return Front([], floor > choice.most)
    plan = searches[size()].plan(searches[size()].points[0].plan)
    return single_answer(plan, len(plan.open_sites), kept + floor)


def _first_true(test: Callable[[int], bool], numbers: range, guess: int) -> int:
    """Where a test that fails for small numbers begins to hold, looked for in growing steps from a guess.

    The number before the answer has failed the test, unless it is out of the range.
    """
    low, high = numbers.start, numbers.stop
    number, step = min(max(guess, low), high - 1), guess // 32 + 1
    while low <= number < high:
        if test(number):
            high, number = number, number - step
        else:
            low, number = number + 1, number + step
        step *= 2
    return low + bisect_left(range(low, high), True, key=test)
