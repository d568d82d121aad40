"""The data that the page's script draws."""

from typing import Any

import numpy as np
import pandas as pd
import shapely

from geoloc.outputs import explanation, wording
from geoloc.outputs.display import Field
from geoloc.outputs.solutions import Solution
from geoloc.outputs.style.scene import Layer, Scene
from geoloc.outputs.style.symbols import Theme
from geoloc.outputs.values import attributes_of, python_values
from geoloc.outputs.webmap.charts import charts_of
from geoloc.outputs.webmap.packing import pack_column, pack_numbers, pack_shapes, to_grid
from geoloc.outputs.webmap.tiles import KEY_WARNING
from geoloc.text import TEXT

# The page gets mailed around, so of the user's own attributes it carries only ids and the sites' names.
_SHOWN = {
    "sites": ("units", "points", "weight", "load", "mean_cost", "worst_cost", "cover_lost", "stop_time_s"),
    "assignments": (
        "site_id",
        "chance",
        "cost",
        "time",
        "before_cost",
        "nth_unit_cost",
        "level",
        "backup_site_id",
        "weight",
        "reason",
    ),
    "flows": ("flow",),
    "skipped": ("edge_id", "reason"),
    "problem_streets": ("edge_id", "note"),
    "problem_points": ("note",),
}
_NEEDED = {
    "sites": ("id", "order", "existing"),
    "closed_sites": ("id",),
    "assignments": ("id", "worst"),
    "candidates": ("id",),
    "rings": ("label",),
    "route": ("name", "round", "action", "cost", "time_s", "distance_m", "forbidden_turn"),
    "flows": ("name",),
    "skipped": ("name",),
    "problem_streets": ("name",),
}
_MESSAGES = ("reason", "note")  # Columns that can name a flag.
_VERTEX_BUDGET = 400_000  # For a layer. A vertex takes about four bytes.
_MOST_ROADS = 150_000
_SURROUNDINGS = 0.75  # Roads are kept this many times the extent's size beyond it.


def payload_of(scene: Scene) -> dict[str, Any]:
    result, carried = scene.result, set(scene.carried)
    west, south, east, north = extent = scene.extent()
    layers = {name: _layer(name, scene) for name in scene.layers if name != "roads"}
    # The page's readers can do nothing about a key in it, and should not be led to look for one.
    notes = (explanation.without_flags(warning) for warning in result.warnings if warning != KEY_WARNING)
    return {
        "objectives": [
            {"label": wording.label_of(o), "sense": o.sense, "format": wording.format_of(o)}
            for o in result.objectives
        ],
        "values": [[wording.shown_value(o, s) for s in result.solutions] for o in result.objectives],
        "solutions": [
            _solution(scene, solution) if number in carried else None
            for number, solution in enumerate(result.solutions)
        ],
        "chosen": result.chosen_index,
        "complete": result.status == "optimal",
        "marksWorst": any(objective.name.startswith("worst") for objective in result.objectives),
        "comparesSites": scene.compares_sites,
        "beforeLabel": wording.sentence_case(result.display.before_label),
        "question": explanation.model_of(result).question,
        "method": explanation.method_of(result),
        "caveat": explanation.without_flags(result.caveat),
        "warnings": list(dict.fromkeys(notes)),
        "charts": charts_of(scene),
        "credit": result.credit,
        "costUnit": scene.units.cost,
        "extent": to_grid(np.array([[west, north], [east, south]])),
        "layers": layers,
        "roads": _roads(scene.layers["roads"], extent) if "roads" in scene.layers else None,
    }


def _solution(scene: Scene, solution: Solution) -> dict[str, Any]:
    result = scene.result
    is_charted = any(chart.layer == "districts" for chart in result.display.charts)
    districts = None if is_charted else solution.layers.get("districts")
    # The page names the sites that close and open beside the headline.
    repeated = ("Closed", "Opened") if "closed_sites" in scene.layers else ()
    return {
        "headline": wording.headline_of(result, solution),
        "figures": [(f.label, f.value, f.before) for f in solution.figures if f.label not in repeated],
        "proved": solution.status == "optimal",
        "proof": explanation.proof_of(result, solution),
        "districts": None if districts is None else _districts(districts, scene),
    }


def _field(field: Field) -> dict[str, Any]:
    return {"name": field.column, "heading": field.label, "format": field.format}


def _districts(table: pd.DataFrame, scene: Scene) -> list[dict[str, Any]]:
    return [
        _field(wording.field_of("districts", name, scene.units, scene.result.display))
        | {"values": python_values(column)}
        for name, column in attributes_of(table).items()
    ]


def _layer(name: str, scene: Scene) -> dict[str, Any]:
    layer, display = scene.layers[name], scene.result.display
    stack, declared = layer.shown, display.fields_of(name)
    shown = [
        column for column in dict.fromkeys((*declared, *_SHOWN.get(name, ()))) if column in stack.columns
    ]
    carried = [column for column in (*_NEEDED.get(name, ("id",)), *shown) if column in stack.columns]
    if name == "route" and {"time_s", "distance_m"} & set(carried):
        carried = [column for column in carried if column != "cost"]
    fields = {column: wording.field_of(name, column, scene.units, display) for column in carried}
    is_named = name in ("sites", "closed_sites")
    naming = [column for column in stack.columns if is_named and column.lower() == "name"]
    variants = stack.variants([*carried, *naming, *(c for theme in layer.themes for c in theme.columns)])
    columns = {column: _column(name, field, variants.table[column]) for column, field in fields.items()}
    if is_named:
        columns["name"] = pack_column(wording.names_of(variants.table))
    chosen = variants.members[layer.chosen]
    return {
        "shapes": pack_shapes(layer.mercator, _VERTEX_BUDGET),
        "dimension": layer.dimension,
        "sparse": pack_numbers(layer.is_sparse),
        "items": pack_numbers(variants.items),
        "columns": columns,
        "fields": [_field(fields[column]) for column in shown if variants.table[column].notna().any()],
        "themes": [_theme(theme, variants.table) for theme in layer.themes],
        "coloured": bool(display.colourings_of(name)),
        "chosen": layer.chosen,
        "members": [pack_numbers(rows, None if rows is chosen else chosen) for rows in variants.members],
    }


def _column(layer: str, field: Field, values: pd.Series) -> dict[str, Any]:
    if field.format in ("s", "m"):
        # A route's steps are summed on the page, so they need finer values than readers see.
        return pack_column(values, 1000 if layer == "route" else 1)
    packed = pack_column(values, 1000 if field.column == "chance" else None)
    if field.column in _MESSAGES and "words" in packed:
        packed["words"] = [explanation.without_flags(str(words)) for words in packed["words"]]
    return packed


def _theme(theme: Theme, table: pd.DataFrame) -> dict[str, Any]:
    symbols = [
        {"label": s.label, "colour": s.colour, "size": s.size, "form": s.form, "rare": s.is_rare}
        for s in theme.symbols
    ]
    return {"title": theme.title, "symbols": symbols, "data": pack_numbers(theme.classify(table))}


def _roads(layer: Layer, extent: tuple[float, float, float, float]) -> dict[str, Any]:
    """The roads around the extent, joined into long lines by rank and name, which pack and label better."""
    roads = layer.stack.items.reindex(columns=["rank", "name"])
    lines = layer.mercator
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
        "shapes": pack_shapes(joined, _VERTEX_BUDGET),
        "rank": pack_numbers(roads["rank"].fillna(2)),
        "name": pack_column(roads["name"].astype(TEXT)),
    }
