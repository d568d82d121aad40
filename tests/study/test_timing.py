"""Calibrated times, published laws and turnout, in every kind of command. The streets run at 10 m/s."""

import json

import numpy as np
import pytest
import shapely
from scipy import stats

import geoloc
from geoloc import InputError
from tests.calibrations import SPREAD, calibration
from tests.towns import GROUND, grid, lines, points

ROAD = lines([(0, 0), (4000, 0)], speed_kmh=36)
PLACES = {
    "sites": points((0, 0), (4000, 0), id=["west", "east"], wait_min=[0.5, 2]),
    "demand": points((500, 0), (1800, 0), (3000, 0), people=[1, 2, 1], ward=["a", "b", "b"]),
}
FREE_FLOW = np.array([[50, 180, 300], [350, 220, 100]])
MILES = FREE_FLOW * 10 / 1609.344
TIMES = {
    "kolesar": 60 * np.where(MILES <= 0.88, 2.88 * MILES**0.5, 1.35 + 1.53 * MILES),
    "iso": 60 * (0.65 + 1.7 * MILES),
    "fitted": 30 + 1.5 * FREE_FLOW,
}


@pytest.fixture
def fitted(tmp_path):
    return calibration(tmp_path / "fitted", ROAD, hours=(1.0,) * 8 + (2.0,) * 16)


def chance(typical, limit):
    scale = np.sqrt(0.1**2 + 0.3**2 * 100 / typical)
    return stats.t(SPREAD.degrees_of_freedom).cdf(np.log(limit / typical) / scale)


@pytest.mark.parametrize("name", TIMES)
def test_times_follow_the_calibration_on_roads_and_on_a_saved_matrix(name, fitted, tmp_path):
    given = fitted if name == "fitted" else name
    assert geoloc.matrix(ROAD, **PLACES, calibration=given)["time_s"] == pytest.approx(TIMES[name], rel=1e-4)
    geoloc.matrix(ROAD, **PLACES, out=tmp_path / "matrix")
    for travel in ({"roads": ROAD}, {"matrix": tmp_path / "matrix", "cost": "time"}):
        result = geoloc.evaluate(**travel, **PLACES, calibration=given)
        assert list(result.chosen.assignments["cost"]) == pytest.approx(TIMES[name].min(axis=0), rel=1e-4)
        assert result.details["clock"]["times"] == ("calibrated" if name == "fitted" else name)
        assert "uncalibrated" not in result.chosen.headline


def test_the_hour_and_turnout_count_and_so_does_the_cutoff(fitted):
    found = geoloc.matrix(ROAD, **PLACES, calibration=fitted, hour=9, turnout="wait_min", cutoff="8min")
    expected = 2 * TIMES["fitted"] + [[30], [120]]
    assert found["time_s"] == pytest.approx(np.where(expected <= 480, expected, np.inf), rel=1e-4)
    assert (np.isfinite(found["distance_m"]) == (expected <= 480)).all()


def test_a_saved_matrix_remembers_its_clock(fitted, tmp_path):
    geoloc.matrix(ROAD, **PLACES, calibration=fitted, turnout="80s", out=tmp_path / "matrix")
    saved = {"matrix": tmp_path / "matrix/matrix.csv", "cost": "time"}
    clock = geoloc.evaluate(**saved).details["clock"]
    assert clock == {"times": "calibrated", "hour": None, "includes_turnout": True}
    with pytest.raises(InputError, match="already calibrated"):
        geoloc.evaluate(**saved, calibration=fitted)
    with pytest.raises(InputError, match="already includes the turnout"):
        geoloc.evaluate(**saved, turnout="80s")


def test_the_headline_says_which_times_it_quotes(tmp_path):
    geoloc.evaluate(ROAD, **PLACES, out=tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text("utf-8"))
    assert summary["solutions"][0]["headline"].endswith("within 4 min (uncalibrated free-flow times)")
    assert "expected_p90" not in summary["solutions"][0]["measures"]
    assert "turnout included" in geoloc.evaluate(ROAD, **PLACES, turnout="1min").chosen.headline
    assert "free-flow" not in geoloc.evaluate(ROAD, **PLACES, rings="1km").chosen.headline


def test_expected_shares_and_percentile_come_from_the_spread(fitted):
    options = {
        "calibration": fitted,
        "turnout": "wait_min",
        "weight": "people",
        "by": "ward",
        "rings": "5min",
    }
    solution = geoloc.evaluate(ROAD, **PLACES, **options).chosen
    typical, turnout, weight = np.array([105, 300, 180]), np.array([30, 30, 120]), np.array([0.25, 0.5, 0.25])
    chances, measures = chance(typical, 300 - turnout), solution.details["measures"]
    assert list(solution.assignments["chance"]) == pytest.approx(chances, abs=1e-4)
    assert measures["within"][0]["expected_share"] == pytest.approx(chances @ weight, abs=1e-4)
    assert chance(typical, measures["expected_p90"] - turnout) @ weight == pytest.approx(0.9, abs=1e-4)
    assert solution.layers["districts"]["expected_share_within_5min"][0] == pytest.approx(
        chances[0], abs=1e-4
    )
    assert f"are expected to reach {chances @ weight:.0%} of residents" in solution.headline


