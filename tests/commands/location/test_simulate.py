"""`simulate` against queueing theory, against calls worked by hand, and against `evaluate`."""

import json
import math
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import geoloc
from geoloc.errors import InfeasibleError, InputError
from tests.calibrations import calibration

INF = np.inf
TOWN = Path(__file__).parents[2] / "releases" / "town"
ON_ROADS = {"roads": TOWN / "roads.geojson", "demand": TOWN / "homes.csv", "weight": "people"}
DRAWN = {"calls_per_hour": 1, "busy": "30min", "call_count": 20_000}
TIMES = geoloc.TravelMatrix.from_array(
    {"time_s": [[100, 300, INF], [400, 200, INF]]}, site_ids=["west", "east"], demand_ids=["w", "e", "isle"]
)
CALLS = pd.DataFrame(
    [
        ("c4", "e", "2024-03-01 09:00", 10, "East"),
        ("c1", "w", "2024-03-01 08:00", 30, "West"),
        ("c2", "w", "2024-03-01 08:10", 30, "West"),
        ("c3", "e", "2024-03-01 08:20", 20, "East"),
        ("c5", "isle", "2024-03-01 09:10", 99, None),
    ],
    columns=["id", "zone", "at", "minutes", "ward"],
)
REPLAY = {"demand": CALLS, "demand_id": "zone", "call_time": "at", "busy": "minutes"}


def measures(result):
    return result.chosen.details["measures"]


def erlang_c(units, load):
    waiting = load**units / math.factorial(units) / (1 - load / units)
    return waiting / (waiting + sum(load**k / math.factorial(k) for k in range(units)))


@pytest.mark.parametrize("seed", [0, 1])
def test_the_example_of_larson_and_odoni(seed):
    ranks = [[1, 1, 2, 2], [2, 3, 1, 3], [3, 2, 3, 1]]
    result = geoloc.simulate(
        geoloc.TravelMatrix.from_array(ranks),
        demand=pd.DataFrame({"rate": [0.5, 0.25, 0.35, 0.4]}),
        weight="rate",
        calls_per_hour=1.5,
        busy="1h",
        seed=seed,
    )
    assert list(result.chosen.sites["busy_share"]) == pytest.approx([0.5574, 0.4734, 0.4693], abs=0.003)
    assert measures(result)["queued_share"] == pytest.approx(0.2368, abs=0.003)
    # Poisson arrivals see the averages over time.
    assert list(result.chosen.sites["nearest_busy_share"]) == pytest.approx(
        [0.5574, 0.4734, 0.4693], abs=0.005
    )
    assert any("taken as seconds" in warning for warning in result.warnings)


def test_erlang_c_with_very_busy_units():
    matrix = geoloc.TravelMatrix.from_array({"time_s": [[60.0]]})
    found = measures(geoloc.simulate(matrix, units=10, calls_per_hour=18, busy="30min"))
    waiting = erlang_c(10, 9)
    assert found["queued_share"] == pytest.approx(waiting, abs=0.005)
    assert found["queued_share_interval"][0] < waiting < found["queued_share_interval"][1]
    assert found["busy_share"] == pytest.approx(0.9, abs=0.001)
    # A wait is exponential, and its mean is the 30 min of a call over the one unit that is spare.
    assert found["within"][0]["share"] == pytest.approx(1 - waiting * math.exp(-180 / 1800), abs=0.005)
    assert found["p90"] == pytest.approx(60 + 1800 * math.log(waiting / 0.1), rel=0.03)


def test_a_run_is_made_longer_only_if_its_intervals_are_wide(monkeypatch):
    monkeypatch.setattr("geoloc.solving.simulation._USUAL_CALLS", 20_000)
    monkeypatch.setattr("geoloc.solving.simulation._MORE_CALLS", 30_000)
    results = [geoloc.simulate(TIMES, calls_per_hour=rate, busy="1h") for rate in (0.2, 2.7)]
    assert [result.details["simulation"]["calls"] for result in results] == [20_000, 30_000]
    assert ["too few" in " ".join(result.warnings) for result in results] == [False, True]


