"""Whole runs on Porto's roads with 200,000 demand points and 5,000 candidates. Needs Linux or macOS."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import geoloc
from benchmarks._measure import data_folder, header, row
from benchmarks._samples import scattered

_POINTS, _CANDIDATES = 200_000, 5000
_DEMAND = "--demand demand.parquet"
_STUDY = f"--roads porto.osm.pbf {_DEMAND} --candidates {_CANDIDATES}"
_MODELS = {
    "max-cover": "--radius 4min -p 40",
    "p-median": "-p 40",
    "p-center": "-p 40",
    "fire-stations": "-p 40",
}


@dataclass(frozen=True)
class _Run:
    seconds: float
    gigabytes: float
    out: Path

    @property
    def summary(self) -> Any:
        return json.loads((self.out / "summary.json").read_bytes())

    @property
    def cost(self) -> tuple[str, str]:
        return f"{self.seconds:.0f} s", f"{self.gigabytes:.1f} GB"


@contextmanager
def _inputs() -> Iterator[Path]:
    """A folder with the roads, and with points of 1 to 5 people near random junctions."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "porto.osm.pbf").symlink_to(data_folder().resolve() / "cities/porto.osm.pbf")
        demand = scattered(geoloc.read_roads(folder / "porto.osm.pbf"), _POINTS, 0)
        demand["people"] = np.random.default_rng(1).integers(1, 6, _POINTS)
        demand.to_parquet(folder / "demand.parquet")
        yield folder


def _run(folder: Path, words: str, exit_code: int = 0) -> _Run:
    """One process, which writes to a folder with the command's name."""
    out, log = folder / words.split()[0], folder / "log.txt"
    call = [sys.executable, "-m", "geoloc", *words.split(), "--out", str(out)]
    start = time.perf_counter()
    with log.open("wb") as file, subprocess.Popen(call, cwd=folder, stdout=file, stderr=file) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if os.waitstatus_to_exitcode(status) != exit_code:
        sys.exit(f"geoloc {words} did not end as expected:\n{log.read_text(encoding='utf-8')}")
    unit = 1 if sys.platform == "darwin" else 1024
    return _Run(time.perf_counter() - start, usage.ru_maxrss * unit / 1e9, out)


def _model(name: str) -> None:
    with _inputs() as folder:
        run = _run(folder, f"{name} {_STUDY} --weight people {_MODELS[name]}")
        header("Command", "Whole run", "Peak memory", "Solutions", "Map")
        solutions, page = run.summary["solutions"], (run.out / "map.html").stat().st_size
        row(f"`{name} {_MODELS[name]}`", *run.cost, len(solutions), f"{page / 1e6:.0f} MB")
    print()
    header("Within 4 min", "Mean (s)", "Worst (s)", "Proved gap")
    for solution in solutions:
        measures, gap = solution["measures"], solution["gap"]
        share, times = measures["within"][0]["share"], (f"{measures[key]:.1f}" for key in ("mean", "worst"))
        row(f"{share:.1%}", *times, "none" if gap is None else f"{gap:.2%}")


def tables() -> None:
    """A matrix with a cutoff, that file as the travel of another command, and a refusal."""
    header("Command", "Whole run", "Peak memory", "Result")
    with _inputs() as folder:
        run = _run(folder, f"matrix {_STUDY} --cutoff 4min --format parquet")
        row("`matrix --cutoff 4min`", *run.cost, f"{run.summary['pair_count']:,} pairs")
        run = _run(folder, f"evaluate --matrix matrix {_DEMAND} --weight people")
        share = run.summary["solutions"][0]["measures"]["within"][0]["share"]
        row("`evaluate --matrix` on that file", *run.cost, f"{share:.1%} within 4 min of all the candidates")
        run = _run(folder, f"p-median {_STUDY} -p 40 --capacity 6000", exit_code=2)
        row("`p-median --capacity`", *run.cost, "Refused")


PARTS: dict[str, Callable[[], None]] = {name: partial(_model, name) for name in _MODELS} | {"tables": tables}
