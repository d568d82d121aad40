"""Column names and codes, compared as loosely as agencies and file formats spell them."""

import re
import unicodedata
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from geoloc.inputs.files.cells import BLANKS
from geoloc.inputs.files.headers import plain

_SHAPEFILE_NAME = 10  # Letters that a shapefile keeps of a column's name.
_WHOLE_NUMBER = re.compile(r"\+?(-?\d+)(?:[.,]0+)?", re.ASCII)


def code_of(cell: object) -> str:
    """A cell without its case, accents and punctuation. `1.0` is `1`, and what stands for a blank is empty."""
    text = str(cell).strip().casefold()
    if text in BLANKS:
        return ""
    if number := _WHOLE_NUMBER.fullmatch(text):
        return str(int(number[1]))
    if re.fullmatch(r"[-+.,\d]+", text):
        return text
    return plain(unicodedata.normalize("NFKD", text)) or text


def text_of(cell: object) -> str:
    """A cell as typed, but trimmed, and with no `.0` after a whole number."""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell).strip()


def each_value(values: pd.Series, read: Callable[[Any], Any], dtype: type = object) -> np.ndarray:
    """`read` of every cell, called once for each distinct value. A missing cell is read as empty text."""
    try:
        kind, kinds = pd.factorize(values)
    except TypeError:  # Lists cannot be hashed.
        kind, kinds = pd.factorize(values.map(str, na_action="ignore"))
    return np.array([*map(read, kinds.tolist()), read("")], dtype=dtype)[kind]


def codes_in(values: pd.Series) -> pd.Series:
    return pd.Series(each_value(values, code_of), index=values.index, name=values.name, dtype=object)


class Header:
    """Finds a table's columns by names that may have been cut short."""

    def __init__(self, table: pd.DataFrame) -> None:
        self.table = table
        self.names = [name for name in table.columns if table[name].dtype.name != "geometry"]
        self.has_lines = len(self.names) < len(table.columns)
        self._by_plain_name = {plain(name): name for name in reversed(self.names)}

    def find(self, names: str) -> str | None:
        """The column with the first of `a|b|c` that the table has."""
        for name in names.split("|"):
            if name.startswith("'"):
                if exact := [own for own in self.names if own.casefold() == name.strip("'")]:
                    return exact[0]
                continue
            if name in self.names:
                return name
            if whole := self._by_plain_name.get(plain(name)):
                return whole
            cut = self._by_plain_name.get(plain(name[:_SHAPEFILE_NAME]))
            if cut and len(cut) == _SHAPEFILE_NAME:
                return cut
        return None

    def find_all(self, names: str) -> tuple[str, ...]:
        """The columns of `a,b`, or none unless each name has a column of its own."""
        found = tuple(filter(None, map(self.find, names.split(","))))
        return found if len(set(found)) == len(names.split(",")) else ()
