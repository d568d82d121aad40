"""The assignment problem as a MILP: over every pair of a site and a point, or over the entries of a ranking."""

import math

import numpy as np
from scipy import sparse

from geoloc.arrays import Bools, Floats
from geoloc.solvers.assignment.plans import Outcome
from geoloc.solvers.assignment.problem import Limits, Problem, measure
from geoloc.solvers.assignment.ranking import Ranking
from geoloc.solvers.effort import Effort
from geoloc.solvers.sites.models import PairModel, SiteModel
from geoloc.solvers.sites.selection import NO_SITES, Selection


def covering_model(selection: Selection, ranking: Ranking) -> SiteModel:
    """The site rules and the cover rows of a ranking, which lists free sites only."""
    model = SiteModel(selection, strict=False)
    entries = np.ones(len(ranking.site)), np.searchsorted(selection.free, ranking.site), ranking.start
    rows = sparse.csr_array(entries, (len(ranking.cap), len(selection.free)))
    model.model.add_rows(rows[ranking.point < 0], lower=1)
    return model


def nearest_site_model(selection: Selection, ranking: Ranking) -> SiteModel:
    """The least total cost without capacities. Each entry saves on its point's cap."""
    sites = covering_model(selection, ranking)
    model, rows = sites.model, ranking.row_of_entry
    entries = np.flatnonzero(ranking.point[rows] >= 0)
    serves = model.add_variables(np.zeros(len(entries)))
    without_savings = float(ranking.constant + ranking.cap[ranking.point >= 0].sum())
    sites.minimise(serves, ranking.cost[entries] - ranking.cap[rows[entries]], without_savings)
    shape = len(ranking.cap), model.variable_count
    model.add_rows(sparse.csr_array((np.ones(len(serves)), (rows[entries], serves)), shape), upper=1)
    each = sparse.eye_array(model.variable_count, format="csr")
    model.add_rows(each[serves] - each[np.searchsorted(selection.free, ranking.site[entries])], upper=0)
    return sites


class AssignmentModel(PairModel):
    """The MILP over the `allowed` pairs, for one of the objectives. With none it looks for any plan."""

    def __init__(
        self,
        problem: Problem,
        limits: Limits,
        objective: str | None,
        allowed: Bools,
        selection: Selection,
        margin: float = 0.0,
    ) -> None:
        super().__init__(selection, allowed & problem.required, problem.required, strict=False, margin=margin)
        self.problem, self.objective = problem, objective
        pairs, weight = (self.site, self.point), problem.weight[self.point]
        self.limit_sites(problem.loads[pairs], limits.room(problem))
        if problem.max_points is not None:
            self.limit_sites(np.ones(len(weight)), np.full(len(allowed), float(problem.max_points)))
        if objective == "total_cost":
            self.minimise(self.serves, problem.cost[pairs].astype(np.float64) * weight)
        elif objective == "setup_cost":
            spent = problem.rules.setups[selection.open_sites(NO_SITES)].sum()
            self.minimise(self.opens, selection.setup, float(spent))
        elif objective == "worst_time":
            self.minimise_largest(self.point, problem.time[pairs] * (weight > 0))
        elif objective == "makespan":
            self.minimise_largest(self.site, problem.loads[pairs])

    def relax(self, effort: Effort) -> tuple[float, Floats]:
        """The LP's bound, and how far it rises if a pair has to be used."""
        solved = self.model.relax(effort)
        bound = self.base + solved.bound / self.scale
        if solved.reduced_costs is None:
            return bound, np.zeros(len(self.serves))
        reduced_costs = solved.reduced_costs[self.serves] / self.scale
        # The pair in use has a negative one if the LP holds it at its upper bound.
        least = np.zeros(len(self.problem.weight))
        np.minimum.at(least, self.point, reduced_costs)
        return bound, reduced_costs - least[self.point]

    def search(self, effort: Effort, cutoff: float = math.inf) -> Outcome:
        """Search for plans up to the cutoff."""
        plan, bound = self.best_plan(effort, cutoff)
        if plan is None:
            return Outcome((), bound)
        value = 0.0 if self.objective is None else measure(self.problem, plan)[self.objective]
        return Outcome([plan], min(bound, value))
