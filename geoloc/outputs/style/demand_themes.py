"""The ways to colour demand: by its chance in time, travel, cover, backup, and change from today."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from geoloc.outputs.display import Colouring, Display
from geoloc.outputs.stack import Stack
from geoloc.outputs.style.breaks import bands, round_step
from geoloc.outputs.style.colourings import CLASS_COUNT, USUAL_SHARE, coloured, mirrored
from geoloc.outputs.style.symbols import (
    BLUES,
    DISTINCT,
    GREY,
    NEUTRAL,
    ORANGES,
    PALE,
    Condition,
    Symbol,
    Theme,
)
from geoloc.outputs.wording import Units, field_of
from geoloc.units import Unit

BACKUP = "Backup"
_UNSERVED = "#9c6b98"
_HAS_DEMAND = Condition("weight", ">", 0)
_NO_DEMAND = Symbol("No demand", PALE, (Condition("weight", "<=", 0),), is_rare=True)


def demand_themes(
    stack: Stack, chosen: pd.DataFrame, limits: Sequence[float], units: Units, display: Display
) -> list[Theme]:
    colourings = display.colourings_of("assignments")
    if "chance" in stack.columns and all(colouring.field.column != "chance" for colouring in colourings):
        chance = field_of("assignments", "chance", units, display)
        if units.main_limit and "chance" not in display.fields_of("assignments"):
            chance = replace(chance, label=f"Chance within {units.main_limit}")
        colourings.append(Colouring("assignments", chance, "good"))
    themes = [coloured(colouring, stack) for colouring in colourings]
    has_weights = "weight" in chosen
    if "cost" in chosen:
        counted = chosen[_HAS_DEMAND.holds(chosen)] if has_weights else chosen
        themes += map(_with_unserved, _service_themes(stack, counted, limits, units, display))
    if not themes:
        return [Theme("", (Symbol("Demand", BLUES[2]),))]
    return [_only_where(_HAS_DEMAND, theme, _NO_DEMAND) for theme in themes] if has_weights else themes


def _service_themes(
    stack: Stack, counted: pd.DataFrame, limits: Sequence[float], units: Units, display: Display
) -> list[Theme]:
    """The themes of the places that have a site."""

    def title(column: str) -> str:
        return field_of("assignments", column, units, display).label

    themes = []
    if any(0 < level < 1 for level in stack.distinct("level")):
        themes.append(Theme("Cover", _level_symbols()))
    if "time" in counted:  # Then it is time that the rings measure, and cost is something else.
        themes.append(Theme(title("time"), _cost_symbols(counted["time"], limits, units.time)))
        limits = ()
    themes.append(Theme(title("cost"), _cost_symbols(counted["cost"], limits, units.cost)))
    if stack.distinct("backup_site_id"):
        themes.append(Theme(BACKUP, _backup_symbols()))
    if any(stack.distinct("change")):
        themes.append(Theme(f"Change from {display.before_label}", _change_symbols(stack, units.cost)))
    return themes


def _with_unserved(theme: Theme) -> Theme:
    no_cost = Condition("cost", "IS NULL")
    return _only_where(
        Condition("cost", "IS NOT NULL"),
        theme,
        Symbol("Not served", _UNSERVED, (no_cost, Condition("status", "=", "uncovered")), is_rare=True),
        Symbol("Unreachable", GREY, (no_cost, Condition("status", "=", "unreachable")), is_rare=True),
    )


def _only_where(condition: Condition, theme: Theme, *others: Symbol) -> Theme:
    """The theme for the rows that meet a condition, and other symbols for the rest."""
    own = (replace(symbol, conditions=(condition, *symbol.conditions)) for symbol in theme.symbols)
    return Theme(theme.title, (*own, *others))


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
    top = float(known.quantile(USUAL_SHARE)) if len(known) else 0.0
    if not limits:
        step = round_step(top / CLASS_COUNT, unit)
        breaks = [step * count for count in range(1, CLASS_COUNT) if count == 1 or step * count < top]
        colours = list(ORANGES[: len(breaks) + 1])
    else:
        first = limits[0]
        beyond = list(limits[1:4])
        for factor in (1.5, 2, 3) if top < 5 * first else (2, 4, 8):
            is_near_a_limit = any(abs(first * factor / limit - 1) <= 0.15 for limit in limits)
            if first * factor < top and not is_near_a_limit:
                beyond.append(first * factor)
        breaks = [first / 2, first, *sorted(beyond[:4])]
        beyond_colours = ORANGES[: len(breaks) - 1] if len(beyond) > 1 else ORANGES[1 : len(breaks)]
        colours = [BLUES[1], BLUES[3] if top > first else BLUES[2], *beyond_colours]
    classes = zip(bands(str(cost.name), breaks, unit), colours, strict=True)
    *symbols, last = (Symbol(label, colour, tests) for (label, tests), colour in classes)
    return (*symbols, replace(last, is_rare=True))


def _change_symbols(stack: Stack, unit: Unit) -> tuple[Symbol, ...]:
    changes = np.abs(stack.distinct("change"))
    step = round_step(float(np.quantile(changes[np.isfinite(changes)], USUAL_SHARE)) / 3, unit)
    better, worse = {"s": ("sooner", "later"), "m": ("nearer", "farther"), None: ("less", "more")}[unit]
    (least, up_to), *larger = bands("change", [step, 2 * step], unit)
    sizes = [(least, (Condition("change", ">", 0), *up_to)), *larger]
    gains = [
        Symbol(f"{label} {better}", colour, mirrored(tests), is_rare=True)
        for (label, tests), colour in zip(sizes[::-1], BLUES, strict=False)
    ]
    losses = [
        Symbol(f"{label} {worse}", colour, tests, is_rare=True)
        for (label, tests), colour in zip(sizes, ORANGES[1:], strict=False)
    ]
    return (
        Symbol("Newly reached", DISTINCT[2], (Condition("change", "IS NULL"),), is_rare=True),
        *gains,
        Symbol("No change", NEUTRAL, (Condition("change", "=", 0),)),
        *losses,
    )
