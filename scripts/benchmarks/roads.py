"""Reading roads and computing matrices, beside osmnx, SciPy, NetworkX and OSRM."""

import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

import geoloc
from benchmarks._measure import data_folder, header, peak_gigabytes, row, timed
from benchmarks._osrm import table_seconds
from benchmarks._samples import scattered
from geoloc.roads.matrix import prepare, travel_matrix
from geoloc.roads.network import Network
from geoloc.roads.snapped import at_nodes

_SITES, _POINTS = 2000, 10_000
_SCIPY_ROWS, _NETWORKX_ROWS = 400, 20
_REPEATS = 3
_CITIES = (
    *("baltimore/streets.zip", "baltimore/south-east.osm.pbf", "campo-grande.osm.gz", "harrisburg.osm.pbf"),
    *("liechtenstein.osm.pbf", "malta/malta.osm.pbf", "malta/roads.zip", "piedmont.graphml"),
    *("portland-central.osm.pbf", "porto-alegre/roads.osm.pbf", "porto.osm.pbf"),
)
_RESTRICTED = (
    "baltimore/south-east.osm.pbf",
    "malta/malta.osm.pbf",
    "portland-central.osm.pbf",
    "porto.osm.pbf",
)


def _routable(path: Path) -> geoloc.Roads:
    roads = geoloc.read_roads(path)
    roads._network.star(roads._network.cost("time"))
    return roads


def _same_ways_as_xml(source: Path, target: Path) -> None:
    import osmium

    ways = osmium.filter.IdFilter(geoloc.read_roads(source).edges["osm_id"].unique().tolist())
    with osmium.BackReferenceWriter(target, ref_src=source) as writer:
        for way in osmium.FileProcessor(source, osmium.osm.WAY).with_filter(ways):
            writer.add(way)


def _reading(porto: Path) -> None:
    import osmnx

    def with_osmnx(path: Path) -> Any:
        graph = osmnx.graph_from_xml(path, retain_all=True)
        return osmnx.add_edge_travel_times(osmnx.add_edge_speeds(graph, fallback=30))

    with tempfile.TemporaryDirectory() as folder:
        xml = Path(folder, "porto.osm")
        _same_ways_as_xml(porto, xml)
        ours = [median(timed(partial(_routable, path))[1] for _ in range(_REPEATS)) for path in (xml, porto)]
        peer = timed(lambda: with_osmnx(xml))[1]
    for name, seconds in zip(("XML", "PBF"), ours, strict=True):
        row(
            f"{name} to routable network",
            f"{seconds:.2f} s",
            f"osmnx on the XML, {peer:.1f} s",
            f"{peer / seconds:.0f}",
        )


def _own_matrices(porto: Path) -> tuple[float, float, float]:
    """The median seconds for a first and a repeated matrix, and the peak memory."""
    firsts: list[float] = []
    agains: list[float] = []
    for _ in range(_REPEATS + 1):  # The first round loads the compiled code.
        roads = geoloc.read_roads(porto)
        places = {"sites": scattered(roads, _SITES, 0), "demand": scattered(roads, _POINTS, 1)}
        for seconds in (firsts, agains):
            seconds.append(timed(lambda: geoloc.matrix(roads, **places))[1])  # noqa: B023
    return median(firsts[1:]), median(agains[1:]), peak_gigabytes()


def speed() -> None:
    import networkx

    porto = data_folder() / "cities/porto.osm.pbf"
    header("Work", "geoloc", "Peer", "Times faster")
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        first, again, memory = pool.submit(_own_matrices, porto).result()
    _reading(porto)

    roads = geoloc.read_roads(porto)
    network, random = roads._network, np.random.default_rng(0)
    junctions = np.unique(network.segments.tail[network.connected])
    origins, targets = random.choice(junctions, _SCIPY_ROWS), random.choice(junctions, _POINTS)
    star = network.star(network.cost("time"))[0]
    links = sparse.csr_array((star.cost, star.other, star.first), shape=(network.graph.node_count,) * 2)
    scipy_s = timed(lambda: dijkstra(links, indices=origins)[:, targets])[1] * _SITES / _SCIPY_ROWS
    graph = networkx.from_scipy_sparse_array(links, create_using=networkx.DiGraph)

    def with_networkx() -> None:
        for origin in origins[:_NETWORKX_ROWS].tolist():
            found = networkx.single_source_dijkstra_path_length(graph, origin)
            np.array([found.get(target, np.inf) for target in targets.tolist()])

    networkx_s = timed(with_networkx)[1] * _SITES / _NETWORKX_ROWS
    work = f"{_SITES:,} x {_POINTS:,} matrix, with snapping and preprocessing"
    row(work, f"{first:.2f} s, {memory:.2f} GB", f"SciPy, {scipy_s:.1f} s", f"{scipy_s / first:.1f}")
    row("The same", f"{first:.2f} s", f"NetworkX, {networkx_s:.0f} s", f"{networkx_s / first:.0f}")
    row(
        "Again on the prepared network", f"{again:.2f} s", f"SciPy, {scipy_s:.1f} s", f"{scipy_s / again:.0f}"
    )


