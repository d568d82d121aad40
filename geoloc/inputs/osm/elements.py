"""The ways, tagged nodes and turn restrictions of an OSM file, as arrays.

Handing each object to Python costs ten times as much as reading it. So osmium filters the file and writes
what is left as OPL, its line-per-object text format, which is then parsed in bulk.
"""

import bz2
import gzip
import re
import tempfile
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import osmium
import pyarrow as pa
import pyarrow.compute as pc

from geoloc.arrays import Floats, Ints
from geoloc.errors import InputError
from geoloc.inputs.files.cut_short import refuse_cut_short
from geoloc.inputs.files.sources import File
from geoloc.inputs.osm.access import node_keys
from geoloc.inputs.osm.profiles import Profile
from geoloc.inputs.osm.ways import CLASS_KEYS, osm_class
from geoloc.limits import check_network_size, check_pbf_size, check_unpacked_size
from geoloc.paths import full_name, utf8_file_names

_FORMATS = {b"\x1f\x8b": "osm.gz", b"BZh": "osm.bz2"}
_ESCAPE = re.compile(r"%([0-9a-f]+)%")
_SEPARATORS = str.maketrans("Nnxy,", "     ")


@dataclass(frozen=True)
class Relation:
    tags: dict[str, str]
    members: list[tuple[str, int, str]]  # Type (n, w or r), id and role.


@dataclass(frozen=True)
class OsmFile:
    """Way `w` has `node_counts[w]` entries in the node arrays, after those of the ways before it."""

    way_ids: Ints
    way_tags: list[str]  # For `parse_tags`.
    node_counts: Ints
    node_ids: Ints
    lon: Floats  # NaN for a node that the file lacks.
    lat: Floats
    node_tags: dict[int, str]  # Of the nodes that might stop the traveller.
    restrictions: list[Relation]


def is_osm_file(path: Path) -> bool:
    if not path.suffix and path.is_file():  # Overpass names its exports `map` and `interpreter`.
        with File(path).open() as stream:
            return re.search(rb"<osm[\s>]|OSMHeader", stream.read(1024)) is not None
    return path.name.lower().endswith((".pbf", ".osm", ".xml", ".osm.gz", ".xml.gz", ".osm.bz2", ".xml.bz2"))


def parse_tags(text: str) -> dict[str, str]:
    tags = dict(pair.split("=") for pair in text.split(",")) if text else {}
    for key, value in tags.items():
        if "%" in value:
            tags[key] = _ESCAPE.sub(lambda code: chr(int(code[1], 16)), value)
    return tags


def read_osm_file(path: Path, profile: Profile) -> OsmFile:
    """What the file holds that may matter to this profile."""
    try:
        _check_size(path)
        with utf8_file_names():
            return _read(path, profile)
    except (RuntimeError, OSError, EOFError, zlib.error, osmium.InvalidLocationError) as error:
        refuse_cut_short(File(path))
        raise InputError(
            f"{path.name} cannot be read as OpenStreetMap data ({error}). Download or export it again."
        ) from error


def _format_of(path: Path) -> str:
    """Told from the first bytes, since names such as `city.xml` say too little."""
    with path.open("rb") as file:
        start = file.read(32)
    packed = next((name for magic, name in _FORMATS.items() if start.startswith(magic)), "osm")
    return "pbf" if b"OSMHeader" in start else packed


def _opened(path: Path) -> osmium.io.File:
    # An absolute path, because osmium downloads what looks like a URL.
    return osmium.io.File(full_name(path), _format_of(path))


def _check_size(path: Path) -> None:
    kind, size = _format_of(path), 0
    if kind == "pbf":
        check_pbf_size(path.stat().st_size, path.name)
    elif kind != "osm":
        with (gzip.open if kind == "osm.gz" else bz2.open)(path, "rb") as stream:
            while block := stream.read(1 << 24):
                size += len(block)
                check_unpacked_size(size, path.name)


