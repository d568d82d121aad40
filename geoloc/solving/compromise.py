"""`--compromise` and its options."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geoloc.arrays import Floats
from geoloc.errors import InputError, few
from geoloc.inputs.files.cells import to_amounts
from geoloc.inputs.files.headers import match_column
from geoloc.inputs.files.sources import TableFormat, source_name
from geoloc.inputs.files.tables import read_table
from geoloc.options.declaration import split_list
from geoloc.options.trade_off import FrontOptions
from geoloc.outputs.solutions import Objective
from geoloc.paths import named_path
from geoloc.solvers.pareto import Compromise
from geoloc.units import parse_total


def read_compromise(
    objectives: Sequence[Objective], options: FrontOptions, notes: list[str]
) -> Compromise | None:
    if options.compromise is None:
        return None
    method, names = options.compromise, [objective.name for objective in objectives]
    if len(names) < 2:
        raise InputError(f"--compromise needs two objectives or more, but this run has only {names[0]}.")
    owned = ("norm", options.norm, "global-criterion"), ("goals", options.goals, "goal-attainment")
    for option, value, owner in owned:
        if value is not None and method != owner:
            raise InputError(f"--{option} belongs to --compromise {owner}, not to {method}.")
    usual_norm = 2 if method == "global-criterion" else np.inf
    norm = float(usual_norm if options.norm is None else options.norm)
    if norm not in (1, 2, np.inf):
        raise InputError(f"--norm is {norm:g}. Choose from 1, 2 and inf.")
    given = [1] * len(names) if options.preferences is None else options.preferences
    weights = _preferences(given, names, options.table_format, notes)
    if weights.shape[1] != len(names) or not (
        (weights >= 0).all() and np.isfinite(weights).all() and weights.any(axis=1).all()
    ):
        raise InputError(f"--preferences needs a weight of 0 or more, not all 0, for each of {few(names)}.")
    goals = _goals(split_list(options.goals), objectives) if options.goals is not None else None
    return Compromise(method, weights / weights.sum(axis=1, keepdims=True), norm, goals)


def _preferences(given: Any, names: list[str], format: TableFormat, notes: list[str]) -> Floats:
    if not isinstance(given, Path | pd.DataFrame):
        try:
            return np.atleast_2d(np.array(split_list(given), dtype=np.float64))
        except ValueError:
            if named_path(given) is None:
                raise InputError(
                    f'--preferences: "{given}" is neither weights, as in 0.7,0.3, nor a file.'
                ) from None
    table, source = read_table(given, notes, format), source_name(given, "preferences")
    by_name = [match_column(table, name) for name in names]
    if not any(by_name) and pd.to_numeric(pd.Series(table.columns), errors="coerce").notna().any():
        raise InputError(f"{source} needs a header row that names the objectives: {','.join(names)}.")
    columns = by_name if all(by_name) else table.columns
    if (any(by_name) and not all(by_name)) or not len(table):
        raise InputError(f"{source} needs a column for each of {few(names)}, and a row of weights or more.")
    rows = np.arange(len(table))
    return np.column_stack(
        [
            to_amounts(table[name], source, rows, decimal=format.decimal, user="--preferences")
            for name in columns
        ]
    )


def _goals(given: list[Any], objectives: Sequence[Objective]) -> Floats:
    if len(given) != len(objectives):
        raise InputError(
            f"--goals needs a value for each of {few(objective.name for objective in objectives)}."
        )
    goals = []
    for goal, objective in zip(given, objectives, strict=True):
        value = parse_total(goal, objective.unit, "--goals")
        goals.append(-value if objective.sense == "max" else value)
    return np.array(goals)
