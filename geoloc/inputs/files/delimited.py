"""CSV and its relatives, in any usual encoding and with any usual separator. Every cell stays text."""

import codecs
import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from geoloc.errors import InputError
from geoloc.inputs.files.cells import as_text, proved_decimal
from geoloc.inputs.files.headers import (
    column_names,
    count_label_rows,
    find_header,
    header_facts,
    names_a_total,
    plain,
    width,
)
from geoloc.inputs.files.sources import File, TableFormat, mostly_utf8
from geoloc.limits import check_unpacked_size
from geoloc.text import TEXT, text_type
from geoloc.threads import read_ahead

_BLOCK_BYTES = 1 << 24
_SAMPLE_LINES = 200
_SAMPLE_ROWS = 20_000
_CELLS_PER_CHUNK = 2_000_000
_MOST_ARROW_COLUMNS = 500  # Past this, an array per column costs more than it saves.
_REMARK_STARTS = ("#", "```")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_delimited(file: File, notes: list[str], format: TableFormat) -> Iterator[pd.DataFrame]:
    """The table in chunks of rows; at least one. `attrs` says what is known of its decimal mark."""
    encoding = _find_encoding(file, notes, format.encoding)
    # The csv module's default refuses a long WKT polygon, and has no setting per reader.
    csv.field_size_limit(max(csv.field_size_limit(), 1 << 30))
    sample = list(itertools.islice(_lines(file, encoding), _SAMPLE_LINES))
    declared = re.fullmatch(r'"?sep=([,;|\t ])"?\s*', sample[0]) if sample else None
    if declared:
        sample[0] = "\n"
    separator = declared[1] if declared else _find_separator(sample)
    reader = csv.reader(sample, delimiter=separator, skipinitialspace=True)
    rows, ends = [], []
    for row in reader:
        rows.append([cell.strip() for cell in row])
        ends.append(reader.line_num)
    header = find_header(rows, file.name, notes)
    names = column_names(rows[header], file.name, notes)
    skip = ends[header + count_label_rows(rows[header + 1 :], file.name, notes)]
    facts: dict[str, object] = {}
    for chunk in _chunks(file, encoding, separator, names, skip, notes):
        facts = facts or _decimal_facts(chunk, separator, format) | header_facts(rows[header])
        chunk.attrs = facts
        yield chunk


def _find_encoding(file: File, notes: list[str], given: str | None) -> str:
    with file.open() as stream:
        start = stream.read(4096)
    known = next((encoding for mark, encoding in _MARKS if start.startswith(mark)), given)
    if known is None and b"\0" in start:
        even, odd = start[::2].count(0), start[1::2].count(0)
        if abs(even - odd) < len(start) / 4:
            raise InputError(f"{file.name} is not a text table. Save it as CSV, .xlsx or Parquet.")
        known = "utf-16-be" if even > odd else "utf-16-le"
    if _decodes(file, known or "utf-8"):
        return known or "utf-8"
    if known is None and not mostly_utf8(file) and _decodes(file, "cp1252"):
        notes.append(
            f"{file.name} is not UTF-8, and was read as cp1252. If names look wrong, give --encoding."
        )
        return "cp1252"
    raise InputError(
        f"{file.name} is not all {known or 'UTF-8 or all cp1252'} text. Save it as UTF-8, or give --encoding."
    )


def _decodes(file: File, encoding: str) -> bool:
    decoder, size = codecs.getincrementaldecoder(encoding)(), 0
    with file.open() as stream:
        try:
            while block := stream.read(_BLOCK_BYTES):
                size += len(block)
                if file.packed:
                    check_unpacked_size(size, file.name)
                decoder.decode(block)
            decoder.decode(b"", final=True)
        except UnicodeError:
            return False
    return True


def _lines(file: File, encoding: str) -> Iterator[str]:
    with file.open() as stream, io.TextIOWrapper(stream, encoding, newline="") as text:
        for line in text:
            yield line.lstrip("\ufeff").rstrip("\x1a")  # DOS programs end a file with Ctrl-Z.


def _find_separator(lines: list[str]) -> str:
    """The separator that splits the most rows alike. A comma loses ties, since it may be a decimal mark."""
    best, most = ",", 0
    for separator in "\t;|,":
        rows = [row for row in csv.reader(lines, delimiter=separator, skipinitialspace=True) if any(row)]
        lengths = Counter(len(row) for row in rows if len(row) > 1)
        alike = max(lengths.values(), default=0) + lengths.total()
        if alike > most and 2 * lengths.total() >= len(rows):
            best, most = separator, alike
    return best


def _decimal_facts(chunk: pd.DataFrame, separator: str, format: TableFormat) -> dict[str, object]:
    sample = chunk.iloc[:_SAMPLE_ROWS, :100]
    proved = format.decimal or proved_decimal(
        as_text(sample[n]) for n in sample if not plain(n).endswith("id")
    )
    # Where 1.234 is over a thousand, spreadsheets part cells with anything but a comma.
    return {"decimal": proved or ("." if separator == "," else None), "decimal_proved": bool(proved)}


