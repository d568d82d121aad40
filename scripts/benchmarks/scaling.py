"""How each stage grows from Porto to a region generated from ten linked copies of it."""

import tempfile
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import osmium

import geoloc
from benchmarks._measure import data_folder, header, peak_gigabytes, row, timed
from benchmarks._samples import scattered
from geoloc.inputs.osm.elements import read_osm_file
from geoloc.inputs.osm.profiles import PROFILES

_COPIES, _ACROSS = 10, 5
_ID_STEP = 10**10
_POINTS, _RING_SITES, _MATRIX_SITES = 10_000, 20, 500


def _write_region(source: Path, target: Path, copies: int) -> None:
    """Copies side by side, each joined to the one before it by 20 trunk roads."""
    osm = read_osm_file(source, PROFILES["drive"])
    ids, first = np.unique(osm.node_ids, return_index=True)
    lon, lat = osm.lon[first], osm.lat[first]
    edges = geoloc.read_roads(source).edges
    hubs = edges["from_id"][
        edges["road_class"].isin(["primary", "secondary"]) & ~edges["from_id"].str.contains(":")
    ]
    hubs = np.random.default_rng(0).choice(hubs.astype(np.int64), 20)
    ways = list(
        zip(osm.way_ids, osm.way_tags, np.split(osm.node_ids, np.cumsum(osm.node_counts)[:-1]), strict=True)
    )
    text = target.with_suffix(".opl")
    with text.open("w", encoding="utf-8") as file:
        for copy in range(copies):
            across = copy if copy < _ACROSS else 2 * _ACROSS - 1 - copy
            x, y = lon + across * np.ptp(lon), lat + (copy // _ACROSS) * np.ptp(lat)
            places = zip((ids + copy * _ID_STEP).tolist(), x.tolist(), y.tolist(), strict=True)
            file.writelines(f"n{node} x{east:.7f} y{north:.7f}\n" for node, east, north in places)
        for copy in range(copies):
            shift = copy * _ID_STEP
            for way, tags, nodes in ways:
                file.write(
                    f"w{way + shift} T{tags} N" + ",".join(f"n{n}" for n in (nodes + shift).tolist()) + "\n"
                )
            for number, hub in enumerate(hubs + shift if copy else (), start=1):
                file.write(
                    f"w{shift + _ID_STEP - number} Thighway=motorway,oneway=no Nn{hub - _ID_STEP},n{hub}\n"
                )
    with osmium.SimpleWriter(target) as writer:
        osmium.apply(str(text), writer)


def _stages(path: Path, scale: int) -> dict[str, float]:
    warm = geoloc.read_roads(data_folder() / "cities/porto.osm.pbf")
    geoloc.matrix(warm, sites=scattered(warm, 200, 0), demand=scattered(warm, 200, 1))
    roads, reading = timed(lambda: geoloc.read_roads(path))
    demand, sites = scattered(roads, _POINTS * scale, 0), scattered(roads, _MATRIX_SITES, 1)
    matrix = timed(lambda: geoloc.matrix(roads, sites=sites, demand=demand))[1]
    result = geoloc.evaluate(roads, sites=sites[: _RING_SITES * scale], demand=demand)
    rings = timed(lambda: result.chosen.rings)[1]
    page, drawing = timed(lambda: result.map().get_root().render())
    return {
        "Edges (thousands)": len(roads._network.segments.tail) / 1000,
        "Demand points (thousands)": len(demand) / 1000,
        "Reading (s)": reading,
        f"Matrix from {_MATRIX_SITES} sites (s)": matrix,
        f"Rings of 4 and 8 min, {_RING_SITES} sites per copy (s)": rings,
        "Map (s)": drawing,
        "Map (MB)": len(page.encode()) / 1e6,
        "Peak memory (GB)": peak_gigabytes(),
    }


def growth() -> None:
    measured = []
    with tempfile.TemporaryDirectory() as folder:
        for copies in (1, _COPIES):
            path = Path(folder, f"{copies}.osm.pbf")
            with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
                pool.submit(_write_region, data_folder() / "cities/porto.osm.pbf", path, copies).result()
                measured.append(pool.submit(_stages, path, copies).result())
    header("", "Porto", "Ten times Porto", "Ratio")
    for name, small in measured[0].items():
        row(name, f"{small:.2f}", f"{measured[1][name]:.2f}", f"{measured[1][name] / small:.1f}")


PARTS = {"growth": growth}
