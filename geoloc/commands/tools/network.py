"""The `network` command."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geoloc.arrays import Bools, Floats
from geoloc.errors import counted
from geoloc.options.command import command
from geoloc.options.notes import new_notes
from geoloc.options.tools.network import NetworkCheckOptions
from geoloc.outputs.result import Result
from geoloc.outputs.solutions import Figure, Solution
from geoloc.reports.fronts import Setting
from geoloc.reports.measures import percent
from geoloc.roads.diagnosis import cut_off_edges, near_misses
from geoloc.roads.network import Network
from geoloc.study.read_roads import open_network
from geoloc.text import TEXT
from geoloc.units import describe

_POINT_NOTES = {
    "clipped way": "The extract lacks the next node of this way.",
    "crossing": "Two lines cross here without a junction.",
}


@command(NetworkCheckOptions)
def network(options: NetworkCheckOptions) -> Result:
    notes = new_notes()
    roads = open_network(options, notes)
    segments, edges = roads.segments, len(roads.segments.tail)
    island, trap = cut_off_edges(roads)
    guessed = np.zeros(edges, dtype=bool) if segments.guessed_speed is None else segments.guessed_speed
    layers = {"problem_streets": _problem_streets(roads, island, trap, guessed)}
    points: dict[str, int] = {}
    if roads.has_geometry:
        layers["problem_points"] = _problem_points(roads)
        points = layers["problem_points"]["kind"].value_counts().to_dict()
    length = segments.costs["distance"][:, 0] if roads.has_geometry else np.ones(edges)

    def share(chosen: Bools) -> float:
        return float(length[chosen].sum() / max(length.sum(), 1e-12))

    report: dict[str, Any] = {
        "nodes": len(np.union1d(segments.tail, segments.head)),
        "edges": edges,
        "length_m": float(length.sum()) if roads.has_geometry else None,
        "connected_share": share(~trap & (island == 0)),
        "oneway_share": share(segments.forward != segments.backward),
        "guessed_speed_share": share(guessed),
        "forbidden_turns": len(segments.banned_turns) + len(segments.banned_sequences),
        "islands": int(island.max()),
        "trap_edges": int(trap.sum()),
        "near_misses": points.get("near miss", 0),
        "clipped_ends": points.get("clipped way", 0),
        "crossings": points.get("crossing", 0),
    }
    extent = "the roads"
    if roads.has_geometry:
        rounded = round(length.sum(), -2) or length.sum()
        extent = f"the {describe(rounded, 'm')} of road"
    headline = f"Round trips can reach {percent(report['connected_share'])} of {extent}"
    solution = Solution({}, "optimal", None, headline=headline, figures=_figures(report))
    setting = Setting("Road network check", notes, roads, layers=layers, details={"network": report})
    return setting.result("network", [solution])


def _figures(report: dict[str, Any]) -> tuple[Figure, ...]:
    counts = {
        "edges": "Road segments",
        "islands": "Islands",
        "trap_edges": "Segments in one-way traps",
        "near_misses": "Near-miss junctions",
        "clipped_ends": "Clipped ends",
        "crossings": "Crossings with no junction",
        "forbidden_turns": "Forbidden turns",
    }
    shares = {"oneway_share": "One-way", "guessed_speed_share": "Speed guessed"}
    return (
        *(Figure(label, f"{report[key]:,}") for key, label in counts.items()),
        *(Figure(label, percent(report[key])) for key, label in shares.items()),
    )


def _problem_streets(roads: Network, island: np.ndarray, trap: Bools, guessed: Bools) -> pd.DataFrame:
    """A row per edge with a fault, under the gravest that it has."""
    segments = roads.segments
    edges, sizes = np.flatnonzero((island > 0) | trap | guessed), np.bincount(island)

    def fault(edge: int) -> tuple[str, str]:
        if number := island[edge]:
            return (
                "island",
                f"Island {number}, of {counted(sizes[number], 'segment')}, touches no other road.",
            )
        if trap[edge]:
            return "one-way trap", "One-ways or forbidden turns leave no way in, or no way out."
        speed = 3.6 * segments.costs["distance"][edge, 0] / max(segments.costs["time"][edge, 0], 1e-12)
        return "guessed speed", f"Taken as {speed:.0f} km/h."

    table = pd.DataFrame(map(fault, edges.tolist()), columns=["kind", "note"], dtype=TEXT)
    table = table.join(segments.attributes[["edge_id", "name"]].iloc[edges].reset_index(drop=True))
    if not roads.has_geometry:
        return table
    return gpd.GeoDataFrame(table, geometry=roads.shapes.lines()[edges], crs=roads.shapes.crs)


def _problem_points(roads: Network) -> gpd.GeoDataFrame:
    node, edge, gap = near_misses(roads)
    ids = roads.segments.attributes["edge_id"].to_numpy()[edge]
    rows = [
        ("near miss", f"This dead end stops {m:.1f} m from road {one}.")
        for m, one in zip(gap, ids, strict=True)
    ]
    places: list[Floats] = [roads.shapes.node_xy[node]]
    for kind, note in _POINT_NOTES.items():
        places.append(roads.segments.findings.get(kind, np.zeros((0, 2))))
        rows += [(kind, note)] * len(places[-1])
    table = pd.DataFrame(rows, columns=["kind", "note"], dtype=TEXT)
    return gpd.GeoDataFrame(table, geometry=shapely.points(np.vstack(places)), crs=roads.shapes.crs)
