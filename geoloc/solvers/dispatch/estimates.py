"""Shares, means and percentiles of calls, by group, with 95% confidence intervals.

Successive calls are not independent: one that finds the units out is followed by another that does. So the
error is judged by how much long blocks of calls differ from each other (the method of batch means). Each
estimate keeps every block's part in its error. Two plans meet the same calls, and the error of their
difference is the difference of those parts.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtri, stdtrit

from geoloc.arrays import Bools, Floats, Ints

CONFIDENCE = 0.95


@dataclass(frozen=True)
class Estimate:
    """A value for each group. It is NaN without calls, and its interval is NaN without two blocks of calls."""

    value: Floats
    low: Floats
    high: Floats
    errors: Floats  # A row per group and a column per block. A row's norm is half the interval's width.

    @classmethod
    def around(
        cls, value: Floats, errors: Floats, least: float = -np.inf, most: float = np.inf
    ) -> "Estimate":
        margin = np.linalg.norm(errors, axis=1)
        return cls(value, np.maximum(value - margin, least), np.minimum(value + margin, most), errors)

    def __sub__(self, other: "Estimate") -> "Estimate":
        return Estimate.around(self.value - other.value, self.errors - other.errors)


class Groups:
    """Calls divided into groups, such as districts. Each real call may be there several times, as `repeats`."""

    def __init__(self, group: Ints, count: int, block: Ints, repeats: int = 1) -> None:
        self._group, self._shape = group, (count, int(block.max()) + 1)
        self._cell = group.astype(np.intp) * self._shape[1] + block
        self._counts = self.totals(None)
        self.calls = self._counts.sum(axis=1) / repeats

    @classmethod
    def whole(cls, block: Ints, repeats: int = 1) -> "Groups":
        """All the calls as one group."""
        return cls(np.zeros(len(block), dtype=np.int8), 1, block, repeats)

    def totals(self, values: Floats | Bools | None) -> Floats:
        """The sum of the values, or the number of calls, in each group and block."""
        sums = np.bincount(self._cell, values, self._shape[0] * self._shape[1])
        return sums.reshape(self._shape).astype(np.float64)

    def share(self, holds: Bools) -> Estimate:
        """Wilson's interval, for as many independent calls as would give the error that the blocks show.

        That is never more than there are calls, so ten calls that were all in time do not prove 100%.
        """
        plain = ratio(self.totals(holds), self._counts)
        share = plain.value
        with np.errstate(divide="ignore", invalid="ignore"):
            by_blocks = (plain.errors**2).sum(axis=1) / (share * (1 - share))
            pull = np.where((share > 0) & (share < 1), np.maximum(by_blocks, self._least), self._least)
        centre = (share + pull / 2) / (1 + pull)
        margin = np.sqrt(pull * share * (1 - share) + pull**2 / 4) / (1 + pull)
        return Estimate(
            share, np.clip(centre - margin, 0, share), np.clip(centre + margin, share, 1), plain.errors
        )

    def mean(self, values: Floats) -> Estimate:
        """Of the finite values."""
        finite = np.isfinite(values)
        return ratio(self.totals(np.where(finite, values, 0)), self.totals(finite))

    def quantile(self, values: Floats, level: float) -> Estimate:
        """Of the finite values. The interval of the share below it is read back as values (Woodruff's method)."""
        counts = self.totals(np.isfinite(values))
        sizes = counts.sum(axis=1).astype(np.intp)
        members, ends = self._members
        ranked = values[members]
        for part in np.split(ranked, ends[:-1]):
            part.sort()
        starts = np.r_[0, ends[:-1]]

        def at(share: Floats | float) -> Floats:
            rank = np.clip(np.ceil(share * sizes * (1 - 1e-12)), 1, sizes) - 1
            known = (sizes > 0) & np.isfinite(rank)
            return np.where(known, ranked[np.where(known, starts + rank, 0).astype(np.intp)], np.nan)

        value = at(level)
        errors = ratio(self.totals(values <= value[self._group]), counts).errors
        margin = np.maximum(np.linalg.norm(errors, axis=1), np.sqrt(self._least * level * (1 - level)))
        low, high = at(level - margin), at(level + margin)
        return Estimate(value, low, high, -errors * ((high - low) / (2 * margin))[:, None])

    @cached_property
    def _members(self) -> tuple[Ints, Ints]:
        """The calls group by group, and where each group ends."""
        return np.argsort(self._group, kind="stable"), np.cumsum(self._counts.sum(axis=1)).astype(np.intp)

    @cached_property
    def _least(self) -> Floats:
        """The squared margin of a share of independent calls, for each unit of their variance."""
        usual = ndtri((1 + CONFIDENCE) / 2)
        has_blocks = np.count_nonzero(self._counts, axis=1) > 1
        return usual**2 / np.where(has_blocks, self.calls, np.nan)


def ratio(top: Floats, bottom: Floats, most: float = np.inf) -> Estimate:
    """The ratio of two sums of 0 or more. Both have a row per group and a column per block."""
    total = bottom.sum(axis=1)
    blocks = np.count_nonzero(bottom, axis=1).astype(np.float64)
    blocks[blocks < 2] = np.nan
    total[total == 0] = np.nan
    value = top.sum(axis=1) / total
    factor = stdtrit(blocks - 1, (1 + CONFIDENCE) / 2) * np.sqrt(blocks / (blocks - 1)) / total
    return Estimate.around(value, (top - value[:, None] * bottom) * factor[:, None], 0, most)
