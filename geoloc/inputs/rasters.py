"""Population rasters, such as WorldPop and GHS-POP, as weighted points."""

import math
import re
import warnings
from collections.abc import Iterator
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from geoloc import limits
from geoloc.errors import InputError, counted, few
from geoloc.inputs.files.crs import NoCrsError, parse_crs
from geoloc.inputs.files.sources import File
from geoloc.paths import full_name

POPULATION = "population"
_CELLS_PER_STRIP = 2_000_000


def read_raster(
    file: File, notes: list[str], *, band: str | None, crs: Any, around: gpd.GeoSeries | None
) -> gpd.GeoDataFrame:
    """A point for each cell with people, or for each block of cells if they are too many.

    Of a raster with too many cells, only the part that holds the shapes in `around` is read.
    """
    try:
        import rasterio
    except ImportError:
        raise InputError(
            f"{file.name} is a raster, which needs one more package: pip install rasterio. "
            'Or turn it into points first, as QGIS\'s "Raster pixels to points" does.'
        ) from None
    if re.search(r"(?i)densit|(?<![a-z])pd_", file.inner.name):
        notes.append(
            f"{file.name} is named like a map of density, but its values were read as the people in each cell."
        )
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # That it is not georeferenced, which is an error below.
            with rasterio.open(file.gdal_path if file.packed else full_name(file.path)) as raster:
                return _points(raster, file.name, notes, band, crs, around)
    except (rasterio.errors.RasterioError, rasterio.errors.RasterioIOError) as error:
        raise InputError(
            f"{file.name} cannot be read as a raster ({str(error.__cause__ or error).rstrip('.')}). "
            "It may be damaged or cut short: download or save it again."
        ) from None


def _points(
    raster: Any, name: str, notes: list[str], band: str | None, crs: Any, around: gpd.GeoSeries | None
) -> gpd.GeoDataFrame:
    if raster.transform.is_identity:
        raise InputError(f"{name} does not say where its cells lie. Save it as a georeferenced GeoTIFF.")
    if crs is None and not raster.crs:
        raise NoCrsError.of(name, "demand", "has no CRS")
    crs = parse_crs(crs or raster.crs.to_wkt(), "demand")
    rows, columns = _window(raster, None if around is None else around.to_crs(crs), name, notes)
    strips = _strips(raster, _choose_band(raster, band, name), rows, columns, name, notes)
    blocks, side = _summed(strips)
    if blocks.empty:
        raise InputError(f"{name} has no cell with a value above 0. Check that it covers the study area.")
    if side > 1:
        notes.append(
            f"{name} has over {limits.MOST_RASTER_POINTS:,} cells with people, so they were summed in blocks "
            f"of {side} by {side} into {counted(len(blocks), 'point')}, each at the centre of its people."
        )
    people = blocks["people"].to_numpy()
    column, row = (blocks[axis].to_numpy() / people + 0.5 for axis in ("column_sum", "row_sum"))
    grid = raster.transform
    points = gpd.points_from_xy(
        grid.a * column + grid.b * row + grid.c, grid.d * column + grid.e * row + grid.f
    )
    # An id names the cells that it stands for, so a matrix made from other blocks cannot match by chance.
    size = f"x{side}" if side > 1 else ""
    ids = [f"r{row * side}c{column * side}{size}" for row, column in blocks.index]
    return gpd.GeoDataFrame({"id": ids, POPULATION: people}, geometry=points, crs=crs)


def _choose_band(raster: Any, wanted: str | None, name: str) -> int:
    if wanted is None and raster.count == 1:
        return 1
    labels = [label or str(number) for number, label in enumerate(raster.descriptions, 1)]
    for number, label in enumerate(labels, 1):
        if str(wanted).casefold() in (str(number), label.casefold()):
            return number
    raise InputError(
        f"{name} has {counted(raster.count, 'band')}. Give --demand-layer one of: {few(labels, 30)}."
    )


def _window(raster: Any, around: gpd.GeoSeries | None, name: str, notes: list[str]) -> tuple[range, range]:
    """The rows and columns to read. A country's raster would leave a city only a few coarse blocks."""
    whole, cells = (range(raster.height), range(raster.width)), raster.height * raster.width
    if around is None or cells <= limits.MOST_RASTER_POINTS:
        return whole
    inverse = ~raster.transform
    in_cells = around.affine_transform([inverse.a, inverse.b, inverse.d, inverse.e, inverse.c, inverse.f])
    if not np.isfinite(bounds := in_cells.total_bounds).all():
        return whole
    left, top, right, bottom = bounds
    rows = range(max(0, math.floor(top)), min(raster.height, math.ceil(bottom)))
    columns = range(max(0, math.floor(left)), min(raster.width, math.ceil(right)))
    if not rows or not columns:
        raise InputError(f"{name} does not cover the roads. Check the area and the CRS of each.")
    if (rows, columns) != whole:
        notes.append(
            f"{name}: only the {len(rows) * len(columns):,} of its {cells:,} cells that lie around the roads "
            "were read. People outside them count in no figure."
        )
    return rows, columns


def _strips(
    raster: Any, band: int, rows: range, columns: range, name: str, notes: list[str]
) -> Iterator[pd.DataFrame]:
    """The cells with people, some rows at a time, so that memory does not grow with the raster."""
    height, negative = max(1, _CELLS_PER_STRIP // len(columns)), 0
    for top in rows[::height]:
        window = (top, min(top + height, rows.stop)), (columns.start, columns.stop)
        stored = raster.read(band, window=window, masked=True).astype(np.float64).filled(np.nan)
        values = stored * raster.scales[band - 1] + raster.offsets[band - 1]
        negative += int((values < 0).sum())
        row, column = np.nonzero((values > 0) & np.isfinite(values))
        people, row, column = values[row, column], row + top, column + columns.start
        yield pd.DataFrame(
            {
                "row": row,
                "column": column,
                "people": people,
                "row_sum": people * row,
                "column_sum": people * column,
            }
        )
    if negative:
        notes.append(f"{name}: {counted(negative, 'cell')} with a negative value counted as empty.")


def _summed(strips: Iterator[pd.DataFrame]) -> tuple[pd.DataFrame, int]:
    """Sums by the row and column of a block, and the block's side in cells. It doubles until they are few enough."""
    blocks, side = None, 1
    for strip in strips:
        strip[["row", "column"]] //= side
        blocks = pd.concat([blocks, strip]).groupby(["row", "column"], as_index=False).sum()
        while len(blocks) > limits.MOST_RASTER_POINTS:
            side *= 2
            blocks[["row", "column"]] //= 2
            blocks = blocks.groupby(["row", "column"], as_index=False).sum()
    assert blocks is not None
    return blocks.set_index(["row", "column"]), side
