"""Running HiGHS, and reading what it says."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import highspy
import numpy as np

from geoloc.arrays import Bools, Floats
from geoloc.solvers.effort import Effort
from geoloc.solvers.milp.program import NOTHING, Options, Program, Solved, Status, conclude

_DEFAULTS: Options = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, "mip_abs_gap": 1e-9}
# Polling for Ctrl-C costs a Python call per simplex step, which small LPs are too quick to need.
_POLLED_NONZEROS = 50_000


def create(options: Options) -> Any:
    highs = highspy.Highs()
    for name, value in (_DEFAULTS | options).items():
        if highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
            raise ValueError(f"HiGHS refused the option {name} = {value!r}")
    return highs


def load(program: Program) -> Any:
    highs, none = create(program.highs_options), np.zeros(0, dtype=np.int32)
    highs.addCols(len(program.cost), program.cost, program.lower, program.upper, 0, none, none, np.zeros(0))
    entries = len(program.factors), program.row_starts[:-1], program.columns, program.factors
    highs.addRows(len(program.row_lower), program.row_lower, program.row_upper, *entries)
    return highs


def unload(highs: Any, integer: Bools, options: Options) -> Program:
    variables, rows = (np.arange(count, dtype=np.int32) for count in (len(integer), highs.getNumRow()))
    _, _, cost, lower, upper, _ = highs.getCols(len(variables), variables)
    _, _, row_lower, row_upper, entries = highs.getRows(len(rows), rows)
    _, starts, columns, factors = highs.getRowsEntries(len(rows), rows)
    # highspy pads empty arrays to a length of one.
    limits = row_lower[: len(rows)], row_upper[: len(rows)]
    starts = np.append(starts[: len(rows)], entries).astype(np.int32)
    return Program(
        cost, lower, upper, integer, *limits, starts, columns[:entries], factors[:entries], options
    )


@contextmanager
def integrality(highs: Any, integer: Bools) -> Iterator[None]:
    """Mark the integer variables for a while. Otherwise the model is an LP."""
    marked = np.flatnonzero(integer).astype(np.int32)
    highs.changeColsIntegrality(len(marked), marked, np.ones(len(marked), dtype=np.uint8))
    try:
        yield
    finally:
        highs.changeColsIntegrality(len(marked), marked, np.zeros(len(marked), dtype=np.uint8))


def solve_lp(highs: Any, effort: Effort) -> Solved:
    if effort.expired:
        return NOTHING
    polls = [highs.cbSimplexInterrupt, highs.cbIpmInterrupt] if highs.getNumNz() > _POLLED_NONZEROS else []
    # An LP's limit is compared with the time of all the runs so far.
    highs.setOptionValue("time_limit", highs.getRunTime() + effort.remaining)
    status = _run(highs, [(poll, lambda event: event.interrupt(effort.expired)) for poll in polls])
    if status != "optimal":
        return Solved(status, None, math.inf, math.inf if status == "infeasible" else -math.inf)
    solution, objective = highs.getSolution(), float(highs.getObjectiveValue())
    found = (np.array(values) for values in (solution.col_value, solution.row_dual, solution.col_dual))
    return Solved(status, next(found), objective, objective, *found)


def solve_milp(
    highs: Any,
    integer: Bools,
    effort: Effort,
    start: Floats | None,
    cutoff: float,
    progress: Callable[[Floats | None, float], None] | None = None,
) -> Solved:
    """`progress` is told of each better solution, or None, with the bound of the moment."""

    def poll(event: Any) -> None:
        event.interrupt(effort.expired)
        if progress:
            progress(None, event.data_out.mip_dual_bound)

    def improved(event: Any) -> None:
        if progress:
            progress(_rounded(event.data_out.mip_solution, integer), -math.inf)

    listeners = [(highs.cbMipInterrupt, poll), (highs.cbMipImprovingSolution, improved)]
    with integrality(highs, integer):
        highs.setOptionValue("objective_bound", float(cutoff))
        highs.setOptionValue("random_seed", effort.seed % 2**31)
        highs.setOptionValue("time_limit", effort.remaining)
        if start is not None:
            highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
        try:
            status = _run(highs, listeners if progress else listeners[:1])
        finally:
            highs.setOptionValue("objective_bound", math.inf)
        info = highs.getInfo()
        bound = float(info.mip_dual_bound) if info.valid and info.mip_node_count >= 0 else -math.inf
        if not info.valid or info.primal_solution_status != highspy.kSolutionStatusFeasible:
            # Optimal with no feasible solution means that the solution failed HiGHS's own last check.
            return conclude("stopped" if status == "optimal" else status, None, math.inf, bound, cutoff)
        objective = float(info.objective_function_value)
        if status == "optimal" and highs.getOptions().mip_rel_gap > 0 and bound < min(objective, cutoff):
            status = "stopped"  # HiGHS also says optimal on reaching a gap that the caller allowed.
        return conclude(status, _rounded(highs.getSolution().col_value, integer), objective, bound, cutoff)


def _rounded(solution: Any, integer: Bools) -> Floats:
    values = np.array(solution)
    values[integer] = np.round(values[integer])
    return values


def _run(highs: Any, listeners: Sequence[tuple[Any, Callable[[Any], None]]]) -> Status:
    for event, listener in listeners:
        event.subscribe(listener)
    try:
        highs.run()
    finally:
        for event, listener in listeners:
            event.unsubscribe(listener)
    status, statuses = highs.getModelStatus(), highspy.HighsModelStatus
    if status == statuses.kModelEmpty:  # HiGHS does not look at the rows of a model without variables.
        rows = highs.getLp()
        return (
            "optimal"
            if max(rows.row_lower_, default=0) <= 0 <= min(rows.row_upper_, default=0)
            else "infeasible"
        )
    if status == statuses.kOptimal:
        return "optimal"
    infeasible = (statuses.kInfeasible, statuses.kUnboundedOrInfeasible, statuses.kObjectiveBound)
    return "infeasible" if status in infeasible else "stopped"
