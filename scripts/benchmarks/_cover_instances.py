"""The instances of the `cover` suite."""

import csv
from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist

from benchmarks._measure import data_folder
from geoloc.arrays import Floats
from geoloc.solvers.cover import Problem, Reach
from geoloc.solvers.sites import SiteRules

# Table 16 of the thesis: points, sites, side of the square, and the two values of p.
THESIS_SETS = {
    1: (100, 25, 200, (3, 5)),
    2: (200, 50, 200, (5, 7)),
    3: (250, 75, 200, (5, 7)),
    4: (500, 100, 200, (5, 7)),
    5: (1000, 150, 400, (5, 7)),
    6: (1500, 200, 400, (5, 7)),
}
_EARTH_RADIUS = 6_378_100


def thesis_instance(number: int, p: int, seed: int) -> tuple[Problem, Reach]:
    points, sites, side, _ = THESIS_SETS[number]
    random = np.random.default_rng([number, seed])
    cost = cdist(random.uniform(0, side, (sites, 2)), random.uniform(0, side, (points, 2)))
    return _problem(cost, p, random.uniform(0, 500, points)), Reach(0.05 * side, 0.1 * side)


def pmed() -> Iterator[tuple[str, Problem, float]]:
    for entry in _optima("pmed/optima.csv"):
        head, *lines = _lines(f"pmed/{entry['instance']}.txt")
        edges = {tuple(sorted((int(u) - 1, int(v) - 1))): float(cost) for u, v, cost in lines}
        graph = sparse.coo_array((list(edges.values()), tuple(zip(*edges, strict=True))), (int(head[0]),) * 2)
        cost = shortest_path(graph.tocsr(), directed=False)
        yield entry["instance"], _problem(cost, int(entry["p"])), float(entry["pcenter_opt"])


def tsplib() -> Iterator[tuple[str, Problem, float]]:
    for entry in _optima("tsplib/pcenter_optima.csv"):
        lines = _lines(f"tsplib/{entry['instance']}.tsp")
        places = np.array([line[1:] for line in lines if line[0].isdigit()], dtype=np.float64)
        cost = np.round(cdist(places, places), 2 if entry["distance"] == "euclid_2dp" else 0)
        yield entry["instance"], _problem(cost, int(entry["p"])), float(entry["radius"])


def cities() -> Iterator[tuple[dict[str, str], Problem]]:
    for entry in _optima("max-cover/optima.csv"):
        lines = [line for line in _lines(f"max-cover/{entry['instance']}.txt") if not line[0][0].isalpha()]
        latitude, longitude = np.radians(np.array(lines[: len(lines) // 2], dtype=np.float64)).T
        weight = np.array(lines[len(lines) // 2 :], dtype=np.float64).ravel()
        ring = np.cos(latitude)
        places = np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)])
        yield (
            entry,
            _problem(2 * _EARTH_RADIUS * np.arcsin(cdist(places, places) / 2), int(entry["p"]), weight),
        )


def _problem(cost: Floats, p: int, weight: Floats | None = None) -> Problem:
    rules = SiteRules(np.zeros(len(cost), dtype=bool), p, p)
    return Problem(cost, np.ones(cost.shape[1]) if weight is None else weight, rules)


def _optima(name: str) -> list[dict[str, str]]:
    return list(csv.DictReader((data_folder() / "benchmarks" / name).read_text("latin-1").splitlines()))


def _lines(name: str) -> list[list[str]]:
    text = (data_folder() / "benchmarks" / name).read_text("latin-1")
    return [line.split() for line in text.splitlines() if line.strip()]
