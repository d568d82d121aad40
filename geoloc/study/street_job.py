"""Reading the `postman` options: which streets to serve, where to start, and what driving and serving cost."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geoloc.arrays import Bools, Floats
from geoloc.errors import InputError, counted, few
from geoloc.inputs.files.cells import to_flags
from geoloc.inputs.files.headers import find_column, match_column
from geoloc.inputs.files.layers import read_layer
from geoloc.inputs.files.sources import source_name
from geoloc.inputs.filters import matches
from geoloc.inputs.places import Places, read_places
from geoloc.inputs.speeds import parse_speed
from geoloc.options.declaration import Amount, Layer
from geoloc.options.routing.postman import PostmanOptions
from geoloc.paths import named_path
from geoloc.roads.network import Cost, Network, match_cost
from geoloc.solvers.postman import Costs, RoundLimit
from geoloc.study.snapping import snap_places
from geoloc.units import Unit, describe, parse_amount, parse_quantity

_BEARING_METRES = 10.0  # How far along a street its direction is read.
_AREA_MARGIN = 0.5  # Metres, so that a street that is the boundary counts as inside.
_NOTABLE_MOVE = 25.0  # Metres.
_LON_LAT = re.compile(r"\s*(-?\d+\.?\d*)\s*,\s*(-?\d+\.?\d*)\s*", re.ASCII)


@dataclass(frozen=True)
class Measure:
    """A cost of driving and of serving."""

    cost: Cost
    arcs: Costs


def open_arcs(network: Network, ignore_oneway: bool) -> Bools:
    """Per edge and direction."""
    legal = network.legal.reshape(-1, 2)
    return legal | legal[:, ::-1] if ignore_oneway else legal


def cost_in(network: Network, unit: Unit) -> Cost | None:
    """The network's time in seconds or distance in metres, if it has that."""
    segments = network.segments
    usual = match_cost("time" if unit == "s" else "distance", segments.costs)
    names = [name for name in segments.costs if segments.units.get(name) == unit]
    return network.cost(usual if usual in names else names[0]) if names else None


def serving_speed(network: Network, options: PostmanOptions) -> float | None:
    """In metres a second."""
    given = options.serve_speed
    if given is None:
        return None
    speed = parse_speed(given, options.speed_unit or "kmh")
    if speed is None:
        raise InputError(
            f'--serve-speed: cannot read "{given}". Give a speed above 0, such as 8km/h or 5mph.'
        )
    if not (cost_in(network, "s") and cost_in(network, "m")):
        raise InputError(
            f"--serve-speed needs each street's length and time. Give {network.segments.source} the columns "
            "distance_m and time_s."
        )
    return speed / 3.6


def measure(network: Network, cost: Cost, is_open: Bools, speed: float | None) -> Measure:
    """Serving takes the time that `speed` needs, but is never faster than driving."""
    transit = serving = np.where(is_open, cost.arcs.reshape(-1, 2), np.inf)
    if speed and cost.unit == "s" and (length := cost_in(network, "m")):
        serving = np.maximum(transit, length.arcs.reshape(-1, 2) / speed)
    return Measure(cost, Costs(transit, serving))


def round_limit(
    network: Network, given: Amount | None, objective: Cost, measured: Callable[[Cost], Measure]
) -> tuple[RoundLimit | None, Cost]:
    """`--max-round`, and the cost that it limits: the objective, unless its unit asks for another."""
    if given is None:
        return None, objective
    unit = parse_quantity(given, "--max-round").unit
    cost = (unit and unit != objective.unit and cost_in(network, unit)) or objective
    return RoundLimit(parse_amount(given, cost.unit, "--max-round"), measured(cost).arcs), cost


def bearings(network: Network) -> Floats | None:
    """The direction in which each arc sets off."""
    if not network.has_geometry:
        return None
    length = network.segments.costs["distance"][:, 0]
    edges, near = np.arange(len(length)), _BEARING_METRES / np.maximum(length, 2 * _BEARING_METRES)
    ways = [
        network.point_at(edges, there) - network.point_at(edges, np.full(len(edges), here))
        for here, there in ((0.0, near), (1.0, 1 - near))
    ]
    return np.column_stack([np.arctan2(way[:, 1], way[:, 0]) for way in ways]).ravel()