def test_a_replay_worked_by_hand():
    result = geoloc.simulate(TIMES, **REPLAY, by="ward", turnout="30s")
    solution, found = result.chosen, measures(result)
    sent = solution.layers["dispatches"].set_index("id").sort_index()
    assert list(sent["site_id"].fillna("")) == ["west", "east", "west", "east", ""]
    np.testing.assert_equal(sent["response_s"].to_numpy(), [130, 430, 600 + 330, 230, np.nan])
    assert list(solution.sites["busy_share"]) == pytest.approx([50 / 70, 40 / 70])
    assert [(w["share"], w["share_if_free"]) for w in found["within"]] == [(0.4, 0.8), (0.6, 0.8)]
    assert (found["served_share"], found["queued_share"], found["nearest_busy_share"]) == (0.8, 0.2, 0.4)
    assert (found["mean"], found["p90"], found["p90_interval"], found["mean_wait"]) == (430, 930, None, 150)
    districts = solution.layers["districts"]
    assert list(districts["district"]) == ["(blank)", "East", "West"]
    assert list(districts["share_within_8min"]) == [0, 0.5, 1]
    assert solution.layers["hours"].query("calls > 0")[["hour", "calls"]].to_numpy().tolist() == [
        [8, 3],
        [9, 2],
    ]
    places = solution.assignments.set_index("id")
    assert places["calls"].to_dict() == {"e": 2, "w": 2, "isle": 1}
    assert places["status"]["isle"] == "unreachable"
    assert any("20.00% of the demand" in warning for warning in result.warnings)


def test_dirty_records_and_months_without_any_are_counted(tmp_path):
    at = pd.date_range("2023-01-01", periods=240, freq="h").append(
        pd.date_range("2024-06-01", periods=240, freq="h")
    )
    calls = pd.DataFrame(
        {"lon": [11.001, 11.003] * 240, "lat": 48.0001, "at": at, "busy_s": 900.0, "name": "x"}
    )
    calls.loc[5, "busy_s"], calls.loc[7, "at"] = np.nan, pd.NaT
    result = geoloc.simulate(
        TOWN / "roads.geojson",
        demand=calls,
        existing=TOWN / "stations.csv",
        call_time="at",
        busy="busy_s",
        out=tmp_path / "out",
    )
    assert measures(result)["busy_share"] == pytest.approx(0.25, abs=0.001)
    assert list(result.chosen.assignments["calls"]) == [240, 239]
    assert "name" not in result.chosen.assignments
    said = " ".join(result.warnings)
    assert "left out 1 call" in said
    assert "blank or unreadable in 1 row (ids 5)" in said
    assert "no calls from 2023-01-10 to 2024-06-01" in said
    assert len(pd.read_csv(tmp_path / "out" / "dispatches.csv")) == 479
    summary = json.loads((tmp_path / "out" / "summary.json").read_text(encoding="utf-8"))
    assert summary["simulation"] == {"calls": 479, "replayed": True, "repeats": 1, "blocks": 20}


def test_with_idle_units_it_gives_what_evaluate_expects(tmp_path):
    fit = calibration(tmp_path / "fit", TOWN / "roads.geojson")
    shared = ON_ROADS | {"sites": TOWN / "lots.csv", "calibration": fit, "turnout": "40s", "rings": "2min"}
    expected = measures(geoloc.evaluate(**shared))
    found = measures(geoloc.simulate(**shared, calls_per_hour=0.01, busy="1min", call_count=100_000))
    assert 0.1 < expected["within"][0]["expected_share"] < 0.9
    assert found["within"][0]["share"] == pytest.approx(expected["within"][0]["expected_share"], abs=0.006)
    assert found["p90"] == pytest.approx(expected["expected_p90"], rel=0.01)


def test_each_call_meets_the_traffic_of_its_hour(tmp_path):
    factors = tuple(2.0 if hour == 8 else 1.0 for hour in range(24))
    fit = calibration(
        tmp_path / "fit", TOWN / "roads.geojson", constant=0, scale=1, spread=None, hours=factors
    )
    given = REPLAY | {"demand": CALLS[:2], "calibration": fit, "turnout": "30s"}
    for hour, responses in ((None, [230, 230]), (8, [430, 230]), (9, [230, 130])):
        sent = geoloc.simulate(TIMES, **given, hour=hour).chosen.layers["dispatches"]
        assert list(sent["response_s"]) == responses


