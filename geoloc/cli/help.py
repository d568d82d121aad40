"""The text of `--help` and `--help-all`. It is plain, since a styled help takes longer to load than to read."""

import inspect
import itertools
import shutil
import textwrap
from collections.abc import Iterable

from geoloc.cli.flags import DEFAULT_FOLDER, flags_of, help_of, usage_of
from geoloc.commands import COMMANDS, options_class
from geoloc.commands.listing import HEADINGS
from geoloc.options.declaration import REQUIRED, Option
from geoloc.options.output import FolderOptions

PLUGIN_SUMMARY = "Write the QGIS plugin as an installable zip."
_HELP_ROWS = (("-h, --help", "Show the options that most runs need."), ("--help-all", "Show all options."))
_NAME_WIDTH = 24
_NARROWEST, _WIDEST = 60, 110


def overview() -> str:
    lines = [
        "Usage: geoloc COMMAND [OPTIONS]",
        "",
        "Where stations should stand and how crews should drive.",
    ]
    for heading in HEADINGS:
        rows = [(name, listing.summary) for name, listing in COMMANDS.items() if listing.heading == heading]
        lines += _section(heading, rows)
    lines += _rows([("qgis-plugin", PLUGIN_SUMMARY)])
    closing = "Try `geoloc demo`. `geoloc COMMAND --help` explains a command, and `geoloc --version` shows the version."
    return "\n".join([*lines, "", *_wrapped(closing)])


def short_help(name: str) -> str:
    """An example, and the options that most runs need."""
    options = flags_of(name)
    by_flag = {option.flag: option for option in options}
    in_example = [by_flag[word] for word in COMMANDS[name].example.split() if word in by_flag]
    marked = [option for option in options if option.common or option.default is REQUIRED]
    common = dict.fromkeys([*in_example, *marked])
    if len(options) - len(common) < 5:
        return full_help(name)
    closing = f"`geoloc {name} --help-all` lists all {len(options)} options."
    rows = [_row(name, option) for option in common]
    return "\n".join([*_introduction(name), *_section("Options that most runs need", rows), "", closing])


def full_help(name: str) -> str:
    lines = _introduction(name)
    for heading, options in itertools.groupby(flags_of(name), key=lambda option: option.heading):
        lines += _section(heading, [_row(name, option) for option in options])
    return "\n".join([*lines, *_section("Help", _HELP_ROWS)])


def _introduction(name: str) -> list[str]:
    unnamed = "".join(f" {usage_of(option)}" for option in flags_of(name) if option.is_argument)
    lines = [f"Usage: geoloc {name}{unnamed} [OPTIONS]"]
    for paragraph in (inspect.getdoc(options_class(name)) or "").split("\n\n"):
        lines += ["", *_wrapped(paragraph)]
    # It stays on one line, since shells differ in how they continue one.
    return [*lines, "", "Example:", f"  geoloc {name} {COMMANDS[name].example}"]


def _row(name: str, option: Option) -> tuple[str, str]:
    words = help_of(option)
    if option.default is REQUIRED:
        words += " Required."
    elif option.name == "out" and issubclass(options_class(name), FolderOptions):
        words += f" Default: {DEFAULT_FOLDER}."
    return usage_of(option), words


def _section(heading: str, rows: Iterable[tuple[str, str]]) -> list[str]:
    return ["", f"{heading}:", *_rows(rows)]


def _rows(rows: Iterable[tuple[str, str]]) -> list[str]:
    lines = []
    for name, words in rows:
        first, *rest = _wrapped(words, indent=_NAME_WIDTH)
        named = f"  {name}  "
        if len(named) > _NAME_WIDTH:
            lines += [named.rstrip(), first, *rest]
        else:
            lines += [named.ljust(_NAME_WIDTH) + first.lstrip(), *rest]
    return lines


def _wrapped(text: str, indent: int = 0) -> list[str]:
    width = min(max(shutil.get_terminal_size((_WIDEST, 0)).columns - 1, _NARROWEST), _WIDEST)
    margin = " " * indent
    return textwrap.wrap(text, width, initial_indent=margin, subsequent_indent=margin, break_on_hyphens=False)
