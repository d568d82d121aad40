"""Making rounds even and compact, within a ceiling on the cost.

The annealing goes on with two more prices: for a round's duration beyond the shortest one's, and for each task that
lies nearer to another round's centre. The prices rise while the cost is under the ceiling and fall while it is over.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from geoloc.solvers.fleet.annealer import Layout, Shape
from geoloc.solvers.fleet.chains import Budget, Chain, Cooling, can_share, side_by_side
from geoloc.solvers.fleet.construct import with_round_count
from geoloc.solvers.fleet.districts import districts
from geoloc.solvers.fleet.limits import shares_needed
from geoloc.solvers.fleet.measures import Totals, centres, overlap, rules, totals, unevenness
from geoloc.solvers.fleet.problem import Plan, Problem
from geoloc.tolerance import loosened, within

EVEN_ENOUGH = 1.02  # The longest round over the shortest.
_COMPACT_ENOUGH = 0.04
_MOST_STAGES, _ITERATIONS_PER_STAGE = 60, 300
_FIRST_TEMPERATURE, _LAST_TEMPERATURE = 0.2, 0.02  # In typical legs, as the two prices are.
_FIRST_EVENNESS, _FIRST_COMPACTNESS = 0.5, 1.0
_STRAY = (
    0.1  # A task nearer to another centre pays for the difference, and for this share of a round's radius.
)


@dataclass(frozen=True, eq=False)
class Rated:
    """A plan with its measures."""

    plan: Plan
    totals: Totals
    is_valid: bool
    unevenness: float
    overlap: float

    @property
    def flaws(self) -> float:
        """A hundredth of the shortest round counts like 3% of the tasks astray, until the rounds are even enough."""
        ratio = min(self.unevenness, 1e6)
        return 3 * max(ratio - EVEN_ENOUGH, 0) + (ratio - 1) / 2 + self.overlap


def rated(problem: Problem, plan: Plan) -> Rated:
    measured, xy = totals(problem, plan), problem.tasks.xy
    is_valid = all(rules(problem, plan, measured).values())
    return Rated(
        plan, measured, is_valid, unevenness(measured.durations), 0.0 if xy is None else overlap(xy, plan)
    )


def even_out(layout: Layout, cheapest: Plan, max_extra: float, budget: Budget, threads: int) -> list[Rated]:
    """Valid plans met on the way to even and compact rounds, from districts and from the cheapest plan."""
    problem, seed = layout.problem, budget.effort.seed
    found = [rated(problem, cheapest)]
    count, ceiling = _round_count(problem, found[0], max_extra), found[0].totals.cost * (1 + max_extra)
    fresh = districts(problem, cheapest, count, np.random.default_rng(seed))
    if threads > 1 and not can_share(layout, cheapest):
        starts = enumerate([fresh, cheapest])
        jobs = [partial(_follow, layout, start, ceiling, budget, [seed, index], 1) for index, start in starts]
        return found + [plan for plans in side_by_side(jobs) for plan in plans]
    found += _follow(layout, fresh, ceiling, budget.share(0.8), [seed, 0], threads)
    best = fairest(found, max_extra).plan
    if best is cheapest and count > len(cheapest):
        best = with_round_count(problem, cheapest, count)
    return found + _follow(layout, best, ceiling, budget.rest(0.2), [seed, 1], threads, is_settled=True)


def fairest(found: list[Rated], max_extra: float) -> Rated:
    """The most even and compact plan that costs at most this share more than the cheapest one."""
    least = min(one.totals.cost for one in found)
    allowed = (one for one in found if within(one.totals.cost, least * (1 + max_extra)))
    return min(allowed, key=lambda one: (one.flaws + one.totals.cost / max(least, 1e-12), len(one.plan)))


def _round_count(problem: Problem, cheapest: Rated, max_extra: float) -> int:
    """As many rounds as the work needs. Very many cannot all end just at the limit, so they get some to spare."""
    if problem.rounds is not None or not np.isfinite(problem.max_duration):
        return len(cheapest.plan)
    count = shares_needed(cheapest.totals.durations.sum() * (1 + min(max_extra, 0.005)), problem.max_duration)
    count += int(0.02 * count)
    is_full = np.isfinite(problem.max_stops) or (
        np.isfinite(problem.vehicle_capacity) and not len(problem.tips)
    )
    is_lumpy = len(problem.tasks) < 50 * count
    return max(count, len(cheapest.plan)) if is_full or is_lumpy else count


def _follow(
    layout: Layout,
    start: Plan,
    ceiling: float,
    budget: Budget,
    seed: list[int],
    threads: int,
    *,
    is_settled: bool = False,
) -> list[Rated]:
    """One chain, in stages between which the centres move and the prices adapt."""
    problem, xy = layout.problem, layout.problem.tasks.xy
    chain = Chain(layout, start, (len(start), len(start)), seed, threads)
    cooling = Cooling(budget, _FIRST_TEMPERATURE / (4 if is_settled else 1), _LAST_TEMPERATURE)
    stages = int(np.clip(budget.iterations / _ITERATIONS_PER_STAGE, 8, _MOST_STAGES))
    now = rated(problem, start)
    found: list[Rated] = []
    evenness, compactness = _FIRST_EVENNESS, 0.0 if xy is None else _FIRST_COMPACTNESS
    for stage in range(1, stages + 1):
        if cooling.progress(chain.iterations) >= stage / stages or not np.isfinite(now.totals.cost):
            continue
        best = chain.advance(cooling, stage / stages, _shape(layout, now, evenness, compactness, ceiling))
        now = rated(problem, chain.plan)
        found += [one for one in (now, best and rated(problem, best)) if one and one.is_valid]
        budget.effort.report(f"Evening out: the longest round is {now.unevenness:.2f} times the shortest")
        step = 1.2 ** (_MOST_STAGES / stages) ** 0.5
        if now.totals.cost <= ceiling:
            evenness *= step if now.unevenness > EVEN_ENOUGH else 1 / step
            compactness *= step if now.overlap > _COMPACT_ENOUGH else 1
        elif is_settled or stage > stages / 2:
            evenness /= step**0.5 if now.unevenness > EVEN_ENOUGH else step
            compactness /= step
        elif now.unevenness > EVEN_ENOUGH:
            evenness *= step**0.5
    return found


def _shape(layout: Layout, now: Rated, evenness: float, compactness: float, ceiling: float) -> Shape:
    """Prices in typical legs: for a task more in a round that is 1% too long, and for a task a radius astray."""
    durations, xy = now.totals.durations, layout.problem.tasks.xy
    mean, middles, radius = max(durations.mean(), 1e-12), np.zeros((len(durations), 2)), 1.0
    task_duration = mean * len(durations) / len(layout.tasks)
    if xy is not None:
        middles = centres(xy, now.plan)
        spreads = [
            np.hypot(*(xy[one.tasks] - middle).T).mean()
            for one, middle in zip(now.plan, middles, strict=True)
        ]
        radius = float(np.median(spreads)) or 1.0
    return Shape(
        evenness=evenness * layout.leg_cost / (2 * max(0.01 * mean, task_duration) * task_duration),
        shortest=max(durations.min() - 0.005 * mean, 0),
        compactness=compactness * layout.leg_cost / radius,
        stray=_STRAY * radius,
        ceiling=float(loosened(ceiling)),
        centres=middles,
        all_centres=middles,
    )
