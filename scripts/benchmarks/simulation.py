"""`simulate`: its speed, its agreement with queueing theory, and a replay of San Francisco's engines."""

import multiprocessing
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import geoloc
from benchmarks._measure import data_folder, header, peak_gigabytes, row, timed
from geoloc.solvers.dispatch.calls import DAY, HOUR

CALLS, STATIONS, SEEDS = 1_000_000, 40, 10
TRAVEL_LIMIT, RESPONSE_LIMIT = 240, 320  # NFPA 1710: 240 s of travel, after 80 s of turnout.


def _city() -> Path:
    return data_folder() / "trips" / "san-francisco-fire"


def _calibrated(folder: Path) -> dict[str, Any]:
    """The options for the city's roads, with times fitted to the training days."""
    roads: dict[str, Any] = {"roads": _city() / "roads.gpkg", "profile": "emergency"}
    geoloc.calibrate(**roads, trips=_city() / "trips-train.csv", out=folder / "fit")
    return roads | {"calibration": folder / "fit"}


def _measures(result: geoloc.Result) -> dict[str, Any]:
    measures: dict[str, Any] = result.chosen.details["measures"]
    return measures


def _timed_run(options: dict[str, Any], out: Path) -> list[str]:
    start = time.process_time()
    result, seconds = timed(lambda: geoloc.simulate(**options))
    cpu = time.process_time() - start
    _, writing = timed(lambda: result.write(out))
    return [
        *(f"{value:.1f} s" for value in (cpu, time.process_time() - start, seconds + writing)),
        f"{peak_gigabytes():.1f} GB",
        f"{(out / 'map.html').stat().st_size / 1e6:.1f} MB",
    ]


def _prepare(folder: Path) -> dict[str, Any]:
    """Write a million calls at the city's real addresses, and return the options for its roads."""
    rng = np.random.default_rng(0)
    calls = pd.read_csv(_city() / "incidents.csv")[["lon", "lat", "district"]]
    calls = calls.sample(CALLS, replace=True, random_state=rng)
    calls["received"] = pd.to_datetime(1.6e9 + np.cumsum(rng.exponential(HOUR / 20, CALLS)).round(), unit="s")
    calls["busy_s"] = rng.exponential(HOUR, CALLS).round()
    calls.to_csv(folder / "calls.csv", index=False)
    return _calibrated(folder)


def speed() -> None:
    """Each run has a new process, and is timed from its imports to its written folder."""
    spawn = multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as name, ProcessPoolExecutor(1, spawn, max_tasks_per_child=1) as pool:
        folder, stations = Path(name), pd.read_csv(_city() / "stations.csv")
        shared = pool.submit(_prepare, folder).result()
        shared |= {"existing": stations[:STATIONS], "by": "district", "turnout": "80s"}
        drawn = {"demand": _city() / "incidents.csv", "calls_per_hour": 20, "busy": "1h"}
        runs = {
            "Drawn": drawn,
            "Drawn, and compared with 3 more stations": drawn | {"sites": stations[STATIONS:]},
            "Replayed from a CSV file": {
                "demand": folder / "calls.csv",
                "call_time": "received",
                "busy": "busy_s",
            },
        }
        header(
            "A million calls", "CPU time to the result", "With all files", "Wall time", "Peak memory", "Page"
        )
        for label, options in runs.items():
            row(label, *pool.submit(_timed_run, shared | options, folder / "out").result())


def _erlang_c(units: int, load: float) -> float:
    blocked = 1.0
    for count in range(1, units + 1):
        blocked = load * blocked / (count + load * blocked)
    return blocked / (1 - load / units * (1 - blocked))


def theory() -> None:
    header("Case", "Measure", "Exact", f"Largest error in {SEEDS} seeds", "Calls")

    def report(case: str, measure: str, exact: Any, found: Any, results: list[geoloc.Result]) -> None:
        calls = max(result.details["simulation"]["calls"] for result in results)
        written = ", ".join(f"{value:.4f}" for value in np.atleast_1d(exact))
        row(case, measure, written, f"{np.abs(np.array(found) - exact).max():.4f}", f"{calls:,}")

    ranks = geoloc.TravelMatrix.from_array({"time_s": [[1, 1, 2, 2], [2, 3, 1, 3], [3, 2, 3, 1]]})
    rates = pd.DataFrame({"rate": [0.5, 0.25, 0.35, 0.4]})
    results = [
        geoloc.simulate(ranks, demand=rates, weight="rate", calls_per_hour=1.5, busy="1h", seed=seed)
        for seed in range(SEEDS)
    ]
    busy = [result.chosen.layers["sites"]["busy_share"] for result in results]
    report("Larson and Odoni", "Busy shares", [0.5574, 0.4734, 0.4693], busy, results)
    report(
        "Larson and Odoni",
        "Calls that wait",
        0.2368,
        [_measures(r)["queued_share"] for r in results],
        results,
    )
    one_site = geoloc.TravelMatrix.from_array({"time_s": [[60]]})
    for units, share in ((2, 0.9), (10, 0.8), (40, 0.9)):
        results = [
            geoloc.simulate(one_site, units=units, calls_per_hour=units * share, busy="1h", seed=seed)
            for seed in range(SEEDS)
        ]
        case, queued = (
            f"Erlang C, {units} units, {share:.0%} busy",
            [_measures(r)["queued_share"] for r in results],
        )
        report(case, "Calls that wait", _erlang_c(units, units * share), queued, results)


