"""A line layer as road segments."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import Transformer

from geoloc.arrays import Bools, Floats, Ints
from geoloc.errors import InputError, counted, few
from geoloc.inputs.files.crs import transformer
from geoloc.inputs.files.headers import find_column, match_column
from geoloc.inputs.filters import RoadFilter
from geoloc.inputs.osm.extract import OSM_CREDIT
from geoloc.inputs.osm.profiles import Profile
from geoloc.inputs.polylines import GEOD, Cut, cut_at_junctions, edge_ids
from geoloc.inputs.segments import Segments
from geoloc.inputs.streets.codes import each_value, text_of
from geoloc.inputs.streets.duplicates import without_duplicates
from geoloc.inputs.streets.formats import USUAL
from geoloc.inputs.streets.levels import read_levels
from geoloc.inputs.streets.noding import find_crossings, node_lines
from geoloc.inputs.streets.overture import overture_pieces
from geoloc.inputs.streets.schema import Reading, Schema
from geoloc.inputs.streets.tags import osm_tags, with_coded_tags
from geoloc.inputs.streets.travel import LineTravel, read_travel

_CREDITS = {"osm": OSM_CREDIT, "overture": f"{OSM_CREDIT}, Overture Maps Foundation"}


def read_lines(
    layer: gpd.GeoDataFrame,
    source: str,
    profile: Profile,
    reading: Reading,
    road_filter: RoadFilter,
    notes: list[str],
) -> Segments:
    schema = Schema(layer.reset_index(drop=True), source, reading)
    schema.note_formats(notes)
    schema, tags, source_row = _with_tags(schema, road_filter, notes)
    layer = schema.table

    def column(name: str, option: str) -> pd.Series:
        if schema.unpack == "osm" and name in tags and not match_column(layer, name):
            return tags[name]
        return layer[find_column(layer, name, source, option)]

    stays = road_filter.passes(len(layer), column, notes)
    travel = read_travel(schema, tags, profile, stays, notes)
    parts, row = _line_parts(layer, stays & travel.legal.any(axis=1), source_row, source, notes)
    cut, level = _cut(schema, tags, parts, row, notes)
    row = row[cut.line]

    def share_of(whole: Ints) -> Floats:
        return cut.length / np.maximum(np.bincount(whole, cut.length)[whole], 1e-12)

    row_share = share_of(source_row[row])
    costs, column_costs = travel.costs_of(row, cut.length, row_share)
    has_osm_ids = match_column(layer, "osm_id", "osmid") is not None
    segments = Segments(
        source=source,
        node_ids=np.arange(len(cut.node_keys)),
        tail=cut.tail,
        head=cut.head,
        forward=travel.legal[row, 0],
        backward=travel.legal[row, 1],
        costs=costs,
        units=dict.fromkeys(costs) | {"time": "s", "distance": "m"},
        column_costs=column_costs,
        attributes=_attributes(schema, tags, travel, source_row).iloc[row].reset_index(drop=True),
        shapes=cut.shapes,
        snappable=travel.snappable[row],
        guessed_speed=travel.guessed[row],
        row_share=row_share,
        credit=_CREDITS.get(schema.unpack or "", OSM_CREDIT if has_osm_ids else ""),
    )
    segments = without_duplicates(segments, level, notes)
    named = segments.attributes.assign(edge_id=edge_ids(segments.attributes["edge_id"]))
    return replace(segments, attributes=named, findings={"crossing": _crossings(segments, notes)})


def _with_tags(
    schema: Schema, road_filter: RoadFilter, notes: list[str]
) -> tuple[Schema, pd.DataFrame, Ints]:
    """The layer, the OSM tags of its rows, and the file's row for each. Overture's rows are cut into several."""
    tags, source_row = pd.DataFrame(index=schema.table.index), np.arange(len(schema.table))
    if schema.unpack == "osm":
        tags = osm_tags(schema, road_filter.names, notes)
    elif schema.unpack == "overture":
        pieces, tags, source_row = overture_pieces(schema.table, schema.source, notes)
        schema = Schema(pieces, schema.source, schema.reading)
    return schema, with_coded_tags(schema, tags), source_row


def _cut(
    schema: Schema, tags: pd.DataFrame, parts: np.ndarray, row: Ints, notes: list[str]
) -> tuple[Cut, Ints]:
    """The edges between the lines' junctions, and the level of each."""
    source, crs = schema.source, schema.table.crs
    # Lines are joined in the layer's own CRS, the only one in which a T's end lies on a long straight line.
    xyz, part = shapely.get_coordinates(parts, include_z=True, return_index=True)
    to_degrees = transformer(crs.to_2d(), 4326)
    metres = _metres_per_unit(to_degrees, np.median(xyz[:, :2], axis=0))
    has_unit_of_length = crs.is_projected or len(crs.axis_info) == 3
    metres_up = crs.axis_info[-1].unit_conversion_factor if has_unit_of_length else 1.0
    levels, xyz = read_levels(schema, tags, row, part, xyz * [*metres, metres_up])
    noded = node_lines(part, xyz, levels, join_crossings=schema.reading.join_crossings)
    if not len(noded.line):
        raise InputError(f"{source}: every line is shorter than 10 cm. Check the layer's CRS (--roads-crs).")
    if specks := len(parts) - len(np.unique(noded.line)):
        notes.append(f"{source}: left out {counted(specks, 'line')} of no length.")
    if noded.overpasses:
        notes.append(
            f"{source}: lines meet at different heights in {counted(noded.overpasses, 'place')}, "
            "and were not joined there. --level-column overrides the heights."
        )
    lonlat = np.column_stack(to_degrees.transform(*(noded.xy / metres).T))
    if not np.isfinite(lonlat).all():
        raise InputError(f"{source} has coordinates outside {crs.name}. Give the right CRS with --roads-crs.")
    cut = cut_at_junctions(noded.line, noded.key, lonlat, noded.is_junction)
    return cut, levels.code[cut.line, 1]


