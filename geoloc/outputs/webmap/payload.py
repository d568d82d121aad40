"""The data that the page's script draws."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geoloc.outputs import wording
from geoloc.outputs.solutions import ResultData, Solution
from geoloc.outputs.style.scene import WEB_MERCATOR, Layer, Scene
from geoloc.outputs.style.symbols import Theme
from geoloc.outputs.values import attributes_of, python_values
from geoloc.outputs.webmap.packing import pack_column, pack_numbers, pack_shapes, to_grid

# The page gets mailed around, so of the user's own attributes it carries only ids and the sites' names.
_SHOWN = {
    "sites": ("points", "weight", "load", "mean_cost", "worst_cost", "stop_time_s"),
    "assignments": ("site_id", "cost", "time", "before_cost", "level", "backup_site_id", "weight", "reason"),
    "flows": ("flow",),
    "skipped": ("edge_id", "reason"),
    "problem_streets": ("edge_id", "note"),
    "problem_points": ("note",),
}
_NEEDED = {
    "sites": ("id", "order"),
    "assignments": ("id", "worst"),
    "candidates": ("id",),
    "rings": ("label",),
    "route": ("name", "round", "action", "cost", "time_s", "distance_m", "forbidden_turn"),
    "flows": ("name",),
    "skipped": ("name",),
    "problem_streets": ("name",),
}
_VERTEX_BUDGET = 400_000  # For a layer. A vertex takes about four bytes.
_MOST_ROADS = 150_000
_SURROUNDINGS = 0.75  # Roads are kept this many times the extent's size beyond it.


def payload_of(scene: Scene) -> dict[str, Any]:
    result, carried = scene.result, set(scene.carried)
    west, south, east, north = extent = scene.extent()
    layers = {
        name: _layer(name, layer, scene.units) for name, layer in scene.layers.items() if name != "roads"
    }
    return {
        "objectives": [
            {"label": wording.label_of(o), "sense": o.sense, "format": wording.format_of(o)}
            for o in result.objectives
        ],
        "values": [[wording.shown_value(o, s) for s in result.solutions] for o in result.objectives],
        "solutions": [
            _solution(result, solution, scene.units) if number in carried else None
            for number, solution in enumerate(result.solutions)
        ],
        "chosen": result.chosen_index,
        "complete": result.status == "optimal",
        "marksWorst": any(objective.name.startswith("worst") for objective in result.objectives),
        "warnings": result.warnings,
        "credit": result.credit,
        "costUnit": scene.units.cost,
        "extent": to_grid(np.array([[west, north], [east, south]])),
        "layers": layers,
        "roads": _roads(scene.layers["roads"], extent) if "roads" in scene.layers else None,
    }


def _solution(result: ResultData, solution: Solution, units: wording.Units) -> dict[str, Any]:
    districts = solution.layers.get("districts")
    return {
        "headline": wording.headline_of(result, solution),
        "figures": [(figure.label, figure.value, figure.before) for figure in solution.figures],
        "proved": solution.status == "optimal",
        "proof": wording.proof_of(result, solution),
        "districts": None if districts is None else _plain_table(districts, units),
    }


def _field(name: str, units: wording.Units) -> dict[str, Any]:
    return {
        "name": name,
        "heading": wording.heading_of(name, units),
        "format": wording.column_format(name, units),
    }


def _plain_table(table: pd.DataFrame, units: wording.Units) -> list[dict[str, Any]]:
    return [_field(name, units) | {"values": python_values(c)} for name, c in attributes_of(table).items()]


def _layer(name: str, layer: Layer, units: wording.Units) -> dict[str, Any]:
    stack = layer.stack
    shown = [column for column in _SHOWN.get(name, ()) if column in stack.columns]
    carried = [column for column in (*_NEEDED.get(name, ()), *shown) if column in stack.columns]
    if name == "route" and {"time_s", "distance_m"} & set(carried):
        carried = [column for column in carried if column != "cost"]
    naming = [column for column in stack.columns if name == "sites" and column.lower() == "name"]
    variants = stack.variants([*carried, *naming, *(c for theme in layer.themes for c in theme.columns)])
    columns = {}
    for column in carried:
        # A route's steps are summed on the page, so they need finer values than readers see.
        scale = (
            (1000 if name == "route" else 1) if wording.column_format(column, units) in ("s", "m") else None
        )
        columns[column] = pack_column(variants.table[column], scale)
    if name == "sites":
        columns["name"] = pack_column(wording.names_of(variants.table))
    chosen = variants.members[layer.chosen]
    return {
        "shapes": pack_shapes(layer.shapes, _VERTEX_BUDGET),
        "dimension": layer.dimension,
        "sparse": pack_numbers(layer.is_sparse),
        "items": pack_numbers(variants.items),
        "columns": columns,
        "fields": [_field(column, units) for column in shown if variants.table[column].notna().any()],
        "themes": [_theme(theme, variants.table) for theme in layer.themes],
        "chosen": layer.chosen,
        "members": [pack_numbers(rows, None if rows is chosen else chosen) for rows in variants.members],
    }


def _theme(theme: Theme, table: pd.DataFrame) -> dict[str, Any]:
    symbols = [
        {"label": s.label, "colour": s.colour, "size": s.size, "form": s.form, "rare": s.is_rare}
        for s in theme.symbols
    ]
    return {"title": theme.title, "symbols": symbols, "data": pack_numbers(theme.classify(table))}


def _roads(layer: Layer, extent: tuple[float, float, float, float]) -> dict[str, Any]:
    """The roads around the extent, joined into long lines by rank and name, which pack and label better."""
    roads = layer.stack.items.reindex(columns=["rank", "name"])
    lines = layer.shapes.to_crs(WEB_MERCATOR).to_numpy()
    west, south, east, north = extent
    margin = _SURROUNDINGS * max(east - west, north - south, 4000)
    bounds = shapely.bounds(lines)
    near = (bounds[:, 2:] >= [west - margin, south - margin]).all(axis=1)
    near &= (bounds[:, :2] <= [east + margin, north + margin]).all(axis=1)
    if near.sum() > _MOST_ROADS and (roads["rank"][near] < 2).any():
        near &= (roads["rank"] < 2).to_numpy()
    pieces, owners = shapely.get_parts(lines[near], return_index=True)
    roads = roads[near].take(owners)
    groups = roads.groupby(["rank", "name"], dropna=False).ngroup().to_numpy()
    order = np.argsort(groups, kind="stable")
    merged = (
        shapely.line_merge(shapely.multilinestrings(pieces[order], indices=groups[order]))
        if len(order)
        else []
    )
    joined, of_group = shapely.get_parts(merged, return_index=True)
    roads = roads.take(np.unique(groups, return_index=True)[1][of_group])
    return {
        "shapes": pack_shapes(gpd.GeoSeries(joined, crs=WEB_MERCATOR), _VERTEX_BUDGET),
        "rank": pack_numbers(roads["rank"].fillna(2)),
        "name": pack_column(roads["name"].astype("str")),
    }
