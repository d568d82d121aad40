"""What each layer's colours mean. The classes hold for every solution, so that plans can be compared."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import cycle

import numpy as np
import pandas as pd

from geoloc.outputs.display import Display
from geoloc.outputs.stack import Stack
from geoloc.outputs.style.breaks import bands, round_step
from geoloc.outputs.style.colourings import coloured
from geoloc.outputs.style.demand_themes import demand_themes
from geoloc.outputs.style.symbols import (
    ALERT,
    BLUES,
    DISTINCT,
    GOLD,
    INK,
    Condition,
    Symbol,
    Theme,
)
from geoloc.outputs.wording import Units, sentence_case
from geoloc.units import Unit, describe

_NEW_SITE = "New site"
_HAS_OWN_THEME = ("route", "flows", "streets")  # Which stays on offer beside a declared one.
_FLOW_COLOUR = "#14508c"
# The gravest first, which is also drawn on top. A guessed speed is common and mild, so it stays quiet.
_PROBLEM_LOOKS = {
    "island": (ALERT, 3.5),
    "one-way trap": (DISTINCT[4], 2.5),
    "guessed speed": (BLUES[1], 1),
    "near miss": (GOLD, 9),
    "clipped way": (INK, 6),
    "crossing": (DISTINCT[2], 6),
}


@dataclass(frozen=True)
class MapSetting:
    """What the themes of all layers need to know of the result."""

    units: Units
    limits: Sequence[float] = ()  # The travel limits that all solutions share.
    display: Display = field(default_factory=Display)
    has_closures: bool = False


def themes_of(name: str, stack: Stack, chosen: pd.DataFrame, setting: MapSetting) -> list[Theme]:
    """The ways to colour a layer, the best first."""
    declared = setting.display.colourings_of(name)
    if name == "assignments":
        themes = demand_themes(stack, chosen, setting.limits, setting.units, setting.display)
    elif name == "sites":
        kinds = _site_symbols(stack, has_closures=setting.has_closures)
        themes = [_in_forms_of(kinds, coloured(colouring, stack)) for colouring in declared]
        themes.append(Theme("Kind of site" if declared else "", kinds))
    else:
        themes = [_sized(coloured(colouring, stack), stack, len(chosen)) for colouring in declared]
        if not declared or name in _HAS_OWN_THEME:
            themes.append(_theme(name, stack, chosen, setting.units.time))
    return [theme.used_by(stack.variants(theme.columns).table) for theme in themes]


def _sized(theme: Theme, stack: Stack, count: int) -> Theme:
    """Marks as large as their number allows, since a colour is hard to tell on a small one."""
    are_points = stack.shapes is not None and stack.shapes.geom_type.isin(["Point", "MultiPoint"]).any()
    size = (11 if count < 400 else 7 if count < 2500 else 4) if are_points else 2.5
    return replace(theme, symbols=tuple(replace(symbol, size=size) for symbol in theme.symbols))


def _in_forms_of(kinds: Sequence[Symbol], theme: Theme) -> Theme:
    """Sites in the colours of a theme, each still in the shape that tells a new one from an existing one."""
    symbols = []
    for kind in kinds:
        for symbol in theme.symbols:
            label = f"{symbol.label} (new site)" if kind.label == _NEW_SITE else symbol.label
            tests = kind.conditions + symbol.conditions
            symbols.append(Symbol(label, symbol.colour, tests, max(kind.size, 15), kind.form, is_rare=True))
    return Theme(theme.title, tuple(symbols))


def _theme(name: str, stack: Stack, chosen: pd.DataFrame, unit: Unit) -> Theme:
    columns = stack.columns
    match name:
        case "closed_sites":
            return Theme("", (Symbol("Site that closes", ALERT, size=17, form="cross"),))
        case "candidates":
            return Theme("", (Symbol("Candidate site", INK, size=4),))
        case "round_depots":
            return Theme("", (Symbol("Depot", INK, size=15, form="square"),))
        case "round_tips":
            return Theme("", (Symbol("Tip", GOLD, size=15),))
        case "skipped":
            return Theme("", (Symbol("Left out of the route", ALERT, size=1.8),))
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
            limits = sorted(stack.distinct("limit"))
            return Theme(
                "Streets reached",
                tuple(
                    Symbol(f"Within {describe(limit, unit)}", colour, (Condition("limit", "=", limit),), 1.4)
                    for limit, colour in zip(limits, cycle((INK, *DISTINCT[1:])))
                ),
            )
        case "problem_streets" | "problem_points" if "kind" in columns:
            return _problem_theme(name, stack)
    return Theme("", (Symbol(sentence_case(name), DISTINCT[0]),))


def _problem_theme(name: str, stack: Stack) -> Theme:
    found = set(map(str, stack.distinct("kind")))
    usual = (ALERT, 3 if name == "problem_streets" else 8)
    kinds = [*(kind for kind in _PROBLEM_LOOKS if kind in found), *sorted(found - _PROBLEM_LOOKS.keys())]
    looks = ((kind, *_PROBLEM_LOOKS.get(kind, usual)) for kind in kinds)
    return Theme(
        "Streets to check" if name == "problem_streets" else "Places to check",
        tuple(
            Symbol(sentence_case(k), colour, (Condition("kind", "=", k),), size) for k, colour, size in looks
        ),
    )


def _site_symbols(stack: Stack, *, has_closures: bool) -> tuple[Symbol, ...]:
    if "order" in stack.columns:
        return (
            Symbol("Depot", INK, (Condition("order", "=", 0),), 20, "square"),
            Symbol("Stop, in visiting order", GOLD, (Condition("order", ">", 0),), 18),
        )
    if not has_closures and not any(stack.distinct("existing")):
        return (Symbol("Chosen site", GOLD, size=17),)
    kept = "Site that stays" if has_closures else "Existing site"
    return (
        Symbol(_NEW_SITE, GOLD, (Condition("existing", "=", False),), 17, is_rare=True),
        Symbol(kept, INK, (Condition("existing", "=", True),), 11, "square", is_rare=True),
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
    serve, rounds = Condition("action", "=", "serve"), sorted(stack.distinct("round"))
    if "serve" not in map(str, stack.distinct("action")):
        each = (
            Symbol(f"Round {number}", colour, (Condition("round", "=", number),), 2.5, is_rare=True)
            for number, colour in zip(rounds, cycle(DISTINCT))
        )
        return Theme("", tuple(each) if len(rounds) > 1 else (Symbol("Route", INK, size=3),))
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
    most = max(stack.distinct("flow"), default=0)
    breaks = sorted({round_step(most / part, None) for part in (80, 27, 9, 3)}) if most > 0 else []
    breaks = [limit for limit in breaks if min(stack.distinct("flow")) <= limit < most]
    classes = bands("flow", breaks, None)
    widths = np.geomspace(1.3, 8, len(classes)) if breaks else [2.5]
    symbols = zip(classes, widths, strict=True)
    return Theme("Flow", tuple(Symbol(label, _FLOW_COLOUR, tests, float(w)) for (label, tests), w in symbols))
