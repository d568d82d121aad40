"""What a command asks its page and maps to show, as plain data. No command needs a script of its own."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

# Seconds, metres, a fraction that reads as a percentage, or a bare number or text.
Format = Literal["s", "m", "share"] | None


@dataclass(frozen=True)
class Field:
    """A column of a layer, as readers see it."""

    column: str
    label: str
    format: Format = None
    interval: tuple[str, str] | None = None  # The columns of its lower and upper ends, for a chart.


@dataclass(frozen=True)
class Chart:
    """A chart of a layer's rows, in their order. The layer is the shown solution's, or else the result's.

    - `scatter`: a dot per row at `x` and the one series, with the diagonal on which the two are equal.
    - `lines`: a line per series along `x`, which is a number.
    - `bars`: a group of level bars per row, named by `x`.
    - `table`: a line per row, named by `x`, with a number and a small bar for each series.

    The series of `lines` and `bars` share an axis, and so a format.
    """

    kind: Literal["scatter", "lines", "bars", "table"]
    title: str
    layer: str
    x: Field
    series: tuple[Field, ...]
    note: str = ""  # A sentence on how to read it.
    target: float | None = None  # A line across `lines` or `bars`, such as a standard of 0.9.
    # A map layer that is coloured by a column named as `x` is. A table's rows then carry those colours.
    colours_of: str | None = None


@dataclass(frozen=True)
class Colouring:
    """A way to colour a layer by a column, on the page, in QGIS and in the figure.

    - `amount`: darker for more.
    - `good`: blue for more and orange for less, as for a chance of arriving in time.
    - `signed`: blue below zero and orange above it, as for an error.
    - `category`: a colour for each value.
    """

    layer: str
    field: Field
    kind: Literal["amount", "good", "signed", "category"] = "amount"
    breaks: tuple[float, ...] = ()  # Up to four, or two positive ones for `signed`. Default: round numbers.
    sides: tuple[str, str] = ("less", "more")  # For `signed`: "Over 1 min" + "too fast" or "too slow".


@dataclass(frozen=True)
class Display:
    """What to show beyond the usual. A layer's first colouring takes the place of its usual one."""

    charts: tuple[Chart, ...] = ()
    colourings: tuple[Colouring, ...] = ()
    # By layer, further columns for the card of a place and the table of sites, or other labels for usual ones.
    fields: Mapping[str, tuple[Field, ...]] = field(default_factory=dict)
    # Ends "The proof is about ...". Default: the choice of sites, or the route, given the travel times.
    proof_subject: str = ""
    before_label: str = "today"  # What the plan is compared with, as in "Change from today".

    def colourings_of(self, layer: str) -> list[Colouring]:
        return [colouring for colouring in self.colourings if colouring.layer == layer]

    def fields_of(self, layer: str) -> dict[str, Field]:
        """What is declared of a layer's columns, by their names."""
        coloured = (colouring.field for colouring in self.colourings_of(layer))
        return {field.column: field for field in (*coloured, *self.fields.get(layer, ()))}
