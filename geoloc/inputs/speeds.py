"""Speeds as maps and people write them, in km/h."""

import math
import re

KMH_PER_UNIT = {"kmh": 1.0, "mph": 1.609344}
_SPELLINGS = {"km/h": 1.0, "kph": 1.0, "kmph": 1.0, "knots": 1.852, **KMH_PER_UNIT}
_NUMBER = re.compile(r"(\d+(?:[.,]\d+)?(?:e[+-]?\d+)?)\s*([a-z/]*)", re.ASCII)
_ZONE = re.compile(r"([a-z]{2}):(?:zone:?)?(\d+)", re.ASCII)
_WALKING_PACE = 7.0
_FASTEST = 250.0  # Beyond it a value is a code for "unknown", such as 999.


def parse_speed(given: object, unit: str = "kmh") -> float | None:
    """Read `50`, `30 mph`, `DE:zone30` or `walk`, and the lowest of a list such as `50|30`.

    A bare number is in `unit`. What names no speed (`signals`, `none`, `0`, `RO:urban`) gives None.
    """
    speeds = [_one_speed(part.strip(" []'\""), unit) for part in re.split(r"[;|]|, ", str(given).lower())]
    return min((speed for speed in speeds if 0 < speed <= _FASTEST), default=None)


def is_zero_speed(given: object) -> bool:
    """Whether this is `0`, `0,0` or `0 mph`."""
    return _one_speed(str(given).strip().lower(), "kmh") == 0


def _one_speed(text: str, unit: str) -> float:
    if number := _NUMBER.fullmatch(text):
        return float(number[1].replace(",", ".")) * _SPELLINGS.get(number[2] or unit, math.nan)
    if zone := _ZONE.fullmatch(text):
        return float(zone[2]) * KMH_PER_UNIT["mph" if zone[1] in ("gb", "uk", "us") else "kmh"]
    return _WALKING_PACE if text == "walk" or text.endswith(":walk") else math.nan
