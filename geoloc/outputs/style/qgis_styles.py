"""Themes as QML, the style format of QGIS."""

from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import dataclass
from xml.etree.ElementTree import Element, SubElement, tostring

from geoloc.outputs.style.symbols import BLUES, INK, Condition, Symbol, Theme

_MILLIMETRES_PER_PIXEL = 0.265
_KEEP_RIGHT_MM = "0.5"  # So that a street driven both ways shows both.
_DARK_EDGE = "22,40,60,255"


@dataclass(frozen=True)
class Subject:
    """What a style is for."""

    name: str
    dimension: int
    count: int  # Of the features in a solution.
    is_over_areas: bool  # Of demand, whose colours a ring must not tint.


@dataclass(frozen=True)
class Label:
    """Expressions for the text beside each feature, and for those whose text shows even in a crowd."""

    text: str
    always: str = "FALSE"
    is_centred: bool = False
    colour: str = INK


def theme_style(subject: Subject, theme: Theme, label: Label | None) -> str:
    """A rule per symbol."""
    rules = [(s.label, _filter(s.conditions), True, _look(subject, s)) for s in theme.symbols]
    return _document(subject, rules, label)


def solutions_style(subject: Subject, theme: Theme, solutions: Sequence[int], chosen: int) -> str:
    """A rule per solution, of which only the chosen one is ticked. Colours follow the theme by expression."""
    look, dimension = _look(subject, theme.symbols[0]), subject.dimension
    if len(theme.symbols) > 1 and subject.name != "rings":
        cases = [(_filter(symbol.conditions), symbol) for symbol in theme.symbols]
        colour = " ".join(f"WHEN {test} THEN '{symbol.colour}'" for test, symbol in cases)
        _define(look, "outlineColor" if dimension == 1 else "fillColor", f"CASE {colour} END")
        if dimension == 1:
            width = " ".join(f"WHEN {test} THEN {_millimetres(symbol.size)}" for test, symbol in cases)
            _define(look, "outlineWidth", f"CASE {width} END")
    rules = [(f"Solution {n}", f'"solution" = {n}', n == chosen, copy(look)) for n in solutions]
    return _document(subject, rules, None)


def _document(subject: Subject, rules: Sequence[tuple[str, str, bool, Element]], label: Label | None) -> str:
    name, dimension = subject.name, subject.dimension
    root = Element(
        "qgis", version="3.22.0", styleCategories="Symbology|Labeling", labelsEnabled=str(int(bool(label)))
    )
    renderer = SubElement(root, "renderer-v2", type="RuleRenderer", symbollevels="1")
    listed, symbols = SubElement(renderer, "rules", key="rules"), SubElement(renderer, "symbols")
    for number, (words, test, is_ticked, look) in enumerate(rules):
        attributes = {"key": f"rule{number}", "symbol": str(number), "label": words, "filter": test}
        SubElement(listed, "rule", attributes, checkstate=str(int(is_ticked)))
        kind = ("marker", "line", "fill")[dimension]
        alpha = "0.85" if name == "assignments" and dimension == 2 else "1"
        SubElement(symbols, "symbol", type=kind, name=str(number), alpha=alpha).append(look)
        if name != "assignments":  # Earlier rules matter more, and are drawn on top.
            look.set("pass", str(len(rules) - number))
        if name == "route":
            symbols[-1].append(_arrows(number, look))
            symbols[-1][-1].set("pass", str(len(rules) + 1))
    if label:
        root.append(_labelling(label))
    return tostring(root, encoding="unicode")


def quoted(name: str) -> str:
    """A column's or a table's name, for SQL and for QGIS's expressions alike."""
    return '"' + name.replace('"', '""') + '"'


def _filter(conditions: Iterable[Condition]) -> str:
    def literal(value: float | str | None) -> str:
        if isinstance(value, str):
            return "'" + value.replace("\\", "\\\\").replace("'", "''") + "'"
        return "" if value is None else repr(value)

    return (
        " AND ".join(f"{quoted(c.column)} {c.test} {literal(c.value)}".strip() for c in conditions) or "TRUE"
    )


def _millimetres(pixels: float) -> str:
    return f"{pixels * _MILLIMETRES_PER_PIXEL:.2f}"


def _rgba(colour: str, alpha: int = 255) -> str:
    return ",".join(map(str, (*bytes.fromhex(colour[1:]), alpha)))


def _options(parent: Element, name: str | None = None, /, **values: str) -> Element:
    options = SubElement(parent, "Option", {"name": name} if name else {}, type="Map")
    for key, value in values.items():
        SubElement(options, "Option", name=key, value=value, type="QString")
    return options


