"""The one search for exact fronts, in any number of objectives.

It is the epsilon-constraint method, run in an order that makes stopping useful. The first objective is
minimised and the others are limited. Each answer leaves a certificate: within these limits, nothing is
below this bound. The points known so far leave zones in which a further point could lie, and the front is
complete once certificates cover every zone. The ends come first, then the widest zones.
For a compromise, only the parts of the zones that could change it need covering.
"""

import bisect
import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Generic, Protocol

import numpy as np

from geoloc.arrays import Bools, Floats, Ints
from geoloc.errors import counted
from geoloc.solvers.effort import Effort
from geoloc.solvers.pareto.choose import Compromise
from geoloc.solvers.pareto.points import Found, Front, Plan, Point, merge_efficient, relative_gap
from geoloc.tolerance import slack

# A zone larger than one that spans this share of each objective's range is halved before it is stepped through.
_WIDE = 0.25
# Halving costs extra questions, so only a search that may not finish spreads its points more finely.
_EARLY_SHARE, _WIDE_LATE = 0.3, 0.04
_FIRST_TRY_SHARE = 0.4  # Of the time left, so that one hard zone does not starve the others.

# On a long front, narrowing to a compromise costs more than it saves unless it rules out this share of the points.
_LONG_FRONT, _WORTH_NARROWING = 30, 0.2


class Oracle(Protocol[Plan]):
    def __call__(self, limits: Floats, best: Point[Plan] | None, effort: Effort, /) -> Found[Plan]:
        """Minimise the first objective while each other one is at most its limit, which may be inf.

        `best` is the best known point within the limits: only something strictly below it matters. A limit
        can lie a mere rounding error below a known value, so a model that holds it in a row should round
        it down to the objective's `sum_grain`.
        """


def trace_front(
    oracle: Oracle[Plan],
    objective_count: int,
    effort: Effort,
    *,
    starts: Iterable[Point[Plan]] = (),
    steps: Sequence[float] | None = None,
    floors: Sequence[float] | None = None,
    compromise: Compromise | None = None,
    bounds: Iterable[tuple[Floats, float]] = (),
) -> Front[Plan]:
    """Find and prove the front, or as much of it as the effort allows.

    `starts` are heuristic points; give the best that you can for each objective alone. `steps` (the
    resolution, 0 for exact) and `floors` (proved lower bounds) have an entry for each objective but the
    first. With a step, each point is at least that much better than every cheaper one in some objective.
    `bounds` are what earlier searches proved: the limits that the oracle was given, and its bound.
    """
    others = objective_count - 1
    search: _Search[Plan] = _Search(
        np.zeros(others) if steps is None else np.array(steps, dtype=np.float64),
        np.full(others, -math.inf) if floors is None else np.array(floors, dtype=np.float64),
        compromise,
        np.array([[bound, *limits] for limits, bound in bounds]).reshape(-1, objective_count),
    )
    search.add(starts)
    early = effort.share(_EARLY_SHARE)
    while not effort.expired and (question := search.next_question(_WIDE_LATE if early.expired else _WIDE)):
        limits, is_last_try = question
        if others:
            effort.report(f"{counted(len(search.kept), 'solution')}, {len(search.wanted):,} left to prove")
        allowed = effort if is_last_try else effort.share(_FIRST_TRY_SHARE)
        found = oracle(limits.copy(), search.best_within(limits), allowed)
        search.record(limits, found, is_final=is_last_try or not allowed.expired)
    return search.front()


def _just_below(values: Floats) -> Floats:
    below: Floats = values - 2 * slack(values)
    return below


