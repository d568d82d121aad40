"""Routes as GPX 1.1, for navigation devices."""

import re
from collections.abc import Iterator
from pathlib import Path
from xml.sax.saxutils import escape

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geoloc.outputs.formats.geojson import in_degrees
from geoloc.outputs.wording import names_of

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def write_gpx(
    route: gpd.GeoDataFrame,
    stops: pd.DataFrame | None,
    title: str,
    path: Path,
    demand: pd.DataFrame | None = None,
) -> None:
    """Write a waypoint per stop, and a track per round that follows every bend of the road.

    Where the `demand` has an order of visits, it is the stops, and `stops` are the depots.
    """
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write('<?xml version="1.0" encoding="UTF-8"?>\n')
        file.write('<gpx version="1.1" creator="geoloc" xmlns="http://www.topografix.com/GPX/1/1">\n')
        file.write(f"<metadata>{_tag('name', title)}</metadata>\n")
        is_delivery = demand is not None and stops is not None and "order" not in stops and "order" in demand
        if isinstance(stops, gpd.GeoDataFrame):
            orders = [0] * len(stops) if is_delivery else stops.get("order", range(len(stops)))
            file.writelines(_waypoints(stops, [f"Stop {order}" if order else "Depot" for order in orders]))
        if is_delivery and isinstance(demand, gpd.GeoDataFrame):
            visited = demand.dropna(subset="order").sort_values(["round", "order"])
            visits = zip(visited["round"], visited["order"], strict=True)
            file.writelines(
                _waypoints(visited, [f"Round {one:.0f}, stop {order:.0f}" for one, order in visits])
            )
        file.writelines(_tracks(route))
        file.write("</gpx>\n")


def _tag(name: str, text: str) -> str:
    return f"<{name}>{escape(_NOT_IN_XML.sub(' ', text))}</{name}>"


def _waypoints(stops: gpd.GeoDataFrame, descriptions: list[str]) -> Iterator[str]:
    points = shapely.point_on_surface(in_degrees(stops.geometry))
    for description, name, point in zip(descriptions, names_of(stops), points, strict=True):
        if point is not None:
            tags = _tag("name", name) + _tag("desc", description)
            yield f'<wpt lat="{point.y:.7f}" lon="{point.x:.7f}">{tags}</wpt>\n'


def _tracks(route: gpd.GeoDataFrame) -> Iterator[str]:
    rounds = route["round"].to_numpy() if "round" in route else np.ones(len(route), dtype=int)
    lines = in_degrees(route.geometry)
    for number in pd.unique(rounds):
        points = shapely.get_coordinates(lines[rounds == number])
        moved = np.diff(points, axis=0, prepend=np.nan).any(axis=1)
        yield f"<trk><name>Round {number}</name><number>{number}</number><trkseg>\n"
        yield from (f'<trkpt lat="{lat:.7f}" lon="{lon:.7f}"/>\n' for lon, lat in points[moved].tolist())
        yield "</trkseg></trk>\n"
