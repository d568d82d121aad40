"""Choosing one point of a front. `values` has a row per point and a minimised objective per column."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from geoloc.arrays import Floats, Ints
from geoloc.tolerance import slack


def _from_best(values: Floats, scale: Floats) -> Floats:
    return (values - values.min(axis=0)) / np.where(scale > 0, scale, 1.0)


def _ranges(values: Floats) -> Floats:
    """Over the ends, the points that are best in some objective, so that the rest need not be known."""
    ideal = values.min(axis=0)
    ranges: Floats = np.ptp(values[(values <= ideal + slack(ideal)).any(axis=1)], axis=0)
    return ranges


def _least(score: Floats, values: Floats) -> int:
    """The point with the least score. Ties go to the least summed distance from the ideal."""
    tied = np.flatnonzero(score <= score.min() + 1e-12 * abs(score.min()))
    return int(tied[_from_best(values, _ranges(values))[tied].sum(axis=1).argmin()])


def knee(values: Floats) -> int:
    """The point that bulges furthest towards the ideal, with each objective scaled to its range.

    Where none bulges, as on a front of two, the ends tie. Then the one that gives up the least share wins.
    """
    bulge = _from_best(values, np.ptp(values, axis=0)).sum(axis=1)
    tied = np.flatnonzero(bulge <= bulge.min() + 1e-9)
    return int(tied[_from_best(values, np.abs(values).max(axis=0))[tied].sum(axis=1).argmin()])


def payoff_table(values: Floats) -> Ints:
    """For each objective, the point that is best in it."""
    return np.array([_least(column, values) for column in values.T])


@dataclass(frozen=True)
class Compromise:
    """A rule that minimises a weighted norm of the distances from an origin, for several sets of weights.

    `global-criterion` measures from the ideal, relative to it; an optimum of 0 has no relative distance,
    so there the range serves. `tchebycheff` measures from the ideal in ranges, and `goal-attainment` from
    the goals in each objective's own unit.
    """

    method: str
    preferences: Floats  # A row per solution wanted.
    norm: float = math.inf
    goals: Floats | None = None  # Default: the ideal.

    def choose(self, values: Floats) -> list[int]:
        """The preferred point for each row of the preferences."""
        return [_least(scores, values) for scores in self._scores(values)]

    def boxes(self, values: Floats) -> Floats:
        """Upper corners. A further point can change a choice or the payoff table only from inside one."""
        origin, scale = self._frame(values)
        scores, weights = self._scores(values), self.preferences
        best, chosen = scores.min(axis=1, keepdims=True), [_least(row, values) for row in scores]
        reach = np.divide(best, weights, out=np.full(weights.shape, math.inf), where=weights > 0)
        rivals = origin + scale * (reach if math.isinf(self.norm) else reach ** (1 / self.norm))
        ends = np.where(np.eye(values.shape[1], dtype=bool), values.min(axis=0), math.inf)
        return np.vstack([ends, np.maximum(rivals, values[chosen])])

    def reordered(self, columns: Sequence[int]) -> "Compromise":
        """The same rule, for the objectives in another order."""
        goals = None if self.goals is None else self.goals[list(columns)]
        return replace(self, preferences=self.preferences[:, list(columns)], goals=goals)

    def split(self, count: int) -> list["Compromise"]:
        """At most so many parts. Like preferences stay together, since they share most of their proof."""
        rows = np.unique(self.preferences, axis=0)
        return [replace(self, preferences=part) for part in np.array_split(rows, min(count, len(rows)))]

    def _frame(self, values: Floats) -> tuple[Floats, Floats]:
        """The origin and the unit of the distances."""
        ideal, scale = values.min(axis=0), _ranges(values)
        if self.method == "goal-attainment":
            return ideal if self.goals is None else self.goals, np.ones(len(ideal))
        if self.method == "global-criterion":
            scale = np.where(ideal != 0, np.abs(ideal), scale)
        return ideal, np.where(scale > 0, scale, 1.0)

    def _scores(self, values: Floats) -> Floats:
        """A row per set of weights, and a column per point."""
        origin, scale = self._frame(values)
        distance = (values - origin) / scale
        if math.isinf(self.norm):
            return np.array([(w * distance)[:, w > 0].max(axis=1) for w in self.preferences])
        return np.array([distance**self.norm @ w for w in self.preferences])
