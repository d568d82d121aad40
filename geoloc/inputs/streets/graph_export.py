"""Road segments as a graph for osmnx and networkx."""

from typing import Any

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import shapely

from geoloc.inputs.segments import Segments


def to_graph(segments: Segments) -> nx.MultiDiGraph:
    """An arc for each legal direction, in WGS 84 and with osmnx's names. Turn restrictions are lost."""
    nodes = _node_keys(segments.node_ids) if segments.shapes else segments.node_ids.tolist()
    graph = nx.MultiDiGraph()
    street_counts = np.bincount(np.r_[segments.tail, segments.head], minlength=len(nodes))
    graph.add_nodes_from(
        (nodes[n], {"street_count": int(street_counts[n])}) for n in np.flatnonzero(street_counts)
    )
    streets = _street_attributes(segments)
    if shapes := segments.shapes:
        graph.graph.update(crs="epsg:4326", simplified=True)
        places = gpd.GeoSeries(shapely.points(shapes.node_xy), crs=shapes.crs).to_crs(4326)
        for node, x, y in zip(nodes, places.x.tolist(), places.y.tolist(), strict=True):
            if node in graph:
                graph.nodes[node].update(x=x, y=y)
        streets["geometry"] = gpd.GeoSeries(shapes.lines(), crs=shapes.crs).to_crs(4326).to_numpy()

    ends = np.column_stack([segments.tail, segments.head])
    for side, legal in enumerate((segments.forward, segments.backward)):
        arcs = streets.assign(reversed=bool(side), **_costs(segments, side))[legal]
        if side and shapes:
            arcs["geometry"] = shapely.reverse(arcs["geometry"].to_numpy())
        arc_ends = ends[legal][:, [side, 1 - side]].tolist()
        for (tail, head), row in zip(arc_ends, arcs.to_dict("records"), strict=True):
            known = {key: value for key, value in row.items() if pd.notna(value)}
            graph.add_edge(nodes[tail], nodes[head], **known)
    return graph


def _node_keys(node_ids: np.ndarray) -> list[Any]:
    """Whole numbers, as osmnx expects. An id that is none, such as a barrier's side, gets an unused one."""
    names = [str(node) for node in node_ids]
    is_number = [name.isascii() and name.isdigit() and name == str(int(name)) for name in names]
    if 2 * sum(is_number) < len(names):
        return names
    return [
        int(name) if whole else -1 - n for n, (name, whole) in enumerate(zip(names, is_number, strict=True))
    ]


def _street_attributes(segments: Segments) -> pd.DataFrame:
    streets = segments.attributes.drop(columns=["highway", "key", "u", "v"], errors="ignore")
    streets = streets.rename(columns={"road_class": "highway"}).assign(
        oneway=segments.forward != segments.backward
    )
    if segments.snappable is not None:
        streets["snappable"] = segments.snappable
    if segments.shapes is not None:
        # osmnx tells parallel streets apart by this number.
        given = pd.to_numeric(
            streets.get("osm_id", streets.get("osmid", streets["edge_id"])), errors="coerce"
        )
        streets["osmid"] = given.astype(np.int64) if given.notna().all() else np.arange(len(streets))
    return streets


def _costs(segments: Segments, side: int) -> dict[str, Any]:
    names = {"time": "travel_time", "distance": "length"} if segments.shapes else {}
    costs = {names.get(name, name): values[:, side] for name, values in segments.costs.items()}
    if segments.shapes:
        costs["speed_kph"] = (
            3.6 * costs["length"] / np.where(costs["travel_time"] > 0, costs["travel_time"], np.nan)
        )
    return costs
