"""Demand points and sites: ids, the user's attributes, and a point for each."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geoloc.arrays import Bools, Floats
from geoloc.errors import InputError, counted, few
from geoloc.inputs.files.cells import to_amounts, to_flags, to_ids, with_numbers
from geoloc.inputs.files.coordinates import locate
from geoloc.inputs.files.crs import NoCrsError
from geoloc.inputs.files.headers import find_column, is_unnamed, match_column
from geoloc.inputs.files.layers import check_layer, read_layer
from geoloc.inputs.files.sources import DETECT, Source, TableFormat, source_name
from geoloc.inputs.files.tables import is_table, read_table


@dataclass(frozen=True)
class Places:
    """Places in the order of their file."""

    name: str  # The file's name, for messages.
    ids: np.ndarray  # Distinct text.
    # The user's attributes, with any geometry in its own CRS. A column named `id` is in `ids` instead.
    frame: pd.DataFrame
    points: gpd.GeoSeries | None = None  # Inside each geometry, in the same CRS; None where there is none.
    decimal: str | None = None  # The mark that the user named, for numbers stored as text.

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
            return pd.Series(self.ids, name=name, dtype="str")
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
    needs_crs: bool = True,
) -> Places:
    """Read points, polygons or table rows. `role` is `demand`, `sites` or `existing`.

    Where travel is looked up by id, `needs_crs=False` lets a table with coordinates in no known CRS pass.
    """
    name = source_name(source, role)
    option = "--demand-id" if role == "demand" else "--site-id"
    plain_table = is_table(source)
    if plain_table:
        frame = _read_rows(source, role, notes, layer, crs, format, needs_crs)
    else:
        frame = read_layer(source, role, notes, layer=layer, crs=crs, format=format)
    column = find_column(frame, id_column, name, option) if id_column else match_column(frame, "id")
    if column is None:
        ids = np.arange(len(frame)).astype(str).astype(object)
    else:
        ids = to_ids(frame[column], name, f"Give each row its own id, or name another column with {option}.")
        if column.casefold() == "id":
            frame = frame.drop(columns=column)
    if plain_table and not isinstance(source, pd.DataFrame):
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
    return Places(name, ids, frame, _inner_points(frame.geometry), format.decimal)


def _read_rows(
    source: Source,
    role: str,
    notes: list[str],
    sheet: str | None,
    crs: Any,
    format: TableFormat,
    needs_crs: bool,
) -> pd.DataFrame:
    name = source_name(source, role)
    table = read_table(source, notes, format, sheet)
    if not len(table):
        raise InputError(f"{name} has a header but no rows. Give it a row per place.")
    try:
        located = locate(table, name, role, notes, crs, format.decimal)
        if located is None:
            return table
        return check_layer(located, name, role, notes, crs)
    except NoCrsError as error:
        if needs_crs:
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
    scattered = np.flatnonzero((dimensions < 2) & np.isin(kinds, [4, 7]))  # Multipoints and collections.
    for rows in (outside, scattered):
        points[rows] = shapely.point_on_surface(shapes[rows])
    lines = np.isin(kinds, [1, 2, 5])
    points[lines] = shapely.line_interpolate_point(shapes[lines], 0.5, normalized=True)
    return gpd.GeoSeries(points, crs=geometry.crs)
