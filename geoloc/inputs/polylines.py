"""Lines with numbered vertices, and how they are cut into edges at the vertices that they share."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from pyproj import CRS, Geod, Transformer

from geoloc.antimeridian import central_longitude
from geoloc.arrays import Bools, Floats, Ints, ragged_range
from geoloc.inputs.files.crs import local_crs
from geoloc.inputs.segments import Shapes

GEOD = Geod(ellps="WGS84")
_SEAM_DEGREES = 1e-6  # About 10 cm.


@dataclass(frozen=True)
class Cut:
    """The edges of some lines."""

    line: Ints  # Of each edge.
    tail: Ints
    head: Ints
    node_keys: Ints
    length: Floats  # Metres on the ground, whatever the layer's projection.
    shapes: Shapes
    xy: Floats  # Of the lines' vertices, in the CRS of the shapes.


def project(lon: Floats, lat: Floats) -> tuple[CRS, Floats]:
    """A metric projection centred on the points, and the points in it."""
    crs = local_crs(central_longitude(lon), float(np.nanmedian(lat)))
    return crs, np.column_stack(Transformer.from_crs(4326, crs, always_xy=True).transform(lon, lat))


def line_ends(line: Ints) -> tuple[Bools, Bools]:
    """Which vertices are the first of their line, and which the last."""
    change = line[1:] != line[:-1]
    return np.r_[True, change][: len(line)], np.r_[change, True][: len(line)]


def cut_at_junctions(line: Ints, key: Ints, lonlat: Floats, is_junction: Bools | None = None) -> Cut:
    """Cut lines at junctions: by default, wherever a key occurs twice. Each line has two vertices or more."""
    first, last = line_ends(line)
    crs, xy = project(lonlat[:, 0], lonlat[:, 1])
    key, on_seam = _joined_across_antimeridian(key, lonlat)
    if is_junction is None:
        _, inverse, uses = np.unique(key, return_inverse=True, return_counts=True)
        is_junction = uses[inverse] > 1
    junction = first | last | is_junction | on_seam
    starts, ends = np.flatnonzero(junction & ~last), np.flatnonzero(junction & ~first)
    node_keys, vertex, nodes = np.unique(key[np.r_[starts, ends]], return_index=True, return_inverse=True)
    steps = np.r_[GEOD.line_lengths(lonlat[:, 0], lonlat[:, 1]), 0.0]
    steps[last] = 0
    counts = ends - starts + 1
    offsets = np.r_[0, np.cumsum(counts)]
    shapes = Shapes(crs, xy[ragged_range(starts, counts)], offsets, xy[np.r_[starts, ends][vertex]])
    tail, head = nodes.reshape(2, -1)
    return Cut(line[starts], tail, head, node_keys, np.add.reduceat(steps, starts), shapes, xy)


def _joined_across_antimeridian(key: Ints, lonlat: Floats) -> tuple[Ints, Bools]:
    """A road that is cut at the meridian has a vertex at 180 and one at -180. Give both one key, and mark them."""
    on_seam = np.zeros(len(key), dtype=bool)
    near = np.flatnonzero(np.abs(np.abs(lonlat[:, 0]) - 180) < _SEAM_DEGREES)
    east, west = near[lonlat[near, 0] > 0], near[lonlat[near, 0] < 0]
    twins = np.nonzero(np.abs(lonlat[east, 1, None] - lonlat[west, 1]) < _SEAM_DEGREES)
    east, west = east[twins[0]], west[twins[1]]
    if len(east):
        on_seam[east] = on_seam[west] = True
        key = key.copy()
        key[west] = key[east]
    return key, on_seam


def edge_ids(line_ids: pd.Series) -> pd.Series:
    """Each edge's line id, followed by `:1`, `:2` and so on where a line has several edges."""
    ids = line_ids.astype(str).reset_index(drop=True)
    while (shared := ids.duplicated(keep=False)).any():
        ids[shared] += ":" + (ids[shared].groupby(ids[shared], sort=False).cumcount() + 1).astype(str)
    return ids


def travel_costs(length: Floats, speeds: Floats) -> dict[str, Floats]:
    """Time and distance in each direction, from speeds in km/h with a column per direction."""
    distance = np.column_stack([length, length])
    return {"time": distance * 3.6 / speeds, "distance": distance}
