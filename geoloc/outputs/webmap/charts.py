"""The data of the charts that a result declares, for `assets/charts.js`."""

from typing import Any

import numpy as np
import pandas as pd

from geoloc.outputs.display import Chart, Field
from geoloc.outputs.style.scene import Scene
from geoloc.outputs.values import plain_column
from geoloc.outputs.webmap.packing import pack_column

_MOST_DOTS = 4000


def charts_of(scene: Scene) -> list[dict[str, Any]]:
    return [_chart(chart, scene) for chart in scene.result.display.charts]


def _chart(chart: Chart, scene: Scene) -> dict[str, Any]:
    result, carried = scene.result, set(scene.carried)
    tables: list[pd.DataFrame | None]
    if any(chart.layer in solution.layers for solution in result.solutions):
        tables = [s.layers.get(chart.layer) if n in carried else None for n, s in enumerate(result.solutions)]
    elif chart.layer in result.layers:
        tables = [result.layers[chart.layer]]
    else:
        raise ValueError(f'The result has no layer "{chart.layer}" for the chart "{chart.title}".')
    return {
        "kind": chart.kind,
        "title": chart.title,
        "layer": chart.layer,
        "note": chart.note,
        "target": chart.target,
        "coloursOf": chart.colours_of,
        "x": _field(chart.x),
        "series": [_field(field) for field in chart.series],
        # One for each solution, or one for all.
        "tables": [None if table is None else _table(chart, table, scene) for table in tables],
    }


def _field(field: Field) -> dict[str, Any]:
    return {"name": field.column, "label": field.label, "format": field.format, "interval": field.interval}


def _table(chart: Chart, table: pd.DataFrame, scene: Scene) -> dict[str, Any]:
    names = [name for field in (chart.x, *chart.series) for name in (field.column, *(field.interval or ()))]
    if missing := [name for name in names if name not in table]:
        raise ValueError(
            f'The layer "{chart.layer}" lacks the columns {missing} for the chart "{chart.title}".'
        )
    count = len(table)
    if chart.kind == "scatter" and count > _MOST_DOTS:
        # At random, since records are often sorted, or repeat in a cycle.
        table = table.take(np.sort(np.random.default_rng(0).choice(count, _MOST_DOTS, replace=False)))
    return {
        "count": count,
        "columns": {name: pack_column(plain_column(table[name])) for name in names},
        "colours": _colours(chart, table[chart.x.column], scene),
    }


def _colours(chart: Chart, keys: pd.Series, scene: Scene) -> list[str | None] | None:
    """The colour that the map gives to each row's key."""
    if chart.colours_of is None or chart.colours_of not in scene.layers:
        return None
    colour_of = {
        condition.value: symbol.colour
        for theme in reversed(scene.layers[chart.colours_of].themes)
        for symbol in theme.symbols
        for condition in symbol.conditions
        if (condition.column, condition.test) == (chart.x.column, "=")
    }
    return [colour_of.get(key) for key in keys.tolist()]
