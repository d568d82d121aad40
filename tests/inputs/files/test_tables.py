import bz2
import gzip
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from geoloc import limits
from geoloc.errors import InputError
from geoloc.inputs.files import delimited
from geoloc.inputs.files.tables import TableFormat, find_column, read_table, to_numbers

CLEAN = "id,name,people\n007,Straße,1200.5\nNA,São João,30\n"
SEMICOLONS = "id;name;people\n007;Straße;1.200,5\nNA;São João;30\n"
FORMS = {
    "clean": CLEAN.encode(),
    "bom": CLEAN.encode("utf-8-sig"),
    "utf16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf16 without a bom": CLEAN.encode("utf-16-le"),
    "cp1252": CLEAN.encode("cp1252"),
    "windows line ends": CLEAN.replace("\n", "\r\n").encode() + b"\x1a",
    "old mac line ends": CLEAN.replace("\n", "\r").encode(),
    "semicolons": SEMICOLONS.encode(),
    "declared separator": f"sep=;\n{SEMICOLONS}".encode(),
    "pipes": CLEAN.replace(",", "|").encode(),
    "padded": CLEAN.replace(",", " , ").encode(),
    "thousands": CLEAN.replace("1200.5", '"1,200.5"').encode(),
    "title": f"People, by block\n\n{CLEAN}".encode(),
    "padded title": f"People by block;;\n;;\n{SEMICOLONS}".encode(),
    "comment": f"# saved, on, a, Monday\n{CLEAN}".encode(),
    "empty rows": ("\n" + CLEAN.replace("\n", "\n,,\n\n")).encode(),
    "empty columns": CLEAN.replace("\n", ",,\n").encode(),
    "remark": f"{CLEAN}\nSource: the census\n".encode(),
    "total": f"{CLEAN}Total,,1230.5\n".encode(),
}


