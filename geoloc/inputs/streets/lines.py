"""A line layer as road segments."""

from dataclasses import dataclass, replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import Transformer

from geoloc.arrays import Bools, Floats, Ints
from geoloc.errors import InputError, counted, few
from geoloc.inputs.files.headers import find_column, match_column, plain
from geoloc.inputs.filters import RoadFilter
from geoloc.inputs.osm.extract import OSM_CREDIT
from geoloc.inputs.osm.profiles import Profile, has_frontage
from geoloc.inputs.polylines import GEOD, cut_at_junctions, edge_ids, travel_costs
from geoloc.inputs.segments import Segments
from geoloc.inputs.speeds import parse_speed
from geoloc.inputs.streets.directions import parse_oneway
from geoloc.inputs.streets.duplicates import without_duplicates
from geoloc.inputs.streets.noding import find_crossings, node_lines

_USUAL_NAMES = {
    "speed": ("speed_kmh", "speed_kph", "speed_mph", "maxspeed", "speed_limit", "speed_limi", "speed", "mph"),
    "oneway": ("oneway",),
    "level": ("level", "layer", "z_level", "zlevel"),
    "class": ("road_class", "fclass", "highway"),
    "name": ("name", "fullname", "full_name", "street", "street_name", "st_name"),
    "id": ("edge_id", "id", "osm_id"),
    "bridge": ("bridge",),
    "tunnel": ("tunnel",),
}
_DIRECTION_NAMES = {"trafdir", "dirtravel", "traveldir", "trafficdir", "flowdir"}
_TRUE = ("t", "true", "yes", "y", "1", "1.0", "viaduct")


@dataclass(frozen=True)
class LineFormat:
    """How to read a layer. `columns` maps speed, oneway, level, class or name to a column that the user named."""

    columns: dict[str, str | None]
    speed_unit: str | None = None
    join_crossings: bool = False


def read_lines(
    layer: gpd.GeoDataFrame,
    source: str,
    profile: Profile,
    form: LineFormat,
    road_filter: RoadFilter,
    notes: list[str],
) -> Segments:
    layer = layer.reset_index(drop=True)
    column = _columns(layer, source, form)
    stays = road_filter.passes(
        len(layer), lambda n, option: layer[find_column(layer, n, source, option)], notes
    )
    speed, guessed = _speeds(column, profile, form.speed_unit, source, notes)
    forward = backward = np.ones(len(layer), dtype=bool)
    if profile.obeys_oneways and column["oneway"].name:
        forward, backward = parse_oneway(column["oneway"], source, str(column["oneway"].name))
    elif profile.obeys_oneways and (unread := [str(n) for n in layer.columns if _names_a_direction(n)]):
        notes.append(
            f"{source}: every road was taken as two-way. If {few(unread)} holds one-way codes, "
            "name it with --oneway-column."
        )
    if closed := int((stays & np.isnan(speed)).sum()):
        notes.append(f'{source}: left out {counted(closed, "line")} of a class closed to "{profile.name}".')

    parts, row = _line_parts(layer, stays & ~np.isnan(speed), source, notes)
    # Lines are joined in the layer's own CRS, the only one in which a T's end lies on a long straight line.
    xy, part = shapely.get_coordinates(parts, return_index=True)
    to_degrees = Transformer.from_crs(layer.crs, 4326, always_xy=True)
    metres = _metres_per_unit(to_degrees, np.median(xy, axis=0))
    tunnel = _flags(column["tunnel"])
    level = _levels(column["level"], _flags(column["bridge"]), tunnel)
    noded = node_lines(
        shapely.linestrings(xy * metres, indices=part), level[row], join_crossings=form.join_crossings
    )
    if not len(noded.line):
        raise InputError(f"{source}: every line is shorter than 10 cm. Check the layer's CRS (--roads-crs).")
    if specks := len(parts) - len(np.unique(noded.line)):
        notes.append(f"{source}: left out {counted(specks, 'line')} of no length.")
    lonlat = np.column_stack(to_degrees.transform(*(noded.xy / metres).T))
    if not np.isfinite(lonlat).all():
        raise InputError(
            f"{source} has coordinates outside {layer.crs.name}. Give the right CRS with --roads-crs."
        )
    cut = cut_at_junctions(noded.line, noded.key, lonlat, noded.is_junction)
    row = row[cut.line]

    ids = column["id"].astype("string").fillna(pd.Series(layer.index.astype(str)))
    labels = {"name": column["name"].astype("string"), "road_class": column["class"].astype("string")}
    own = pd.DataFrame(layer.drop(columns=[layer.geometry.name, "edge_id", *labels], errors="ignore"))
    attributes = pd.concat([pd.DataFrame({"edge_id": ids, **labels}), own], axis=1).iloc[row]
    segments = Segments(
        source=source,
        node_ids=np.arange(len(cut.node_keys)),
        tail=cut.tail,
        head=cut.head,
        forward=forward[row],
        backward=backward[row],
        costs=travel_costs(cut.length, np.column_stack([speed, speed])[row]),
        units={"time": "s", "distance": "m"},
        attributes=attributes.reset_index(drop=True),
        shapes=cut.shapes,
        snappable=(column["class"].map(has_frontage).to_numpy(dtype=bool) & ~tunnel)[row],
        guessed_speed=guessed[row],
        row_share=cut.length / np.maximum(np.bincount(row, cut.length)[row], 1e-12),
        credit=OSM_CREDIT if {"osm_id", "osmid"} & {str(name).lower() for name in layer.columns} else "",
    )
    segments = without_duplicates(segments, level[row], notes)
    named = segments.attributes.assign(edge_id=edge_ids(segments.attributes["edge_id"]))
    return replace(segments, attributes=named, findings={"crossing": _crossings(segments, notes)})


