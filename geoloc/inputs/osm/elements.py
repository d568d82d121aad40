"""The ways, barriers and turn restrictions of an OSM file, as arrays.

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

import numpy as np
import osmium

from geoloc.arrays import Floats, Ints
from geoloc.errors import InputError
from geoloc.inputs.files.sources import File
from geoloc.limits import check_network_size, check_pbf_size, check_unpacked_size

_FORMATS = {b"\x1f\x8b": "osm.gz", b"BZh": "osm.bz2"}
_ESCAPE = re.compile(r"%([0-9a-f]+)%")
_SEPARATORS = str.maketrans("Nnxy,", "     ")


@dataclass(frozen=True)
class Restriction:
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
    barriers: dict[int, dict[str, str]]
    restrictions: list[Restriction]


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


def read_osm_file(path: Path) -> OsmFile:
    try:
        _check_size(path)
        return _parse(_filtered_lines(path), path)
    except (RuntimeError, OSError, EOFError, zlib.error, osmium.InvalidLocationError) as error:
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
    return osmium.io.File(str(path.resolve()), _format_of(path))


def _check_size(path: Path) -> None:
    kind, size = _format_of(path), 0
    if kind == "pbf":
        check_pbf_size(path.stat().st_size, path.name)
    elif kind != "osm":
        with (gzip.open if kind == "osm.gz" else bz2.open)(path, "rb") as stream:
            while block := stream.read(1 << 24):
                size += len(block)
                check_unpacked_size(size, path.name)


def _filtered_lines(path: Path) -> list[str]:
    locations = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
    locations.ignore_errors()
    filters = (
        osmium.filter.KeyFilter("barrier"),
        osmium.filter.KeyFilter("highway", "route"),
        osmium.filter.TagFilter(("type", "restriction")),
    )
    for chosen, kind in zip(filters, (osmium.osm.NODE, osmium.osm.WAY, osmium.osm.RELATION), strict=True):
        chosen.enable_for(kind)
    with tempfile.TemporaryDirectory() as folder:
        text = Path(folder, "roads.opl")
        target = osmium.io.File(str(text), "opl,add_metadata=false,locations_on_ways=true")
        with osmium.io.Reader(_opened(path)) as reader, osmium.SimpleWriter(target) as writer:
            osmium.apply(reader, locations, *filters, writer)
        with text.open("rb") as file:
            check_network_size(sum(line.startswith(b"w") for line in file), path.name)
        return text.read_text(encoding="utf-8").split("\n")


def _parse(lines: list[str], path: Path) -> OsmFile:
    ways: dict[int, list[str]] = {}
    barriers, restrictions = {}, []
    for line in filter(None, lines):
        name, tags, rest = line.split(" ", 2)
        if name[0] == "w" and "," in rest:
            ways[int(name[1:])] = [tags[1:], rest]
        elif name[0] == "n":
            barriers[int(name[1:])] = parse_tags(tags[1:])
        elif name[0] == "r":
            members = [member.partition("@") for member in rest[1:].split(",") if member]
            typed = [(member[0], int(member[1:]), role) for member, _, role in members]
            restrictions.append(Restriction(parse_tags(tags[1:]), typed))
    counts = np.array([nodes.count(",") + 1 for _, nodes in ways.values()], dtype=np.int64)
    text = "".join(nodes for _, nodes in ways.values()).replace("xy", "x999y999").translate(_SEPARATORS)
    ids, lon, lat = np.fromstring(text, sep=" ").reshape(-1, 3).T.copy()
    missing = (np.abs(lon) > 180) | (np.abs(lat) > 90)
    node_ids = ids.astype(np.int64)
    if missing.any():
        lon[missing], lat[missing] = _look_up(path, node_ids[missing]).T
    way_ids, way_tags = np.array(list(ways), dtype=np.int64), [tags for tags, _ in ways.values()]
    return OsmFile(way_ids, way_tags, counts, node_ids, lon, lat, barriers, restrictions)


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
