"""`sheets.html`: for each round a map and directions, which begin on a new page when printed."""

import re
from collections.abc import Iterator, Mapping
from html import escape
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geoloc.outputs.sheets.directions import Line, directions
from geoloc.outputs.sheets.sketch import Sketch
from geoloc.outputs.solutions import ResultData
from geoloc.outputs.style.projection import crosses_antimeridian, to_mercator
from geoloc.outputs.style.symbols import DISTINCT
from geoloc.outputs.wording import headline_of, title_of, written

SHEETS = "sheets.html"
_BEFORE_UNIT = re.compile(r"(?<=\d) ")
_STYLE = """
@page { margin: 12mm }
body { font: 10pt/1.3 system-ui, sans-serif; color: #16283c; max-width: 190mm; margin: 0 auto; padding: 0 2mm }
nav { padding: 4mm 0 } nav a { margin-right: 2.5mm; white-space: nowrap }
section { border-top: 2px solid; margin-bottom: 10mm } section + section { break-before: page }
h1 { font-size: 14pt; margin: 0 } h2 { font-size: 17pt; margin: 2mm 0 0 } p { margin: 1mm 0 }
h2 span { float: right; font: 9pt/3 system-ui, sans-serif }
.note { font-size: 8pt; color: #4b5866 }
svg { display: block; width: 100%; border: 1px solid #8b939c; box-sizing: border-box; margin-top: 2mm }
path { fill: none; stroke-linejoin: round; stroke-linecap: round }
.road { stroke: #d3d6d9; stroke-width: 1.2 } .work { stroke: currentColor; stroke-width: 4 }
.transit { stroke: #16283c; stroke-width: 1.3; stroke-dasharray: 3 4 }
.arrow { fill: #16283c; stroke: #fff; stroke-width: 1 }
text { font-size: 11px; text-anchor: middle; dominant-baseline: central; fill: #16283c }
.number, .name { stroke: #fff; stroke-width: 3; paint-order: stroke } .number, g text { font-weight: 700 }
circle { fill: #ffd23f; stroke: #16283c; stroke-width: 1.5 } .end circle { fill: #16283c } .end text { fill: #fff }
ol { columns: 2 80mm; column-gap: 6mm; list-style: none; margin: 3mm 0 0; padding: 0; font-size: 8.5pt }
li { display: grid; grid-template-columns: 2.2em 5.6em 1fr 2.6em; gap: 1mm; padding: .4mm 0;
  border-bottom: 1px solid #d3d6d9; break-inside: avoid; overflow-wrap: anywhere }
li > :last-child { text-align: right } li i { font-style: normal; color: #4b5866 }
li.stop { border: 1.5px solid #16283c }
@media print { nav { display: none } section { border: 0; margin: 0 } }
"""


def has_sheets(layers: Mapping[str, pd.DataFrame]) -> bool:
    return "route" in layers and "rounds" in layers


def write_sheets(result: ResultData, path: Path) -> None:
    """From the chosen solution's layers `route` and `rounds`, and `stops` if it has that."""
    title, numbers = escape(title_of(result)), result.chosen.layers["rounds"]["round"].tolist()
    links = " ".join(f'<a href="#round-{number}">Round {number}</a>' for number in numbers)
    with path.open("w", encoding="utf-8", errors="replace", newline="\n") as file:
        file.write(
            '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
            '<meta name="viewport" content="width=device-width, initial-scale=1">'
            f"<title>{title}: driver sheets</title><style>{_STYLE}</style></head><body>\n"
            f"<nav><h1>{title}: driver sheets</h1><p>{escape(headline_of(result, result.chosen))}</p>"
            f"<p>Print this file to give each driver a sheet. {links}</p></nav>\n"
        )
        file.writelines(_sections(result))
        file.write("</body></html>\n")


def _sections(result: ResultData) -> Iterator[str]:
    layers = result.chosen.layers
    route, rounds, stops = layers["route"], layers["rounds"], layers.get("stops")
    shapes, roads = None, None
    if isinstance(route, gpd.GeoDataFrame):
        is_across = crosses_antimeridian([route.geometry])
        shapes = to_mercator(route.geometry, is_across=is_across)
        if result.backdrop is not None:
            roads = shapely.STRtree(to_mercator(result.backdrop.geometry, is_across=is_across))
    for index, number in enumerate(rounds["round"].tolist()):
        rows = np.flatnonzero(route["round"] == number)
        steps, own_shapes = route.iloc[rows], None if shapes is None or not len(rows) else shapes[rows]
        lines = directions(steps, own_shapes, None if stops is None else stops[stops["round"] == number])
        yield (
            f'<section id="round-{number}"><h2>Round {number} of {len(rounds)}'
            f"<span>Driver {'_' * 24} Date {'_' * 12}</span></h2><p>{escape(_facts(result, index))}</p>"
        )
        notes = ["The last column is the time since the start, in hours and minutes."] * ("time_s" in steps)
        if own_shapes is not None:
            serves = (steps["action"] == "serve").to_numpy()
            yield Sketch(own_shapes, serves).svg(lines, DISTINCT[index % len(DISTINCT)], roads)
            key = "Serve the thick streets, and only drive along the dotted ones. " * bool(serves.any())
            notes = [f"{key}North is up, S is the start, and numbers refer to the lines below.", *notes]
        yield f'<p class="note">{escape(" ".join([*notes, result.caveat, result.credit]))}</p><ol>\n'
        yield from (_item(place, line) for place, line in enumerate(lines, start=1))
        yield "</ol></section>\n"


def _facts(result: ResultData, index: int) -> str:
    """The round's totals, as the page lists them."""
    facts = result.chosen.layers["rounds"].iloc[index]
    parts = [f"From depot {facts['depot_id']}"] if "depot_id" in facts else []
    for field in result.display.fields.get("rounds", ()):
        if field.column != "depot_id" and not pd.isna(value := facts.get(field.column)):
            parts.append(
                f"{field.label}: {value if isinstance(value, str) else written(value, field.format)}"
            )
    return " · ".join(parts)


def _item(number: int, line: Line) -> str:
    name, doing = escape(line.name), _BEFORE_UNIT.sub("&nbsp;", escape(line.doing))
    words = f"<b>{name}</b> {doing}" if line.is_work or line.is_stop else f"<i>{name}. {doing}</i>"
    clock = "" if line.seconds is None else "{}:{:02}".format(*divmod(round(line.seconds / 60), 60))
    cells = "".join(f"<span>{cell}</span>" for cell in (number, line.turn, words, clock))
    return f'<li class="stop">{cells}</li>\n' if line.is_stop else f"<li>{cells}</li>\n"
