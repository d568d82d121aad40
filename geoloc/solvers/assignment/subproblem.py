"""A problem under one set of limits, ready to search."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geoloc.arrays import Floats, Ints
from geoloc.solvers.assignment.choice import Choice
from geoloc.solvers.assignment.packing import Packer
from geoloc.solvers.assignment.pairs import covering_model
from geoloc.solvers.assignment.plans import nearest_plan
from geoloc.solvers.assignment.problem import Limits, Problem
from geoloc.solvers.assignment.ranking import Ranking
from geoloc.solvers.assignment.swaps import swap_search
from geoloc.solvers.effort import Effort
from geoloc.solvers.sites import Plan, SiteRules
from geoloc.solvers.sites.models import SiteModel
from geoloc.solvers.sites.selection import NO_SITES, OPEN
from geoloc.tolerance import slack, within

_REPAIRS, _COVER_REPAIRS = 4, 100


@dataclass(frozen=True)
class Subproblem:
    problem: Problem
    limits: Limits
    rules: SiteRules  # Within the limits.
    choice: Choice
    ranking: Ranking
    nearest: Ranking  # The lists with capacities ignored.
    cover: Ranking
    seed: int

    @classmethod
    def within(
        cls, limits: Limits, problem: Problem, ranked: Ranking, times: Floats, seed: int
    ) -> "Subproblem | None":
        """None if the limits plainly cannot be met."""
        rules = limits.rules(problem)
        if (choice := Choice.left_by(rules)) is None:
            return None
        keep = within(times, limits.worst_time)
        if len(ranked.load):
            keep &= ranked.load <= limits.room(problem)[ranked.site]
        nearest, _ = ranked.without_loads().narrowed(choice.state, keep)
        if math.isinf(nearest.constant):
            return None
        cover = nearest.cover_rows(rules)
        nearest = nearest.capped().followed_by(cover)
        ranking = ranked.narrowed(choice.state, keep)[0].followed_by(cover) if len(ranked.load) else nearest
        return cls(problem, limits, rules, choice, ranking, nearest, cover, seed)

    @property
    def capacitated(self) -> bool:
        return self.ranking is not self.nearest

    @cached_property
    def room(self) -> Floats:
        """Each site's limits on load and on points."""
        most_points = math.inf if self.problem.max_points is None else self.problem.max_points
        return np.stack([self.limits.room(self.problem), np.full(len(self.problem.rules.kept), most_points)])

    @property
    def ceiling(self) -> float:
        """More than any plan costs."""
        return 2 * float(self.ranking.constant + self.ranking.capped().cap.sum()) + 1

    @cached_property
    def _packer(self) -> Packer:
        return Packer(self.problem, self.limits, self.choice, self.room, self.seed)

    def good_plan(self, sites: Ints | None, effort: Effort) -> Plan | None:
        """Local search from some sites, or from none."""
        choice = self.choice
        if sites is not None or math.isfinite(choice.budget):
            preference = -self.problem.rules.setups / (1 + self.problem.rules.setups.max())
            if sites is not None:
                preference[sites] += 1
            sites = choice.rounded(preference)
        start = NO_SITES if sites is None else sites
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
        self, sites: Ints, effort: Effort, ranking: Ranking, choice: Choice, cutoff: float
    ) -> Plan | None:
        """Local search at a node of the tree, for a plan below the cutoff."""
        if self.capacitated:
            return self._packer.search(sites, effort)[0]
        sites, cost = swap_search(ranking, choice, sites, effort, _REPAIRS)
        return nearest_plan(self.problem, sites, self.limits.worst_time) if cost < cutoff else None

    def covering_sites(self, effort: Effort) -> tuple[Ints | None, bool]:
        """Sites that reach every point and have room for all in sum, and whether it is proved that none do."""
        choice, model = self.choice, covering_model(self.choice, self.cover)
        if self.capacitated:
            self._add_total_capacity_rows(model)
        if not len(choice.free):
            return choice.open_sites(NO_SITES), False
        values, bound = model.solve(effort)
        if values is None:
            return None, bound == math.inf
        return choice.open_sites(model.sites(values)), False

    def _add_total_capacity_rows(self, model: SiteModel) -> None:
        """Ask for sites that together have room for the whole load, and for all the points."""
        ranking, choice = self.ranking, self.choice
        is_point = ranking.point[ranking.row_of_entry] >= 0
        for sizes, room in zip((ranking.load, is_point.astype(np.float64)), self.room, strict=True):
            need = np.minimum.reduceat(sizes, ranking.start[:-1]).sum()
            if not need:
                continue
            within_reach = np.minimum(room, np.bincount(ranking.site, sizes, len(room)))
            share = np.minimum(within_reach / need, 1)
            missing = 1 - share[choice.state == OPEN].sum()
            if missing > slack(1):
                model.model.add_row(model.opens, share[choice.free], lower=missing)
