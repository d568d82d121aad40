"""OSRM's table service as a peer for matrices. Needs `pip install osrm-bindings`, and so Python 3.12 or later."""

import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from benchmarks._measure import timed
from geoloc.arrays import Floats


def table_seconds(roads: Path, sites: Floats, points: Floats) -> tuple[float, float, Floats]:
    """The seconds to prepare the roads, the seconds for the table, and its distances. Places are lon, lat."""
    import osrm

    car = Path(osrm.__file__).parent / "share" / "profiles" / "car.lua"
    with tempfile.TemporaryDirectory() as folder:
        source, prepared = Path(folder, "roads.osm.pbf"), Path(folder, "roads.osrm")
        source.symlink_to(roads.resolve())
        preparing = _run("extract", "--profile", car, source) + _run("contract", prepared)
        # One request uses one core, so two processes each take half of the points.
        with ProcessPoolExecutor(2, get_context("spawn")) as pool:
            halves = list(pool.map(partial(_table, prepared, sites), np.array_split(points, 2)))
    return preparing, max(seconds for seconds, _ in halves), np.hstack([metres for _, metres in halves])


def _run(*words: object) -> float:
    call = [sys.executable, "-m", "osrm", *map(str, words)]
    return timed(lambda: subprocess.run(call, check=True, capture_output=True))[1]


def _table(prepared: Path, sites: Floats, points: Floats) -> tuple[float, Floats]:
    """Only the request is timed, and not the copying of its answer into an array."""
    import osrm

    engine = osrm.OSRM(storage_config=str(prepared), algorithm="CH", use_shared_memory=False)
    request = osrm.TableParameters(
        coordinates=[tuple(place) for place in np.vstack([sites, points]).tolist()],
        sources=list(range(len(sites))),
        destinations=list(range(len(sites), len(sites) + len(points))),
        annotations=["duration", "distance"],
    )
    answer, seconds = timed(lambda: engine.Table(request))
    return seconds, np.array([list(line) for line in answer["distances"]], dtype=float)
