"""A command's flags, derived from its options so that the two cannot drift apart."""

import functools
import inspect
from typing import Annotated, Any

import typer

import geoloc
from geoloc.commands import options_class
from geoloc.options.declaration import REQUIRED, Column, InputFile, Option, options_of
from geoloc.units import refuse_separators

DEFAULT_FOLDER = "geoloc-out"
_LAST = ("Travel", "Places", "Limits", "Trade-off", "Effort", "Output", "Roads")
_METAVARS: dict[tuple[Any, ...], str] = {(int,): "N", (float,): "NUMBER", (bool,): ""}


@functools.cache
def flags_of(name: str) -> list[Option]:
    """The options of a command that can be typed, in the order of its help."""
    typed = [option for option in options_of(options_class(name)) if option.name != "progress"]
    headings = [*dict.fromkeys(option.heading for option in typed if option.heading not in _LAST), *_LAST]
    headings.sort(key=lambda heading: heading != "Model")
    return sorted(typed, key=lambda option: (headings.index(option.heading), not option.is_positional))


def signature_of(name: str) -> inspect.Signature:
    """The command's flags, as Typer takes them."""
    return inspect.Signature([_parameter(option) for option in flags_of(name)])


def usage_of(option: Option) -> str:
    """Such as `--roads FILE`."""
    return option.name.upper() if option.is_argument else f"{option.flag} {_metavar(option)}".strip()


def _metavar(option: Option) -> str:
    if option.choices:
        return "CHOICE"
    if option.name == "out":
        return "DIR"
    if (file := option.mark(InputFile)) and not file.or_text:
        return "DIR" if file.holds == "folder" else "FILE"
    if option.mark(Column):
        return "COLUMN"
    return _METAVARS.get(option.kinds, "TEXT")


def help_of(option: Option) -> str:
    choices = f" One of: {', '.join(option.choices)}." if option.choices else ""
    has_default = not any(option.default is nothing for nothing in (None, False, REQUIRED))
    return option.help + choices + (f" Default: {option.default}." if has_default else "")


def _number(option: Option, typed: str) -> Any:
    refuse_separators(typed, option.flag)
    (kind,) = option.kinds
    try:
        return kind(typed)
    except ValueError:
        wanted = "a whole number" if kind is int else "a number"
        raise geoloc.InputError(f'{option.flag} is "{typed}", but it must be {wanted}.') from None


def _parameter(option: Option) -> inspect.Parameter:
    kind: Any = option.kinds[0] if option.kinds in _METAVARS else str
    kind = list[str] if list[str] in option.kinds else kind
    required = option.default is REQUIRED
    settings: dict[str, Any] = (
        {"parser": lambda typed: _number(option, typed)} if kind in (int, float) else {}
    )
    info = typer.Argument(**settings) if option.is_argument else typer.Option(option.flag, **settings)
    default = inspect.Parameter.empty if required else False if kind is bool else None
    return inspect.Parameter(
        option.name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, info]
    )
