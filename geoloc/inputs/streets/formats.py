"""The table of road formats in `formats.toml`, and which of them a layer is in."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from geoloc.inputs.streets.codes import Header, code_of, codes_in
from geoloc.inputs.streets.format_table import ENTRIES


@dataclass(frozen=True, eq=False)
class RoadFormat:
    """One entry of `formats.toml`, which explains the fields."""

    title: str
    signs: Sequence[Sequence[str]]
    extends: str | None = None
    unpack: str | None = None
    speed_unit: str | None = None
    unit_file: str | None = None
    columns: Mapping[str, Sequence[str]] = field(default_factory=dict)
    oneway: Mapping[str, str] = field(default_factory=dict)
    no_entry: float | None = None
    ground: str = "0"
    any_level: Sequence[str] = ()
    tags: Mapping[str, Mapping[str, Mapping[str, str]]] = field(default_factory=dict)
    uses: Mapping[str, Mapping[str, str]] = field(default_factory=dict)


def _parse_tags(text: str) -> dict[str, str]:
    """`service access=private` as OSM tags."""
    pairs = (word.rpartition("=") for word in text.split())
    return {key or "highway": value for key, _, value in pairs}


def _parse_entry(entry: dict[str, Any]) -> RoadFormat:
    oneway = {code_of(code): meaning for code, meaning in entry.get("oneway", {}).items()}
    tags = {
        column: {code_of(code): _parse_tags(text) for code, text in codes.items()}
        for column, codes in entry.get("tags", {}).items()
    }
    return replace(RoadFormat(**entry), oneway=oneway, tags=tags)


FORMATS = {name: _parse_entry(entry) for name, entry in ENTRIES.items()}
USUAL = FORMATS.pop("usual")


def formats_of(header: Header, named: str | None) -> list[RoadFormat]:
    """The formats that a table is in, or the `named` one. Their order is their rank, and `USUAL` is last."""
    if named is None:
        readable = [entry for entry in FORMATS.values() if header.has_lines or not entry.unpack]
        found = [entry for entry in readable if any(_all_hold(sign, header) for sign in entry.signs)]
    else:
        found = [] if named == "none" else [FORMATS[named]]
    bases = [FORMATS[entry.extends] for entry in found if entry.extends]
    return list(dict.fromkeys([*found, *bases, USUAL]))


def _all_hold(conditions: Sequence[str], header: Header) -> bool:
    for condition in conditions:
        names, *test = re.split(r"([=~])", condition)
        column = header.find(names)
        if column is None:
            return False
        if test:
            operator, listed = test
            seen = set(codes_in(header.table[column])) - {""}
            known = seen & set(map(code_of, listed.split(",")))
            if not known or (operator == "=" and known != seen):
                return False
    return True
