"""The cheapest cover under one cost, with a proved bound.

First comes a cover from one T-join, which is optimal on a connected two-way network. Then the linear
relaxation is tightened by cuts and guides further covers, the best one is improved a window at a time, and an
integer solve closes what gap is left. Stages change by work done, not by the clock, so a search repeats itself.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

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
from geoloc.solvers.postman.windows import Window, neighbourhoods

# On more edges than _LARGE a proof is rarely within reach, so after a fair try the search settles for a small
# gap. On more than _HUGE one round of cuts takes so long that the windows come first.
_LARGE, _HUGE = 2_500, 40_000
_SMALL_GAP = 1e-3
_FAIR_TRY = 5_000_000  # The model's size, summed over the rounds of cuts.
_WINDOW_NODES, _WINDOW_TRY = 300, 300_000
_LEAST_SWEEP_SHARE = 0.05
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
        self.bound = min(max(self.bound, rounded_up(bound, self.problem.grain)), self.value)


def rounded_up(bound: float, grain: float) -> float:
    """A bound raised to the next cost that a cover can have."""
    if not grain or not math.isfinite(bound):
        return bound
    return max(bound, grain * math.ceil(bound / grain * (1 - 1e-9) - 1e-4))


def cheapest_cover(problem: Problem, effort: Effort, *, tolerance: float = 0.0) -> Best:
    """Search until the relative gap is within `tolerance` or the effort is spent."""
    smaller, edges = trimmed(problem, effort)
    best = _first_cover(smaller, effort)
    if best.gap > tolerance and not effort.expired:
        _improve(best, tolerance, effort)
    cover = smaller.without_strays(best.cover)
    assert cover is not None
    transit = np.zeros_like(problem.ends)
    transit[edges] = cover.transit
    return Best(problem, Cover(cover.backward, transit), best.bound)


def _first_cover(problem: Problem, effort: Effort) -> Best:
    """Price balance into the costs by the potentials of a flow, and solve what remains as a T-join.

    Potentials cancel round a closed walk, so this is a Lagrangian bound that sees both balance and parity.
    """
    effort.report("Finding a first route")
    potential: Floats = np.zeros(problem.node_count)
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


def _improve(best: Best, tolerance: float, effort: Effort) -> None:
    edge_count = len(best.problem.ends)
    enough = max(tolerance, _SMALL_GAP) if edge_count > _LARGE else tolerance
    cutting = _Cutting(best, effort)
    if edge_count <= _HUGE or best.problem.is_scattered:
        cutting.tighten(tolerance, _FAIR_TRY)
    if edge_count > _WINDOW_NODES:
        _improve_windows(best, max(enough, _SMALL_GAP), effort)
    cutting.tighten(enough, math.inf)
    cutting.branch(enough)


def _goes_on(best: Best, tolerance: float, effort: Effort) -> bool:
    effort.report(f"Within {best.gap:.2%} of the best possible route")
    return best.gap > tolerance and not effort.expired


def _improve_windows(best: Best, tolerance: float, effort: Effort) -> None:
    """Sweep the network with windows, for as long as a sweep closes a good part of the gap."""
    random, quiet = (
        np.random.default_rng(effort.seed),
        replace(effort, report=lambda _: None, solver="highs", model_path=None),
    )
    before, size = math.inf, min(_WINDOW_NODES, best.problem.node_count // 3)
    while best.gap < (1 - _LEAST_SWEEP_SHARE) * before:
        before = best.gap
        for inside in neighbourhoods(best.problem, size, random):
            if not _goes_on(best, tolerance, effort):
                return
            window = Window(best.problem, best.cover, inside)
            if window.cover.transit.any():
                inner = Best(window.problem, window.cover)
                _Cutting(inner, quiet).tighten(0.0, _WINDOW_TRY)
                best.offer(window.whole_cover(inner.cover))


class _Cutting:
    """Works on `best` with one model, which keeps its cuts from call to call."""

    def __init__(self, best: Best, effort: Effort) -> None:
        self._best, self._effort = best, effort
        self._bounds: list[float] = []
        self._has_stalled = False

    @cached_property
    def _model(self) -> CutModel:
        return CutModel(self._best.problem)

    def tighten(self, tolerance: float, work: float) -> None:
        """Add cuts to the relaxation until they stall or the work is spent."""
        best, effort, bounds = self._best, self._effort, self._bounds
        while work > 0 and not self._has_stalled and _goes_on(best, tolerance, effort):
            relaxed = self._model.relax(effort)
            if relaxed.solved.values is None:
                return
            best.prove(relaxed.bound)
            if best.gap <= tolerance:
                return
            bounds.append(relaxed.bound)
            work -= self._model.size
            gain = bounds[-1] - bounds[-_STALLED_ROUNDS] if len(bounds) >= _STALLED_ROUNDS else math.inf
            has_cuts = self._model.separate(relaxed.solved, effort)
            self._has_stalled = not has_cuts or gain < _STALLED_SHARE * (best.value - best.bound)
            if self._has_stalled or work <= 0 or len(bounds) % _ROUNDS_PER_COVER == 0:
                self._follow(relaxed.solved.values)

    def branch(self, tolerance: float) -> None:
        """Solve in integers, and again with more cuts for as long as the answer falls into pieces."""
        best, problem = self._best, self._best.problem
        while _goes_on(best, tolerance, self._effort):
            outcome = self._model.solve(self._effort, best.value - problem.grain / 2)
            if (values := outcome.solved.values) is None:
                best.prove(best.value if outcome.finished else outcome.bound)
                return
            if cover := problem.without_strays(self._model.cover(values)):
                best.offer(cover)
                best.prove(best.value if outcome.finished else outcome.bound)
                return
            self._follow(values)
            best.prove(outcome.bound)
            if not self._model.separate(outcome.solved, self._effort):
                return

    def _follow(self, values: Floats) -> None:
        if not self._effort.expired:
            self._best.offer(guided_cover(self._best.problem, self._model.usage(values), self._effort))
