"""Where stations should stand and how crews should drive, from a city's own files.

Each command is a function of the same name, and each option a keyword. Only the names in `__all__` are
public. They load on first use, so that importing geoloc is instant. Type checkers read `__init__.pyi`.
"""

import importlib
from typing import Any

from geoloc import commands as _commands

_ERRORS = ("GeolocError", "InfeasibleError", "InputError", "NoAnswerError")
_HOMES = {
    **dict.fromkeys(_ERRORS, "geoloc.errors"),
    "Result": "geoloc.outputs.result",
    "Roads": "geoloc.study.read_roads",
    "Solution": "geoloc.outputs.solutions",
    "TravelMatrix": "geoloc.study.travel_matrix",
    "read_result": "geoloc.outputs.result",
    "read_roads": "geoloc.study.read_roads",
    **{listing.function_name: _commands.module_of(listing) for listing in _commands.COMMANDS.values()},
}
__all__ = sorted([*_HOMES, "quality"])


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("geoloc")
    if name == "quality":
        return importlib.import_module("geoloc.quality")
    if name not in _HOMES:
        raise AttributeError(f"geoloc has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
