"""The site rules as a MILP, and that MILP with a variable for each pair of a site and a point.

the sum over j of serves[j, i] = 1                                for each required point i, else at most 1
serves[j, i] <= opens[j]                                          for each pair
the sum over i of load[j, i] serves[j, i] <= room[j] opens[j]     for each site j
fewest <= the sum of opens[j] <= most, and so for each quota
the sum of setup_cost[j] opens[j] <= budget
"""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from geoloc.arrays import Bools, Floats, Ints
from geoloc.solvers.effort import Effort
from geoloc.solvers.milp import Model, tolerance_scale
from geoloc.solvers.sites.plan import UNSERVED, Plan
from geoloc.solvers.sites.selection import CLOSED, FREE, OPEN, Selection


class SiteModel:
    """The first variables open the free sites, in order. The budget's row is wider by the share `margin`.

    A `strict` model has a tighter feasibility tolerance, for rows that limit an objective.
    """

    def __init__(self, selection: Selection, *, strict: bool = True, margin: float = 0.0) -> None:
        self.selection = selection
        self.model = Model(mip_feasibility_tolerance=1e-8) if strict else Model()
        self.opens = self.model.add_variables(np.zeros(len(selection.free)), integer=True)
        self.model.add_row(self.opens, 1, selection.fewest, selection.most)
        for group, quota in enumerate(selection.quota.tolist()):
            if quota < selection.most:
                self.model.add_row(self.opens[selection.group == group], upper=quota)
        if selection.budget < math.inf:
            self.limit(self.opens, selection.setup, selection.budget * (1 + margin))
        self.base, self.scale = 0.0, 1.0

    def minimise(self, variables: Ints, factors: Floats, base: float = 0.0) -> None:
        self.base, self.scale = base, tolerance_scale(factors)
        self.model.set_costs(variables, factors * self.scale)

    def limit(self, variables: Ints, factors: Floats, most: float) -> None:
        scale = tolerance_scale(factors)
        self.model.add_row(variables, factors * scale, upper=most * scale)

    def exclude(self, sites: Ints) -> None:
        """Forbid one set of sites, which met a limit only within the solver's tolerance."""
        self.model.add_row(self.opens, np.where(np.isin(self.opens, sites), 1, -1), upper=len(sites) - 1)

    def solve(self, effort: Effort, cutoff: float = math.inf) -> tuple[Floats | None, float]:
        """The best values found, and a bound on all other solutions: inf if none is better or within the cutoff."""
        solved = self.model.solve(replace(effort, model_path=None), cutoff=(cutoff - self.base) * self.scale)
        bound = self.base + solved.bound / self.scale if solved.status == "stopped" else math.inf
        return solved.values, bound

    def sites(self, values: Floats) -> Ints:
        """The free sites that a solution opens, numbered among them."""
        return np.flatnonzero(values[self.opens] > 0.5)

    def export(self, effort: Effort) -> None:
        """Write the model if asked to, with its constant as a fixed variable."""
        if effort.model_path:
            self.model.add_variables([self.base * self.scale], lower=1)
            self.model.write(effort.model_path)


class PairModel(SiteModel):
    """The sites, and a binary variable in `serves` for each `allowed` pair of a `site` and a `point`.

    The rows on loads and the budget are wider by the share `margin`. Plans that use it are cut off one by one.
    """

    def __init__(
        self,
        selection: Selection,
        allowed: Bools,
        required: Bools,
        *,
        strict: bool = True,
        margin: float = 0.0,
    ) -> None:
        super().__init__(selection, strict=strict, margin=margin)
        model, state = self.model, selection.state
        self._margin, self._point_count = margin, len(required)
        self._site_limits: list[tuple[Floats, Floats]] = []
        self.site, self.point = np.nonzero(allowed & (state != CLOSED)[:, None])
        # Sites that are open already have a variable too, which is fixed.
        self._opens = np.zeros(len(state), dtype=np.int64)
        self._opens[selection.free] = self.opens
        self._opens[state == OPEN] = model.add_variables(np.zeros((state == OPEN).sum()), lower=1)
        self.serves = model.add_variables(np.zeros(len(self.site)), integer=True)

        is_listed = required | allowed.any(axis=0)
        model.add_rows(self._sums(self.point, 1.0, len(required))[is_listed], required[is_listed], 1)
        each = np.arange(len(self.site))
        links = self._sums(each, 1.0, len(each)) - self._site_terms(self.site, np.ones(len(each)))
        model.add_rows(links[state[self.site] == FREE], upper=0)

    def limit_sites(self, sizes: Floats, room: Floats) -> None:
        """Keep the sum of the `sizes` of each site's pairs within its room."""
        self._site_limits.append((sizes, room))
        room = room * (1 + self._margin)
        binding = np.flatnonzero(np.bincount(self.site, sizes, len(room)) > room)
        rows = self._sums(self.site, sizes, len(room))[binding] - self._site_terms(binding, room[binding])
        scales = [tolerance_scale(limit) for limit in room[binding, None]]
        self.model.add_rows(rows * np.array(scales)[:, None], upper=0)

    def minimise_largest(self, owner: Ints, terms: Floats) -> None:
        """Minimise the largest sum of the pairs' `terms` that have one owner, such as a site or a point."""
        self.base, self.scale = 0.0, tolerance_scale(terms)
        sums = self._sums(owner, terms * self.scale, int(owner.max(initial=0)) + 1)
        self.model.add_variables([1.0], upper=math.inf)
        self.model.add_rows(sparse.hstack([sums, sparse.csr_array(-np.ones((sums.shape[0], 1)))]), upper=0)

    def best_plan(self, effort: Effort, cutoff: float = math.inf) -> tuple[Plan | None, float]:
        """The best plan found up to the cutoff, and a bound on all others, as from `solve`."""
        while True:
            values, bound = self.solve(effort, cutoff)
            if values is None:
                return None, bound
            sites, chosen = self.sites(values), values[self.serves] > 0.5
            if not self._cut_off_excess(sites, chosen):
                assignment = np.full(self._point_count, UNSERVED)
                assignment[self.point[chosen]] = self.site[chosen]
                return Plan(self.selection.open_sites(sites), assignment), bound

    def _sums(self, rows: Ints, factors: Floats | float, row_count: int) -> sparse.csr_array:
        entries = np.broadcast_to(factors, len(rows)), (rows, self.serves)
        return sparse.csr_array(entries, shape=(row_count, self.model.variable_count))

    def _site_terms(self, sites: Ints, factors: Floats) -> sparse.csr_array:
        entries = factors, (np.arange(len(sites)), self._opens[sites])
        return sparse.csr_array(entries, shape=(len(sites), self.model.variable_count))

    def _cut_off_excess(self, sites: Ints, chosen: Bools) -> bool:
        """Forbid sums that pass a limit within the margin or the solver's tolerance, and say if there were any."""
        groups, setup = [], self.selection.setup[sites]
        for sizes, room in self._site_limits:
            over = np.flatnonzero(np.bincount(self.site[chosen], sizes[chosen], len(room)) > room)
            groups += [self.serves[chosen & (sizes > 0) & (self.site == site)] for site in over]
        if setup.sum() > self.selection.budget:
            groups.append(self.opens[sites[setup > 0]])
        for variables in groups:
            self.model.add_row(variables, upper=len(variables) - 1)
        return bool(groups)
