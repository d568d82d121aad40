"""Calibrated travel times against real trips that the fit never saw, and the cost of a large fit."""

import tempfile
import time
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

import geoloc
from benchmarks._measure import data_folder, header, peak_gigabytes, row

_LIMITS = [f"{minutes}min" for minutes in range(1, 21)]
_HEADINGS = (
    "Trips fitted",
    "Constant + scale x free-flow",
    "Gain from factors by hour",
    "Test trips that `calibrate` scored",
    "Mean absolute error, uncalibrated",
    "Mean absolute error, calibrated",
    "The same on every test trip, by `matrix`",
    "The limit",
    "Share within it, observed",
    "Share, uncalibrated",
    "Share, expected",
    "Mean gap by district, in points",
    "Largest gap at any limit from 1 to 20 min",
)


def _folder(name: str) -> Path:
    return data_folder() / "trips" / name


def _error_by_matrix(roads: geoloc.Roads, calibration: str, trips: pd.DataFrame) -> float:
    """A second way to the error: another command reads the saved file, and no trip is left out."""
    origins, destinations = (
        gpd.GeoDataFrame(geometry=gpd.points_from_xy(trips[f"{end}_lon"], trips[f"{end}_lat"], crs=4326))
        for end in ("origin", "dest")
    )
    times = geoloc.matrix(roads, sites=origins, demand=destinations, calibration=calibration)["time_s"]
    return float((times.diagonal() - trips["seconds"]).abs().mean())


def _measure(roads: geoloc.Roads, trips: pd.DataFrame, test_file: Path, minutes: int) -> list[str]:
    test = pd.read_csv(test_file)
    by = "district" if "district" in test else None
    with tempfile.TemporaryDirectory() as out:
        result = geoloc.calibrate(roads, trips=trips, test_trips=test, rings=_LIMITS, by=by, out=out)
        on_every_trip = _error_by_matrix(roads, out, test)
    fit, held_out = result.documents["calibration.json"], result.details["held_out"]
    limits = result.layers["limits"].set_index("limit_s")
    gaps = (limits["expected_share"] - limits["observed_share"]).abs()
    by_district = ""
    if by:
        expected, observed = (
            result.layers["district_errors"][f"{kind}_share_within_{minutes}min"]
            for kind in ("expected", "observed")
        )
        by_district = f"{100 * (expected - observed).abs().mean():.1f}"
    return [
        f"{fit['fitted_on']['trips']:,} of {len(trips):,}",
        f"{fit['constant_s']:.0f} s + {fit['scale']:.2f}",
        f"{result.details['hour_factors']['gain']:.1%}, {'kept' if fit['hour_factors'] else 'dropped'}",
        f"{held_out['trips']:,} of {len(test):,}",
        f"{held_out['uncalibrated_mean_absolute_error']:.1f} s",
        f"{held_out['mean_absolute_error']:.1f} s",
        f"{on_every_trip:.1f} s",
        f"{minutes} min",
        *(
            f"{limits[f'{kind}_share'][60 * minutes]:.1%}"
            for kind in ("observed", "uncalibrated", "expected")
        ),
        by_district,
        f"{100 * gaps.max():.1f}, at {gaps.idxmax() / 60:.0f} min",
    ]


def accuracy() -> None:
    fire, taxi = _folder("san-francisco-fire"), _folder("manhattan-taxi")
    streets = geoloc.read_roads(fire / "roads.gpkg", profile="emergency")
    runs = pd.read_csv(fire / "engine-responses-unfiltered.csv")
    columns = [
        _measure(streets, pd.read_csv(fire / "trips-train.csv"), fire / "trips-test.csv", 4),
        _measure(streets, runs[(runs["priority"] == 3) & ~runs["test"]], fire / "trips-test.csv", 4),
        _measure(
            geoloc.read_roads(taxi / "roads.osm.pbf"),
            pd.read_csv(taxi / "trips-train.csv"),
            taxi / "trips-test.csv",
            8,
        ),
    ]
    header("", "San Francisco, cleaned runs", "San Francisco, unfiltered urgent runs", "Manhattan taxis")
    for cells in zip(_HEADINGS, *columns, strict=True):
        row(*cells)


def size() -> None:
    """The real trips, drawn many times over, with their ends moved by about 50 m so that no two are alike."""
    header("Trips", "Distinct origins", "CPU time", "Peak memory")
    random = np.random.default_rng(0)
    for name, roads, count, ends in (
        ("manhattan-taxi", "roads.osm.pbf", 100_000, ("origin", "dest")),
        ("san-francisco-fire", "roads.gpkg", 500_000, ("dest",)),
    ):
        trips = pd.read_csv(_folder(name) / "trips-train.csv").sample(count, replace=True, random_state=0)
        columns = [f"{end}_{axis}" for end in ends for axis in ("lon", "lat")]
        trips[columns] += random.normal(0, 0.0005, (count, len(columns)))
        start = time.process_time()
        geoloc.calibrate(_folder(name) / roads, trips=trips)
        seconds = time.process_time() - start
        row(
            f"{count:,}",
            f"{trips['origin_lon'].nunique():,}",
            f"{seconds:.0f} s",
            f"{peak_gigabytes():.1f} GB",
        )


PARTS = {"accuracy": accuracy, "size": size}
