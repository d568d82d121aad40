"""Run a command whose flags have been read: show its progress, then its answer, and write its files."""

from typing import Any

from geoloc.cli import report
from geoloc.cli.flags import DEFAULT_FOLDER
from geoloc.cli.progress import WRITING, progress_display
from geoloc.commands import function_of
from geoloc.options.command import command_of
from geoloc.options.output import FolderOptions, OutputOptions


def run_command(name: str, values: dict[str, Any]) -> None:
    command = command_of(function_of(name))
    defaults = {option.name: option.default for option in command.options}
    given = {key: value for key, value in values.items() if value is not None and value is not False}
    if issubclass(command.group, FolderOptions):
        given.setdefault("out", DEFAULT_FOLDER)
    with progress_display(given.get("time_limit")) as progress:
        options = command.read(given | {"progress": progress} if "progress" in defaults else given)
        answer = command.answer(options, given)
    try:
        report.show(answer)  # A city's files take seconds to write, and the answer need not wait for them.
    finally:  # A closed pipe must not cost the result.
        if isinstance(options, OutputOptions):
            with progress_display(None) as progress:
                progress(WRITING)
                command.write(options, answer)
    report.show_folder(answer, given.get("out", defaults["out"]))
