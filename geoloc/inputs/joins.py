"""A table of figures, such as a census table, joined by a key to the places that it describes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geoloc.arrays import Ints
from geoloc.errors import InputError, counted, few
from geoloc.inputs.files.cells import as_text, with_numbers
from geoloc.inputs.files.headers import find_column, list_columns, plain
from geoloc.inputs.files.sources import Source, TableFormat, source_name
from geoloc.inputs.files.tables import read_table

_ROW_NUMBERS = {"fid", "objectid", "oid", "index", "unnamed"}
_KEY_FORM = "Give --demand-key COLUMN, or COLUMN,COLUMN with the demand's first and the table's second."


@dataclass(frozen=True)
class Join:
    table: Source
    key: str | Sequence[str] | None = None  # One name for both sides, or the places' and the table's.


def join_table(
    frame: pd.DataFrame, source: str, join: Join, format: TableFormat, notes: list[str]
) -> pd.DataFrame:
    """The places that have a row in the table, with its columns. They keep their index."""
    name = source_name(join.table, "joined")
    table = read_table(join.table, notes, format)
    table = pd.DataFrame(table.drop(columns=table.select_dtypes("geometry").columns))
    if join.key is None:
        own, other = _guess_keys(frame, table, source, name)
        notes.append(
            f'{source}: "{own}" was joined to "{other}" of {name}. --demand-key names other columns.'
        )
    else:
        own, other = _named_keys(frame, table, source, name, join.key)
    rows = _matching_rows(frame[own], table[other], source, name)
    _note_unmatched(as_text(frame[own]), as_text(table[other]), rows, source, name, notes)

    added = table.drop(
        columns=[column for column in table if plain(column) in (plain(own), "id", "geometry")]
    )
    added = with_numbers(added, format.decimal, keep=[other]).iloc[rows[rows >= 0]]
    # The table was given for its figures, so its columns keep their names.
    taken = set(map(plain, added.columns))
    renamed = {column: f"{column}_demand" for column in frame if plain(column) in taken}
    if renamed:
        notes.append(
            f"{source}: {name} also has {few(renamed)}, so the demand's own became {few(renamed.values())}."
        )
    kept = frame[rows >= 0].rename(columns=renamed)
    joined = kept.join(added.set_axis(kept.index))
    joined.attrs = table.attrs
    return joined


def _named_keys(
    frame: pd.DataFrame, table: pd.DataFrame, source: str, name: str, key: str | Sequence[str]
) -> tuple[str, str]:
    names = [part.strip() for part in (key.split(",") if isinstance(key, str) else key)]
    if len(names) not in (1, 2):
        raise InputError(f'--demand-key is "{",".join(names)}". {_KEY_FORM}')
    try:
        return find_column(frame, names[0], source, "--demand-key"), find_column(
            table, names[-1], name, "--demand-key"
        )
    except InputError as error:
        raise InputError(
            f"{error} Where the two names differ, give both: the demand's, a comma, the table's."
        ) from None


def _guess_keys(frame: pd.DataFrame, table: pd.DataFrame, source: str, name: str) -> tuple[str, str]:
    """Of the columns that are named alike but for a year, as GEOID20 and GEO_ID, those that match most rows."""

    def stem(column: str) -> str:
        return plain(column).rstrip("0123456789")

    matches = {}
    for own in frame.columns:
        for other in table.columns:
            if stem(own) == stem(other) and stem(own) not in _ROW_NUMBERS:
                try:
                    matches[own, other] = int(
                        (_matching_rows(frame[own], table[other], source, name) >= 0).sum()
                    )
                except InputError:
                    continue
    if not matches:
        raise InputError(
            f"{source} ({list_columns(frame)}) and {name} ({list_columns(table)}) share no key. {_KEY_FORM}"
        )
    return max(matches, key=matches.__getitem__)


def _matching_rows(own: pd.Series, other: pd.Series, source: str, name: str) -> Ints:
    """For each place its row in the table, or -1. Keys are compared loosely if that matches more."""
    typed = as_text(own), as_text(other)
    loose = _bare_codes(typed[0]), _bare_codes(typed[1])
    keeps_apart = all(bare.nunique() == text.nunique() for bare, text in zip(loose, typed, strict=True))
    places, keys = loose if keeps_apart else typed
    used = np.flatnonzero((keys != "") & keys.isin(places))
    if not len(used):
        raise InputError(
            f'{source}: no "{own.name}" ({few(typed[0][:3])}) is a "{other.name}" of {name} '
            f"({few(typed[1][:3])}). {_KEY_FORM}"
        )
    if (repeated := keys.iloc[used].duplicated()).any():
        raise InputError(
            f'{name}: "{other.name}" has duplicate keys ({few(typed[1].iloc[used][repeated].unique())}). '
            "Keep one row for each place, such as those of one year."
        )
    found = pd.Index(keys.iloc[used]).get_indexer(places)
    if (repeated := places.duplicated() & (found >= 0)).any():
        raise InputError(
            f'{source}: "{own.name}" has duplicate keys ({few(typed[0][repeated].unique())}), whose figures '
            "would count twice. Dissolve the layer by that column, or name another with --demand-key."
        )
    return np.where(found >= 0, used[found], -1)


def _bare_codes(keys: pd.Series) -> pd.Series:
    """Without the US Census's prefix, as in 1400000US06001400100, or the zeros that a spreadsheet drops."""
    keys = keys.str.replace("^[0-9A-Z]{5,7}US([0-9])", r"\1", regex=True)
    return keys.str.replace(r"^0+([0-9])", r"\1", regex=True).str.casefold()


def _note_unmatched(
    own: pd.Series, other: pd.Series, rows: Ints, source: str, name: str, notes: list[str]
) -> None:
    if len(lost := own[rows < 0]):
        notes.append(
            f"{source}: left out {len(lost):,} of {counted(len(own), 'row')}, which {name} does not have "
            f"(keys {few(lost)})."
        )
    if len(unused := other[~np.isin(np.arange(len(other)), rows)]):
        notes.append(
            f"{name}: left out {len(unused):,} of {counted(len(other), 'row')}, which {source} does not have "
            f"(keys {few(unused)})."
        )
