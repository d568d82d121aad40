"""The cheapest cover under one cost, with a proved bound.

First comes a cover from one T-join, which is optimal on a connected two-way network. Then the linear
relaxation is tightened by cuts and guides further covers, and an integer solve closes what gap is left.
"""

import math
from dataclasses import dataclass

import numpy as np

from geoloc.arrays import Floats, Ints
from geoloc.solvers.effort import Effort
from geoloc.solvers.pareto import relative_gap
from geoloc.solvers.postman.construct import cover_with_join, guided_cover
from geoloc.solvers.postman.flow import balance
from geoloc.solvers.postman.model import CutModel
from geoloc.solvers.postman.parity import cheapest_join
from geoloc.solvers.postman.problem import Cover, Problem
from geoloc.solvers.postman.reduction import trimmed

# On more edges than this a proof is rarely within reach, so the search settles for a small gap once it has
# had a fair try, counted in rounds of cuts times edges. Ending by work and not by the clock keeps it repeatable.
_LARGE = 2_500
_SMALL_GAP = 1e-3
_FAIR_TRY = 300_000
_ROUNDS_PER_COVER = 5
_STALLED_ROUNDS, _STALLED_SHARE = 20, 0.02  # Cuts have stalled if they close this share of the gap or less.


@dataclass
class Best:
    """The best cover of a problem so far, and a cost that no cover is below."""

    problem: Problem
    cover: Cover
    bound: float = 0.0

    @property
    def value(self) -> float:
        return self.problem.value(self.cover)

    @property
    def gap(self) -> float:
        return relative_gap(self.value, self.bound) or 0.0

    def offer(self, cover: Cover) -> None:
        if self.problem.value(cover) < self.value:
            self.cover = cover

    def prove(self, bound: float) -> None:
        """Take a bound, rounded up to the next cost that a cover can have."""
        if (grain := self.problem.grain) and math.isfinite(bound):
            bound = max(bound, grain * math.ceil(bound / grain * (1 - 1e-9) - 1e-4))
        self.bound = min(max(self.bound, bound), self.value)


def cheapest_cover(problem: Problem, effort: Effort, *, tolerance: float = 0.0) -> Best:
    """Search until the relative gap is within `tolerance` or the effort is spent."""
    smaller, edges = trimmed(problem, effort)
    best = _first_cover(smaller, effort)
    if best.gap > tolerance and not effort.expired:
        _branch_and_cut(best, tolerance, effort)
    transit = np.zeros_like(problem.ends)
    transit[edges] = best.cover.transit
    return Best(problem, Cover(best.cover.backward, transit), best.bound)


def _first_cover(problem: Problem, effort: Effort) -> Best:
    """Price balance into the costs by the potentials of a flow, and solve what remains as a T-join.

    Potentials cancel round a closed walk, so this is a Lagrangian bound that sees both balance and parity.
    """
    effort.report("Finding a first route")
    potential = np.zeros(problem.node_count)
    if not problem.symmetric:
        potential = balance(problem, effort, unit=1).potential

    def reduced(ends: Ints, cost: Floats) -> Floats:
        return (cost + potential[ends] - potential[ends[:, ::-1]]).min(axis=1)

    weight = np.maximum(reduced(problem.ends, problem.cost), 0)
    join, bound = cheapest_join(problem.ends, weight, problem.odd, effort.share(0.8))
    if problem.is_scattered or problem.is_chained:
        best = Best(problem, guided_cover(problem, np.zeros(len(weight)), effort))
    else:
        best = Best(problem, cover_with_join(problem, join, effort))
    best.prove(bound + float(reduced(problem.task_ends, problem.task_cost).sum()))
    return best


def _branch_and_cut(best: Best, tolerance: float, effort: Effort) -> None:
    problem, model = best.problem, CutModel(best.problem)
    bounds: list[float] = []

    def is_settled(*, has_tried: bool) -> bool:
        effort.report(f"Within {best.gap:.2%} of the best possible route")
        settles = has_tried and len(problem.ends) > _LARGE and best.gap <= _SMALL_GAP
        return settles or best.gap <= tolerance or effort.expired

    while (relaxed := model.relax(effort)).solved.values is not None:
        best.prove(relaxed.bound)
        bounds.append(relaxed.bound)
        gain = bounds[-1] - bounds[-_STALLED_ROUNDS] if len(bounds) >= _STALLED_ROUNDS else math.inf
        is_last = not model.separate(relaxed.solved, effort) or gain < _STALLED_SHARE * (
            best.value - best.bound
        )
        if (is_last or len(bounds) % _ROUNDS_PER_COVER == 0) and not effort.expired:
            best.offer(guided_cover(problem, model.usage(relaxed.solved.values), effort))
        if is_settled(has_tried=is_last or len(bounds) * len(problem.ends) > _FAIR_TRY):
            return
        if is_last:
            break
    while not is_settled(has_tried=True):
        outcome = model.solve(effort, best.value - problem.grain / 2)
        if (values := outcome.solved.values) is None:
            best.prove(best.value if outcome.finished else outcome.bound)
            return
        cover = problem.without_strays(model.cover(values))
        best.offer(cover or guided_cover(problem, model.usage(values), effort))
        best.prove(best.value if cover and outcome.finished else outcome.bound)
        if cover or not model.separate(outcome.solved, effort):
            return
