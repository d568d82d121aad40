"""Lengths, weights and durations as OpenStreetMap's tags write them. What cannot be read gives None."""

import re
from collections.abc import Mapping
from itertools import pairwise

_NUMBER = r"\d+(?:[.,]\d+)?"
_AMOUNT = re.compile(rf"({_NUMBER})\s*([a-z'\"]*)\.?\s*", re.ASCII)
_QUOTES = str.maketrans("\u2018\u2019\u2032\u201c\u201d\u2033", "'''\"\"\"")
_THOUSANDS = re.compile(r"(?<=\d)[, ](?=\d{3}\s*(?:kg|lb|pound))")
_CLOCK = re.compile(r"(\d+):(\d\d?)(?::(\d\d?))?", re.ASCII)


def _units(spellings: Mapping[str, float]) -> dict[str, float]:
    return {word: factor for words, factor in spellings.items() for word in words.split()}


_METRES = _units({"m meter meters metre metres": 1, "cm": 0.01, "' ft foot feet": 0.3048})
_METRES |= _units({"\" '' in inch inches": 0.0254})
# A "ton" is the American short ton, as on the signs from which that word is copied.
_TONNES = _units({"t tonne tonnes": 1, "kg": 0.001, "lb lbs pounds": 0.00045359237})
_TONNES |= _units({"st ton tons": 0.90718474, "lt": 1.0160469088})
_SECONDS = _units({"d": 86400, "h hr hrs hour hours": 3600, "m min mins minute minutes": 60})
_SECONDS |= _units({"s sec seconds": 1})


def parse_metres(text: str) -> float | None:
    """Read `3.5`, `3,5 m`, `12 ft` or `12'6"`. Of a list, the lowest counts."""
    with_inches = re.sub(r"('\s*\d+)\s*$", r'\1"', text.translate(_QUOTES))
    return _lowest(with_inches, _METRES, "m")


def parse_tonnes(text: str) -> float | None:
    """Read `7.5`, `7,5 t`, `3500 kg`, `10 st` or `12,000 lbs`. Of a list, the lowest counts."""
    return _lowest(_THOUSANDS.sub("", text.lower()), _TONNES, "t")


def parse_seconds(text: str) -> float | None:
    """Read `20` (minutes), `01:20` (hours and minutes), `01:20:30`, `PT1H20M` or `20 min`."""
    if clock := _CLOCK.fullmatch(text.strip()):
        return 3600 * int(clock[1]) + 60 * int(clock[2]) + int(clock[3] or 0) or None
    without_iso_marks = re.sub(r"^p(\d+d)?t?", r"\1", text.strip().lower())
    return _lowest(without_iso_marks, _SECONDS, "min")


def _lowest(text: str, units: Mapping[str, float], bare: str) -> float | None:
    totals = (_total(part.strip(), units, bare) for part in re.split("[;|]", text.lower()))
    return min(filter(None, totals), default=None)


def _total(text: str, units: Mapping[str, float], bare: str) -> float | None:
    """The sum of a run of amounts, such as `12 ft 6 in`."""
    amounts = _AMOUNT.findall(text)
    names = [unit or (bare if len(amounts) == 1 else "") for _, unit in amounts]
    if _AMOUNT.sub("", text) or not all(name in units for name in names):
        return None
    if any(units[larger] <= units[smaller] for larger, smaller in pairwise(names)):  # As in `6"4'`.
        return None
    numbers = [float(number.replace(",", ".")) for number, _ in amounts]
    return round(sum(number * units[name] for number, name in zip(numbers, names, strict=True)), 9)
