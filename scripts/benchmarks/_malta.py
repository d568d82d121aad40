"""Malta's PBF, stripped step by step of what Geofabrik's shapefile leaves out."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import osmium

import geoloc


def _rewritten(
    source: Path, target: Path, ways: dict[int, dict[str, str]] | None, *, turns: bool
) -> geoloc.Roads:
    """The file without ferries, and with `ways` given only those tags on those ways and none on nodes."""
    with osmium.SimpleWriter(target, overwrite=True) as writer:
        for thing in osmium.FileProcessor(source):
            if isinstance(thing, osmium.osm.Relation):
                if turns:
                    writer.add(thing)
            elif ways is None:
                if thing.tags.get("route") != "ferry":
                    writer.add(thing)
            elif isinstance(thing, osmium.osm.Node):
                writer.add(thing.replace(tags={}))
            elif isinstance(thing, osmium.osm.Way) and "highway" in thing.tags:
                writer.add(thing.replace(tags=ways.get(thing.id, {})))
    return geoloc.read_roads(target)


def versions(pbf: Path, shapefile: geoloc.Roads) -> Iterator[tuple[str, geoloc.Roads]]:
    yield "As it is", geoloc.read_roads(pbf)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "malta.osm.pbf")
        yield "Without the ferry", _rewritten(pbf, path, None, turns=True)
        yield "Also without turn restrictions", _rewritten(pbf, path, None, turns=False)
        ways = {
            way.id: {
                key: way.tags[key] for key in ("highway", "oneway", "junction", "tunnel") if key in way.tags
            }
            for way in osmium.FileProcessor(pbf, osmium.osm.WAY)
            if isinstance(way, osmium.osm.Way)
        }
        yield "Also without access tags and barriers", _rewritten(pbf, path, ways, turns=False)
        for way, direction in shapefile.edges[["osm_id", "oneway"]].to_numpy():
            ways.get(int(way), {})["oneway"] = {"B": "no", "F": "yes", "T": "-1"}[direction]
        yield "Also with the shapefile's one-ways", _rewritten(pbf, path, ways, turns=False)