def test_two_plans_meet_the_same_calls_and_the_same_luck(tmp_path):
    fit = calibration(tmp_path / "fit", TOWN / "roads.geojson")
    sites = pd.DataFrame({"id": ["west", "east"], "now": [1, 1], "same": [1, 1], "more": [2, 1]})
    given = DRAWN | {"existing": sites, "calibration": fit, "before_units": "now"}
    same = measures(geoloc.simulate(TIMES, **given, units="same"))
    assert same["difference"]["within"][0]["share_interval"] == same["difference"]["p90_interval"] == [0, 0]
    more = measures(geoloc.simulate(TIMES, **given, units="more"))
    assert more["before"] == same["before"]
    assert (more["units"], more["before"]["units"]) == (3, 2)
    gain, alone = more["difference"]["within"][0], more["within"][0]
    assert gain["share"] == pytest.approx(alone["share"] - more["before"]["within"][0]["share"])
    assert 0 < gain["share_interval"][0] < gain["share"] < gain["share_interval"][1]
    assert np.ptp(gain["share_interval"]) < np.ptp(alone["share_interval"]) / 2


def test_further_sites_and_further_units_beside_todays():
    today = pd.DataFrame({"id": ["west"], "crews": [2]})
    new = geoloc.simulate(TIMES, **DRAWN, existing=today, sites=pd.DataFrame({"id": ["east"]}), units="crews")
    assert new.chosen.sites[["units", "before_units"]].to_numpy().tolist() == [[2, 2], [1, 0]]
    assert any('no "crews" for 1 site (ids east)' in warning for warning in new.warnings)
    more = geoloc.simulate(TIMES, **DRAWN, existing=today, sites=today.assign(crews=3), units="crews")
    assert more.chosen.sites[["units", "before_units"]].to_numpy().tolist() == [[3, 2]]


def test_a_plan_is_simulated_from_its_folder(tmp_path):
    lots, today = pd.read_csv(TOWN / "lots.csv"), pd.read_csv(TOWN / "stations.csv").assign(id="c", crews=2)
    kept = geoloc.p_median(**ON_ROADS, sites=lots, existing=today, add=1, out=tmp_path / "kept")
    assert kept.chosen.site_ids == ("existing-c", "c")
    geoloc.evaluate(**ON_ROADS, sites=lots[:2].assign(n=[3, 1]), units="n", out=tmp_path / "moved")
    given = ON_ROADS | DRAWN | {"units": "crews"}

    alone = geoloc.simulate(**given, plan=tmp_path / "kept")
    direct = geoloc.simulate(**given, existing=today, sites=lots[2:3])
    compared = geoloc.simulate(**given, existing=today, plan=kept, by="ward", out=tmp_path / "out")
    assert measures(compared) == measures(direct)
    assert measures(alone)["within"] == measures(direct)["within"]
    assert list(compared.chosen.sites["units"]) == [2, 1]
    assert list(alone.chosen.sites["existing"]) == [True, False]

    moved = geoloc.simulate(**given, existing=today, plan=tmp_path / "moved")
    assert list(moved.chosen.sites["units"]) == [3, 1]
    assert list(moved.chosen.layers["closed_sites"]["id"]) == ["c"]
    assert measures(moved)["before"] == measures(direct)["before"]
    both = geoloc.simulate(**given, plan=tmp_path / "moved", before_plan=tmp_path / "kept")
    assert measures(both)["before"] == measures(alone)
    assert (moved.display.before_label, both.display.before_label) == ("today", "other plan")
    with pytest.raises(InputError, match="kept"):
        geoloc.simulate(**given, plan=tmp_path / "kept", out=tmp_path / "kept")


