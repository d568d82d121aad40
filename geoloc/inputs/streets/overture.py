"""Overture's segments, whose nested rules may each hold for a part of the line, as pieces with OSM tags."""

import ast
import json
import re
from collections import Counter
from itertools import pairwise
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from shapely.ops import substring

from geoloc.arrays import Ints
from geoloc.errors import counted
from geoloc.inputs.streets.codes import Header, code_of

Rule = dict[str, Any]

_RULE_COLUMNS = ("access_restrictions", "speed_limits", "level_rules", "road_flags", "subclass_rules")
_MODES = {"car": "motorcar", "truck": "hgv"}  # The others have OSM's names.
_SERVICES = ("driveway", "parking_aisle", "alley")
_LINKED = ("motorway", "trunk", "primary", "secondary", "tertiary")
_FLAGS = {
    "is_bridge": {"bridge": "yes"},
    "is_tunnel": {"tunnel": "yes"},
    "is_under_construction": {"highway": "construction"},
    "is_abandoned": {"highway": "abandoned"},
}
_LIMITS = ("height", "width", "weight")
_SIZE_UNITS = {
    "m": 1,
    "cm": 0.01,
    "ft": 0.3048,
    "in": 0.0254,
    "t": 1,
    "kg": 0.001,
    "lb": 0.000454,
    "st": 0.907,
}
_AT_VERTEX = 1e-4  # Of a line's length. Positions are rounded, and most are meant to be at a vertex.


def overture_pieces(
    layer: gpd.GeoDataFrame, source: str, notes: list[str]
) -> tuple[gpd.GeoDataFrame, pd.DataFrame, Ints]:
    """The layer with its lines cut wherever a rule begins or ends, the tags of each piece, and its row."""
    header, lost = Header(layer), Counter[str]()
    columns = {
        name: layer[found].tolist()
        for name in (
            "class",
            "subtype",
            "subclass",
            "names",
            "level",
            "prohibited_transitions",
            *_RULE_COLUMNS,
        )
        if (found := header.find(name))
    }
    rows, lines, tags = [], [], []
    for row, line in enumerate(layer.geometry.to_numpy()):
        cells = {name: column[row] for name, column in columns.items()}
        rules = {name: _rules(cells.get(name), lost) for name in _RULE_COLUMNS}
        lost["forbidden turns"] += bool(_rules(cells.get("prohibited_transitions"), lost))
        lost["access rules for certain times"] += any(
            "during" in r["when"] for r in rules["access_restrictions"]
        )
        positions = {at for listed in rules.values() for rule in listed for at in rule["between"]}
        for middle, piece in _pieces(line, sorted({0.0, 1.0, *positions}), layer.crs.is_geographic):
            in_force = {
                name: [rule for rule in listed if rule["between"][0] <= middle <= rule["between"][1]]
                for name, listed in rules.items()
            }
            rows.append(row)
            lines.append(piece)
            tags.append(_tags(cells, in_force))
    if unread := [f"{what} ({counted(count, 'segment')})" for what, count in lost.items() if count]:
        notes.append(f"{source}: these are not obeyed: {', '.join(unread)}.")
    pieces = layer.iloc[rows].reset_index(drop=True).set_geometry(lines, crs=layer.crs)
    return pieces, pd.DataFrame(tags, dtype=object).fillna(""), np.array(rows, dtype=np.int64)


def _nested(cell: Any) -> Any:
    """A nested value as lists and dicts without empty fields. Flat files hold it as JSON or as Python's text."""
    if isinstance(cell, str) and cell.startswith(("[", "{")):
        try:
            cell = json.loads(cell)
        except ValueError:
            # numpy writes a list of dicts with no commas between them.
            text = re.sub(
                r"\}\s+\{", "}, {", re.sub(r"array\((\[.*?\])(,\s*dtype=\w+)?\)", r"\1", cell, flags=re.S)
            )
            cell = ast.literal_eval(text)
    if isinstance(cell, dict):
        return {key: value for key, field in cell.items() if (value := _nested(field)) not in (None, [])}
    return [_nested(item) for item in cell] if isinstance(cell, list | tuple | np.ndarray) else cell


def _rules(cell: Any, lost: Counter[str]) -> list[Rule]:
    """A cell's rules, each with `when` and `between`."""
    if not isinstance(cell, list | tuple | np.ndarray | dict) and not code_of(cell):
        return []
    try:
        rules = [{"when": {}, "between": (0, 1), **rule} for rule in _nested(cell)]
        for rule in rules:
            start, end = (min(max(float(at), 0), 1) for at in rule["between"])
            rule.update(between=(start, end), when=dict(rule["when"]))
    except (ValueError, SyntaxError, TypeError, RecursionError):
        lost["rules that are cut short or unreadable"] += 1
        return []
    return rules


