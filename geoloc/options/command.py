"""What turns a function into a command: its full list of options, checked, recorded and acted on."""

import difflib
import functools
import inspect
import os
import platform
import re
import typing
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from importlib import metadata
from pathlib import Path
from typing import Any, Literal, TypeVar, cast

import numpy as np
import pandas as pd

from geoloc.errors import InputError, few
from geoloc.options import groups as shared_options
from geoloc.options.notes import notes_on_errors
from geoloc.outputs.folder import check_folder
from geoloc.outputs.result import Result
from geoloc.outputs.write import input_paths

_Function = TypeVar("_Function", bound=Callable[..., Any])

_INPUTS = (
    "roads",
    "place",
    "matrix",
    "demand",
    "sites",
    "existing",
    "avoid",
    "area",
    "speeds",
    "preferences",
)
_LIBRARIES = ("geoloc", "numpy", "scipy", "numba", "highspy", "geopandas", "shapely", "osmium")
# For parameters that many commands declare, and so need not describe.
_USUAL_HELP = {
    "roads": "A line layer, OSM extract, GraphML file or CSV edge list. In Python also a GeoDataFrame, a "
    "graph, Roads or a TravelMatrix.",
    "p": "How many sites are open in all, existing ones included.",
    "add": "How many new sites to open beside the existing ones, in place of -p.",
}


@dataclass(frozen=True)
class Option:
    name: str
    annotation: Any
    default: Any  # `inspect.Parameter.empty` if it is required.
    help: str
    group: str

    @property
    def flag(self) -> str:
        return flag_of(self.name)

    @property
    def kinds(self) -> tuple[Any, ...]:
        """The types that the annotation allows, but for None."""
        is_union = typing.get_origin(self.annotation) in (typing.Union, type(int | str))
        kinds = typing.get_args(self.annotation) if is_union else (self.annotation,)
        return tuple(kind for kind in kinds if kind is not type(None))

    @property
    def choices(self) -> tuple[str, ...]:
        return tuple(
            v for kind in self.kinds if typing.get_origin(kind) is Literal for v in typing.get_args(kind)
        )


def flag_of(name: str) -> str:
    return f"-{name}" if len(name) == 1 else "--" + name.replace("_", "-")


def summary_of(function: Callable[..., Any]) -> str:
    """A docstring, up to its arguments."""
    return (inspect.getdoc(function) or "").split("\nArgs:")[0].strip()


def _argument_help(owner: Any) -> dict[str, str]:
    section = inspect.cleandoc(owner.__doc__ or "").partition("\nArgs:\n")[2].split("\n\n")[0]
    entries = re.findall(r"^    (\w+): (.*(?:\n        .*)*)", section, re.MULTILINE)
    return {name: " ".join(text.split()) for name, text in entries}


def _shared_help(own_group: Any) -> dict[str, tuple[str, str]]:
    """The help and heading of each option in `geoloc.options.groups`, and in a command's own group."""
    groups = [*filter(typing.is_typeddict, vars(shared_options).values()), own_group]
    return {
        name: (text, inspect.cleandoc(group.__doc__).partition("\n")[0])
        for group in groups
        for name, text in _argument_help(group).items()
    }


def options_of(function: Callable[..., Any]) -> list[Option]:
    """A function's own parameters, then those of its `**options: Unpack[...]`."""
    function = inspect.unwrap(function)
    hints, own_help = typing.get_type_hints(function), _USUAL_HELP | _argument_help(function)
    options = []
    for name, parameter in inspect.signature(function).parameters.items():
        if parameter.kind is not parameter.VAR_KEYWORD:
            heading = {"roads": "Travel", "out": "Output"}.get(name, "Model")
            options.append(Option(name, hints[name], parameter.default, own_help[name], heading))
            continue
        (group,) = typing.get_args(hints[name])
        shared_help = _shared_help(group)
        for key, annotation in typing.get_type_hints(group).items():
            text, heading = shared_help[key]
            options.append(Option(key, annotation, None, own_help.get(key, text), heading))
    return options


