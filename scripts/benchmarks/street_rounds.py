"""Street rounds: published arc routing instances beside PyVRP, and whole towns."""

import json
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csgraph

import geoloc
from benchmarks._measure import data_folder, header, peak_gigabytes, row, timed
from geoloc.outputs.result import Result

_SECONDS = 30
_SMALL = ("gdb1", "gdb8", "val4D", "val10D", "egl-e1-A", "egl-e4-C")
_LARGE = ("egl-s1-C", "egl-s2-C", "egl-s4-C", "egl-g1-A", "egl-g2-E")
_STREETS = "road_class=residential,tertiary,secondary,unclassified"


def _instance(name: str) -> tuple[Path, dict[str, Any]]:
    folder = data_folder() / "benchmarks" / "fleets" / "arc-routing" / name
    return folder / "roads.csv", json.loads((folder / "instance.json").read_text(encoding="utf-8"))


def _ours(name: str, **options: Any) -> Result:
    roads, facts = _instance(name)
    rules = {"start": facts["depot"], "vehicle_capacity": facts["vehicle_capacity"], "time_limit": _SECONDS}
    return geoloc.postman(roads, required="required", load="load", **rules | options)


def _pyvrp(name: str) -> float:
    """Each direction of a two-way street is a client, and exactly one of the two must be visited."""
    import pyvrp

    path, facts = _instance(name)
    roads = pd.read_csv(path)
    lengths = np.full((roads[["from", "to"]].to_numpy().max() + 1,) * 2, np.inf)
    np.minimum.at(lengths, (roads["from"], roads["to"]), roads["length"])
    distance = csgraph.shortest_path(lengths, directed=False)
    streets = roads[roads["required"] == 1]
    ends = streets[["from", "to"]].to_numpy()
    entries, exits = (np.append(facts["depot"], nodes) for nodes in (ends.ravel(), ends[:, ::-1].ravel()))
    legs = distance[np.ix_(exits, entries)].astype(np.int64)
    np.fill_diagonal(legs, 0)
    data = pyvrp.ProblemData(
        [pyvrp.Location(0, 0) for _ in entries],
        [
            pyvrp.Client(1 + index, [int(load)], required=False, group=index // 2)
            for index, load in enumerate(np.repeat(streets["load"], 2))
        ],
        [pyvrp.Depot(0)],
        [pyvrp.VehicleType(len(streets), [facts["vehicle_capacity"]])],
        [legs],
        [np.zeros_like(legs)],
        [pyvrp.ClientGroup([2 * index, 2 * index + 1]) for index in range(len(streets))],
    )
    found = pyvrp.solve(data, pyvrp.stop.MaxRuntime(_SECONDS), collect_stats=False)
    return float(found.cost() + streets["length"].sum())


def _beside_pyvrp(names: tuple[str, ...]) -> None:
    """PyVRP uses one core, so two of its runs go side by side."""
    with ProcessPoolExecutor(2) as pool:
        peers = list(pool.map(_pyvrp, names))
    _ours("gdb1")  # Loads the compiled code.
    header(
        "Instance",
        "Streets",
        "Best known",
        "geoloc",
        "Above it",
        "PyVRP",
        "Above it",
        "Proved gap",
        "Seconds",
    )
    for name, peer in zip(names, peers, strict=True):
        facts, began = _instance(name)[1], time.perf_counter()
        ours = _ours(name).chosen
        costs = (ours.objectives["total_cost"], peer)
        cells = [cell for cost in costs for cell in (f"{cost:.0f}", f"{cost / facts['best_known'] - 1:.2%}")]
        seconds = time.perf_counter() - began
        row(name, facts["required_streets"], facts["best_known"], *cells, f"{ours.gap:.2%}", f"{seconds:.0f}")


def small() -> None:
    _beside_pyvrp(_SMALL)


def large() -> None:
    _beside_pyvrp(_LARGE)


def _town(label: str, result: Result, seconds: float) -> None:
    details = result.chosen.details
    row(
        label,
        f"{details['streets_served']:,}",
        f"{len(details['rounds'])} ({details['least_rounds']})",
        f"{result.chosen.objectives['total_cost'] / 3600:,.2f}",
        f"{result.chosen.gap:.1%}",
        f"{details['longest_over_shortest']:.3f}",
        "" if details["overlap_share"] is None else f"{details['overlap_share']:.1%}",
        f"{details['extra_share']:.2%}",
        f"{seconds:.0f}",
        f"{peak_gigabytes():.2f}",
    )


def _town_header() -> None:
    _ours("gdb1")
    names = (
        "Streets",
        "Rounds (least)",
        "Hours",
        "Proved gap",
        "Longest over shortest",
        "Nearer another centre",
    )
    header("Town", *names, "Extra", "Seconds", "Peak GB")


def _city(label: str, name: str, **options: Any) -> None:
    roads = geoloc.read_roads(data_folder() / "cities" / name)
    _town(label, *timed(lambda: geoloc.postman(roads, serve_speed="8km/h", **options)))


def towns() -> None:
    _town_header()
    _city("Piedmont, both sides", "piedmont.graphml", both_sides=True, max_round="4h", time_limit=15)
    facts = _instance("Cen-Full-IF-a")[1]
    tipping = {"tips": facts["tipping_sites"], "tip_time": facts["tipping_time"], "return_empty": True}
    _town(
        "Centurion",
        *timed(lambda: _ours("Cen-Full-IF-a", serve_time="serve_time", max_round=facts["shift"], **tipping)),
    )
    _city(
        "Harrisburg",
        "harrisburg.osm.pbf",
        required=_STREETS,
        start="-76.88,40.26",
        max_round="7h",
        time_limit=60,
    )


def porto() -> None:
    _town_header()
    _city("Porto", "porto.osm.pbf", required="road_class=residential", max_round="7h")


PARTS = {"small": small, "large": large, "towns": towns, "porto": porto}
