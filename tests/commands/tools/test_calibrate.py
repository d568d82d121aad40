"""`calibrate`, on made-up trips whose truth is known."""

import json
import runpy
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import geoloc
from geoloc.errors import InputError
from geoloc.inputs.calibration import read_calibration
from scripts import make_calls
from tests import towns
from tests.trips import STATIONS, simulated

RUSH_HOURS = np.array([0.8] * 6 + [1, 1.3, 1.3] + [1] * 7 + [1.3] * 3 + [1] * 5)


@pytest.fixture(scope="module")
def roads():
    return geoloc.read_roads(towns.grid())


def fitted(result):
    return result.documents["calibration.json"]


def test_known_parameters_are_recovered_from_dirty_records(roads, tmp_path):
    trips = simulated(4000)
    trips.loc[0:99, "seconds"] = np.nan
    trips.loc[100:149, "seconds"] = 2
    trips.loc[150:169, "seconds"] = -40
    trips.loc[170:199, "seconds"] = 86_400
    trips.loc[200:214, ["dest_lon", "dest_lat"]] = 0
    trips.loc[215:224, "dest_lat"] += 1
    trips.loc[230:233, "origin_lon"] += 1
    trips["origin_lon"] = trips["origin_lon"].astype(object)
    trips.loc[225:229, "origin_lon"] = ["", "NULL", "UNKNOWN", "#DIV/0!", "inf"]
    trips.loc[234:353, "seconds"] += 900  # A button pressed late, which no rule can tell from a slow trip.
    too_fast = trips.index[(trips.index >= 354) & (trips["true_free_flow"] > 200)][:7]
    trips.loc[too_fast, "seconds"] = 15
    pd.concat([trips, trips[-3:]]).to_csv(tmp_path / "trips.csv", index=False)

    result = geoloc.calibrate(roads, trips=tmp_path / "trips.csv", out=tmp_path / "fit")
    calibration = read_calibration(tmp_path / "fit")
    assert calibration.constant == pytest.approx(60, abs=4)
    assert calibration.scale == pytest.approx(1.3, abs=0.03)
    assert calibration.hour_factors is None
    left_out = {
        "no travel time": 100,
        "a time under 10 s": 50,
        "a negative time": 20,
        "over 30 min and 10 times the free-flow time": 30,
        "no destination": 15,
        "a destination far from the roads": 10,
        "no origin": 5,
        "an origin far from the roads": 4,
        "over 160 km/h in a straight line": 7,
        "a copy of an earlier row": 3,
    }
    assert result.details["trips"] == {"rows": 4003, "used": 3759, "left_out": left_out}
    assert calibration.trip_count == 3759
    assert any("no travel time: 100" in warning for warning in result.warnings)
    reasons = pd.read_csv(tmp_path / "fit" / "left_out.csv").set_index("row")["reason"]
    assert (reasons[100], reasons[101]) == ("no travel time", "a time under 10 s")

    held_out = result.layers["held_out"]
    assert held_out["free_flow_s"].to_numpy() == pytest.approx(
        trips["true_free_flow"][held_out["row"] - 1], abs=0.2
    )
    measures = json.loads((tmp_path / "fit" / "summary.json").read_text())["held_out"]
    for key, column in (("", "predicted_s"), ("uncalibrated_", "free_flow_s")):
        error = (held_out[column] - held_out["observed_s"]).abs().mean()
        assert measures[f"{key}mean_absolute_error"] == pytest.approx(error, abs=0.1)
    within = measures["within"][0]
    assert within["observed_share"] == pytest.approx((held_out["observed_s"] <= 240).mean())
    assert within["expected_share"] == pytest.approx(within["observed_share"], abs=0.025)
    assert within["uncalibrated_share"] > within["observed_share"] + 0.2

    reopened = geoloc.read_result(tmp_path / "fit")
    assert (fitted(reopened), reopened.display) == (fitted(result), result.display)


