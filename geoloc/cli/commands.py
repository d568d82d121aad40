"""A command's flags, derived from its options so that the two cannot drift apart."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer
from rich.markup import escape

import geoloc
from geoloc.cli import report
from geoloc.cli.progress import WRITING, progress_display
from geoloc.commands import function_of
from geoloc.options.command import command_of
from geoloc.options.declaration import REQUIRED, InputFile, Option
from geoloc.options.output import FolderOptions, OutputOptions
from geoloc.units import refuse_separators

DEFAULT_FOLDER = "geoloc-out"
_PANELS = ("Model", "Travel", "Places", "Limits", "Trade-off", "Effort", "Output", "Roads")
_METAVARS: dict[tuple[Any, ...], str] = {(int,): "N", (float,): "NUMBER", (bool,): ""}


def flags_of(name: str) -> list[Option]:
    """The options of a command that can be typed, in the order of its help."""
    typed = [option for option in command_of(function_of(name)).options if option.name != "progress"]
    return sorted(typed, key=lambda option: _PANELS.index(option.heading) if option.heading in _PANELS else 0)


def callback_for(name: str) -> Callable[..., None]:
    command = command_of(function_of(name))
    defaults = {option.name: option.default for option in command.options}

    def callback(**values: Any) -> None:
        given = {key: value for key, value in values.items() if value is not None and value is not False}
        if issubclass(command.group, FolderOptions):
            given.setdefault("out", DEFAULT_FOLDER)
        with progress_display(given.get("time_limit")) as progress:
            options = command.read(given | {"progress": progress} if "progress" in defaults else given)
            answer = command.answer(options, given)
        try:
            report.show(
                answer
            )  # A city's files take seconds to write, and the answer need not wait for them.
        finally:  # A closed pipe must not cost the result.
            if isinstance(options, OutputOptions):
                with progress_display(None) as progress:
                    progress(WRITING)
                    command.write(options, answer)
        report.show_folder(answer, given.get("out", defaults["out"]))

    callback.__doc__ = escape(command.summary)
    callback.__signature__ = inspect.Signature(list(map(_parameter, flags_of(name))))  # type: ignore[attr-defined]
    return callback


def metavar_of(option: Option) -> str:
    if option.choices:
        return "CHOICE"
    if option.name == "out":
        return "DIR"
    if (file := option.mark(InputFile)) and not file.or_text:
        return "DIR" if file.holds == "folder" else "FILE"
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
    shown: dict[str, Any] = {"help": escape(help_of(option)), "show_default": False}
    if kind in (int, float):
        shown["parser"] = functools.partial(_number, option)
    if option.is_positional and required:
        info = typer.Argument(**shown)
    else:
        info = typer.Option(
            option.flag, metavar=metavar_of(option) or None, rich_help_panel=option.heading, **shown
        )
    default = inspect.Parameter.empty if required else False if kind is bool else None
    return inspect.Parameter(
        option.name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, info]
    )
