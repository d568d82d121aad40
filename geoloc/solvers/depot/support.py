"""Whether some weighted sum of the criteria, with every weight above 0, makes a choice the best."""

import numpy as np

from geoloc.arrays import Floats
from geoloc.solvers.effort import Effort
from geoloc.solvers.milp import Model
from geoloc.tolerance import loosened

_LEAST_WEIGHT = 1e-5  # Below this share of the weights, a criterion counts as ignored.


def is_best_for_some_weights(chosen: Floats, others: Floats) -> bool:
    """Whether one weighting makes each row of `chosen` no worse than the same row of `others`.

    A single chosen row stands against all the others.
    """
    excess = loosened(others) - chosen
    excess = excess[(excess < 0).any(axis=1)]
    if not len(excess):
        return True
    if excess.shape[1] == 2:
        return _has_fitting_ratio(*excess.T)
    excess /= np.where(others.any(axis=0), others.max(axis=0), 1)
    model = Model(primal_feasibility_tolerance=1e-10)
    weights = model.add_variables(np.zeros(excess.shape[1]), _LEAST_WEIGHT)
    model.add_row(weights, lower=1, upper=1)
    model.add_rows(excess / np.abs(excess).max(axis=1, keepdims=True), lower=0)
    return bool(np.isfinite(model.relax(Effort()).bound))


def _has_fitting_ratio(first: Floats, second: Floats) -> bool:
    """With two criteria, each other row bounds the ratio of the second weight to the first from one side."""
    if ((first <= 0) & (second <= 0)).any():
        return False
    ratio = -first / second
    return bool(ratio[first < 0].max(initial=0) <= ratio[second < 0].min(initial=np.inf))
