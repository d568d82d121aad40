"""A table of costs from sites to points, which need not fit in memory.

A table is read a block of sites at a time. So a caller can keep the few pairs that matter, such as each point's
nearest sites, whether the costs lie in an array, in a list of pairs or on the roads.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from geoloc import limits
from geoloc.arrays import Floats, Ints

_RANKINGS_KEPT = 4  # Enough for a plan and for today's sites, with some to spare.

Conversion = Callable[[Floats, Ints], Floats]  # Takes costs, and the site of each in a shape that broadcasts.


class Ranking(NamedTuple):
    """Two tables of [rank, point], nearest first. Where there is no such site, it is -1 at a cost of inf."""

    site: Ints
    cost: Floats


class CostTable(ABC):
    """A row per site and a column per point, with inf where there is no way."""

    def __init__(self, shape: tuple[int, int]) -> None:
        self.shape = shape
        self._rankings: dict[bytes, Ranking] = {}

    @abstractmethod
    def block(self, sites: Ints, points: Ints | None = None) -> Floats:
        """A new array with the costs of some sites, to all the points or to some of them."""

    def converted(self, conversion: Conversion) -> "CostTable":
        """The table with other values for the same pairs. The conversion may overwrite the costs."""
        return ComputedCosts(self.shape, partial(_converted_block, self, conversion))

    def picked(self, sites: Ints, points: Ints) -> "CostTable":
        """Some rows and distinct columns, in this order. The number -1 stands for a place with no way."""
        return ComputedCosts((len(sites), len(points)), partial(_picked_block, self, sites, points))

    def whole(self) -> Floats:
        """The table as an array, unless that is too large."""
        limits.check_matrix_size(*self.shape)
        return self.block(np.arange(self.shape[0]))

    def below(self, ceiling: Floats, sites: Ints) -> Iterator[tuple[Ints, Floats]]:
        """For each site in turn, the points that cost less than their ceiling, and those costs.

        The caller may lower the ceilings between two sites.
        """
        for costs in self._rows(sites):
            points = np.flatnonzero(costs < ceiling)
            yield points, costs[points]

    def nearest(self, sites: Ints, count: int = 2) -> Ranking:
        """Each point's nearest few of these sites. Ties go to the first, and a site may be listed repeatedly."""
        sites = np.sort(sites).astype(np.int64)
        found = self._rankings.pop(sites.tobytes(), None)
        if found is None or len(found.site) < count:
            found = self._rank(sites, count)
        self._rankings = {**dict(list(self._rankings.items())[1 - _RANKINGS_KEPT :]), sites.tobytes(): found}
        return Ranking(found.site[:count], found.cost[:count])

    def take(self, site: Ints) -> Floats:
        """Each point's cost from its own site; inf for -1."""
        costs, is_missing = np.full(len(site), np.inf), site >= 0
        for ranking in self._rankings.values():
            for ranked_site, ranked_cost in zip(*ranking, strict=True):
                is_known = is_missing & (ranked_site == site)
                costs[is_known], is_missing[is_known] = ranked_cost[is_known], False
        sites = np.unique(site[is_missing])
        for one, (points, found) in zip(
            sites, self.below(np.where(is_missing, np.inf, 0), sites), strict=True
        ):
            is_own = site[points] == one
            costs[points[is_own]] = found[is_own]
        return costs

    def first_reaching(self) -> Ints:
        """For each point, the first site that has a way to it, or -1. On roads, one block settles nearly all."""
        first, top = np.full(self.shape[1], -1), 0
        while top < self.shape[0] and len(points := np.flatnonzero(first < 0)):
            sites = np.arange(top, min(top + sites_per_block(len(points)), self.shape[0]))
            has_way = np.isfinite(self.block(sites, points))
            first[points] = np.where(has_way.any(axis=0), sites[has_way.argmax(axis=0)], -1)
            top += len(sites)
        return first

    def _rows(self, sites: Ints) -> Iterator[Floats]:
        step = sites_per_block(self.shape[1])
        for top in range(0, len(sites), step):
            yield from self.block(sites[top : top + step])

    def _rank(self, sites: Ints, count: int) -> Ranking:
        ranking = Ranking(np.full((count, self.shape[1]), -1), np.full((count, self.shape[1]), np.inf))
        for site, (points, costs) in zip(sites, self.below(ranking.cost[-1], sites), strict=True):
            for rank in range(count - 1, -1, -1):
                ranking.site[rank, points], ranking.cost[rank, points] = site, costs
                if rank:
                    rises = costs < ranking.cost[rank - 1, points]
                    points, costs = points[rises], costs[rises]
                    for table in ranking:
                        table[rank, points] = table[rank - 1, points]
        return ranking


