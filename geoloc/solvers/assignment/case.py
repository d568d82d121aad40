"""A problem under one set of limits, ready to search."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geoloc.arrays import Floats, Ints
from geoloc.solvers.assignment.choice import Choice
from geoloc.solvers.assignment.lists import FREE, OPEN, Lists
from geoloc.solvers.assignment.packing import Packer
from geoloc.solvers.assignment.pairs import site_model
from geoloc.solvers.assignment.plans import nearest_plan
from geoloc.solvers.assignment.problem import Limits, Plan, Problem
from geoloc.solvers.assignment.swaps import swap_search
from geoloc.solvers.effort import Effort

_REPAIRS, _COVER_REPAIRS = 4, 100


@dataclass(frozen=True)
class Case:
    problem: Problem
    limits: Limits
    choice: Choice
    lists: Lists
    nearest: Lists  # The lists with capacities ignored.
    cover: Lists
    seed: int

    @classmethod
    def within(
        cls, limits: Limits, problem: Problem, ranked: Lists, times: Floats, seed: int
    ) -> "Case | None":
        """None if the limits plainly cannot be met."""
        state = np.where(problem.fixed, OPEN, FREE).astype(np.int8)
        if (choice := Choice.left_by(state, problem, limits.budget(problem))) is None:
            return None
        keep = times <= np.float64(limits.worst_time)
        if len(ranked.load):
            keep &= ranked.load <= limits.room(problem)[ranked.site]
        nearest, _ = ranked.without_loads().narrowed(choice.state, keep)
        if math.isinf(nearest.constant):
            return None
        cover = nearest.cover_rows(len(state))
        nearest = nearest.capped().followed_by(cover)
        lists = ranked.narrowed(choice.state, keep)[0].followed_by(cover) if len(ranked.load) else nearest
        return cls(problem, limits, choice, lists, nearest, cover, seed)

    @property
    def capacitated(self) -> bool:
        return self.lists is not self.nearest

    @cached_property
    def budget(self) -> float:
        return self.limits.budget(self.problem)

    @cached_property
    def room(self) -> Floats:
        """Each site's limits on load and on points."""
        most_points = math.inf if self.problem.max_points is None else self.problem.max_points
        return np.stack([self.limits.room(self.problem), np.full(len(self.problem.fixed), most_points)])

    @property
    def ceiling(self) -> float:
        """More than any plan costs."""
        return 2 * float(self.lists.constant + self.lists.capped().cap.sum()) + 1

    @cached_property
    def _packer(self) -> Packer:
        return Packer(self.problem, self.limits, self.room, self.seed)

    def good_plan(self, sites: Ints | None, effort: Effort) -> Plan | None:
        """Local search from some sites, or from none."""
        choice = self.choice
        if sites is not None or math.isfinite(choice.budget):
            preference = -self.problem.setups / (1 + self.problem.setups.max())
            preference[[] if sites is None else sites] += 1
            sites = choice.rounded(preference)
        start = np.zeros(0, dtype=np.int64) if sites is None else sites
        covering, cost = swap_search(self.cover, choice, start, effort, _COVER_REPAIRS, growth=1.3)
        if math.isinf(cost):
            return None
        swapped, cost = swap_search(self.nearest, choice, start, effort, _REPAIRS)
        if math.isinf(cost):
            swapped, cost = swap_search(self.nearest, choice, covering, effort, repairs=0)
        if not self.capacitated:
            return nearest_plan(self.problem, swapped, self.limits.worst_time) if cost < math.inf else None
        starts = [swapped] if sites is None or np.array_equal(sites, swapped) else [sites, swapped]
        found = (self._packer.search(start, effort) for start in starts)
        return min(found, key=lambda pair: pair[1])[0]

    def improved(
        self, sites: Ints, effort: Effort, lists: Lists, choice: Choice, cutoff: float
    ) -> Plan | None:
        """Local search at a node of the tree, for a plan below the cutoff."""
        if self.capacitated:
            return self._packer.search(sites, effort)[0]
        sites, cost = swap_search(lists, choice, sites, effort, _REPAIRS)
        return nearest_plan(self.problem, sites, self.limits.worst_time) if cost < cutoff else None

    def covering_sites(self, effort: Effort) -> tuple[Ints | None, bool]:
        """Sites that reach every point and have room for all in sum, and whether it is proved that none do."""
        model, opens = site_model(self.problem, self.choice.state, self.budget, self.cover)
        if self.capacitated:
            lists = self.lists
            is_point = lists.point[lists.row_of_entry] >= 0
            for sizes, room in zip((lists.load, is_point.astype(np.float64)), self.room, strict=True):
                if need := np.minimum.reduceat(sizes, lists.start[:-1]).sum():
                    within_reach = np.minimum(room, np.bincount(lists.site, sizes, len(room)))
                    model.add_row(opens, np.minimum(within_reach / need, 1), lower=1)
        solved = model.solve(effort)
        if solved.values is None:
            return None, solved.status == "infeasible"
        return np.flatnonzero(solved.values > 0.5), False
