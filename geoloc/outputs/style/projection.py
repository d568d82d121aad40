"""Shapes for drawing, kept in one piece where a study lies across the 180th meridian."""

import math
from collections.abc import Iterable
from itertools import product

import geopandas as gpd
import numpy as np
import shapely

WEB_MERCATOR = 3857
EQUATOR_M = 2 * math.pi * 6378137
_NEAR_THE_MERIDIAN = 150  # Degrees east or west.


def crosses_antimeridian(layers: Iterable[gpd.GeoSeries]) -> bool:
    """Whether the layers have shapes close to the 180th meridian on both of its sides."""
    longitudes: list[float] = []
    for layer in layers:
        west, south, east, north = layer.total_bounds
        if math.isnan(west):
            continue
        corners = np.array(list(product((west, east), (south, north))))
        x = gpd.GeoSeries.from_xy(*corners.T, crs=layer.crs).to_crs(WEB_MERCATOR).x.to_numpy()
        longitudes.extend(360 * x[np.isfinite(x)] / EQUATOR_M)
    return min(longitudes, default=0) < -_NEAR_THE_MERIDIAN and max(longitudes) > _NEAR_THE_MERIDIAN


def to_mercator(layer: gpd.GeoSeries, *, is_across: bool) -> np.ndarray:
    """The shapes in Web Mercator. Across the meridian, the map runs on eastwards beyond 180 degrees."""
    shapes = layer.to_crs(WEB_MERCATOR).to_numpy()
    if is_across:
        shapes = shapely.transform(shapes, lambda xy: xy + (xy[:, :1] < 0) * [EQUATOR_M, 0])
    return np.asarray(shapes)