def _symbol_layer(kind: str, /, **values: str) -> Element:
    layer = Element("layer", {"class": kind, "enabled": "1", "pass": "0", "locked": "0"})
    _options(layer, **values)
    return layer


def _define(layer: Element, name: str, expression: str) -> None:
    """Let an expression set one property of a symbol layer."""
    properties = layer.find("data_defined_properties/Option/Option[@name='properties']")
    if properties is None:
        properties = _options(
            _options(SubElement(layer, "data_defined_properties"), type="collection"), "properties"
        )
    _options(properties, name, active="true", type="3", expression=expression)


def _look(subject: Subject, symbol: Symbol) -> Element:
    name, dimension, count = subject.name, subject.dimension, subject.count
    line_style = "dash" if symbol.form == "dashed" else "solid"
    if name == "rings":
        outline = {"outline_color": _rgba(INK, 170), "outline_style": line_style}
        width = _millimetres(0.7 * (symbol.size or 1))
        tint = _rgba(BLUES[0], 0 if subject.is_over_areas else 24)
        return _symbol_layer("SimpleFill", color=tint, outline_width=width, **outline)
    if dimension == 2:
        edge = {"outline_color": "255,255,255,150", "outline_style": "solid" if count < 3000 else "no"}
        return _symbol_layer("SimpleFill", color=_rgba(symbol.colour), outline_width="0.1", **edge)
    if dimension == 1:
        colour = _rgba(INK, round(40 + 25 * symbol.size)) if name == "roads" else _rgba(symbol.colour)
        line = {"line_width": _millimetres(symbol.size or 2), "line_style": line_style}
        line["offset"] = _KEEP_RIGHT_MM if name == "route" else "0"
        cap = "flat" if name == "roads" else "round"
        return _symbol_layer("SimpleLine", line_color=colour, capstyle=cap, joinstyle="round", **line)
    size = symbol.size or (9 if count < 2000 else 6 if count < 8000 else 3)
    if symbol.form == "cross":
        stroke = {"outline_color": _rgba(symbol.colour), "outline_width": "1.2"}
        return _symbol_layer("SimpleMarker", name="cross2", size=_millimetres(0.7 * size), **stroke)
    return _symbol_layer(
        "SimpleMarker",
        name="square" if symbol.form == "square" else "circle",
        color=_rgba(symbol.colour),
        size=_millimetres(size),
        outline_color="255,255,255,255" if symbol.colour == INK else _DARK_EDGE,
        outline_style="solid" if size > 3 else "no",
        outline_width="0.4" if size > 10 else "0.1",
    )


def _arrows(number: int, line: Element) -> Element:
    """An arrowhead on each step that is long enough, at the present scale, to carry one."""
    colour = next(
        option.attrib["value"] for option in line.iter("Option") if option.get("name") == "line_color"
    )
    head = _symbol_layer("SimpleMarker", name="filled_arrowhead", color=colour, size="3", outline_style="no")
    metres = "length(transform($geometry, layer_property(@layer, 'crs'), 'EPSG:3857'))"
    _define(head, "enabled", f"{metres} > @map_scale * 0.006")
    arrows = _symbol_layer(
        "MarkerLine", placement="centralpoint", placements="CentralPoint", rotate="1", offset=_KEEP_RIGHT_MM
    )
    SubElement(arrows, "symbol", type="marker", name=f"@{number}@1", alpha="1").append(head)
    return arrows


def _labelling(label: Label) -> Element:
    centred = label.is_centred
    labelling = Element("labeling", type="simple")
    settings = SubElement(labelling, "settings")
    font = {"fontSize": "7" if centred else "9", "fontWeight": "75", "namedStyle": "Bold", "textOpacity": "1"}
    text = SubElement(
        settings, "text-style", font, fieldName=label.text, isExpression="1", textColor=_rgba(label.colour)
    )
    halo = {"bufferSize": "0.3" if centred else "0.8", "bufferColor": "255,255,255,255", "bufferOpacity": "1"}
    SubElement(text, "text-buffer", halo, bufferDraw="1", bufferSizeUnits="MM")
    SubElement(
        settings, "placement", placement="1" if centred else "0", quadOffset="4", dist="3", distUnits="MM"
    )
    SubElement(settings, "rendering", drawLabels="1", displayAll=str(int(centred)))
    properties = _options(_options(SubElement(settings, "dd_properties"), type="collection"), "properties")
    for name, expression in (("AlwaysShow", label.always), ("Priority", f"if({label.always}, 10, 3)")):
        _options(properties, name, active="true", type="3", expression=expression)
    return labelling
