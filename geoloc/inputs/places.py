"""Demand points and sites: ids, the user's attributes, and a point for each."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from shapely import GeometryType

from geoloc.antimeridian import cut_at_antimeridian
from geoloc.arrays import Bools, Floats
from geoloc.errors import InputError, counted, few
from geoloc.inputs.files.cells import as_text, to_amounts, to_flags, to_ids, with_numbers
from geoloc.inputs.files.coordinates import TableReading, locate
from geoloc.inputs.files.crs import NoCrsError
from geoloc.inputs.files.headers import find_column, is_unnamed, match_column
from geoloc.inputs.files.layers import check_layer, read_layer
from geoloc.inputs.files.sources import DETECT, Source, TableFormat, raster_file, source_name
from geoloc.inputs.files.tables import is_table, read_table
from geoloc.inputs.joins import Join, join_table
from geoloc.inputs.rasters import POPULATION, read_raster
from geoloc.text import TEXT

_LINES = (GeometryType.LINESTRING, GeometryType.LINEARRING, GeometryType.MULTILINESTRING)
_SCATTERED = (GeometryType.MULTIPOINT, GeometryType.GEOMETRYCOLLECTION)


@dataclass(frozen=True)
class Places:
    """Places in the order of their file."""

    name: str  # The file's name, for messages.
    ids: np.ndarray  # Distinct text.
    # The user's attributes, with any geometry in its own CRS. A column named `id` is in `ids` instead.
    frame: pd.DataFrame
    points: gpd.GeoSeries | None = None  # Inside each geometry, in the same CRS; None where there is none.
    decimal: str | None = None  # The mark that the user named, for numbers stored as text.
    default_weight: str | None = None  # The column that weighs the places when --weight names none.

    @classmethod
    def from_ids(cls, name: str, ids: Iterable[object]) -> "Places":
        """Places known by their ids alone."""
        text = np.array([str(one) for one in ids], dtype=object)
        return cls(name, text, pd.DataFrame(index=pd.RangeIndex(len(text))))

    def __len__(self) -> int:
        return len(self.ids)

    def column(self, name: str, option: str) -> pd.Series:
        """The column that the user named with `option`, in any letter case."""
        if name.casefold() == "id" and not match_column(self.frame, name):
            return pd.Series(self.ids, name=name, dtype=TEXT)
        return self.frame[find_column(self.frame, name, self.name, option)]

    def numbers(self, column: str, option: str, notes: list[str] | None = None) -> Floats:
        """A column that holds a number of 0 or more for every place."""
        return to_amounts(self.column(column, option), self.name, self.ids, decimal=self.decimal, user=option)

    def flags(self, column: str, option: str) -> Bools:
        """A yes-or-no column, in which blank means no."""
        return to_flags(self.column(column, option), self.name)


def read_places(
    source: Source,
    role: str,
    notes: list[str],
    *,
    id_column: str | None = None,
    layer: str | None = None,
    crs: Any = None,
    format: TableFormat = DETECT,
    xy: str | Sequence[str] | None = None,
    join: Join | None = None,
    around: gpd.GeoSeries | None = None,
    needs_crs: bool = True,
) -> Places:
    """Read points, polygons, table rows or a raster's cells. `role` is `demand`, `sites` or `existing`.

    `xy` names the columns of coordinates. Of a large raster, only the part `around` some shapes is read.
    Where travel is looked up by id, `needs_crs=False` lets a table pass whose coordinates cannot be read.
    """
    name = source_name(source, role)
    raster = raster_file(source) if role == "demand" else None
    is_plain_table = not raster and (xy is not None or is_table(source))
    if raster:
        cells = read_raster(raster, notes, band=layer, crs=crs, around=around)
        frame = check_layer(cells, name, role, notes, None)
    elif is_plain_table:
        table = read_table(source, notes, format, layer)
        frame = _located(table, TableReading(name, role, notes, crs, format.decimal), xy, needs_crs)
    else:
        with_fid = str(id_column).casefold() == "fid"
        frame = read_layer(source, role, notes, layer=layer, crs=crs, format=format, with_fid=with_fid)
    if join:
        frame = join_table(frame, name, join, format, notes)
    ids, column = _read_ids(frame, id_column, name, role, notes)
    frame = frame.reset_index(drop=True)
    if column and column.casefold() == "id":
        frame = frame.drop(columns=column)
    if is_plain_table and not isinstance(source, pd.DataFrame):
        frame = with_numbers(frame, format.decimal, keep=[column] if column else [])
        frame = frame.drop(
            columns=[name for name in frame.columns[:1] if is_unnamed(name) and name != column]
        )
    if not isinstance(frame, gpd.GeoDataFrame):
        return Places(name, ids, frame, None, format.decimal)
    if (missing := frame.geometry.isna().to_numpy()).any():
        notes.append(
            f"{name}: {counted(int(missing.sum()), 'row has', 'rows have')} no location "
            f"(ids {few(ids[missing])})."
        )
    return Places(
        name, ids, frame, _inner_points(frame.geometry), format.decimal, POPULATION if raster else None
    )


def _read_ids(
    frame: pd.DataFrame, named: str | None, source: str, role: str, notes: list[str]
) -> tuple[np.ndarray, str | None]:
    """The ids, and the column that was meant to hold them."""
    option = "--demand-id" if role == "demand" else "--site-id"
    column = find_column(frame, named, source, option) if named else match_column(frame, "id")
    row_numbers = frame.index.to_numpy().astype(str).astype(object)
    if column is None:
        return row_numbers, None
    text = as_text(frame[column])
    # ArcGIS and QGIS give every new shapefile a field for ids, which few people fill in.
    if not named and text.isin(["", "0"]).all() and text.tolist() != ["0"]:
        notes.append(
            f'{source}: "{column}" is blank or 0 in every row, so the ids are the row numbers from 0. '
            f"{option} names another column."
        )
        return row_numbers, column
    remedy = f"Give each row its own id, or name another column with {option}."
    if source.lower().endswith((".shp", ".gpkg")):
        remedy += f" {option} FID takes the file's own numbers."
    return to_ids(frame[column], source, remedy), column


def _located(
    table: pd.DataFrame, reading: TableReading, xy: str | Sequence[str] | None, needs_crs: bool
) -> pd.DataFrame:
    """A table with the geometry that its columns describe, if any."""
    name, role, notes, crs = reading.source, reading.role, reading.notes, reading.crs
    if not len(table):
        raise InputError(f"{name} has a header but no rows. Give it a row per place.")
    table = table.drop(columns=table.select_dtypes("geometry").columns)  # Named coordinates overrule it.
    try:
        located = locate(table, name, role, notes, crs, reading.decimal, xy=xy)
        return table if located is None else check_layer(located, name, role, notes, crs)
    except InputError as error:
        if needs_crs or (xy is not None and not isinstance(error, NoCrsError)):
            raise
        notes.append(f"{error} Until then it is left off the map.")
        return table


def _inner_points(geometry: gpd.GeoSeries) -> gpd.GeoSeries:
    """A polygon's centroid where that lies inside it, and the middle of a line."""
    shapes = geometry.to_numpy()
    points = shapely.centroid(shapes)
    dimensions = shapely.get_dimensions(shapes)
    areas = np.flatnonzero(dimensions == 2)
    outside = areas[~shapely.intersects(shapes[areas], points[areas])]
    kinds = shapely.get_type_id(shapes)
    scattered = np.flatnonzero((dimensions < 2) & np.isin(kinds, _SCATTERED))
    for rows in (outside, scattered):
        points[rows] = shapely.point_on_surface(shapes[rows])
    lines = np.isin(kinds, _LINES)
    points[lines] = shapely.line_interpolate_point(shapes[lines], 0.5, normalized=True)
    if geometry.crs.is_geographic:
        points = cut_at_antimeridian(points)
    return gpd.GeoSeries(points, crs=geometry.crs)