def _metres_per_unit(to_degrees: Transformer, centre: Floats) -> Floats:
    """The length on the ground of one unit along each axis."""
    step = 1e-3
    lon, lat = to_degrees.transform(*(centre + np.array([[step, 0], [0, 0], [0, step]])).T)
    return np.nan_to_num(np.array(GEOD.line_lengths(lon, lat)) / step, nan=1.0, posinf=1.0)


def _columns(layer: gpd.GeoDataFrame, source: str, form: LineFormat) -> dict[str, pd.Series]:
    """The column for each role: the one named, else one of a usual name, else a nameless blank one."""
    found = {}
    for role, usual in _USUAL_NAMES.items():
        name = match_column(layer, *usual)
        if named := form.columns.get(role):
            name = find_column(layer, named, source, f"--{role}-column")
        elif role == "level" and name and pd.to_numeric(layer[name], errors="coerce").isna().all():
            name = None  # QGIS's merge tool and CAD files put the source's name in `layer`.
        found[role] = layer[name] if name else pd.Series(None, index=layer.index, dtype=object)
    return found


def _names_a_direction(name: object) -> bool:
    return "oneway" in plain(name) or plain(name) in _DIRECTION_NAMES


def _speeds(
    column: dict[str, pd.Series], profile: Profile, unit: str | None, source: str, notes: list[str]
) -> tuple[Floats, Bools]:
    """Each row's speed in km/h (NaN if its class is closed), and whether that is a guess."""
    name = str(column["speed"].name or "").lower()
    limits, classes = (column[role].astype("string").fillna("") for role in ("speed", "class"))
    if unit is None and profile.is_motor and name and not any(w in name for w in ("mph", "km", "kph", "max")):
        notes.append(f'{source}: "{column["speed"].name}" was read as km/h. For miles give --speed-unit mph.')
    unit = unit or ("mph" if "mph" in name else "kmh")
    profile.note_unused_speeds(classes.unique(), source, notes)
    kind, kinds = pd.MultiIndex.from_arrays([limits, classes]).factorize()
    rules = [
        profile.speed(parse_speed(limit, unit), speed)
        if (speed := profile.class_speed(c))
        else (np.nan, False)
        for limit, c in kinds
    ]
    speed, guessed = np.array(rules, dtype=np.float64).reshape(-1, 2)[kind].T
    return speed, guessed.astype(bool)


def _flags(values: pd.Series) -> Bools:
    return values.astype("string").str.strip().str.lower().isin(_TRUE).to_numpy(dtype=bool)


def _levels(values: pd.Series, bridge: Bools, tunnel: Bools) -> Ints:
    """A code per row that is equal for rows on one level."""
    text = values.astype("string").str.strip().replace("", "0").fillna("0")
    numbers = pd.to_numeric(text, errors="coerce").astype(float)
    numbers = numbers.mask(numbers == 0, bridge.astype(float) - tunnel)
    return pd.factorize(numbers.astype(object).where(numbers.notna(), text))[0]


def _line_parts(
    layer: gpd.GeoDataFrame, used: Bools, source: str, notes: list[str]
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
        notes.append(f"{source}: left out {counted(len(lost), 'row')} with no line (rows {few(lost)}).")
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