def osrm() -> None:
    porto = data_folder() / "cities/porto.osm.pbf"
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        first, again, _ = pool.submit(_own_matrices, porto).result()
    reading = median(timed(partial(geoloc.read_roads, porto))[1] for _ in range(_REPEATS))
    roads = geoloc.read_roads(porto)
    sites, demand = scattered(roads, _SITES, 0), scattered(roads, _POINTS, 1)
    places = (layer.to_crs(4326).get_coordinates().to_numpy() for layer in (sites, demand))
    preparing, table, metres = table_seconds(porto, *places)
    header("Work", "geoloc", "OSRM", "Times faster")
    for work, ours, theirs in (
        (f"From the PBF to a {_SITES:,} x {_POINTS:,} matrix", reading + first, preparing + table),
        ("The matrix alone, on prepared roads", again, table),
    ):
        row(work, f"{ours:.2f} s", f"{theirs:.2f} s", f"{theirs / ours:.1f}")
    difference = np.abs(
        geoloc.matrix(roads, sites=sites, demand=demand)["distance_m"] / np.maximum(metres, 1) - 1
    )
    print(f"\nThe median difference between the two distances of a pair is {np.nanmedian(difference):.1%}.")


def cities() -> None:
    """Load every city, and compare both engines with NetworkX on the exported graph, which has no turn bans."""
    import networkx

    header("Network", "Junctions", "Edges", "Connected", "Largest difference from NetworkX")
    for name in _CITIES:
        roads = geoloc.read_roads(data_folder() / "cities" / name)
        segments = roads._network.segments
        unrestricted = replace(segments, banned_turns=segments.banned_turns[:0], banned_sequences=())
        network = Network(unrestricted, roads._network.profile)
        graph, cost = roads.to_networkx(), network.cost("time")
        nodes = list(graph)  # In the order of the junctions that have an edge.
        junctions = np.union1d(segments.tail, segments.head)
        origins = np.random.default_rng(0).choice(len(nodes), 5)
        lengths = (
            networkx.single_source_dijkstra_path_length(graph, nodes[o], weight="travel_time")
            for o in origins
        )
        expected = np.array([[found.get(node, np.inf) for node in nodes] for found in lengths])
        snapped, worst = at_nodes(network, junctions), 0.0
        for _ in ("by searches", "by the hierarchy"):
            ours = travel_matrix(network, snapped[origins], snapped, cost)[0]
            differs = ours != expected
            worst = max(worst, np.abs(ours[differs] - expected[differs]).max(initial=0))
            prepare(network, cost)
        row(
            name,
            f"{len(nodes):,}",
            f"{len(segments.tail):,}",
            f"{network.connected.mean():.1%}",
            f"{worst:.0e} s",
        )


def turns() -> None:
    """Both engines against a graph that keeps every rule of turning everywhere, and how bans are driven round."""
    from benchmarks._turns import largest_difference, ways_round

    header(
        *("Network", "Banned turns", "Via ways", "Nodes added", "Largest difference"),
        *("Round by other streets", "By a U-turn of 20 s", "No way round", "Unlawful or unpaid"),
    )
    for name in _RESTRICTED:
        network = geoloc.read_roads(data_folder() / "cities" / name)._network
        segments = network.segments
        row(
            name,
            f"{len(segments.banned_turns):,}",
            f"{len(segments.banned_sequences):,}",
            f"{network.graph.node_count / len(segments.node_ids) - 1:.1%}",
            f"{largest_difference(network):.0e} s",
            *(f"{count:,}" for count in ways_round(network)),
        )


def malta() -> None:
    """Distances on the shapefile against the PBF, as each thing that the shapefile lacks is taken from the PBF."""
    from benchmarks._malta import versions

    shapefile = geoloc.read_roads(data_folder() / "cities/malta/roads.zip")
    places = scattered(shapefile, 400, 0)
    reference = geoloc.matrix(shapefile, sites=places, demand=places, cost="distance")["distance_m"]
    header("The PBF", "Pairs within 1 m", "Within 1%", "Within 5%", "Reachable in one only")
    for label, roads in versions(data_folder() / "cities/malta/malta.osm.pbf", shapefile):
        found = geoloc.matrix(roads, sites=places, demand=places, cost="distance")["distance_m"]
        both = np.isfinite(found) & np.isfinite(reference) & (reference > 0)
        apart = np.abs(found[both] - reference[both])
        shares = (apart <= limit for limit in (1, 0.01 * reference[both], 0.05 * reference[both]))
        row(
            label,
            *(f"{share.mean():.1%}" for share in (*shares, np.isfinite(found) != np.isfinite(reference))),
        )


PARTS = {"speed": speed, "osrm": osrm, "cities": cities, "turns": turns, "malta": malta}
