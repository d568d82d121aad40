"""A run's warnings, kept in reach so that a failure does not hide the one that explains it."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from geoloc.errors import InfeasibleError, InputError

_OF_THIS_RUN: ContextVar[list[list[str]]] = ContextVar("notes")


def new_notes() -> list[str]:
    """An empty list of warnings, which the running command's errors can draw on."""
    notes: list[str] = []
    _OF_THIS_RUN.get([]).append(notes)
    return notes


@contextmanager
def notes_on_errors() -> Iterator[None]:
    """Add to an error the warnings that may explain it: all if infeasible, else those on its file."""
    lists: list[list[str]] = []
    token = _OF_THIS_RUN.set(lists)
    try:
        yield
    except (InfeasibleError, InputError) as error:
        for note in dict.fromkeys(note for notes in lists for note in notes):
            if isinstance(error, InfeasibleError) or _subject(note) == _subject(str(error)):
                error.add_note(f"Warning: {note}")
        raise
    finally:
        _OF_THIS_RUN.reset(token)


def _subject(message: str) -> str:
    """A message about a file begins with its name, and one about a table in memory with `the demand`."""
    return message.removeprefix("the ").partition(" ")[0].rstrip(":")
