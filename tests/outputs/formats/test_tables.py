import csv
import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from geoloc.outputs.formats import tables
from geoloc.outputs.formats.tables import write_csv
from geoloc.text import TEXT


@pytest.fixture
def written(tmp_path):
    def rows(columns):
        write_csv(pd.DataFrame(columns), tmp_path / "table.csv")
        with (tmp_path / "table.csv").open(encoding="utf-8", newline="") as file:
            return list(csv.reader(file))

    return rows


@pytest.mark.parametrize("dtype", [TEXT, "object", "category"])
def test_no_text_is_a_formula(written, dtype):
    risky = ["=1+1", "+1+1", "-1+1", "@SUM(A1)", "\t=1", "'=1", "-"]
    harmless = ["-5", "+1.5e3", "007", "a=b", 'say "hi", then\nleave', "Straße; 5", "'s-Hertogenbosch"]
    rows = written({"=name": pd.Series(risky + harmless, dtype=dtype), "cost": -1.5})
    assert rows == [
        ["'=name", "cost"],
        *([f"'{text}", "-1.5"] for text in risky),
        *([t, "-1.5"] for t in harmless),
    ]


def test_numbers_are_exact_across_blocks(written, monkeypatch):
    monkeypatch.setattr(tables, "_BLOCK_ROWS", 7)
    values = np.random.default_rng(0).lognormal(0, 9, 30)
    rows = written({"row": range(30), "value": values})[1:]
    assert [(int(row), float(value)) for row, value in rows] == list(enumerate(values))


def test_missing_and_unusual_values(written):
    columns = {
        "float": [np.inf, np.nan],
        "whole": pd.array([2**60 + 1, None], dtype="Int64"),
        "flag": [True, None],
        "day": [datetime.date(2020, 2, 3), None],
        "moment": pd.to_datetime(["2020-02-03 04:05", None]),
        "mixed": [[1, np.int32(2)], Decimal("1.50")],
        "group": pd.Categorical([None, "a"]),
    }
    assert written(columns)[1:] == [
        ["", str(2**60 + 1), "true", "2020-02-03", "2020-02-03T04:05:00", "[1, 2]", ""],
        ["", "", "", "", "", "1.50", "a"],
    ]


def test_an_empty_table_keeps_its_header(written):
    assert written({"id": [], "cost": []}) == [["id", "cost"]]
