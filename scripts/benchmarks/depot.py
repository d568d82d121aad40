"""The depot on Harrisburg, with 200 clients and every junction a candidate, beside NetworkX."""

import statistics
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import geopandas as gpd
import networkx as nx
import numpy as np

import geoloc
from benchmarks._measure import data_folder, header, peak_gigabytes, row, timed
from geoloc.arrays import Floats, Ints
from geoloc.options.roads import NetworkOptions
from geoloc.roads.network import Cost, Network
from geoloc.roads.snapped import at_nodes
from geoloc.solvers.depot import DepotProblem, Routing
from geoloc.solvers.depot.weightings import Weightings
from geoloc.solvers.effort import Effort
from geoloc.solvers.pareto import Found, supported_points
from geoloc.study.depot_links import link_places
from geoloc.study.read_roads import open_network

_CLIENTS = 200


def _roads() -> Path:
    return data_folder() / "cities" / "harrisburg.osm.pbf"


def _clients(network: Network) -> tuple[Ints, Floats]:
    """Seeded junctions, each with two weights of its own."""
    random = np.random.default_rng(0)
    nodes = random.choice(np.unique(network.segments.tail[network.connected]), _CLIENTS, replace=False)
    return nodes, random.integers(1, 101, (_CLIENTS, 2)).astype(float)


def _problem(network: Network, second: Cost) -> DepotProblem:
    nodes, weights = _clients(network)
    junctions = at_nodes(network, np.arange(len(network.segments.node_ids)))
    links = link_places(network, junctions, junctions[nodes], [network.cost("time"), second], to_site=False)
    return DepotProblem(
        links.node_count, links.tail, links.head, links.lengths, links.candidates, links.clients, weights
    )


def _networkx(problem: DepotProblem, weights: Floats) -> tuple[float, float]:
    """The least weighted total, and the seconds in Dijkstra alone: setting each client's lengths is not timed."""
    graph, seconds = nx.DiGraph(), 0.0
    totals = np.zeros(len(problem.candidates))
    for client, own in zip(problem.clients.tolist(), problem.weights, strict=True):
        lengths = problem.lengths @ (own * weights)
        order = np.argsort(-lengths)  # Of parallel arcs, the shortest is set last.
        graph.add_weighted_edges_from(
            zip(*(part[order].tolist() for part in (problem.head, problem.tail, lengths)), strict=True)
        )
        found, taken = timed(partial(nx.single_source_dijkstra_path_length, graph, client))
        totals += [found.get(node, np.inf) for node in problem.candidates.tolist()]
        seconds += taken
    return float(totals.min()), seconds


def _compare(label: str, problem: DepotProblem) -> None:
    Weightings(problem).minimise(np.ones(2), Effort())  # Compiles.
    weightings, times = Weightings(problem), []

    def minimise(weights: Floats, effort: Effort) -> Found[Routing]:
        found, seconds = timed(partial(weightings.minimise, weights, effort))
        times.append(seconds)
        return found

    front, seconds = timed(partial(supported_points, minimise, Effort(), step=1.0))
    weights = np.ptp([point.values for point in front.points], axis=0)[::-1]
    least, peer = _networkx(problem, weights)
    agrees = np.isclose(least, min(weights @ point.values for point in front.points), rtol=1e-8, atol=0)
    mean, slowest = statistics.mean(times), max(times)
    row(
        *(label, f"{len(front.points):,}", f"{len(times):,}", f"{seconds:.1f}", f"{1000 * mean:.1f}"),
        *(f"{1000 * slowest:.0f}", f"{1000 * peer:,.0f}", f"{peer / slowest:.0f}", "yes" if agrees else "no"),
    )


def speed() -> None:
    """Phase 1 at a resolution of 1. Risk is each street's length times a seeded factor from 0 to 2."""
    network = open_network(NetworkOptions(_roads()), [])
    distance = network.cost("distance")
    factors = np.random.default_rng(0).uniform(0, 2, len(network.segments.tail))
    header(
        *("Criteria", "Supported points", "Weightings", "Seconds", "Mean weighting, ms", "Slowest, ms"),
        *("NetworkX, ms", "Ratio to the slowest", "Same optimum"),
    )
    _compare("time, distance", _problem(network, distance))
    _compare("time, risk", _problem(network, Cost("risk", None, distance.arcs * np.repeat(factors, 2))))


def city() -> None:
    """The whole command with its defaults, from reading the roads to writing every file."""
    network = open_network(NetworkOptions(_roads()), [])
    nodes, weights = _clients(network)
    points = gpd.GeoSeries.from_xy(*network.shapes.node_xy[nodes].T, crs=network.shapes.crs)
    demand = gpd.GeoDataFrame({"trips": weights[:, 0], "tonnes": weights[:, 1]}, geometry=points)
    result, solving = timed(partial(geoloc.depot, _roads(), demand=demand, weight="trips,tonnes"))
    with tempfile.TemporaryDirectory() as folder:
        _, writing = timed(partial(result.write, Path(folder, "out")))
    supported = sum(solution.details["supported"] for solution in result.solutions)
    header("Supported", "All of them", "Others", "Seconds to the result", "Seconds to write", "Peak GB")
    row(
        *(f"{supported:,}", "yes" if result.details["supported_complete"] else "no"),
        *(
            f"{len(result.solutions) - supported:,}",
            f"{solving:.0f}",
            f"{writing:.0f}",
            f"{peak_gigabytes():.2f}",
        ),
    )


PARTS: dict[str, Callable[[], None]] = {"speed": speed, "city": city}
