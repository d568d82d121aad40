"""Work that is timed inside a process: `python _samples.py NAME [ARGUMENT ...]` prints its figures as JSON.

It runs under the first release too, so it uses only names that the release has.
"""

import json
import os
import re
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from numba.core import event
from scipy import sparse
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist

import geoloc

_DATA = Path(os.environ.get("GEOLOC_DATA", ""))
_REPEATS = 3


def _text(name: str) -> str:
    return (_DATA / "benchmarks" / name).read_text("latin-1")


def _pmed(command: Callable[..., Any], name: str) -> Callable[..., Any]:
    (count, _, p), *lines = np.array(_text(f"pmed/{name}.txt").split(), dtype=int).reshape(-1, 3).tolist()
    edges = {(min(u, v) - 1, max(u, v) - 1): cost for u, v, cost in lines}
    graph = sparse.coo_array((list(edges.values()), tuple(zip(*edges, strict=True))), (count, count))
    return partial(command, matrix=pd.DataFrame(shortest_path(graph.tocsr(), directed=False)), p=p)


def _tour(name: str, stops: int, radius: int) -> Callable[..., Any]:
    numbers = _text(f"tsplib/{name}.tsp").split("NODE_COORD_SECTION")[1].replace("EOF", "").split()
    xy = np.array(numbers, dtype=float).reshape(-1, 3)[:, 1:]
    sites, demand = (pd.DataFrame({"id": ids}) for ids in (range(stops), range(stops, len(xy))))
    matrix = pd.DataFrame(np.floor(cdist(xy[:stops], xy) + 0.5))
    return partial(geoloc.covering_tour, matrix=matrix, sites=sites, demand=demand, radius=radius)


def _rural_postman(name: str) -> Callable[..., Any]:
    text = _text(f"rural-postman/{name}")
    rows = np.array(re.findall(r"\(\s*(\d+),\s*(\d+)\)\s*coste\s+(\d+)", text), dtype=int)
    edges = pd.DataFrame(rows, columns=["from_id", "to_id", "cost"])
    edges["required"] = edges.index < int(re.findall(r"ARISTAS_REQ :\s*(\d+)", text)[0])
    return partial(geoloc.postman, edges, cost="cost", required="required")


def _depot(side: int, clients: int) -> Callable[..., Any]:
    """A seeded grid, because the two versions do not read a real city's turns alike."""
    random, nodes = np.random.default_rng(0), np.arange(side * side).reshape(side, side)
    tail, head = np.r_[nodes[:-1].flat, nodes[:, :-1].flat], np.r_[nodes[1:].flat, nodes[:, 1:].flat]
    cost, risk = random.integers(1, 100, (2, len(tail)))
    edges = pd.DataFrame({"from_id": tail, "to_id": head, "cost": cost, "risk": risk})
    demand = pd.DataFrame({"id": random.choice(nodes.size, clients, replace=False)})
    return partial(geoloc.depot, edges, demand=demand, criteria="cost,risk", method="supported")


def _solver_cases() -> Iterator[tuple[str, Callable[..., Any]]]:
    for name in ("pmed17", "pmed31", "pmed39"):
        yield f"`p-median`, {name}", _pmed(geoloc.p_median, name)
    for name in ("pmed31", "pmed39"):
        yield f"`p-center`, {name}", _pmed(geoloc.p_center, name)
    yield "`covering-tour`, kroA100, 50 stops", _tour("kroA100", 50, 651)
    yield "`covering-tour`, kroA200, 100 stops", _tour("kroA200", 100, 650)
    for name in ("UR555", "UR562"):
        yield f"`postman`, {name}", _rural_postman(name)
    yield "`depot`, a grid of 900 nodes, 40 clients", _depot(30, 40)


def _solve(run: Callable[..., Any]) -> tuple[float, float]:
    """The seconds between the progress lines that begin and end a solve, and the best first objective."""
    said: dict[str, float] = {}
    result = run(progress=lambda line: said.setdefault(line, time.perf_counter()))
    best = min(next(iter(solution.objectives.values())) for solution in result.solutions)
    return said["Preparing the results"] - said["Solving"], best


def solvers() -> dict[str, tuple[float, float]]:
    """The median run of each case."""
    return {
        name: sorted(_solve(run) for _ in range(_REPEATS))[_REPEATS // 2] for name, run in _solver_cases()
    }


def scattered(roads: geoloc.Roads, count: int, seed: int) -> gpd.GeoDataFrame:
    """Points about 30 m from random junctions, in WGS 84."""
    shapes, random = roads._network.shapes, np.random.default_rng(seed)
    xy = random.choice(shapes.node_xy, count) + random.normal(0, 30, (count, 2))
    return gpd.GeoDataFrame(geometry=gpd.points_from_xy(*xy.T), crs=shapes.crs).to_crs(4326)


def porto() -> list[float]:
    """The median seconds to a routable network, and then to its matrix."""
    rounds = []
    for _ in range(_REPEATS):
        start = time.perf_counter()
        roads = geoloc.read_roads(_DATA / "cities" / "porto.osm.pbf")
        roads._network.star(roads._network.cost("time"))
        reading = time.perf_counter() - start
        sites, demand = scattered(roads, 2000, 0), scattered(roads, 10_000, 1)
        start = time.perf_counter()
        geoloc.matrix(roads, sites=sites, demand=demand)
        rounds.append((reading, time.perf_counter() - start))
    return [median(times) for times in zip(*rounds, strict=True)]


def csv(out: str) -> list[float]:
    """The median seconds to write Porto's matrix as a result folder, and to read it again."""
    roads = geoloc.read_roads(_DATA / "cities" / "porto.osm.pbf")
    matrix = geoloc.matrix(roads, sites=scattered(roads, 2000, 0), demand=scattered(roads, 10_000, 1))
    rounds = []
    for _ in range(_REPEATS):
        start = time.perf_counter()
        matrix.write(out)
        written = time.perf_counter()
        geoloc.TravelMatrix.from_table(Path(out, "matrix.csv"))
        rounds.append((written - start, time.perf_counter() - written))
        shutil.rmtree(out)
    return [median(times) for times in zip(*rounds, strict=True)]


def _with_compiling(work: Callable[[], object]) -> tuple[float, float]:
    """The seconds that went to compiling, and the seconds in all."""
    compiling: list[float] = []
    start = time.perf_counter()
    with event.install_timer("numba:compile", compiling.append):
        work()
    return sum(compiling), time.perf_counter() - start


def demo(out: str) -> tuple[float, float]:
    return _with_compiling(partial(geoloc.demo, out))


def first_demo(out: str) -> tuple[float, float]:
    """What the first release's demo ran."""
    data = Path(geoloc.__file__).parents[1] / "data"
    shared: dict[str, Any] = {"roads": data / "roads.zip", "time_limit": "30s", "out": out}
    people: dict[str, Any] = shared | {
        "demand": data / "zones.geojson",
        "weight": "population",
        "candidates": 100,
    }

    def studies() -> None:
        geoloc.fire_stations(**people, profile="emergency", p=12)
        geoloc.partial_cover(**people, profile="emergency", p=6, full="4min", partial="8min")
        geoloc.covering_tour(**people, radius="2km", access_profile="walk", share=0.9, depot="candidate-42")
        sweep: dict[str, Any] = {"area": data / "district.geojson", "start": "-71.2520,-29.9027"}
        geoloc.postman(**shared, **sweep, serve_speed="8km/h", max_round="4h")

    return _with_compiling(studies)


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]](*sys.argv[2:])))
