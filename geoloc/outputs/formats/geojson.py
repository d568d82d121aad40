"""Layers as RFC 7946 GeoJSON."""

import json
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely

from geoloc.antimeridian import cut_at_antimeridian
from geoloc.outputs.values import attributes_of, python_values

_DECIMALS = 7  # About a centimetre.


def in_degrees(shapes: gpd.GeoSeries) -> np.ndarray:
    """The shapes in longitude and latitude, cut at the 180th meridian, and rounded unless that spoils a polygon."""
    exact = cut_at_antimeridian(shapely.force_2d(shapes.to_crs(4326).to_numpy()))
    rounded = shapely.transform(exact, lambda coordinates: coordinates.round(_DECIMALS))
    areas = np.flatnonzero(shapely.get_dimensions(exact) == 2)
    spoilt = areas[~shapely.is_valid(rounded[areas])]
    rounded[spoilt] = shapely.make_valid(exact[spoilt], method="structure", keep_collapsed=False)
    rounded[shapely.is_empty(rounded) | np.isinf(shapely.bounds(rounded)).any(axis=1)] = None
    return np.asarray(rounded)


def write_geojson(layer: gpd.GeoDataFrame, path: Path) -> None:
    """Write a feature per line, in WGS 84, with outer rings anticlockwise."""
    columns = {name: python_values(column) for name, column in attributes_of(layer).items()}
    shapes = shapely.to_geojson(shapely.orient_polygons(in_degrees(layer.geometry)))
    encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False, separators=(",", ":")).encode
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write('{"type":"FeatureCollection","features":[')
        for row, (shape, *values) in enumerate(zip(shapes, *columns.values(), strict=True)):
            properties = encode(dict(zip(columns, values, strict=True)))
            feature = f'{{"type":"Feature","properties":{properties},"geometry":{shape or "null"}}}'
            file.write(f",\n{feature}" if row else f"\n{feature}")
        file.write("\n]}\n")
