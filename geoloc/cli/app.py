"""The command line, and what becomes of errors. Only the command that is run gets imported."""

import difflib
import gc
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, NoReturn, cast

import typer

import geoloc
from geoloc.cli import help
from geoloc.cli.cancelling import listen_to_caller
from geoloc.cli.flags import signature_of
from geoloc.commands import COMMANDS
from geoloc.errors import one_line

_INTERRUPTED = 130
_GARBAGE_THRESHOLDS = 50_000, 20, 20
_HELP = ["-h", "--help"]
_PLUGIN = "qgis-plugin"
# Older releases of Typer raise Click's errors, and have no name of their own for them.
_USAGE_ERROR = cast(type[typer.BadParameter], typer.BadParameter.__base__)


def _qgis_plugin(
    out: Annotated[Path, typer.Option(help="The zip file to write, or a folder for it.")] = Path(),
) -> None:
    from geoloc.qgis_plugin import write_plugin

    typer.echo(
        f"Wrote {write_plugin(out)}. In QGIS: Plugins > Manage and Install Plugins > Install from ZIP."
    )


def _application(name: str) -> typer.Typer:
    """What reads the flags of one command."""
    app = typer.Typer(add_completion=False, rich_markup_mode=None)
    if name == _PLUGIN:
        app.command(help=help.PLUGIN_SUMMARY, context_settings={"help_option_names": _HELP})(_qgis_plugin)
        return app

    def callback(**values: Any) -> None:
        from geoloc.cli.running import run_command

        run_command(name, values)

    callback.__signature__ = signature_of(name)  # type: ignore[attr-defined]
    app.command(add_help_option=False)(callback)
    return app


def _help_asked(name: str, rest: Sequence[str]) -> str | None:
    """The text to show in place of a run, if any."""
    if name in (*_HELP, "--help-all"):
        return help.overview()
    if name == "--version":
        return f"geoloc {geoloc.__version__}"
    if name == _PLUGIN:
        return None
    if name not in COMMANDS:
        hint = "".join(f" Did you mean {close}?" for close in difflib.get_close_matches(name, COMMANDS, 1))
        raise geoloc.InputError(f'There is no command "{name}".{hint} See `geoloc --help`.')
    if "--help-all" in rest:
        return help.full_help(name)
    return help.short_help(name) if set(_HELP) & set(rest) else None


def run(arguments: Sequence[str]) -> int:
    """Run a command line, and return its exit code."""
    name, *rest = arguments or ["--help"]
    try:
        if text := _help_asked(name, rest):
            typer.echo(text)
            return 0
        command = typer.main.get_command(_application(name))
        return int(command.main(rest, f"geoloc {name}", standalone_mode=False) or 0)
    except geoloc.GeolocError as error:
        return _fail(str(error), error.exit_code, getattr(error, "__notes__", ()))
    except MemoryError:
        return _fail("There is not enough memory. Use fewer candidates, or a smaller area.", 2)
    except (KeyboardInterrupt, typer.Abort):
        return _INTERRUPTED
    except _USAGE_ERROR as error:
        return _fail(f"{error.format_message().rstrip('.')}. See `geoloc {name} --help`.", 2)


def _fail(message: str, code: int, warnings: Sequence[str] = ()) -> int:
    for line in (*warnings, f"Error: {message}"):
        typer.echo(one_line(line), err=True)
    return code


def main() -> NoReturn:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # A Windows pipe cannot encode every street name.
            stream.reconfigure(errors="replace")
    listen_to_caller()
    # Libraries and shapes are a million objects that live to the end. Python would search them all for garbage
    # again and again, and once more as it exits, which is a tenth of a run.
    gc.set_threshold(*_GARBAGE_THRESHOLDS)
    code = run(sys.argv[1:])
    gc.freeze()
    sys.exit(code)
