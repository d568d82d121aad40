"""A model that is built from arrays, and solved by whichever solver the effort names."""

import contextlib
import math
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from geoloc.arrays import Floats, Ints
from geoloc.solvers.effort import Effort
from geoloc.solvers.milp import highs
from geoloc.solvers.milp.export import write_model
from geoloc.solvers.milp.other_solvers import check_solver, solve_with_pulp
from geoloc.solvers.milp.program import NOTHING, Solved
from geoloc.solvers.milp.worker import can_start_worker, solve_in_worker

# Up to this size, HiGHS listens for an interruption about every second.
_PROMPT_NONZEROS = 10_000


def tolerance_scale(factors: Floats) -> float:
    """A power of two that keeps very small or very large factors clear of a solver's tolerances."""
    largest = float(np.abs(factors).max(initial=0))
    return 1.0 if largest == 0 or 1 <= largest <= 1e6 else 2.0 ** round(math.log2(1000 / largest))


def _spread(values: ArrayLike, count: int) -> Floats:
    return np.array(np.broadcast_to(np.asarray(values, dtype=np.float64), count))


def _indices(values: ArrayLike) -> Ints:
    return np.atleast_1d(np.asarray(values, dtype=np.int32))


class Model:
    """A model that can grow and change between solves, and keeps its simplex basis while it does."""

    def __init__(self, **highs_options: bool | int | float | str) -> None:
        self._highs, self._options = highs.create(highs_options), highs_options
        self._integer = np.zeros(0, dtype=bool)

    @property
    def variable_count(self) -> int:
        return len(self._integer)

    @property
    def row_count(self) -> int:
        return int(self._highs.getNumRow())

    def add_variables(
        self,
        cost: ArrayLike,
        lower: ArrayLike = 0,
        upper: ArrayLike = 1,
        *,
        integer: bool = False,
        entries: Any = None,
    ) -> Ints:
        """Add a variable per cost, and return their indices. `entries[row, variable]` are their factors."""
        first, count = self.variable_count, np.size(cost)
        columns = [_spread(values, count) for values in (cost, lower, upper)]
        factors: tuple[Any, ...] = (0, _indices([]), _indices([]), np.zeros(0))
        if entries is not None:
            matrix = sparse.csc_array(entries, dtype=np.float64)
            matrix.sum_duplicates()
            factors = (matrix.nnz, _indices(matrix.indptr[:-1]), _indices(matrix.indices), matrix.data)
        if self._highs.addCols(count, *columns, *factors) == highspy.HighsStatus.kError:
            raise ValueError("HiGHS refused variables with an unknown row or an extreme coefficient")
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

    def allow_gap(self, gap: float) -> None:
        """Let HiGHS stop, with the status `stopped`, once its bound is within this share of its solution."""
        self._options["mip_rel_gap"] = gap
        self._highs.setOptionValue("mip_rel_gap", gap)

    def write(self, path: Path) -> None:
        """Export as LP or MPS, by the suffix. The file appears whole or not at all."""
        with highs.integrality(self._highs, self._integer):
            write_model(self._highs, path)

    def relax(self, effort: Effort) -> Solved:
        """Solve as an LP, always on HiGHS, from the last basis."""
        return highs.solve_lp(self._highs, effort)

    def solve(self, effort: Effort, *, start: ArrayLike | None = None, cutoff: float = math.inf) -> Solved:
        """Solve with integrality, looking only for solutions up to `cutoff`.

        HiGHS begins from a feasible `start`; other solvers ignore it. The model is first exported to
        `effort.model_path`, which so ends up holding the last one solved.
        """
        if effort.expired:
            return NOTHING
        if effort.model_path and self.variable_count:
            self.write(effort.model_path)
        if not self._integer.any():
            return self.relax(effort)
        effort = replace(effort, solver=check_solver(effort.solver))
        values = None if start is None else _spread(start, self.variable_count)
        is_prompt = self._highs.getNumNz() <= _PROMPT_NONZEROS
        if effort.solver == "highs" and (is_prompt or not can_start_worker()):
            return highs.solve_milp(self._highs, self._integer, effort, values, cutoff)
        program = highs.unload(self._highs, self._integer, self._options)
        if can_start_worker():
            return solve_in_worker(program, effort, values, cutoff)
        with tempfile.TemporaryDirectory(prefix="geoloc-") as folder, contextlib.chdir(folder):
            return solve_with_pulp(program, effort, cutoff)
