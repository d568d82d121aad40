"""Whatever users keep in their attributes, as values that every file format can hold."""

import datetime
import json
import math
from collections.abc import Mapping
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from geoloc.text import TEXT

_OBJECT_TYPES = {
    "string": TEXT,
    "empty": TEXT,
    "boolean": "boolean",
    "integer": "Int64",
    "floating": "Float64",
    "mixed-integer-float": "Float64",
}


def plain(value: Any) -> Any:
    """The value in strict JSON's types: NaN and infinity become None, and dates ISO text."""
    if isinstance(value, np.datetime64):
        value = pd.Timestamp(value)
    elif isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if value is None or value is pd.NA or value is pd.NaT:
        return None
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, str | int):
        return value
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    if isinstance(value, set | frozenset):
        return sorted((plain(item) for item in value), key=str)
    return value.isoformat() if isinstance(value, datetime.date | datetime.time) else str(value)


def _as_text(value: Any) -> str | None:
    value = plain(value)
    return value if value is None or isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def plain_column(column: pd.Series) -> pd.Series:
    """The column as numbers, booleans, timestamps or text."""
    if column.dtype == np.float16:
        return column.astype(np.float32)
    is_too_large = column.dtype.kind == "u" and (column >= 2**63).any()
    if isinstance(column.dtype, pd.StringDtype) or (column.dtype.kind in "biufM" and not is_too_large):
        return column
    values = pd.Series(np.asarray(column, dtype=object), index=column.index, name=column.name, dtype=object)
    if dtype := _OBJECT_TYPES.get(pd.api.types.infer_dtype(values)):
        try:
            return values.astype(dtype)
        except (OverflowError, TypeError):  # Whole numbers beyond 64 bits keep their digits as text.
            pass
    return pd.Series([_as_text(value) for value in values], index=column.index, name=column.name, dtype=TEXT)


def has_shapes(frame: pd.DataFrame | None) -> bool:
    return isinstance(frame, gpd.GeoDataFrame) and frame.active_geometry_name in frame


def attributes_of(frame: pd.DataFrame) -> dict[str, pd.Series]:
    """The layer's plain columns, without its geometry and its index."""
    geometry = frame.active_geometry_name if isinstance(frame, gpd.GeoDataFrame) else None
    columns = pd.DataFrame(frame, copy=False).reset_index(drop=True).items()
    return {str(name): plain_column(column) for name, column in columns if name != geometry}


def python_values(column: pd.Series) -> list[Any]:
    """A plain column as a list of strict JSON values."""
    if column.dtype.kind == "M":
        return [plain(value) for value in column]
    missing = column.isna().to_numpy()
    if column.dtype.kind == "f":
        missing = ~np.isfinite(column.to_numpy(dtype=float, na_value=np.nan))
    values = column.to_numpy(dtype=object, copy=True)
    values[missing] = None
    return list(values.tolist())
