"""Tables from CSV, Excel, Parquet and DataFrames."""

import os
from collections.abc import Iterator
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from geoloc.errors import InputError, few
from geoloc.inputs.files.cells import to_numbers
from geoloc.inputs.files.cut_short import check_parts, note_partial_download, refuse_cut_short
from geoloc.inputs.files.delimited import read_delimited
from geoloc.inputs.files.headers import column_names, find_column, header_facts, is_unnamed, names_a_total
from geoloc.inputs.files.sources import (
    DETECT,
    LAYER_SUFFIXES,
    File,
    Source,
    TableFormat,
    existing_path,
    members,
    source_name,
)
from geoloc.inputs.files.workbooks import read_workbook
from geoloc.text import text_type

__all__ = ["TableFormat", "find_column", "is_table", "read_chunks", "read_table", "to_numbers"]

_TEXT = {".csv", ".tsv", ".tab", ".txt"}
_WORKBOOKS = {".xlsx", ".xlsm"}
_OTHER_WORKBOOKS = {".xls", ".xlsb", ".ods", ".numbers"}
PARQUET_SUFFIXES = {".parquet", ".pq", ".geoparquet"}
_TABLES = _TEXT | _WORKBOOKS | _OTHER_WORKBOOKS | PARQUET_SUFFIXES


def is_table(source: object) -> bool:
    """Whether this is a plain table, rather than a layer with geometry of its own."""
    if isinstance(source, pd.DataFrame):
        return not any(dtype.name == "geometry" for dtype in source.dtypes)
    if not isinstance(source, str | os.PathLike):
        return False
    path = existing_path(source)
    if path.suffix.lower() == ".zip":
        suffixes = {file.suffix for file in members(path)}
        return bool(suffixes & _TABLES) and not suffixes & {*LAYER_SUFFIXES, ".gdbtable"}
    if path.is_file() and path.suffix.lower() in PARQUET_SUFFIXES:
        return b"geo" not in (_open_parquet(path).schema_arrow.metadata or {})
    return File(path).suffix in _TABLES and not _is_mapinfo(File(path))


def _is_mapinfo(file: File) -> bool:
    """MapInfo's layers share their suffix with tab-separated text."""
    if file.suffix != ".tab" or file.path.is_dir():
        return False
    with file.open() as stream:
        return stream.read(6).lower() == b"!table"


def read_table(
    source: Source, notes: list[str], format: TableFormat = DETECT, sheet: str | None = None
) -> pd.DataFrame:
    """Read a table with distinct column names and no empty rows. Cells of text files stay text, trimmed."""
    return joined(list(read_chunks(source, notes, format, sheet)))


def joined(chunks: list[pd.DataFrame]) -> pd.DataFrame:
    """One table from its chunks, without columns that have neither a name nor a value."""
    frame = pd.concat(chunks, ignore_index=True)
    frame.attrs = chunks[0].attrs
    return frame.drop(columns=[name for name in frame if is_unnamed(name) and (frame[name] == "").all()])


def read_chunks(
    source: Source, notes: list[str], format: TableFormat = DETECT, sheet: str | None = None
) -> Iterator[pd.DataFrame]:
    """Read a table some rows at a time, so that a large one is never in memory as text."""
    if isinstance(source, pd.DataFrame):
        yield from_frame(source, source_name(source, "given"), notes)
        return
    path = existing_path(source)
    file = _table_in(path, sheet) if path.suffix.lower() == ".zip" else File(path)
    if path.is_dir() or (file.suffix in PARQUET_SUFFIXES and not file.packed):
        yield from _parquet_chunks(path, notes)
    elif file.suffix in _WORKBOOKS:
        yield _without_total(read_workbook(file, notes, None if file.member else sheet), file.name, notes)
    elif file.suffix in {*LAYER_SUFFIXES, ".dbf"}:
        yield from_frame(_attribute_table(file, notes), file.name, notes)
    elif file.suffix in _OTHER_WORKBOOKS:
        raise InputError(f"{file.name}: {file.suffix} workbooks are not read. Save it as .xlsx or CSV.")
    else:
        yield from (_without_total(chunk, file.name, notes) for chunk in read_delimited(file, notes, format))