def read(tmp_path, content, name="table.csv", notes=None, **format):
    (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return read_table(tmp_path / name, [] if notes is None else notes, TableFormat(**format))


def assert_clean(table):
    assert list(table.columns) == ["id", "name", "people"]
    assert table["id"].tolist() == ["007", "NA"]
    assert table["name"].tolist() == ["Straße", "São João"]
    assert to_numbers(table["people"], "table").tolist() == [1200.5, 30]


@pytest.mark.parametrize("form", FORMS)
def test_ordinary_files_read_as_the_clean_one(tmp_path, form):
    notes = []
    assert_clean(read(tmp_path, FORMS[form], notes=notes))
    assert len(notes) == (form in {"cp1252", "title", "padded title", "comment", "remark", "total"})


@pytest.mark.parametrize("text", ["state\nIA\nID\n", "state,people in all\nIA,3\nID,2\n"])
def test_a_cell_that_reads_id_is_no_header(tmp_path, text):
    assert read(tmp_path, text)["state"].tolist() == ["IA", "ID"]


def test_packed_files(tmp_path):
    assert_clean(read(tmp_path, gzip.compress(CLEAN.encode()), "table.csv.gz"))
    assert_clean(read(tmp_path, bz2.compress(CLEAN.encode()), "table.csv.bz2"))
    with zipfile.ZipFile(tmp_path / "table.zip", "w") as archive:
        archive.writestr("export/table.csv", CLEAN)
        archive.writestr("__MACOSX/export/._table.csv", "\0")
        archive.writestr("README.txt", "About")
    assert_clean(read_table(tmp_path / "table.zip", []))


def test_a_packed_file_that_unpacks_too_large_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MOST_UNPACKED_BYTES", 20)
    with pytest.raises(InputError, match="unpacks to"):
        read(tmp_path, gzip.compress(CLEAN.encode()), "table.csv.gz")


def test_a_workbook_with_a_cover_sheet_a_title_and_numbers_stored_as_text(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Made by the planning office"])
    sheet = book.create_sheet("Blocks")
    for row in (
        ["People by block"],
        [],
        ["id", "name", "people"],
        [7, "Straße", 1200.5],
        ["NA", "São João", "30"],
    ):
        sheet.append(row)
    sheet["A4"].number_format = "000"
    book.save(tmp_path / "book.xlsx")
    assert_clean(read_table(tmp_path / "book.xlsx", []))
    assert_clean(read_table(tmp_path / "book.xlsx", [], sheet="blocks"))
    with pytest.raises(InputError, match=r'no sheet "Lots".*Blocks'):
        read_table(tmp_path / "book.xlsx", [], sheet="Lots")


@pytest.mark.parametrize("start", ["", "\ufeff", "A title\n\n", '"A title\non two lines"\n', "sep=,\r\n"])
@pytest.mark.parametrize("last_row", ["", "short,row\n", "\nSource: the census\n"])
def test_a_large_file_reads_as_it_would_if_small(tmp_path, monkeypatch, start, last_row):
    text = (
        start
        + "id,name,people\n"
        + "".join(f'{n}, "a, {n}",{n}.5\n,,\n' if n == 290 else f'{n},"a\nb",{n}\n' for n in range(300))
    )
    small = read(tmp_path, text + last_row)
    monkeypatch.setattr(delimited, "_BLOCK_BYTES", 256)
    pd.testing.assert_frame_equal(read(tmp_path, text + last_row), small)
    assert small["id"].tolist()[:300] == [str(n) for n in range(300)]


def test_another_code_page_is_named_with_an_option(tmp_path):
    assert read(tmp_path, "id,n\nŁódź,1\n".encode("cp1250"), encoding="cp1250")["id"].tolist() == ["Łódź"]
    with pytest.raises(InputError, match="--encoding"):
        TableFormat(encoding="klingon")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("1,2\n3,4\n", "names the columns"),
        ("id,n\na,1\nb,1,5\n", "line 3 has 3 cells"),
        ('id,n\na,"1\nb,2\n', "quote that opens on line 2"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\0", "not a text table"),
        ("id,n\nSão João,1\n".encode() + b"caf\xe9,2\n", "--encoding"),
    ],
)
def test_a_broken_file_gets_a_sentence(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


def test_a_missing_file_or_column_is_named(tmp_path):
    with pytest.raises(InputError, match=r"lots\.csv: no such file"):
        read_table(tmp_path / "lots.csv", [])
    table = read(tmp_path, "ID,Setup Cost\na,1\n")
    assert find_column(table, "setup_cost", "lots.csv", "--setup-cost") == "Setup Cost"
    with pytest.raises(InputError, match=r'no column "pop"\. Give --weight one of: ID, Setup Cost'):
        find_column(table, "pop", "lots.csv", "--weight")


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        (["1,5", "2", ""], [1.5, 2, np.nan]),
        (["1,234", "0,5"], [1.234, 0.5]),
        (["1,234", "1,234,567"], [1234, 1234567]),
        (["1.234", "2.000,25"], [1234, 2000.25]),
        (["1\u00a0234,5", "12 000"], [1234.5, 12000]),
        (["1'234.5", "12,34,567"], [1234.5, 1234567]),
        (["$1,200,000", "\u22125", "1E3", "n/a", "Inf"], [1.2e6, -5, 1000, np.nan, np.inf]),
        ([1.234, "2,5", None], [1.234, 2.5, np.nan]),
    ],
)
def test_numbers_as_people_write_them(cells, numbers):
    np.testing.assert_array_equal(to_numbers(pd.Series(cells), "table"), numbers)


@pytest.mark.parametrize(
    "text", ['id,n\na,"1,234"\nb,7\n', "id;n\na;1.234\nb;7\n", "id\tn\na\t1.234\nb\t7\n"]
)
def test_an_ambiguous_number_names_the_option_that_settles_it(tmp_path, text):
    with pytest.raises(InputError, match=r"could be a decimal or a number of thousands\. Give --decimal"):
        to_numbers(read(tmp_path, text)["n"], "table")
    readings = {
        to_numbers(read(tmp_path, text, decimal=mark)["n"], "table")[0] for mark in ("point", "comma")
    }
    assert readings == {1.234, 1234}


def test_other_columns_settle_an_ambiguous_one_but_ids_do_not(tmp_path):
    assert to_numbers(read(tmp_path, "share;n\n0,5;1.234\n")["n"], "table").tolist() == [1234]
    assert to_numbers(read(tmp_path, 'share,n\n0.5,"1,234"\n')["n"], "table").tolist() == [1234]
    with pytest.raises(InputError, match="--decimal"):
        to_numbers(read(tmp_path, "id;n\n2.1;1,234\n")["n"], "table")


@pytest.mark.parametrize(
    ("cells", "message"), [(["1.5", "2,5"], "mixes decimal"), (["1", "12 min"], r'1 row \(ids b: "12 min"\)')]
)
def test_a_column_that_is_not_numbers_shows_the_cells(cells, message):
    with pytest.raises(InputError, match=message):
        to_numbers(pd.Series(cells, name="n"), "table", ids=["a", "b"])
