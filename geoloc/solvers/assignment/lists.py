"""Each point's sites in rising order of cost: the form in which the search sees a problem.

Without capacities a point never looks past its first open site, so that site's cost becomes its `cap` and
the rest of its list goes. The need to reach every point in time is kept apart, in cover rows: lists of cost
0 and no cap. Few of them are not implied by others, and their prices have a scale of their own.
"""

from dataclasses import dataclass, replace

import numpy as np

from geoloc.arrays import Bools, Floats, Ints, kernel
from geoloc.solvers.assignment.problem import Problem

CLOSED, FREE, OPEN = -1, 0, 1
_BLOCK_PAIRS = 1_000_000
_NO_FILTER = np.zeros(0, dtype=np.bool_)


@dataclass(frozen=True)
class Lists:
    start: Ints  # Row r has the entries start[r] to start[r + 1].
    site: Ints
    cost: Floats  # Weighted.
    load: Floats  # Empty without capacities.
    cap: Floats  # What a row costs if none of its sites opens.
    point: Ints  # Each row's point, or -1 for a cover row. Those come last.
    constant: float = 0.0  # The cost of the rows that are settled; inf if one cannot be served.

    @property
    def row_of_entry(self) -> Ints:
        return np.repeat(np.arange(len(self.cap)), np.diff(self.start))

    def narrowed(self, state: Ints, keep: Bools = _NO_FILTER) -> tuple["Lists", Ints]:
        """The lists without closed sites, settled rows and entries not to `keep`, and the rows that remain."""
        is_shared = (self.point >= 0) & (len(self.load) > 0)
        start, site, cost, load, cap, rows, settled = _narrow(
            self.start, self.site, self.cost, self.load, self.cap, is_shared, state, keep
        )
        return Lists(start, site, cost, load, cap, self.point[rows], self.constant + settled), rows

    def pairs(self, shape: tuple[int, ...]) -> Bools:
        """The entries of the points, as a [site, point] matrix."""
        points, listed = self.point[self.row_of_entry], np.zeros(shape, dtype=np.bool_)
        listed[self.site[points >= 0], points[points >= 0]] = True
        return listed

    def without_loads(self) -> "Lists":
        return replace(self, load=np.zeros(0))

    def capped(self) -> "Lists":
        """Each point at its dearest site at most, which is true of every plan that meets the cover rows."""
        return replace(self, cap=np.where(np.isinf(self.cap), self.cost[self.start[1:] - 1], self.cap))

    def cover_rows(self, site_count: int) -> "Lists":
        """A row for each point that has no open site, unless covering another point covers it too."""
        lengths = np.diff(self.start)
        rows = np.flatnonzero(np.isinf(self.cap))
        rows = _minimal_rows(
            self.start, self.site, rows[np.argsort(lengths[rows], kind="stable")], site_count
        )
        sites = np.concatenate([self.site[:0], *(self.site[self.start[r] : self.start[r + 1]] for r in rows)])
        start, zeros = np.append(0, np.cumsum(lengths[rows])), np.zeros(len(sites))
        return Lists(start, sites, zeros, zeros, np.full(len(rows), np.inf), np.full(len(rows), -1))

    def followed_by(self, cover: "Lists") -> "Lists":
        return Lists(
            np.append(self.start, cover.start[1:] + self.start[-1]),
            np.append(self.site, cover.site),
            np.append(self.cost, cover.cost),
            np.append(self.load, cover.load) if len(self.load) else self.load,
            np.append(self.cap, cover.cap),
            np.append(self.point, cover.point),
            self.constant,
        )


def rank_sites(problem: Problem, *, capacitated: bool) -> tuple[Lists, Floats]:
    """The lists of the required points, and each entry's time (0 for a point of weight 0)."""
    required = np.flatnonzero(problem.required if capacitated else problem.weight > 0)
    fixed = np.flatnonzero(problem.fixed)
    blocks = []
    for points in np.array_split(required, 1 + problem.cost.size // _BLOCK_PAIRS):
        cost = np.where(problem.usable[:, points], problem.cost[:, points], np.inf).T.copy()
        time = problem.time[:, points].T
        if len(fixed) and not capacitated:
            nearest = np.arange(len(points)), fixed[cost[:, fixed].argmin(axis=1)]
            is_beaten = (cost >= cost[nearest][:, None]) & (time >= time[nearest][:, None])
            is_beaten[nearest] = False
            cost[is_beaten] = np.inf
        order = cost.argsort(axis=1)
        lengths = np.isfinite(cost).sum(axis=1)
        rows, sites = (
            np.repeat(np.arange(len(points)), lengths),
            order[np.arange(len(cost.T)) < lengths[:, None]],
        )
        weight = problem.weight[points][rows].astype(np.float64)
        load = problem.loads[sites, points[rows]] if capacitated else np.zeros(0)
        times = time[rows, sites] * (weight > 0)
        blocks.append((lengths, sites.astype(np.int32), cost[rows, sites] * weight, load, times))
    lengths, site, cost, load, time = (np.concatenate(parts) for parts in zip(*blocks, strict=True))
    start = np.append(0, np.cumsum(lengths))
    return Lists(start, site, cost, load, np.full(len(required), np.inf), required), time


@kernel
def _narrow(
    start: Ints,
    site: Ints,
    cost: Floats,
    load: Floats,
    cap: Floats,
    is_shared: Bools,
    state: Ints,
    keep: Bools,
) -> tuple[Ints, Ints, Floats, Floats, Floats, Ints, float]:
    new_start, new_site, new_cost = np.empty_like(start), np.empty_like(site), np.empty_like(cost)
    new_load, new_cap, rows = np.empty_like(load), np.empty_like(cap), np.empty_like(start)
    size, count, settled = 0, 0, 0.0
    for row in range(len(cap)):
        first, limit = size, cap[row]
        for entry in range(start[row], start[row + 1]):
            if len(keep) and not keep[entry]:
                continue
            if state[site[entry]] == OPEN and not is_shared[row]:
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
