"""The errors that geoloc raises on purpose, and the wording that they share."""

from collections.abc import Iterable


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


def few(items: Iterable[object], most: int = 5) -> str:
    """List the first items for a message: `17, 204, 981 and 40 more`."""
    names = [str(item) for item in items]
    shown = ", ".join(names[:most])
    return f"{shown} and {len(names) - most:,} more" if len(names) > most else shown


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """Write a count with its noun: `1 row`, `2,500 rows`."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"
