"""The assignment family, against published optima, spopt, real cities and the thesis's heuristics."""

import csv
import tempfile
import time
import warnings
from collections.abc import Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache, partial
from multiprocessing import get_context
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

import geoloc
from benchmarks import _cover_instances
from benchmarks._measure import data_folder, header, peak_gigabytes, row, timed
from geoloc import quality
from geoloc.arrays import Floats
from geoloc.commands.tools.demo import sample_folder
from geoloc.solvers.assignment import Problem, check, solve
from geoloc.solvers.assignment.problem import Limits, total_cost
from geoloc.solvers.assignment.search import Search
from geoloc.solvers.effort import Effort
from geoloc.solvers.pareto import Front
from geoloc.solvers.sites import Plan, SiteRules
from geoloc.solving.clock import SOLVED, SOLVING

_DEFAULT_LIMIT, _PEER_LIMIT = 120, 60
_SPOPT_SUBSET = ("pmed1", "pmed5", "pmed9", "pmed13", "pmed17")
_RANDOM_CASES = 20

Instance = tuple[str, Problem, float]


def _optima(folder: str) -> list[dict[str, str]]:
    return list(
        csv.DictReader((data_folder() / "benchmarks" / folder / "optima.csv").read_text().splitlines())
    )


def _numbers(path: Path) -> Floats:
    return np.array(path.read_text("latin-1").split(), dtype=np.float64)


def _median(cost: Floats, p: int, capacity: Floats | None = None) -> Problem:
    return Problem(
        cost,
        cost,
        np.ones(cost.shape[1]),
        SiteRules(np.zeros(len(cost), dtype=bool), p, p, capacity=capacity),
    )


def _all_open(cost: Floats, time: Floats, capacity: Floats, load: Floats) -> Problem:
    rules = SiteRules(np.ones(len(cost), dtype=bool), len(cost), len(cost), capacity=capacity)
    return Problem(cost, time, np.ones(cost.shape[1]), rules, load=load)


def _pmed() -> Iterator[Instance]:
    for (name, problem, _), entry in zip(_cover_instances.pmed(), _optima("pmed"), strict=True):
        yield name, _median(problem.cost, int(entry["p"])), float(entry["pmedian_opt"])


def _pmedcap() -> Iterator[Instance]:
    for path in sorted((data_folder() / "benchmarks" / "pmedcap").glob("*.txt")):
        (_, optimum, count, p, capacity), rows = np.split(_numbers(path), [5])
        places, load = rows.reshape(-1, 4)[:, 1:3], rows[3::4]
        problem = _median(np.floor(cdist(places, places)), int(p), np.full(int(count), capacity))
        yield path.stem, replace(problem, load=load), optimum


def _gap() -> Iterator[Instance]:
    for entry in _optima("gap"):
        numbers = _numbers(data_folder() / "benchmarks" / "gap" / f"{entry['instance']}.txt")
        workers = int(numbers[0])
        cost, time = numbers[2:-workers].reshape(2, workers, -1)
        yield entry["instance"], _all_open(cost, time, numbers[-workers:], time), float(entry["ub"])


@cache
def _compile() -> None:
    for heuristic in ("tabu", "penalty"):
        solve(_random_case(heuristic, 0), ["total_cost", "worst_time"], Effort())


def _cheapest(problem: Problem) -> tuple[float, str, float]:
    """The cost found, its status, and the seconds taken."""
    _compile()
    front, seconds = timed(lambda: solve(problem, ["total_cost"], Effort().within(_DEFAULT_LIMIT)))
    (point,) = front.points
    return (
        check(problem, point.plan)["total_cost"],
        "proved" if point.proved else f"gap {point.gap:.2%}",
        seconds,
    )


def _optimum_table(instances: Iterable[Instance]) -> None:
    header("Instance", "Points x sites", "Open", "Published", "geoloc", "Status", "Seconds")
    for name, problem, optimum in instances:
        cost, status, seconds = _cheapest(problem)
        size = "{1} x {0}".format(*problem.cost.shape)
        row(name, size, problem.rules.most, f"{optimum:g}", f"{cost:g}", status, f"{seconds:.2f}")


def _spopt_median(problem: Problem) -> float:
    import pulp
    from spopt.locate import PMedian

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model = PMedian.from_cost_matrix(problem.cost.T, problem.weight, problem.rules.most)
        model.problem.solve(pulp.HiGHS(msg=False, timeLimit=_PEER_LIMIT, threads=1, gapRel=0))
    return float(model.problem.objective.value() or np.inf)


def speed() -> None:
    header("p-median", "Published", "geoloc", "s", "spopt", "s", "Ratio")
    ratios = []
    for name, problem, optimum in _pmed():
        if name in _SPOPT_SUBSET:
            cost, status, ours = _cheapest(problem)
            peer, theirs = timed(partial(_spopt_median, problem))
            ratios.append(theirs / ours)
            found = f"{cost:g}, {status}"
            row(
                name, f"{optimum:g}", found, f"{ours:.3f}", f"{peer:g}", f"{theirs:.1f}", f"{ratios[-1]:,.0f}"
            )
    row("Geometric mean", *[""] * 5, f"{geometric_mean(ratios):,.0f}")


