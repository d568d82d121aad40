"""Legends as plain data, so that the web map, QGIS and the static figure all draw the same thing."""

import operator
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from geoloc.arrays import Bools, Ints

# Blue against orange, with lightness in step, survives each kind of colour blindness and a grey printer.
BLUES = ("#2f6db0", "#5b9bd0", "#94c1e0", "#cfe3f0")
ORANGES = ("#fde3b4", "#f9bd72", "#ec8b3c", "#c45a1c", "#86340f")
# For amounts at sites, which stand on blue and orange demand.
GREENS = ("#f2faee", "#b9e2b0", "#68b877", "#237a4b", "#0b4229")
# Six from the palette of Okabe and Ito, then ten from Paul Tol's.
DISTINCT: tuple[str, ...] = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
DISTINCT += ("#332288", "#999933", "#663333", "#225522")
DISTINCT += ("#aa4499", "#44aa99", "#cc3311", "#666633", "#882255", "#ee3377")
INK = "#16283c"
GREY = "#8b939c"
PALE = "#e6e6e2"
NEUTRAL = "#f3efe2"
GOLD = "#ffd23f"
ALERT = "#a3195b"
PAPER = "#f6f6f3"

_COMPARISONS: dict[str, Any] = {
    "=": operator.eq,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


@dataclass(frozen=True)
class Condition:
    """A test on one column. A missing value passes only `IS NULL`."""

    column: str
    test: Literal["=", "<", "<=", ">", ">=", "IS NULL", "IS NOT NULL"]
    value: float | str | None = None

    def holds(self, table: pd.DataFrame) -> Bools:
        if self.column not in table:
            return np.full(len(table), self.test == "IS NULL")
        present = table[self.column].notna().to_numpy()
        if self.test not in _COMPARISONS:
            return present == (self.test == "IS NOT NULL")
        passed = np.zeros(len(table), dtype=bool)
        if present.any():
            passed[present] = _COMPARISONS[self.test](table[self.column][present], self.value)
        return passed


@dataclass(frozen=True)
class Symbol:
    """One entry of a legend: the rows that meet all its conditions, and how they look."""

    label: str
    colour: str
    conditions: tuple[Condition, ...] = ()
    size: float = 0  # A line's width or a point's diameter in pixels; 0 leaves it to the number of rows.
    form: Literal["plain", "dashed", "square", "cross"] = "plain"
    is_rare: bool = False  # Left out of the legend unless some row has it.


@dataclass(frozen=True)
class Theme:
    """A way to colour a layer. No row meets the conditions of two symbols."""

    title: str
    symbols: tuple[Symbol, ...]

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(test.column for symbol in self.symbols for test in symbol.conditions))

    def classify(self, table: pd.DataFrame) -> Ints:
        """Each row's symbol, or -1."""
        numbers = np.full(len(table), -1)
        for number, symbol in enumerate(self.symbols):
            is_met = numbers < 0
            for condition in symbol.conditions:
                is_met &= condition.holds(table)
            numbers[is_met] = number
        return numbers

    def used_by(self, table: pd.DataFrame) -> "Theme":
        used = set(np.unique(self.classify(table)))
        kept = (symbol for number, symbol in enumerate(self.symbols) if number in used or not symbol.is_rare)
        return replace(self, symbols=tuple(kept))
