"""A finished result is kept somewhere, even if its own folder turns out to be locked, full or gone."""

import secrets
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from geoloc.errors import InputError
from geoloc.outputs.folder import staged_folder
from geoloc.paths import user_path

if TYPE_CHECKING:
    from geoloc.outputs.solutions import ResultData

_Writer = Callable[[Path], object]


@contextmanager
def kept_on_failure(folder: str | Path, write: _Writer, result: "ResultData | None" = None) -> Iterator[None]:
    """If writing to `folder` fails inside, `write` to another folder, and add to the error where that is.

    It stays an error, so that no script goes on with the earlier files in `folder`. Where no disk has room
    for all the files, the `result` alone may still fit.
    """
    try:
        yield
    except InputError as error:
        if spare := _write_elsewhere(folder, write):
            outcome = f"This run's files are in {spare} instead."
        elif result is not None and (spare := _write_elsewhere(folder, lambda to: _store(result, to))):
            outcome = (
                f"This run's result is kept in {spare}. "
                f'To get its files without solving again, run: geoloc export "{spare}" --out FOLDER'
            )
        else:
            outcome = "The result could not be kept beside it, or in the home or temporary folder, either."
        raise InputError(f"{error} {outcome}") from error


def _write_elsewhere(folder: str | Path, write: _Writer) -> Path | None:
    wanted = user_path(folder).absolute()
    name = f"{wanted.name[:40] or 'geoloc'}-kept-{secrets.token_hex(2)}"
    # The temporary folder comes last, since systems empty it.
    parents: list[Callable[[], Path]] = [
        lambda: wanted.parent,
        Path.home,
        lambda: Path(tempfile.gettempdir()),
    ]
    for find_parent in parents:
        with suppress(InputError, OSError, RuntimeError):  # RuntimeError: the user has no home folder.
            spare = find_parent() / name
            if not spare.exists():
                write(spare)
                return spare
    return None


def _store(result: "ResultData", folder: Path) -> None:
    from geoloc.outputs.formats.store import STORE, write_store
    from geoloc.outputs.stack import stack_solutions

    with staged_folder(folder) as staged:
        write_store(result, stack_solutions(result), staged / STORE)
