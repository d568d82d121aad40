"""Angles as people write them: decimals, or degrees, minutes and seconds, alone or two in a cell."""

import math
import re
from typing import NamedTuple

_HEMISPHERES = {
    "N": ("n", "north", "nord", "norte", "noord"),
    "S": ("s", "south", "sud", "süd", "sur", "sul", "zuid"),
    "E": ("e", "east", "est", "este", "l", "leste", "ost", "oost"),
    "W": ("w", "west", "ouest", "oeste", "ovest"),
    "O": ("o",),  # West in French, Spanish, Portuguese and Italian, but east in German and Dutch.
}
_LETTERS = {word: letter for letter, spellings in _HEMISPHERES.items() for word in spellings}
_SIDE = "|".join(sorted(_LETTERS, key=len, reverse=True))
_MARKS = str.maketrans(
    dict.fromkeys("º˚", "°")
    | dict.fromkeys("\u2032\u2019\u2018\u00b4`", "'")
    | dict.fromkeys("\u2033\u201d\u201c", '"')
    | dict.fromkeys("\u2212\u2013", "-")
)
_NUMBER = r"[0-9]{1,7}(?:[.,][0-9]+)?"
_ANGLE = re.compile(
    rf"(?P<before>{_SIDE})? ?(?P<sign>[-+])? ?(?P<degrees>{_NUMBER})"
    rf"(?:(?: ?[°:] ?|[- ])(?P<minutes>{_NUMBER})"
    rf"(?:(?: ?[':] ?|[- ])(?P<seconds>{_NUMBER})(?: ?[\"'])?| ?')?| ?°)?"
    rf" ?(?P<after>{_SIDE})?"
)
_DECIMAL = r"[-+]?[0-9]+(?:\.[0-9]+)?"
_TWO_DECIMALS = re.compile(rf"[(\[]? ?({_DECIMAL})(?: ?[,;] ?| )({_DECIMAL}) ?[)\]]?")
_IN_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]$")
_LONGEST_PAIR = 80


class Angle(NamedTuple):
    size: float  # In degrees, with its own sign but not that of its hemisphere.
    hemisphere: str  # N, S, E, W, O or empty.


def parse_angle(text: str) -> Angle | None:
    """Read `45°01'30"N`, `N 45 1.5`, `45-01-30N`, `45d01m30s`, `450130N` or `45.025`."""
    found = _ANGLE.fullmatch(_tidy(text))
    if not found or (found["before"] and found["after"]):
        return None
    hemisphere = _LETTERS.get(found["before"] or found["after"], "")
    parts = [part.replace(",", ".") for part in found.group("degrees", "minutes", "seconds") if part]
    if hemisphere and len(parts) == 1:
        parts = _unpacked(parts[0])
    numbers = [float(part) for part in parts]
    # Only the last part may have decimals. Sixty is allowed, since rounding makes it.
    if any(number % 1 for number in numbers[:-1]) or any(number > 60 for number in numbers[1:]):
        return None
    if found["sign"] == "-" and hemisphere in ("N", "E"):
        return None
    size = math.fsum(number / 60**place for place, number in enumerate(numbers))
    return Angle(-size if found["sign"] == "-" else size, hemisphere)


def parse_two_angles(text: str) -> tuple[Angle, Angle] | None:
    """Read `(45.025, 7.5)`, `45,025; 7,5` or `45°01'N 7°30'E`, also in brackets after an address."""
    text = " ".join(text.split())
    if inner := _IN_BRACKETS.search(text):
        text = inner[1].strip()
    elif re.fullmatch(r"[-+]?[0-9]+,[0-9]+", text):
        return None  # One number, with a decimal comma.
    if found := _TWO_DECIMALS.fullmatch(text):
        return Angle(float(found[1]), ""), Angle(float(found[2]), "")
    if len(text) > _LONGEST_PAIR:
        return None
    for separator in (" ?[;/|] ?", " ?, ", " ", ",", "(?<=[NSns])(?=[0-9])"):
        halves = [(text[: gap.start()], text[gap.end() :]) for gap in re.finditer(separator, text)]
        readings = [(parse_angle(first), parse_angle(second)) for first, second in halves]
        sound = [(a, b) for a, b in readings if a and b and bool(a.hemisphere) == bool(b.hemisphere)]
        if len(sound) == 1:
            return sound[0]
    return None


def _tidy(text: str) -> str:
    text = " ".join(text.casefold().translate(_MARKS).replace("''", '"').split())
    # Only after an m for minutes does an s stand for seconds, and not for south.
    text = re.sub(r"(?<=[0-9])m( ?[0-9.,]+)s", r"'\1" + '"', text)
    return re.sub("(?<=[0-9])m", "'", re.sub("(?<=[0-9])(?: ?deg|d)", "°", text))


def _unpacked(number: str) -> list[str]:
    """Aviation and GPS receivers leave out the marks: 4501.5 has minutes, and 450130 has seconds too."""
    whole, point, decimals = number.partition(".")
    if len(whole) < 4:
        return [number]
    parts = [whole[:-2], whole[-2:]] if len(whole) < 6 else [whole[:-4], whole[-4:-2], whole[-2:]]
    return [*parts[:-1], parts[-1] + point + decimals]
