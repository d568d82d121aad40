"""Warnings about columns that were not read, yet look as if they should be."""

import re
from collections.abc import Iterator

import numpy as np

from geoloc.arrays import Bools
from geoloc.errors import counted, few
from geoloc.inputs.files.cells import quoted
from geoloc.inputs.osm.profiles import has_frontage
from geoloc.inputs.speeds import parse_speed
from geoloc.inputs.streets.codes import codes_in, each_value, text_of
from geoloc.inputs.streets.formats import USUAL
from geoloc.inputs.streets.schema import Reading, Schema

# Patterns for a column's name in lower case, with a space between its words.
_DIRECTION = (
    r"one ?way|two ?way|dir\b|\bdir|richt|einbahn|\bsens\b|sentido|senso|\bverso\b|\bflow\b|circul|kierun|"
    r"suunta|riktn|retning|enkelri|envei|ensret|\bsmer"
)
_LEVEL = r"level|lvl|elev|z ?lev|\blev\b|grade ?sep|niveau|nivel|livello|ebene|\bstufe|hoogte|poziom|\bz\b"
_NO_LEVEL = r"service|admin|maint|zoom|draw|stress|noise|traffic|\bm(in|ax)|mean|avg"
_CLASS = (
    r"class|\bcls|klas|clase|[ck]ateg|typ|tipo|\bkind|natur|func|fcc?\b|frc|fow|hierar|jerar|soort|luokka"
)
_NO_CLASS = r"surf|pave|addr|geom|shape|owner|osm|curb|kerb|median|\bpre|\bpos\b|postyp|suffix|bike|lane"
_DESCRIPTION = rf"{_CLASS}|label|desc|struct"
_SPEED = r"speed|spd|mph|km ?h|kph|vitesse|\bvit\b|tempo|geschw|snelh|veloc|v ?max|\bvma\b|hastig|nopeus|fartsg|limit"
_COST = r"cost|time|minut|\bmin\b|second|zeit|temps|tiempo|imped"
_SIDES = [("ft", "tf"), ("ab", "ba"), ("fwd", "bwd"), ("forward", "backward"), ("fw", "bw"), ("fwd", "rev")]
_ENDS = [
    ("f", "t"),
    ("from", "to"),
    ("fr", "to"),
    ("start", "end"),
    ("von", "bis"),
    ("von", "nach"),
    ("a", "b"),
]

_COMPASS = {
    "n",
    "s",
    "e",
    "w",
    "ne",
    "nw",
    "se",
    "sw",
    "nb",
    "sb",
    "eb",
    "wb",
    "north",
    "south",
    "east",
    "west",
}
_STREET_SUFFIXES = {"st", "ave", "av", "rd", "dr", "ln", "blvd", "ct", "avenue", "rue", "calle", "rua"}
_MOST_CLASSES = 60


def note_unused_columns(schema: Schema, missing: set[str], notes: list[str]) -> None:
    """Name the columns that could fill the `missing` roles: oneway, level, class or speed."""
    source = schema.source
    if "oneway" in missing and (names := _directions(schema)):
        notes.append(
            f"{source}: every road was taken as two-way. If {few(names)} holds one-way codes, "
            "name it with --oneway-column, and explain unusual codes with --oneway-codes."
        )
    if "level" in missing and (names := _levels(schema)):
        notes.append(
            f"{source}: lines were joined wherever they meet. If {few(names)} holds the levels of bridges and "
            f"tunnels, give --level-column {next(_pairs(names, _ENDS), names[0])}."
        )
    if "class" in missing and (names := _classes(schema)):
        notes.append(
            f"{source}: no column of road classes was found, so every line is an ordinary road. If {few(names)} "
            "holds classes, name it with --class-column, and give their speeds with --speeds."
        )
    speeds = _speeds(schema) if schema.header.has_lines else []
    pair = next(_pairs(speeds, _SIDES), None)
    if (speeds and "speed" in missing) or (pair and not schema.is_given("speed") and not schema.costs):
        notes.append(
            f"{source}: {few(speeds)} was not read. If it holds speeds, give --speed-column {pair or speeds[0]}."
        )
    if not schema.costs and (
        pair := next(_pairs([name for name, _ in _unused(schema, _COST)], _SIDES), None)
    ):
        notes.append(f"{source}: if {pair} holds a cost for each direction, give --cost-column {pair}.")


