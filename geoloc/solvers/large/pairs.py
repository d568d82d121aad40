"""The pairs that matter, gathered in one pass over the costs.

Each point has a ceiling, and only its pairs below that are kept. A plan with no open site among those is charged
as if it had one at the ceiling. That never overstates a plan's value, so a bound on these pairs holds for all.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from geoloc.arrays import Bools, Floats, Ints
from geoloc.costs import CostTable
from geoloc.solvers.cover.rows import Rows
from geoloc.solvers.effort import Effort
from geoloc.solvers.large.charges import Charge, best_sites

_ROUNDED_BITS = (
    16  # Gains that agree to eleven digits are equal, but for the order in which they were summed.
)

_Offers = list[tuple[Ints, Floats]]  # For each free site, its points and what a unit of weight gains at each.


class Gathered(NamedTuple):
    rows: Rows
    points: Ints  # One of the points that each row stands for.


def gather(
    table: CostTable, weight: Floats, ceiling: Floats, charge: Charge, kept: Bools, effort: Effort
) -> Gathered | None:
    """A row for each group of points that gain the same from every free site. None after Ctrl-C.

    The deadline does not end a pass, as half of one is of no use.
    """
    otherwise = np.minimum(charge.least(ceiling), best_sites(table, charge, np.flatnonzero(kept))[2])
    free, offers = np.flatnonzero(~kept), []
    for site, (points, costs) in zip(free.tolist(), table.below(ceiling, free), strict=True):
        if effort.stop.is_set():
            return None
        gain = otherwise[points] - charge.of(costs, site)
        offers.append((points[gain > 0].astype(np.int32), gain[gain > 0]))
    return _merged(offers, weight, float(weight @ otherwise))


def _merged(offers: _Offers, weight: Floats, base: float) -> Gathered:
    leader, offer_counts = _leaders(offers, len(weight))
    has_row = (leader == np.arange(len(weight))) & (offer_counts > 0)
    row, merged_weight = np.cumsum(has_row) - 1, np.bincount(leader, weight, len(weight))
    size = int(offer_counts[has_row].sum())
    starts, rows, gains = np.zeros(len(offers) + 1, np.int32), np.empty(size, np.int32), np.empty(size)
    for site, (points, gain) in enumerate(offers):
        leads = has_row[points]
        points, starts[site + 1] = points[leads], starts[site] + np.count_nonzero(leads)
        entries = slice(starts[site], starts[site + 1])
        rows[entries], gains[entries] = row[points], gain[leads] * merged_weight[points]
    table = sparse.csr_array((gains, rows, starts), shape=(len(offers), int(has_row.sum())))
    return Gathered(Rows(table, base), np.flatnonzero(has_row))


def _leaders(offers: _Offers, point_count: int) -> tuple[Ints, Ints]:
    """For each point, the first one with the same offers, and how many offers it has."""
    factors = np.random.default_rng(0).integers(2**63, size=len(offers), dtype=np.uint64)
    checksum, counts = np.zeros(point_count, np.uint64), np.zeros(point_count, np.int64)
    for (points, gain), factor in zip(offers, factors, strict=True):
        checksum[points] += _rounded(gain) * factor
        counts[points] += 1
    _, first, group = np.unique(checksum, return_index=True, return_inverse=True)
    leader = first[group]
    # Equal checksums only suggest equal offers.
    differs, offered = counts != counts[leader], np.zeros(point_count, np.uint64)
    for points, gain in offers:
        offered[points] = _rounded(gain)
        differs[points[offered[leader[points]] != offered[points]]] = True
        offered[points] = 0
    return np.where(differs, np.arange(point_count), leader), counts


def _rounded(gain: Floats) -> np.ndarray:
    """The leading bits of each gain, as a number that is never 0."""
    return ((gain.view(np.uint64) + (1 << _ROUNDED_BITS - 1)) >> _ROUNDED_BITS) + 1


def unimplied(rows: Rows) -> Ints:
    """The rows whose sites include those of no other row. A plan that covers them covers all."""
    by_site, by_row = rows.gain, rows.by_row
    bits = np.zeros((rows.count, by_site.shape[0] // 8 + 1), dtype=np.uint8)
    for site in range(by_site.shape[0]):
        bits[by_site.indices[by_site.indptr[site] : by_site.indptr[site + 1]], site // 8] |= 1 << site % 8
    is_implied, kept = np.zeros(rows.count, dtype=bool), []
    for row in np.argsort(np.diff(by_row.indptr), kind="stable").tolist():
        if not is_implied[row]:
            kept.append(row)
            site, places = by_row.indices[by_row.indptr[row]], np.flatnonzero(bits[row])
            rivals = by_site.indices[by_site.indptr[site] : by_site.indptr[site + 1]]
            rivals, own = rivals[~is_implied[rivals]], bits[row, places]
            is_implied[rivals[(bits[np.ix_(rivals, places)] & own == own).all(axis=1)]] = True
    return np.array(kept, dtype=np.int64)
