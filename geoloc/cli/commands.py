"""A command's flags, derived from its function's signature so that the two cannot drift apart."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer
from rich.markup import escape

import geoloc
from geoloc.cli import report
from geoloc.cli.progress import WRITING, progress_display
from geoloc.options.command import Option, check_out, options_of, summary_of
from geoloc.units import refuse_separators

DEFAULT_FOLDER = "geoloc-out"
_PANELS = ("Model", "Travel", "Places", "Limits", "Trade-off", "Effort", "Output", "Roads")
_METAVARS: dict[tuple[Any, ...], str] = {(int,): "N", (float,): "NUMBER", (bool,): ""}
_FILES = ("roads", "matrix", "demand", "sites", "existing", "avoid", "area")


def flags_of(name: str) -> list[Option]:
    """The options of a command that can be typed, in the order of its help."""
    options = options_of(getattr(geoloc, name.replace("-", "_")))
    typed = [option for option in options if option.name != "progress"]
    return sorted(typed, key=lambda option: _PANELS.index(option.group) if option.group in _PANELS else 0)


def callback_for(name: str) -> Callable[..., None]:
    function = getattr(geoloc, name.replace("-", "_"))
    accepted = inspect.signature(function).parameters

    def callback(**values: Any) -> None:
        given = {key: value for key, value in values.items() if value is not None and value is not False}
        if accepted["out"].default is None:
            given.setdefault("out", DEFAULT_FOLDER)
        folder = given.get("out", accepted["out"].default)
        if accepted.keys() >= {"tiles", "progress"}:
            answer = _show_then_write(function, given)
        else:
            with progress_display(given.get("time_limit")) as progress:
                answer = function(**given, **({"progress": progress} if "progress" in accepted else {}))
            report.show(answer)
        report.show_folder(answer, folder)

    callback.__doc__ = escape(summary_of(function))
    callback.__signature__ = inspect.Signature(list(map(_parameter, flags_of(name))))  # type: ignore[attr-defined]
    return callback


def _show_then_write(function: Callable[..., Any], given: dict[str, Any]) -> Any:
    """A city's files take seconds to write, and the answer need not wait for them."""
    check_out(given)
    with progress_display(given.get("time_limit")) as progress:
        result = function(**given | {"out": None, "progress": progress})
    try:
        report.show(result)
    finally:  # A closed pipe must not cost the result.
        with progress_display(None) as progress:
            progress(WRITING)
            result.write(given["out"], tiles=given.get("tiles"))
    return result


def metavar_of(option: Option) -> str:
    if option.choices:
        return "CHOICE"
    if option.name in _FILES or option.name == "out":
        return "DIR" if option.name == "out" else "FILE"
    return _METAVARS.get(option.kinds, "TEXT")


def help_of(option: Option) -> str:
    choices = f" One of: {', '.join(option.choices)}." if option.choices else ""
    has_default = option.default not in (None, False, inspect.Parameter.empty)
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
    required = option.default is inspect.Parameter.empty
    shown: dict[str, Any] = {"help": escape(help_of(option)), "show_default": False}
    if kind in (int, float):
        shown["parser"] = functools.partial(_number, option)
    if option.name == "folder":
        info = typer.Argument(**shown)
    else:
        info = typer.Option(
            option.flag, metavar=metavar_of(option) or None, rich_help_panel=option.group, **shown
        )
    default = inspect.Parameter.empty if required else False if kind is bool else None
    return inspect.Parameter(
        option.name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, info]
    )
