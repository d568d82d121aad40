"""The columns and codes of a road table as OpenStreetMap tags, so that one set of rules serves every format."""

import json
import re
from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from geoloc.errors import counted
from geoloc.inputs.osm.ways import WAY_KEYS
from geoloc.inputs.streets.codes import code_of, codes_in, each_value, text_of
from geoloc.inputs.streets.formats import USUAL
from geoloc.inputs.streets.schema import Schema

_ALWAYS = ("highway", "oneway", "layer", "bridge", "tunnel", "name", "ref")
_PACKED = "other_tags|all_tags|tags"
_HSTORE_PAIR = re.compile(r'"((?:[^"\\]|\\.)*)"\s*=>\s*"((?:[^"\\]|\\.)*)"')
_FIRST_OF_LIST = re.compile(r"\[\s*['\"]?([^'\",\]]*)")


def osm_tags(schema: Schema, also: Collection[str], notes: list[str]) -> pd.DataFrame:
    """The tags that OSM's lines hold as columns, or packed into one. `also` are further keys to unpack."""
    keys, tags = {*WAY_KEYS, *_ALWAYS}, pd.DataFrame(index=schema.table.index)
    if packed := schema.header.find(_PACKED):
        tags = _unpacked(schema.table[packed], keys.union(also), schema.source, notes)
    taken = set()
    for key in sorted(keys, key=len):  # A name that is cut short belongs to the shortest key that fits it.
        if (column := schema.header.find(key)) and column not in taken:
            taken.add(column)
            values = each_value(schema.table[column], text_of if "maxspeed" in key else _tag_value)
            tags[key] = np.where(values == "", tags.get(key, ""), values)
    for key in {"bridge", "tunnel"}.intersection(tags):
        tags[key] = tags[key].mask(codes_in(tags[key]).isin(["f", "false", "n", "0"]), "")
    return tags


def _tag_value(cell: object) -> str:
    text = text_of(cell)
    if listed := _FIRST_OF_LIST.match(text):  # osmnx lists the values of the ways that it merged.
        return listed[1]
    return text if code_of(text) else ""


def _unpacked(cells: pd.Series, keys: set[str], source: str, notes: list[str]) -> pd.DataFrame:
    kind, texts = pd.factorize(each_value(cells.map(_as_json), str))
    records = [
        {key: str(value) for key, value in _parse(text).items() if key in keys and value} for text in texts
    ]
    is_cut = np.array([bool(code_of(text)) and not text.rstrip().endswith(('"', "}")) for text in texts])
    if cut := int(is_cut[kind].sum()):
        notes.append(
            f'{source}: "{cells.name}" is cut short in {counted(cut, "row")}, so some tags are lost. '
            "A shapefile keeps only 254 letters: use a GeoPackage or the OSM file."
        )
    return pd.DataFrame(records, dtype=object).fillna("").iloc[kind].set_axis(cells.index)


def _as_json(cell: object) -> object:
    """Parquet and GeoJSON hold tags as a mapping, or as a list of pairs."""
    return json.dumps(dict(cell), default=str) if isinstance(cell, dict | list | np.ndarray) else cell


def _parse(text: str) -> Mapping[str, object]:
    """GDAL's `"key"=>"value"` list, or JSON."""
    if not text.startswith("{"):
        return dict(_HSTORE_PAIR.findall(text))
    try:
        return json.loads(text)
    except ValueError:
        return dict(re.findall(r"""["']([^"']+)["']:\s*["']([^"']*)["']""", text))


def with_coded_tags(schema: Schema, unpacked: pd.DataFrame) -> pd.DataFrame:
    """Add the tags that the formats' codes stand for. Every cell is text, and empty where there is no tag."""
    tags = unpacked.copy()
    for key in _ALWAYS:
        tags[key] = tags.get(key, "")
    role = schema.roles.get("class")
    has_own_classes = role is not None and role.is_given and role.format is USUAL
    if role and (has_own_classes or not role.format.unpack):
        if not role.format.tags.get("class") or role.format is USUAL:
            tags["highway"] = each_value(schema.column("class"), _lower_text)
        _apply(tags, schema.column("class"), USUAL.tags["class"])
    for entry in reversed(schema.formats):
        for names, meanings in entry.tags.items():
            if names == "class":
                if role and role.format is entry and entry is not USUAL:
                    _apply(tags, schema.column("class"), meanings)
            elif column := schema.header.find(names):
                _apply(tags, schema.table[column], meanings, keeps_class=has_own_classes)
        for names, patterns in entry.uses.items():
            if column := schema.header.find(names):
                _refuse_unlisted(tags, schema.table[column], patterns)
    return tags


def _apply(
    tags: pd.DataFrame,
    values: pd.Series,
    meanings: Mapping[str, Mapping[str, str]],
    keeps_class: bool = False,
) -> None:
    kind, codes = pd.factorize(codes_in(values))
    for number, code in enumerate(codes):
        for key, value in meanings.get(code, meanings.get("?", {})).items():
            if key != "highway" or not keeps_class or value == "none":
                tags[key] = np.where(kind == number, value, tags.get(key, ""))


def _refuse_unlisted(tags: pd.DataFrame, values: pd.Series, patterns: Mapping[str, str]) -> None:
    listed = pd.Series(each_value(values, _lower_text), dtype=object)
    for mode, pattern in patterns.items():
        admits = listed.map(re.compile(pattern).search).notna()
        if admits.any():  # Otherwise the table has its own word for the mode, or does not model it.
            tags[mode] = np.where(admits | (listed == ""), tags.get(mode, ""), "no")


def _lower_text(cell: object) -> str:
    return text_of(cell).lower()
