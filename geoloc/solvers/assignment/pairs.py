"""The assignment problem as a MILP with a variable for each pair of a site and a point.

minimise    the sum of weight[i] cost[j, i] serves[j, i], or another of the objectives
subject to  the sum over j of serves[j, i] = 1                       for each required point i
            serves[j, i] <= opens[j]                                 for each pair within the time
            the sum over i of load[j, i] serves[j, i] <= capacity[j] opens[j], and so for max_points
            min_sites <= the sum of opens[j] <= max_sites
            the sum of setup_cost[j] opens[j] <= budget
"""

import math

import numpy as np
from scipy import sparse

from geoloc.arrays import Bools, Floats, Ints
from geoloc.solvers.assignment.lists import CLOSED, OPEN, Lists
from geoloc.solvers.assignment.plans import Outcome
from geoloc.solvers.assignment.problem import UNSERVED, Limits, Plan, Problem, measure, site_loads
from geoloc.solvers.effort import Effort
from geoloc.solvers.milp import Model, tolerance_scale


def site_model(
    problem: Problem, state: Ints, budget: float, lists: Lists | None = None
) -> tuple[Model, Ints]:
    """A variable for each site, within the counts and the budget, and meeting the cover rows of the lists."""
    model = Model()
    opens = model.add_variables(np.zeros(len(state)), state == OPEN, state != CLOSED, integer=True)
    model.add_row(opens, 1, max(problem.min_sites, 1), problem.max_sites)
    if math.isfinite(budget):
        scale = tolerance_scale(problem.setups)
        model.add_row(opens, problem.setups * scale, upper=budget * scale)
    if lists is not None:
        rows = sparse.csr_array(
            (np.ones(len(lists.site)), lists.site, lists.start), (len(lists.cap), len(state))
        )
        model.add_rows(rows[lists.point < 0], lower=1)
    return model, opens


def nearest_site_model(
    problem: Problem, state: Ints, budget: float, lists: Lists
) -> tuple[Model, float, float]:
    """The MILP without capacities, in which a pair saves on its point's cap.

    With it come the cost with no savings, and the factor by which the savings are scaled.
    """
    model, opens = site_model(problem, state, budget, lists)
    rows = lists.row_of_entry
    entries = np.flatnonzero(lists.point[rows] >= 0)
    changes = lists.cost[entries] - lists.cap[rows[entries]]
    scale = tolerance_scale(changes)
    serves = model.add_variables(changes * scale)
    shape = len(lists.cap), model.variable_count
    model.add_rows(sparse.csr_array((np.ones(len(serves)), (rows[entries], serves)), shape), upper=1)
    each = sparse.eye_array(model.variable_count, format="csr")
    model.add_rows(each[serves] - each[opens[lists.site[entries]]], upper=0)
    return model, float(lists.constant + lists.cap[lists.point >= 0].sum()), scale


class PairModel:
    """The MILP over the `allowed` pairs. With no objective it looks for any plan.

    The rows on loads and the budget are wider by the share `margin`. Plans that use it are cut off one by one.
    """

    def __init__(
        self,
        problem: Problem,
        limits: Limits,
        objective: str | None,
        allowed: Bools,
        state: Ints,
        margin: float = 0.0,
    ) -> None:
        self.problem, self.limits, self.objective = problem, limits, objective
        self.sites, self.points = sites, points = np.nonzero(allowed & problem.required)
        self.model, self.opens = site_model(problem, state, limits.budget(problem) * (1 + margin))
        model, kept_open = self.model, state == OPEN
        cost = problem.cost[sites, points].astype(np.float64) * problem.weight[points]
        time, load = problem.time[sites, points] * (problem.weight[points] > 0), problem.loads[sites, points]
        terms = {"total_cost": cost, "setup_cost": problem.setups, "worst_time": time, "makespan": load}
        self.scale = scale = tolerance_scale(terms[objective]) if objective else 1.0
        model.set_costs(self.opens, problem.setups * scale * (objective == "setup_cost"))
        self.serves = model.add_variables(cost * scale * (objective == "total_cost"), integer=True)

        model.add_rows(self._sums(points, 1.0, len(problem.weight))[problem.required], 1, 1)
        each = np.arange(len(sites))
        links = self._sums(each, 1.0, len(each)) - self._opens(sites, np.ones(len(each)))
        model.add_rows(links[~kept_open[sites]], upper=0)
        self._limit_sites(load, limits.room(problem) * (1 + margin))
        if problem.max_points is not None:
            self._limit_sites(np.ones(len(sites)), np.full(len(self.opens), float(problem.max_points)))
        if objective == "worst_time":
            self._minimise_largest(self._sums(points, time * scale, len(problem.weight)))
        elif objective == "makespan":
            self._minimise_largest(self._sums(sites, load * scale, len(self.opens)))

    def solve(self, effort: Effort, *, cutoff: float = math.inf) -> Outcome:
        """Search for plans up to the cutoff."""
        while True:
            solved = self.model.solve(effort, cutoff=cutoff * self.scale)
            if solved.values is None:
                return Outcome((), solved.bound / self.scale)
            chosen = solved.values[self.serves] > 0.5
            assignment = np.full(len(self.problem.weight), UNSERVED)
            assignment[self.points[chosen]] = self.sites[chosen]
            plan = Plan(np.flatnonzero(solved.values[self.opens] > 0.5), assignment)
            if not self._cut_off_excess(plan, chosen):
                if solved.status == "optimal" and self.objective is not None:
                    return Outcome([plan], measure(self.problem, plan)[self.objective])
                return Outcome([plan], solved.bound / self.scale)

    def _sums(self, rows: Ints, factors: Floats | float, row_count: int) -> sparse.csr_array:
        entries = np.broadcast_to(factors, len(rows)), (rows, self.serves)
        return sparse.csr_array(entries, shape=(row_count, self.model.variable_count))

    def _opens(self, sites: Ints, factors: Floats) -> sparse.csr_array:
        entries = factors, (np.arange(len(sites)), sites)
        return sparse.csr_array(entries, shape=(len(sites), self.model.variable_count))

    def _limit_sites(self, sizes: Floats, room: Floats) -> None:
        binds = np.bincount(self.sites, sizes, len(room)) > room
        rows = self._sums(self.sites, sizes, len(room))[binds] - self._opens(self.opens[binds], room[binds])
        scales = [tolerance_scale(limit) for limit in room[binds, None]]
        self.model.add_rows(rows * np.array(scales)[:, None], upper=0)

    def _minimise_largest(self, sums: sparse.csr_array) -> None:
        self.model.add_variables([1.0], upper=math.inf)
        self.model.add_rows(sparse.hstack([sums, sparse.csr_array(-np.ones((sums.shape[0], 1)))]), upper=0)

    def _cut_off_excess(self, plan: Plan, chosen: Bools) -> bool:
        """Forbid sums that pass a limit within the margin or the solver's tolerance, and say if there were any."""
        problem = self.problem
        over = np.flatnonzero(site_loads(problem, plan.assignment) > self.limits.room(problem))
        loaded = chosen & (problem.loads[self.sites, self.points] > 0)
        groups = [self.serves[loaded & (self.sites == site)] for site in over]
        if problem.setups[plan.open_sites].sum() > self.limits.budget(problem):
            groups.append(plan.open_sites[problem.setups[plan.open_sites] > 0])
        for variables in groups:
            self.model.add_row(variables, upper=len(variables) - 1)
        return bool(groups)
