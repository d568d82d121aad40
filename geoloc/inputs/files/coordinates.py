"""Where the rows of a plain table are: in the columns that the user named, or in those that look right."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from geoloc.errors import InputError, counted, few
from geoloc.inputs.files.cells import first_cells
from geoloc.inputs.files.coordinate_names import Certainty, ColumnPair, coordinate_pairs
from geoloc.inputs.files.crs import NoCrsError, check_degrees, parse_crs, within_degrees
from geoloc.inputs.files.crs import local_crs as local_crs
from geoloc.inputs.files.headers import find_column, match_column
from geoloc.inputs.files.point_cells import holds_coordinates, holds_pairs, points_from_one, points_from_two
from geoloc.inputs.files.shape_cells import column_of_dimension, read_shapes, shape_columns

_DIMENSIONS = {"roads": 1, "area": 2, "avoid": 2}
# No land is within five degrees of longitude and latitude 0, so points nearer than that are an exercise.
_NEAR_ORIGIN_DEGREES = 5
_NEAR_ORIGIN_UNITS = 50_000


@dataclass(frozen=True)
class TableReading:
    """What it takes to read the locations of one table, and to speak of it."""

    source: str  # The file's name.
    role: str  # As in `--demand-crs`.
    notes: list[str]
    crs: Any = None
    decimal: str | None = None

    @property
    def is_projected(self) -> bool:
        return self.crs is not None and bool(parse_crs(self.crs, self.role).is_projected)


def table_points(
    table: pd.DataFrame, columns: str | Sequence[str], option: str, reading: TableReading
) -> gpd.GeoSeries:
    """A point for each row, from the one or two columns that `option` names. Blanks and 0,0 give None."""
    shapes = _read(table, named_columns(table, columns, reading.source, option), reading)
    check_degrees(shapes.to_numpy(), shapes.crs, reading.source, reading.role)
    points = shapely.point_on_surface(
        without_zeros(shapes.to_numpy(), shapes.crs, reading.source, reading.notes)
    )
    points[shapely.is_empty(points)] = None
    return gpd.GeoSeries(points, index=table.index, crs=shapes.crs)


def locate(
    table: pd.DataFrame,
    source: str,
    role: str,
    notes: list[str],
    crs: Any,
    decimal: str | None,
    *,
    xy: str | Sequence[str] | None = None,
) -> gpd.GeoDataFrame | None:
    """Give a table the geometry that its columns describe, or None if they describe none."""
    reading = TableReading(source, role, notes, crs, decimal)
    option = f"--{role}-xy"
    columns = find_location(table, reading) if xy is None else named_columns(table, xy, source, option)
    if not columns:
        return None
    shapes = _read(table, columns, reading)
    attributes = table.drop(columns=shape_columns(table[columns])).rename(
        columns={"geometry": "geometry_input"}
    )
    located = gpd.GeoDataFrame(attributes, geometry=shapes.to_numpy(), crs=shapes.crs)
    located.attrs = table.attrs
    return located


def named_columns(table: pd.DataFrame, given: str | Sequence[str], source: str, option: str) -> list[str]:
    """One column, or two with x first. Names that say which is which may come in either order."""
    if isinstance(given, str):
        is_one = match_column(table, given) and ("," not in given or given in table)
        given = [given] if is_one else given.split(",")
    columns = [find_column(table, name.strip(), source, option) for name in given]
    if len(columns) not in (1, 2) or len(set(columns)) < len(columns):
        raise InputError(f'{option} is "{",".join(given)}". Give two columns as X,Y, or one that holds both.')
    pairs = coordinate_pairs(table[columns])
    # Some national grids call the northing X, so the order given wins over those letters.
    is_clear = pairs and (pairs[0].in_degrees or "ing" in pairs[0].x.lower())
    return [pairs[0].x, pairs[0].y] if is_clear else columns


def find_location(table: pd.DataFrame, reading: TableReading) -> list[str]:
    """The one or two columns that say where each row is, or none."""
    if reading.role in _DIMENSIONS and (column := column_of_dimension(table, _DIMENSIONS[reading.role])):
        return [column]
    if wkt := shape_columns(table, wkt_only=True):
        return wkt[:1]
    pairs = [pair for pair in coordinate_pairs(table) if _is_believable(pair, table, reading)]
    if fitting := [pair for pair in pairs if _looks_projected(pair, table) == reading.is_projected]:
        return _best_pair(fitting, reading)
    if not (pairs and reading.is_projected):
        single = shape_columns(table) or [name for name in table.columns if holds_pairs(table[name])]
        if len(single) > 1:
            reading.notes.append(
                f'{reading.source} has locations in {few(single)}; "{single[0]}" was read. '
                f"--{reading.role}-xy names another."
            )
        if single:
            return single[:1]
    return _best_pair(pairs, reading) if pairs else []


def without_zeros(shapes: np.ndarray, crs: CRS, source: str, notes: list[str]) -> np.ndarray:
    """Geocoders put at 0,0 what they cannot find. Such a point becomes None, unless others lie around it."""
    from_origin = np.hypot(*np.abs(shapely.bounds(shapes)).reshape(-1, 2, 2).max(axis=1).T)
    zeros, others = np.flatnonzero(from_origin == 0), from_origin[from_origin > 0]
    if not len(others) and len(zeros) > 1:
        notes.append(f"{source} has every point at 0,0. Check that its addresses were found.")
    near = _NEAR_ORIGIN_DEGREES if crs.is_geographic else _NEAR_ORIGIN_UNITS
    if len(zeros) and len(others) and others.min() > near:
        notes.append(
            f"{source}: 0,0 was taken as no location in {counted(len(zeros), 'row')} (data rows {few(zeros + 1)})."
        )
        shapes = shapes.copy()
        shapes[zeros] = None
    return shapes


def _is_believable(pair: ColumnPair, table: pd.DataFrame, reading: TableReading) -> bool:
    if pair.certainty == Certainty.USUAL:
        return True
    if pair.certainty == Certainty.DOUBTFUL and reading.crs is None:
        return False
    return holds_coordinates(table[pair.x]) and holds_coordinates(table[pair.y])


def _looks_projected(pair: ColumnPair, table: pd.DataFrame) -> bool:
    cells = first_cells(table[pair.x])
    return bool(cells.str.fullmatch(r"-?[0-9]{4,}(?:[.,][0-9]*)?|-?[0-9]+(?:[., ][0-9]{3})+[.,][0-9]+").any())


def _best_pair(pairs: list[ColumnPair], reading: TableReading) -> list[str]:
    rivals = [pair for pair in pairs if pair.certainty == pairs[0].certainty]
    best = next((pair for pair in rivals if pair.in_degrees != reading.is_projected), rivals[0])
    option = f"--{reading.role}-xy"
    if best.certainty >= Certainty.LIKELY:
        if len(rivals) > 1:
            raise InputError(
                f"{reading.source} has several pairs of coordinates. "
                f"Give {option} one of: {few(f'{pair.x},{pair.y}' for pair in rivals)}."
            )
        reading.notes.append(
            f'{reading.source}: "{best.x}" and "{best.y}" were read as its coordinates. {option} names others.'
        )
    return [best.x, best.y]


def _read(table: pd.DataFrame, columns: list[str], reading: TableReading) -> gpd.GeoSeries:
    source, role, notes, crs = reading.source, reading.role, reading.notes, reading.crs
    if len(columns) == 2:
        in_degrees = any(pair.in_degrees for pair in coordinate_pairs(table[columns]))
        shapes = points_from_two(
            table, (columns[0], columns[1]), source, notes, reading.decimal, in_degrees=in_degrees
        )
    elif shape_columns(table[columns]):
        shapes, declared = read_shapes(table[columns[0]], source)
        crs, in_degrees = crs or declared, False
    else:
        shapes = points_from_one(table[columns[0]], source, notes, projected=reading.is_projected)
        in_degrees = True
    could_be_degrees = not len(shapes) or within_degrees(shapely.total_bounds(shapes))
    if in_degrees and reading.is_projected and could_be_degrees:
        notes.append(
            f"{source} looks like longitude and latitude, but was read in {parse_crs(crs, role).name}. "
            f"--{role}-crs names the CRS that the file is in: for degrees, leave it out."
        )
    if crs is None and not in_degrees:
        if not could_be_degrees:
            raise NoCrsError.of(source, role, "has coordinates that are not degrees, and no CRS")
        notes.append(
            f"{source} names no CRS; it was read as longitude and latitude. If not, give --{role}-crs."
        )
    return gpd.GeoSeries(shapes, crs=parse_crs(crs or 4326, role))
