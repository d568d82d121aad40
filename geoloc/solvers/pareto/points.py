"""Solutions in objective space. Every objective is minimised: negate one that is to be large."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from geoloc.tolerance import slack

Plan = TypeVar("Plan")


@dataclass(frozen=True)
class Point(Generic[Plan]):
    """A feasible plan with its objective values, computed from the plan and not read from a solver."""

    values: tuple[float, ...]
    plan: Plan
    proved: bool = False  # Proved efficient; with one objective, optimal.
    gap: float | None = None  # Of the first objective, among plans that are no worse in the others.


@dataclass(frozen=True)
class Found(Generic[Plan]):
    """The outcome of one search: any feasible points met, and a proved bound on what was minimised."""

    points: Sequence[Point[Plan]] = ()
    bound: float = -math.inf  # inf if infeasible; the cutoff if nothing is below the cutoff.


@dataclass(frozen=True)
class Front(Generic[Plan]):
    """Points in rising order of the first objective. Complete and empty means infeasible.

    The front for a compromise is complete once it is proved to hold the choices and the payoff table.
    """

    points: Sequence[Point[Plan]]
    complete: bool


def relative_gap(value: float, bound: float) -> float | None:
    """The share of `value` by which a better solution may still undercut it."""
    if bound >= value - slack(value):
        return 0.0
    return float((value - bound) / abs(value)) if math.isfinite(bound) and value else None


def sum_grain(terms: ArrayLike) -> float:
    """A step that divides every sum of these terms, such as 0.25 or 100,000. It is 0 if there is none."""
    values = np.abs(np.asarray(terms, dtype=np.float64)).ravel()
    values = values[np.isfinite(values) & (values > 0)]
    for scale in (1, 10, 100, 1000, 10_000):
        scaled = values * scale
        whole = np.round(scaled)
        if whole.max(initial=0) < 2**50 and np.allclose(scaled, whole, rtol=1e-13, atol=0):
            return float(np.gcd.reduce(whole.astype(np.int64))) / scale if len(values) else 1.0
    return 0.0


def efficient(points: Iterable[Point[Plan]]) -> list[Point[Plan]]:
    """The points that no other beats, in rising order. Of equal points the first stays."""
    return merge_efficient([], points)


def merge_efficient(kept: Sequence[Point[Plan]], points: Iterable[Point[Plan]]) -> list[Point[Plan]]:
    """The efficient points among some that already are, and further ones."""
    everything = [*kept, *points]
    if not everything:
        return []
    values = np.array([point.values for point in everything], dtype=np.float64)
    low, high = values - slack(values), values + slack(values)
    alive = np.arange(len(everything)) < len(kept)
    columns = np.ascontiguousarray(values.T)
    for new in range(len(kept), len(everything)):
        earlier = columns[:, :new]
        if not (alive[:new] & (earlier <= high[new, :, None]).all(axis=0)).any():
            alive[:new] &= ~(earlier >= low[new, :, None]).all(axis=0)
            alive[new] = True
    return sorted((everything[index] for index in np.flatnonzero(alive)), key=lambda point: point.values)


def better_front(*tries: Front[Plan]) -> Front[Plan]:
    """The best of several tries at one scenario."""
    return min(tries, key=lambda f: (not f.complete, not f.points, [p.values for p in f.points]))
