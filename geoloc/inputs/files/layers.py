"""Vector layers, from any file that GDAL reads or from a GeoDataFrame, with a CRS and sound 2D geometry."""

import warnings
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from geoloc.antimeridian import unwrapped
from geoloc.errors import InputError, counted, few
from geoloc.inputs.files.cells import with_numbers
from geoloc.inputs.files.coordinates import locate, without_zeros
from geoloc.inputs.files.crs import NoCrsError, check_degrees, parse_crs
from geoloc.inputs.files.headers import list_columns, match_column
from geoloc.inputs.files.shape_cells import fine_arcs
from geoloc.inputs.files.sources import (
    DETECT,
    File,
    Source,
    TableFormat,
    existing_path,
    members,
    mostly_utf8,
    source_name,
)
from geoloc.inputs.files.tables import LAYER_SUFFIXES, from_frame, is_table, read_table
from geoloc.limits import check_network_size

_SIDECARS = {".dbf", ".shx", ".prj", ".cpg"}
_UNSTATED_CODE_PAGES = {0x00, 0x57}  # In a .dbf header: none, and "whatever the machine uses".


def read_layer(
    source: Source,
    role: str,
    notes: list[str],
    *,
    layer: str | None = None,
    crs: Any = None,
    format: TableFormat = DETECT,
    keep_heights: bool = False,
) -> gpd.GeoDataFrame:
    """Read a layer in its own CRS, with rows numbered from 0 and the geometry in `geometry`.

    Rows without geometry stay, with None. `role` names the options in messages, as in `--demand-crs`.
    The geometry is flat, unless `keep_heights` leaves its Z values.
    """
    name = source_name(source, role)
    if isinstance(source, gpd.GeoSeries):
        source = gpd.GeoDataFrame(geometry=source)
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
        frame = _read_file(existing_path(source), role, notes, layer, format.encoding)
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


def _read_file(
    path: Path, role: str, notes: list[str], layer: str | None, encoding: str | None
) -> pd.DataFrame:
    if path.suffix.lower() in {".parquet", ".pq", ".geoparquet"}:
        return from_frame(gpd.read_parquet(path), path.name, notes)
    if path.suffix.lower() in _SIDECARS:
        raise InputError(f"{path.name} is one part of a shapefile. Give {path.stem}.shp instead.")
    try:
        with warnings.catch_warnings(), fine_arcs():
            warnings.simplefilter("ignore")  # GDAL's remarks on M values and ring order need no action.
            file, layer = _choose_layer(path, role, layer)
            encoding = _find_encoding(file, notes, encoding)
            info = pyogrio.read_info(file.gdal_path, layer=layer, encoding=encoding)
            if role == "roads":
                check_network_size(info["features"], path.name)
            frame = pyogrio.read_dataframe(
                file.gdal_path, layer=layer, encoding=encoding, fid_as_index=True, on_invalid="fix"
            )
    except UnicodeError:
        raise InputError(f"{path.name} has text in another encoding than it says. Give --encoding.") from None
    except (DataSourceError, DataLayerError, shapely.errors.GEOSException) as error:
        cause = str(error).split(";")[0].rstrip(". ").replace(f"'{path.resolve()}' ", "")
        raise InputError(
            f"{path.name} cannot be read as a layer ({cause}). "
            "Give a shapefile, GeoPackage, GeoJSON or CSV file."
        ) from None
    # GDAL keeps a GeoPackage's key column and GeoJSON's numeric ids apart from the fields.
    numbered = info["driver"] == "GeoJSON" and not frame.index.equals(pd.RangeIndex(len(frame)))
    key = "id" if numbered else info["fid_column"]
    if key and key != "fid" and not match_column(frame, key):
        frame.insert(0, key, frame.index.to_numpy())
    return frame.reset_index(drop=True)


def _datasets(path: Path) -> list[File]:
    if path.suffix.lower() == ".zip":
        files = members(path)
        databases = {str(file.inner.parent) for file in files if file.suffix == ".gdbtable"}
        files = [file for file in files if file.suffix in LAYER_SUFFIXES]
        files += [File(path, database) for database in sorted(databases)]
    elif path.is_dir() and path.suffix.lower() != ".gdb":
        files = [file for file in map(File, sorted(path.iterdir())) if file.suffix in LAYER_SUFFIXES]
    else:
        return [File(path)]
    return [file for file in files if file.suffix != ".json"] or files  # Probably metadata.


def _choose_layer(path: Path, role: str, wanted: str | None) -> tuple[File, str]:
    layers: list[tuple[File, str, str]] = []
    for file in _datasets(path):
        if file.suffix == ".shp" and not file.beside(".shx"):
            raise InputError(f"{path.name} lacks {file.inner.stem}.shx. Keep a shapefile's parts together.")
        layers += [(file, name, kind) for name, kind in pyogrio.list_layers(file.gdal_path) if kind]
    if not layers:
        raise InputError(
            f"{path.name} holds no layer with geometry. Give a shapefile, GeoPackage or GeoJSON file."
        )
    names = few((name for _, name, _ in layers), 30)
    chosen = [entry for entry in layers if wanted is None or entry[1].casefold() == wanted.casefold()]
    if not chosen:
        raise InputError(f'{path.name} has no layer "{wanted}". Give --{role}-layer one of: {names}.')
    if len(chosen) > 1:
        raise InputError(f"{path.name} has several layers. Give --{role}-layer one of: {names}.")
    return chosen[0][:2]


def _find_encoding(file: File, notes: list[str], given: str | None) -> str | None:
    """The encoding of the attributes, or None where the file or its format states it."""
    if file.suffix != ".shp":
        # --encoding is meant for the run's other files, unless this one breaks its format's rule.
        return given if given and file.suffix in {".geojson", ".json"} and not mostly_utf8(file) else None
    table = file.beside(".dbf")
    if table is None:
        notes.append(f"{file.name} lacks {file.inner.stem}.dbf, so it has no attributes.")
    if table is None or given or file.beside(".cpg"):
        return given
    with table.open() as stream:
        header = stream.read(32)
    if len(header) < 32 or header[29] not in _UNSTATED_CODE_PAGES:
        return None
    if mostly_utf8(table, skip=int.from_bytes(header[8:10], "little")):
        return "utf-8"
    notes.append(
        f"{file.name} has no .cpg file, and was read as cp1252. If names look wrong, give --encoding."
    )
    return "cp1252"
