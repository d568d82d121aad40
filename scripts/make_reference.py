"""Write docs/reference.md and geoloc/__init__.pyi from the commands. A test fails when one is out of date."""

from collections import Counter
from pathlib import Path

import geoloc
from geoloc.cli.flags import DEFAULT_FOLDER, flags_of, help_of, usage_of
from geoloc.commands import COMMANDS, function_of
from geoloc.options.command import command_of
from geoloc.options.declaration import Option

PAGE = Path(__file__).parents[1] / "docs/reference.md"
STUB = Path(__file__).parents[1] / "geoloc/__init__.pyi"
_INTRODUCTION = f"""# Command reference

`geoloc COMMAND [options] --out DIR`. Without `--out`, files go to `{DEFAULT_FOLDER}`.
In Python each command is a function and each option a keyword: `geoloc.fire_stations(max_areas=3)`.
`scripts/make_reference.py` writes this page from the commands' help.

Thresholds carry a unit: `s`, `min`, `h`, `m`, `km`, `ft`, `yd` or `mi`. A bare number is right only for a
column whose unit is not known. A column declares its unit by ending in `_s` or `_m`.

| Exit code | Python | Meaning |
|---|---|---|
| 0 | | An answer |
| 1 | `GeolocError` | The work failed for a reason outside the input, such as a cluster that went away |
| 2 | `InputError` | Bad input |
| 3 | `InfeasibleError` | No plan can meet the limits |
| 4 | `NoAnswerError` | No plan was found in time |
| 130 | `KeyboardInterrupt` | Ctrl-C outside a solve, or a second one inside it |

Before an error come the warnings that may explain it: all of them if the model is infeasible, and for bad input
those about the same file. In Python they are the exception's notes.

| Environment variable | Effect |
|---|---|
| `GEOLOC_CACHE` | The folder for `--place` downloads |
| `GEOLOC_PROGRESS=1` | Print progress as lines when standard error is not a terminal, and always obey SIGINT |
| `GEOLOC_STOP_FILE` | When a file of this name appears, stop as on Ctrl-C. For programs that call geoloc |
| `NUMBA_CACHE_DIR` | The folder for compiled code |
"""


def _table(options: list[Option]) -> list[str]:
    rows = ["", "| Option | Meaning |", "|---|---|"]
    for option in options:
        rows.append(f"| `{usage_of(option)}` | {help_of(option).replace('|', chr(92) + '|')} |")
    return rows


def reference() -> str:
    commands = {name: flags_of(name) for name in COMMANDS}
    uses = Counter((option.name, option.help) for options in commands.values() for option in options)
    shared: dict[str, dict[str, Option]] = {}
    lines = [_INTRODUCTION, "## Commands"]
    for name, options in commands.items():
        common = [o for o in options if o.heading != "Model" and uses[o.name, o.help] > 3 and name != "demo"]
        lines += ["", f"### {name}", "", command_of(function_of(name)).summary]
        if own := [option for option in options if option not in common]:
            lines += _table(own)
        if listed := [f"`{option.flag}`" for option in common if option.heading != "Roads"]:
            lines += (
                ["", f"Also the [road options](#roads), and {', '.join(listed)}."] if len(listed) > 1 else []
            )
        for option in common:
            shared.setdefault(option.heading, {}).setdefault(option.name, option)
    lines += ["", "### qgis-plugin", "", "Write the [QGIS plugin](qgis.md) as an installable zip to `--out`."]
    lines += ["", "## Shared options"]
    for group, members in shared.items():
        lines += ["", f"### {group}", *_table(list(members.values()))]
    return "\n".join(lines) + "\n"


def stub() -> str:
    """The public names as plain imports, which type checkers and editors can follow."""
    homes = {name: getattr(geoloc, name).__module__ for name in geoloc.__all__ if name != "quality"}
    imports = sorted(f"from {module} import {name} as {name}" for name, module in homes.items())
    lines = ["# Written by scripts/make_reference.py.", "from geoloc import quality as quality", *imports]
    names = "".join(f'    "{name}",\n' for name in geoloc.__all__)
    return "\n".join([*lines, "", "__version__: str", f"__all__ = [\n{names}]"]) + "\n"


if __name__ == "__main__":
    STUB.write_text(stub(), encoding="utf-8", newline="\n")
    PAGE.write_text(reference(), encoding="utf-8", newline="\n")
