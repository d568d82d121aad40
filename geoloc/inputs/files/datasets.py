"""GIS files as GDAL reads them: which layer, in which encoding, and whether all of it is there."""

import warnings
from pathlib import Path

import geopandas as gpd
import pandas as pd
import shapely

from geoloc.errors import InputError, few
from geoloc.inputs.files.cut_short import (
    check_feature_count,
    check_parts,
    note_partial_download,
    refuse_cut_short,
)
from geoloc.inputs.files.headers import match_column
from geoloc.inputs.files.kml import KML_SUFFIXES, join_folders
from geoloc.inputs.files.shape_cells import fine_arcs
from geoloc.inputs.files.sources import LAYER_SUFFIXES, File, members, mostly_utf8
from geoloc.inputs.files.tables import PARQUET_SUFFIXES, from_frame
from geoloc.limits import check_network_size
from geoloc.paths import full_name

_SIDECARS = {".dbf", ".shx", ".prj", ".cpg"}
_UNSTATED_CODE_PAGES = {0x00, 0x57}  # In a .dbf header: none, and "whatever the machine uses".
_WEB_SERVICE_DRIVERS = {"GeoJSON", "ESRIJSON", "GML"}


def read_dataset(
    path: Path,
    role: str,
    notes: list[str],
    layer: str | None,
    encoding: str | None,
    *,
    with_fid: bool = False,
) -> pd.DataFrame:
    """One layer as it stands in its file. `with_fid` adds the feature numbers that a GIS shows as FID."""
    from pyogrio.errors import CRSError, DataLayerError, DataSourceError

    if path.suffix.lower() in PARQUET_SUFFIXES:
        return from_frame(gpd.read_parquet(path), path.name, notes)
    if path.suffix.lower() in _SIDECARS:
        raise InputError(f"{path.name} is one part of a shapefile. Give {path.stem}.shp instead.")
    files = _datasets(path)
    try:
        with warnings.catch_warnings(), fine_arcs():
            warnings.simplefilter("ignore")  # GDAL's remarks on M values and ring order need no action.
            file, names = _choose_layers(files, path, role, layer)
            encoding = _find_encoding(file, notes, encoding)
            layers = [(name, _read_features(file, name, role, encoding, notes, with_fid)) for name in names]
    except UnicodeError:
        raise InputError(f"{path.name} has text in another encoding than it says. Give --encoding.") from None
    except (CRSError, DataSourceError, DataLayerError, shapely.errors.GEOSException) as error:
        for file in files:
            refuse_cut_short(file)
        cause = str(error).split(";")[0].rstrip(". ").replace(f"'{full_name(path)}' ", "")
        remedy = "It may be damaged or cut short: download or save it again."
        if "not recognized" in cause:
            remedy = "Give a shapefile, GeoPackage, GeoJSON or CSV file."
        raise InputError(f"{path.name} cannot be read as a layer ({cause}). {remedy}") from None
    return join_folders(layers, path.name, role, notes) if file.suffix in KML_SUFFIXES else layers[0][1]


def _read_features(
    file: File, layer: str, role: str, encoding: str | None, notes: list[str], with_fid: bool
) -> pd.DataFrame:
    import pyogrio

    info = pyogrio.read_info(file.gdal_path, layer=layer, encoding=encoding)
    if role == "roads":
        check_network_size(info["features"], file.name)
    frame = pyogrio.read_dataframe(
        file.gdal_path, layer=layer, encoding=encoding, fid_as_index=True, on_invalid="fix"
    )
    check_feature_count(file, info["driver"], info["features"], len(frame))
    if info["driver"] in _WEB_SERVICE_DRIVERS:
        note_partial_download(file, notes)
    # GDAL keeps a GeoPackage's key column and GeoJSON's numeric ids apart from the fields.
    numbered = info["driver"] == "GeoJSON" and not frame.index.equals(pd.RangeIndex(len(frame)))
    key = "id" if numbered else info["fid_column"]
    if key and key != "fid" and not match_column(frame, key):
        frame.insert(0, key, frame.index.to_numpy())
    if with_fid and not match_column(frame, "fid"):
        frame.insert(0, "fid", frame.index.to_numpy())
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


def _choose_layers(files: list[File], path: Path, role: str, wanted: str | None) -> tuple[File, list[str]]:
    """One layer, or all the folders of a KML file."""
    import pyogrio

    layers: list[tuple[File, str, str]] = []
    for file in files:
        if file.suffix == ".shp" and not file.beside(".shx"):
            raise InputError(f"{path.name} lacks {file.inner.stem}.shx. Keep a shapefile's parts together.")
        if file.suffix in (".shp", ".tab"):
            check_parts(file)
        elif file.suffix == ".kmz":
            members(file.path)  # A zip archive, with the same limit.
        layers += [(file, name, kind) for name, kind in pyogrio.list_layers(file.gdal_path) if kind]
    if not layers:
        raise InputError(
            f"{path.name} holds no layer with geometry. Give a shapefile, GeoPackage or GeoJSON file."
        )
    names = few((name for _, name, _ in layers), 30)
    chosen = [entry for entry in layers if wanted is None or entry[1].casefold() == wanted.casefold()]
    if not chosen:
        raise InputError(f'{path.name} has no layer "{wanted}". Give --{role}-layer one of: {names}.')
    file = chosen[0][0]
    if len(chosen) > 1 and not (len(files) == 1 and file.suffix in KML_SUFFIXES):
        raise InputError(f"{path.name} has several layers. Give --{role}-layer one of: {names}.")
    return file, [name for _, name, _ in chosen]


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
