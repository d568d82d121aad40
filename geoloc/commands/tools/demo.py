"""The `demo` command."""

import shlex
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

from geoloc.commands import function_of
from geoloc.options.command import command
from geoloc.options.declaration import flag_of
from geoloc.options.tools.demo import DemoOptions
from geoloc.outputs.folder import check_folder
from geoloc.outputs.rescue import kept_on_failure
from geoloc.outputs.result import Result
from geoloc.paths import user_path

_CREDIT = "Roads © OpenStreetMap contributors (ODbL); zones from AequilibraE"


def sample_folder() -> Path:
    """Where the sample city is: inside the package once installed, and beside it in a checkout."""
    package = Path(__file__).parents[2]
    return package / "data" if (package / "data").is_dir() else package.parent / "data"


def _runs(data: Path) -> dict[str, dict[str, Any]]:
    people = {"demand": data / "zones.geojson", "weight": "population", "candidates": 100}
    responding = {**people, "profile": "emergency"}
    return {
        "fire-stations": {**responding, "p": 12},
        "partial-cover": {**responding, "p": 6, "full": "4min", "partial": "8min"},
        "covering-tour": {
            **people,
            "radius": "2km",
            "access_profile": "walk",
            "share": 0.9,
            "depot": "candidate-42",
        },
        "postman": {
            "area": data / "district.geojson",
            "start": "-71.2520,-29.9027",
            "serve_speed": "8km/h",
            "max_round": "4h",
        },
    }


@command(DemoOptions)
def demo(options: DemoOptions) -> dict[str, Result]:
    from geoloc.outputs.webmap.index import write_index

    data, out, results = sample_folder(), user_path(options.out), {}
    for name, own in _runs(data).items():
        keywords, folder = {"roads": data / "roads.zip", **own, "time_limit": options.time_limit}, out / name
        check_folder(folder)
        options.report("$ " + _command_line(name, {**keywords, "out": folder}))
        result = function_of(name)(**keywords, progress=options.progress)
        results[name] = replace(result, credit=_CREDIT, title=f"{result.title}: Coquimbo and La Serena")
        with kept_on_failure(folder, results[name].write, results[name]):
            results[name].write(folder)
    write_index(out, results)
    return results


def _command_line(name: str, keywords: dict[str, Any]) -> str:
    words = [
        "geoloc",
        name,
        *(word for key, value in keywords.items() for word in (flag_of(key), str(value))),
    ]
    return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)