def _read(path: Path, profile: Profile) -> OsmFile:
    types = ["restriction", *(f"restriction:{mode}" for mode in profile.modes)]
    if not profile.is_motor:
        types.append("multipolygon")
    filters = (
        osmium.filter.KeyFilter(*node_keys(profile)),
        osmium.filter.KeyFilter(*CLASS_KEYS),
        osmium.filter.TagFilter(*(("type", name) for name in types)),
    )
    for chosen, entity in zip(filters, (osmium.osm.NODE, osmium.osm.WAY, osmium.osm.RELATION), strict=True):
        chosen.enable_for(entity)
    ways: dict[int, tuple[str, str]] = {}
    outlines: dict[int, str] = {}
    node_tags, restrictions = {}, []
    for line in _filtered_lines(path, *filters):
        name, tags, rest = line.split(" ", 2)
        if name[0] == "w":
            ways[int(name[1:])] = tags[1:], rest
        elif name[0] == "n":
            node_tags[int(name[1:])] = tags[1:]
        elif name[0] == "r":
            relation = _relation(tags[1:], rest[1:])
            if relation.tags["type"] != "multipolygon":
                restrictions.append(relation)
            elif osm_class(relation.tags):
                outlines |= {way: f"{tags[1:]},area=yes" for kind, way, _ in relation.members if kind == "w"}
    ways |= _outline_ways(path, {way: tags for way, tags in outlines.items() if way not in ways})
    return _as_arrays(path, ways, node_tags, restrictions)


def _filtered_lines(path: Path, *filters: Any) -> list[str]:
    locations = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
    locations.ignore_errors()
    with tempfile.TemporaryDirectory() as folder:
        text = Path(folder, "roads.opl")
        target = osmium.io.File(str(text), "opl,add_metadata=false,locations_on_ways=true")
        with osmium.io.Reader(_opened(path)) as reader, osmium.SimpleWriter(target) as writer:
            osmium.apply(reader, locations, *filters, writer)
        with text.open("rb") as file:
            check_network_size(sum(line.startswith(b"w") for line in file), path.name)
        return [line for line in text.read_text(encoding="utf-8").split("\n") if line]


def _relation(tags: str, members: str) -> Relation:
    listed = [member.partition("@") for member in members.split(",") if member]
    return Relation(parse_tags(tags), [(member[0], int(member[1:]), role) for member, _, role in listed])


def _outline_ways(path: Path, tags_of_way: dict[int, str]) -> dict[int, tuple[str, str]]:
    """The ways round squares that are drawn as multipolygons, with the tags of their squares."""
    if not tags_of_way:
        return {}
    filters: list[Any] = [osmium.filter.EntityFilter(osmium.osm.WAY)]
    if min(tags_of_way) > 0:
        filters.append(osmium.filter.IdFilter(tags_of_way))
    fields = (line.split(" ", 2) for line in _filtered_lines(path, *filters))
    nodes_of_way = {int(name[1:]): nodes for name, _, nodes in fields}
    return {way: (tags, nodes_of_way[way]) for way, tags in tags_of_way.items() if way in nodes_of_way}


def _as_arrays(
    path: Path, ways: dict[int, tuple[str, str]], node_tags: dict[int, str], restrictions: list[Relation]
) -> OsmFile:
    ways = {way: fields for way, fields in ways.items() if "," in fields[1]}  # Two nodes or more.
    counts = np.array([nodes.count(",") + 1 for _, nodes in ways.values()], dtype=np.int64)
    text = "".join(nodes for _, nodes in ways.values()).replace("xy", "x999y999").translate(_SEPARATORS)
    ids, lon, lat = _numbers_in(text).reshape(-1, 3).T.copy()
    missing = (np.abs(lon) > 180) | (np.abs(lat) > 90)
    node_ids = ids.astype(np.int64)
    if missing.any():
        lon[missing], lat[missing] = _look_up(path, node_ids[missing]).T
    way_ids, way_tags = np.array(list(ways), dtype=np.int64), [tags for tags, _ in ways.values()]
    return OsmFile(way_ids, way_tags, counts, node_ids, lon, lat, node_tags, restrictions)


def _numbers_in(text: str) -> Floats:
    """Arrow reads them several times faster than NumPy does."""
    if not text:
        return np.zeros(0)
    words = pc.ascii_split_whitespace(pa.array([text.strip()], pa.large_string())).flatten()
    return np.asarray(words.cast(pa.float64()))


def _look_up(path: Path, node_ids: Ints) -> Floats:
    """Find nodes that come after their ways (as from Overpass) or have negative ids (as from JOSM)."""
    nodes = osmium.FileProcessor(_opened(path), osmium.osm.NODE)
    if node_ids.min() > 0:
        nodes = nodes.with_filter(osmium.filter.IdFilter(node_ids.tolist()))
    found = {
        node.id: (node.location.lon, node.location.lat)
        for node in nodes
        if isinstance(node, osmium.osm.Node) and node.location.valid()
    }
    return np.array([found.get(node, (np.nan, np.nan)) for node in node_ids.tolist()])
