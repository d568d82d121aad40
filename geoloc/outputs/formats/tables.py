"""CSV files that are quick to write and safe to open in a spreadsheet."""

import itertools
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from geoloc.outputs.values import plain_column, python_values
from geoloc.threads import in_threads

_BLOCK_ROWS = 500_000
_FORMULA = r"^'*[=+\-@\t\r]"  # With apostrophes before it too, so that a reader can take one off again.
_NUMBER = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$"


def write_csv(frame: pd.DataFrame, path: str | Path) -> None:
    """Write UTF-8 with a header and no geometry. Missing and infinite values are blank.

    Text that a spreadsheet would run as a formula gets a leading apostrophe.
    """
    if isinstance(frame, gpd.GeoDataFrame):
        frame = pd.DataFrame(frame.drop(columns=frame.active_geometry_name, errors="ignore"))
    write_csv_parts([frame], path)


def write_csv_parts(frames: Iterable[pd.DataFrame], path: str | Path) -> int:
    """Write one table from one frame or more, on all cores, and count its rows."""
    frames, row_count = iter(frames), 0
    first = next(frames)
    blocks = (
        frame.iloc[top : top + _BLOCK_ROWS]
        for frame in itertools.chain([first], frames)
        for top in range(0, len(frame), _BLOCK_ROWS)
    )
    with Path(path).open("wb") as file:
        names = _escaped(pa.array(map(str, first.columns), pa.string())).to_pylist()
        file.write((",".join(names) + "\n").encode())
        for count, lines in in_threads(lambda block: (len(block), _lines(block)), blocks):
            file.write(lines)
            row_count += count
    return row_count


def _lines(block: pd.DataFrame) -> Any:
    columns = [_cells(column) for _, column in block.items()]
    try:
        sink = pa.BufferOutputStream()
        options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
        pyarrow.csv.write_csv(pa.table(columns, names=list(map(str, block.columns))), sink, options)
        return sink.getvalue()
    except pa.ArrowInvalid:  # A cell has quotes. Arrow's writer would put them round all text, or none.
        lines = _joined(*(column.cast(pa.large_string()) for column in columns), separator=",")
        together = pc.binary_join(pa.LargeListArray.from_arrays([0, len(lines)], lines), _text("\n"))
        return bytes(together[0].as_buffer()) + b"\n"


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
    """The column as Arrow numbers or booleans, or as text that is ready for the file."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        codes = column.cat.codes.to_numpy()
        return _cells(pd.Series(column.cat.categories)).take(pa.array(codes, mask=codes < 0))
    column = plain_column(column)
    if column.dtype.kind == "M":
        return pa.array(python_values(column), pa.large_string())
    if column.dtype.kind == "f" and np.isinf(column).any():
        column = column.where(np.isfinite(column))
    if column.dtype.kind in "biuf":
        return _arrow(column)
    distinct = _arrow(column).dictionary_encode()
    return _escaped(distinct.dictionary).take(distinct.indices)
