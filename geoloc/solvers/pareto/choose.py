"""Choosing one point of a front. `values` has a row per point and a minimised objective per column."""

import numpy as np

from geoloc.arrays import Floats, Ints


def _from_best(values: Floats, scale: Floats) -> Floats:
    return (values - values.min(axis=0)) / np.where(scale > 0, scale, 1.0)


def _least(score: Floats, values: Floats) -> int:
    """The point with the least score. Ties go to the least summed distance from the ideal."""
    tied = np.flatnonzero(score <= score.min() + 1e-12 * abs(score.min()))
    return int(tied[_from_best(values, np.ptp(values, axis=0))[tied].sum(axis=1).argmin()])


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


def global_criterion(values: Floats, weights: Floats, norm: float) -> int:
    """Minimise the weighted norm of each objective's distance from its optimum, relative to that optimum.

    An optimum of 0 has no relative distance, so that objective is measured against its range.
    """
    ideal = np.abs(values.min(axis=0))
    distance = _from_best(values, np.where(ideal > 0, ideal, np.ptp(values, axis=0)))
    return _least((weights * distance).max(axis=1) if np.isinf(norm) else distance**norm @ weights, values)


def goal_attainment(values: Floats, weights: Floats, goals: Floats) -> int:
    """Minimise the largest weighted shortfall from the goals, each in its objective's own unit."""
    return _least((weights * (values - goals))[:, weights > 0].max(axis=1), values)


def tchebycheff(values: Floats, weights: Floats) -> int:
    """Minimise the largest weighted distance from the ideal, with each objective scaled to its range."""
    return _least((weights * _from_best(values, np.ptp(values, axis=0))).max(axis=1), values)
