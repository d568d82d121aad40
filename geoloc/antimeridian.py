"""The 180th meridian, where longitude jumps from 180 to -180 although the ground goes on."""

from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from geoloc.arrays import Floats

_WIDEST_DEGREES = 90  # Something wider or taller than this is a map of the world, and is left as it is.
_TORN_METRES = 1e7  # A shape this wide on a world projection has ends on both edges of the map.


def central_longitude(lon: Floats) -> float:
    """The median of longitudes, from -180 to 180, also where they lie on both sides of the meridian."""
    if np.nanmax(lon) - np.nanmin(lon) > max(180, np.nanmax(lon % 360) - np.nanmin(lon % 360)):
        lon = lon % 360
    middle = float(np.nanmedian(lon))
    return middle - 360 if middle > 180 else middle


def unwrapped(shapes: np.ndarray) -> np.ndarray:
    """A layer in degrees with no jump in it: if it straddles the meridian, -179 becomes 181."""
    west, _, east, _ = shapely.total_bounds(shapes)
    if not east - west > 180:
        return shapes
    moved = _from_0_to_360(shapes)
    return moved if _is_regional(shapely.total_bounds(moved)) else shapes


def cut_at_antimeridian(shapes: np.ndarray) -> np.ndarray:
    """Shapes in degrees as RFC 7946 wants them: from -180 to 180, and in parts where they cross."""
    west, _, east, _ = shapely.bounds(shapes).T
    rows = np.flatnonzero((east - west > 180) | (east > 180) | (west < -180))
    moved = _from_0_to_360(shapes[rows])
    regional = _is_regional(shapely.bounds(moved))
    shapes = shapes.copy()
    for row, shape in zip(rows[regional], moved[regional], strict=True):
        shapes[row] = _cut(shape)
    return shapes


def to_crs_with_cuts(shapes: gpd.GeoSeries, crs: Any) -> gpd.GeoSeries:
    """Like `to_crs`, but a shape that would run the long way round the world is cut at the meridian."""
    moved = shapes.to_crs(crs)
    if moved.crs.is_geographic:
        return gpd.GeoSeries(cut_at_antimeridian(moved.to_numpy()), index=moved.index, crs=moved.crs)
    west, _, east, _ = shapely.bounds(moved.to_numpy()).T
    if (torn := east - west > _TORN_METRES).any():
        moved[torn] = to_crs_with_cuts(shapes[torn], 4326).to_crs(crs).to_numpy()
    return moved


def _from_0_to_360(shapes: np.ndarray) -> np.ndarray:
    def shift(coordinates: Floats) -> Floats:
        coordinates[coordinates[:, 0] < 0, 0] += 360
        return coordinates

    return np.asarray(shapely.transform(shapes, shift, include_z=None))


def _is_regional(bounds: Floats) -> Any:
    west, south, east, north = bounds.T
    return (east - west < _WIDEST_DEGREES) & (north - south < _WIDEST_DEGREES)


def _cut(shape: shapely.Geometry) -> shapely.Geometry:
    """Cut one shape whose longitudes run from 0 to 360."""
    if shape.geom_type == "GeometryCollection":
        return shapely.GeometryCollection([_cut(part) for part in shape.geoms])
    dimension, parts = shapely.get_dimensions(shape), list(shapely.get_parts(shape))
    if shape.bounds[0] < 180 < shape.bounds[2]:
        if dimension == 1:
            parts = [piece for line in parts for piece in _cut_line(line)]
        elif dimension == 2:
            parts = _cut_area(shape)
    parts = [_west_again(part) if part.bounds[2] > 180 else part for part in parts]
    gather = (shapely.MultiPoint, shapely.MultiLineString, shapely.MultiPolygon)[dimension]
    return parts[0] if len(parts) == 1 else gather(parts)


def _west_again(part: shapely.Geometry) -> shapely.Geometry:
    return shapely.transform(part, lambda coordinates: coordinates - [360, 0])


def _cut_area(area: shapely.Geometry) -> list[shapely.Polygon]:
    sides = shapely.box([0, 180], -90, [180, 360], 90)
    parts = shapely.get_parts(shapely.intersection(shapely.make_valid(area, method="structure"), sides))
    return [part for part in parts if part.area > 0]


def _cut_line(line: shapely.LineString) -> list[shapely.LineString]:
    """Not by `shapely.intersection`, which would merge and reorder the stretches that a route drives twice."""
    first, *others = shapely.get_coordinates(line).tolist()
    pieces, side = [[first]], np.sign(first[0] - 180)
    for lon, lat in others:
        if side * (lon - 180) < 0:
            last_lon, last_lat = pieces[-1][-1]
            crossing = [180, last_lat + (lat - last_lat) * (180 - last_lon) / (lon - last_lon)]
            if last_lon != 180:
                pieces[-1].append(crossing)
            pieces.append([crossing])
        pieces[-1].append([lon, lat])
        side = np.sign(lon - 180) or side
    return [shapely.LineString(piece) for piece in pieces]
