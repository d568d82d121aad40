"""The command line, and what becomes of errors. Only the command that is run gets imported."""

import os
import signal
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, NoReturn

import typer

import geoloc
from geoloc.commands import COMMANDS

_INTERRUPTED = 130


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"geoloc {geoloc.__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    """Where stations should stand and how crews should drive. Try `geoloc demo`."""


def _qgis_plugin(
    out: Annotated[Path, typer.Option(help="The zip file to write, or a folder for it.")] = Path(),
) -> None:
    """Write the QGIS plugin as an installable zip."""
    from geoloc.qgis_plugin import write_plugin

    typer.echo(
        f"Wrote {write_plugin(out)}. In QGIS: Plugins > Manage and Install Plugins > Install from ZIP."
    )


def _listed_only() -> None:
    """Stands in the list of commands for one that is not being run."""


def _application(asked: Sequence[str]) -> typer.Typer:
    app = typer.Typer(add_completion=False, context_settings={"help_option_names": ["-h", "--help"]})
    app.callback()(_root)
    for name, listing in COMMANDS.items():
        if name in asked:
            from geoloc.cli.commands import callback_for

            app.command(name)(callback_for(name))
        else:
            app.command(name, help=listing.summary, rich_help_panel=listing.heading)(_listed_only)
    app.command("qgis-plugin", rich_help_panel="Results")(_qgis_plugin)
    return app


def run(arguments: Sequence[str]) -> int:
    """Run a command line, and return its exit code."""
    asked = [word for word in arguments if not word.startswith("-")][:1]
    try:
        command = typer.main.get_command(_application(asked))
        return int(command.main(list(arguments) or ["--help"], "geoloc", standalone_mode=False) or 0)
    except geoloc.GeolocError as error:
        return _fail(str(error), error.exit_code, getattr(error, "__notes__", ()))
    except MemoryError:
        return _fail("There is not enough memory. Use fewer candidates, or a smaller area.", 2)
    except (KeyboardInterrupt, typer.Abort):
        return _INTERRUPTED
    except typer.TyperException as error:
        return _fail(f"{error.format_message().rstrip('.')}. See `{' '.join(['geoloc', *asked])} --help`.", 2)


def _fail(message: str, code: int, warnings: Sequence[str] = ()) -> int:
    from geoloc.cli.report import plain

    for line in (*warnings, f"Error: {message}"):
        typer.echo(plain(line), err=True)
    return code


def main() -> NoReturn:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # A Windows pipe cannot encode every street name.
            stream.reconfigure(errors="replace")
    if os.environ.get("GEOLOC_PROGRESS"):
        # The calling program cancels with SIGINT, which is inherited as ignored if it is a background job.
        signal.signal(signal.SIGINT, signal.default_int_handler)
    sys.exit(run(sys.argv[1:]))
