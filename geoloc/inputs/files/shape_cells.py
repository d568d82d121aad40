"""Shapes in the cells of a table: WKT with or without curves, WKB and GeoJSON."""

import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from geoloc.errors import InputError, counted, few
from geoloc.inputs.files.cells import BLANKS, as_text, first_cells
from geoloc.inputs.files.headers import match_column

_USUAL_NAMES = (
    "wkt",
    "geometry",
    "geom",
    "the_geom",
    "wkt_geom",
    "geometry_wkt",
    "shape",
    "location",
    "point",
)
_SRID = r"(?i)^srid=([0-9]+);\s*"
_CURVES = "circularstring|compoundcurve|curvepolygon|multicurve|multisurface"
_WKT = (
    rf"(?i)(?:srid=[0-9]+;\s*)?(?:(?:multi)?(?:point|linestring|polygon)|geometrycollection|{_CURVES})"
    r"\s*(?:[zm]+\s*)?(?:\(|empty)"
)
_WKB = r"(?i)(?:010[1-7]0000[02468ace]0|01[ef][0-9a-f]030000|00[02468ace]000000[1-7])[0-9a-f]{24,}$"
_GEOJSON = r'(?s)\{.*"coordinates"\s*:\s*\['
_ARC_STEP = "OGR_ARC_STEPSIZE"


def shape_columns(table: pd.DataFrame, *, wkt_only: bool = False) -> list[str]:
    """The columns in which most cells hold a shape, with any of a usual name first."""
    patterns = [_WKT] if wkt_only else [_WKT, _WKB, _GEOJSON]
    names = dict.fromkeys(filter(None, [match_column(table, *_USUAL_NAMES), *table.columns]))
    return [name for name in names if _holds(table[name], patterns)]


def line_column(table: pd.DataFrame) -> str | None:
    """The first column that holds lines, whatever its name. The table's top rows are enough."""
    return column_of_dimension(table, 1)


def column_of_dimension(table: pd.DataFrame, dimension: int) -> str | None:
    """The first column with points (0), lines (1) or areas (2)."""
    for name in shape_columns(table):
        if dimension in shapely.get_dimensions(_parse(first_cells(table[name]))):
            return name
    return None


def read_shapes(values: pd.Series, source: str) -> tuple[np.ndarray, str | None]:
    """The shapes of a column, with None for blanks, and the CRS that they declare."""
    text = as_text(values)
    shapes = _parse(text)
    if len(wrong := np.flatnonzero(shapely.is_missing(shapes) & ~text.str.lower().isin(BLANKS))):
        raise InputError(
            f'{source}: "{values.name}" is not WKT in {counted(len(wrong), "row")} '
            f"(data rows {few(wrong + 1)}). "
            "Write it like POINT (4.35 50.85). The file, or a long cell in a spreadsheet, may be cut short."
        )
    codes = {*text.str.extract(_SRID)[0].dropna().map(int), *np.unique(shapely.get_srid(shapes)).tolist()}
    declared = sorted(codes - {0, -1})
    if len(declared) > 1:
        raise InputError(f'{source}: "{values.name}" mixes the SRIDs {few(declared)}. Save it in one CRS.')
    return shapes, f"EPSG:{declared[0]}" if declared else None


@contextmanager
def fine_arcs() -> Iterator[None]:
    """Have GDAL draw curves in steps of one degree. Its own four leave a gap where a side street meets an arc."""
    import pyogrio

    before = pyogrio.get_gdal_config_option(_ARC_STEP)
    pyogrio.set_gdal_config_options({_ARC_STEP: before or 1})
    try:
        yield
    finally:
        pyogrio.set_gdal_config_options({_ARC_STEP: before})


def _holds(values: pd.Series, patterns: list[str]) -> bool:
    if pd.api.types.is_numeric_dtype(values):
        return False
    cells = first_cells(values)
    return any(2 * cells.str.match(pattern).sum() >= max(1, len(cells)) for pattern in patterns)


def _parse(text: pd.Series) -> np.ndarray:
    """None where a cell is no shape."""
    text = text.str.replace(_SRID, "", regex=True)
    cells, shapes = text.to_numpy(dtype=object), np.full(len(text), None)
    is_wkb, is_json = (text.str.startswith(start).to_numpy(dtype=bool) for start in ("0", "{"))
    is_curved = text.str.contains(_CURVES, case=False).to_numpy(dtype=bool) & ~is_json
    is_wkt = ~(is_wkb | is_json | is_curved)
    with np.errstate(all="ignore"):
        shapes[is_wkt] = shapely.from_wkt(cells[is_wkt], on_invalid="fix")
        shapes[is_wkb] = shapely.from_wkb(cells[is_wkb], on_invalid="fix")
        shapes[is_json] = shapely.from_geojson(cells[is_json], on_invalid="ignore")
    if is_curved.any():
        shapes[is_curved] = _from_curves(text[is_curved])
    return shapes


def _from_curves(text: pd.Series) -> np.ndarray:
    """Shapely has no curves. GDAL turns them into short straight lines, but only as it reads a file."""
    import pyogrio

    cells = pd.DataFrame({"WKT": text.str.replace(r"[^!-~]+", " ", regex=True), "filler": 0})
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(), fine_arcs():
        warnings.simplefilter("ignore")  # Of cells that are not WKT, which the caller reports.
        path = Path(folder) / "curves.csv"
        cells.to_csv(path, index=False)
        layer = pyogrio.read_dataframe(path, columns=[], on_invalid="fix", MAX_LINE_SIZE=-1)
    return layer.geometry.to_numpy()