def test_more_calls_than_the_units_can_serve():
    here = pd.DataFrame({"id": ["w", "e"]})
    with pytest.raises(
        InfeasibleError, match=r"6 calls an hour.*30 min.*3 units, but the plan has 2.*below 4.*least 4"
    ):
        geoloc.simulate(TIMES, **DRAWN | {"calls_per_hour": 6}, demand=here)
    with pytest.raises(InfeasibleError, match="but today's service has 1"):
        geoloc.simulate(
            TIMES,
            **DRAWN | {"calls_per_hour": 2},
            demand=here,
            existing=pd.DataFrame({"id": ["west"]}),
            units=2,
            before_units=1,
        )
    apart = geoloc.TravelMatrix.from_array({"time_s": [[60, INF], [INF, 60]]}, site_ids=["main", "isle"])
    with pytest.raises(InfeasibleError, match=r"only 1 site can reach \(ids isle\).*1.5 units.*has 1 there"):
        geoloc.simulate(
            apart,
            **DRAWN | {"calls_per_hour": 6},
            sites=pd.DataFrame({"id": ["main", "isle"], "n": [9, 1]}),
            units="n",
        )
    week = pd.DataFrame(
        {"zone": "w", "at": pd.date_range("2024-01-01", periods=169, freq="h"), "minutes": 180}
    )
    with pytest.raises(InfeasibleError, match="3 h each on average"):
        geoloc.simulate(TIMES, **REPLAY | {"demand": week})


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"busy": "1h"}, "either --call-time"),
        (REPLAY | {"calls_per_hour": 1}, "either --call-time"),
        ({"calls_per_hour": 1}, "Give --busy"),
        (DRAWN | {"calls_per_hour": 0}, "--calls-per-hour is 0"),
        (DRAWN | {"busy": "0min"}, "--busy is 0"),
        (DRAWN | {"busy": "3km"}, "is a distance"),
        (DRAWN | {"call_count": 5}, "--call-count is 5"),
        (DRAWN | {"units": 0}, "No site has a unit"),
        (DRAWN | {"units": 1.5}, "whole number"),
        (DRAWN | {"units": "crews"}, "crews"),
        (DRAWN | {"units": "n", "sites": pd.DataFrame({"id": ["west"], "n": [0.5]})}, "ids west"),
        (DRAWN | {"plan": TOWN}, "holds no store.json"),
        (DRAWN | {"plan": TOWN, "sites": TOWN / "lots.csv"}, "not both"),
        (DRAWN | {"before_plan": TOWN}, "needs a --plan"),
        (REPLAY | {"weight": "minutes"}, "each row is one call"),
        (REPLAY | {"demand": CALLS.assign(minutes=[1, -1, 1, 1, 1])}, r"negative.*ids c1"),
        (REPLAY | {"call_time": "ward"}, "a time"),
    ],
)
def test_a_wrong_request_names_its_remedy(given, message):
    with pytest.raises(InputError, match=message):
        geoloc.simulate(TIMES, **given)


def test_the_figures_give_the_margin_of_a_plan_or_of_its_change(tmp_path):
    sites = pd.DataFrame({"id": ["west", "east"], "more": [2, 1]})
    given = DRAWN | {"existing": sites, "demand": pd.DataFrame({"id": ["w", "e"]})}
    alone = geoloc.simulate(TIMES, **given)
    share = measures(alone)["within"][0]
    margin = share["share"] - share["share_interval"][0]
    assert alone.chosen.figures[0].value == f"{share['share']:.1%} ± {100 * margin:.1f}"
    fewer = geoloc.simulate(TIMES, **given, before_units="more", out=tmp_path / "out")
    change = measures(fewer)["difference"]["within"][0]["share"]
    assert fewer.chosen.figures[0].value == f"{share['share']:.1%}"
    assert fewer.chosen.figures[1].value.startswith(f"{100 * change:.1f} points ± ")
    assert change < 0


def test_the_example_finds_a_clear_gain():
    example = runpy.run_path(str(Path(__file__).parents[3] / "examples" / "simulate.py"))
    assert example["today"].details["measures"]["busy_share"] == pytest.approx(0.24, abs=0.005)
    assert 0.01 < example["low"] < example["gain"]["share"] < example["high"] < 0.06


def test_distances_are_refused():
    with pytest.raises(InputError, match="needs travel times"):
        geoloc.simulate(geoloc.TravelMatrix.from_array({"distance_m": [[60.0]]}), **DRAWN)
