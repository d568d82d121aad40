"""The page as a folium map that needs no network."""

import html
import json
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

import folium
from branca.element import Element
from folium.template import Template as JinjaTemplate
from xstatic.pkg import leaflet

from geoloc.outputs.style.scene import Scene
from geoloc.outputs.values import plain
from geoloc.outputs.webmap.payload import payload_of
from geoloc.outputs.webmap.tiles import tile_source
from geoloc.outputs.wording import headline_of, title_of

SCRIPTS = (
    "unpack",
    "words",
    "painter",
    "layers",
    "labels",
    "route",
    "cards",
    "sites",
    "legend",
    "axes",
    "front",
    "plots",
    "charts",
    "districts",
    "panel",
    "main",
)
_STYLES = ("page", "panel", "charts", "map", "devices", "print")
_NOTEBOOK_HEIGHT = "720px"


class _Verbatim(Element):
    """Text that folium prints as it is. Anything else that it is given, it evaluates as a template."""

    def __init__(self, text: str) -> None:
        super().__init__()
        self.text = text

    def render(self, **kwargs: Any) -> str:
        return self.text


class DecisionPage(folium.Map):
    """A folium map inside our page. Further folium layers can be added to it."""

    _template = JinjaTemplate("")

    def __init__(self, scene: Scene, tiles: str | None = None) -> None:
        super().__init__(tiles=None)
        self.default_js, self.default_css = [], []
        result = scene.result
        data = payload_of(scene) | {"tiles": tile_source(tiles)}
        words = {"title": title_of(result), "headline": headline_of(result, result.chosen)}
        words = {key: html.escape(text) for key, text in words.items()}
        self._parts = {
            "header": Template(asset("head.html")).substitute(
                words,
                styles=_leaflet("leaflet.css") + "".join(asset(f"{name}.css") for name in _STYLES),
                leaflet=_leaflet("leaflet.js").partition("//# sourceMappingURL")[0],
            ),
            "html": Template(asset("body.html")).substitute(words, data=_script_safe(data)),
            "script": "var {} = (() => {{\n'use strict';\n{}\nreturn start();\n}})();".format(
                self.get_name(), "\n".join(asset(f"{name}.js") for name in SCRIPTS)
            ),
        }
        figure: Any = self.get_root()
        figure.height = _NOTEBOOK_HEIGHT

    def render(self, **kwargs: Any) -> Any:
        for section, text in self._parts.items():
            getattr(self.get_root(), section).add_child(_Verbatim(text), name=self.get_name())
        super().render(**kwargs)  # type: ignore[no-untyped-call]


def asset(name: str) -> str:
    return (files(__package__) / "assets" / name).read_text(encoding="utf-8")


def _leaflet(name: str) -> str:
    return (Path(leaflet.BASE_DIR) / name).read_text(encoding="utf-8")


def _script_safe(data: object) -> str:
    """JSON in which no text can end the script element that holds it."""
    return json.dumps(plain(data), allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")
