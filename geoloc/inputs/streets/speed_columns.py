"""A road table's own speeds, and the unit that they are in."""

import re

import numpy as np
import pandas as pd
import shapely

from geoloc.arrays import Floats
from geoloc.inputs.files.headers import match_column
from geoloc.inputs.files.tables import read_table
from geoloc.inputs.speeds import parse_speed
from geoloc.inputs.streets.codes import each_value
from geoloc.inputs.streets.schema import Role, Schema

# Rough outlines, in degrees, of where road signs are in miles. A warning always names the unit that was chosen.
_MILE_COUNTRIES = shapely.from_wkt(
    [
        # The contiguous United States.
        "POLYGON ((-125 48.4, -123.2 48.25, -123.2 49, -95 49, -89.5 48, -84.8 46.5, -82.4 45.3, -82.42 43, "
        "-82.52 42.6, -82.93 42.35, -83.07 42.315, -83.14 42.1, -82.7 41.68, -78.92 42.85, -79.07 43.1, "
        "-79.1 43.5, -76.6 43.9, -74.9 45, -71.5 45, -69.2 47.45, -67.8 47.1, -66.8 44.7, -69.5 41, -79.7 27, "
        "-80 24.3, -97.1 25.9, -99.1 26.4, -99.52 27.5, -101.4 29.8, -103.1 29, -106.5 31.755, -108.2 31.78, "
        "-108.2 31.33, -111.1 31.33, -114.8 32.5, -114.7 32.72, -117.2 32.53, -125 35, -125 48.4))",
        "POLYGON ((-180 51, -141 59, -133 54.5, -130 55, -135 59.6, -141 60.3, -141 72, -168 70, -180 51))",  # Alaska.
        "POLYGON ((-161 18, -154 18, -154 23, -161 23, -161 18))",  # Hawaii.
        "POLYGON ((-67.5 17.5, -64.3 17.5, -64.3 18.8, -67.5 18.8, -67.5 17.5))",  # Puerto Rico, Virgin Islands.
        # The United Kingdom.
        "POLYGON ((-6.5 49.8, 0.5 50.5, 1.6 51.1, 2 53, -0.5 61, -8 58.5, -7 55.2, -8.1 54.45, -6.2 54.05, "
        "-5.3 53.5, -6.5 49.8))",
    ]
)
_BARE_NUMBER = re.compile(r"\d+([.,]\d+)?")


def read_speeds(schema: Schema, lonlat: tuple[float, float], notes: list[str]) -> Floats:
    """km/h in each direction, or NaN where the table gives none. `lonlat` is a place amid the roads."""
    role = schema.roles.get("speed")
    if role is None:
        return np.full((len(schema.table), 2), np.nan)
    in_miles = bool(shapely.contains_xy(_MILE_COUNTRIES, *lonlat).any())
    unit = (
        schema.reading.speed_unit or _unit_in(role.names[0]) or _unit_of_format(schema, role, in_miles, notes)
    )
    if unit is None:
        _note_unknown_unit(schema.table[role.names[0]], in_miles, schema.source, notes)

    def read(cell: object) -> float | None:
        return parse_speed(cell, unit or "kmh")

    return np.column_stack([each_value(schema.table[role.names[side]], read, float) for side in (0, -1)])


def _unit_in(text: str) -> str | None:
    if "mph" in text.lower():
        return "mph"
    return "kmh" if "km" in text.lower() or "kph" in text.lower() else None


def _unit_of_format(schema: Schema, role: Role, in_miles: bool, notes: list[str]) -> str | None:
    entry, folder = role.format, schema.reading.folder
    if entry.unit_file and folder and (path := folder / entry.unit_file).is_file():
        units = read_table(path, notes)
        if column := match_column(units, "speed"):
            return _unit_in(" ".join(units[column]))
    if entry.speed_unit != "local":
        return entry.speed_unit
    unit, word, other = ("mph", "mph", "kmh") if in_miles else ("kmh", "km/h", "mph")
    notes.append(
        f'{schema.source}: "{role.names[0]}" was read as {word}, as on the signs where the roads lie. '
        f"Otherwise give --speed-unit {other}."
    )
    return unit


def _note_unknown_unit(values: pd.Series, in_miles: bool, source: str, notes: list[str]) -> None:
    speeds = each_value(
        values, lambda cell: parse_speed(cell) if _BARE_NUMBER.fullmatch(str(cell)) else None, float
    )
    speeds = speeds[~np.isnan(speeds)]
    if not len(speeds):
        return
    # Limits in miles go in fives up to 85, and about half end in 5. Those in km/h mostly go in tens.
    in_fives = np.mean(speeds % 5 == 0) >= 0.9 and speeds.max() <= 85
    if in_fives and (in_miles or np.mean(speeds % 10 == 5) >= 0.4):
        notes.append(
            f'{source}: "{values.name}" was read as km/h, but its values look like mph '
            f"({speeds.min():g} to {speeds.max():g}). Give --speed-unit mph, or kmh to confirm."
        )
    elif "max" not in str(values.name).lower():  # OSM's `maxspeed` is in km/h.
        notes.append(f'{source}: "{values.name}" was read as km/h. For miles give --speed-unit mph.')
