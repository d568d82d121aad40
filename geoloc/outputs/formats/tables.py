"""CSV files that are quick to write and safe to open in a spreadsheet."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from geoloc.outputs.values import plain_column, python_values

_BLOCK_ROWS = 500_000
_FORMULA = r"^'*[=+\-@\t\r]"  # With apostrophes before it too, so that a reader can take one off again.
_NUMBER = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$"


def write_csv(frame: pd.DataFrame, path: str | Path) -> None:
    """Write UTF-8 with a header and no geometry. Missing and infinite values are blank.

    Text that a spreadsheet would run as a formula gets a leading apostrophe.
    """
    if isinstance(frame, gpd.GeoDataFrame):
        frame = pd.DataFrame(frame.drop(columns=frame.active_geometry_name, errors="ignore"))
    with Path(path).open("wb") as file:
        file.write(csv_header(frame.columns))
        for first in range(0, len(frame), _BLOCK_ROWS):
            file.write(csv_rows(frame.iloc[first : first + _BLOCK_ROWS]))


def csv_header(names: Iterable[object]) -> bytes:
    return (",".join(_escaped(pa.array(map(str, names), pa.string())).to_pylist()) + "\n").encode()


def csv_rows(frame: pd.DataFrame) -> bytes:
    """The lines of a block of rows, for a table that is written a block at a time."""
    lines = _joined(*(_cells(column) for _, column in frame.items()), separator=",")
    block = pa.LargeListArray.from_arrays([0, len(lines)], lines)
    return bytes(pc.binary_join(block, _text("\n"))[0].as_buffer()) + (b"\n" if len(frame) else b"")


def _text(value: str) -> Any:
    return pa.scalar(value, pa.large_string())


def _joined(*parts: Any, separator: str = "") -> Any:
    texts = [_text(part) if isinstance(part, str) else part for part in parts]
    return pc.binary_join_element_wise(*texts, _text(separator), null_handling="replace")


def _escaped(texts: Any) -> Any:
    texts = texts.cast(pa.large_string())
    risky = pc.and_not(pc.match_substring_regex(texts, _FORMULA), pc.match_substring_regex(texts, _NUMBER))
    texts = pc.if_else(risky, _joined("'", texts), texts)
    # Semicolons and tabs too, since they part the cells in some spreadsheets' settings.
    quoted = _joined('"', pc.replace_substring(texts, '"', '""'), '"')
    return pc.if_else(pc.match_substring_regex(texts, r'[",;\t\r\n]'), quoted, texts)


def _arrow(column: pd.Series) -> Any:
    values = pa.array(column, from_pandas=True)
    return values.combine_chunks() if isinstance(values, pa.ChunkedArray) else values


def _cells(column: pd.Series) -> Any:
    if isinstance(column.dtype, pd.CategoricalDtype):
        codes = column.cat.codes.to_numpy()
        return _cells(pd.Series(column.cat.categories)).take(pa.array(codes, mask=codes < 0))
    column = plain_column(column)
    if column.dtype.kind == "M":
        return pa.array(python_values(column), pa.large_string())
    if column.dtype.kind == "f":
        column = column.where(np.isfinite(column))
    if column.dtype.kind in "biuf":
        return _arrow(column).cast(pa.large_string())
    distinct = _arrow(column).dictionary_encode()
    return _escaped(distinct.dictionary).take(distinct.indices)
