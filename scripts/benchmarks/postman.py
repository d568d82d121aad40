"""Postman routes: beside NetworkX, on real cities, and on published instances."""

import csv
import re
import time
from itertools import combinations
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

import geoloc
from benchmarks._measure import data_folder, header, peak_gigabytes, row, timed
from geoloc.solvers.effort import Effort
from geoloc.solvers.postman import Costs, Job, plan_routes

_CITIES = {
    "Harrisburg": "harrisburg.osm.pbf",
    "South-east Baltimore": "baltimore/south-east.osm.pbf",
    "Porto Alegre": "porto-alegre/*.pbf",
    "Central Portland": "portland-central.osm.pbf",
}
_ONE_WAY = 99_999_999


def _roads(pattern: str) -> Any:
    return geoloc.read_roads(next((data_folder() / "cities").glob(pattern)))


def _district(odd_count: int) -> "nx.Graph[int]":
    """Harrisburg's streets, two-way and in whole metres, outward from its middle until enough nodes are odd."""
    edges = _roads(_CITIES["Harrisburg"]).edges
    city = nx.Graph()
    city.add_weighted_edges_from(zip(edges.from_id, edges.to_id, np.ceil(edges.distance_m), strict=True))
    middle = edges.from_id[edges.distance(edges.union_all().centroid).argmin()]
    nearest = list(nx.single_source_dijkstra_path_length(city, middle))
    parts = (city.subgraph(nearest[:size]) for size in range(odd_count, len(nearest), 10))
    return nx.convert_node_labels_to_integers(next(part for part in parts if len(_odd(part)) >= odd_count))


def _odd(graph: "nx.Graph[int]") -> list[int]:
    return [node for node, degree in graph.degree if degree % 2]


def speed() -> None:
    """NetworkX is timed for its matching alone, and geoloc for the whole route, in driving order."""
    graph = _district(500)
    odd, pairs = _odd(graph), nx.Graph()
    distance = {node: nx.single_source_dijkstra_path_length(graph, node) for node in odd}
    pairs.add_weighted_edges_from((one, other, distance[one][other]) for one, other in combinations(odd, 2))
    matched, peer_seconds = timed(lambda: nx.min_weight_matching(pairs))
    peer_cost = graph.size("weight") + sum(distance[one][other] for one, other in matched)
    table = pd.DataFrame(graph.edges.data("weight"), columns=["from_id", "to_id", "distance_m"])
    job = _job(table.to_numpy()[:, [0, 1, 2, 2]], len(table))
    roads = geoloc.read_roads(table)
    works = {
        "geoloc's solver": lambda: plan_routes(job, Effort()).front.points[0].values[0],
        "`geoloc.postman` on read roads": lambda: geoloc.postman(roads).chosen.objectives["total_cost"],
    }
    print(f"{len(graph):,} nodes, {len(odd)} of them odd, and {len(table):,} edges.\n")
    header("Method", "Cost", "Seconds", "Times faster")
    row("NetworkX `min_weight_matching`", f"{peer_cost:,.0f}", f"{peer_seconds:.1f}", 1)
    for name, work in works.items():
        costs, times = zip(*(timed(work) for _ in range(5)), strict=True)
        seconds = float(np.median(times))
        row(name, f"{costs[0]:,.0f}", f"{seconds:.4f}", f"{peer_seconds / seconds:,.0f}")


def _city_header() -> None:
    header(
        "Roads",
        "Streets",
        "Status",
        "Gap before detours",
        "Detours",
        "Bans left",
        "U-turns, not at dead ends",
        "Seconds",
        "Peak GB",
    )


def _city_row(name: str, roads: Any, **options: Any) -> None:
    result, seconds = timed(lambda: geoloc.postman(roads, **options))
    facts = result.chosen.details
    row(
        name,
        f"{facts['streets_served']:,}",
        result.status,
        f"{facts['gap_before_detours']:.3%}",
        f"{facts['detour_cost'] / facts['cost_before_detours']:.2%}",
        facts["forbidden_turns"],
        facts["u_turns"] - facts["dead_end_u_turns"],
        f"{seconds:.0f}",
        f"{peak_gigabytes():.2f}",
    )


def cities() -> None:
    _city_header()
    for name, pattern in _CITIES.items():
        _city_row(name, _roads(pattern))


def porto() -> None:
    roads = _roads("porto.osm.pbf")
    _city_header()
    _city_row("Porto, two-way, by distance", roads, ignore_oneway=True, cost="distance")
    _city_row("Porto, with one-ways", roads)


def _job(rows: np.ndarray, required_count: int) -> Job:
    """From rows of tail, head, forward cost and backward cost, with the required ones first."""
    ends, cost = rows[:, :2].astype(np.int64), np.where(rows[:, 2:] >= _ONE_WAY, np.inf, rows[:, 2:])
    return Job(int(ends.max()) + 1, ends, (Costs(cost, cost),), np.arange(len(rows)) < required_count)


def _published(path: Path, seconds: float) -> tuple[float, float | None, float]:
    """The cost, gap and seconds on one of Corberán's instances."""
    text = path.read_text(encoding="latin-1")
    rows = np.array(re.findall(r"\(\s*(\d+),\s*(\d+)\)\s*coste\s+(\d+)\s+(\d+)", text), dtype=np.float64)
    job = _job(rows, int(re.findall(r"ARISTAS_REQ :\s*(\d+)", text)[0]))
    routes, taken = timed(lambda: plan_routes(job, Effort(time.monotonic() + seconds)))
    return routes.front.points[0].values[0], routes.front.points[0].gap, taken


def rural() -> None:
    folder = data_folder() / "benchmarks" / "rural-postman"
    header("Instance", "Optimum", "Above it at 15 s", "Cost at 2 min", "Proved gap", "Seconds")
    for name, optimum in list(csv.reader((folder / "optima.csv").read_text().splitlines()))[1:]:
        quick = _published(folder / name, 15)
        cost, gap, seconds = quick if quick[1] == 0 else _published(folder / name, 120)
        row(
            name,
            optimum,
            f"{quick[0] / float(optimum) - 1:.2%}",
            f"{cost:.0f}",
            f"{gap:.2%}",
            f"{seconds:.1f}",
        )


def mixed() -> None:
    header("Instance", "Cost", "Proved gap", "Seconds")
    for path in sorted((data_folder() / "benchmarks" / "mixed-postman").iterdir()):
        cost, gap, seconds = _published(path, 120)
        row(path.name, f"{cost:.0f}", f"{gap:.3%}", f"{seconds:.1f}")


def trails() -> None:
    """Sleeping Giant State Park, from postman_problems."""
    table = pd.read_csv(data_folder() / "benchmarks" / "sleeping-giant" / "edges.csv")
    table = table.rename(columns={"node1": "from_id", "node2": "to_id"})
    header("Trails that may be walked", "Miles", "Status")
    for label, edges in (("The required ones", table[table["required"] == 1]), ("All", table)):
        result = geoloc.postman(edges, cost="distance", required="required")
        row(label, f"{result.chosen.objectives['total_cost']:.2f}", result.status)


PARTS = {"speed": speed, "cities": cities, "porto": porto, "rural": rural, "mixed": mixed, "trails": trails}
