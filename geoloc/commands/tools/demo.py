"""The `demo` command."""

import os
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from geoloc.commands import function_of, options_class
from geoloc.compiling import while_compiling
from geoloc.options.command import command
from geoloc.options.declaration import flag_of
from geoloc.options.effort import ClockOptions
from geoloc.options.tools.demo import DemoOptions
from geoloc.outputs.folder import check_folder
from geoloc.outputs.rescue import kept_on_failure
from geoloc.outputs.result import Result
from geoloc.paths import user_path
from geoloc.solving.clock import SPENT_COMPILING

_CREDIT = "Roads © OpenStreetMap contributors (ODbL); zones from AequilibraE; stations and calls are made up"


def sample_folder() -> Path:
    """Where the sample city is: inside the package once installed, and beside it in a checkout."""
    package = Path(__file__).parents[2]
    return package / "data" if (package / "data").is_dir() else package.parent / "data"


def _runs(data: Path, out: Path) -> dict[str, tuple[str, dict[str, Any]]]:
    """By command, in the order of running: the page's title and the options."""
    people = {"demand": data / "zones.geojson", "weight": "population"}
    responding = {**people, "candidates": 100, "profile": "emergency", "calibration": out / "calibrate"}
    return {
        "calibrate": (
            "Travel times against made-up calls",
            {"profile": "emergency", "trips": data / "calls.csv", "keep_trips": "priority=urgent"},
        ),
        "fire-stations": (
            "Two more fire stations, and one that moves",
            {**responding, "existing": data / "stations.geojson", "add": 2, "move": 1, "rings": "5min,8min"},
        ),
        "partial-cover": ("Six ambulance posts", {**responding, "p": 6, "full": "4min", "partial": "8min"}),
        "covering-tour": (
            "A mobile clinic's tour",
            {**people, "radius": "2km", "access_profile": "walk", "share": 0.9, "depot": "candidate-42"},
        ),
        "postman": (
            "Street sweeping in three shifts",
            {
                "area": data / "district.geojson",
                "start": "-71.2520,-29.9027",
                "serve_speed": "8km/h",
                "max_round": "4h",
            },
        ),
        "location-routing": (
            "Depots and delivery rounds",
            {
                **people,
                "candidates": 30,
                "vehicle_capacity": 40_000,
                "stop_time": "10min",
                "max_round": "4h",
                "setup_cost": 15,
                "round_cost": 20,
                "cost_per_km": 0.6,
                "cost_per_hour": 25,
            },
        ),
    }


@command(DemoOptions)
def demo(options: DemoOptions) -> dict[str, Result]:
    from geoloc.outputs.webmap.index import write_index

    data, out, results = sample_folder(), user_path(options.out), {}
    runs, roads = _runs(data, out), {"roads": data / "roads.zip"}
    with _compiling_ahead("postman", roads | runs["postman"][1]):  # It has the most to compile.
        for name, (title, own) in runs.items():
            results[name] = _run(name, title, roads | own, options)
    write_index(out, results)
    return results


def _run(name: str, title: str, keywords: dict[str, Any], options: DemoOptions) -> Result:
    folder = user_path(options.out) / name
    if issubclass(options_class(name), ClockOptions):
        keywords = keywords | {"time_limit": options.time_limit}
    check_folder(folder)
    words = ["geoloc", *_arguments(name, keywords | {"out": folder})]
    options.report("$ " + (subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)))
    result = function_of(name)(**keywords, progress=options.progress)
    if any(warning.endswith(SPENT_COMPILING) for warning in result.warnings):
        result = function_of(name)(**keywords, progress=options.progress)
    result = replace(result, credit=_CREDIT, title=f"{title}: Coquimbo and La Serena")
    with kept_on_failure(folder, result.write, result):
        result.write(folder)
    return result


def _arguments(name: str, keywords: dict[str, Any]) -> list[str]:
    return [name, *(word for key, value in keywords.items() for word in (flag_of(key), str(value)))]


@contextmanager
def _compiling_ahead(name: str, keywords: dict[str, Any]) -> Iterator[None]:
    """If anything needs compiling, run a later study briefly in a second process, which stores its compiled code."""
    started: list[subprocess.Popen[bytes]] = []

    def start(_: bool) -> None:
        if not started and (os.cpu_count() or 1) > 1:
            arguments = _arguments(name, keywords | {"time_limit": "2s", "out": Path(folder, "out")})
            call, quiet = [sys.executable, "-P", "-m", "geoloc", *arguments], subprocess.DEVNULL
            with suppress(OSError):  # The study then compiles when its turn comes.
                started.append(subprocess.Popen(call, stdin=quiet, stdout=quiet, stderr=quiet))

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder, while_compiling(start):
        try:
            yield
        finally:
            for process in started:
                process.kill()
                process.wait()
