"""Points from the columns of a table: two columns of coordinates, or one that holds both."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import shapely

from geoloc.arrays import Floats
from geoloc.errors import InputError, counted
from geoloc.inputs.files.cells import BLANKS, as_text, first_cells, number_share, quoted, to_numbers
from geoloc.inputs.files.coordinate_names import names_longitude_first
from geoloc.inputs.files.degrees import Angle, parse_angle, parse_two_angles
from geoloc.inputs.files.headers import match_column, words

_BLANK = Angle(np.nan, "")
_PLACE_WORDS = ("loc", "coord", "koord", "geo", "gps", "point", "position", "lat", "xy")
_WHERE_O_IS_EAST = ("lange", "laenge", "lengte", "koord", "ost")


def holds_coordinates(values: pd.Series) -> bool:
    """Whether most of a column's first cells are numbers or angles."""
    cells = first_cells(values)
    if cells.empty:
        return False
    return number_share(cells) >= 0.5 or 2 * sum(bool(parse_angle(cell)) for cell in cells) >= len(cells)


def holds_pairs(values: pd.Series) -> bool:
    """Whether a column holds both coordinates. Unless its name hints at that, its cells must leave no doubt."""
    if pd.api.types.is_numeric_dtype(values):
        return False
    cells = first_cells(values)
    if any(word in "".join(words(values.name)) for word in _PLACE_WORDS):
        marks, least_share = "[0-9][.,°º].*[0-9][.,°º]|[0-9] ?[NS].*[0-9] ?[EW]$", 0.1
    else:
        marks, least_share = r"[0-9](?:\.[0-9]{3}|[°º]).*[0-9](?:\.[0-9]{3}|[°º])", 0.5
    pairs = [parse_two_angles(cell) for cell in cells[cells.str.contains(marks)]]
    # 1.200,5 could be a pair, but is far more likely one number.
    return sum(map(bool, pairs)) >= max(1, least_share * len(cells)) and number_share(cells) < 1


def points_from_two(
    table: pd.DataFrame,
    columns: tuple[str, str],
    source: str,
    notes: list[str],
    decimal: str | None,
    *,
    in_degrees: bool,
) -> np.ndarray:
    """A point for each row, or None. `in_degrees` says that the columns are known to hold degrees."""
    coordinates = []
    for name, wrong_axis in zip(columns, (("N", "S"), ("E", "W", "O")), strict=True):
        values = _with_minutes(table, name)
        try:
            coordinates.append(_plain_numbers(values, source, decimal, in_degrees))
        except InputError:
            if number_share(values) == 1:
                raise
            angles = _angles(values, source)
            if any(angle.hemisphere in wrong_axis for angle in angles):
                raise InputError(
                    f'{source}: by its letters, "{name}" holds the other coordinate. '
                    "Are longitude and latitude swapped?"
                ) from None
            coordinates.append(_signed(angles, name, source, notes))
    return _points(*coordinates)


def points_from_one(values: pd.Series, source: str, notes: list[str], *, projected: bool) -> np.ndarray:
    """A point for each cell such as `(37.77, -122.41)`, or None. Projected coordinates come as x and y."""
    name = str(values.name)
    codes, cells = pd.factorize(as_text(values))
    pairs = [parse_two_angles(cell) for cell in cells]
    unread = np.array(
        [not pair and cell.lower() not in BLANKS for cell, pair in zip(cells, pairs, strict=True)]
    )
    if unread.any():
        cause = f'{source}: "{name}" has no coordinates in {counted(int(unread[codes].sum()), "row")}'
        if not any(pairs):
            raise InputError(
                f"{cause} ({quoted(cells[unread], 3)}). Write them like (50.85, 4.35) or as WKT."
            )
        notes.append(f"{cause} ({quoted(cells[unread], 3)}).")
    unlettered = [pair for pair in pairs if pair and not pair[0].hemisphere]
    x_first = projected or not unlettered or _is_longitude_first(unlettered, name, source, notes)
    ordered = []
    for pair in pairs:
        first, second = pair or (_BLANK, _BLANK)
        is_in_order = first.hemisphere not in ("N", "S") if first.hemisphere else x_first
        ordered.append((first, second) if is_in_order else (second, first))
    x, y = (_signed([pair[axis] for pair in ordered], name, source, notes)[codes] for axis in (0, 1))
    return _points(x, y)


