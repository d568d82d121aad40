"""Tiny road networks, drawn in metres east and north of one corner."""

from xml.sax.saxutils import quoteattr

import geopandas as gpd
import numpy as np
import shapely
from pyproj import Transformer

import geoloc

GROUND = "+proj=tmerc +lat_0=48 +lon_0=11 +k=1 +ellps=WGS84 +units=m"
_TO_DEGREES = Transformer.from_crs(GROUND, 4326, always_xy=True)
_NOT_HIGHWAYS = {"building", "route", "man_made", "railway", "source"}


def lines(*paths, **columns):
    return gpd.GeoDataFrame(geometry=[shapely.LineString(path) for path in paths], crs=GROUND).assign(
        **columns
    )


def points(*xy, **columns):
    return gpd.GeoDataFrame(columns, geometry=shapely.points(list(xy)), crs=GROUND)


def grid(size=6, block=400):
    """Two-way streets at 36 km/h, which is 10 m/s."""
    ticks = [k * block for k in range(size)]
    paths = [[(x, y) for x in ticks] for y in ticks] + [[(x, y) for y in ticks] for x in ticks]
    return lines(*paths, speed_kmh=36, name=[f"Street {k}" for k in range(len(paths))])


def _tags(tags):
    return "".join(f"<tag k={quoteattr(key)} v={quoteattr(value)}/>" for key, value in tags.items())


def osm(path, nodes, ways, restrictions=(), nodes_last=False):
    """Nodes are id: (x, y[, tags]). Ways are (node ids, tags), numbered from 1, and residential by default.

    A restriction is (tags, from way, via node, to way), with a list of ways in place of a via node.
    """
    node_text = way_text = relation_text = ""
    for node, (x, y, *tags) in nodes.items():
        lon, lat = _TO_DEGREES.transform(x, y)
        node_text += (
            f'<node id="{node}" lon="{lon:.7f}" lat="{lat:.7f}">{_tags(tags[0] if tags else {})}</node>'
        )
    for way, (refs, tags) in enumerate(ways, start=1):
        tags = tags if _NOT_HIGHWAYS & tags.keys() else {"highway": "residential", **tags}
        way_text += (
            f'<way id="{way}">' + "".join(f'<nd ref="{ref}"/>' for ref in refs) + _tags(tags) + "</way>"
        )
    for number, (tags, origin, via, target) in enumerate(restrictions, start=1):
        vias = [("way", way, "via") for way in via] if isinstance(via, list) else [("node", via, "via")]
        members = [("way", origin, "from"), *vias, ("way", target, "to")]
        listed = "".join(f'<member type="{kind}" ref="{ref}" role="{role}"/>' for kind, ref, role in members)
        relation_text += (
            f'<relation id="{number}">{listed}{_tags({"type": "restriction", **tags})}</relation>'
        )
    body = way_text + node_text if nodes_last else node_text + way_text
    path.write_text(f'<?xml version="1.0"?><osm version="0.6">{body}{relation_text}</osm>', encoding="utf-8")
    return path


def trip(roads, start, end, column="distance_m", **options):
    """The cost from one point to another, to the nearest whole unit."""
    found = geoloc.matrix(roads, sites=points(start), demand=points(end), **options)
    return float(np.round(found[column][0, 0]))
