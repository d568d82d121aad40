"""Each point's sites in rising order of cost: the form in which the search sees a problem.

Without capacities a point never looks past its first open site, so that site's cost becomes its `cap` and
the rest of its list goes. The need to reach every point in time is kept apart, in cover rows: lists of cost
0 and no cap. Few of them are not implied by others, and their prices have a scale of their own.
"""

from typing import NamedTuple

import numpy as np

from geoloc.arrays import Bools, Floats, Ints, kernel
from geoloc.solvers.assignment.problem import Problem
from geoloc.solvers.sites import SiteRules
from geoloc.solvers.sites.selection import CLOSED, OPEN

_BLOCK_PAIRS = 1_000_000
_NO_FILTER = np.zeros(0, dtype=np.bool_)


class Ranking(NamedTuple):
    start: Ints  # Row r has the entries start[r] to start[r + 1].
    site: Ints
    cost: Floats  # Weighted.
    load: Floats  # Empty without capacities.
    cap: Floats  # What a row costs if none of its sites opens.
    point: Ints  # Each row's point. Cover rows come last, and have -1 - point.
    constant: float = 0.0  # The cost of the rows that are settled; inf if one cannot be served.

    @property
    def row_of_entry(self) -> Ints:
        return np.repeat(np.arange(len(self.cap)), np.diff(self.start))

    def narrowed(self, state: Ints, keep: Bools = _NO_FILTER) -> tuple["Ranking", Ints]:
        """The lists without closed sites, settled rows and entries not to `keep`, and the rows that remain."""
        start, site, cost, load, cap, rows, settled = _narrow(self, state, keep)
        return Ranking(start, site, cost, load, cap, self.point[rows], self.constant + settled), rows

    def pairs(self, shape: tuple[int, ...]) -> Bools:
        """The entries of the points, as a [site, point] matrix."""
        points, listed = self.point[self.row_of_entry], np.zeros(shape, dtype=np.bool_)
        listed[self.site[points >= 0], points[points >= 0]] = True
        return listed

    def without_loads(self) -> "Ranking":
        return self._replace(load=np.zeros(0))

    def capped(self) -> "Ranking":
        """Each point at its dearest site at most, which is true of every plan that meets the cover rows."""
        return self._replace(cap=np.where(np.isinf(self.cap), self.cost[self.start[1:] - 1], self.cap))

    def cover_rows(self, rules: SiteRules) -> "Ranking":
        """A row for each point that may be left without a site, unless covering another point covers it too."""
        lengths, is_at_risk = np.diff(self.start), np.isinf(self.cap)
        if rules.relocation is not None:
            movable = np.bincount(self.row_of_entry, rules.movable[self.site], len(self.cap))
            is_at_risk &= movable <= rules.most_closed
        rows = np.flatnonzero(is_at_risk)
        shortest_first = rows[np.argsort(lengths[rows], kind="stable")]
        rows = _minimal_rows(self.start, self.site, shortest_first, len(rules.kept))
        sites = np.concatenate([self.site[:0], *(self.site[self.start[r] : self.start[r + 1]] for r in rows)])
        start, zeros = np.append(0, np.cumsum(lengths[rows])), np.zeros(len(sites))
        return Ranking(start, sites, zeros, zeros, np.full(len(rows), np.inf), -1 - self.point[rows])

    def followed_by(self, cover: "Ranking") -> "Ranking":
        return Ranking(
            np.append(self.start, cover.start[1:] + self.start[-1]),
            np.append(self.site, cover.site),
            np.append(self.cost, cover.cost),
            np.append(self.load, cover.load) if len(self.load) else self.load,
            np.append(self.cap, cover.cap),
            np.append(self.point, cover.point),
            self.constant,
        )


