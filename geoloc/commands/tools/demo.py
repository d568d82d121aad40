"""The `demo` command."""

import shlex
import subprocess
import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import geoloc
from geoloc.options.command import command, flag_of
from geoloc.options.groups import Amount
from geoloc.outputs.result import Result

_CREDIT = "Roads © OpenStreetMap contributors (ODbL); zones from AequilibraE"


def sample_folder() -> Path:
    """Where the sample city is: inside the package once installed, and beside it in a checkout."""
    package = Path(geoloc.__file__).parent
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


@command
def demo(
    out: str | Path = "geoloc-demo",
    *,
    time_limit: Amount = "30s",
    progress: Callable[[str], object] | None = None,
) -> dict[str, Result]:
    """Run fire stations, partial cover, a covering tour and a postman route on Coquimbo, Chile.

    Each result goes to a folder of its own, and index.html links their maps.

    Args:
        out: The folder to write the files to.
        time_limit: How long each of the four may solve.
        progress: A function to call with a line of text as the work goes on.
    """
    from geoloc.outputs.webmap.index import write_index

    data, results = sample_folder(), {}
    for name, own in _runs(data).items():
        options, folder = {"roads": data / "roads.zip", **own, "time_limit": time_limit}, Path(out, name)
        if progress:
            progress("$ " + _command_line(name, {**options, "out": folder}))
        result = getattr(geoloc, name.replace("-", "_"))(**options, progress=progress)
        results[name] = replace(result, credit=_CREDIT, title=f"{result.title}: Coquimbo and La Serena")
        results[name].write(folder)
    write_index(out, results)
    return results


def _command_line(name: str, options: dict[str, Any]) -> str:
    words = ["geoloc", name, *(word for key, value in options.items() for word in (flag_of(key), str(value)))]
    return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)
