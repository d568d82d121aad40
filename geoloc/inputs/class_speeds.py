"""`--speeds`: the user's own speed for each road class."""

from collections.abc import Mapping
from typing import TypeAlias

import pandas as pd

from geoloc.errors import InputError
from geoloc.inputs.files.cells import as_text
from geoloc.inputs.files.headers import list_columns, match_column, plain
from geoloc.inputs.files.sources import Source, TableFormat, source_name
from geoloc.inputs.files.tables import read_table
from geoloc.inputs.speeds import is_zero_speed, parse_speed

ClassSpeeds: TypeAlias = Source | Mapping[str, float | str]

_CLASS_NAMES = ("road_class", "class", "fclass", "highway", "road_type", "type")
_SPEED_WORDS = ("speed", "mph", "kmh", "kph")
_EXAMPLE = "residential=30,primary=40mph"


def read_class_speeds(
    given: ClassSpeeds, unit: str, notes: list[str], format: TableFormat
) -> dict[str, float]:
    """km/h by class in lower case, from a mapping, `primary=60,service=0`, or a table of the two."""
    source = "--speeds"
    entries: list[tuple[object, object]]
    if isinstance(given, Mapping):
        entries = list(given.items())
    elif isinstance(given, str) and "=" in given:
        entries = [entry.partition("=")[::2] for entry in given.split(",") if entry.strip()]
    elif not isinstance(given, pd.DataFrame) and _is_speed(given):
        raise InputError(f'--speeds is "{given}", which names no road class. Write it as in {_EXAMPLE}.')
    else:
        source = source_name(given, "speeds")
        entries, own_unit = _from_table(read_table(given, notes, format), source)
        unit = own_unit or unit
    speeds: dict[str, float] = {}
    for road_class, typed in entries:
        name = str(road_class).strip().lower()
        speed = 0.0 if is_zero_speed(typed) else parse_speed(typed, unit)
        if not name:
            raise InputError(f'{source}: the speed "{typed}" has no road class. Name one, or "default".')
        if speed is None:
            raise InputError(
                f'{source}: cannot read "{typed}" as the speed of "{road_class}". Write it as in '
                f"{_EXAMPLE}, with 0 to close a class."
            )
        if speeds.setdefault(name, speed) != speed:
            raise InputError(f'{source} gives two speeds for "{name}". Keep one.')
    return speeds


def _is_speed(given: object) -> bool:
    return is_zero_speed(given) or parse_speed(given) is not None


def _from_table(table: pd.DataFrame, source: str) -> tuple[list[tuple[object, object]], str | None]:
    """The classes with their speeds, and the unit that the header names."""
    classes, speeds = _columns(table, source)
    entries: list[tuple[object, object]] = list(
        zip(as_text(table[classes]), as_text(table[speeds]), strict=True)
    )
    if _is_speed(speeds) and list(table.columns) != ["0", "1"]:  # No header; pandas numbers such columns.
        return [(classes, speeds), *entries], None
    if not entries:
        raise InputError(f"{source} has a header but no rows. Give it a row per road class.")
    header = plain(speeds)
    return entries, "mph" if "mph" in header else "kmh" if "km" in header or "kph" in header else None


def _columns(table: pd.DataFrame, source: str) -> tuple[str, str]:
    classes = match_column(table, *_CLASS_NAMES)
    speeds = [name for name in table if any(word in plain(name) for word in _SPEED_WORDS)]
    if classes and len(speeds) == 1:
        return classes, speeds[0]
    if len(table.columns) != 2:
        raise InputError(
            f"{source} has the columns {list_columns(table)}. A speed table needs road_class and one speed."
        )
    first, second = table.columns
    return (second, first) if classes == second or speeds == [first] else (first, second)
