"""Finding the junctions that options name: by their ids, by a point in degrees, or by a layer of points."""

import re
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geoloc.errors import InputError, counted, few
from geoloc.inputs.places import Places, read_places
from geoloc.options.declaration import split_list
from geoloc.options.routing.postman import PostmanOptions
from geoloc.paths import named_path
from geoloc.roads.network import Network
from geoloc.study.snapping import snap_places
from geoloc.units import describe

_NOTABLE_MOVE = 25.0  # Metres.
_LON_LAT = re.compile(r"\s*(-?\d+\.?\d*)\s*,\s*(-?\d+\.?\d*)\s*", re.ASCII)


def find_junction(
    network: Network, given: Any, role: str, options: PostmanOptions, notes: list[str]
) -> int | None:
    """The node that `--start` or `--end` names, or the nearer end of the street nearest to its point."""
    if given is None:
        return None
    if isinstance(given, str | int | np.integer) and (named := _named(network, [given])):
        return next(iter(named))
    place = _places(network, given, role, options, notes)
    if len(place) != 1:
        others = ", or give several to --depots" * (role == "start")
        raise InputError(f"{place.name} has {counted(len(place), 'row')}. Give --{role} one place{others}.")
    return next(iter(_nearest(network, place, role, options, notes)))


def find_junctions(
    network: Network, given: Any, role: str, options: PostmanOptions, notes: list[str]
) -> dict[int, str]:
    """The nodes that an option names, each with the user's id for its place."""
    if given is None:
        return {}
    is_listed = not isinstance(given, pd.DataFrame | gpd.GeoSeries | shapely.Point)
    if is_listed and (named := _named(network, split_list(given))):
        return named
    return _nearest(network, _places(network, given, role, options, notes), role, options, notes)


def _named(network: Network, ids: list[Any]) -> dict[int, str]:
    """Nothing, unless each one is a junction's id."""
    known, names = network.segments.node_ids.astype(str), [str(one) for one in ids]
    nodes = [np.flatnonzero(known == name) for name in names]
    if not all(map(len, nodes)):
        return {}
    return {int(node[0]): name for node, name in zip(nodes, names, strict=True)}


def _nearest(
    network: Network, places: Places, role: str, options: PostmanOptions, notes: list[str]
) -> dict[int, str]:
    segments, snapped = network.segments, snap_places(network, places, options.max_snap_m, [])
    if not snapped.placed.all():
        lost = places.ids[~snapped.placed]
        raise InputError(
            f"{places.name}: {counted(len(lost), 'row is', 'rows are')} not on {segments.source} (ids {few(lost)}). "
            + (
                "Check the coordinates, or raise --max-snap."
                if network.has_geometry
                else "Give junctions' ids."
            )
        )
    ends = np.where(snapped.fraction <= 0.5, segments.tail[snapped.edge], segments.head[snapped.edge])
    found: dict[int, str] = {}
    for row, node in enumerate(np.where(snapped.node < 0, ends, snapped.node).tolist()):
        subject = f"--{role}" + f' "{places.ids[row]}"' * (len(places) > 1)
        move = np.hypot(*(network.shapes.node_xy[node] - snapped.xy[row])) if network.has_geometry else 0
        if node in found:
            notes.append(f'{subject} is at the same junction as "{found[node]}", which stands for both.')
        elif move > _NOTABLE_MOVE:
            notes.append(f"{subject} was moved {describe(move, 'm')} to junction {segments.node_ids[node]}.")
        found.setdefault(node, str(places.ids[row]))
    return found


def _places(network: Network, given: Any, role: str, options: PostmanOptions, notes: list[str]) -> Places:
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
        return read_places(given, role, notes, format=options.table_format)
    others = ", lon,lat in degrees, or a file of points" if network.has_geometry else ""
    unknown = [name for name in split_list(text) if not _named(network, [name])]
    fault = f'in which "{unknown[0]}"' if unknown and unknown != [text] else "which"
    raise InputError(
        f'--{role} is "{text}", {fault} is no junction of {segments.source}. '
        f"Give a junction's id (such as {few(segments.node_ids[:3])}){others}."
    )
