"""The ways to colour demand: by travel, by cover, by backup, and by change from today."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from geoloc.outputs.stack import Stack
from geoloc.outputs.style.breaks import bands, round_step
from geoloc.outputs.style.symbols import BLUES, DISTINCT, GREY, ORANGES, PALE, Condition, Symbol, Theme
from geoloc.outputs.wording import Units, heading_of
from geoloc.units import Unit, describe

BACKUP = "Backup"
_UNSERVED = "#9c6b98"
_CLASS_COUNT = 5
_USUAL_SHARE = 0.98  # Classes span this share of the values, so that one remote farm does not set them.


def demand_themes(stack: Stack, chosen: pd.DataFrame, limits: Sequence[float], units: Units) -> list[Theme]:
    if "cost" not in chosen:
        return [Theme("", (Symbol("Demand", BLUES[2]),))]
    counts = (Condition("weight", ">", 0),) if "weight" in chosen else ()
    counted = chosen[counts[0].holds(chosen)] if counts else chosen
    themes = []
    if any(0 < level < 1 for level in stack.distinct("level")):
        themes.append(Theme("Cover", _level_symbols()))
    if "time" in chosen:  # Then it is time that the rings measure, and cost is something else.
        themes.append(Theme(heading_of("time", units), _cost_symbols(counted["time"], limits, units.time)))
        limits = ()
    themes.append(Theme(heading_of("cost", units), _cost_symbols(counted["cost"], limits, units.cost)))
    if stack.distinct("backup_site_id"):
        themes.append(Theme(BACKUP, _backup_symbols()))
    if any(stack.distinct("change")):
        themes.append(Theme("Change from today", _change_symbols(stack, units.cost)))

    has_cost, no_cost = (*counts, Condition("cost", "IS NOT NULL")), (*counts, Condition("cost", "IS NULL"))
    others = [
        Symbol("Not served", _UNSERVED, (*no_cost, Condition("status", "=", "uncovered")), is_rare=True),
        Symbol("Unreachable", GREY, (*no_cost, Condition("status", "=", "unreachable")), is_rare=True),
        *([Symbol("No demand", PALE, (Condition("weight", "<=", 0),), is_rare=True)] if counts else []),
    ]

    def completed(theme: Theme) -> Theme:
        own = (replace(symbol, conditions=has_cost + symbol.conditions) for symbol in theme.symbols)
        return Theme(theme.title, (*own, *others))

    return [completed(theme) for theme in themes]


def _backup_symbols() -> tuple[Symbol, ...]:
    served = Condition("status", "=", "served")
    return (
        Symbol("Has a backup stop", BLUES[2], (served, Condition("backup_site_id", "IS NOT NULL"))),
        Symbol("One stop only", ORANGES[1], (served, Condition("backup_site_id", "IS NULL"))),
        Symbol("Not covered", ORANGES[3], (Condition("status", "=", "uncovered"),), is_rare=True),
    )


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
        colours = list(ORANGES[: len(breaks) + 1])
    else:
        first = limits[0]
        beyond = [first * factor for factor in ((1.5, 2, 3) if top < 5 * first else (2, 4, 8))]
        beyond = [
            *limits[1:4],
            *(b for b in beyond if b < top and all(abs(b / x - 1) > 0.15 for x in limits)),
        ]
        breaks = [first / 2, first, *sorted(beyond[:4])]
        beyond_colours = ORANGES[: len(breaks) - 1] if len(beyond) > 1 else ORANGES[1 : len(breaks)]
        colours = [BLUES[1], BLUES[3] if top > first else BLUES[2], *beyond_colours]
    classes = zip(bands(str(cost.name), breaks, unit), colours, strict=True)
    *symbols, last = (Symbol(label, colour, tests) for (label, tests), colour in classes)
    return (*symbols, replace(last, is_rare=True))


def _change_symbols(stack: Stack, unit: Unit) -> tuple[Symbol, ...]:
    changes = np.abs(stack.distinct("change"))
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
