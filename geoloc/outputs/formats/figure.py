"""A still picture of the map and the front, for reports."""

import io
import math
import textwrap
from typing import Any

import numpy as np
import shapely

from geoloc.arrays import Bools
from geoloc.errors import InputError
from geoloc.outputs import explanation, wording
from geoloc.outputs.formats.figure_labels import label_sites
from geoloc.outputs.solutions import Objective, ResultData
from geoloc.outputs.style.breaks import round_step
from geoloc.outputs.style.scene import Layer, Scene, chosen_scene
from geoloc.outputs.style.symbols import ALERT, BLUES, GOLD, GREY, INK, PAPER, Symbol
from geoloc.units import describe

try:
    import matplotlib
    from matplotlib.collections import LineCollection, PathCollection
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch
    from matplotlib.path import Path
    from matplotlib.ticker import MaxNLocator, MultipleLocator
    from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar
except ImportError as error:
    raise InputError("Figures need matplotlib. Install it with: pip install matplotlib") from error

_POINTS_PER_PIXEL = 0.7
_SPARSE_OPACITY = 0.22
_MOST_LEGEND_ENTRIES = 10  # For a layer.
_EARTH_RADIUS_M = 6378137
_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "text.parse_math": False,  # A dollar sign in a name is a dollar sign.
    "text.color": INK,
    "axes.edgecolor": "#c5cbd2",
    "axes.labelcolor": INK,
}


class _InlineFigure(Figure):
    def _repr_png_(self) -> bytes:
        """Let a notebook show the figure, though pyplot does not know of it."""
        picture = io.BytesIO()
        self.savefig(picture, format="png")
        return picture.getvalue()


def draw_figure(result: ResultData) -> Figure:
    scene = chosen_scene(result)
    has_front = len(result.solutions) > 1 and len(result.objectives) > 1
    with matplotlib.rc_context(_STYLE):
        figure = _InlineFigure(figsize=(10, 7) if scene.layers else (7, 4.5), dpi=150, layout="constrained")
        headline = textwrap.fill(wording.headline_of(result, result.chosen), 85 if scene.layers else 58)
        figure.suptitle(headline, x=0.01, ha="left", fontsize=13, fontweight="bold")
        title, proof = wording.title_of(result), explanation.proof_of(result, result.chosen)
        note = " ".join(filter(None, (f"{title.rstrip('.')}.", result.caveat, proof, result.credit)))
        figure.supxlabel(textwrap.fill(note, 160 if scene.layers else 110), x=0.01, ha="left", fontsize=7.5)
        if scene.layers:
            axes = figure.subplot_mosaic([["map", "key"], ["map", "side"]], width_ratios=(2, 1))
            handles = _draw_map(axes["map"], scene)
            axes["key"].axis("off")
            legend = axes["key"].legend(
                handles=handles, loc="upper left", frameon=False, borderaxespad=0, labelspacing=0.35
            )
            for text, handle in zip(legend.get_texts(), handles, strict=True):
                text.set_fontweight("normal" if handle.get_visible() else "bold")
        side = axes["side"] if scene.layers else figure.subplots()
        (_draw_front if has_front else _list_figures)(side, result)
    return figure


def _draw_layers(axes: Any, scene: Scene) -> list[Any]:
    """Draw the chosen solution, and return the legend's entries."""
    handles: list[Any] = []
    for level, (name, layer) in enumerate(scene.layers.items()):
        if name == "candidates" or (name == "streets" and "assignments" in scene.layers):
            continue
        entries = [_draw_symbol(axes, name, layer, *drawn, level) for drawn in layer.by_symbol()]
        if layer.is_sparse.any():
            entries.append(Patch(color=GREY, alpha=_SPARSE_OPACITY, linewidth=0, label="Pale: little demand"))
        if name != "roads":
            heading = "Area within reach" if name == "rings" else layer.themes[0].title
            title = [Patch(visible=False, label=heading)] if heading else []
            handles = [*title, *entries[:-1][:_MOST_LEGEND_ENTRIES], *entries[-1:], *handles]
    return handles


def _draw_map(axes: Any, scene: Scene) -> list[Any]:
    handles = _draw_layers(axes, scene)
    west, south, east, north = scene.extent()
    axes.ignore_existing_data_limits = True
    axes.update_datalim([(west, south), (east, north)])
    axes.set(xticks=[], yticks=[], facecolor=PAPER, xmargin=0.03, ymargin=0.03)
    axes.set_aspect("equal", adjustable="datalim")
    axes.autoscale_view()
    label_sites(axes, scene)
    _draw_scale(axes, east - west, (south + north) / 2)
    return handles


def _draw_scale(axes: Any, width: float, northing: float) -> None:
    stretch = math.cosh(northing / _EARTH_RADIUS_M)  # Of Web Mercator, at this latitude.
    metres = round_step(width / stretch / 8, "m")
    bar = AnchoredSizeBar(axes.transData, metres * stretch, describe(metres, "m"), "lower left", 0.4, 0.5, 3)
    bar.patch.set(edgecolor="none", alpha=0.8)
    axes.add_artist(bar).set_zorder(99)


