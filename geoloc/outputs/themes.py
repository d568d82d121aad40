"""What each layer's colours mean. The classes hold for every solution, so that plans can be compared."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle, pairwise

import numpy as np
import pandas as pd

from geoloc.outputs.stack import Stack
from geoloc.outputs.symbols import (
    ALERT,
    BLUES,
    DISTINCT,
    GOLD,
    GREY,
    INK,
    ORANGES,
    PALE,
    Condition,
    Symbol,
    Theme,
)
from geoloc.outputs.wording import heading_of, sentence_case
from geoloc.units import Unit, describe

_CLASS_COUNT = 5
_CLOCK_STEPS = (1, 2, 5, 10, 15, 30, 60, 120, 180, 300, 600, 900, 1800, 3600, 7200)
_USUAL_SHARE = 0.98  # Classes span this share of the values, so that one remote farm does not set them.


def themes_of(
    name: str, stack: Stack, chosen: pd.DataFrame, limits: Sequence[float], unit: Unit
) -> list[Theme]:
    """The ways to colour a layer, the best first. `limits` are the travel limits that all solutions share."""
    if name == "assignments":
        themes = _demand_themes(stack, chosen, limits, unit)
    else:
        themes = [_theme(name, stack, chosen, unit)]
    return [theme.used_by(stack.variants(theme.columns).table) for theme in themes]


def _theme(name: str, stack: Stack, chosen: pd.DataFrame, unit: Unit) -> Theme:
    columns = stack.columns
    match name:
        case "sites":
            return Theme("", _site_symbols(stack))
        case "candidates":
            return Theme("", (Symbol("Candidate site", INK, size=4),))
        case "skipped":
            return Theme("", (Symbol("Left out of the route", ALERT, size=3),))
        case "roads":
            return Theme("", _road_symbols())
        case "route":
            return _route_theme(stack)
        case "rings" if "label" in columns:
            labels = enumerate(dict.fromkeys(chosen["label"]))
            return Theme("", tuple(_ring_symbol(order, str(label)) for order, label in labels))
        case "flows" if "flow" in columns:
            return _flow_theme(stack)
        case "streets" if "limit" in columns:
            limits = sorted(_values(stack, "limit"))
            return Theme(
                "Streets reached",
                tuple(
                    Symbol(f"Within {describe(limit, unit)}", colour, (Condition("limit", "=", limit),), 1.4)
                    for limit, colour in zip(limits, cycle((INK, *DISTINCT[1:])))
                ),
            )
        case "problem_streets" | "problem_points" if "kind" in columns:
            size = 3 if name == "problem_streets" else 9
            colours = cycle(
                DISTINCT[1:] + DISTINCT[:1] if name == "problem_streets" else (ALERT, GOLD, INK, GREY)
            )
            return Theme(
                "Streets to check" if name == "problem_streets" else "Places to check",
                tuple(
                    Symbol(sentence_case(kind), colour, (Condition("kind", "=", kind),), size)
                    for kind, colour in zip(sorted(map(str, _values(stack, "kind"))), colours, strict=False)
                ),
            )
    return Theme("", (Symbol(sentence_case(name), DISTINCT[0]),))


def _values(stack: Stack, column: str) -> list[float]:
    table = stack.items if column in stack.items else stack.rows
    return list(table[column].dropna().unique().tolist()) if column in table else []


def _site_symbols(stack: Stack) -> tuple[Symbol, ...]:
    if "order" in stack.columns:
        return (
            Symbol("Depot", INK, (Condition("order", "=", 0),), 20, "square"),
            Symbol("Stop, in visiting order", GOLD, (Condition("order", ">", 0),), 18),
        )
    if not any(_values(stack, "existing")):
        return (Symbol("Chosen site", GOLD, size=17),)
    return (
        Symbol("New site", GOLD, (Condition("existing", "=", False),), 17, is_rare=True),
        Symbol("Existing site", INK, (Condition("existing", "=", True),), 11, "square"),
    )


def _road_symbols() -> tuple[Symbol, ...]:
    looks = (("Main road", "#9ba1a8", 1.6), ("Secondary road", "#b3b8bd", 1.1), ("Street", "#cbcfd2", 0.6))
    return tuple(
        Symbol(label, colour, (Condition("rank", "=", rank),), width)
        for rank, (label, colour, width) in enumerate(looks)
    )


def _ring_symbol(order: int, label: str) -> Symbol:
    return Symbol(
        label, INK, (Condition("label", "=", label),), 1.0 if order else 1.4, "dashed" if order else "plain"
    )


def _route_theme(stack: Stack) -> Theme:
    if "serve" not in map(str, _values(stack, "action")):
        return Theme("", (Symbol("Route", INK, size=3),))
    serve, rounds = Condition("action", "=", "serve"), sorted(_values(stack, "round"))
    transit = Condition("action", "=", "transit")
    if len(rounds) < 2:
        return Theme(
            "",
            (
                Symbol("Serving", DISTINCT[0], (serve,), 2.5),
                Symbol("In transit", DISTINCT[1], (transit,), 2, "dashed", is_rare=True),
            ),
        )
    served = (
        Symbol(f"Round {number}", colour, (serve, Condition("round", "=", number)), 2.5)
        for number, colour in zip(rounds, cycle(DISTINCT))
    )
    return Theme("", (*served, Symbol("In transit", INK, (transit,), 1.3, "dashed", is_rare=True)))


def _flow_theme(stack: Stack) -> Theme:
    # Flows gather on a few trunks, so the classes grow by factors.
    most = max(_values(stack, "flow"), default=0)
    breaks = sorted({round_step(most / part, None) for part in (80, 27, 9, 3)}) if most > 0 else []
    breaks = [limit for limit in breaks if min(_values(stack, "flow")) <= limit < most]
    bands = _bands("flow", breaks, None)
    widths = np.geomspace(1.3, 8, len(bands)) if breaks else [2.5]
    symbols = zip(bands, widths, strict=True)
    return Theme("Flow", tuple(Symbol(label, DISTINCT[0], tests, float(w)) for (label, tests), w in symbols))


def _demand_themes(stack: Stack, chosen: pd.DataFrame, limits: Sequence[float], unit: Unit) -> list[Theme]:
    columns = stack.columns
    if "cost" not in columns:
        return [Theme("", (Symbol("Demand", BLUES[2]),))]
    counts = (Condition("weight", ">", 0),) if "weight" in columns else ()
    cost = chosen["cost"][counts[0].holds(chosen)] if counts else chosen["cost"]
    themes = [Theme(heading_of("cost", unit), _cost_symbols(cost, limits, unit))]
    if any(0 < level < 1 for level in _values(stack, "level")):
        themes.insert(0, Theme("Cover", _level_symbols()))
    if any(_values(stack, "change")):
        themes.append(Theme("Change from today", _change_symbols(stack, unit)))
    if _values(stack, "backup_site_id"):
        backed = Symbol("Has a backup stop", BLUES[1], (Condition("backup_site_id", "IS NOT NULL"),))
        alone = Symbol("One stop only", ORANGES[1], (Condition("backup_site_id", "IS NULL"),))
        themes.insert(0, Theme("Backup", (backed, alone)))

    has_cost, no_cost = (*counts, Condition("cost", "IS NOT NULL")), (*counts, Condition("cost", "IS NULL"))
    others = [
        Symbol("Not covered", GREY, (*no_cost, Condition("status", "=", "uncovered")), is_rare=True),
        Symbol("Unreachable", ALERT, (*no_cost, Condition("status", "=", "unreachable")), is_rare=True),
        *([Symbol("No demand", PALE, (Condition("weight", "<=", 0),), is_rare=True)] if counts else []),
    ]
    return [
        Theme(
            theme.title, (*(replace(s, conditions=has_cost + s.conditions) for s in theme.symbols), *others)
        )
        for theme in themes
    ]


def _level_symbols() -> tuple[Symbol, ...]:
    return (
        Symbol("Full", BLUES[1], (Condition("level", ">=", 1),)),
        Symbol("Half or more", BLUES[3], (Condition("level", ">=", 0.5), Condition("level", "<", 1))),
        Symbol("Under half", ORANGES[0], (Condition("level", ">", 0), Condition("level", "<", 0.5))),
        Symbol("None", ORANGES[2], (Condition("level", "<=", 0),)),
    )


def _cost_symbols(cost: pd.Series, limits: Sequence[float], unit: Unit) -> tuple[Symbol, ...]:
    """Blue up to the first limit and orange beyond it, or darker with distance where there is no limit."""
    known = cost[np.isfinite(cost.astype(float))]
    top = float(known.quantile(_USUAL_SHARE)) if len(known) else 0.0
    if not limits:
        step = round_step(top / _CLASS_COUNT, unit)
        breaks = [step * count for count in range(1, _CLASS_COUNT) if count == 1 or step * count < top]
        colours = _spread(ORANGES, len(breaks) + 1)
    else:
        first = limits[0]
        beyond = [first * factor for factor in ((1.5, 2, 3) if top < 5 * first else (2, 4, 8))]
        beyond = [
            *limits[1:4],
            *(b for b in beyond if b < top and all(abs(b / x - 1) > 0.15 for x in limits)),
        ]
        breaks = [first / 2, first, *sorted(beyond[:4])]
        colours = [BLUES[1], BLUES[3] if top > first else BLUES[2], *ORANGES[: len(breaks) - 1]]
    bands = zip(_bands("cost", breaks, unit), colours, strict=True)
    *symbols, last = (Symbol(label, colour, tests) for (label, tests), colour in bands)
    return (*symbols, replace(last, is_rare=True))


def _change_symbols(stack: Stack, unit: Unit) -> tuple[Symbol, ...]:
    changes = np.abs(_values(stack, "change"))
    step = round_step(float(np.quantile(changes[np.isfinite(changes)], _USUAL_SHARE)) / 3, unit)
    one, two = describe(step, unit), describe(2 * step, unit)
    better, worse = {"s": ("sooner", "later"), "m": ("nearer", "farther"), None: ("less", "more")}[unit]

    def gain(least: float, most: float) -> tuple[Condition, ...]:
        return Condition("change", "<", -least), Condition("change", ">=", -most)

    return (
        Symbol("Newly reached", DISTINCT[2], (Condition("change", "IS NULL"),), is_rare=True),
        Symbol(f"Over {two} {better}", BLUES[0], (Condition("change", "<", -2 * step),), is_rare=True),
        Symbol(f"{one} to {two} {better}", BLUES[1], gain(step, 2 * step), is_rare=True),
        Symbol(f"Up to {one} {better}", BLUES[2], gain(0, step)),
        Symbol("No change", "#f3efe2", (Condition("change", "=", 0),)),
        Symbol(worse.capitalize(), ORANGES[2], (Condition("change", ">", 0),), is_rare=True),
    )


def _bands(column: str, breaks: Sequence[float], unit: Unit) -> list[tuple[str, tuple[Condition, ...]]]:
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


def _spread(colours: Sequence[str], count: int) -> list[str]:
    return [colours[round(place)] for place in np.linspace(0, len(colours) - 1, count)]
