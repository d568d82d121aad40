"""Max cover and set cover with a calibration's chances, and with busy units."""

import numpy as np
import pandas as pd
import pytest

import geoloc
from geoloc import InfeasibleError, InputError
from tests.calibrations import calibration
from tests.towns import grid, points

# The middle site has both towns just within 100 s. The western one is sure of the larger town.
TOWNS = points((0, 0), (800, 0), id=["large", "small"], pop=[90, 10])
LOTS = points((0, 0), (400, 0), (800, 0), id=["west", "middle", "east"])


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    roads = grid()
    folder = calibration(tmp_path_factory.mktemp("fit"), roads)
    return {
        "roads": roads,
        "demand": TOWNS,
        "weight": "pop",
        "sites": LOTS,
        "calibration": folder,
        "radius": "100s",
    }


def expected_share(solution):
    return solution.details["measures"]["within"][0]["expected_share"]


def test_max_cover_counts_chances_and_not_typical_times(study):
    result = geoloc.max_cover(**study, p=1)
    assert (result.status, result.chosen.site_ids) == ("optimal", ("west",))
    assert result.chosen.objectives["coverage"] == pytest.approx(100 * expected_share(result.chosen))
    layer = result.chosen.assignments
    assert layer["level"].tolist() == pytest.approx(layer["chance"].tolist())
    assert expected_share(geoloc.max_cover(**study | {"sites": LOTS[1:2]}, p=1).chosen) < 0.7


def test_each_radius_of_a_curve_has_its_own_chances(study):
    curve = geoloc.max_cover(**study | {"radius": "60s,100s"}, p=1)
    assert curve.front["coverage"].tolist() == pytest.approx(
        [100 * expected_share(s) for s in curve.solutions]
    )


def test_set_cover_reaches_an_expected_share(study):
    one, two = (geoloc.set_cover(**study, share=share).chosen for share in (0.8, 0.93))
    assert (one.site_ids, two.site_ids) == (("west",), ("west", "east"))
    assert 0.8 <= expected_share(one) < 0.93 <= expected_share(two)
    with pytest.raises(InfeasibleError, match=r"with all 3 sites open, only 9\d.?\d?% .* is expected"):
        geoloc.set_cover(**study, share=0.999)
    with pytest.raises(InfeasibleError, match="within --budget"):
        geoloc.set_cover(**study, share=0.93, setup_cost=1, budget=1)


def test_set_cover_of_everyone_goes_by_typical_times(study):
    result = geoloc.set_cover(**study)
    assert result.chosen.site_ids == ("middle",)
    assert any("typical time" in warning for warning in result.warnings)


TRAVEL = geoloc.TravelMatrix.from_array([[1, 9], [9, 1]], site_ids=["a", "b"], demand_ids=["city", "farm"])
SERVICE = {
    "demand": pd.DataFrame({"id": ["city", "farm"], "calls": [90, 10]}),
    "weight": "calls",
    "radius": 4,
}


@pytest.mark.parametrize(
    ("options", "units", "coverage"),
    [
        ({"busy_share": 0.4}, {"a": 2}, 90 * 0.84),
        ({"busy_share": "5%"}, {"a": 1, "b": 1}, 95),
        ({"busy_share": 0.4, "p": 2}, {"a": 1, "b": 1}, 60),
        ({"busy_share": 0.4, "existing": pd.DataFrame({"id": ["b"]})}, {"a": 1, "b": 1}, 60),
        ({"busy_share": 0.4, "existing": pd.DataFrame({"id": ["b"]}), "add": 0}, {"b": 2}, 10 * 0.84),
        ({"busy_share": 0.4, "existing": pd.DataFrame({"id": ["b"]}), "move": 1}, {"a": 2}, 90 * 0.84),
    ],
)
def test_busy_units_may_share_a_site(options, units, coverage):
    result = geoloc.max_cover(TRAVEL, **SERVICE, unit_count=2, **options)
    assert result.status == "optimal"
    assert result.chosen.sites.set_index("id")["units"].to_dict() == units
    assert result.chosen.objectives["coverage"] == pytest.approx(coverage)
    assert result.chosen.assignments["level"] @ np.array([90, 10]) == pytest.approx(coverage)


def test_busy_units_use_a_calibrations_chances(study):
    chosen = geoloc.max_cover(**study, unit_count=2, busy_share=0.4).chosen
    assert chosen.objectives["coverage"] == pytest.approx(84 * expected_share(chosen))
    assert chosen.headline.startswith("2 units at 1 site, busy 40% of the time, are expected to reach")
    busy, at_home = chosen.figures[:2]
    assert (busy.label, busy.value) == ("Expected within 1 min 40 s", f"{0.84 * expected_share(chosen):.0%}")
    assert (at_home.label, at_home.value) == ("The same if never busy", f"{expected_share(chosen):.0%}")


def test_a_plan_of_units_is_simulated_from_its_folder(tmp_path):
    study = {"roads": grid(), "demand": TOWNS, "weight": "pop"}
    geoloc.max_cover(**study, sites=LOTS, radius="30s", unit_count=2, busy_share=0.4, out=tmp_path)
    result = geoloc.simulate(**study, plan=tmp_path, calls_per_hour=1, busy="30min", call_count=2000)
    assert result.chosen.sites["units"].tolist() == [2]


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"unit_count": 2}, InputError, "together"),
        ({"busy_share": 0.4, "p": 1}, InputError, "together"),
        ({"unit_count": 0, "busy_share": 0.4}, InputError, "from 1 to"),
        ({"unit_count": 2, "busy_share": 40}, InputError, "--busy-share is .*0.4 or 40%"),
        ({"unit_count": 2, "busy_share": 1}, InputError, "below 1"),
        ({"unit_count": 2, "busy_share": 0.4, "capacity": 5}, InputError, "--capacity"),
        ({"unit_count": 2, "busy_share": 0.4, "write_model": "units.lp"}, InputError, "has no MILP"),
        ({"unit_count": 1, "busy_share": 0.4, "p": 2}, InfeasibleError, "2 open sites needs a unit: 1 short"),
    ],
)
def test_units_that_cannot_be_placed_are_explained(options, error, words):
    with pytest.raises(error, match=words):
        geoloc.max_cover(TRAVEL, **SERVICE, **options)
