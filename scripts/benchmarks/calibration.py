"""Calibrated travel times against real trips that the fit never saw, and the cost of a large fit."""

import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import geoloc
from benchmarks._measure import data_folder, header, peak_gigabytes, row

_FIRE: dict[str, Any] = {"profile": "emergency", "rings": "4min", "by": "district"}


def _folder(name: str) -> Path:
    return data_folder() / "trips" / name


def _report(label: str, result: geoloc.Result) -> None:
    fit, held_out = result.documents["calibration.json"], result.details["held_out"]
    within, tested = held_out["within"][0], result.details["test_trips"]
    by_district = ""
    if (districts := result.layers.get("district_errors")) is not None:
        gaps = districts["expected_share_within_4min"] - districts["observed_share_within_4min"]
        by_district = f"{100 * gaps.abs().mean():.1f}"
    row(
        label,
        f"{fit['fitted_on']['trips']:,}",
        f"{tested['used']:,} of {tested['rows']:,}",
        f"{fit['constant_s']:.0f} s + {fit['scale']:.2f}",
        f"{result.details['hour_factors']['gain']:.1%}, {'kept' if fit['hour_factors'] else 'dropped'}",
        f"{held_out['uncalibrated_mean_absolute_error']:.1f} s",
        f"{held_out['mean_absolute_error']:.1f} s",
        f"{held_out['all_day_mean_absolute_error']:.1f} s",
        *(f"{within[f'{kind}_share']:.1%}" for kind in ("observed", "uncalibrated", "expected")),
        by_district,
    )


def accuracy() -> None:
    header(
        "Fitted on",
        "Trips",
        "Test trips scored",
        "Constant + scale",
        "Gain from hours",
        "Error, uncalibrated",
        "Error, calibrated",
        "Error, with no hour",
        "Share, observed",
        "Share, uncalibrated",
        "Share, expected",
        "Gap by district, points",
    )
    city = _folder("san-francisco-fire")
    runs = pd.read_csv(city / "engine-responses-unfiltered.csv")
    fits = {
        "San Francisco, cleaned runs": city / "trips-train.csv",
        "San Francisco, unfiltered urgent runs": runs[(runs["priority"] == 3) & ~runs["test"]],
    }
    for label, trips in fits.items():
        _report(
            label,
            geoloc.calibrate(city / "roads.gpkg", trips=trips, test_trips=city / "trips-test.csv", **_FIRE),
        )
    city = _folder("manhattan-taxi")
    result = geoloc.calibrate(
        city / "roads.osm.pbf",
        trips=city / "trips-train.csv",
        test_trips=city / "trips-test.csv",
        rings="8min",
    )
    _report("Manhattan taxis", result)


def size() -> None:
    """The real trips, drawn many times over, with their ends moved by about 50 m so that no two are alike."""
    header("Trips", "Distinct origins", "CPU time", "Peak memory so far")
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
