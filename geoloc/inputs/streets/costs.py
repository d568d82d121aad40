"""Costs that a road table gives for each direction, and the directions that they close."""

import re
from typing import NamedTuple

import numpy as np

from geoloc.arrays import Bools, Floats
from geoloc.errors import counted
from geoloc.inputs.files.cells import to_numbers
from geoloc.inputs.streets.schema import Role, Schema
from geoloc.units import parse_duration

_TIME_WORDS = {
    "min": r"minut|(?<![a-z])mins?(?![a-z])",
    "s": r"second|(?<![a-z])secs?(?![a-z])|_s$",
    "h": "hours",
}


class DirectedCost(NamedTuple):
    """A cost with a row per road and a column per direction."""

    role: Role
    amounts: Floats  # NaN where neither direction has one. A closed direction repeats the other's amount.
    closed: Bools
    seconds: float | None  # In one unit of it, if it is a time.


def read_costs(schema: Schema, notes: list[str]) -> list[DirectedCost]:
    return [_read_cost(schema, role, notes) for role in schema.costs]


def with_blanks_filled(amounts: Floats) -> Floats:
    """Give a direction that has no amount the other direction's."""
    return np.where(np.isnan(amounts), amounts[:, ::-1], amounts)


def closed_by_blanks(amounts: Floats, schema: Schema, role: Role, notes: list[str]) -> Bools:
    """Without a column of one-way codes, a value in one direction alone marks a one-way street."""
    blank = np.isnan(amounts)
    closed = blank & ~blank[:, ::-1] & ("oneway" not in schema.roles)
    if closed.any():
        notes.append(
            f"{schema.source}: {counted(int(closed.sum()), 'road has', 'roads have')} a value in only one of "
            f'"{role.names[0]}" and "{role.names[-1]}", so the other direction was closed.'
        )
    return closed


def _read_cost(schema: Schema, role: Role, notes: list[str]) -> DirectedCost:
    columns = (schema.table[name] for name in (role.names[0], role.names[-1]))
    amounts = np.column_stack(
        [to_numbers(one, schema.source, decimal=schema.reading.decimal) for one in columns]
    )
    closed = (amounts < 0) | np.isinf(amounts) | (amounts == role.format.no_entry)
    closed |= closed_by_blanks(amounts, schema, role, notes)
    named = (unit for unit, word in _TIME_WORDS.items() if re.search(word, role.names[0].lower()))
    unit = role.unit or next(named, None)
    seconds = parse_duration(f"1{unit}", "--cost-column") if unit else None
    return DirectedCost(role, with_blanks_filled(np.where(closed, np.nan, amounts)), closed, seconds)