class _Search(Generic[Plan]):
    """What is known of a front. A claim is a row of (cutoff, limits): nothing in the limits is below it."""

    def __init__(
        self, steps: Floats, floors: Floats, compromise: Compromise | None, certificates: Floats
    ) -> None:
        self.steps, self.floors, self.compromise = steps, floors, compromise
        self.archive: list[Point[Plan]] = []
        self.values = np.zeros((0, len(steps) + 1))  # Of the archive.
        self.kept: list[Point[Plan]] = []
        self.certificates = certificates
        self.tries: dict[bytes, bool] = {}  # Limits asked, and whether asking again is useless.
        self.claims: Floats = self._open(self._sweep())
        self.wanted = self.claims  # Those that have to be proved.

    def add(self, points: Iterable[Point[Plan]]) -> None:
        merged = merge_efficient(self.archive, points)
        if list(map(id, merged)) != list(map(id, self.archive)):
            self.archive = merged
            self.values = np.array([point.values for point in merged], dtype=np.float64)
            self.claims = self._open(self._sweep())
        self.wanted = self._narrowed(self.claims)

    def record(self, limits: Floats, found: Found[Plan], *, is_final: bool) -> None:
        self.tries[limits.tobytes()] = is_final
        certificate = np.concatenate([[found.bound], limits])
        self.certificates = np.vstack([self.certificates, certificate])
        self.claims = self.claims[~_covers(certificate, self.claims)]
        self.add(found.points)

    def best_within(self, limits: Floats) -> Point[Plan] | None:
        inside = np.flatnonzero((self.values[:, 1:] <= limits).all(axis=1))
        return self.archive[inside[0]] if len(inside) else None

    def next_question(self, wide: float) -> tuple[Floats, bool] | None:
        """The limits to ask about next, and whether they may take all the time that is left."""
        ranked, zone_widths = self._ranked_claims(wide)
        for claim, widths in zip(ranked, zone_widths, strict=True):
            for limits in self._ways_to_ask(claim, widths):
                if limits.tobytes() not in self.tries:
                    return limits, len(ranked) == 1
        retries = (claim[1:] for claim in ranked if not self.tries[claim[1:].tobytes()])
        return next(((limits, True) for limits in retries), None)

    def front(self) -> Front[Plan]:
        complete = not len(self.claims)
        points = []
        for point in self.kept:
            values = np.array(point.values)
            holds = (self.certificates[:, 1:] >= values[1:]).all(axis=1)
            gap = relative_gap(values[0], self.certificates[holds, 0].max(initial=-math.inf))
            proved = complete or (gap == 0 and not len(self._open(_tie_claims(values[None]))))
            points.append(replace(point, proved=proved, gap=0.0 if proved else gap))
        return Front(points, not len(self.wanted))

    def _narrowed(self, claims: Floats) -> Floats:
        """Each claim cut down to the parts that a compromise needs, but never split into several."""
        if self.compromise is None or not self.kept:
            return claims
        values = np.array([point.values for point in self.kept], dtype=np.float64)
        boxes = self.compromise.boxes(values)
        boxes += 1.5 * slack(boxes)  # Ties count, since they can change a choice.
        is_outside = np.all(np.any(values[:, None] > boxes, axis=2), axis=1)
        if len(values) > _LONG_FRONT and is_outside.mean() < _WORTH_NARROWING:
            return claims
        needed = np.full_like(claims, -math.inf)
        for box in boxes[_largest(boxes)]:
            parts = np.minimum(claims, box)
            rows = _largest(parts)
            rows = rows[self._is_open(parts[rows])]
            needed[rows] = np.maximum(needed[rows], parts[rows])
        return needed[needed[:, 0] > -math.inf]

    def _sweep(self) -> Floats:
        """Thin the archive to the resolution, and list the claims that would prove it complete."""
        limited = self.values[:, 1:]
        stepped = limited - self.steps + slack(limited)
        corners = np.where(self.steps > 4 * slack(limited), stepped, _just_below(limited))
        kept, claims = (_sweep_line if len(self.steps) == 1 else _sweep_zones)(self.values, corners)
        self.kept = [self.archive[index] for index in kept]
        return np.vstack([claims, _tie_claims(self.values[kept])]) if self.steps.any() else claims

    def _open(self, claims: Floats) -> Floats:
        return claims[self._is_open(claims)]

    def _is_open(self, claims: Floats) -> Bools:
        is_open: Bools = (claims[:, 1:] >= self.floors - slack(self.floors)).all(axis=1)
        for first in range(0, len(self.certificates), 64):
            block = self.certificates[first : first + 64, None]
            is_open[is_open] = ~_covers(block, claims[is_open]).any(axis=0)
        return is_open

    def _ranked_claims(self, wide: float) -> tuple[Floats, Floats]:
        """Open claims, each with its zone's widths: the ends of the front first, then by size."""
        values, claims = self.values, self.wanted
        if not len(values):
            return claims, np.zeros_like(claims)
        low, high = values.min(axis=0), values.max(axis=0)
        widths = np.zeros_like(claims)
        for objective, known in enumerate(np.sort(values, axis=0).T):
            top = np.minimum(claims[:, objective], high[objective])
            under = np.searchsorted(known, top - 8 * slack(top)) - 1
            widths[:, objective] = np.where(under >= 0, top - known[under], 0)
        if len(self.steps) == 1:
            widths[:, 1] = np.minimum(widths[:, 1], claims[:, 1] - self._cleared_to(claims[:, 0]))
        shares = widths / np.maximum(high - low, 1e-12)
        size = (shares + 1e-3).prod(axis=1)
        order = np.lexsort((-size, -np.isinf(claims[:, 0]).astype(int), -np.isinf(claims[:, 1:]).sum(axis=1)))
        widths[shares.prod(axis=1) <= wide ** shares.shape[1]] = 0
        return claims[order], widths[order]

    def _cleared_to(self, cutoffs: Floats) -> Floats:
        """With two objectives: the highest limit within which nothing is proved to lie below each cutoff."""
        bounds, limits = self.certificates[np.argsort(self.certificates[:, 0])].T
        highest = np.maximum.accumulate(np.r_[limits, -math.inf][::-1])[::-1]
        return highest[np.searchsorted(bounds, cutoffs - slack(cutoffs))]

    def _ways_to_ask(self, claim: Floats, widths: Floats) -> list[Floats]:
        limits = claim[1:]
        if len(limits) != 1 or math.isinf(limits[0]):
            return [limits]
        ways = [limits - widths[1] / 2] if widths.all() and widths[1] > 4 * self.steps[0] else []
        # Asking right below the previous point also proves that point efficient, at no further cost.
        above = bisect.bisect_left(self.kept, -limits[0], key=lambda point: -point.values[1])
        if above and self.steps.any():
            previous = np.array(self.kept[above - 1].values[1:], dtype=np.float64)
            if (previous - self.steps <= limits).all():  # A narrowed claim can lie far below it.
                ways.append(_just_below(previous))
        return [*ways, limits]


