"""Covering within capacities: a point is covered if it goes whole to an open site that is near and has room."""

import numpy as np
from scipy import sparse

from geoloc.arrays import Floats, Ints, kernel
from geoloc.solvers.cover.choice import Choice
from geoloc.solvers.cover.problem import Reach
from geoloc.solvers.effort import Effort
from geoloc.solvers.sites import UNSERVED, Plan
from geoloc.solvers.sites.selection import NO_SITES
from geoloc.tolerance import loosened

_PASSES = 12


class Packer:
    """A heuristic for the sites, and for the points that each takes."""

    def __init__(self, choice: Choice, reach: Reach, seed: int) -> None:
        problem = choice.problem
        self.choice, self._random = choice, np.random.default_rng(seed)
        self.room, self.load = loosened(problem.rules.capacities), problem.loads
        self.weight = problem.weight.astype(np.float64)
        self.usable = (
            (problem.cost <= np.float64(reach.edge)) & problem.counted & (self.load <= self.room[:, None])
        )
        self._near = sparse.csr_array(self.usable)
        self._entries = self._near.indptr.astype(np.int64), self._near.indices.astype(np.int64)
        self._order = np.lexsort((-self.load, self.load / np.where(self.weight > 0, self.weight, 1)))

    def plan(self, sites: Ints) -> Plan:
        open_sites = self.choice.open_sites(sites)
        return Plan(open_sites, _pack(*self._entries, open_sites, self.room.copy(), self.load, self._order))

    def coverage(self, plan: Plan) -> float:
        return float(self.weight[plan.assignment != UNSERVED].sum())

    def most_coverage(self, count: int) -> float:
        """A bound: the best weight that fits into the largest sites, wherever they are."""
        room = np.minimum(self.room, self._near @ self.load)
        choice = self.choice
        largest = choice.first(np.argsort(-room[choice.free]))[:count]
        total = room[choice.open_sites(largest)].sum()
        points = self._order[self.usable.any(axis=0)[self._order]]
        load, weight = self.load[points], self.weight[points]
        left = total - (load.cumsum() - load)
        return float(weight @ np.clip(np.divide(left, load, out=np.ones(len(load)), where=load > 0), 0, 1))

    def greedy(self, enough: float, effort: Effort) -> Ints:
        """Add the site that can take the most weight that is still unserved. Out of time, add ever more at once."""
        sites, choice, batch = NO_SITES, self.choice, 1
        while choice.addable(sites).any() and self.coverage(plan := self.plan(sites)) < enough:
            unserved = plan.assignment == UNSERVED
            weight, load = (self._near @ (values * unserved) for values in (self.weight, self.load))
            gain = weight * np.minimum(1, np.divide(self.room, load, out=np.ones(len(load)), where=load > 0))
            for _ in range(batch):
                if (addable := choice.addable(sites)).any():
                    sites = np.append(sites, np.where(addable, gain[choice.free], -1).argmax())
            if effort.expired and len(sites) > 50:
                batch += 1
        return sites

    def improve(self, sites: Ints, enough: float, patience: int, effort: Effort) -> Ints:
        """Try sites near unserved points in place of open ones, until `patience` tries have gained nothing."""
        choice, plan, failures = self.choice, self.plan(sites), 0
        coverage = self.coverage(plan)
        coverable = self.usable[choice.free].any(axis=0)
        while len(sites) and coverage < enough and failures < patience and not effort.expired:
            if not len(unserved := np.flatnonzero(coverable & (plan.assignment == UNSERVED))):
                break
            point = self._random.choice(unserved)
            site = self._random.choice(np.flatnonzero(self.usable[choice.free, point]))
            if site in sites or self._random.random() < 0.3:
                site = self._random.integers(len(choice.setup))
            trial, failures = sites.copy(), failures + 1
            # A site that shares the newcomer's points is the likeliest to make way for it.
            newcomer = choice.free[site]
            own = self._near.indices[self._near.indptr[newcomer] : self._near.indptr[newcomer + 1]]
            served = np.bincount(plan.assignment[own] + 1, minlength=len(self.room) + 1)[1:]
            shared = served[choice.free[sites]]
            odds = shared / max(int(shared.sum()), 1) + 1 / len(sites)
            trial[self._random.choice(len(sites), p=odds / odds.sum())] = site
            if site not in sites and choice.allows(trial):
                trial_coverage = self.coverage(trial_plan := self.plan(trial))
                if trial_coverage >= coverage:
                    if trial_coverage > coverage:
                        failures = 0
                    sites, plan, coverage = trial, trial_plan, trial_coverage
        return sites


@kernel
def _pack(starts: Ints, points: Ints, open_sites: Ints, room: Floats, load: Floats, order: Ints) -> Ints:
    """Give each point its roomiest site, and pass spare room along by moving points to roomier ones."""
    first, following = np.full(len(load), -1), np.empty(len(points), dtype=np.int64)
    sites, count = np.empty(len(points), dtype=np.int64), 0
    for site in open_sites:
        for point in points[starts[site] : starts[site + 1]]:
            sites[count], following[count], first[point] = site, first[point], count
            count += 1
    assignment = np.full(len(load), UNSERVED)
    for turn in range(_PASSES):
        moves = waiting = 0
        for point in order:
            option, own, best = first[point], assignment[point], UNSERVED
            if option < 0 or (turn == 0 and following[option] >= 0):
                waiting += option >= 0
                continue  # The points without a choice go first.
            least = load[point] if own == UNSERVED else (room[own] + load[point]) * (1 + 1e-9)
            while option >= 0:
                if room[sites[option]] >= least and sites[option] != own:
                    best, least = sites[option], room[sites[option]]
                option = following[option]
            if best != UNSERVED:
                if own != UNSERVED:
                    room[own] += load[point]
                room[best] -= load[point]
                assignment[point] = best
                moves += 1
            waiting += assignment[point] == UNSERVED
        if not waiting or (turn and not moves):
            break
    return assignment