def rank_sites(problem: Problem, *, capacitated: bool) -> tuple[Ranking, Floats]:
    """The lists of the required points, and each entry's time (0 for a point of weight 0)."""
    required = np.flatnonzero(problem.required if capacitated else problem.weight > 0)
    rules, blocks = problem.rules, []
    for points in np.array_split(required, 1 + problem.cost.size // _BLOCK_PAIRS):
        cost = np.where(problem.usable[:, points], problem.cost[:, points], np.inf).T.copy()
        time = problem.time[:, points].T
        if not capacitated:
            for group, most_closed in ((rules.kept, 0), (rules.movable, rules.most_closed)):
                if group.sum() > most_closed:
                    cost[_is_dominated(cost, time, np.flatnonzero(group), most_closed)] = np.inf
        order = cost.argsort(axis=1)
        lengths = np.isfinite(cost).sum(axis=1)
        rows = np.repeat(np.arange(len(points)), lengths)
        sites = order[np.arange(len(rules.kept)) < lengths[:, None]]
        weight = problem.weight[points][rows].astype(np.float64)
        load = problem.loads[sites, points[rows]] if capacitated else np.zeros(0)
        times = time[rows, sites] * (weight > 0)
        blocks.append((lengths, sites.astype(np.int32), cost[rows, sites] * weight, load, times))
    lengths, site, cost, load, time = (np.concatenate(parts) for parts in zip(*blocks, strict=True))
    start = np.append(0, np.cumsum(lengths))
    return Ranking(start, site, cost, load, np.full(len(required), np.inf), required), time


def _is_dominated(cost: Floats, time: Floats, group: Ints, most_closed: int) -> Bools:
    """The [point, site] pairs that some site of a group beats in cost and time, whichever of them close."""
    points = np.arange(len(cost))[:, None]
    nearest = group[np.argsort(cost[:, group], axis=1, kind="stable")[:, : most_closed + 1]]
    is_dominated = cost >= cost[points, nearest].max(axis=1, keepdims=True)
    is_dominated &= time >= time[points, nearest].max(axis=1, keepdims=True)
    is_dominated[points, nearest] = False
    return is_dominated


@kernel
def _narrow(
    ranking: Ranking, state: Ints, keep: Bools
) -> tuple[Ints, Ints, Floats, Floats, Floats, Ints, float]:
    start, site, cost, load, cap, point, _ = ranking
    new_start, new_site, new_cost = np.empty_like(start), np.empty_like(site), np.empty_like(cost)
    new_load, new_cap, rows = np.empty_like(load), np.empty_like(cap), np.empty_like(start)
    size, count, settled = 0, 0, 0.0
    for row in range(len(cap)):
        first, limit = size, cap[row]
        takes_first_open = point[row] < 0 or not len(load)  # Under capacities, that site may be full.
        for entry in range(start[row], start[row + 1]):
            if len(keep) and not keep[entry]:
                continue
            if state[site[entry]] == OPEN and takes_first_open:
                limit = min(limit, cost[entry])
                break
            new_site[size], new_cost[size] = site[entry], cost[entry]
            if len(load):
                new_load[size] = load[entry]
            size += state[site[entry]] != CLOSED
        while size > first and new_cost[size - 1] >= limit:
            size -= 1
        if size == first:
            settled += limit
        else:
            new_start[count], new_cap[count], rows[count] = first, limit, row
            count += 1
    new_start[count] = size
    return (
        new_start[: count + 1],
        new_site[:size],
        new_cost[:size],
        new_load[:size],
        new_cap[:count],
        rows[:count],
        settled,
    )


@kernel
def _minimal_rows(start: Ints, site: Ints, shortest_first: Ints, site_count: int) -> Ints:
    """The rows whose sites include those of no other row."""
    words = site_count // 64 + 1
    members = np.zeros((len(shortest_first), words), dtype=np.int64)
    kept, count = np.empty_like(shortest_first), 0
    for row in shortest_first:
        for word in range(words):
            members[count, word] = 0
        for entry in range(start[row], start[row + 1]):
            members[count, site[entry] >> 6] |= 1 << (site[entry] & 63)
        for other in range(count):
            word = 0
            while word < words and not members[other, word] & ~members[count, word]:
                word += 1
            if word == words:
                break
        else:
            kept[count] = row
            count += 1
    return kept[:count]