def without_marked_motorways(schema: Schema, snappable: Bools, notes: list[str]) -> Bools:
    """The `snappable` rows that no unread column calls a motorway, ramp or tunnel."""
    words = {
        code
        for code, tags in USUAL.tags["class"].items()
        if "tunnel" in tags or tags["highway"].startswith("motorway")
    }
    marked, columns = np.zeros(len(schema.table), dtype=bool), []
    for name, codes in _unused(schema, _DESCRIPTION):
        if codes & {*words, "motorway"} and not codes & _STREET_SUFFIXES:
            marked |= codes_in(schema.table[name]).isin(words).to_numpy()
            marked |= ~each_value(schema.table[name], has_frontage, bool)
            columns.append(name)
    if count := int((marked & snappable).sum()):
        notes.append(
            f"{schema.source}: no place joins the {counted(count, 'line')} marked as a motorway, ramp "
            f"or tunnel in {quoted(columns)}."
        )
    return snappable & ~marked


def no_size_limits(reading: Reading, source: str) -> str:
    return f"{few(reading.size_flags)} had no effect, because no limit of size was read from {source}."


def _words(name: str) -> str:
    return re.sub(r"[\W_]+|(?<=[a-z])(?=[A-Z])", " ", name).strip().lower()


def _unused(schema: Schema, pattern: str, unless: str = "^$") -> Iterator[tuple[str, set[str]]]:
    """The unread columns with such a name and some value, and the codes in each."""
    read = {name for entry in schema.formats for name in schema.columns_read_as(entry)}
    for name in schema.header.names:
        if name not in read and re.search(pattern, _words(name)) and not re.search(unless, _words(name)):
            codes = set(codes_in(schema.table[name]))
            if codes - {""}:
                yield name, codes


def _directions(schema: Schema) -> list[str]:
    names = []
    for name, codes in _unused(schema, ".", unless="bike|bicycle|cycle"):
        is_named = re.search(_DIRECTION, _words(name)) and len(codes) <= 8
        is_two_way = all(USUAL.oneway.get(code) == "both" for code in codes)
        is_address = codes - {""} <= _COMPASS and "way" not in name.lower()
        is_coded = codes & {"ft", "tf"} and codes <= {"ft", "tf", "b", "n", ""} and "unit" not in name.lower()
        if is_coded or (is_named and not is_two_way and not is_address):
            names.append(name)
    return names


def _levels(schema: Schema) -> list[str]:
    return [
        name
        for name, codes in _unused(schema, _LEVEL, unless=_NO_LEVEL)
        if len(codes) <= 12 and codes - {"", "0"} and all(len(code) <= 2 for code in codes) and len(codes) > 1
    ]


def _classes(schema: Schema) -> list[str]:
    known = {
        *USUAL.tags["class"],
        "motorway",
        "residential",
        "footway",
        "steps",
        "alley",
        "local",
        "collector",
    }
    return [
        name
        for name, codes in _unused(schema, ".", unless=_NO_CLASS)
        if 1 < len(codes) <= _MOST_CLASSES
        and not codes & _STREET_SUFFIXES
        and (re.search(_CLASS, _words(name)) or codes & known)
    ]


def _speeds(schema: Schema) -> list[str]:
    names = []
    for name, _ in _unused(schema, _SPEED, unless="wind|weight|height|width|load|hump|bump"):
        speeds = each_value(schema.table[name], lambda cell: parse_speed(text_of(cell)), float)
        if (speeds >= 10).any():
            names.append(name)
    return names


def _pairs(names: list[str], sides: list[tuple[str, str]]) -> Iterator[str]:
    """`A,B` for the names that differ only in a word for the direction or the end."""
    by_words = {tuple(_words(name).split()): name for name in names}
    for words, name in by_words.items():
        for first, second in sides:
            partner = by_words.get(tuple(second if word == first else word for word in words))
            if first in words and partner:
                yield f"{name},{partner}"
        for prefix in ("reverse", "rev"):
            if partner := by_words.get((prefix, *words)) or by_words.get((*words, prefix)):
                yield f"{name},{partner}"
