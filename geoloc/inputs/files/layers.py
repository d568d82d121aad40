"""Vector layers, from any file that GDAL reads or from a GeoDataFrame, with a CRS and sound geometry."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geoloc.antimeridian import unwrapped
from geoloc.errors import InputError, counted, few
from geoloc.inputs.files.cells import with_numbers
from geoloc.inputs.files.coordinates import locate, without_zeros
from geoloc.inputs.files.crs import NoCrsError, check_degrees, parse_crs
from geoloc.inputs.files.datasets import read_dataset
from geoloc.inputs.files.headers import list_columns
from geoloc.inputs.files.sources import (
    DETECT,
    Source,
    TableFormat,
    existing_path,
    raster_file,
    source_name,
)
from geoloc.inputs.files.tables import from_frame, is_table, read_table


def read_layer(
    source: Source,
    role: str,
    notes: list[str],
    *,
    layer: str | None = None,
    crs: Any = None,
    format: TableFormat = DETECT,
    keep_heights: bool = False,
    with_fid: bool = False,
) -> gpd.GeoDataFrame:
    """Read a layer in its own CRS, with rows numbered from 0 and the geometry in `geometry`.

    Rows without geometry stay, with None. `role` names the options in messages, as in `--demand-crs`.
    The geometry is flat, unless `keep_heights` leaves its Z values. `with_fid` adds a file's own feature numbers.
    """
    name = source_name(source, role)
    if isinstance(source, gpd.GeoSeries):
        source = gpd.GeoDataFrame(geometry=source)
    if raster_file(source):
        raise InputError(f"{name} is a raster, which only --demand takes. Give --{role} a vector layer.")
    if is_table(source):
        table = read_table(source, notes, format, layer)
        frame = locate(table, name, role, notes, crs, format.decimal)
        if frame is None:
            raise InputError(
                f"{name} has no geometry: its columns are {list_columns(table)}. "
                "Give it lon and lat, x and y, or WKT, or use a GIS layer."
            )
        if not isinstance(source, pd.DataFrame):
            frame = with_numbers(frame, format.decimal)
    elif isinstance(source, pd.DataFrame):
        frame = from_frame(source, name, notes)
    else:
        frame = read_dataset(existing_path(source), role, notes, layer, format.encoding, with_fid=with_fid)
    return check_layer(frame, name, role, notes, crs, keep_heights=keep_heights)


def check_layer(
    frame: pd.DataFrame, name: str, role: str, notes: list[str], crs: Any, *, keep_heights: bool = False
) -> gpd.GeoDataFrame:
    """Settle a layer's CRS, flatten its geometry and repair its polygons."""
    if frame.empty:
        raise InputError(f"{name} has no rows. Check that it was saved with its features.")
    columns = [column for column in frame if frame[column].dtype.name == "geometry"]
    active = getattr(frame, "active_geometry_name", None) or columns[0]
    own = frame[active].array.crs
    if own is not None and not (own.is_geographic or own.is_projected):
        own = None  # A GeoPackage's "undefined" system, or a CAD drawing's.
    if crs is not None:
        crs = parse_crs(crs, role)
        if own is not None and not own.equals(crs, ignore_axis_order=True):
            notes.append(f"{name} says that it is in {own.name}; --{role}-crs makes it {crs.name}.")
    elif (crs := own) is None:
        lacks = " (its .prj file is missing)" if name.lower().endswith(".shp") else ""
        raise NoCrsError.of(name, role, f"has no CRS{lacks}")
    geometry = _flattened(frame[active].to_numpy(), keep_heights)
    # Some programs mark a missing point with the largest float. An empty geometry has NaN for bounds.
    geometry[~(np.abs(shapely.bounds(geometry)) < 1e12).all(axis=1)] = None
    if role != "roads":  # A graph's nodes were not geocoded.
        geometry = without_zeros(geometry, crs, name, notes)
    check_degrees(geometry, crs, name, role)
    if crs.is_geographic and (shapely.get_dimensions(geometry) > 0).any():
        geometry = unwrapped(geometry)  # Or lines and outlines would run the long way round the world.
    geometry = _repaired(geometry, name, notes)
    attributes = pd.DataFrame(frame.drop(columns=columns)).rename(columns={"geometry": "geometry_input"})
    checked = gpd.GeoDataFrame(attributes, geometry=geometry, crs=crs)
    checked.attrs = frame.attrs
    return checked


def _flattened(geometry: np.ndarray, keep_heights: bool) -> np.ndarray:
    geometry = geometry.copy()
    has_z, has_m = shapely.has_z(geometry), shapely.has_m(geometry)
    stays_3d = has_z & keep_heights
    flat = (has_z | has_m) & ~stays_3d
    geometry[flat] = shapely.force_2d(geometry[flat])
    geometry[stays_3d & has_m] = shapely.from_wkb(
        shapely.to_wkb(geometry[stays_3d & has_m], output_dimension=3)
    )
    return geometry


def _repaired(geometry: np.ndarray, name: str, notes: list[str]) -> np.ndarray:
    areas = np.flatnonzero(shapely.get_dimensions(geometry) == 2)
    if len(invalid := areas[~shapely.is_valid(geometry[areas])]):
        geometry[invalid] = shapely.make_valid(geometry[invalid], method="structure")
        notes.append(
            f"{name}: repaired {counted(len(invalid), 'invalid polygon')} (data rows {few(invalid + 1)})."
        )
    if shapely.is_missing(geometry).all():
        raise InputError(f"{name} has no geometry in any row. Check that it was saved with its coordinates.")
    return geometry
