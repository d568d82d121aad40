"""The expected coverage of a placement of units, and the linear cuts that bound it from above.

Rank a point's sites by falling chance. Its coverage is the sum, over the ranks, of the fall in chance to the
next rank x (1 - b^k), where k counts the units up to this rank. That is concave in k, so the line through its
values at any m and m + 1 lies above it.
"""

from typing import NamedTuple

import numpy as np

from geoloc.arrays import Bools, Floats, Ints, kernel


class Ranks(NamedTuple):
    """A row for each distinct point: the sites that have a chance to cover it, the likeliest first."""

    start: Ints
    site: Ints
    worth: Floats  # The point's weight x the chance.
    all_busy: Floats  # The chance that k units are all busy, for each k.

    @classmethod
    def of(cls, worth: Floats, all_busy: Floats) -> "Ranks":
        """From a [point, site] matrix."""
        lengths, order = (worth > 0).sum(axis=1), np.argsort(-worth, axis=1, kind="stable")
        listed = np.arange(worth.shape[1]) < lengths[:, None]
        ranked = np.take_along_axis(worth, order, axis=1)[listed]
        return cls(np.append(0, lengths.cumsum()), order[listed].astype(np.int32), ranked, all_busy)

    def among(self, sites: Bools) -> "Ranks":
        stays = sites[self.site]
        start = np.append(0, stays.cumsum())[self.start]
        return Ranks(start, self.site[stays], self.worth[stays], self.all_busy)

    def evaluate(self, units: Ints) -> tuple[float, Floats]:
        """The coverage, and what one more unit would add at each site."""
        gains = np.zeros(len(units))
        return _evaluate(self, units, gains), gains

    def cuts(self, group: Ints, opens: Floats, extras: Floats) -> "Cuts":
        """For each group of rows, the cut that is lowest at these numbers of first and further units."""
        shape = int(group.max()) + 1, len(opens)
        cuts = Cuts(np.zeros(shape[0]), np.zeros(shape), np.zeros(shape))
        _add_cuts(self, group, opens, extras, cuts)
        return cuts


class Cuts(NamedTuple):
    """A group's coverage is at most its constant, plus these factors x each site's first and further units."""

    constant: Floats
    first: Floats
    further: Floats


@kernel
def _evaluate(ranks: Ranks, units: Ints, gains: Floats) -> float:
    start, site, worth, all_busy = ranks
    coverage = 0.0
    for row in range(len(start) - 1):
        count = 0
        for entry in range(start[row], start[row + 1]):
            count += units[site[entry]]
        gain = next_worth = 0.0
        for entry in range(start[row + 1] - 1, start[row] - 1, -1):
            fall, next_worth = worth[entry] - next_worth, worth[entry]
            coverage += fall * (1 - all_busy[count])
            gain += fall * (all_busy[count] - all_busy[count + 1])
            gains[site[entry]] += gain
            count -= units[site[entry]]
    return coverage


@kernel
def _add_cuts(ranks: Ranks, group: Ints, opens: Floats, extras: Floats, cuts: Cuts) -> None:
    """A further unit is never the first in range, so where m is 0 it takes the slope of the second."""
    start, site, worth, all_busy = ranks
    first_slope, second_slope = 1 - all_busy[1], all_busy[1] - all_busy[2]
    for row in range(len(start) - 1):
        first, further = cuts.first[group[row]], cuts.further[group[row]]
        open_count = extra_count = 0.0
        for entry in range(start[row], start[row + 1]):
            open_count += opens[site[entry]]
            extra_count += extras[site[entry]]
        constant = first_gain = further_gain = next_worth = 0.0
        for entry in range(start[row + 1] - 1, start[row] - 1, -1):
            fall, next_worth = worth[entry] - next_worth, worth[entry]
            count = open_count + extra_count
            m = min(max(int(count), 1), len(all_busy) - 2)
            slope = all_busy[m] - all_busy[m + 1]
            intercept = 1 - all_busy[m] - slope * m
            if first_slope * open_count + second_slope * extra_count < intercept + slope * count:
                first_gain += fall * first_slope
                further_gain += fall * second_slope
            else:
                constant += fall * intercept
                first_gain += fall * slope
                further_gain += fall * slope
            first[site[entry]] += first_gain
            further[site[entry]] += further_gain
            open_count -= opens[site[entry]]
            extra_count -= extras[site[entry]]
        cuts.constant[group[row]] += constant