def command(function: _Function) -> _Function:
    """Check the options before any work, record them in the result, and write it to `out`."""
    options = {option.name: option for option in options_of(function)}
    first, *rest = options.values()
    signature = inspect.Signature(
        [_parameter(first, inspect.Parameter.POSITIONAL_OR_KEYWORD)]
        + [_parameter(option, inspect.Parameter.KEYWORD_ONLY) for option in rest]
    )

    @functools.wraps(function)
    def run(*positional: Any, **keywords: Any) -> Any:
        for name in keywords.keys() - options.keys():
            close = "".join(f" Did you mean {key}?" for key in difflib.get_close_matches(name, options, 1))
            raise TypeError(f'{function.__name__}() has no option "{name}".{close}')
        bound = signature.bind(*positional, **keywords).arguments
        given = {name: value for name, value in bound.items() if value is not None}
        for name, value in given.items():
            _check(options[name], value)
        if "out" in given and "tiles" in options:
            check_out(given)
        _check_early(given, options)
        with notes_on_errors():
            result = function(**given)
        if isinstance(result, Result) and "tiles" in options:
            result = replace(result, record=record_of(given))
            if "out" in given:
                result.write(given["out"], tiles=given.get("tiles"))
        return result

    shared = "".join(f"\n    {o.name}: {o.help}" for o in options.values())
    run.__doc__ = f"{summary_of(function)}\n\nArgs:{shared}"
    run.__signature__ = signature  # type: ignore[attr-defined]
    return cast(_Function, run)


def check_out(given: Mapping[str, Any]) -> None:
    """Refuse, before solving, an `out` that the result could not be written to."""
    check_folder(given["out"], protected=input_paths(record_of(given)["inputs"]))


def _parameter(option: Option, kind: Any) -> inspect.Parameter:
    return inspect.Parameter(option.name, kind, default=option.default)


def _check(option: Option, value: Any) -> None:
    if option.choices and isinstance(value, str) and value not in option.choices and str not in option.kinds:
        raise InputError(f'{option.flag} cannot be "{value}". Choose from {few(option.choices, 9)}.')
    if set(option.kinds) <= {str, int, float} and np.ndim(value):
        raise InputError(
            f"{option.name} takes a column's name or one value, and not a {type(value).__name__}."
        )
    if option.kinds == (int,) and not (hasattr(value, "__index__") and value >= 0):
        raise InputError(f"{option.flag} is {value!r}, but it must be a whole number of 0 or more.")
    if option.kinds == (float,) and not (hasattr(value, "__float__") and value >= 0):
        raise InputError(f"{option.flag} is {value!r}, but it must be a number of 0 or more.")


def _check_early(given: Mapping[str, Any], offered: Mapping[str, Option]) -> None:
    """Refuse now what would otherwise be refused after reading a city or solving."""
    if "tiles" in given:
        from geoloc.outputs.webmap.page import tile_source

        tile_source(given["tiles"])
    if given.keys() & {"time_limit", "solver", "write_model"}:
        from geoloc.solving.clock import effort_of

        effort_of(given)
    for name in ("weight", "load", "by"):
        if name in given and "matrix" in given and "demand" not in given:
            raise InputError(
                f"--{name} names a column of --demand. Give that table too, beside the --matrix."
            )
    for name in ("preferences", "norm", "goals"):
        if name in given and "compromise" not in given:
            raise InputError(
                f"--{name} needs --compromise: global-criterion, goal-attainment or tchebycheff."
            )
    has_preferences = "preferences" in given and given.get("method", "exact") == "exact"
    if "scheduler" in given and "preferences" in offered and not has_preferences:
        raise InputError(
            "Here --scheduler spreads the rows of --preferences, in an exact search. "
            "Give a table of them with --compromise, or leave out --scheduler."
        )


def record_of(given: Mapping[str, Any]) -> dict[str, Any]:
    """What it takes to repeat a run."""
    described = {
        name: _describe(value)
        for name, value in given.items()
        if value is not None and name not in ("progress", "out")
    }
    return {
        "inputs": {name: value for name, value in described.items() if name in _INPUTS},
        "options": {name: value for name, value in described.items() if name not in _INPUTS},
        "versions": _versions(),
        "seed": int(given.get("seed", 0)),
    }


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