def _draw_symbol(
    axes: Any, name: str, layer: Layer, symbol: Symbol, parts: np.ndarray, sparse: Bools, level: float
) -> Any:
    """Draw the shapes of one symbol, and return its entry in the legend."""
    dashes: Any = (0, (3, 2)) if symbol.form == "dashed" else "solid"
    count = len(layer.stack.items_of(layer.chosen))
    width = (symbol.size or 2) * _POINTS_PER_PIXEL
    if layer.dimension == 0:
        size = (symbol.size or float(np.clip(180 / math.sqrt(count), 1.5, 8))) * _POINTS_PER_PIXEL
        look: dict[str, Any] = {
            "marker": {"square": "s", "cross": "X"}.get(symbol.form, "o"),
            "color": symbol.colour,
            "linestyle": "",
        }
        look |= {"markeredgecolor": "white" if symbol.colour in (INK, ALERT) else INK}
        x, y = shapely.get_coordinates(parts).T
        axes.plot(x, y, markersize=size, markeredgewidth=size / 10 if size > 3 else 0, zorder=level, **look)
        return Line2D([], [], markersize=float(np.clip(size, 6, 9)), label=symbol.label, **look)
    if layer.dimension == 2 and name != "rings":
        outlines = (_vertices(shapely.get_rings(area)) for area in shapely.orient_polygons(parts))
        areas = np.fromiter((Path.make_compound_path(*map(Path, rings)) for rings in outlines), dtype=object)
        solid: Any = {"facecolors": symbol.colour, "edgecolors": "white" if count < 2000 else "face"}
        pale: Any = {**solid, "alpha": _SPARSE_OPACITY}
        for kept, fill in ((~sparse, solid), (sparse, pale)):
            axes.add_collection(PathCollection(list(areas[kept]), linewidths=0.2, zorder=level, **fill))
        return Patch(color=symbol.colour, label=symbol.label)
    lines = _vertices(shapely.get_rings(parts) if name == "rings" else parts)
    colour, alpha = (INK, 0.25) if name == "roads" else (symbol.colour, 0.7 if name == "rings" else 1)
    crowding = float(np.clip(math.sqrt(800 / max(count, 1)), 0.25, 1))
    thinning = {"roads": 0.5, "rings": 0.5, "flows": 1}.get(name, crowding)
    stroke = {"colors": colour, "alpha": alpha, "linewidths": width * thinning, "linestyles": [dashes]}
    axes.add_collection(LineCollection(lines, zorder=level, capstyle="round", **stroke))
    return Line2D([], [], color=colour, linewidth=width, linestyle=dashes, label=symbol.label)


def _vertices(lines: np.ndarray) -> list[np.ndarray]:
    return np.split(shapely.get_coordinates(lines), np.cumsum(shapely.get_num_coordinates(lines)))[:-1]


def _draw_front(axes: Any, result: ResultData) -> None:
    objectives = result.objectives[:2]
    points = np.array([[wording.shown_value(o, s) for o in objectives] for s in result.solutions])
    if len(result.objectives) == 2:
        axes.plot(*points[np.argsort(points[:, 0])].T, color=BLUES[2], linewidth=1, zorder=1)
    faces = [BLUES[0] if solution.status == "optimal" else "white" for solution in result.solutions]
    axes.scatter(*points.T, s=20, c=faces, edgecolors=BLUES[0], zorder=2)
    axes.scatter(*points[result.chosen_index], s=90, c=GOLD, edgecolors=INK, linewidths=1.3, zorder=3)
    axes.set_title(f"The trade-off: plan {result.chosen_index} is marked", loc="left", size=9, weight="bold")
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#e9ecef")
    axes.set_axisbelow(True)
    for axis, objective, values in zip((axes.xaxis, axes.yaxis), objectives, points.T, strict=True):
        _set_axis(axis, objective, values)


def _set_axis(axis: Any, objective: Objective, values: np.ndarray) -> None:
    format, span = wording.format_of(objective), float(np.ptp(values))
    axis.set_label_text(wording.label_of(objective))
    if format == "s" and span >= 3:
        axis.set_major_locator(MultipleLocator(round_step(span / 4.5, "s")))
    else:
        axis.set_major_locator(MaxNLocator(4, integer=bool((values == values.round()).all())))
    # Whole seconds would make close ticks read alike.
    is_fine = format == "s" and span < 3
    axis.set_major_formatter(lambda value, _: f"{value:g} s" if is_fine else wording.written(value, format))


def _list_figures(axes: Any, result: ResultData) -> None:
    solution = result.chosen
    lines = [
        (f.label, f.value if f.before is None else f"{f.before} \u2192 {f.value}") for f in solution.figures
    ]
    lines = lines or [
        (wording.label_of(o), wording.written(wording.shown_value(o, solution), wording.format_of(o)))
        for o in result.objectives
    ]
    axes.axis("off")
    for row, (label, value) in enumerate(lines):
        height = 1 - row / max(len(lines), 7)
        axes.text(0, height, label, va="top", size=8, color="#566271")
        axes.annotate(value, (0, height), (0, -10), textcoords="offset points", va="top", weight="bold")
