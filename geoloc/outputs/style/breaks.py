"""Round numbers at which to part values into classes, and the classes' labels."""

import math
from collections.abc import Sequence
from itertools import pairwise

from geoloc.outputs.display import Format
from geoloc.outputs.style.symbols import Condition
from geoloc.outputs.wording import sentence_case, written
from geoloc.units import parse_quantity

_CLOCK_STEPS = (1, 2, 5, 10, 15, 30, 60, 120, 180, 300, 600, 900, 1800, 3600, 7200)


def bands(column: str, breaks: Sequence[float], unit: Format) -> list[tuple[str, tuple[Condition, ...]]]:
    """Label and delimit the classes. A value on a break belongs below it, as with a radius."""
    if not breaks:
        return [(sentence_case(column), ())]
    words = _worded(breaks, unit)
    between = [
        (_span(start, end), (Condition(column, ">", low), Condition(column, "<=", high)))
        for (low, start), (high, end) in pairwise(zip(breaks, words, strict=True))
    ]
    return [
        (f"Up to {words[0]}", (Condition(column, "<=", breaks[0]),)),
        *between,
        (f"Over {words[-1]}", (Condition(column, ">", breaks[-1]),)),
    ]


def _worded(breaks: Sequence[float], unit: Format) -> list[str]:
    """Breaks that stem from a limit in miles or feet are round only in those."""
    if unit == "m" and any(limit % 0.25 for limit in breaks):
        for word, places in (("mi", 3), ("ft", 0)):
            amounts = [limit / parse_quantity(f"1{word}", "").value for limit in breaks]
            if all(math.isclose(amount, round(amount, places)) for amount in amounts):
                return [f"{amount:,g} {word}" for amount in amounts]
    return [written(limit, unit) for limit in breaks]


def _span(low: str, high: str) -> str:
    start, end = low.split(), high.split()
    shares_unit = len(start) == len(end) == 2 and start[1] == end[1]
    return f"{start[0] if shares_unit else low} to {high}"


def round_step(least: float, unit: Format) -> float:
    """The smallest round number that is at least `least`."""
    if least <= 0:
        return 1.0
    if unit == "s" and least <= _CLOCK_STEPS[-1]:
        return float(next(step for step in _CLOCK_STEPS if step >= least))
    power = 10.0 ** math.floor(math.log10(least))
    return next(factor * power for factor in (1, 2, 5, 10, 20) if factor * power >= least)
