"""Whole commands beside the first release, with nothing cached but compiled code."""

import shutil
import signal
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks._measure import data_folder, header, row
from benchmarks._versions import RELEASE, Version, finish, in_turns, versions


def _header(first: str = "Work", *further: str) -> None:
    header(first, RELEASE, "Today", "Times faster", *further)


def _compare(work: str, before: float, now: float, *further: str) -> None:
    row(work, f"{before:.2f} s", f"{now:.2f} s", f"{before / now:.2f}", *further)


def _baltimore(*words: object) -> list[object]:
    city = data_folder().resolve() / "cities" / "baltimore"
    places = ["--roads", city / "streets.zip", "--demand", city / "blocks_2020.shp", "--weight", "pop20"]
    return ["fire-stations", *places, "--candidates", 300, *words]


def _process(work: str, words: list[object], folder: str, repeats: int, exit_code: int = 0) -> None:
    def measure(version: Version) -> float:
        shutil.rmtree(Path(folder, "out"), ignore_errors=True)
        return version.seconds(*words, cwd=Path(folder), exit_code=exit_code)

    in_turns(measure, 1)  # Compiles.
    before, now = in_turns(measure, repeats)
    _compare(work, before, now)


def commands() -> None:
    _header()
    stations = data_folder().resolve() / "cities" / "baltimore" / "fire_stations.shp"
    with tempfile.TemporaryDirectory() as folder:
        adding = _baltimore("--existing", stations, "--add", 3, "--out", "out")
        _process("Baltimore, three more fire stations", adding, folder, 3)
        random, pairs = np.random.default_rng(0), pd.MultiIndex.from_product([list("ABCDEFG"), range(5)])
        costs = {"cost": 10 * random.integers(1, 23, len(pairs)), "time": random.integers(2, 15, len(pairs))}
        pd.DataFrame(costs, pairs.set_names(["from_id", "to_id"])).to_csv(Path(folder, "matrix.csv"))
        small = "fire-stations --matrix matrix.csv --cost cost --time time -p 3 --out out"
        _process("A front from a matrix of 7 sites by 5 points", [*small.split()], folder, 5)
        _process("`fire-stations --help`", ["fire-stations", "--help"], folder, 5)
        _process("A mistyped flag", ["fire-stations", "--candidate", 3], folder, 5, exit_code=2)


def _after_interrupt(version: Version) -> float:
    with tempfile.TemporaryDirectory() as folder:
        words = _baltimore("-p", 8, "--out", "out")
        process = version.start("-m", "geoloc", *words, cwd=Path(folder), GEOLOC_PROGRESS="1")
        assert process.stderr is not None
        for line in process.stderr:
            if int(line.split()[1].rstrip("%")) >= 5:  # Of the time limit.
                break
        began = time.perf_counter()
        process.send_signal(signal.SIGINT)
        finish(process)
        return time.perf_counter() - began


def interrupt() -> None:
    _header()
    before, now = in_turns(_after_interrupt)
    _compare("From Ctrl-C until every file is written", before, now)


def compiling() -> None:
    """Each version compiles into an empty folder."""
    _header()
    for work, sample in (
        ("The four studies of the first demo", "first_demo"),
        ("Each version's own demo", "demo"),
    ):
        seconds = []
        for version in versions():
            with tempfile.TemporaryDirectory() as folder:
                seconds.append(version.sample(sample, Path(folder, "out"), NUMBA_CACHE_DIR=folder))
        (old_compiling, old_whole), (new_compiling, new_whole) = seconds
        _compare(f"{work}: compiling", old_compiling, new_compiling)
        _compare(f"{work}: the first run in all", old_whole, new_whole)


def csv() -> None:
    with tempfile.TemporaryDirectory() as folder:
        before, now = (version.sample("csv", Path(folder, "out")) for version in versions())
    _header()
    for work, *times in zip(("Writing 20 million rows", "Reading them"), before, now, strict=True):
        _compare(work, *times)


def solvers() -> None:
    before, now = (version.sample("solvers") for version in versions())
    _header("Case", "Same optimum")
    for case, (seconds, best) in now.items():
        _compare(case, before[case][0], seconds, "yes" if best == before[case][1] else "no")


def porto() -> None:
    before, now = (version.sample("porto") for version in versions())
    _header()
    for work, *times in zip(("Reading Porto", "Its 2,000 x 10,000 matrix"), before, now, strict=True):
        _compare(work, *times)


PARTS = {part.__name__: part for part in (commands, interrupt, compiling, csv, solvers, porto)}
