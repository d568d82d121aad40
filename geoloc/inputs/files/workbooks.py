"""Excel workbooks."""

import io
import warnings
from typing import Any

import pandas as pd

from geoloc.errors import InputError, few
from geoloc.inputs.files.headers import column_names, count_label_rows, find_header, header_facts, width
from geoloc.inputs.files.sources import File, members


def read_workbook(file: File, notes: list[str], sheet: str | None) -> pd.DataFrame:
    """One sheet, by default the first that holds a table. Cells are numbers or text, as in the sheet."""
    members(file.path)  # A workbook is a zip archive, with the same limit.
    sheets = _read_sheets(file, sheet)
    tables = [name for name, rows in sheets.items() if sum(map(bool, rows)) > 1] or list(sheets)
    # A cover sheet has one column.
    chosen = next((name for name in tables if max(map(len, sheets[name]), default=0) > 1), tables[0])
    if len(tables) > 1:
        notes.append(f'{file.name} has the sheets {few(tables)}; "{chosen}" was read.')
    rows = sheets[chosen]
    top = [[str(cell) for cell in row] for row in rows[:200]]
    header = find_header(top, file.name, notes)
    del rows[header + 1 : header + 1 + count_label_rows(top[header + 1 :], file.name, notes)]
    columns = max(map(len, rows[header:]))
    head, *body = [row + [""] * (columns - len(row)) for row in rows[header:] if row]
    table = pd.DataFrame(body, columns=column_names(head, file.name, notes), dtype=object).infer_objects()
    table.attrs = header_facts(head)
    return table


def _read_sheets(file: File, wanted: str | None) -> dict[str, list[list[Any]]]:
    import openpyxl

    with file.open() as stream:
        content = io.BytesIO(stream.read())
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About styles and extensions, which are not read.
        try:
            book = openpyxl.load_workbook(content, read_only=True, data_only=True)
            sheets = {
                sheet.title: _read_rows(sheet)
                for sheet in book.worksheets
                if (sheet.title.casefold() == wanted.casefold() if wanted else sheet.sheet_state == "visible")
            }
        except Exception as error:  # openpyxl lets every kind of error through from a damaged file.
            raise InputError(
                f"{file.name} is not a readable workbook ({error}). Save it again as .xlsx."
            ) from None
    if not sheets:
        raise InputError(f'{file.name} has no sheet "{wanted}". Name one of: {few(book.sheetnames, 30)}.')
    return sheets


def _read_rows(sheet: Any) -> list[list[Any]]:
    sheet.reset_dimensions()  # Some programs write a wrong size, which would cut the table short.
    rows = ([_value(cell) for cell in row] for row in sheet.iter_rows())
    return [row[: width(row)] for row in rows]


def _value(cell: Any) -> Any:
    value = cell.value
    if isinstance(value, int) and len(cell.number_format) > 1 and not cell.number_format.strip("0"):
        return str(value).zfill(len(cell.number_format))  # A code that the sheet shows as 007.
    if isinstance(value, int | float):
        return value
    return "" if value is None else str(value).strip()
