"""Coordinate systems, and the geometry that a plain table holds as coordinates or WKT."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS
from pyproj.exceptions import CRSError

from geoloc.errors import InputError, counted, few
from geoloc.inputs.files.cells import BLANKS, as_text, to_numbers
from geoloc.inputs.files.headers import match_column

_LONGITUDES = ("lon", "longitude", "long", "lng", "lon_dd", "longitud", "intptlon", "intptlon20", "stop_lon")
_LATITUDES = ("lat", "latitude", "lat_dd", "latitud", "intptlat", "intptlat20", "stop_lat")
_EASTINGS = ("x", "easting", "x_coord", "coord_x", "x_coordinate", "point_x", "centroid_x", "utm_x", "east")
_NORTHINGS = (
    "y",
    "northing",
    "y_coord",
    "coord_y",
    "y_coordinate",
    "point_y",
    "centroid_y",
    "utm_y",
    "north",
)
COORDINATE_NAMES = (*_LONGITUDES, *_LATITUDES, *_EASTINGS, *_NORTHINGS)
_WKT_NAMES = ("wkt", "geometry", "geom", "the_geom", "wkt_geom", "geometry_wkt", "shape", "location", "point")
_WKT_START = (
    r"(?i)(?:srid=[0-9]+;)?(?:multi)?(?:point|linestring|polygon|geometrycollection)"
    r"\s*(?:[zm]+\s*)?(?:\(|empty)"
)


class NoCrsError(InputError):
    """Nothing says where on Earth these coordinates lie."""

    @classmethod
    def of(cls, source: str, role: str, cause: str) -> "NoCrsError":
        return cls(f"{source} {cause}. Name its CRS with --{role}-crs, such as --{role}-crs EPSG:32633.")


def local_crs(lon: float, lat: float) -> CRS:
    """A conformal projection in metres, true to 0.01% within 90 km east and west of this place."""
    return CRS.from_dict(
        {
            "proj": "tmerc",
            "lon_0": round(float(lon), 4),
            "lat_0": round(float(lat), 4),
            "datum": "WGS84",
            "units": "m",
        }
    )


def parse_crs(given: Any, role: str) -> CRS:
    try:
        crs = CRS.from_user_input(given)
    except CRSError:
        crs = None
    if crs is None or not (crs.is_geographic or crs.is_projected):
        raise InputError(f'--{role}-crs "{given}" is not a known map CRS. Give a code such as EPSG:4326.')
    return crs


def within_degrees(bounds: np.ndarray) -> bool:
    """Whether west, south, east and north could be degrees. Longitudes may run from 0 to 360."""
    return not (np.abs(bounds) > np.array([360, 90, 360, 90]) + 1e-6).any()


def locate(
    frame: pd.DataFrame, source: str, role: str, notes: list[str], crs: Any, decimal: str | None
) -> gpd.GeoDataFrame | None:
    """Give a table the geometry that its columns describe, or None if they describe none."""
    if column := _wkt_column(frame):
        geometry, declared = _from_wkt(frame[column], source)
        frame, crs, in_degrees = frame.drop(columns=column), crs or declared, False
    elif pair := coordinate_columns(frame, projected=crs is not None and parse_crs(crs, role).is_projected):
        x, y = (_coordinates(frame[name], source, decimal) for name in pair)
        geometry = np.where(np.isfinite(x) & np.isfinite(y), shapely.points(x, y), np.array(None))
        in_degrees = pair[0] == match_column(frame, *_LONGITUDES)
    else:
        return None
    if (
        in_degrees
        and crs
        and parse_crs(crs, role).is_projected
        and within_degrees(shapely.total_bounds(geometry))
    ):
        notes.append(
            f"{source} looks like longitude and latitude, but was read in {parse_crs(crs, role).name}. "
            f"--{role}-crs names the CRS that the file is in: for degrees, leave it out."
        )
    if crs is None and not in_degrees:
        if len(frame) and not within_degrees(shapely.total_bounds(geometry)):
            raise NoCrsError.of(source, role, "has coordinates that are not degrees, and no CRS")
        notes.append(
            f"{source} names no CRS; it was read as longitude and latitude. If not, give --{role}-crs."
        )
    frame = frame.rename(columns={"geometry": "geometry_input"})
    return gpd.GeoDataFrame(frame, geometry=geometry, crs=parse_crs(crs or 4326, role))


def coordinate_columns(frame: pd.DataFrame, projected: bool) -> tuple[str, str] | None:
    kinds = [(_LONGITUDES, _LATITUDES), (_EASTINGS, _NORTHINGS)]
    for across, up in reversed(kinds) if projected else kinds:
        x, y = match_column(frame, *across), match_column(frame, *up)
        if x and y:
            return x, y
    return None


def _coordinates(values: pd.Series, source: str, decimal: str | None) -> np.ndarray:
    if match_column(values.to_frame(), *_LONGITUDES, *_LATITUDES) and isinstance(
        values.dtype, pd.StringDtype
    ):
        # Degrees never reach a thousand, so 51,228 is not ambiguous.
        values, decimal = values.str.replace(",", ".", regex=False), None
        values.attrs = {}
    return to_numbers(values, source, decimal=decimal)


def _wkt_column(frame: pd.DataFrame) -> str | None:
    for name in dict.fromkeys(filter(None, [match_column(frame, *_WKT_NAMES), *frame.columns])):
        if not pd.api.types.is_numeric_dtype(frame[name]):
            text = as_text(frame[name].iloc[:100])
            if 2 * text.str.match(_WKT_START).sum() >= max(1, (text != "").sum()):
                return name
    return None


def _from_wkt(values: pd.Series, source: str) -> tuple[np.ndarray, str | None]:
    text = as_text(values)
    codes = text.str.extract(r"(?i)^srid=([0-9]+);")[0].dropna().unique()
    if len(codes) > 1:
        raise InputError(f'{source}: "{values.name}" mixes the SRIDs {few(codes)}. Save it in one CRS.')
    text = text.str.replace(r"(?i)^srid=[0-9]+;", "", regex=True)
    try:
        with np.errstate(all="ignore"):
            geometry = shapely.from_wkt(text.to_numpy(dtype=object), on_invalid="fix")
    except NotImplementedError:
        raise InputError(f'{source}: "{values.name}" holds curves. Save the layer as a GeoPackage.') from None
    if len(wrong := np.flatnonzero(shapely.is_missing(geometry) & ~text.str.lower().isin(BLANKS))):
        raise InputError(
            f'{source}: "{values.name}" is not WKT in {counted(len(wrong), "row")} '
            f"(data rows {few(wrong + 1)}). "
            "Write it like POINT (4.35 50.85); a spreadsheet may have cut long cells short."
        )
    return geometry, f"EPSG:{codes[0]}" if len(codes) else None
