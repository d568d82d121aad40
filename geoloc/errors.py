"""The errors that geoloc raises on purpose, and the wording that they share."""

import re
from collections.abc import Iterable, Mapping


class GeolocError(Exception):
    """The base of every error that names its cause and a remedy."""

    exit_code = 1


class InputError(GeolocError):
    """A file, column or option cannot be used."""

    exit_code = 2


class InfeasibleError(GeolocError):
    """No solution can meet the limits."""

    exit_code = 3


class NoAnswerError(GeolocError):
    """The search stopped before it found any solution."""

    exit_code = 4


class PlanCheckError(AssertionError):
    """A solver's plan failed the check outside the solver. This is a fault in geoloc, never in the input."""


def check_rules(rules: Mapping[str, object]) -> None:
    """Raise unless every named rule holds. Unlike `assert`, this also runs under `python -O`."""
    if broken := [rule for rule, holds in rules.items() if not holds]:
        raise PlanCheckError(
            f"The plan fails the check of {few(broken)}. Please report this fault in geoloc."
        )


def few(items: Iterable[object], most: int = 5) -> str:
    """List the first items for a message: `17, 204, 981 and 40 more`."""
    names = [str(item) for item in items]
    shown = ", ".join(names[:most])
    return f"{shown} and {len(names) - most:,} more" if len(names) > most else shown


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """Write a count with its noun: `1 row`, `2,500 rows`."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def one_line(text: str) -> str:
    """One line, without the control codes by which an id could repaint the terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]+", " ", text)