def _engine_runs() -> pd.DataFrame:
    """Every run of an engine. The `kind` of some marks them as comparable with the calibration's trips."""
    runs = pd.read_csv(_city() / "engine-responses-unfiltered.csv", parse_dates=["dispatched"])
    runs = runs.sort_values(["dispatched", "seq"], ignore_index=True)
    is_timed = (runs["priority"] == 3) & runs["seconds"].notna() & runs["turnout_s"].notna()
    is_first = is_timed & ~runs["incident"].duplicated()
    runs["kind"] = np.select([is_first & runs["test"], is_first], ["held-out days", "training days"], "other")
    return runs.rename(columns={"dest_lon": "lon", "dest_lat": "lat"}).drop(
        columns=["origin_lon", "origin_lat"]
    )


def san_francisco() -> None:
    runs, stations = _engine_runs(), pd.read_csv(_city() / "stations.csv")
    turnout = float(runs.loc[runs["kind"] == "training days", "turnout_s"].median())
    with tempfile.TemporaryDirectory() as name:
        shared = _calibrated(Path(name))
        shared |= {
            "demand": runs,
            "existing": stations,
            "call_time": "dispatched",
            "busy": "busy_s",
            "by": "kind",
        }
        travel = geoloc.simulate(**shared, rings=f"{TRAVEL_LIMIT}s")
        response = geoloc.simulate(**shared, rings=f"{RESPONSE_LIMIT}s", turnout=f"{turnout}s")
        del shared["calibration"]
        free_flow = geoloc.simulate(**shared, rings=f"{TRAVEL_LIMIT}s")

    print(f"{len(runs):,} runs of {len(stations)} engines. The median turnout is {turnout:.0f} s.\n")
    header("First engines with lights and siren", "Runs", "Observed", "Simulated (95% interval)")
    for label, result, seconds, limit, kinds in (
        ("Travel", travel, runs["seconds"], TRAVEL_LIMIT, ("held-out days", "training days")),
        (
            "Turnout and travel",
            response,
            runs["seconds"] + runs["turnout_s"],
            RESPONSE_LIMIT,
            ("held-out days",),
        ),
        ("Uncalibrated travel", free_flow, runs["seconds"], TRAVEL_LIMIT, ("held-out days",)),
    ):
        table = result.chosen.layers["districts"].set_index("district")
        share = next(column for column in table if column.startswith("share_within"))
        for kind in kinds:
            observed, found = seconds[runs["kind"] == kind], table.loc[kind]
            for words, seen, column, form in (
                (f"within {limit} s", (observed <= limit).mean(), share, "{:.1%}"),
                ("90th percentile", observed.quantile(0.9), "p90_s", "{:.0f} s"),
            ):
                value, low, high = (form.format(found[column + end]) for end in ("", "_low", "_high"))
                row(
                    f"{label}, {words}, {kind}",
                    f"{len(observed):,}",
                    form.format(seen),
                    f"{value} ({low} to {high})",
                )
    _busy_shares(runs, travel)


def _busy_shares(runs: pd.DataFrame, result: geoloc.Result) -> None:
    periods = runs.groupby("period")["dispatched"]
    seconds = (periods.max() - periods.min()).sum().total_seconds()
    sites = result.chosen.layers["sites"].set_index("id")
    observed = (runs.groupby(runs["station"].astype(str))["busy_s"].sum() / seconds)[sites.index]
    simulated, measures = sites["busy_share"], _measures(result)
    sent = result.chosen.layers["dispatches"]
    went = runs["station"].astype(str)
    print()
    header(f"All runs in {seconds / DAY:.0f} days", "Observed", "Simulated")
    row("Mean busy share", f"{observed.mean():.1%}", f"{measures['busy_share']:.1%}")
    row(
        "Not the nearest engine",
        f"{(went != sent['nearest_site_id']).mean():.1%}",
        f"{measures['nearest_busy_share']:.1%}",
    )
    errors = (simulated - observed).abs()
    print(
        f"\nThe simulation sends the engine that really went to {(went == sent['site_id']).mean():.0%} of the runs. "
        f"The stations' busy shares differ by {100 * errors.mean():.1f} points on average and "
        f"{100 * errors.max():.1f} at most. Their correlation is {simulated.corr(observed):.2f}.\n"
    )
    header(*["Station", "Observed", "Simulated"] * 3)
    cells = [(site, f"{observed[site]:.1%}", f"{simulated[site]:.1%}") for site in sites.index]
    cells += [("", "", "")] * (-len(cells) % 3)
    for line in range(len(cells) // 3):
        row(*(cell for site in cells[line :: len(cells) // 3] for cell in site))


PARTS = {"speed": speed, "theory": theory, "san-francisco": san_francisco}
