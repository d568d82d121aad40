"""The names of sites on the still picture of a map."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from geoloc.arrays import Floats
from geoloc.outputs.style.scene import Layer, Scene
from geoloc.outputs.style.symbols import ALERT, INK
from geoloc.outputs.wording import names_of

_MOST_LABELS = 15  # For a layer.
_MOST_LETTERS = 26
# Rough sizes in points. The exact ones are known only once the figure is laid out.
_MAP_SIZE, _LETTER_WIDTH, _LINE_HEIGHT = 430, 5.5, 12
_LINES_FROM_MARKER = (1, -1, 2, -2, 3, -3)


def label_sites(axes: Any, scene: Scene) -> None:
    """Number a tour's stops, or else name the sites: each above its marker, or as near as there is room."""
    sites = scene.layers.get("sites")
    if sites is not None and "order" in sites.shown.columns:
        _number_stops(axes, sites)
        return
    west, south, east, north = scene.extent()
    scale = _MAP_SIZE / max(east - west, north - south)
    taken: list[shapely.Polygon] = []
    for text, colour, position in _labels(scene):
        (x, y), half = position * scale, _LETTER_WIDTH * len(text) / 2
        rises = _LINE_HEIGHT * np.array(_LINES_FROM_MARKER)
        boxes = shapely.box(x - half, y + rises - 5, x + half, y + rises + 5)
        best = int(shapely.intersects(boxes, shapely.union_all(taken)).argmin())
        taken.append(boxes[best])
        look = {"weight": "bold", "size": 7.5, "color": colour, "ha": "center", "va": "center", "zorder": 50}
        label = axes.annotate(
            text,
            position,
            (0, rises[best]),
            textcoords="offset points",
            bbox={"boxstyle": "square,pad=0.15", "facecolor": "white", "edgecolor": "none", "alpha": 0.85},
            arrowprops={"arrowstyle": "-", "color": colour, "linewidth": 0.7, "shrinkA": 0, "shrinkB": 5},
            **look,
        )
        label.set_in_layout(False)


def _positions(layer: Layer) -> Floats:
    return np.asarray(shapely.bounds(shapely.centroid(layer.chosen_mercator))[:, :2])


def _number_stops(axes: Any, stops: Layer) -> None:
    for order, position in zip(stops.shown.table(stops.chosen)["order"], _positions(stops), strict=True):
        colour = INK if order else "white"
        axes.annotate(
            order or "D", position, ha="center", va="center_baseline", size=6.5, color=colour, zorder=50
        )


def _labels(scene: Scene) -> Iterator[tuple[str, str, Floats]]:
    """Each label's text, colour and position. Of many sites, only those that open or close have one."""
    for name in ("closed_sites", "sites"):
        layer = scene.layers.get(name)
        if layer is None or not len(layer.stack.items_of(layer.chosen)):
            continue
        sites, positions = layer.shown.table(layer.chosen), _positions(layer)
        texts, is_labelled = names_of(sites).map(_shortened), np.isfinite(positions).all(axis=1)
        if name == "closed_sites":
            texts = "Closes: " + texts
        elif scene.compares_sites:
            is_new = ~sites["existing"].to_numpy(bool)
            texts = texts.mask(is_new, "New: " + texts)
            is_labelled &= is_new | (len(sites) <= _MOST_LABELS)
        if is_labelled.sum() <= _MOST_LABELS:
            for text, position in zip(texts[is_labelled], positions[is_labelled], strict=True):
                yield text, ALERT if name == "closed_sites" else INK, position


def _shortened(name: str) -> str:
    if len(name) > _MOST_LETTERS:
        name = name.partition(" / ")[0]  # The first of a junction's two streets.
    return name if len(name) <= _MOST_LETTERS else name[: _MOST_LETTERS - 2].rstrip() + "\u2026"