def required_streets(network: Network, options: PostmanOptions, notes: list[str]) -> Bools:
    """The streets that both `--required` and `--area` pick. Any row that draws a street can require it."""
    segments, rule, area = network.segments, options.required, options.area
    edges, rows = np.arange(len(segments.tail)), pd.concat([segments.attributes, segments.copies])

    def column(name: str, option: str = "--required") -> pd.Series:
        if name.lower() == "highway" and not match_column(segments.attributes, name):
            name = "road_class"  # OSM's own word for it, which --keep-roads takes too.
        return rows[find_column(rows, name, segments.source, option)].reset_index(drop=True)

    if rule is None:
        required = np.ones(len(edges), dtype=bool)
        if unused := match_column(segments.attributes, "required"):
            notes.append(
                f'{segments.source} has a column "{unused}", which counts only with --required {unused}.'
            )
    elif "=" in rule:
        required = np.isin(edges, rows.index[matches(rule, column, "--required", notes)])
    else:
        required = np.isin(edges, rows.index[to_flags(column(rule), segments.source)])
    if not required.any():
        hint = f" {notes[-1]}" if notes and notes[-1].startswith("--required") else ""
        raise InputError(
            f'--required "{rule}" picks no street of {segments.source}, so none is to be served.{hint}'
        )
    return required if area is None else _within(network, required, area, options, notes)


def _within(
    network: Network, required: Bools, area: Layer, options: PostmanOptions, notes: list[str]
) -> Bools:
    name, lines = source_name(area, "area"), network.shapes.lines()
    layer = read_layer(
        area,
        "area",
        notes,
        layer=options.area_layer,
        crs=options.area_crs,
        format=options.table_format,
    )
    shapes = layer.geometry.to_crs(network.shapes.crs).to_numpy()
    polygons = shapes[shapely.get_dimensions(shapes) == 2]
    if not len(polygons):
        raise InputError(f"{name} holds no polygons. Give --area the outline of the district to serve.")
    if len(polygons) < len(shapes):
        notes.append(f"{name}: left out {counted(len(shapes) - len(polygons), 'row')} with no polygon.")
    outline = shapely.union_all(shapely.make_valid(polygons)).buffer(_AREA_MARGIN)
    shapely.prepare(outline)
    inside = required & shapely.covers(outline, lines)
    crossing = np.flatnonzero(required & ~inside & shapely.intersects(outline, lines))
    covered = shapely.length(shapely.intersection(lines[crossing], outline))
    inside[crossing] = is_mostly = 2 * covered >= shapely.length(lines[crossing])
    if not inside.any():
        raise InputError(
            f"No street to serve lies at least half within {name}. Check its CRS and its extent."
        )
    if partly := int(np.count_nonzero(is_mostly | (covered > 4 * _AREA_MARGIN))):
        notes.append(
            f"The edge of {name} cuts through {counted(partly, 'street')}. Those at least half inside "
            f"({np.count_nonzero(is_mostly):,}) are served whole, and the others not at all."
        )
    return inside


def find_junction(
    network: Network, given: Any, role: str, options: PostmanOptions, notes: list[str]
) -> int | None:
    """The node that `--start` or `--end` names, or the nearer end of the street nearest to its point."""
    if given is None:
        return None
    segments = network.segments
    if isinstance(given, str | int | np.integer):
        named = np.flatnonzero(segments.node_ids.astype(str) == str(given))
        if len(named):
            return int(named[0])
    place = _one_point(network, given, role, options, notes)
    max_snap = options.max_snap_m
    snapped = snap_places(network, place, max_snap, [])
    node = int(snapped.node[0])
    if node < 0:
        node = int((segments.tail if snapped.fraction[0] <= 0.5 else segments.head)[snapped.edge[0]])
    if (
        network.has_geometry
        and (move := np.hypot(*(network.shapes.node_xy[node] - snapped.xy[0]))) > _NOTABLE_MOVE
    ):
        notes.append(f"--{role} was moved {describe(move, 'm')} to junction {segments.node_ids[node]}.")
    return node


def _one_point(network: Network, given: Any, role: str, options: PostmanOptions, notes: list[str]) -> Places:
    segments = network.segments
    if isinstance(given, shapely.Point):
        given = given.x, given.y
    text = ",".join(map(str, given)) if isinstance(given, tuple | list) else str(given)
    if network.has_geometry and (pair := _LON_LAT.fullmatch(text)):
        lon, lat = float(pair[1]), float(pair[2])
        if max(abs(lon), abs(lat)) > 180:
            raise InputError(
                f'--{role} is "{text}". Give longitude and latitude in degrees, or a layer of one point.'
            )
        point = gpd.GeoSeries.from_xy([lon], [lat], crs=4326)
        return Places(f"--{role}", np.array([text], dtype=object), gpd.GeoDataFrame(geometry=point), point)
    if isinstance(given, pd.DataFrame | gpd.GeoSeries) or named_path(text):
        places = read_places(given, role, notes, format=options.table_format)
        if len(places) != 1:
            raise InputError(f"{places.name} has {counted(len(places), 'row')}. Give --{role} one place.")
        return places
    others = ", lon,lat in degrees, or a file of one point" if network.has_geometry else ""
    raise InputError(
        f'--{role} is "{text}", which is no junction of {segments.source}. '
        f"Give a junction's id (such as {few(segments.node_ids[:3])}){others}."
    )
