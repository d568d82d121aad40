"""The part of the model that chooses stops and serves the points, without the legs between the stops."""

import math
from collections.abc import Callable

import numpy as np
from scipy import sparse

from geoloc.arrays import Bools, Floats, Ints
from geoloc.solvers.effort import Effort
from geoloc.solvers.milp import Model
from geoloc.solvers.pareto import Found, Point, sum_grain
from geoloc.solvers.tour.problem import Tour, TourProblem
from geoloc.tolerance import slack

TOLERANCE = 1e-8  # For the solver, on rows whose largest factor is 1.


class Service:
    """Variables say which stops are visited, which points are covered and backed up, and who goes where.

        covered <= visits within the radius         (1 for every point, or enough weight in all)
        2 backed <= visits within the backup radius (1 + backed, where cover is certain)
        sum of a point's allocations = covered,     allocation <= visit <= covered

    The first objective is minimised, in units of `scale`, and each other one has a row that can be limited.
    """

    def __init__(self, problem: TourProblem, model: Model) -> None:
        self.problem, self.model = problem, model
        self.visits = model.add_variables(np.zeros(problem.stop_count), problem.must_visit, integer=True)
        self.covered = self._add_cover()
        self.backed = self._add_backup()
        self.pair_stop = self.pair_point = self.allocations = np.arange(0)
        if problem.allocates:
            self._add_allocations()
        first, *self._limited = (self._terms(name) for name in problem.objectives)
        costs = problem.cost[np.isfinite(problem.cost)] if problem.objectives[0] == "tour_cost" else first
        self.grain = sum_grain(costs)
        self.scale = float(np.median(np.abs(costs[costs != 0]))) / 100 if costs.any() else 1.0
        model.set_costs(np.arange(len(first)), first / self.scale)
        self._row_scales = np.array([np.abs(terms).max() or 1.0 for terms in self._limited])
        self._grains = [sum_grain(terms) for terms in self._limited]
        self._rows = [
            model.add_row(np.flatnonzero(terms), terms[terms != 0] / scale)
            for terms, scale in zip(self._limited, self._row_scales, strict=True)
        ]

    def minimise(
        self,
        read: Callable[[Floats], Point[Tour] | None],
        limits: Floats,
        best: Point[Tour] | None,
        effort: Effort,
    ) -> Found[Tour]:
        """Solve the model as a MILP, for a plan within the limits that beats the best one.

        `read` turns a solution into a plan. If that is not feasible, it adds a row against it and returns None.
        """
        self.limit(limits)
        known = best.values[0] if best else math.inf
        while True:
            solved = self.model.solve(effort, cutoff=(known - self.grain / 2) / self.scale)
            if solved.values is None:
                return Found([], known if solved.status == "infeasible" else solved.bound * self.scale)
            point = read(solved.values)
            if point is None:
                continue
            if (point.values[1:] <= limits).all():
                is_optimal = solved.status == "optimal"
                return Found([point], point.values[0] if is_optimal else solved.bound * self.scale)
            self.tighten(point.values[1:] > limits)

    def limit(self, limits: Floats) -> None:
        """Hold each objective but the first at or below its limit."""
        self._limits, self._margins = limits.copy(), np.zeros(len(limits))
        for index, grain in enumerate(self._grains):
            if grain and math.isfinite(limits[index]):
                self._limits[index] = math.floor((limits[index] + slack(limits[index]) / 2) / grain) * grain
        self.tighten(np.zeros(len(limits), dtype=bool))

    def tighten(self, exceeded: Bools) -> None:
        """Allow for the solver's tolerance in the limits that one of its solutions has exceeded."""
        self._margins[exceeded] = np.maximum(4 * self._margins[exceeded], 2 * TOLERANCE)
        for row, upper in zip(self._rows, self._limits / self._row_scales - self._margins, strict=True):
            self.model.set_row_bounds(row, upper=upper)

    def allocation(self, values: Floats) -> Ints | None:
        """Where a solution sends each point, unless that follows from its stops."""
        if not self.problem.trades_allocations:
            return None
        chosen = values[self.allocations] > 0.5
        allocation = np.full(len(self.problem.weight), -1)
        allocation[self.pair_point[chosen]] = self.pair_stop[chosen]
        return allocation

    def targets(self, values: Floats, least: float) -> tuple[Bools, Ints]:
        """Sets of stops that the tour has to enter, each with the variable that says how much, if over `least`."""
        problem = self.problem
        backups = problem.backs_up[:, problem.backup_groups.points].T
        visits = values[self.visits] + (self.visits == problem.depot)
        backups[np.arange(len(backups)), np.where(backups, visits, -1).argmax(axis=1)] = False
        covers = problem.covers[:, problem.cover_groups.points].T
        targets = np.vstack([covers, backups, np.eye(problem.stop_count, dtype=bool)])
        variables = np.concatenate([self.covered, self.backed, self.visits])
        wanted = ~targets[:, problem.depot] & (values[variables] > least)
        return np.ascontiguousarray(targets[wanted]), variables[wanted]

    def _add_cover(self) -> Ints:
        """The variable that says whether each group is covered. The depot's visit stands in for 1."""
        problem, (points, weight) = self.problem, self.problem.cover_groups
        if problem.needed_weight is None:
            covered = np.full(len(points), problem.depot)
        else:
            covered = self.model.add_variables(np.zeros(len(points)))
            unit = weight.max(initial=0) or 1.0
            self.model.add_row(covered, weight / unit, lower=problem.least_weight / unit)
        if not problem.allocates:
            self._require(*np.nonzero(problem.covers[:, points].T), covered)
        return covered

    def _add_backup(self) -> Ints:
        problem, points = self.problem, self.problem.backup_groups.points
        backed = self.model.add_variables(np.zeros(len(points)), integer=True)
        has_first = problem.needed_weight is None and problem.radius <= problem.backup_radius
        first = np.full(len(points), problem.depot) if has_first else backed
        self._require(*np.nonzero(problem.backs_up[:, points].T), backed, first)
        return backed

    def _add_allocations(self) -> None:
        problem = self.problem
        point, stop = self.pair_point, self.pair_stop = np.nonzero(problem.covers.T)
        self.allocations = self.model.add_variables(np.zeros(len(point)), integer=problem.trades_allocations)
        pairs = np.arange(len(point))
        self._require(point, self.allocations, self.covered, upper=0)
        self._require(pairs, stop, self.allocations)
        if problem.needed_weight is not None:
            self._require(pairs, self.covered[point], stop)

    def _require(self, rows: Ints, columns: Ints, *at_least: Ints, upper: float = math.inf) -> None:
        """In each row, the sum of its columns is at least the sum of its variables in `at_least`."""
        count = len(at_least[0])
        factors = np.concatenate([np.ones(len(rows)), -np.ones(count * len(at_least))])
        places = (
            np.concatenate([rows, *[np.arange(count)] * len(at_least)]),
            np.concatenate([columns, *at_least]),
        )
        if count:
            shape = count, self.model.variable_count
            self.model.add_rows(sparse.csr_array((factors, places), shape=shape), 0, upper)

    def _terms(self, objective: str) -> Floats:
        problem, terms = self.problem, np.zeros(self.model.variable_count)
        if objective == "backup":
            terms[self.backed] = -problem.backup_groups.weight
        elif objective == "allocation_cost":
            terms[self.allocations] = problem.access[self.pair_stop, self.pair_point]
        elif objective == "building_cost":
            terms[self.visits] = problem.setup_cost
            terms[self.allocations] = problem.unit_cost[self.pair_stop]
        return terms
