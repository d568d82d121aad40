"""GraphML files and osmnx or networkx graphs as road segments."""

import ast
import math
import re
from collections import defaultdict
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS
from pyproj.exceptions import CRSError

from geoloc.arrays import Floats, Ints
from geoloc.errors import InputError, counted, few
from geoloc.inputs.files.cells import YES, to_amounts, to_numbers
from geoloc.inputs.files.coordinates import locate
from geoloc.inputs.files.cut_short import refuse_cut_short
from geoloc.inputs.files.layers import check_layer
from geoloc.inputs.files.sources import File, existing_path
from geoloc.inputs.osm.extract import OSM_CREDIT
from geoloc.inputs.osm.profiles import Profile, has_frontage
from geoloc.inputs.polylines import GEOD, edge_ids, project, travel_costs
from geoloc.inputs.segments import Segments, Shapes
from geoloc.inputs.speeds import parse_speed
from geoloc.inputs.streets.edge_lists import edge_list_from
from geoloc.inputs.streets.schema import Reading
from geoloc.limits import check_network_size, check_unpacked_size
from geoloc.text import TEXT

_BOOKKEEPING = ["geometry", "oneway", "reversed", "id", "key", "from", "to", "snappable"]


class _Arc(NamedTuple):
    tail: Hashable
    head: Hashable
    data: dict[str, Any]


