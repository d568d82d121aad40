"""Quantities as people type them (`4min`, `1.5mi`), in seconds and metres."""

import math
import re
from dataclasses import dataclass
from typing import Literal

from geoloc.errors import InputError

Unit = Literal["s", "m"] | None

_SPELLINGS: dict[tuple[Unit, float], str] = {
    ("s", 1): "s sec secs second seconds",
    ("s", 60): "min mins minute minutes",
    ("s", 3600): "h hr hrs hour hours",
    ("m", 1): "m metre metres meter meters",
    ("m", 1000): "km kilometre kilometres kilometer kilometers",
    ("m", 0.3048): "ft foot feet",
    ("m", 0.9144): "yd yard yards",
    ("m", 1609.344): "mi mile miles",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
_QUANTITY = re.compile(r"((?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)\s*([a-z]*)", re.ASCII)
_KINDS = {"s": "a time, such as 4min or 240s", "m": "a distance, such as 800m or 1.5mi"}


@dataclass(frozen=True)
class Quantity:
    """An amount in seconds, in metres, or with no known unit."""

    value: float
    unit: Unit


def parse_quantity(given: str | float, option: str) -> Quantity:
    """Read an amount of 0 or more. `option` names it in errors."""
    match = _QUANTITY.fullmatch(str(given).strip().lower())
    if match and (not match[2] or match[2] in _UNITS):
        unit, factor = _UNITS.get(match[2], (None, 1))
        # Rounded so that 4.1min is 246 s, and a cost of exactly 246 s is within it.
        value = float(match[1]) if factor == 1 else round(float(match[1]) * factor, 9)
        if math.isfinite(value):
            return Quantity(value, unit)
    raise InputError(
        f'{option}: cannot read "{given}". Give a number of 0 or more, with a decimal point '
        "and a unit of s, min, h, m, km, ft or mi, such as 4min or 1.5mi."
    )


def parse_amount(given: str | float, unit: Unit, option: str) -> float:
    """Read a threshold on a cost in `unit`. A bare number is right only where the unit is unknown."""
    quantity = parse_quantity(given, option)
    if quantity.unit == unit or quantity.value == 0:
        return quantity.value
    if unit is None:
        raise InputError(
            f'{option} is "{given}", but the unit of the cost column is not known. Give a bare number '
            "in the column's own unit, or end the column's name in _s if it holds seconds, or _m if metres."
        )
    remedy = ", or choose another --cost" if quantity.unit else ""
    raise InputError(f'{option} is "{given}", but it needs to be {_KINDS[unit]}{remedy}.')


def parse_total(given: str | float, unit: Unit, option: str) -> float:
    """Read the value of an objective. A bare number is in `unit`, so that one can be copied from front.csv."""
    quantity = parse_quantity(given, option)
    return parse_amount(given, unit, option) if quantity.unit else quantity.value


def parse_duration(given: str | float, option: str) -> float:
    """Read a length of time, in which a bare number means seconds."""
    quantity = parse_quantity(given, option)
    if quantity.unit == "m":
        raise InputError(f'{option} is "{given}", which is a distance. Give {_KINDS["s"]}.')
    return quantity.value


def refuse_separators(given: str, option: str) -> None:
    """`1,500` is a thousand times more in some countries than in others, so it is never guessed."""
    if re.fullmatch(r"\d[\d.]*([,'\s][\d.]+)+", given.strip()):
        raise InputError(
            f'{option} is "{given}". Write a number with no thousands separator and with a decimal point, '
            "as in 1500 or 1.5."
        )


def parse_share(given: str | float) -> float:
    """Read `--share`, as a fraction or a percentage."""
    text = str(given).strip()
    try:
        share = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        share = math.nan
    if not 0 < share <= 1:
        raise InputError(f'--share is "{given}". Give a share above 0 and up to 1, such as 0.9 or 90%.')
    return share


def unit_of_column(name: str) -> Unit:
    """The unit that a column's name declares, as in `time_s` and `distance_m`."""
    return "s" if name.lower().endswith("_s") else "m" if name.lower().endswith("_m") else None


def describe(value: float, unit: Unit) -> str:
    """Write an amount for a reader: `4 min`, `5 min 12 s`, `1.2 km`, `12,500`."""
    if unit == "s" and math.isfinite(value):
        hours, seconds = divmod(round(value), 3600)
        parts = [(hours, "h"), (seconds // 60, "min"), (0 if hours else seconds % 60, "s")]
        return " ".join(f"{count:,} {word}" for count, word in parts if count) or "0 s"
    if unit == "m":
        return f"{_plain(value / 1000)} km" if value >= 1000 else f"{value:.0f} m"
    return _plain(value) if abs(value) >= 1 else f"{value:.4g}"


def _plain(value: float) -> str:
    return f"{value:,.2f}".rstrip("0").rstrip(".")