def sites_per_block(point_count: int) -> int:
    """A power of two, which threads and vector instructions share out evenly."""
    return 1 << max(limits.BLOCK_VALUES // max(point_count, 1), 1).bit_length() - 1


class DenseCosts(CostTable):
    """Costs that are all in memory."""

    def __init__(self, values: Floats) -> None:
        super().__init__((values.shape[0], values.shape[1]))
        self.values = values

    def block(self, sites: Ints, points: Ints | None = None) -> Floats:
        return self.values[sites] if points is None else self.values[np.ix_(sites, points)]

    def whole(self) -> Floats:
        return self.values

    def _rows(self, sites: Ints) -> Iterator[Floats]:
        return (self.values[site] for site in sites.tolist())

    def take(self, site: Ints) -> Floats:
        return np.where(site >= 0, self.values[site, np.arange(len(site))], np.inf)


class ComputedCosts(CostTable):
    """Costs that a function works out whenever they are asked for. It takes the arguments of `block`."""

    def __init__(self, shape: tuple[int, int], compute: Callable[[Ints, Ints | None], Floats]) -> None:
        super().__init__(shape)
        self._compute = compute

    def block(self, sites: Ints, points: Ints | None = None) -> Floats:
        return self._compute(sites, points)


class SparseCosts(CostTable):
    """Listed pairs alone. Those of site `j` are `points` and `values` from `starts[j]` to `starts[j + 1]`."""

    def __init__(self, starts: Ints, points: Ints, values: Floats, point_count: int) -> None:
        super().__init__((len(starts) - 1, point_count))
        self.starts, self.points, self.values = starts, points, values

    def block(self, sites: Ints, points: Ints | None = None) -> Floats:
        table = self if points is None else self.picked(sites, points)
        rows = sites if points is None else np.arange(len(sites))
        block = np.full((len(rows), table.shape[1]), np.inf)
        for costs, (listed, values) in zip(block, table._listed(rows), strict=True):
            costs[listed] = values
        return block

    def converted(self, conversion: Conversion) -> "SparseCosts":
        sites = np.repeat(np.arange(self.shape[0], dtype=np.int32), np.diff(self.starts))
        return SparseCosts(self.starts, self.points, conversion(self.values.copy(), sites), self.shape[1])

    def picked(self, sites: Ints, points: Ints) -> "SparseCosts":
        column = np.full(self.shape[1], -1, dtype=np.int32)
        column[points[points >= 0]] = np.flatnonzero(points >= 0)
        columns, values = [column[:0]], [self.values[:0]]
        for listed, costs in self._listed(sites):
            is_picked = (found := column[listed]) >= 0
            columns.append(found[is_picked])
            values.append(costs[is_picked])
        starts = np.cumsum(list(map(len, columns)))
        return SparseCosts(starts, np.concatenate(columns), np.concatenate(values), len(points))

    def below(self, ceiling: Floats, sites: Ints) -> Iterator[tuple[Ints, Floats]]:
        for points, costs in self._listed(sites):
            is_below = costs < ceiling[points]
            yield points[is_below], costs[is_below]

    def first_reaching(self) -> Ints:
        first, sites = np.full(self.shape[1], -1), np.arange(self.shape[0])[::-1]
        for site, (points, costs) in zip(sites, self._listed(sites), strict=True):
            first[points[costs < np.inf]] = site
        return first

    def _listed(self, sites: Ints) -> Iterator[tuple[Ints, Floats]]:
        for site in sites.tolist():
            pairs = slice(self.starts[site], self.starts[site + 1]) if site >= 0 else slice(0)
            yield self.points[pairs], self.values[pairs]


def as_table(values: Floats | CostTable) -> CostTable:
    return values if isinstance(values, CostTable) else DenseCosts(values)


def _converted_block(table: CostTable, conversion: Conversion, sites: Ints, points: Ints | None) -> Floats:
    return conversion(table.block(sites, points), sites[:, None])


def _picked_block(table: CostTable, rows: Ints, columns: Ints, sites: Ints, points: Ints | None) -> Floats:
    rows, columns = rows[sites], columns if points is None else columns[points]
    block = table.block(np.maximum(rows, 0), np.maximum(columns, 0))
    block[rows < 0] = block[:, columns < 0] = np.inf
    return block
