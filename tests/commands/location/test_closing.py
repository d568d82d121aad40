"""What `evaluate` says about closing sites, and about a full alarm."""

import numpy as np
import pandas as pd
import pytest

import geoloc
from tests.calibrations import SPREAD, calibration
from tests.towns import grid, points

TIMES = np.array([[100, 200, 500, 600], [300, 230, 100, 400], [700, 600, 200, 100]])
TRAVEL = geoloc.TravelMatrix.from_array({"time_s": TIMES}, site_ids=["a", "b", "c"])
SITES = pd.DataFrame({"id": ["a", "b", "c"], "engines": [2, 1, 1]})
DEMAND = {"demand": pd.DataFrame({"id": range(4), "calls": [1, 2, 3, 4]}), "weight": "calls"}


def share(solution, key="share"):
    return solution.details["measures"]["within"][0][key]


@pytest.mark.parametrize("role", ["existing", "sites"])
def test_without_compares_before_and_after(role):
    solution = geoloc.evaluate(TRAVEL, **DEMAND, **{role: SITES}, without="c").chosen
    measures = solution.details["measures"]
    assert (solution.site_ids, list(solution.layers["closed_sites"]["id"])) == (("a", "b"), ["c"])
    assert (measures["before"]["within"][0]["share"], share(solution)) == (1, 0.6)
    assert (measures["loss_share"], measures["gain_share"]) == (0.4, 0)
    assert list(solution.assignments["change"]) == [0, 0, 0, 300]


def test_without_reads_the_sites_from_their_named_coordinates():
    places = points((0, 0), (800, 800)).to_crs(4326)
    sites = pd.DataFrame({"a": places.geometry.x, "b": places.geometry.y})
    result = geoloc.evaluate(
        straight_line=True, demand=places, sites=sites, sites_xy="a,b", sites_crs=4326, without=0
    )
    assert list(result.chosen.assignments["site_id"]) == ["1", "1"]


def test_a_site_can_close_while_another_opens_under_the_same_id():
    today, proposed = points((0, 0), (800, 800)), points((400, 400))
    solution = geoloc.evaluate(grid(3), existing=today, sites=proposed, demand=proposed, without=0).chosen
    assert (solution.details["closed"], solution.details["opened"]) == (["existing-0"], ["0"])


@pytest.mark.parametrize("is_calibrated", [False, True])
def test_cover_lost_is_what_closing_that_site_loses(is_calibrated, tmp_path):
    options = {
        **DEMAND,
        "existing": SITES,
        "calibration": calibration(tmp_path, grid(2)) if is_calibrated else None,
    }
    key, today = "expected_share" if is_calibrated else "share", geoloc.evaluate(TRAVEL, **options).chosen
    after = [share(geoloc.evaluate(TRAVEL, **options, without=[site]).chosen, key) for site in "abc"]
    assert list(today.sites["cover_lost"]) == pytest.approx(share(today, key) - np.array(after))
    assert today.sites["cover_lost"].max() > 0.1


def test_the_nth_unit_counts_every_unit_of_a_site(tmp_path):
    options = {**DEMAND, "existing": SITES, "units": "engines", "nth_unit": 3}
    solution = geoloc.evaluate(TRAVEL, **options).chosen
    assert list(solution.assignments["nth_unit_cost"]) == [300, 230, 500, 600]
    assert solution.details["measures"]["nth_unit"]["within"][1] == {"limit": 480, "share": 0.3}
    fit = calibration(tmp_path, grid(2), constant=0, scale=1)
    found = geoloc.evaluate(TRAVEL, **options, calibration=fit).chosen.details["measures"]["nth_unit"]
    sent = np.array([[100, 100, 300], [200, 200, 230], [100, 200, 500], [100, 400, 600]])
    all_in_time = SPREAD.chance_within(sent, 480).prod(axis=1)
    assert found["within"][1]["expected_share"] == pytest.approx(all_in_time @ [0.1, 0.2, 0.3, 0.4])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"without": "a,z"}, "has no site z"),
        ({"without": "a,b,c"}, "closes all 3 sites"),
        ({"units": "engines", "nth_unit": 5}, "open sites have 4 units"),
        ({"units": 1.5}, "not a whole number"),
        ({"units": 0}, "Give each open site a unit"),
    ],
)
def test_impossible_requests_get_the_numbers(options, words):
    with pytest.raises(geoloc.GeolocError, match=words):
        geoloc.evaluate(TRAVEL, existing=SITES, **options)
