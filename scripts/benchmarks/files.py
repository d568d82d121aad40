"""Reading a user's own matrix of 20 million rows. Each reading has a process of its own."""

import multiprocessing
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from benchmarks._measure import header, peak_gigabytes, row, timed
from geoloc.inputs.matrices import read_matrix

SITES, POINTS = 2_000, 10_000


def _write(folder: Path) -> None:
    times = np.random.default_rng(0).uniform(0, 3600, SITES * POINTS).round(2)
    table = pa.table(
        {
            "from_id": pa.array([f"s{n}" for n in range(SITES)]).take(np.repeat(np.arange(SITES), POINTS)),
            "to_id": pa.array([f"{n:06}" for n in range(POINTS)]).take(np.tile(np.arange(POINTS), SITES)),
            "time_s": times,
            "distance_m": (times * 11).round(1),
        }
    )
    pyarrow.csv.write_csv(table, folder / "matrix.csv")
    pyarrow.parquet.write_table(table, folder / "matrix.parquet")


def _measure(path: Path) -> tuple[float, float]:
    _, seconds = timed(lambda: read_matrix(path, []))
    return seconds, peak_gigabytes()


def speed() -> None:
    spawn = multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as name, ProcessPoolExecutor(1, spawn, max_tasks_per_child=1) as pool:
        pool.submit(_write, Path(name)).result()
        header("File", "Size", "Time to read", "Peak memory")
        for path in sorted(Path(name).iterdir()):
            seconds, peak = pool.submit(_measure, path).result()
            row(path.name, f"{path.stat().st_size / 1e6:.0f} MB", f"{seconds:.1f} s", f"{peak:.1f} GB")


PARTS = {"speed": speed}
