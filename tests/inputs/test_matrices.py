import numpy as np
import pandas as pd
import pyogrio
import pytest

from geoloc import limits
from geoloc.errors import InputError
from geoloc.inputs.files import delimited
from geoloc.inputs.matrices import read_matrix

COSTS = [[1.5, 2], [3, np.inf]]
LONG = pd.DataFrame({"from_id": ["b", "b", "a"], "to_id": ["007", "7", "007"], "cost": [1.5, 2, 3]})


@pytest.fixture
def read(tmp_path):
    def read(text, notes=None, **options):
        (tmp_path / "matrix.csv").write_text(text, encoding="utf-8")
        return read_matrix(tmp_path / "matrix.csv", [] if notes is None else notes, **options)

    return read


def assert_example(pairs):
    assert (pairs.from_ids.tolist(), pairs.to_ids.tolist()) == (["b", "a"], ["007", "7"])
    (column,) = [pairs.default_cost] if pairs.default_cost else pairs.values
    assert pairs.values[column].tolist() == COSTS


@pytest.mark.parametrize(
    "text",
    [
        LONG.to_csv(index=False),
        LONG.to_csv(),
        LONG.assign(mode="car", to_lon=-8.5).to_csv(index=False),
        "From ID;To ID;Cost\nb;007;1,5\nb;7;2\na;007;3\na;7;inf\nb;7;2\n",
        "from_id,to_id,travel_time\nb,007,1.5\nb,7,2.0\na,007,3.0\na,7,\n",
        "origin_id;destination_id;entry_cost;network_cost;exit_cost;total_cost\n"
        "b;007;0.25;1;0.25;1.5\nb;7;0;2;0;2\na;007;1;1;1;3\na;7;NULL;NULL;NULL;NULL\n",
        ",007,7\nb,1.5,2\na,3,\n",
        "Minutes by car\n\nsite;007;7\nb;1,5;2\na;3;NaN\n",
    ],
    ids=["long", "pandas", "other columns", "semicolons", "r5py", "QNEAT3", "wide", "wide with a title"],
)
def test_every_layout_gives_the_same_costs(read, text):
    assert_example(read(text))


def test_parquet_folders_and_data_frames(tmp_path):
    LONG[:2].to_parquet(tmp_path / "part-0.parquet")
    LONG[2:].astype({"from_id": "category"}).to_parquet(tmp_path / "part-1.parquet")
    wide = pd.DataFrame(COSTS, index=["b", "a"], columns=["007", "7"])
    for source in (tmp_path, LONG, LONG.set_index(["from_id", "to_id"]), wide, wide.reset_index()):
        assert_example(read_matrix(source, []))


@pytest.mark.filterwarnings("ignore:Normalized/laundered", "ignore:Column names longer")
@pytest.mark.parametrize("name", ["od.gpkg", "od.dbf"])
def test_a_table_that_qgis_saved(tmp_path, name):
    pyogrio.write_dataframe(
        LONG.set_axis(["origin_id", "destination_id", "total_cost"], axis=1), tmp_path / name
    )
    assert_example(read_matrix(tmp_path / name, []))


def test_columns_that_the_user_names(read):
    text = LONG.set_axis(["store", "tract", "metres"], axis=1).to_csv(index=False)
    with pytest.raises(InputError, match=r"store, tract, metres.*--matrix-from.*--matrix-to"):
        read(text)
    assert_example(read(text, from_column="Store", to_column="tract"))


def test_our_own_file_has_units_and_ids_guarded_against_formulas(read):
    pairs = read("from_id,to_id,time_s,distance_m\n'=1+1,'tis,60,500\n")
    assert (pairs.from_ids[0], pairs.to_ids[0]) == ("=1+1", "'tis")
    assert pairs.units == {"time_s": "s", "distance_m": "m"}


def test_blanks_are_unreachable_with_a_warning_by_id_and_inf_without(read):
    notes = []
    pairs = read("from_id,to_id,cost\na,p,\na,q,NaN\na,r,inf\na,s,1\n", notes)
    assert pairs.values["cost"].tolist() == [[np.inf, np.inf, np.inf, 1]]
    assert notes == ['matrix.csv: "cost" is blank or NaN for 2 pairs (a to p, a to q), taken as unreachable.']


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a,p,-1\n", r"negative for 1 pair \(a to p\)"),
        ("a,p,1\na,q,1\na,p,2\n", r'two values of "cost" for 1 pair \(a to p\)'),
        ("a,p,12 min\n", "not a number"),
        ("a,,1\n", 'blank "to_id"'),
        ("", "no rows"),
    ],
)
def test_faults_are_named(read, rows, message):
    with pytest.raises(InputError, match=message):
        read("from_id,to_id,cost\n" + rows)