def _covers(certificates: Floats, claims: Floats) -> np.ndarray:
    within = (certificates[..., 1:] >= claims[:, 1:]).all(axis=-1)
    return np.asarray(within & (certificates[..., 0] >= claims[:, 0] - slack(claims[:, 0])))


def _largest(claims: Floats) -> Ints:
    """The rows of the claims that no other implies."""
    rows, kept = np.lexsort(claims.T)[::-1], []
    while len(rows):
        kept.append(rows[0])
        rows = rows[(claims[rows] > claims[rows[0]]).any(axis=1)]
    return np.array(kept, dtype=np.int64)


def _tie_claims(values: Floats) -> Floats:
    """The claims that no plan equals one of these points in the first objective and beats it in another."""
    claims = np.tile(values, (values.shape[1] - 1, 1, 1)).astype(np.float64)
    claims[:, :, 0] += 1.5 * slack(values[:, 0])
    for objective, block in enumerate(claims, start=1):
        block[:, objective] = _just_below(values[:, objective])
    return claims.reshape(-1, values.shape[1])


def _sweep_zones(values: Floats, corners: Floats) -> tuple[list[int], Floats]:
    """The points that lie in a zone which the cheaper ones leave open, and a claim for every zone."""
    zones = np.full((1, corners.shape[1]), math.inf)
    kept, claims = [], []
    for index, (point, corner) in enumerate(zip(values, corners, strict=True)):
        if (point[1:] <= zones).all(axis=1).any():
            kept.append(index)
            hit = (corner < zones).all(axis=1)
            claims.append(np.column_stack([np.full(hit.sum(), point[0]), zones[hit]]))
            zones = _split_zones(zones[hit], zones[~hit], corner)
    return kept, np.vstack([*claims, np.column_stack([np.full(len(zones), math.inf), zones])])


def _sweep_line(values: Floats, corners: Floats) -> tuple[list[int], Floats]:
    """The same for two objectives, where one zone is open at a time and a front can be very long."""
    kept, limits = [], [math.inf]
    for index, (value, corner) in enumerate(zip(values[:, 1].tolist(), corners[:, 0].tolist(), strict=True)):
        if value <= limits[-1]:
            kept.append(index)
            limits.append(corner)
    return kept, np.column_stack([np.r_[values[kept, 0], math.inf], limits])


def _split_zones(hit: Floats, others: Floats, corner: Floats) -> Floats:
    """Take what lies beyond `corner` out of the hit zones, and keep only zones that no other contains."""
    parts = [others]
    for objective, limit in enumerate(corner):
        cut = hit.copy()
        cut[:, objective] = limit
        cut = np.unique(cut, axis=0) if len(cut) > 1 else cut
        rivals = np.vstack([cut, others[others[:, objective] == limit]])
        parts.append(cut[(cut[:, None] <= rivals).all(axis=2).sum(axis=1) == 1])
    return np.vstack(parts)
