"""Expected cover on San Francisco: with a calibration's chances, and with busy units."""

import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

import geoloc
from benchmarks._measure import data_folder, header, row
from geoloc.solving.clock import SOLVED, SOLVING

_CANDIDATES, _RADIUS, _BUSY_SHARE = 750, "4min", 0.4


def _city() -> Path:
    return data_folder() / "trips" / "san-francisco-fire"


def _calibrated(folder: str) -> dict[str, Any]:
    """The options for the city's calls, with times fitted to the training days."""
    roads = geoloc.read_roads(_city() / "roads.gpkg", profile="emergency")
    geoloc.calibrate(roads, trips=_city() / "trips-train.csv", out=folder)
    return {"roads": roads, "calibration": folder, "demand": _city() / "incidents.csv"}


def _solved(command: Any, **options: Any) -> tuple[geoloc.Result, str, str]:
    """A result, what it proves, and the seconds of its search."""
    times: dict[str, float] = {}
    result = command(
        **options, radius=_RADIUS, progress=lambda line: times.setdefault(line, time.perf_counter())
    )
    status = "optimal" if result.status == "optimal" else f"gap {result.chosen.gap:.2%}"
    return result, status, f"{times[SOLVED] - times[SOLVING]:.1f}"


def _expected_share(study: dict[str, Any], sites: pd.DataFrame) -> str:
    """Measured by another command, so that plans from any times are judged alike."""
    result = geoloc.evaluate(**study, existing=sites, rings=_RADIUS)
    return f"{result.chosen.details['measures']['within'][0]['expected_share']:.2%}"


def stations() -> None:
    today = pd.read_csv(_city() / "stations.csv")
    with tempfile.TemporaryDirectory() as folder:
        study = _calibrated(folder)
        header("Plan", "Stations", "Expected within 4 min", "Status", "Search, s")
        row("Today", len(today), _expected_share(study, today), "", "")
        for label, command, options in (
            (
                "`max-cover --add 3`, without the calibration",
                geoloc.max_cover,
                {"add": 3, "calibration": None},
            ),
            ("`max-cover --add 3`", geoloc.max_cover, {"add": 3}),
            ("`max-cover --add 10`", geoloc.max_cover, {"add": 10}),
            ("`max-cover --move 3`", geoloc.max_cover, {"move": 3}),
            ("`set-cover --share 0.92`", geoloc.set_cover, {"share": 0.92}),
            ("`set-cover --share 0.9`, from no stations", geoloc.set_cover, {"share": 0.9, "existing": None}),
        ):
            result, *proof = _solved(command, **study | {"existing": today} | options, candidates=_CANDIDATES)
            sites = result.layers["sites"][["id", "geometry"]]
            row(label, len(sites), _expected_share(study, sites), *proof)


def units() -> None:
    """Today's stations are the candidates. Both plans meet the same calls, which keep the units 40% busy."""
    header(
        "Times",
        "Units",
        "Plain plan, simulated",
        "Busy plan: stations",
        "Its own estimate",
        "Simulated",
        "Gain in points (95% interval)",
        "Status",
    )
    with tempfile.TemporaryDirectory() as folder:
        calibrated = _calibrated(folder)
        for times, study in (("Calibrated", calibrated), ("Free-flow", calibrated | {"calibration": None})):
            for count in (5, 10, 20, 30):
                solve = partial(_solved, geoloc.max_cover, **study, sites=_city() / "stations.csv")
                plain, plain_status, _ = solve(p=count)
                placed, status, _ = solve(unit_count=count, busy_share=_BUSY_SHARE)
                calls: dict[str, Any] = {
                    "calls_per_hour": count * _BUSY_SHARE,
                    "busy": "1h",
                    "rings": _RADIUS,
                }
                simulated = geoloc.simulate(**study, **calls, plan=placed, before_plan=plain)
                measures = simulated.chosen.details["measures"]
                low, high = measures["difference"]["within"][0]["share_interval"]
                row(
                    times,
                    count,
                    f"{measures['before']['within'][0]['share']:.1%}",
                    len(placed.chosen.site_ids),
                    f"{placed.chosen.objectives['coverage'] / measures['weight']:.1%}",
                    f"{measures['within'][0]['share']:.1%}",
                    f"{100 * low:.1f} to {100 * high:z.1f}",
                    ", ".join(dict.fromkeys((plain_status, status))),
                )


def unit_proofs() -> None:
    header("Times", "Units", "Stations", "Status", "Search, s")
    with tempfile.TemporaryDirectory() as folder:
        calibrated = _calibrated(folder)
        for times, study in (("Calibrated", calibrated), ("Free-flow", calibrated | {"calibration": None})):
            options = {"candidates": _CANDIDATES, "unit_count": 20, "busy_share": _BUSY_SHARE}
            result, *proof = _solved(geoloc.max_cover, **study, **options)
            row(times, options["unit_count"], len(result.chosen.site_ids), *proof)


PARTS = {"stations": stations, "units": units, "unit-proofs": unit_proofs}
