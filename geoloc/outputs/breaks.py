"""Round numbers at which to part values into classes, and the classes' labels."""

import math
from collections.abc import Sequence
from itertools import pairwise

from geoloc.outputs.symbols import Condition
from geoloc.outputs.wording import sentence_case
from geoloc.units import Unit, describe

_CLOCK_STEPS = (1, 2, 5, 10, 15, 30, 60, 120, 180, 300, 600, 900, 1800, 3600, 7200)


def bands(column: str, breaks: Sequence[float], unit: Unit) -> list[tuple[str, tuple[Condition, ...]]]:
    """Label and delimit the classes. A value on a break belongs below it, as with a radius."""
    if not breaks:
        return [(sentence_case(column), ())]
    between = [
        (_span(low, high, unit), (Condition(column, ">", low), Condition(column, "<=", high)))
        for low, high in pairwise(breaks)
    ]
    return [
        (f"Up to {describe(breaks[0], unit)}", (Condition(column, "<=", breaks[0]),)),
        *between,
        (f"Over {describe(breaks[-1], unit)}", (Condition(column, ">", breaks[-1]),)),
    ]


def _span(low: float, high: float, unit: Unit) -> str:
    start, end = describe(low, unit).split(), describe(high, unit).split()
    shares_unit = len(start) == len(end) == 2 and start[1] == end[1]
    return " ".join([*(start[:1] if shares_unit else start), "to", *end])


def round_step(least: float, unit: Unit) -> float:
    """The smallest round number that is at least `least`."""
    if least <= 0:
        return 1.0
    if unit == "s" and least <= _CLOCK_STEPS[-1]:
        return float(next(step for step in _CLOCK_STEPS if step >= least))
    power = 10.0 ** math.floor(math.log10(least))
    return next(factor * power for factor in (1, 2, 5, 10, 20) if factor * power >= least)