def read_graph(source: Any, profile: Profile, notes: list[str], *, crs: Any = None) -> Segments:
    """Read a graph, in which the two arcs of a two-way street become one edge.

    Its `length` (m), `travel_time` (s) and `speed_kph` come first. With no coordinates it is an edge list.
    """
    name, graph = ("the graph", source) if isinstance(source, nx.Graph) else _read_graphml(source)
    arcs = [_Arc(*edge) for edge in graph.edges(data=True)]
    if not arcs:
        raise InputError(f"{name} has no edges. Give a graph of roads.")
    check_network_size(len(arcs) // 2, name)
    oneways = sum(str(arc.data.get("oneway")).lower() in YES for arc in arcs)
    if oneways and profile.obeys_oneways and not graph.is_directed():
        notes.append(
            f"{name} is undirected, so {counted(oneways, 'one-way edge')} can be travelled both ways. "
            "Give the directed graph to keep one-ways."
        )
    nodes = _locate_nodes(graph, name, notes, crs)
    if nodes is None:
        return _without_coordinates(arcs, graph.is_directed(), name, notes)

    table = _table(arcs)
    number = {node: position for position, node in enumerate(graph)}
    tail, head = np.array([(number[arc.tail], number[arc.head]) for arc in arcs], dtype=np.int64).T
    lines = _lines(table, nodes, tail, head, name)
    labels = np.array([f"{arc.tail} to {arc.head}" for arc in arcs], dtype=object)
    length = _own_or(table, "length", _ground_lengths(lines), name, labels)
    time, guessed = _times(table, length, profile, name, labels, notes)

    def same_street(first: int, second: int) -> bool:
        return math.isclose(length[first], length[second], rel_tol=1e-6, abs_tol=0.01) and bool(
            shapely.equals_exact(lines[first], shapely.reverse(lines[second]), 1e-7)
        )

    is_open = np.flatnonzero(~np.isnan(time))
    ahead, back = _pair_arcs(arcs, is_open, graph.is_directed(), same_street)
    both = np.column_stack([ahead, np.where(back < 0, ahead, back)])
    lonlat, owner = shapely.get_coordinates(lines[ahead], return_index=True)
    local, xy = project(*lonlat.T)
    offsets = np.searchsorted(owner, np.arange(len(ahead) + 1))
    rows = table.iloc[ahead].reset_index(drop=True)
    costs = {"time": time[both], "distance": length[both]} | _directed_costs(table, both)
    return Segments(
        source=name,
        node_ids=np.array([str(node) for node in graph], dtype=object),
        tail=tail[ahead],
        head=head[ahead],
        forward=np.ones(len(ahead), dtype=bool),
        backward=(back >= 0) | (not profile.obeys_oneways),
        costs=costs,
        units=dict.fromkeys(costs) | {"time": "s", "distance": "m"},
        attributes=_attributes(rows),
        shapes=Shapes(local, xy, offsets, shapely.get_coordinates(nodes.to_crs(local))),
        snappable=_snappable(rows),
        guessed_speed=guessed[both].any(axis=1),
        credit=OSM_CREDIT if "osmid" in table else "",
    )


def _read_graphml(source: Any) -> tuple[str, Any]:
    file = File(existing_path(source))
    arcs = size = 0
    with file.open() as stream:
        while block := stream.read(1 << 24):
            arcs, size = arcs + block.count(b"<edge "), size + len(block)
            check_network_size(arcs // 2, file.name)
            check_unpacked_size(size * file.packed, file.name)
    with file.open() as stream:
        try:
            return file.name, nx.read_graphml(stream, force_multigraph=True)
        except (nx.NetworkXError, SyntaxError, ValueError, LookupError) as error:
            refuse_cut_short(file)
            raise InputError(
                f"{file.name} is not readable GraphML ({error}). Save the graph again."
            ) from None


def _locate_nodes(graph: Any, name: str, notes: list[str], crs: Any) -> gpd.GeoSeries | None:
    table = pd.DataFrame([data for _, data in graph.nodes(data=True)]).rename(columns=str)
    table = table.drop(columns="geometry", errors="ignore")
    located = locate(table, name, "roads", notes, crs or _own_crs(graph, name), None) if table.size else None
    if located is None:
        return None
    points = check_layer(located, name, "roads", notes, None).geometry
    if len(lost := np.flatnonzero(points.isna())):
        nodes = list(graph)
        raise InputError(
            f"{name}: {counted(len(lost), 'node has', 'nodes have')} no x and y "
            f"({few(nodes[position] for position in lost)}). Give them to every node, or to none."
        )
    return points


def _own_crs(graph: Any, name: str) -> CRS | None:
    """Early OSMnx wrote PROJ's parameters as a dict, and a code as `{'init': 'epsg:4326'}` or `+init=epsg:4326`."""
    stated = graph.graph.get("crs")
    if stated is None or str(stated) in ("", "None", "{}"):
        return None
    try:
        if code := re.search(r"\binit\W+(?:u')?(\w+:\d+)", str(stated)):
            return CRS(code[1])
        is_dict = isinstance(stated, str) and stated.startswith(("{'", "{u'"))
        return CRS.from_user_input(ast.literal_eval(stated) if is_dict else stated)
    except (CRSError, ValueError, SyntaxError):
        raise InputError(
            f'{name} states the CRS "{str(stated)[:80]}", which is not known. Name the right one with --roads-crs.'
        ) from None


def _table(arcs: list[_Arc]) -> pd.DataFrame:
    """A row per arc. Where osmnx merged ways and lists their tags, the cell joins them with `;`."""
    return pd.DataFrame([{str(key): _cell(value) for key, value in arc.data.items()} for arc in arcs])


def _cell(value: Any) -> Any:
    if isinstance(value, str) and value.startswith("[") and value.endswith("]"):  # GraphML has no lists.
        try:
            # Python 2 wrote long ids as 12L.
            value = ast.literal_eval(re.sub(r"(?<=\d)L(?=[,\]])", "", value))
        except (ValueError, SyntaxError, TypeError, RecursionError):
            return value
    return ";".join(sorted(map(str, value))) if isinstance(value, list | tuple | set) else value


def _text(table: pd.DataFrame, *names: str) -> pd.Series:
    """The first of these columns that the table has; blank where a value, or the column, is missing."""
    name = next((name for name in names if name in table), None)
    return table[name].astype(TEXT).fillna("") if name else pd.Series("", table.index, dtype=TEXT)


def _lines(table: pd.DataFrame, nodes: gpd.GeoSeries, tail: Ints, head: Ints, name: str) -> np.ndarray:
    """Each arc's LineString in WGS 84, from its tail to its head."""
    node_xy = shapely.get_coordinates(nodes)
    lines = shapely.linestrings(np.stack([node_xy[tail], node_xy[head]], axis=1))
    drawn = np.flatnonzero(table["geometry"].notna()) if "geometry" in table else np.zeros(0, dtype=int)
    if len(drawn):
        given = table["geometry"].iloc[drawn]
        own = np.array([shapely.from_wkt(g, on_invalid="ignore") if isinstance(g, str) else g for g in given])
        if not shapely.is_geometry(own).all() or (shapely.get_num_points(own) < 2).any():
            raise InputError(f'{name}: some edges have a "geometry" that is no line. Correct or remove it.')
        start, end = (
            shapely.get_coordinates(shapely.get_point(own, at)) - node_xy[tail[drawn]] for at in (0, -1)
        )
        lines[drawn] = np.where(np.hypot(*start.T) > np.hypot(*end.T), shapely.reverse(own), own)
    return gpd.GeoSeries(lines, crs=nodes.crs).to_crs(4326).to_numpy()


def _ground_lengths(lines: np.ndarray) -> Floats:
    lonlat, owner = shapely.get_coordinates(lines, return_index=True)
    steps = np.asarray(GEOD.line_lengths(lonlat[:, 0], lonlat[:, 1]))
    return np.bincount(owner[1:], np.where(owner[1:] == owner[:-1], steps, 0)).astype(np.float64)


def _own_or(table: pd.DataFrame, column: str, otherwise: Floats, name: str, labels: np.ndarray) -> Floats:
    """The graph's own amounts where it has them."""
    if column not in table:
        return otherwise
    given = ~np.isnan(to_numbers(table[column], name, ids=labels))
    amounts = otherwise.copy()
    amounts[given] = to_amounts(table[column][given], name, labels[given])
    return amounts


def _times(
    table: pd.DataFrame, length: Floats, profile: Profile, name: str, labels: np.ndarray, notes: list[str]
) -> tuple[Floats, np.ndarray]:
    """Each arc's time (NaN if its class is closed), and whether that rests on a guessed speed."""
    kind, kinds = pd.MultiIndex.from_arrays(
        [_text(table, "highway", "road_class"), _text(table, "maxspeed")]
    ).factorize()
    profile.note_unused_speeds((one for classes, _ in kinds for one in classes.split(";")), name, notes)
    rules = []
    for classes, limit in kinds:
        slowest = min(profile.class_speed(road_class) or 0 for road_class in classes.split(";"))
        rules.append(profile.speed(parse_speed(limit), slowest) if slowest else (np.nan, False))
    speed, guessed = np.array(rules, dtype=np.float64)[kind].T
    time = travel_costs(length, speed[:, None])["time"][:, 0]
    if profile.is_motor:
        unknown = np.full(len(table), np.nan)
        own_speed = _own_or(table, "speed_kph", unknown, name, labels)
        at_own_speed = length * 3.6 / np.where(own_speed > 0, own_speed, np.nan)
        own = _own_or(table, "travel_time", at_own_speed, name, labels)
        if profile.own_classes and not np.isnan(own).any():
            notes.append(f"{name} has its own times, so --speeds can only close a class.")
        time, guessed = np.where(np.isnan(own), time, own), np.where(np.isnan(own), guessed, 0)
    elif "travel_time" in table or "speed_kph" in table:
        notes.append(f'{name}: its own times were replaced by those of the "{profile.name}" profile.')
    if (closed := np.isnan(time)).all():
        raise InputError(
            f'{name} has no road that is open to the "{profile.name}" profile. Choose another --profile.'
        )
    if closed.any():
        notes.append(
            f'{name}: left out {counted(int(closed.sum()), "edge")} of a class closed to "{profile.name}".'
        )
    return time, guessed.astype(bool)


def _pair_arcs(
    arcs: list[_Arc], used: Ints, directed: bool, same_street: Callable[[int, int], bool]
) -> tuple[Ints, Ints]:
    """For each street, the arc that runs along it and the arc that runs back, or -1."""
    if not directed:
        return used, used
    back: dict[int, int] = {}
    waiting: dict[tuple[Hashable, Hashable], list[int]] = defaultdict(list)
    for position in used.tolist():
        tail, head, data = arcs[position]
        if str(data.get("oneway")).lower() in YES:
            back[position] = -1
        elif (twin := next((a for a in waiting[head, tail] if same_street(a, position)), None)) is not None:
            waiting[head, tail].remove(twin)
            back[twin] = position
        else:
            waiting[tail, head].append(position)
            back[position] = -1
    return np.array(list(back), dtype=np.int64), np.array(list(back.values()), dtype=np.int64)


def _directed_costs(table: pd.DataFrame, both: Ints) -> dict[str, Floats]:
    """The graph's other amounts that differ by direction, which one row of attributes cannot hold."""
    numbers = table.drop(columns=[*_BOOKKEEPING, "osmid", "speed_kph", "time", "distance"], errors="ignore")
    costs = {
        column: pd.to_numeric(values, errors="coerce").to_numpy(dtype=np.float64)[both]
        for column, values in numbers.items()
    }
    return {
        str(column): values
        for column, values in costs.items()
        if np.isfinite(values).all() and (values >= 0).all() and not np.allclose(*values.T)
    }


def _attributes(rows: pd.DataFrame) -> pd.DataFrame:
    ids = _text(rows, "edge_id", "osmid").str.replace(r";.*", "", regex=True)
    labels = pd.DataFrame({"name": _text(rows, "name"), "road_class": _text(rows, "highway", "road_class")})
    labels["road_class"] = labels["road_class"].str.replace(r";.*", "", regex=True)
    labels = labels.mask(labels == "")
    labels.insert(0, "edge_id", edge_ids(ids.mask(ids == "", rows.index.astype(str))))
    return labels.join(rows.drop(columns=[*_BOOKKEEPING, *labels], errors="ignore"))


def _snappable(rows: pd.DataFrame) -> np.ndarray:
    has_side_access = [
        any(map(has_frontage, names.split(";"))) for names in _text(rows, "highway", "road_class")
    ]
    in_open_air = _text(rows, "tunnel").isin(["", "no", "building_passage"])
    return np.array(has_side_access) & (in_open_air & (_text(rows, "snappable") != "False")).to_numpy()


def _without_coordinates(arcs: list[_Arc], directed: bool, name: str, notes: list[str]) -> Segments:
    table = _table(arcs).drop(columns=_BOOKKEEPING, errors="ignore")
    if table.columns.empty:
        raise InputError(
            f'{name} has no x and y on its nodes and no numbers on its edges. Add one, such as "length".'
        )
    rows = table.astype(TEXT).fillna("").to_numpy().tolist()
    ahead, back = _pair_arcs(
        arcs, np.arange(len(arcs)), directed, lambda first, second: rows[first] == rows[second]
    )
    edges = table.iloc[ahead].reset_index(drop=True)
    edges["from_id"], edges["to_id"] = ([str(arcs[arc][end]) for arc in ahead] for end in (0, 1))
    edges["oneway"] = back < 0
    if "edge_id" in edges:
        edges["edge_id"] = edge_ids(edges["edge_id"])
    return edge_list_from(edges, name, notes, Reading(format="none"))
