"""How good an approximate front is: the four measures of Silav's thesis.

A front is a `Result`, or an array with a row per solution and a column per objective. In an array every
objective is minimised, so negate one that is to be large.

>>> exact = [[0, 2], [1, 1], [2, 0]]
>>> share_found([[0, 2], [2, 1]], exact)
0.3333333333333333
"""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from geoloc.arrays import Floats
from geoloc.errors import InputError
from geoloc.outputs.result import Result
from geoloc.tolerance import slack

__all__ = ["hypervolume_ratio", "inverted_generational_distance", "set_coverage", "share_found"]

_MARGIN = 0.1


def hypervolume_ratio(
    front: Result | ArrayLike, reference: Result | ArrayLike, *, corner: ArrayLike | None = None
) -> float:
    """The volume that `front` dominates, as a share of the volume that the reference front does. 1 is best.

    Both are measured up to `corner`, given in the objectives' own signs. By default it lies beyond the
    reference's worst value in each objective by a tenth of its range, or of its size if there is no range.
    """
    found, best = _pair(front, reference)
    if corner is None:
        worst, spread = best.max(axis=0), np.ptp(best, axis=0)
        limit = worst + _MARGIN * np.where(spread > 0, spread, np.where(worst != 0, np.abs(worst), 1))
    else:
        limit = _values(np.atleast_2d(corner), "corner")[0]
        if len(limit) != best.shape[1]:
            raise InputError(
                f"corner has {len(limit)} values, but the fronts have {best.shape[1]} objectives."
            )
        limit = limit * _signs(reference if isinstance(reference, Result) else front)
    if not (whole := _volume(best, limit)):
        raise InputError("corner must be worse in every objective than some point of the reference.")
    return _volume(found, limit) / whole


def inverted_generational_distance(
    front: Result | ArrayLike, reference: Result | ArrayLike, *, from_front: bool = False
) -> float:
    """The mean distance from a point of the reference to the nearest of `front`. 0 is best.

    As in the thesis, each objective is divided by its largest size in the reference. The thesis's equation
    11 averages over the points of `front` instead, which `from_front` does; that overlooks missing points.
    """
    found, best = _pair(front, reference)
    size = np.abs(best).max(axis=0)
    found, best = (values / np.where(size > 0, size, 1) for values in (found, best))
    origins, targets = (found, best) if from_front else (best, found)
    return float(scipy.spatial.KDTree(targets).query(origins)[0].mean())


def share_found(front: Result | ArrayLike, reference: Result | ArrayLike) -> float:
    """The share of the reference's points that `front` holds. 1 is best."""
    found, best = _pair(front, reference)
    return float(np.mean([(np.abs(found - point) <= slack(point)).all(axis=1).any() for point in best]))


def set_coverage(front: Result | ArrayLike, other: Result | ArrayLike) -> float:
    """The share of the other front's points that a point of `front` dominates. An equal point does not."""
    found, rivals = _pair(front, other)
    beaten = [
        ((found <= point + slack(point)).all(axis=1) & (found < point - slack(point)).any(axis=1)).any()
        for point in rivals
    ]
    return float(np.mean(beaten))


def _pair(front: Result | ArrayLike, other: Result | ArrayLike) -> tuple[Floats, Floats]:
    if isinstance(front, Result) and isinstance(other, Result):
        names = [[objective.name for objective in result.objectives] for result in (front, other)]
        if names[0] != names[1]:
            raise InputError(
                f"The results have different objectives, {names[0]} and {names[1]}. Compare like with like."
            )
    first, second = _values(front, "The first front"), _values(other, "The second front")
    if first.shape[1] != second.shape[1]:
        raise InputError(
            f"The fronts have {first.shape[1]} and {second.shape[1]} objectives. Compare like with like."
        )
    return first, second


def _signs(front: Result | ArrayLike) -> Floats:
    senses = [objective.sense for objective in front.objectives] if isinstance(front, Result) else ["min"]
    return np.array([-1.0 if sense == "max" else 1.0 for sense in senses])


def _values(front: Result | ArrayLike, name: str) -> Floats:
    if isinstance(front, Result):
        front = _signs(front) * [
            [one.objectives[o.name] for o in front.objectives] for one in front.solutions
        ]
    try:
        values = np.asarray(front, dtype=np.float64)
    except (TypeError, ValueError):
        values = np.zeros(0)
    if values.ndim != 2 or not values.size or not np.isfinite(values).all():
        raise InputError(
            f"{name} must hold finite numbers, in a row per solution and a column per objective."
        )
    return np.unique(values, axis=0)


def _volume(values: Floats, corner: Floats) -> float:
    """Slice along the first objective."""
    values = values[(values < corner).all(axis=1)]
    values = values[np.argsort(values[:, 0], kind="stable")]
    widths = np.diff(values[:, 0], append=corner[0])
    if len(corner) == 1:
        return float(widths.sum())
    if len(corner) == 2:
        return float(widths @ (corner[1] - np.minimum.accumulate(values[:, 1])))
    return float(
        sum(width * _volume(values[: row + 1, 1:], corner[1:]) for row, width in enumerate(widths) if width)
    )
