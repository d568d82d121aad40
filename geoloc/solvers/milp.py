"""The one adapter to linear and mixed-integer solvers. Every model minimises."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from geoloc.arrays import Floats, Ints
from geoloc.solvers.effort import Effort

# Polling for Ctrl-C costs a Python call per simplex step, which small LPs are too quick to need.
_POLLED_NONZEROS = 50_000


@dataclass(frozen=True)
class Solved:
    """What a solve found and proved. `infeasible` also means that nothing is below the cutoff."""

    status: Literal["optimal", "infeasible", "stopped"]
    values: Floats | None
    objective: float  # inf without values
    bound: float  # No solution is below it.
    duals: Floats | None = None  # For an LP solved to optimality, as are the reduced costs.
    reduced_costs: Floats | None = None


def _spread(values: ArrayLike, count: int) -> Floats:
    return np.array(np.broadcast_to(np.asarray(values, dtype=np.float64), count))


def _indices(values: ArrayLike) -> Ints:
    return np.atleast_1d(np.asarray(values, dtype=np.int32))


class Model:
    """A model that can grow and change between solves, and keeps its simplex basis while it does."""

    def __init__(self, **highs_options: bool | int | float | str) -> None:
        self._highs: Any = highspy.Highs()
        self._integer = np.zeros(0, dtype=bool)
        defaults = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, "mip_abs_gap": 1e-9}
        for name, value in (defaults | highs_options).items():
            self._highs.setOptionValue(name, value)

    @property
    def variable_count(self) -> int:
        return len(self._integer)

    @property
    def row_count(self) -> int:
        return int(self._highs.getNumRow())

    def add_variables(
        self, cost: ArrayLike, lower: ArrayLike = 0, upper: ArrayLike = 1, *, integer: bool = False
    ) -> Ints:
        """Add a variable per cost, and return their indices."""
        first, count, none = self.variable_count, np.size(cost), _indices([])
        columns = (_spread(values, count) for values in (cost, lower, upper))
        self._highs.addCols(count, *columns, 0, none, none, np.zeros(0))
        self._integer = np.append(self._integer, np.full(count, integer))
        return np.arange(first, first + count)

    def add_rows(self, matrix: Any, lower: ArrayLike = -math.inf, upper: ArrayLike = math.inf) -> Ints:
        """Add `lower <= matrix @ x <= upper`, and return the rows' indices. Missing last columns are 0."""
        rows = sparse.csr_array(matrix, dtype=np.float64)
        rows.sum_duplicates()
        first, count = self.row_count, rows.shape[0]
        limits = _spread(lower, count), _spread(upper, count)
        entries = _indices(rows.indptr[:-1]), _indices(rows.indices), rows.data
        if self._highs.addRows(count, *limits, rows.nnz, *entries) == highspy.HighsStatus.kError:
            raise ValueError("HiGHS refused rows with an unknown variable or an extreme coefficient")
        return np.arange(first, first + count)

    def add_row(
        self, variables: ArrayLike, factors: ArrayLike = 1, lower: float = -math.inf, upper: float = math.inf
    ) -> int:
        """Add `lower <= sum(factors * x[variables]) <= upper`, and return the row's index."""
        columns = _indices(variables)
        entries = (_spread(factors, len(columns)), columns, [0, len(columns)])
        return int(self.add_rows(sparse.csr_array(entries, shape=(1, self.variable_count)), lower, upper)[0])

    def delete_rows(self, rows: ArrayLike) -> None:
        """Remove rows. The later ones move up."""
        self._highs.deleteRows(np.size(rows), np.sort(_indices(rows)))

    def set_costs(self, variables: ArrayLike, cost: ArrayLike) -> None:
        count = np.size(variables)
        self._highs.changeColsCost(count, _indices(variables), _spread(cost, count))

    def set_bounds(self, variables: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> None:
        count = np.size(variables)
        self._highs.changeColsBounds(count, _indices(variables), _spread(lower, count), _spread(upper, count))

    def set_row_bounds(self, row: int, lower: float = -math.inf, upper: float = math.inf) -> None:
        self._highs.changeRowBounds(int(row), float(lower), float(upper))

    def relax(self, effort: Effort) -> Solved:
        """Solve as an LP, always on HiGHS, from the last basis."""
        highs = self._highs
        polled = highs.getNumNz() > _POLLED_NONZEROS
        # An LP's limit is compared with the time of all the runs so far.
        status = self._run(effort, highs.cbSimplexInterrupt if polled else None, highs.getRunTime())
        if status != "optimal":
            return Solved(status, None, math.inf, math.inf if status == "infeasible" else -math.inf)
        solution, objective = highs.getSolution(), float(highs.getObjectiveValue())
        found = (np.array(values) for values in (solution.col_value, solution.row_dual, solution.col_dual))
        return Solved(status, next(found), objective, objective, *found)

    def solve(self, effort: Effort, *, start: ArrayLike | None = None, cutoff: float = math.inf) -> Solved:
        """Solve with integrality, from a feasible `start`, looking only for solutions up to `cutoff`."""
        highs, integers = self._highs, _indices(np.flatnonzero(self._integer))
        if not len(integers):
            return self.relax(effort)
        highs.changeColsIntegrality(len(integers), integers, np.ones(len(integers), dtype=np.uint8))
        highs.setOptionValue("objective_bound", float(cutoff))
        highs.setOptionValue("random_seed", effort.seed % 2**31)
        if start is not None:
            count = self.variable_count
            highs.setSolution(count, _indices(range(count)), _spread(start, count))
        try:
            return self._read_milp(self._run(effort, highs.cbMipInterrupt, 0.0), cutoff)
        finally:
            highs.setOptionValue("objective_bound", math.inf)
            highs.changeColsIntegrality(len(integers), integers, np.zeros(len(integers), dtype=np.uint8))

    def _read_milp(self, status: Literal["optimal", "infeasible", "stopped"], cutoff: float) -> Solved:
        info = self._highs.getInfo()
        found = info.valid and info.primal_solution_status == highspy.kSolutionStatusFeasible
        objective = float(info.objective_function_value) if found else math.inf
        # HiGHS can call a solution above the cutoff optimal, having pruned all that lies between.
        if status == "infeasible" or (status == "optimal" and objective > cutoff):
            return Solved("infeasible", None, math.inf, cutoff)
        searched = info.valid and info.mip_node_count >= 0
        bound = min(float(info.mip_dual_bound), cutoff) if searched else -math.inf
        if not found:
            return Solved("stopped", None, math.inf, bound)
        values = np.array(self._highs.getSolution().col_value)
        values[self._integer] = np.round(values[self._integer])
        return Solved(status, values, objective, objective if status == "optimal" else bound)

    def _run(self, effort: Effort, poll: Any, clock: float) -> Literal["optimal", "infeasible", "stopped"]:
        highs, statuses = self._highs, highspy.HighsModelStatus
        if effort.expired:
            highs.clearSolver()
            return "stopped"

        def interrupt(event: Any) -> None:
            event.interrupt(effort.expired)

        highs.setOptionValue("time_limit", clock + effort.remaining)
        if poll is not None:
            poll.subscribe(interrupt)
        try:
            highs.run()
        finally:
            if poll is not None:
                poll.unsubscribe(interrupt)
        status = highs.getModelStatus()
        if status in (statuses.kOptimal, statuses.kModelEmpty):
            return "optimal"
        infeasible = (statuses.kInfeasible, statuses.kUnboundedOrInfeasible, statuses.kObjectiveBound)
        return "infeasible" if status in infeasible else "stopped"
