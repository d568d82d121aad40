"""The codes that road files use for one-way streets."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from geoloc.errors import InputError
from geoloc.inputs.files.cells import quoted
from geoloc.inputs.streets.codes import code_of, codes_in, each_value, text_of
from geoloc.inputs.streets.formats import USUAL
from geoloc.inputs.streets.schema import Schema

MEANINGS = ("forward", "backward", "both", "closed")
_EXAMPLE = "H=forward,T=backward,B=both,X=closed"


def parse_oneway_codes(given: str | Mapping[str, str] | None) -> dict[str, str]:
    """Read `--oneway-codes`."""
    if isinstance(given, str):
        entries = [entry.rpartition("=") for entry in given.split(",") if entry.strip()]
    else:
        entries = [(code, "=", meaning) for code, meaning in (given or {}).items()]
    meanings: dict[str, str] = {}
    for code, equals, typed in entries:
        meaning = str(typed).strip().lower()
        if not equals or meaning not in MEANINGS:
            raise InputError(
                f'--oneway-codes: cannot read "{code}{equals}{typed}". Write it as in {_EXAMPLE}.'
            )
        if meanings.setdefault(code_of(code), meaning) != meaning:
            raise InputError(f'--oneway-codes gives two meanings for "{code}". Keep one.')
    return meanings


def read_directions(schema: Schema, values: pd.Series, notes: list[str]) -> np.ndarray:
    """One of `MEANINGS` for each road. It is empty where the cell is blank, or only OSM's rules can tell."""
    own = schema.reading.oneway_codes
    entry = schema.roles["oneway"].format if "oneway" in schema.roles else schema.formats[0]
    codes = codes_in(values)
    meanings = {**USUAL.oneway, "": ""}
    if not own and (entry is USUAL or not entry.oneway.keys() & {"t", "f"}):
        meanings |= _true_and_false(values, schema.source, notes)
    if {"ft", "tf"} & set(codes) and "y" not in set(codes):
        meanings["n"] = "closed"  # Esri's "neither way".
    meanings |= {**({} if entry is USUAL else entry.oneway), **own}
    directions = codes.map(meanings)
    if directions.isna().any() and (own or schema.unpack is None):
        typed = pd.Series(each_value(values, text_of))
        raise InputError(
            f'{schema.source}: "{values.name}" has the unknown code {quoted(typed[directions.isna()].unique())}; '
            f"the values seen are {quoted(sorted(typed.unique()), 12)}. "
            f"Say what they mean with --oneway-codes, as in {_EXAMPLE}."
        )
    return directions.fillna("").to_numpy(dtype=object)


def _true_and_false(values: pd.Series, source: str, notes: list[str]) -> dict[str, str]:
    """PostgreSQL writes true and false as t and f, while Geofabrik's F and T are "from" and "to"."""
    typed = set(each_value(values, text_of))
    if typed - {""} and typed <= {"t", "f", ""}:
        notes.append(
            f'{source}: t and f in "{values.name}" were read as true and false. If they mean "to" and "from", '
            "give --oneway-codes f=forward,t=backward."
        )
        return {"t": "forward", "f": "both"}
    if typed == {"T", "F"}:
        notes.append(
            f'{source}: T and F in "{values.name}" were read as "to" and "from", so every road is one-way. '
            "If they mean true and false, give --oneway-codes T=forward,F=both."
        )
    return {}
