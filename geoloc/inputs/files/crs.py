"""Coordinate reference systems."""

import functools
from typing import Any

import numpy as np
import shapely
from pyproj import CRS, Transformer
from pyproj.exceptions import CRSError

from geoloc.errors import InputError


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


@functools.lru_cache(maxsize=16)
def transformer(source: CRS | int, target: CRS | int) -> Transformer:
    """For x and y in that order. It is kept, because PROJ searches its database for each new one."""
    return Transformer.from_crs(source, target, always_xy=True)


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


def check_degrees(shapes: np.ndarray, crs: CRS, source: str, role: str) -> None:
    """Refuse shapes that should be in degrees, but cannot be."""
    if not len(shapes) or not crs.is_geographic or within_degrees(bounds := shapely.total_bounds(shapes)):
        return
    if within_degrees(bounds[[1, 0, 3, 2]]):
        raise InputError(f"{source} has latitudes beyond 90 degrees. Are longitude and latitude swapped?")
    raise NoCrsError.of(
        source, role, f"should be in degrees, but has coordinates up to {np.abs(bounds).max():,.0f}"
    )
