"""What a dialog shows. geoloc derives one from each command, and writes them into the plugin's zip."""

from __future__ import annotations

import json
from dataclasses import dataclass, field
from pathlib import Path

DIALOGS_FILE = "dialogs.json"
LAYER_KINDS = ("lines", "places", "areas")


@dataclass(frozen=True)
class Parameter:
    """An option of the command line. `kind` is a kind of layer, or file, folder, field, choice, count, flag or text."""

    name: str
    flag: str
    label: str
    help: str = ""
    kind: str = "text"
    default: str | None = None
    required: bool = False
    advanced: bool = False
    parent: str | None = None  # The layer whose fields a field is chosen from.
    choices: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Dialog:
    command: str
    title: str
    group: str
    help: str
    parameters: list[Parameter]


def read_dialogs() -> list[Dialog]:
    entries = json.loads(Path(__file__).with_name(DIALOGS_FILE).read_text(encoding="utf-8"))
    return [
        Dialog(**{**entry, "parameters": [Parameter(**one) for one in entry["parameters"]]})
        for entry in entries
    ]
