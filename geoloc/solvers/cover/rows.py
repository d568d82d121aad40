"""The sparse form that the exact methods share: each row gains the most that one open site offers it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from geoloc.arrays import Bools, Floats, Ints, kernel
from geoloc.solvers.cover.choice import Choice
from geoloc.solvers.cover.problem import Reach

_MOST_COMPARISONS = 200_000_000


@dataclass(frozen=True, eq=False)
class Rows:
    """A plan's value is `base` less the gains of all rows. Smaller is better."""

    gain: Any  # Sparse [site, row], and positive.
    base: float = 0.0

    @property
    def count(self) -> int:
        return int(self.gain.shape[1])

    @cached_property
    def by_row(self) -> Any:
        return self.gain.tocsc()

    @cached_property
    def most(self) -> Floats:
        """The largest gain on offer to each row."""
        most = np.zeros(self.count)
        np.maximum.at(most, self.gain.indices, self.gain.data)
        return most

    def gains(self, sites: Ints) -> Floats:
        gains, starts = np.zeros(self.count), self.gain.indptr
        for site in sites:
            entries = slice(starts[site], starts[site + 1])
            rows = self.gain.indices[entries]
            gains[rows] = np.maximum(gains[rows], self.gain.data[entries])
        return gains

    def prices(self, sites: Ints) -> Floats:
        """A guess at each row's dual price, from a good plan: between its best two offers."""
        best, second, starts = np.zeros(self.count), np.zeros(self.count), self.gain.indptr
        for site in sites:
            entries = slice(starts[site], starts[site + 1])
            rows, gains = self.gain.indices[entries], self.gain.data[entries]
            second[rows] = np.maximum(second[rows], np.minimum(best[rows], gains))
            best[rows] = np.maximum(best[rows], gains)
        return (best + 2 * second) / 3

    def value(self, sites: Ints) -> float:
        return self.base - float(self.gains(sites).sum())


def no_rows(choice: Choice) -> Rows:
    return Rows(sparse.csr_array((len(choice.setup), 0)))


def cost_rows(cost: Floats, ceiling: Floats) -> Rows:
    """Sum, over the points, the least `cost[point, site]` of an open site, but at most the point's ceiling."""
    return _from_mask(cost < ceiling[:, None], ceiling[:, None] - cost, float(ceiling.sum()))


def coverage_rows(choice: Choice, reach: Reach) -> Rows:
    """The value is minus the coverage."""
    today = reach.level(choice.baseline)
    base = -float(choice.weight @ today)
    if not reach.is_sharp:
        gain = (reach.level(choice.cost) - today[:, None]) * choice.weight[:, None]
        return _from_mask(gain > 0, gain, base)
    in_range = choice.cost <= reach.edge
    wanting = (today == 0) & in_range.any(axis=1)
    in_range = in_range[wanting]
    _, first, group = np.unique(_as_keys(in_range), return_index=True, return_inverse=True)
    weight = np.bincount(group, choice.weight[wanting], len(first)).astype(np.float64)
    return _from_mask(in_range[first], weight[:, None], base)


def radius_rows(choice: Choice, radius: float, points: Bools | None = None) -> Rows:
    """A row of ones for each point that needs a site within the radius, less the rows that others imply."""
    radius = min(radius, choice.longest)
    wanting = choice.baseline > radius
    in_range = (choice.cost <= radius)[wanting] if points is None else choice.cost[wanting & points] <= radius
    in_range = in_range[np.argsort(np.count_nonzero(in_range, axis=1), kind="stable")]
    in_range = in_range[_unimplied(_as_words(in_range), _MOST_COMPARISONS // (len(in_range) + 1))]
    return _from_mask(in_range, np.ones((1, 1)), float(len(in_range)))


def _from_mask(mask: Bools, gain: Floats, base: float) -> Rows:
    sites, rows = np.divmod(np.flatnonzero(mask.T), max(len(mask), 1))
    starts = np.searchsorted(sites, np.arange(mask.shape[1] + 1))
    entries = np.broadcast_to(gain, mask.shape)[rows, sites], rows.astype(np.int32), starts.astype(np.int32)
    return Rows(sparse.csr_array(entries, shape=mask.T.shape, dtype=np.float64), base)


def _as_words(mask: Bools) -> Ints:
    packed = np.zeros((len(mask), 8 * (mask.shape[1] // 64 + 1)), dtype=np.uint8)
    packed[:, : (mask.shape[1] + 7) // 8] = np.packbits(mask, axis=1)
    return packed.view(np.int64)


def _as_keys(mask: Bools) -> Any:
    words = _as_words(mask)
    return words.view(f"V{8 * words.shape[1]}").ravel()


@kernel
def _unimplied(words: Ints, most_rivals: int) -> Ints:
    """The sets, given smallest first, that contain no earlier one."""
    kept, count = np.empty(len(words), dtype=np.int64), 0
    for row in range(len(words)):
        implied = False
        for rival in range(min(count, most_rivals)):
            word = 0
            while word < words.shape[1] and not words[kept[rival], word] & ~words[row, word]:
                word += 1
            if word == words.shape[1]:
                implied = True
                break
        if not implied:
            kept[count] = row
            count += 1
    return kept[:count]
