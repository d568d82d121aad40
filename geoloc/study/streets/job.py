"""Which streets to serve, and the directions in which they run."""

import numpy as np
import pandas as pd
import shapely

from geoloc.arrays import Bools, Floats
from geoloc.errors import InputError, counted
from geoloc.inputs.files.cells import to_flags
from geoloc.inputs.files.headers import find_column, match_column
from geoloc.inputs.files.layers import read_layer
from geoloc.inputs.files.sources import source_name
from geoloc.inputs.filters import matches
from geoloc.options.declaration import Layer
from geoloc.options.routing.postman import PostmanOptions
from geoloc.roads.network import Network

_BEARING_METRES = 10.0  # How far along a street its direction is read.
_AREA_MARGIN = 0.5  # Metres, so that a street that is the boundary counts as inside.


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


def street_column(network: Network, name: str, option: str) -> pd.Series:
    """A cell for each street, and then one for each further row that draws a street again."""
    segments = network.segments
    rows = pd.concat([segments.attributes, segments.copies])
    if name.lower() == "highway" and not match_column(segments.attributes, name):
        name = "road_class"  # OSM's own word for it, which --keep-roads takes too.
    return rows[find_column(rows, name, segments.source, option)].reset_index(drop=True)


def required_streets(network: Network, options: PostmanOptions, notes: list[str]) -> Bools:
    """The streets that both `--required` and `--area` pick. Any row that draws a street can require it."""
    segments, rule, area = network.segments, options.required, options.area
    edges = np.arange(len(segments.tail))
    rows = edges if segments.copies is None else np.append(edges, segments.copies.index)

    def column(name: str, option: str = "--required") -> pd.Series:
        return street_column(network, name, option)

    if rule is None:
        required = np.ones(len(edges), dtype=bool)
        if unused := match_column(segments.attributes, "required"):
            notes.append(
                f'{segments.source} has a column "{unused}", which counts only with --required {unused}.'
            )
    elif "=" in rule:
        required = np.isin(edges, rows[matches(rule, column, "--required", notes)])
    else:
        required = np.isin(edges, rows[to_flags(column(rule), segments.source)])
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
