"""Paths as users type them."""

import os
from pathlib import Path


def user_path(given: str | os.PathLike[str]) -> Path:
    """The path, with `~` for the home folder as a shell would have it."""
    return Path(os.path.expanduser(given))  # noqa: PTH111 (Path.expanduser raises on Excel's ~$ files.)


def named_path(given: object) -> Path | None:
    """The file or folder that a value names, if it names one. The path holds after a change of folder."""
    if not isinstance(given, str | os.PathLike) or not str(given):
        return None
    try:
        path = user_path(given)
        return path.absolute() if path.exists() else None
    except (OSError, ValueError):  # No path can be like that.
        return None
