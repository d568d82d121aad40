"""Where a calibration is off: hexagons, each with the typical error of the trips that end in it."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geoloc.arrays import Floats, Ints

FEWEST_IN_CELL = 5  # Fewer would show chance, and could point to one caller's home.
_RADII_M = 150 * 1.25 ** np.arange(30)
_USUAL_IN_CELL = 15
_SHARE_SHOWN = 0.9


def error_cells(trips: pd.DataFrame, crs: Any) -> gpd.GeoDataFrame:
    """`trips` has `x` and `y` in metres, `seconds` and `predicted`. The cells are as small as the trips allow."""
    xy = trips[["x", "y"]].to_numpy()
    for radius in _RADII_M:
        column, row = _hexagon_of(xy, radius)
        cell, cells = pd.factorize(column + 1j * row)
        neighbours = np.bincount(cell)[cell]
        if np.median(neighbours) >= _USUAL_IN_CELL and (neighbours >= FEWEST_IN_CELL).mean() >= _SHARE_SHOWN:
            break
    table = error_table(trips, cell)
    table = table[table["trips"] >= FEWEST_IN_CELL]
    centres = np.column_stack([cells.real * np.sqrt(3) / 2, cells.imag * 1.5])[table.index]
    angles = np.radians(30 + 60 * np.arange(6))
    corners = radius * (centres[:, None] + np.column_stack([np.cos(angles), np.sin(angles)]))
    layer = gpd.GeoDataFrame(table.reset_index(drop=True), geometry=shapely.polygons(corners), crs=crs)
    return layer.sort_values("error_s", key=np.abs, ascending=False, ignore_index=True).to_crs(4326)


def error_table(trips: pd.DataFrame, groups: Any) -> pd.DataFrame:
    """A row per group. Medians keep a wrong record from colouring its whole group."""
    values = pd.DataFrame(
        {
            "observed_s": trips["seconds"],
            "predicted_s": trips["predicted"],
            "error_s": trips["predicted"] - trips["seconds"],
        }
    ).groupby(groups)
    return values.size().to_frame("trips").join(values.median().round(1))


def _hexagon_of(xy: Floats, radius: float) -> tuple[Ints, Ints]:
    """The nearest centre, counted in half widths and in rows. Even and odd rows are two rectangular grids."""
    step = radius * np.array([np.sqrt(3) / 2, 1.5])
    even, odd = 2 * np.round(xy / step / 2), 2 * np.floor(xy / step / 2) + 1
    is_even = np.hypot(*(xy - even * step).T) <= np.hypot(*(xy - odd * step).T)
    column, row = np.where(is_even[:, None], even, odd).astype(np.int64).T
    return column, row
