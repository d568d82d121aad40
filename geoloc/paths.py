"""Paths as users type them, and as each system and library needs them."""

import locale
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

# Windows refuses paths of 260 characters, unless an administrator allows them or they have this prefix.
_LONG_PREFIX = "\\\\?\\"
_LONG_PATH = 160  # Leaves room for what we write inside a folder.


def user_path(given: str | os.PathLike[str]) -> Path:
    """The path, with `~` for the home folder as a shell would have it."""
    path = Path(os.path.expanduser(given))  # noqa: PTH111 (Path.expanduser raises on Excel's ~$ files.)
    if sys.platform == "win32":
        full = full_name(path)
        if len(full) > _LONG_PATH and not full.startswith(_LONG_PREFIX):
            return Path(_LONG_PREFIX + ("UNC" + full[1:] if full.startswith("\\\\") else full))
    return path


def full_name(path: Path) -> str:
    """The absolute path in the system's own spelling, which no library takes for a URL.

    On Windows it keeps its backslashes, since pyogrio drops the server from `//server/share`, and a mapped
    drive keeps its letter.
    """
    return os.path.abspath(path) if sys.platform == "win32" else str(path.resolve())  # noqa: PTH100


def named_path(given: object) -> Path | None:
    """The file or folder that a value names, if it names one. The path holds after a change of folder."""
    if not isinstance(given, str | os.PathLike) or not str(given):
        return None
    try:
        path = user_path(given)
        return path.absolute() if path.exists() else None
    except (OSError, ValueError):  # No path can be like that.
        return None


def same_file(one: Path, other: Path) -> bool:
    """Whether two paths lead to one file. Some network and cloud drives give every file the number 0."""
    return one.samefile(other) if one.stat().st_ino else one.resolve() == other.resolve()


@contextmanager
def utf8_file_names() -> Iterator[None]:
    """Let osmium and HiGHS open any path. They pass UTF-8, which Windows reads in its local code page."""
    if sys.platform != "win32":
        yield
    else:
        before = locale.setlocale(locale.LC_CTYPE)
        with suppress(locale.Error):  # Before Windows 10 of 2018, only plain names open.
            locale.setlocale(locale.LC_CTYPE, ".UTF-8")
        try:
            yield
        finally:
            with suppress(locale.Error):
                locale.setlocale(locale.LC_CTYPE, before)
