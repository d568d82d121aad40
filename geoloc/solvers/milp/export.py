"""Writing a model as LP or MPS, whole or not at all."""

import os
import tempfile
from pathlib import Path
from typing import Any

import highspy

from geoloc.errors import InputError
from geoloc.paths import utf8_file_names

_LAST_WORDS = {".lp": b"end", ".mps": b"endata"}


def check_model_path(path: Path) -> None:
    """Raise an InputError unless the name says which format to write."""
    if path.suffix.lower() not in _LAST_WORDS:
        raise InputError(f'--write-model: cannot tell the format of "{path}". End the name in .lp or .mps.')
    if path.is_dir():
        raise InputError(f'--write-model: "{path}" is a folder. Name a file, such as model.lp.')


def write_model(highs: Any, path: Path) -> None:
    check_model_path(path)
    suffix = path.suffix.lower()
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".geoloc-") as folder:
            draft = Path(folder, "model" + suffix)
            with utf8_file_names():
                refused = highs.writeModel(str(draft)) == highspy.HighsStatus.kError
            # HiGHS does not notice a full disk.
            if refused or not _tail(draft).lower().rstrip().endswith(_LAST_WORDS[suffix]):
                raise OSError(0, "the file came out incomplete")
            draft.replace(path)
    except OSError as error:
        raise InputError(
            f'--write-model: cannot write "{path}" ({error.strerror}). Choose another folder.'
        ) from error


def _tail(path: Path) -> bytes:
    with path.open("rb") as file:
        file.seek(max(0, file.seek(0, os.SEEK_END) - 32))
        return file.read()