def _attributes(schema: Schema, tags: pd.DataFrame, travel: LineTravel, source_row: Ints) -> pd.DataFrame:
    layer = schema.table
    ids = each_value(schema.column("id"), text_of)
    name = schema.column("name").astype("string")
    if not schema.is_given("name"):
        for key in ("name", "ref"):
            name = name.fillna(tags[key].mask(tags[key] == "").astype("string"))
    road_class = schema.column("class").astype("string")
    # The layer's own words stay where they are the user's choice, or stand under one of the usual names.
    usual = match_column(layer, *USUAL.columns["class"])
    if not schema.is_given("class") and (usual is None or schema.unpack):
        road_class = pd.Series(travel.road_class, dtype="string")
        road_class = road_class.mask(road_class.isin(["", "default"]))
    elif not schema.is_given("class"):
        road_class = layer[usual].astype("string")
    labels = {
        "edge_id": np.where(ids == "", source_row.astype(str), ids),
        "name": name,
        "road_class": road_class,
    }
    own = pd.DataFrame(layer.drop(columns=[layer.geometry.name, *labels], errors="ignore"))
    return pd.concat([pd.DataFrame(labels), own], axis=1)


def _metres_per_unit(to_degrees: Transformer, centre: Floats) -> Floats:
    """The length on the ground of one unit along each axis."""
    step = 1e-3
    lon, lat = to_degrees.transform(*(centre + np.array([[step, 0], [0, 0], [0, step]])).T)
    return np.nan_to_num(np.array(GEOD.line_lengths(lon, lat)) / step, nan=1.0, posinf=1.0)


def _line_parts(
    layer: gpd.GeoDataFrame, used: Bools, source_row: Ints, source: str, notes: list[str]
) -> tuple[np.ndarray, Ints]:
    """The LineStrings of the used rows, and the row of each."""
    rows = np.flatnonzero(used)
    parts, owner = shapely.get_parts(layer.geometry.iloc[rows].to_numpy(), return_index=True)
    parts, inner = shapely.get_parts(parts, return_index=True)  # Collections may hold multipart lines.
    is_line = np.isin(shapely.get_type_id(parts), (1, 2)) & np.isfinite(shapely.bounds(parts)).all(axis=1)
    row = rows[owner[inner[is_line]]]
    if not len(row):
        raise InputError(
            f"{source} has no line that can be travelled (it holds {few(layer.geom_type.dropna().unique())}). "
            "Give a layer of road centre lines, or check --roads-layer and --profile."
        )
    if len(lost := np.setdiff1d(rows, row)):
        notes.append(
            f"{source}: left out {counted(len(lost), 'row')} with no line (rows {few(source_row[lost])})."
        )
    return parts[is_line], row


def _crossings(segments: Segments, notes: list[str]) -> Floats:
    assert segments.shapes is not None
    xy = shapely.get_coordinates(find_crossings(segments.shapes.lines())[0])
    junctions = set(map(tuple, segments.shapes.node_xy.tolist()))
    xy = xy[[tuple(point) not in junctions for point in xy.tolist()]].reshape(-1, 2)
    if len(xy):
        notes.append(
            f"{segments.source}: lines cross without a junction in {counted(len(xy), 'place')}, as at bridges, "
            "and were not joined. --join-crossings joins those on one level."
        )
    return xy