def test_factors_by_hour_are_kept_where_they_pay(roads):
    result = geoloc.calibrate(roads, trips=simulated(4000, factors=RUSH_HOURS))
    fit, held_out = fitted(result), result.details["held_out"]
    assert (fit["constant_s"] + 150 * fit["scale"]) * np.array(fit["hour_factors"]) == pytest.approx(
        255 * RUSH_HOURS, rel=0.05
    )
    assert fit["hour_spread"]["long_trips"] < 0.75 * fit["spread"]["long_trips"]
    rush_hour = result.layers["hour_errors"].set_index("hour").loc[8]
    assert rush_hour["all_day_error_s"] < -50 < -15 < rush_hour["error_s"] < 15
    assert held_out["mean_absolute_error"] < 0.85 * held_out["all_day_mean_absolute_error"]


def test_a_days_own_trips_take_no_part_in_its_prediction(roads):
    trips = simulated(days=2, noise=0.2)
    is_snowy = (trips["start"].dt.day == 12).to_numpy()
    trips.loc[is_snowy, "seconds"] *= 2
    result = geoloc.calibrate(roads, trips=trips)
    ratio = result.layers["held_out"].eval("predicted_s / observed_s")
    assert result.details["held_out"]["method"] == "days"
    assert (ratio[is_snowy].median(), ratio[~is_snowy].median()) == pytest.approx((0.5, 2), rel=0.03)
    undated = geoloc.calibrate(roads, trips=trips.drop(columns="start"))
    assert undated.details["held_out"]["method"] == "random trips"


def test_test_trips_are_scored_and_never_fitted(roads):
    trips, slower = simulated(), simulated(200, constant=160, seed=1)
    result = geoloc.calibrate(roads, trips=trips, test_trips=slower, rings="5min", by="station")
    assert fitted(result) == fitted(geoloc.calibrate(roads, trips=trips))
    assert result.details["held_out"]["median_error"] == pytest.approx(-100, abs=12)
    assert "held-out trips within 5 min, but" in result.warnings[-1]
    shares = result.layers["district_errors"].set_index("district")["observed_share_within_5min"].sort_index()
    assert shares.to_numpy() == pytest.approx(
        (slower["seconds"] <= 300).groupby(slower["station"]).mean(), abs=1e-4
    )
    assert "also in the fit" in geoloc.calibrate(roads, trips=trips, test_trips=trips[:50]).warnings[-1]


def test_the_map_and_the_stations_show_a_delay_that_the_roads_lack(roads):
    trips = simulated(1500)
    corner = towns.points((2000, 2000)).to_crs(4326).geometry[0]
    trips.loc[np.hypot(trips["dest_lon"] - corner.x, trips["dest_lat"] - corner.y) < 1e-4, "seconds"] += 200
    trips.loc[trips["station"] == "12", "seconds"] += 40
    layers = geoloc.calibrate(roads, trips=trips).layers
    assert layers["errors"].geometry[0].contains(corner)
    assert layers["errors"]["error_s"][0] == pytest.approx(-200, abs=30)
    assert layers["errors"]["trips"].sum() == 1500
    assert layers["station_errors"]["station"][0] == "12"


def test_a_dispatch_export_works_through_options_alone(roads, tmp_path):
    trips = simulated(200)
    arrived = trips["start"] + pd.to_timedelta(trips["seconds"], unit="s")
    export = pd.DataFrame(
        {
            "Unit ID": "E" + trips["station"].str.zfill(2),
            "Unit Type": "ENGINE",
            "Priority": "3",
            "En Route": trips["start"].dt.strftime("%m/%d/%Y %I:%M:%S %p"),
            "On Scene": arrived.dt.strftime("%m/%d/%Y %I:%M:%S %p"),
            "Location": "(" + trips["dest_lat"].astype(str) + ", " + trips["dest_lon"].astype(str) + ")",
        }
    )
    others = [
        export[:9].assign(**change)
        for change in ({"Unit Type": "MEDIC"}, {"Priority": "2"}, {"Unit ID": "E5"})
    ]
    pd.concat([export, *others]).to_csv(tmp_path / "export.csv", index=False)
    result = geoloc.calibrate(
        roads,
        trips=tmp_path / "export.csv",
        stations=STATIONS,
        origin_id="unit id",
        destination="Location",
        depart_time="En Route",
        arrive_time="On Scene",
        keep_trips="Unit Type=engine,truck",
        drop_trips=["Priority=2"],
    )
    assert result.details["trips"]["left_out"] == {"filtered out": 18, "no known station": 9}
    assert fitted(result) == fitted(geoloc.calibrate(roads, trips=trips))