def test_a_table_read_in_many_chunks(read, monkeypatch):
    monkeypatch.setattr(delimited, "_BLOCK_BYTES", 1024)
    costs = np.random.default_rng(0).random((20, 30))
    text = "from_id,to_id,cost\n" + "".join(f"s{a},d{b},{cost}\n" for (a, b), cost in np.ndenumerate(costs))
    np.testing.assert_array_equal(read(text).values["cost"], costs)
    with pytest.raises(InputError, match="two values"):
        read(text + "s0,d0,9\n")


def test_a_very_wide_table(read):
    costs = pd.DataFrame(np.random.default_rng(0).random((3, 600)).round(2), index=["a", "b", "c"])
    np.testing.assert_array_equal(read(costs.to_csv(sep=";", decimal=",")).values["cost"], costs)


def test_a_long_table_costs_memory_by_its_rows():
    ids = np.arange(100_000)
    table = read_matrix(pd.DataFrame({"from_id": ids, "to_id": ids, "cost": ids + 0.5}), []).values["cost"]
    assert table.shape == (100_000, 100_000)
    np.testing.assert_array_equal(
        table.block(np.array([7, 9]), np.array([9, 7])), [[np.inf, 7.5], [9.5, np.inf]]
    )
    with pytest.raises(InputError, match=rf"80\.0 GB of memory; the limit is {limits.MOST_MATRIX_VALUES:,}"):
        table.whole()


def test_a_table_that_is_kept_by_its_rows_reads_and_fails_as_any_other(monkeypatch):
    random, notes = np.random.default_rng(0), ([], [])
    rows = pd.DataFrame(random.integers(30, size=(80, 2)), columns=["from_id", "to_id"])
    rows = rows.assign(time_s=rows.sum(axis=1), distance_m=rows["to_id"].where(rows["to_id"] % 7 > 0))
    assert rows.duplicated().any()
    whole = read_matrix(rows, notes[0]).values
    monkeypatch.setattr(limits, "SMALL_MATRIX_VALUES", 0)
    for column, table in read_matrix(rows, notes[1]).values.items():
        np.testing.assert_array_equal(table.whole(), whole[column])
    assert notes[0] == notes[1] != []
    pair = f"{rows['from_id'][5]} to {rows['to_id'][5]}"
    with pytest.raises(InputError, match=rf'two values of "time_s" for 1 pair \({pair}\)'):
        read_matrix(pd.concat([rows, rows[5:6].assign(time_s=999)]), [])
    with pytest.raises(InputError, match=r"negative for 1 pair \(77 to 88\)"):
        read_matrix(pd.concat([rows, rows[:1].assign(from_id=77, to_id=88, time_s=-1)]), [])
    monkeypatch.setattr(limits, "MOST_MATRIX_VALUES", 100)
    with pytest.raises(InputError, match="80 pairs or more, which hold 160 values"):
        read_matrix(rows, [])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,a,a,b\ns,1,2,3\n", r"duplicate ids in its header \(a\)"),
        ("id,a,b\ns,1,2\nt,1,2\ns,3,4\n", r'"id" has duplicate ids \(s\)'),
        ("id,name,a\ns,North,1\n", 'text under "name"'),
        ("id,lon,lat,people\ns,9.5,47.1,30\n", "holds coordinates"),
    ],
)
def test_a_faulty_wide_table_names_its_fault(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_duplicate_points_in_a_frame_or_a_workbook(tmp_path):
    wide = pd.DataFrame([["s", 1, 2]], columns=["id", "a", "a"])
    wide.to_excel(tmp_path / "matrix.xlsx", index=False)
    for source in (wide, tmp_path / "matrix.xlsx"):
        with pytest.raises(InputError, match="duplicate ids"):
            read_matrix(source, [])


def test_a_column_of_sums_is_no_point(read):
    notes = []
    assert read("id,x,y,Total\ns,1,2,3\n", notes).to_ids.tolist() == ["x", "y"]
    assert "skipped the last column" in notes[0]


def test_a_wide_parquet_file_keeps_an_apostrophe_that_a_csv_file_drops(tmp_path):
    wide = pd.DataFrame({"from_id": ["'=1"], "'=7": [5.0]})
    wide.to_parquet(tmp_path / "a.parquet")
    wide.to_csv(tmp_path / "a.csv", index=False)
    for name, ids in (("a.parquet", ["'=1", "'=7"]), ("a.csv", ["=1", "=7"])):
        pairs = read_matrix(tmp_path / name, [])
        assert [*pairs.from_ids, *pairs.to_ids] == ids