def _city_cases() -> dict[str, dict[str, Any]]:
    sample, porto, baltimore = (
        sample_folder(),
        *(data_folder() / "cities" / n for n in ("porto-alegre", "baltimore")),
    )
    blocks = {"roads": baltimore / "streets.zip", "demand": baltimore / "blocks_2020.shp", "weight": "pop20"}
    return {
        "Coquimbo": {
            "roads": sample / "roads.zip",
            "demand": sample / "zones.geojson",
            "weight": "population",
        },
        "Porto Alegre": {
            "roads": porto / "roads.osm.pbf",
            "demand": porto / "hexgrid.csv",
            "weight": "population",
        },
        "Baltimore": blocks | {"existing": baltimore / "fire_stations.shp"},
        "Baltimore from nothing": blocks,
    }


def _city_row(city: str, options: dict[str, Any]) -> list[object]:
    _compile()
    moments: dict[str, float] = {}

    def note(line: str) -> None:
        moments.setdefault(line, time.perf_counter())

    with tempfile.TemporaryDirectory() as folder:
        run = partial(
            geoloc.fire_stations, **_city_cases()[city], **options, progress=note, out=Path(folder, "out")
        )
        result, seconds = timed(run)
    shown = " ".join(f"{'-' if len(k) == 1 else '--'}{k.replace('_', '-')} {v}" for k, v in options.items())
    gap = max(np.inf if solution.gap is None else solution.gap for solution in result.solutions)
    times = f"{moments[SOLVED] - moments[SOLVING]:.1f}", f"{seconds:.1f}"
    return [
        city,
        f"`{shown}`",
        result.status,
        len(result.solutions),
        f"{gap:.2%}",
        *times,
        f"{peak_gigabytes():.2f}",
    ]


def _city_table(*cases: tuple[str, dict[str, Any]]) -> None:
    header(
        "City",
        "Options",
        "Status",
        "Front points",
        "Largest gap",
        "Solve, s",
        "Whole run, s",
        "Peak memory, GB",
    )
    # A fresh process for each, so that the peak memory is its own.
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        for case in cases:
            row(*pool.submit(_city_row, *case).result())


def _random_case(heuristic: str, seed: int) -> Problem:
    """Like the thesis's examples, but larger: whole costs and times, drawn independently."""
    random = np.random.default_rng(seed)
    shape = (5, 20) if heuristic in ("extremum", "regret") else (12, 30)
    cost = (10 * random.integers(1, 23, shape)).astype(np.float64)
    time = random.integers(2, 15, shape).astype(np.float64)
    if heuristic == "extremum":
        load = random.integers(1, 10, shape[1]).astype(np.float64)
        return _all_open(cost, time, np.full(5, np.ceil(1.2 * load.sum() / 5)), load)
    if heuristic == "regret":
        return _all_open(cost, time, np.full(5, np.ceil(time.mean() * 20 / 5)), time)
    problem = replace(_median(cost, 4), time=time)
    if heuristic == "penalty":
        return replace(problem, max_points=9)
    setup_cost = random.integers(1, 9, 12).astype(np.float64)
    return replace(problem, rules=replace(problem.rules, fewest=1, setup_cost=setup_cost, budget=16))


def _values(front: Front[Plan]) -> Floats:
    return np.array([point.values for point in front.points])


def heuristics() -> None:
    header(
        "Heuristic",
        "Cases with a plan",
        "Hypervolume ratio",
        "Exact points found",
        "Least cost",
        "Local search",
    )
    for heuristic in ("tabu", "extremum", "regret", "penalty"):
        objectives, scores = ["total_cost", "makespan" if heuristic == "regret" else "worst_time"], []
        for seed in range(_RANDOM_CASES):
            problem = _random_case(heuristic, seed)
            exact, found = (
                _values(solve(problem, objectives, Effort(), method=m)) for m in ("exact", heuristic)
            )
            (start,) = Search(problem, 0, limits_makespan=False).good_plan(Limits(), Effort()).plans
            if len(found):
                excess = np.array([found[0, 0], total_cost(problem, start)]) / exact[0, 0] - 1
                scores.append(
                    [quality.hypervolume_ratio(found, exact), quality.share_found(found, exact), *excess]
                )
        volume, share, excess, own = np.mean(scores, axis=0)
        cells = f"{volume:.3f}", f"{share:.0%}", f"+{excess:.1%}", f"+{own:.1%}"
        row(heuristic, f"{len(scores)} of {_RANDOM_CASES}", *cells)


PARTS = {
    "speed": speed,
    "pmed": lambda: _optimum_table(_pmed()),
    "pmedcap": lambda: _optimum_table(_pmedcap()),
    "gap": lambda: _optimum_table(_gap()),
    "cities": lambda: _city_table(
        ("Coquimbo", {"candidates": 100, "p": 5}),
        ("Porto Alegre", {"candidates": 100, "p": 6}),
        ("Baltimore", {"candidates": 300, "add": 3}),
        ("Baltimore", {"candidates": 300, "move": 2}),
    ),
    "capacities": lambda: _city_table(
        ("Coquimbo", {"candidates": 100, "p": 5, "max_areas": 28}),
        ("Porto Alegre", {"candidates": 100, "p": 6, "capacity": 180_000}),
    ),
    "large": lambda: _city_table(
        ("Baltimore from nothing", {"candidates": 300, "p": 8}),
        ("Baltimore from nothing", {"candidates": 300, "p": 8, "compromise": "tchebycheff"}),
    ),
    "heuristics": heuristics,
}