def _without_total(frame: pd.DataFrame, source: str, notes: list[str]) -> pd.DataFrame:
    """A spreadsheet's closing row of sums would count as one more place, as heavy as all the others."""
    if len(frame) < 3 or not names_a_total(frame.iat[-1, 0]) or frame.iat[-1, 0] == frame.iat[-2, 0]:
        return frame
    notes.append(f'{source}: skipped the last row, "{frame.iat[-1, 0]}". If it is no sum, move it up.')
    return frame.iloc[:-1]


def from_frame(frame: pd.DataFrame, source: str, notes: list[str]) -> pd.DataFrame:
    """A copy with rows numbered from 0, text for column names, and any named index as columns."""
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    frame = (frame.reset_index(levels) if levels else frame).reset_index(drop=True)
    frame.attrs = {**frame.attrs, **header_facts(frame.columns)}
    frame.columns = column_names(frame.columns, source, notes)
    return frame


def _attribute_table(file: File, notes: list[str]) -> pd.DataFrame:
    """The fields of a GIS file, which is how QGIS saves a matrix unless told otherwise."""
    import pyogrio

    if file.suffix in (".shp", ".dbf"):
        check_parts(file)
    elif file.suffix in (".json", ".geojson"):
        note_partial_download(file, notes)
    try:
        if len(layers := pyogrio.list_layers(file.gdal_path)) > 1:
            raise InputError(
                f"{file.name} has the layers {few(layers[:, 0])}. Export the one that is needed as CSV."
            )
        return pyogrio.read_dataframe(file.gdal_path, read_geometry=False)
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, UnicodeError, IndexError):
        refuse_cut_short(file)
        raise InputError(
            f"{file.name} cannot be read as a table. Save it as CSV, .xlsx or Parquet."
        ) from None


def _table_in(path: Path, wanted: str | None) -> File:
    tables = [file for file in members(path) if file.suffix in _TABLES]
    tables = [file for file in tables if file.suffix != ".txt"] or tables  # Probably a read-me.
    if wanted is None:  # The US Census adds a table that describes the columns.
        tables = [file for file in tables if "metadata" not in file.inner.name.lower()] or tables
    chosen = [file for file in tables if wanted in (None, file.inner.stem, file.inner.name)]
    if len(chosen) != 1:
        held = few(file.inner.name for file in tables) or "no table"
        raise InputError(f"{path.name} holds {held}. Unpack it, and give the one table that is needed.")
    return chosen[0]


def _open_parquet(path: Path) -> pyarrow.parquet.ParquetFile:
    try:
        return pyarrow.parquet.ParquetFile(path)
    except (pa.ArrowException, OSError) as error:
        refuse_cut_short(File(path))
        raise InputError(f"{path.name} is not a readable Parquet file ({error}). Write it again.") from None


def _parquet_chunks(path: Path, notes: list[str]) -> Iterator[pd.DataFrame]:
    parts = (
        sorted(part for part in path.glob("[!._]*") if part.suffix in PARQUET_SUFFIXES)
        if path.is_dir()
        else [path]
    )
    if not parts:
        raise InputError(f"{path.name} is a folder with no Parquet files. Give a table's own path.")
    schema = _open_parquet(parts[0]).schema_arrow
    for part in parts:
        with _open_parquet(part) as file:
            if file.schema_arrow.names != schema.names:
                raise InputError(
                    f"{part.name} has other columns than {parts[0].name}. Move it out of {path.name}."
                )
            batches = file.iter_batches(1 << 20) if file.metadata.num_rows else [schema.empty_table()]
            try:
                for batch in batches:
                    chunk = from_frame(batch.to_pandas(types_mapper=text_type), path.name, notes)
                    chunk.attrs["verbatim"] = True  # No text was escaped for a spreadsheet.
                    yield chunk
            except (pa.ArrowException, OSError) as error:
                raise InputError(f"{part.name} is damaged ({error}). Write it again.") from None
