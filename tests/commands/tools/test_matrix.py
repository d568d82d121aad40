import json
from functools import partial

import numpy as np
import pandas as pd
import pytest

import geoloc
from geoloc import limits
from geoloc.errors import InputError
from geoloc.study import travel_matrix
from tests.towns import grid, points

SITES = points((0, 0), (400, 0), (2000, 2000), id=["=1+1", "007", "far, away"])
HOMES = points((0, 400), (800, 0), (400, 400), id=["NA", "'=7", "Straße"])


@pytest.mark.parametrize("format", ["csv", "parquet"])
def test_a_written_matrix_reads_back_as_it_is(tmp_path, monkeypatch, format):
    monkeypatch.setattr(travel_matrix, "_PAIRS_PER_BLOCK", 3)
    found = geoloc.matrix(grid(), sites=SITES, demand=HOMES, cutoff="100s", format=format, out=tmp_path)
    np.testing.assert_allclose(found["time_s"], [[40, 80, 80], [80, 40, 40], [np.inf] * 3], atol=0.01)
    for source in (tmp_path / f"matrix.{format}", tmp_path):
        again = geoloc.TravelMatrix.from_table(source)
        pd.testing.assert_frame_equal(again.to_frame(), found.to_frame(), check_exact=True)
        assert again.warnings == ()
    assert json.loads((tmp_path / "summary.json").read_bytes())["pair_count"] == 6


def test_existing_sites_keep_their_rows_when_their_ids_clash_with_the_candidates(tmp_path):
    layers = {"sites": points((0, 0), (800, 0)), "existing": points((400, 400)), "demand": HOMES}
    geoloc.matrix(grid(), out=tmp_path, **layers)
    alone = {"existing": layers["existing"], "demand": HOMES}
    for run in (partial(geoloc.p_median, add=1, **layers), partial(geoloc.evaluate, **alone)):
        saved, direct = run(matrix=tmp_path).chosen, run(grid()).chosen
        assert saved.site_ids[0] == "existing-0"
        assert list(saved.assignments["cost"]) == pytest.approx(list(direct.assignments["cost"]))


def test_one_id_for_two_places_is_pointed_out_on_a_matrix():
    sites, existing = points((0, 0), (800, 0)), points((400, 400))
    with pytest.raises(InputError, match=r"same ids \(0\) for different places"):
        geoloc.p_median(geoloc.TravelMatrix.from_array([[1], [2]]), sites=sites, existing=existing, add=1)
    named = geoloc.TravelMatrix.from_array([[1], [2]], site_ids="ab")
    result = geoloc.p_median(
        named, sites=sites.assign(id=["a", "b"]), existing=existing.assign(id="b"), add=1
    )
    assert "same ids (b) for different places" in result.warnings[0]


def test_a_matrix_of_a_newer_format_is_refused(tmp_path):
    geoloc.TravelMatrix.from_array([[1.0]]).write(tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_bytes())
    (tmp_path / "summary.json").write_text(json.dumps({**summary, "format": summary["format"] + 1}))
    with pytest.raises(InputError, match="newer geoloc"):
        geoloc.TravelMatrix.from_table(tmp_path / "matrix.csv")


def test_an_array_is_checked_like_a_file():
    blank = geoloc.TravelMatrix.from_array([[1, np.nan]], demand_ids=["a", "b"])
    assert blank["cost"].tolist() == [[1, np.inf]]
    assert "0 to b" in blank.warnings[0]
    for values, ids, message in [
        ([[-1]], None, "negative"),
        ([1, 2], None, "shape"),
        ([[1, 2]], "aa", "duplicate"),
    ]:
        with pytest.raises(InputError, match=message):
            geoloc.TravelMatrix.from_array(values, demand_ids=ids)


def test_a_table_with_the_demand_in_its_rows_is_called_that():
    turned = pd.DataFrame([[1, 2]], index=["home"], columns=["a", "b"])
    with pytest.raises(InputError, match="turn a wide table"):
        geoloc.matrix(matrix=turned, sites=pd.DataFrame({"id": ["a", "b"]}))


@pytest.mark.parametrize(
    ("site_count", "options"),
    [(9, {}), (70, {"direction": "to-site"}), (9, {"calibration": "kolesar", "turnout": "20s"})],
)
def test_a_cutoff_keeps_only_its_pairs_and_writes_the_same_file(tmp_path, monkeypatch, site_count, options):
    random = np.random.default_rng(0)
    sites, homes = (points(*random.uniform(0, 2000, (count, 2))) for count in (site_count, 30))
    run = partial(geoloc.matrix, grid(), sites=sites, demand=homes, cutoff="110s", **options)
    whole = run(out=tmp_path / "whole")
    pair_count = len(whole.to_frame())
    monkeypatch.setattr(travel_matrix, "_PAIRS_PER_BLOCK", 20)
    for name, value in {
        "SMALL_MATRIX_VALUES": 0,
        "BLOCK_VALUES": 130,
        "MOST_MATRIX_VALUES": 2 * pair_count,
    }.items():
        monkeypatch.setattr(limits, name, value)
    listed = run(out=tmp_path / "listed")
    assert (tmp_path / "listed/matrix.csv").read_bytes() == (tmp_path / "whole/matrix.csv").read_bytes()
    assert listed.warnings == whole.warnings
    again = geoloc.TravelMatrix.from_table(tmp_path / "listed")
    assert len(again.to_frame()) == pair_count
    with pytest.raises(InputError, match="Use to_frame"):
        listed["time_s"]
    with pytest.raises(InputError, match="Give a smaller --cutoff"):
        run(cutoff="1h")
    with pytest.raises(InputError, match="Give --cutoff"):
        run(cutoff=None)