def test_layers_and_projected_coordinates_give_the_same_fit(roads):
    trips = simulated(100)
    start, end = (
        gpd.GeoSeries.from_xy(trips[f"{x}_lon"], trips[f"{x}_lat"], crs=4326).to_crs(32632)
        for x in ("origin", "dest")
    )
    times = trips[["seconds"]].assign(station=trips["station"] + ".0")
    lines = gpd.GeoDataFrame(
        times, geometry=shapely.shortest_line(start.to_numpy(), end.to_numpy()), crs=32632
    )
    projected = times.assign(x0=start.x, y0=start.y, x1=end.x, y1=end.y, minutes=trips["seconds"] / 60)
    expected = fitted(geoloc.calibrate(roads, trips=trips))["scale"]
    for given in (
        {"trips": lines},
        {"trips": gpd.GeoDataFrame(times, geometry=end), "stations": STATIONS},
        {
            "trips": projected,
            "origin": "x0,y0",
            "destination": "x1,y1",
            "trips_crs": 32632,
            "duration": "minutes",
        },
    ):
        assert fitted(geoloc.calibrate(roads, **given))["scale"] == pytest.approx(expected, abs=0.002)


@pytest.mark.parametrize(
    "change, options, message",
    [
        (lambda t: t[:40].assign(seconds=t["seconds"][:25]), {}, r"25 usable trips.*no travel time: 15"),
        (lambda t: t.assign(seconds=t["seconds"].to_numpy()[::-1]), {}, "do not take longer"),
        (lambda t: t.assign(seconds=300), {}, "do not take longer"),
        (lambda t: t.assign(seconds=600 + t["true_free_flow"] / 50), {}, "makes no sense"),
        (lambda t: t.assign(seconds=t["seconds"] / 60), {}, "--duration-unit"),
        (lambda t: t.assign(dest_lon=t["dest_lat"], dest_lat=t["dest_lon"]), {}, "longitude before latitude"),
        (lambda t: t.drop(columns="seconds"), {}, "--arrive-time"),
        (lambda t: t.drop(columns="origin_lon"), {}, "--stations"),
        (lambda t: t.drop(columns="dest_lon"), {}, "--destination"),
        (lambda t: t.assign(seconds=np.nan), {}, "no usable trip.*no travel time: 200"),
        (lambda t: t, {"keep_trips": "station=8"}, "leave no trip.*The values are"),
        (lambda t: t, {"stations": STATIONS.drop(columns="id")}, "only its row numbers"),
        (lambda t: t, {"depart_time": "station"}, "needs a time"),
        (lambda t: t, {"duration": "seconds", "arrive_time": "start"}, "not both"),
    ],
)
def test_records_that_cannot_be_fitted_say_why(roads, change, options, message):
    with pytest.raises(InputError, match=message):
        geoloc.calibrate(roads, trips=change(simulated(200)), **options)


def test_doubtful_records_get_a_warning(roads):
    trips = simulated(100, factors=RUSH_HOURS)
    in_utc = trips.assign(
        seconds=60 * np.ceil(trips["seconds"] / 60), start=trips["start"].dt.tz_localize("UTC")
    )
    warnings = " ".join(geoloc.calibrate(roads, trips=in_utc).warnings)
    assert all(words in warnings for words in ("only 100 usable", "whole number of minutes", "--time-zone"))
    assert "holds no times" in geoloc.calibrate(roads, trips=trips.assign(start="Depot")).warnings[0]


def test_the_example_finds_what_the_sample_calls_were_made_from(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fit = runpy.run_path(str(Path(__file__).parents[3] / "examples" / "calibrate.py"))["fit"]
    calibration = read_calibration(tmp_path / "fit")
    for hour in (2, 18):
        truth = (make_calls.CONSTANT_S + make_calls.SCALE * 200) * make_calls.HOUR_FACTORS[hour]
        assert calibration.typical(np.array([200.0]), hour) == pytest.approx(truth, rel=0.08)
    within = fit.details["held_out"]["within"][0]
    assert within["expected_share"] == pytest.approx(within["observed_share"], abs=0.02)
    delayed = fit.layers["errors"][lambda cells: cells.intersects(make_calls.DELAYED_AREA.centroid)]
    assert delayed["error_s"].item() < -make_calls.DELAY_S / 2
