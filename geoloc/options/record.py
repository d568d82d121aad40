"""What a run was given: the record that repeats it, and the files that it must not replace."""

import functools
import os
import platform
from collections.abc import Collection, Mapping
from importlib import metadata
from pathlib import Path
from typing import Any

import pandas as pd

from geoloc.options.declaration import InputFile, Options, RecordedIn, options_of
from geoloc.options.effort import SeedOptions
from geoloc.paths import named_path

_LIBRARIES = ("geoloc", "numpy", "scipy", "numba", "highspy", "geopandas", "shapely", "osmium")
_NOT_RECORDED = ("progress", "out")


def input_files(options: Options) -> tuple[Path, ...]:
    """The files that the options name, and those that any `Roads` or `TravelMatrix` among them came from."""
    files: list[Path] = []
    for option in options_of(type(options)):
        if option.mark(InputFile):
            value = getattr(options, option.name)
            for one in value if isinstance(value, list | tuple) else [value]:
                files.extend(filter(None, [named_path(one)]))
                files.extend(getattr(one, "_input_files", ()))
    return tuple(files)


def record_of(options: Options, given: Collection[str] = ()) -> dict[str, Any]:
    """What it takes to repeat a run: the options that were `given`, and any other that is not its default."""
    record: dict[str, Any] = {"inputs": {}, "options": {}}
    recorded = {*given, *options.given()}.difference(_NOT_RECORDED)
    for option in options_of(type(options)):
        if option.name in recorded:
            usual = RecordedIn(("inputs",) if option.mark(InputFile) else ("options",))
            for part in (option.mark(RecordedIn) or usual).parts:
                record[part][option.name] = _describe(getattr(options, option.name))
    seed = int(options.seed) if isinstance(options, SeedOptions) else 0
    return record | {"versions": _versions(), "seed": seed}


@functools.cache
def _versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {name: metadata.version(name) for name in _LIBRARIES}


def _describe(value: Any) -> Any:
    if isinstance(value, os.PathLike):
        return str(Path(value))
    if isinstance(value, pd.DataFrame):
        return f"a {type(value).__name__} of {len(value):,} rows"
    if isinstance(value, Mapping):
        return {str(key): _describe(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_describe(item) for item in value]
    if hasattr(value, "tolist"):
        return value.tolist()
    return value if isinstance(value, str | int | float) else str(value)