def _chunks(
    file: File, encoding: str, separator: str, names: list[str], skip: int, notes: list[str]
) -> Iterator[pd.DataFrame]:
    """Arrow reads large, regular files fast. Where it gives up, the csv module goes on with more patience."""
    done = 0
    with file.open() as stream:
        large = len(stream.read(_BLOCK_BYTES // 16 + 1)) > _BLOCK_BYTES // 16
    wide = len(names) > _MOST_ARROW_COLUMNS
    if large and not wide:
        try:
            for chunk in _arrow_chunks(file, encoding, separator, names, skip):
                done += len(chunk)
                yield chunk
            if done:
                return
        except pa.ArrowInvalid:
            pass
    lines = _unless_cut(
        itertools.islice(_lines(file, encoding), skip, None), file.name, separator, len(names)
    )
    rows = itertools.islice(_rows(lines, file.name, separator, len(names), skip, notes), done, None)
    size = max(1, _CELLS_PER_CHUNK // len(names))
    while True:
        batch = list(itertools.islice(rows, size))
        yield pd.DataFrame(batch, columns=names, dtype=object if wide else TEXT)
        if len(batch) < size:
            return


def _unless_cut(lines: Iterable[str], source: str, separator: str, columns: int) -> Iterator[str]:
    """Pass lines on. A last one with no line break and too few cells, after full rows, shows a cut file."""
    all_full, previous = True, ""
    for line in lines:
        is_last = not line.endswith(("\n", "\r"))
        if is_last and all_full and previous.strip() and _is_short_row(line, separator, columns):
            raise InputError(
                f'{source} is cut short: its last line ("{line[:40]}") has fewer than {columns} cells. '
                "Download or save it again. If that row is whole, end it with a line break."
            )
        if line.count(separator) + 1 < columns and line.strip():
            all_full = False
        previous = line
        yield line


def _is_short_row(line: str, separator: str, columns: int) -> bool:
    if not line.strip() or line.startswith(_REMARK_STARTS) or line.count('"') % 2:
        return False
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return len(cells) < columns and any(cells) and not names_a_total(cells[0])


def _arrow_chunks(
    file: File, encoding: str, separator: str, names: list[str], skip: int
) -> Iterator[pd.DataFrame]:
    with file.open() as stream:
        batches = pyarrow.csv.open_csv(
            stream,
            pyarrow.csv.ReadOptions(
                column_names=names,
                skip_rows=skip,
                encoding=encoding,
                block_size=_BLOCK_BYTES,
                use_threads=False,
            ),
            pyarrow.csv.ParseOptions(delimiter=separator, newlines_in_values=True),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
        for batch in read_ahead(iter(batches)):
            chunk = batch.to_pandas(types_mapper=text_type, use_threads=False)
            for name in names:
                if _may_hold_spaces(batch[name]):
                    chunk[name] = chunk[name].str.strip()
            yield chunk[(chunk != "").any(axis=1)] if (chunk[names[0]] == "").any() else chunk


def _may_hold_spaces(cells: pa.LargeStringArray) -> bool:
    """As signed numbers, the bytes of all white space lie at or below the space, in ASCII or beyond it."""
    return bool(np.frombuffer(cells.buffers()[2] or b"", dtype=np.int8).min(initial=127) <= ord(" "))


def _rows(
    lines: Iterable[str], source: str, separator: str, columns: int, skip: int, notes: list[str]
) -> Iterator[list[str]]:
    # A quote left open swallows the rest of the file, and with it this last line.
    reader = csv.reader(itertools.chain(lines, ["\0"]), delimiter=separator, skipinitialspace=True)
    start = skip + 1
    footer: list[list[str]] = []
    after_gap = False
    for cells in reader:
        row = [cell.strip() for cell in cells]
        if row and row[-1].endswith("\0") and row != ["\0"]:
            raise InputError(
                f"{source}: a quote that opens on line {start:,} never closes. "
                "Close or remove it, or get the file again if it is cut short."
            )
        if width(row) > columns:
            raise InputError(
                f"{source}: line {start:,} has {width(row)} cells, but the header has {columns}. "
                f'Put quotes around any value that holds "{separator}".'
            )
        start = skip + reader.line_num + 1
        if not any(row) or row == ["\0"]:
            after_gap = True
            continue
        padded = row[:columns] + [""] * (columns - len(row))
        if columns > 1 and width(row) == 1 and (after_gap or row[0].startswith(_REMARK_STARTS)):
            footer.append(padded)  # A remark, unless more rows follow.
            continue
        yield from footer
        yield padded
        footer, after_gap = [], False
    if footer:
        notes.append(f'{source}: skipped the remark below the table ("{footer[0][0][:40]}").')