def _pieces(line: Any, positions: list[float], in_degrees: bool) -> list[tuple[float, Any]]:
    """The middle position and the line of each piece. A position is a share of the length on the ground."""
    if len(positions) == 2 or line is None:
        return [(0.5, line)]
    line = shapely.line_merge(line, directed=True) if line.geom_type == "MultiLineString" else line
    if line.geom_type != "LineString" or not line.length:
        return [(0.5, line)]
    xy = shapely.get_coordinates(line)
    steps = np.diff(xy, axis=0, prepend=xy[:1])
    on_ground = np.cumsum(np.hypot(*(steps * [np.cos(np.radians(xy[0, 1])) if in_degrees else 1, 1]).T))
    shares, drawn = on_ground / on_ground[-1], np.cumsum(np.hypot(*steps.T))
    nearest = shares[np.abs(shares[:, None] - positions).argmin(axis=0)]
    cuts = np.unique(np.where(np.abs(nearest - positions) < _AT_VERTEX, nearest, positions))
    return [
        ((start + end) / 2, substring(line, *np.interp([start, end], shares, drawn)))
        for start, end in pairwise(cuts)
    ]


def _tags(cells: dict[str, Any], rules: dict[str, list[Rule]]) -> dict[str, str]:
    if code_of(cells.get("subtype")) not in ("road", ""):
        return {}
    road_class = str(cells["class"]) if code_of(cells.get("class")) not in ("", "unknown") else "road"
    # Overture states every one-way, so none is implied by the class.
    tags = {"highway": road_class, "oneway": "no", "name": _primary_name(cells.get("names"))}
    flags = [flag for rule in rules["road_flags"] for flag in rule.get("values", ())]
    subclasses = [str(cells.get("subclass")), *(rule.get("value") for rule in rules["subclass_rules"])]
    if road_class in _LINKED and ("link" in subclasses or "is_link" in flags):
        tags["highway"] += "_link"
    for service in _SERVICES:
        if service in (road_class, *subclasses):
            tags |= {"highway": "service", "service": service}
    for flag in flags:
        tags |= _FLAGS.get(flag, {})
    for level in (cells.get("level"), *(rule.get("value") for rule in rules["level_rules"])):
        tags["layer"] = code_of(level)
    return tags | _speed_tags(rules["speed_limits"]) | _access_tags(rules["access_restrictions"])


def _primary_name(cell: Any) -> str:
    try:
        names = _nested(cell)
    except (ValueError, SyntaxError, TypeError, RecursionError):
        return ""
    return str(names.get("primary", "")) if isinstance(names, dict) else ""


def _speed_tags(rules: list[Rule]) -> dict[str, str]:
    tags = {}
    for rule in rules:
        when, limit = rule["when"], rule.get("max_speed")
        is_for_cars = {"car", "motor_vehicle", "vehicle"}.intersection(when.get("mode", ["car"]))
        if isinstance(limit, dict) and is_for_cars and when.keys() <= {"heading", "mode"}:
            for heading in [when["heading"]] if "heading" in when else ["forward", "backward"]:
                tags[f"maxspeed:{heading}"] = f"{limit.get('value')} {limit.get('unit', 'km/h')}"
    return tags


def _access_tags(rules: list[Rule]) -> dict[str, str]:
    tags: dict[str, str] = {}
    denied: dict[str, set[str]] = {}  # The headings that each key of one-ways forbids.
    for rule in rules:
        when, is_denied = rule["when"], rule.get("access_type") == "denied"
        modes = [_MODES.get(mode, mode) for mode in when.get("mode", ())]
        is_for_some = "recognized" in when or "using" in when
        if "during" in when or (is_for_some and (is_denied or "heading" in when)):
            continue
        if "vehicle" in when:
            tags |= _size_tags(when["vehicle"]) if is_denied else {}
        elif "heading" in when:
            for key in [f"oneway:{mode}" for mode in modes] or ["oneway"]:
                headings = denied.setdefault(key, set(denied.get("oneway", ())))
                (headings.add if is_denied else headings.discard)(when["heading"])
        else:
            value = "no" if is_denied else "yes"
            if is_for_some:
                value = (
                    "destination"
                    if {"at_destination", "as_customer"} & {*when.get("using", ())}
                    else "private"
                )
            tags |= dict.fromkeys(modes or ["access"], value)
    for key, headings in denied.items():
        # OSM's word for a road with no fixed direction closes both.
        one_way = "yes" if "backward" in headings else "-1"
        tags[key] = ("no", one_way, "reversible")[min(len(headings), 2)]
    return tags


def _size_tags(conditions: list[Rule]) -> dict[str, str]:
    return {
        f"max{limit['dimension']}": f"{float(limit['value']) * _SIZE_UNITS[limit['unit']]:.2f}"
        for limit in conditions
        if limit.get("dimension") in _LIMITS
        and limit.get("unit") in _SIZE_UNITS
        and str(limit.get("comparison")).startswith("greater_than")
    }
