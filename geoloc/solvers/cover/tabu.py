"""A heuristic front for partial cover, by tabu walks over swaps.

A walk sets out from a known point to beat its second objective at the least loss of coverage. Breaking that
limit has a price, which rises while it is broken and falls while it holds. Every neighbour of every step is
offered to the archive, as in Pareto local search.
"""

import math

import numpy as np

from geoloc.arrays import Floats, Ints
from geoloc.errors import counted
from geoloc.solvers.cover.choice import Choice
from geoloc.solvers.cover.problem import Reach
from geoloc.solvers.cover.swaps import Swaps, fill, score_swaps
from geoloc.solvers.effort import Effort
from geoloc.solvers.pareto import Point
from geoloc.solvers.sites.selection import NO_SITES
from geoloc.tolerance import slack

_RISE = 1.6


class Archive:
    """The efficient plans so far, with values of minus the coverage and of the worst or total uncovered."""

    def __init__(self, choice: Choice, reach: Reach, is_total: bool) -> None:
        self.choice, self.reach, self.is_total = choice, reach, is_total
        self.points: list[Point[Ints]] = []  # In falling order of coverage.
        self.values: Floats = np.zeros((0, 2))
        self.changes = 0

    def evaluate(self, sites: Ints) -> tuple[float, float]:
        cost, weight = self.choice.nearest(sites), self.choice.weight
        beyond = self.reach.beyond(cost)
        uncovered = weight @ beyond if self.is_total else beyond.max(initial=0)
        return -float(weight @ self.reach.level(cost)), float(uncovered)

    def best_within(self, limit: float) -> Point[Ints] | None:
        place = int((self.values[:, 1] > limit).sum())
        return self.points[place] if place < len(self.points) else None

    def add(self, sites: Ints) -> None:
        values = np.array(self.evaluate(sites))
        margin = slack(values)
        if values[1] == math.inf or (self.values <= values + margin).all(axis=1).any():
            return
        stays = ~(self.values >= values - margin).all(axis=1)
        points = [point for point, kept in zip(self.points, stays, strict=True) if kept]
        self.points = sorted([*points, Point(tuple(values.tolist()), sites)], key=lambda point: point.values)
        self.values = np.array([point.values for point in self.points])
        self.changes += 1

    def add_neighbours(self, swaps: Swaps) -> None:
        usable = swaps.allowed & (swaps.worst <= self.choice.longest)
        usable[-1] &= len(swaps.sites) + 1 >= self.choice.fewest
        moves = np.flatnonzero(usable)
        first = -swaps.coverage.ravel()[moves]
        second = (
            swaps.excess.ravel()[moves] if self.is_total else self.reach.beyond(swaps.worst.ravel()[moves])
        )
        to_beat = np.append(math.inf, self.values[:, 1] * (1 - 1e-9))
        fresh = np.flatnonzero(
            second < to_beat[np.searchsorted(self.values[:, 0] * (1 + 1e-9), first, "right")]
        )
        least = math.inf
        for index in fresh[np.lexsort((second[fresh], first[fresh]))].tolist():
            if second[index] < least:
                least = second[index]
                self.add(swaps.apply(moves[index]))


class TabuSearch:
    def __init__(self, archive: Archive, seed: int) -> None:
        self.archive, self.choice, self.reach = archive, archive.choice, archive.reach
        self._random = np.random.default_rng(seed)
        self._walked: set[tuple[float, ...]] = set()
        self._work = 0.0

    def start(self, effort: Effort) -> None:
        """Open the site of most coverage in turn, and improve on that."""
        sites = NO_SITES
        while self.choice.addable(sites).any() and not effort.expired:
            swaps = score_swaps(self.choice, sites, self.reach, self.reach.edge, self.choice.weight)
            order = np.lexsort((swaps.excess[-1], -swaps.coverage[-1], ~swaps.allowed[-1]))
            sites = np.append(sites, order[0])
        sites = fill(self.choice, sites)
        self.archive.add(sites)
        self.walk(sites, math.inf, effort)

    def sweep(self, effort: Effort, work: float) -> None:
        """Walk from each point that no walk has left from yet, until about `work` pairs have been scored."""
        work += self._work
        while self._work < work and not effort.expired:
            fresh = [point for point in self.archive.points if point.values not in self._walked]
            if not fresh:
                return
            point = fresh[self._random.integers(len(fresh))]
            self._walked.add(point.values)
            self.walk(point.plan, point.values[1] * (1 - 2e-9), effort, patience=3)

    def restart(self, effort: Effort) -> None:
        """Walk from perturbed plans, until many walks in a row have found nothing."""
        failures = 0
        while failures < 50 + 3 * len(self.archive.points) and self.archive.points and not effort.expired:
            changes, points = self.archive.changes, self.archive.points
            effort.report(f"{counted(len(points), 'solution')}, searching for more")
            place = int(self._random.integers(-1, len(points)))
            limit = math.inf if place < 0 else points[place].values[1] * (1 - 2e-9)
            origin = points[np.clip(place + self._random.integers(-2, 4), 0, len(points) - 1)]
            self.walk(self._perturbed(origin.plan), limit, effort)
            self.sweep(effort, 20 * self.choice.cost.size)
            failures = failures + 1 if changes == self.archive.changes else 0

    def walk(self, sites: Ints, limit: float, effort: Effort, patience: int = 15) -> None:
        """Stop after `patience` steps that bring nothing."""
        choice, archive, is_total = self.choice, self.archive, self.archive.is_total
        threshold = self.reach.edge if is_total else max(min(limit, choice.longest), self.reach.edge)
        first, second = archive.evaluate(sites)
        site_gain = (-first or choice.weight.sum()) / max(len(sites), 1)
        price = site_gain / (second if 0 < second < math.inf else 1)
        penalty = (
            choice.weight if is_total else np.full(len(choice.weight), 0.02 * site_gain / (threshold or 1))
        )
        frozen, step, last_gain = np.zeros(len(choice.setup), dtype=np.int64), 0, 0
        record = math.inf
        while len(sites) and step < last_gain + patience and not effort.expired:
            swaps, changes = score_swaps(choice, sites, self.reach, threshold, penalty), archive.changes
            self._work += choice.cost.size + 20_000
            archive.add_neighbours(swaps)
            excess = price * np.maximum(swaps.excess - min(limit, 1e300), 0) if is_total else swaps.excess
            score = np.where(swaps.allowed & (frozen <= step), excess - swaps.coverage, math.inf)
            score[:-1][frozen[sites] > step] = math.inf
            if score.flat[move := int(score.argmin())] == math.inf:
                return
            moved = swaps.apply(move)
            frozen[sites[sites != moved[: len(sites)]]] = step + self._random.integers(3, 8)
            frozen[move % len(frozen)] = step + 2
            sites, step = moved, step + 1
            if changes != archive.changes or score.flat[move] < record:
                record, last_gain = min(record, score.flat[move]), min(step, 20 + 5 * len(sites))
            if is_total:
                price *= _RISE if swaps.excess.flat[move] > limit else 1 / _RISE
            elif swaps.worst.flat[move] > threshold:
                penalty = np.where(choice.nearest(sites) > threshold, _RISE**2 * penalty, penalty)
            else:
                penalty = penalty / _RISE

    def _perturbed(self, sites: Ints) -> Ints:
        sites = self._random.permutation(sites)[int(self._random.integers(1, 3 + len(sites) // 5)) :]
        while (addable := self.choice.addable(sites)).any():
            sites = np.append(sites, self._random.choice(np.flatnonzero(addable)))
        return sites
