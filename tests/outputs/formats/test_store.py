import json
from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest
from geopandas.testing import assert_geodataframe_equal

from geoloc.errors import InputError
from geoloc.outputs.formats.store import STORE, write_store
from geoloc.outputs.result import read_result
from geoloc.outputs.stack import stack_solutions
from geoloc.outputs.values import plain
from geoloc.text import TEXT
from tests.outputs import made_up

# Written by the first release from `made_up.stations(side=3, plans=2)`. Never write it again: add another.
FORMAT_1 = Path(__file__).with_name("stored") / "format-1"
FORMAT_2 = FORMAT_1.with_name("format-2")  # From `made_up.charted(trips=9)`.


def store(result, folder):
    write_store(result, stack_solutions(result), folder / STORE)
    return folder


def assert_same_layers(found, expected):
    assert set(found) == set(expected)
    for name, layer in expected.items():
        is_spatial = isinstance(layer, gpd.GeoDataFrame)
        check = assert_geodataframe_equal if is_spatial else pd.testing.assert_frame_equal
        geometry_last = sorted(layer.columns, key=lambda column: column == "geometry")
        texts = layer.columns[layer.dtypes == "object"]  # As pandas 2 holds text unless told otherwise.
        check(found[name], layer[geometry_last].reset_index(drop=True).astype(dict.fromkeys(texts, TEXT)))


@pytest.mark.parametrize("has_geometry", [True, False])
@pytest.mark.parametrize("kind", made_up.KINDS)
def test_a_result_reopens_whole(tmp_path, kind, has_geometry):
    result = made_up.KINDS[kind]()
    result = result if has_geometry else made_up.without_geometry(result)
    found = read_result(store(result, tmp_path))
    for name in (
        "command",
        "status",
        "objectives",
        "chosen_index",
        "warnings",
        "title",
        "details",
        "record",
        "credit",
        "crs",
        "caveat",
        "documents",
        "display",
    ):
        assert getattr(found, name) == getattr(result, name)
    assert_same_layers(found.layers, result.layers)
    if has_geometry:
        assert_geodataframe_equal(found.backdrop, result.backdrop)
    for ours, theirs in zip(found.solutions, result.solutions, strict=True):
        assert replace(ours, layers={}) == replace(theirs, layers={}, details=plain(theirs.details))
        assert_same_layers(ours.layers, theirs.layers)


def test_solutions_may_differ_in_layers_columns_and_types(tmp_path):
    result = made_up.stations(plans=3)
    sites = result.chosen.sites
    layers = [
        {"sites": sites.assign(extra=[1, 2, 3], mark=True, note=pd.Series([None] * 3, dtype=TEXT))},
        {},
        {"sites": sites.iloc[:2].assign(points=[0.5, 1], note=[1.5, 2]), "empty": sites.iloc[:0]},
    ]
    solutions = tuple(replace(s, layers=own) for s, own in zip(result.solutions, layers, strict=True))
    found = read_result(store(replace(result, solutions=solutions), tmp_path))
    for solution, expected in zip(found.solutions, layers, strict=True):
        assert_same_layers(solution.layers, expected)


def test_what_solutions_share_is_stored_once():
    stacks = stack_solutions(made_up.tour())
    assert len(stacks["assignments"].shapes) == 100
    assert {"id", "weight", "owner"} <= set(stacks["assignments"].items)
    assert len(stack_solutions(made_up.depot(plans=30))["flows"].shapes) == len(made_up.steps(8, 1))


def test_format_1_still_opens_and_writes(tmp_path):
    result = read_result(FORMAT_1)
    assert result.front["total_cost"].tolist() == [100_000, 100_900]
    assert (result.chosen.site_ids, result.objectives[0].divisor) == (("000", "001", "003"), 1000)
    assert result.solutions[0].sites["name"].tolist() == ["{{7*7}}", "{% x", "${x}"]
    assert result.chosen.assignments.area.tolist() == [40_000] * 9
    assert result.chosen.assignments["status"].value_counts().to_dict() == {"served": 8, "unreachable": 1}
    result.write(tmp_path)
    assert len(gpd.read_file(tmp_path / "rings.geojson")) == 2


def test_a_newer_format_is_refused(tmp_path):
    (tmp_path / STORE).write_text('{"format": 3}')
    with pytest.raises(InputError, match=r"format 3.*Upgrade"):
        read_result(tmp_path)


def test_a_folder_without_a_result_is_named(tmp_path):
    with pytest.raises(InputError, match=r"holds no store\.json"):
        read_result(tmp_path / "nowhere")


def test_damage_is_one_sentence(tmp_path):
    text = (FORMAT_1 / STORE).read_text()
    rows = json.loads(text)["solution_layers"]["assignments"]["rows"]
    flipped = rows[:60] + rows[60:70].swapcase() + rows[70:]
    for damaged in (text[:999], "[]", text.replace('"solutions"', '"lost"'), text.replace(rows, flipped)):
        (tmp_path / STORE).write_text(damaged)
        with pytest.raises(InputError, match="damaged"):
            read_result(tmp_path)


def test_documents_are_written_again_from_a_reopened_result(tmp_path):
    result = made_up.without_geometry(made_up.charted())
    read_result(store(result, tmp_path)).write(tmp_path / "again")
    assert (
        json.loads((tmp_path / "again/calibration.json").read_text()) == result.documents["calibration.json"]
    )
    assert json.loads((tmp_path / "again/summary.json").read_text())["caveat"] == result.caveat


@pytest.mark.parametrize("name", ["../outside.json", "summary.json", "map.html"])
def test_a_stored_document_cannot_take_another_files_place(tmp_path, name):
    store(replace(made_up.network(), documents={name: {}}), tmp_path)
    with pytest.raises(InputError, match="damaged"):
        read_result(tmp_path)


def test_format_2_still_opens_and_writes(tmp_path):
    result = read_result(FORMAT_2)
    assert result.caveat.startswith("Times are made up")
    assert [chart.kind for chart in result.display.charts] == ["scatter", "lines", "bars", "table"]
    assert result.display.charts[1].series[0].interval == ("low", "high")
    assert result.display.colourings[0].sides == ("too fast", "too slow")
    result.write(tmp_path)
    assert json.loads((tmp_path / "calibration.json").read_text())["factors"] == [1.5, 0.9]
