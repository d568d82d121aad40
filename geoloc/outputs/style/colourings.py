"""The classes and colours of a `Colouring`."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle

import numpy as np

from geoloc.arrays import Floats
from geoloc.outputs.display import Colouring, Field
from geoloc.outputs.stack import Stack
from geoloc.outputs.style.breaks import bands, round_step
from geoloc.outputs.style.symbols import (
    BLUES,
    DISTINCT,
    GREENS,
    GREY,
    NEUTRAL,
    ORANGES,
    Condition,
    Symbol,
    Theme,
)
from geoloc.outputs.wording import written

CLASS_COUNT = 5
USUAL_SHARE = 0.98  # Classes span this share of the values, so that one remote farm does not set them.
_SHARE_BREAKS = (0.25, 0.5, 0.75, 0.9)
# By the number of classes. The best two are blue, as are the places within a limit.
_WORST_TO_BEST = {
    1: (BLUES[1],),
    2: (ORANGES[2], BLUES[1]),
    3: (ORANGES[2], BLUES[3], BLUES[1]),
    4: (ORANGES[2], ORANGES[0], BLUES[3], BLUES[1]),
    5: (ORANGES[3], ORANGES[2], ORANGES[0], BLUES[3], BLUES[1]),
}


def coloured(colouring: Colouring, stack: Stack) -> Theme:
    """A theme in which every row has a symbol. Its classes hold for all the solutions."""
    field = colouring.field
    if field.column not in stack.columns:
        raise ValueError(f'The layer "{colouring.layer}" has no column "{field.column}" to colour it by.')
    if colouring.kind == "category":
        symbols = _category_symbols(field, stack)
    else:
        values = np.array(stack.distinct(field.column), dtype=float)
        values = values[np.isfinite(values)]
        if colouring.kind == "signed":
            symbols = _signed_symbols(colouring, values)
        else:
            symbols = _graded_symbols(colouring, values)
    blank = Symbol("No value", GREY, (Condition(field.column, "IS NULL"),), is_rare=True)
    return Theme(field.label, (*symbols, blank))


def _category_symbols(field: Field, stack: Stack) -> list[Symbol]:
    def label(value: float | str) -> str:
        if isinstance(value, bool):
            return "Yes" if value else "No"
        return value if isinstance(value, str) else f"{field.label} {written(value, field.format)}"

    values = sorted(stack.distinct(field.column))
    return [
        Symbol(label(value), colour, (Condition(field.column, "=", value),), is_rare=True)
        for value, colour in zip(values, cycle(DISTINCT))
    ]


def _graded_symbols(colouring: Colouring, values: Floats) -> list[Symbol]:
    field, is_good = colouring.field, colouring.kind == "good"
    usual = _SHARE_BREAKS if is_good and field.format == "share" else _round_breaks(values, field)
    breaks = sorted(colouring.breaks or usual)
    if len(breaks) >= CLASS_COUNT:
        raise ValueError(f'"{field.label}" has {len(breaks)} breaks, but a map tells only four apart.')
    light_to_dark = GREENS if colouring.layer == "sites" else ORANGES
    colours = _WORST_TO_BEST[len(breaks) + 1] if is_good else light_to_dark
    classes = zip(bands(field.column, breaks, field.format), colours, strict=False)
    symbols = [Symbol(label, colour, tests) for (label, tests), colour in classes]
    return symbols[::-1] if is_good else symbols


def _round_breaks(values: Floats, field: Field) -> Sequence[float]:
    low, high = np.quantile(values, [1 - USUAL_SHARE, USUAL_SHARE]).tolist() if len(values) else (0, 0)
    step = round_step((high - low or abs(high)) / (CLASS_COUNT - 1), field.format)
    if (values == values.round()).all():
        step = max(step, 1)
    first = math.floor(low / step) + 1
    breaks = [float(f"{step * count:.12g}") for count in range(first, first + CLASS_COUNT - 1)]
    return [limit for limit in breaks if limit < high] or breaks[:1]


def _signed_symbols(colouring: Colouring, values: Floats) -> list[Symbol]:
    field, (below, above) = colouring.field, colouring.sides
    step = round_step(float(np.quantile(np.abs(values), USUAL_SHARE)) / 4 if len(values) else 0, field.format)
    breaks = sorted(colouring.breaks) or [step]
    near, far = breaks if len(breaks) > 1 else (breaks[0], 2 * breaks[0])
    _, (middle, middle_tests), (outer, outer_tests) = bands(field.column, [near, far], field.format)
    close = Condition(field.column, ">=", -near), Condition(field.column, "<=", near)
    return [
        Symbol(f"{outer} {below}", BLUES[0], mirrored(outer_tests)),
        Symbol(f"{middle} {below}", BLUES[2], mirrored(middle_tests)),
        Symbol(f"Within {written(near, field.format)}", NEUTRAL, close),
        Symbol(f"{middle} {above}", ORANGES[1], middle_tests),
        Symbol(f"{outer} {above}", ORANGES[3], outer_tests),
    ]


def mirrored(band: Sequence[Condition]) -> tuple[Condition, ...]:
    """The conditions of one of `bands`, on the other side of zero."""
    return tuple(replace(c, test="<" if c.test == ">" else ">=", value=-float(c.value or 0)) for c in band)