def test_a_citys_chances_are_those_of_the_formula(fitted):
    from geoloc.options.study import StudyOptions
    from geoloc.reports.arrivals import Arrival
    from geoloc.study.study import open_study

    times = np.random.default_rng(0).uniform(0, 900, (4, 5000))
    times[0, :10] = np.inf
    travel = geoloc.TravelMatrix.from_array({"time_s": times})
    study = open_study(StudyOptions(travel, calibration=fitted, turnout="1min"))
    assert study.chance_within(240) == pytest.approx(SPREAD.chance_within(30 + 1.5 * times, 180), abs=1e-6)
    p90 = Arrival.from_sites(study, np.ones(5000, dtype=int)).expected_p90(study.weight)
    assert chance(30 + 1.5 * times[1], p90 - 60).mean() == pytest.approx(0.9, abs=1e-4)


@pytest.mark.parametrize("name", ["fitted", "kolesar"])
def test_rings_end_where_the_time_reaches_the_limit(name, fitted):
    options = {"calibration": fitted if name == "fitted" else name, "turnout": "wait_min"}
    solution = geoloc.evaluate(ROAD, **PLACES, **options, rings="10s,100s,200s").chosen
    along = points(*((x, 0) for x in range(5, 4000, 20)))
    time = geoloc.matrix(ROAD, sites=PLACES["sites"], demand=along, **options)["time_s"].min(axis=0)
    streets = solution.layers["streets"]
    assert solution.rings.geometry[0].is_empty
    for limit, ring in zip((100, 200), solution.rings.to_crs(GROUND).geometry[1:], strict=True):
        clear = np.abs(time - limit) > 5
        assert (shapely.intersects(ring, along.geometry) == (time <= limit))[clear].all()
        assert streets[streets["limit"] == limit].length.sum() == pytest.approx(
            20 * (time <= limit).sum(), abs=30
        )


def test_a_tours_legs_and_its_route_are_calibrated(tmp_path):
    roads = grid(3)
    places = points((0, 0), (800, 800), id=["a", "b"])
    fit = calibration(tmp_path, roads)
    tour = geoloc.covering_tour(roads, sites=places, demand=places, radius="10m", calibration=fit).chosen
    assert tour.objectives["tour_cost"] == pytest.approx(2 * (30 + 1.5 * 160), rel=1e-4)
    assert tour.route[["cost", "time_s"]].sum().tolist() == pytest.approx([tour.objectives["tour_cost"]] * 2)


def test_a_depots_trips_are_calibrated(fitted):
    result = geoloc.depot(ROAD, **PLACES, calibration=fitted)
    assert result.chosen.objectives["total_time"] == pytest.approx(TIMES["fitted"][0].sum(), rel=1e-4)
    assert result.chosen.objectives["total_distance"] == pytest.approx(5300, rel=1e-4)
    with pytest.raises(InputError, match="cannot be added up"):
        geoloc.depot(ROAD, **PLACES, calibration="iso")


@pytest.mark.parametrize(
    ("roads", "options", "words"),
    [
        (ROAD, {"profile": "emergency"}, "fitted on the drive profile, not emergency"),
        (grid(11), {}, "fitted on other roads"),
        (ROAD.assign(speed_kmh=40), {}, r"other speeds (a mean of 36.0 km/h against 40.0)"),
        (ROAD, {"rings": "1km"}, "--calibration had no effect"),
    ],
)
def test_a_calibration_warns_where_it_may_not_hold(roads, options, words, fitted):
    assert words in " ".join(geoloc.evaluate(roads, **PLACES, calibration=fitted, **options).warnings)


def test_only_trips_that_are_made_can_be_too_long(tmp_path):
    def warnings(longest, **options):
        fit = calibration(tmp_path, ROAD, longest=longest)
        return " ".join(geoloc.evaluate(ROAD, **PLACES, calibration=fit, **options).warnings)

    assert warnings(150) == ""
    assert "far longer than any that the calibration saw" in warnings(100)
    assert "--hour had no effect" in warnings(150, hour=3)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"calibration": "nfpa"}, "neither a folder nor a law"),
        ({"calibration": "iso", "hour": 24}, "from 0 to 23"),
        ({"hour": 8}, "--hour needs --calibration"),
        ({"turnout": "80"}, "needs to be a time"),
        ({"turnout": "80s", "cost": "distance"}, "cannot be added"),
        ({"roads": None, "straight_line": True, "calibration": "iso"}, "along roads"),
    ],
)
def test_bad_timing_is_refused(options, words):
    with pytest.raises(InputError, match=words):
        geoloc.evaluate(**{"roads": ROAD, **PLACES, **options})
