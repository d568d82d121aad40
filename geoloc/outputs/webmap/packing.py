"""Columns and shapes as short text, which `assets/unpack.js` reads back.

A whole number is folded to be positive, and written five bits to a character, lowest first, with a sixth
bit that says more follow. A zero is followed by the count of further zeros.
"""

import math
import string
from typing import Any

import numpy as np
import pandas as pd
import shapely

from geoloc.arrays import Floats, Ints
from geoloc.outputs.style.projection import EQUATOR_M
from geoloc.outputs.values import python_values

_ALPHABET = np.frombuffer((string.ascii_letters + string.digits + "-_").encode(), dtype=np.uint8)
_GRID = 2**26  # Steps around the equator, 60 cm each: Leaflet's pixels at zoom 18.
_SIGNIFICANT_DIGITS = 4
_MOST_SIMPLIFIED_M = 250


def _text(numbers: Ints) -> str:
    folded = (numbers << 1) ^ (numbers >> 63)
    starts = np.flatnonzero((folded != 0) | np.concatenate([[True], folded[:-1] != 0])[: len(folded)])
    pairs = np.column_stack([folded[starts], np.diff(starts, append=len(folded)) - 1])
    tokens = pairs[np.column_stack([np.ones(len(pairs), dtype=bool), pairs[:, 0] == 0])]
    width = max(1, math.ceil(int(tokens.max(initial=0)).bit_length() / 5))
    rests = tokens[:, None] >> (5 * np.arange(width))
    characters = _ALPHABET[(rests & 31) | ((rests > 31) << 5)]
    return str(characters[(rests > 0) | (np.arange(width) == 0)].tobytes().decode())


def pack_numbers(numbers: Any, like: Ints | None = None) -> str:
    """The shortest of the numbers themselves, their steps, and their differences from `like`."""
    numbers = np.asarray(numbers, dtype=np.int64)
    ways = ["=" + _text(numbers), "+" + _text(np.diff(numbers, prepend=0))]
    if like is not None and len(like) == len(numbers):
        ways.append("~" + _text(numbers - like))
    return min(ways, key=len)


def pack_column(column: pd.Series, scale: float | None = None) -> dict[str, Any]:
    """Text as numbers into a list of words; numbers as multiples of 1 / `scale`, with one for missing."""
    if column.dtype.kind not in "biuf":
        codes, words = pd.factorize(column)
        return {"words": python_values(pd.Series(words)), "data": pack_numbers(codes)}
    values = column.to_numpy(dtype=float, na_value=np.nan)
    known = np.isfinite(values)
    scale = scale or _scale_for(values[known])
    scale = min(scale, 2.0**48 / max(np.abs(values[known]).max(initial=0), 1e-200))
    numbers = np.round(np.where(known, values, 0) * scale).astype(np.int64)
    missing = int(numbers.min(initial=0)) - 1
    return {"scale": scale, "missing": missing, "data": pack_numbers(np.where(known, numbers, missing))}


def _scale_for(values: Floats) -> float:
    if (values == values.round()).all():
        return 1
    small = float(np.quantile(np.abs(values[values != 0]), 0.1, method="lower"))
    return 10.0 ** max(0, _SIGNIFICANT_DIGITS - 1 - math.floor(math.log10(small)))


def to_grid(metres: Floats) -> Ints:
    """Web Mercator as whole steps from the world's north-west corner. A map can run on beyond 180 east."""
    shares = np.nan_to_num(metres * [1, -1] / EQUATOR_M + 0.5).clip(0, [1.5, 1])
    return np.asarray(np.round(shares * _GRID), dtype=np.int64)


def pack_shapes(mercator: np.ndarray, vertex_budget: int) -> dict[str, str]:
    """Each shape's dimension and number of paths, each path's length, and the vertices."""
    shapes = shapely.orient_polygons(_simplified(mercator, vertex_budget))
    dimensions = shapely.get_dimensions(shapes)
    members, member_owners = shapely.get_parts(shapes, return_index=True)
    parts, of_member = shapely.get_parts(members, return_index=True)  # A collection can hold multi-parts.
    owners = member_owners[of_member]
    kept = (shapely.get_dimensions(parts) == dimensions[owners]) & ~shapely.is_empty(parts)
    parts, owners = parts[kept], owners[kept]
    is_area = dimensions[owners] == 2
    rings, of_area = shapely.get_rings(parts[is_area], return_index=True)
    owners = np.concatenate([owners[~is_area], owners[is_area][of_area]])
    paths = np.concatenate([parts[~is_area], rings])[np.argsort(owners, kind="stable")]
    x, y = to_grid(shapely.get_coordinates(paths)).T
    return {
        "dimensions": pack_numbers(dimensions),
        "paths": pack_numbers(np.bincount(owners, minlength=len(shapes))),
        "lengths": pack_numbers(shapely.get_num_coordinates(paths)),
        "x": pack_numbers(x),
        "y": pack_numbers(y),
    }


def _simplified(shapes: np.ndarray, vertex_budget: int) -> np.ndarray:
    """Drop ever larger details until the vertices fit, but never a whole shape."""
    shapes = np.where(np.isinf(shapely.bounds(shapes)).any(axis=1), shapely.Point(), shapes)
    tolerance = 1.0
    while True:
        simpler = shapely.simplify(shapes, tolerance, preserve_topology=False)
        shapes = np.where(shapely.is_empty(simpler), shapes, simpler)
        count = shapely.get_num_coordinates(shapes).sum()
        if count <= max(vertex_budget, 4 * len(shapes)) or tolerance > _MOST_SIMPLIFIED_M:
            return shapes
        tolerance *= max(2.0, min(count / vertex_budget, 4.0))
