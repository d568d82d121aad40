"""A page that leads to several results, with a small picture of each."""

from collections.abc import Iterator, Mapping
from html import escape
from pathlib import Path
from string import Template
from urllib.parse import quote

import numpy as np
import shapely

from geoloc.outputs.folder import staged_folder
from geoloc.outputs.solutions import ResultData
from geoloc.outputs.style.scene import Scene, chosen_scene
from geoloc.outputs.style.symbols import INK, Symbol
from geoloc.outputs.webmap.page import asset
from geoloc.outputs.wording import headline_of, title_of

_PICTURE = np.array([1000, 1000])  # About three units to a pixel, so that whole numbers are fine enough.
_LINKS = {"map.html": "Open the map", "result.gpkg": "Layers for QGIS", "front.csv": "Table of plans"}


def write_index(folder: str | Path, results: Mapping[str, ResultData]) -> Path:
    """Write `index.html` for results that have been written to the subfolders that their keys name."""
    cards = "\n".join(_card(Path(folder), name, result) for name, result in results.items())
    credits = " ".join(dict.fromkeys(result.credit for result in results.values()))
    with staged_folder(folder) as staged:
        page = Template(asset("index.html")).substitute(cards=cards, credits=escape(credits))
        (staged / "index.html").write_text(page, encoding="utf-8")
    return Path(folder) / "index.html"


def _card(folder: Path, name: str, result: ResultData) -> str:
    scene = chosen_scene(result)
    links = [
        f'<a href="{quote(name)}/{file}">{_LINKS[file]}</a>'
        for file in _LINKS
        if (folder / name / file).exists()
    ]
    width, height = _PICTURE
    picture = f'<svg viewBox="0 0 {width} {height}" aria-hidden="true">{"".join(_paths(scene))}</svg>'
    return (
        f"<article>{picture if scene.layers else ''}<h2>{escape(title_of(result))}</h2>"
        f"<p>{escape(headline_of(result, result.chosen))}</p><small>{escape(result.caveat)}</small>"
        f"<nav>{' '.join(links)}</nav></article>"
    )


def _paths(scene: Scene) -> Iterator[str]:
    if not scene.layers:
        return
    low, high = np.reshape(scene.extent(), (2, 2))
    scale = 0.94 * (_PICTURE / (high - low)).min()
    for name, layer in scene.layers.items():
        if name in ("candidates", "rings"):
            continue
        for symbol, parts, sparse in layer.by_symbol():
            placed = shapely.transform(
                parts, lambda xy: (xy - (low + high) / 2) * [scale, -scale] + _PICTURE / 2
            )
            seen = shapely.intersects(shapely.envelope(placed), shapely.box(0, 0, *_PICTURE))
            for kept, opacity in ((seen & ~sparse, 1), (seen & sparse, 0.22)):
                path = _path(name, symbol, layer.dimension, shapely.simplify(placed[kept], 1))
                yield f'<g opacity="{opacity}">{path}</g>'


def _path(name: str, symbol: Symbol, dimension: int, parts: np.ndarray) -> str:
    lines = shapely.get_rings(parts) if dimension == 2 else parts
    points, owners = shapely.get_coordinates(lines, return_index=True)
    verbs = np.where(np.diff(owners, prepend=-1) > 0, "M", " ")
    end = "h0" if dimension == 0 else ""  # A line of no length with round caps is a dot.
    steps = "".join(
        f"{verb}{x:.0f} {y:.0f}{end}" for verb, (x, y) in zip(verbs, points.tolist(), strict=True)
    )
    if dimension == 2:
        return f'<path d="{steps}" fill="{symbol.colour}" stroke="{symbol.colour}"/>'
    if name == "roads":
        return f'<path d="{steps}" stroke="{INK}" stroke-opacity=".25" stroke-width="{symbol.size}"/>'
    width = 1.4 * (symbol.size or 6)
    edge = (
        f'<path d="{steps}" stroke="{INK}" stroke-width="{width + 7:.1f}"/>' if name.endswith("sites") else ""
    )
    return f'{edge}<path d="{steps}" stroke="{symbol.colour}" stroke-width="{width:.1f}"/>'