def _is_longitude_first(pairs: list[tuple[Angle, Angle]], name: str, source: str, notes: list[str]) -> bool:
    first, second = (np.abs([[angle.size for angle in pair] for pair in pairs]) > 90).sum(axis=0)
    if first or second:  # No latitude is over 90.
        return bool(first >= second)
    named = names_longitude_first(name)
    if named is None:
        notes.append(
            f'{source}: "{name}" was read as latitude, then longitude. '
            'If longitude comes first, name the column "lon_lat".'
        )
    return bool(named)


def _points(x: Floats, y: Floats) -> np.ndarray:
    return np.where(np.isfinite(x) & np.isfinite(y), shapely.points(x, y), np.array(None))


def _plain_numbers(values: pd.Series, source: str, decimal: str | None, in_degrees: bool) -> Floats:
    if in_degrees and isinstance(values.dtype, pd.StringDtype):
        # Degrees never reach a thousand, so 51,228 is not ambiguous.
        values, decimal = values.str.replace(",", ".", regex=False), None
        values.attrs = {}
    return to_numbers(values, source, decimal=decimal)


def _angles(values: pd.Series, source: str) -> list[Angle]:
    text = as_text(values)
    known = {cell: _BLANK if cell.lower() in BLANKS else parse_angle(cell) for cell in text.unique()}
    if wrong := [cell for cell, angle in known.items() if angle is None]:
        raise InputError(
            f'{source}: "{values.name}" is not a number in {counted(int(text.isin(wrong).sum()), "row")} '
            f"({quoted(wrong)}). Write a coordinate like -7.5 or 7°30'00\"W."
        )
    return [known[cell] or _BLANK for cell in text]


def _signed(angles: Sequence[Angle], name: str, source: str, notes: list[str]) -> Floats:
    letters, negative = {angle.hemisphere for angle in angles}, {"S", "W"}
    if "O" in letters:
        is_east = "W" in letters or any(word in "".join(words(name)) for word in _WHERE_O_IS_EAST)
        if "E" in letters or not is_east:
            negative.add("O")
        side = "west" if "O" in negative else "east"
        notes.append(f'{source}: the O in "{name}" was read as {side}. If it is not, write E or W for it.')
    return np.array([-abs(size) if hemisphere in negative else size for size, hemisphere in angles])


def _with_minutes(table: pd.DataFrame, name: str) -> pd.Series:
    """A column of degrees, with any minutes, seconds and hemisphere that have columns of their own."""
    stem = "".join(word for word in words(name) if word not in ("d", "deg", "degree", "degrees", "grad"))

    others = table.iloc[:0].drop(columns=name)

    def beside(*endings: str) -> str | None:
        return match_column(others, *(stem + ending for ending in endings))

    minutes, seconds = beside("m", "min", "minute", "minutes"), beside("s", "sec", "second", "seconds", "sek")
    side = beside("dir", "direction", "h", "hem", "hemisphere", "ns", "ew", "ref")
    if not (minutes or side):
        return table[name]
    degrees = as_text(table[name])
    if minutes and degrees.str.fullmatch("-?[0-9]*").all():
        parts = [minutes, seconds, side]
    elif side and first_cells(table[side]).str.fullmatch("[NSEW]").all() and number_share(degrees) == 1:
        parts = [side]
    else:
        return table[name]
    whole = degrees.str.cat([as_text(table[part]) for part in parts if part], sep=" ")
    return whole.mask(degrees == "", "").rename(name)
