"""CBC, Gurobi, CPLEX and others, through PuLP 2.9 to 4."""

import contextlib
import math
import re
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from geoloc.arrays import Floats
from geoloc.errors import GeolocError, InputError
from geoloc.solvers.effort import Effort
from geoloc.solvers.milp import highs
from geoloc.solvers.milp.program import NOTHING, Program, Solved, Status, conclude

# PuLP's interfaces to each solver, and how to get one. Solvers whose gap PuLP cannot set to 0 prove nothing.
_SOLVERS = {
    "cbc": (("COIN_CMD", "PULP_CBC_CMD"), 'pip install "pulp[cbc]"'),
    "copt": (("COPT", "COPT_CMD"), "pip install coptpy"),
    "cplex": (("CPLEX_PY", "CPLEX_CMD"), "pip install cplex"),
    "gurobi": (("GUROBI", "GUROBI_CMD"), "pip install gurobipy"),
    "scip": (("SCIP_PY", "SCIP_CMD"), "pip install pyscipopt"),
    "xpress": (("XPRESS_PY", "XPRESS_CMD", "XPRESS"), "pip install xpress"),
}
_CBC_LOG = "cbc.log"
# CBC drops a whole branch whose solution is whole within its tolerance, but breaks a row once rounded. A front
# asks for limits a hair below known plans, so at the usual tolerances it would lose points.
_CBC_TOLERANCES = ("integerTolerance 1e-11", "primalTolerance 1e-10")
_HANDOVER_SECONDS = 0.5  # For the solver to write its answer, and for PuLP to read it.


def check_solver(name: str) -> str:
    """The name as `Effort.solver` takes it. Raises an InputError if the solver is unknown or missing."""
    solver = name.strip().lower()
    if solver != "highs":
        if solver not in _SOLVERS:
            raise InputError(f'--solver: "{name}" is not known. Choose from highs, {", ".join(_SOLVERS)}.')
        _interface(solver)
    return solver


def solve_with_pulp(program: Program, effort: Effort, cutoff: float) -> Solved:
    """Solve in the working folder, which must be a scratch one. PuLP cannot be interrupted."""
    if effort.solver == "cbc":
        # CBC 2.10's preprocessing can lose the optimum. Without it, CBC crashes on some infeasible models.
        with contextlib.suppress(GeolocError):
            return _solve_once(program, effort, cutoff, "preprocess off")
    return _solve_once(program, effort, cutoff)


def _solve_once(program: Program, effort: Effort, cutoff: float, *cbc_options: str) -> Solved:
    import pulp

    problem, variables = _translate(program)
    seconds = effort.remaining - min(_HANDOVER_SECONDS, effort.remaining / 4)
    if seconds <= 0:
        return NOTHING
    options: dict[str, Any] = {
        "msg": False,
        "gapRel": 0,
        "timeLimit": seconds if seconds < math.inf else None,
    }
    if effort.solver == "cbc":
        # By default CBC ignores improvements below 1e-5. Its seed 0 means the time of day.
        seed = f"randomCbcSeed {1 + effort.seed % 2**30}"
        options |= {"logPath": _CBC_LOG, "options": ["increment 1e-9", *_CBC_TOLERANCES, *cbc_options, seed]}
    solver = _interface(effort.solver, **options)
    solver.tmpDir = "."  # PuLP splits its command line at spaces, which a longer path could hold.
    allowed = effort.within(0.9 * seconds)
    try:
        outcome = problem.solve(solver)
    except pulp.PulpSolverError as error:
        if allowed.expired:
            return NOTHING
        raise GeolocError(f"--solver {effort.solver} failed ({error}). Try --solver highs.") from error
    status, has_values = _verdict(problem, outcome)
    if allowed.expired:
        status = "stopped"  # Solvers that run out of time have been seen to say optimal, and infeasible.
    bound = _cbc_bound() if effort.solver == "cbc" else -math.inf
    if not has_values:
        return conclude(status, None, math.inf, bound, cutoff)
    exact = _complete(program, np.array([variable.value() or 0.0 for variable in variables]))
    if exact.values is None:
        return conclude("stopped", None, math.inf, bound, cutoff)
    return conclude(status, exact.values, exact.objective, bound, cutoff)


def _interface(solver: str, **options: Any) -> Any:
    import pulp

    names, remedy = _SOLVERS[solver]
    for name in names:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # PuLP 3.3 warns of its own bundled CBC.
            if hasattr(pulp, name) and getattr(pulp, name)(msg=False).available():
                return getattr(pulp, name)(**options)
    raise InputError(
        f"--solver: {solver} is not installed, or has no licence. Run `{remedy}`, or leave out --solver."
    )


def _translate(program: Program) -> tuple[Any, list[Any]]:
    import pulp

    problem = pulp.LpProblem("geoloc", pulp.LpMinimize)
    kinds = np.where(program.integer, pulp.LpInteger, pulp.LpContinuous).tolist()
    limits = (
        [x if math.isfinite(x) else None for x in side.tolist()] for side in (program.lower, program.upper)
    )
    add_variable = problem.add_variable if hasattr(problem, "add_variable") else pulp.LpVariable
    variables = [
        add_variable(f"x{index:08}", lower, upper, kind)
        for index, (lower, upper, kind) in enumerate(zip(*limits, kinds, strict=True))
    ]
    expression = getattr(pulp.LpAffineExpression, "from_list", pulp.LpAffineExpression)
    problem.setObjective(expression(list(zip(variables, program.cost.tolist(), strict=True))))
    terms = list(
        zip([variables[column] for column in program.columns], program.factors.tolist(), strict=True)
    )
    for row, (lower, upper) in enumerate(
        zip(program.row_lower.tolist(), program.row_upper.tolist(), strict=True)
    ):
        total = expression(
            terms[program.row_starts[row] : program.row_starts[row + 1]] or [(variables[0], 0.0)]
        )
        if lower == upper:
            problem += total == lower
            continue
        if lower > -math.inf:
            problem += total >= lower
        if upper < math.inf:
            problem += total <= upper
    return problem, variables


def _verdict(problem: Any, outcome: Any) -> tuple[Status, bool]:
    """The status, and whether there is a solution."""
    import pulp

    if hasattr(outcome, "has_solution"):  # PuLP 4
        statuses = pulp.LpSolveStatus
        # With an allowed gap of 0, reaching it is a proof.
        optimal = outcome.status in (statuses.Optimal, statuses.GapLimit)
        infeasible, has_values = outcome.status == statuses.Infeasible, outcome.has_solution
    else:
        optimal = problem.sol_status == pulp.LpSolutionOptimal
        infeasible = outcome == pulp.LpStatusInfeasible
        has_values = optimal or problem.sol_status == pulp.LpSolutionIntegerFeasible
    return "infeasible" if infeasible else "optimal" if optimal and has_values else "stopped", has_values


def _cbc_bound() -> float:
    found = re.search(
        r"^Lower bound:\s*(-?\d+)\.(\d+)\s*$", Path(_CBC_LOG).read_text("latin-1"), re.MULTILINE
    )
    return float(f"{found[1]}.{found[2]}") - 10 ** -len(found[2]) if found else -math.inf


def _complete(program: Program, values: Floats) -> Solved:
    """Recompute the continuous variables, which solution files round, and so check the integer ones."""
    whole = np.round(values)
    lower, upper = (np.where(program.integer, whole, side) for side in (program.lower, program.upper))
    fixed = replace(program, lower=lower, upper=upper, highs_options={"primal_feasibility_tolerance": 1e-6})
    return highs.solve_lp(highs.load(fixed), Effort())
