"""What goes to a solver, and what comes back."""

import math
from dataclasses import dataclass
from typing import Literal

from geoloc.arrays import Bools, Floats, Ints

Status = Literal["optimal", "infeasible", "stopped"]
Options = dict[str, bool | int | float | str]


@dataclass(frozen=True)
class Solved:
    """What a solve found and proved. `infeasible` also means that nothing is below the cutoff."""

    status: Status
    values: Floats | None
    objective: float  # inf without values
    bound: float  # No solution is below it.
    duals: Floats | None = None  # For an LP solved to optimality, as are the reduced costs.
    reduced_costs: Floats | None = None


NOTHING = Solved("stopped", None, math.inf, -math.inf)


@dataclass(frozen=True)
class Program:
    """A model as plain arrays, its rows in compressed sparse form."""

    cost: Floats
    lower: Floats
    upper: Floats
    integer: Bools
    row_lower: Floats
    row_upper: Floats
    row_starts: Ints  # One more than there are rows.
    columns: Ints
    factors: Floats
    highs_options: Options


def conclude(status: Status, values: Floats | None, objective: float, bound: float, cutoff: float) -> Solved:
    """Put a MILP solver's verdict in terms of the cutoff."""
    # A solver can call a solution above the cutoff optimal, having pruned all that lies between.
    if status == "infeasible" or (status == "optimal" and objective > cutoff):
        return Solved("infeasible", None, math.inf, cutoff)
    if values is None:
        return Solved("stopped", None, math.inf, min(bound, cutoff))
    return Solved(
        status, values, objective, objective if status == "optimal" else min(bound, objective, cutoff)
    )
