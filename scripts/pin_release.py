"""Record what a release promises, in tests/releases/COMMIT: `python scripts/pin_release.py COMMIT`.

Run it while the release is the geoloc that Python imports. It writes two files, which never change afterwards:

- `surface.json` has the public names, keywords and flags, and the files and fields of each run in `runs.txt`.
- `folders.tar.xz` has the inputs of those runs, and the folders that they wrote.

A new command needs a line in `runs.txt` first. `tests/releases/test_releases.py` checks every pinned release.
"""

import contextlib
import csv
import dataclasses
import inspect
import io
import json
import os
import re
import shlex
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest import mock

import pyarrow.parquet
import pyogrio

import geoloc
from geoloc.cli.app import run
from geoloc.commands import COMMANDS

RELEASES = Path(__file__).parents[1] / "tests/releases"
# Their keys are the user's own, or the libraries of the day.
_FREE_KEYS = ("versions",)


def python_surface() -> list[str]:
    """Every public name, member and argument, such as `Result.write(tiles=)`."""
    quality = [
        f"quality.{name}" for name, member in _members(geoloc.quality) if _is_ours(member, "geoloc.quality")
    ]
    found: list[str] = []
    for name in (*geoloc.__all__, *quality):
        owner: Any = geoloc
        for part in name.split("."):
            owner = getattr(owner, part)
        found += _entries(name, owner)
    return sorted(found)


def _is_ours(member: object, module: str = "geoloc") -> bool:
    return str(getattr(member, "__module__", "")).startswith(module)


def _members(owner: object) -> list[tuple[str, Any]]:
    return [(name, member) for name, member in inspect.getmembers(owner) if not name.startswith("_")]


def _entries(name: str, value: Any) -> Iterator[str]:
    yield name
    if inspect.isclass(value):
        yield from (
            f"{name} is a {base.__name__}" for base in value.__mro__[1:] if base.__name__ in geoloc.__all__
        )
        if dataclasses.is_dataclass(value):
            yield from (f"{name}.{field.name}" for field in dataclasses.fields(value) if field.name[0] != "_")
        for key, member in _members(value):
            if isinstance(member, property | int) or (inspect.isroutine(member) and _is_ours(member)):
                yield from _entries(f"{name}.{key}", member)
    elif inspect.isroutine(value):
        for place, parameter in enumerate(inspect.signature(value).parameters.values()):
            yield f"{name}({parameter.name}=)"
            if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
                yield f"{name}({parameter.name} in place {place})"
            if parameter.default is not parameter.empty:
                yield f"{name}({parameter.name} left out)"


def _help(*words: str) -> str:
    shown = io.StringIO()
    with mock.patch.dict(os.environ, COLUMNS="200"), contextlib.redirect_stdout(shown):
        run([*words, "--help-all" if set(words) & set(COMMANDS) else "--help"])
    return shown.getvalue()


def command_line_surface() -> list[str]:
    """Every command and flag, such as `postman --both-sides`."""
    commands = re.findall(r"^  ([a-z][a-z-]+)  ", _help(), re.MULTILINE)
    flags = {
        name: re.findall(r"^  (?:-h, )?(--?[a-z][a-z-]*)", _help(name), re.MULTILINE) for name in commands
    }
    return sorted(f"{name} {flag}" for name in commands for flag in flags[name])


def _keys(value: Any, path: str = "") -> Iterator[str]:
    if isinstance(value, list):
        for item in value:
            yield from _keys(item, f"{path}[]")
    elif isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}.{key}"
            if key not in _FREE_KEYS:
                yield from _keys(item, f"{path}.{key}")


def _fields(path: Path) -> Iterator[str]:
    if path.name in ("summary.json", "calibration.json"):
        yield from _keys(json.loads(path.read_text("utf-8")))
    elif path.suffix == ".csv":
        yield from next(csv.reader(path.read_text("utf-8-sig").splitlines()))
    elif path.suffix == ".parquet":
        yield from pyarrow.parquet.read_schema(path).names
    elif path.suffix in (".geojson", ".gpkg", ".shp"):
        for layer, _ in pyogrio.list_layers(path):
            yield from (f"{layer}.{field}" for field in pyogrio.read_info(path, layer)["fields"])


def folder_surface(folder: Path) -> list[str]:
    """Every file of a result and its fields, such as `front.csv: gap`."""
    files = sorted(folder.iterdir())
    return sorted(
        {path.name for path in files} | {f"{path.name}: {field}" for path in files for field in _fields(path)}
    )


def run_into(line: str, out: str) -> None:
    """Run a command line, without the word geoloc, in the folder of its inputs."""
    with contextlib.redirect_stdout(io.StringIO()):
        if code := run([*shlex.split(line), "--out", out]):
            raise RuntimeError(f"`geoloc {line}` ended with code {code}")


def _anonymous(entry: tarfile.TarInfo) -> tarfile.TarInfo:
    entry.uid = entry.gid = entry.mtime = 0
    entry.uname = entry.gname = ""
    return entry


def pin(commit: str) -> None:
    target = RELEASES / commit
    if target.exists():
        sys.exit(f"{commit} is pinned already. What a release wrote is never written again.")
    lines = [line for line in (RELEASES / "runs.txt").read_text("utf-8").splitlines() if line[:1].isalpha()]
    runs = {}
    with tempfile.TemporaryDirectory() as work, contextlib.chdir(work):
        for source in (RELEASES / "town").iterdir():
            Path(source.name).write_bytes(source.read_bytes())
        for name, _, line in (line.partition(": ") for line in lines):
            run_into(line, name)
            runs[name] = {"command": line, "writes": folder_surface(Path(name))}
        target.mkdir()
        with tarfile.open(target / "folders.tar.xz", "w:xz") as archive:
            archive.add(".", filter=_anonymous)
    surface = {"python": python_surface(), "command_line": command_line_surface(), "runs": runs}
    (target / "surface.json").write_text(json.dumps(surface, indent=0) + "\n", "utf-8", newline="\n")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    pin(sys.argv[1])
