"""Finding where the lines of a layer meet, when nothing but their coordinates says so."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy
import shapely
from scipy import sparse

from geoloc.arrays import Bools, Floats, Ints, distinct_rows
from geoloc.inputs.polylines import line_ends
from geoloc.threads import in_threads

TOLERANCE = 0.1  # Metres. A line's end this near another line is meant to touch it.
_SAME_VERTEX = 0.001
_WIDEST_CORNER = np.radians(120)
_HEADROOM = 2.5  # Metres. No road passes over another with less, while survey errors stay below it.


class Levels(NamedTuple):
    """A row per line, and a column each for its first vertex, its inner ones and its last."""

    code: Ints  # Equal on one level.
    lands: Bools  # Whether it joins another level where a line would otherwise stop dead, as a bridge lands.


@dataclass(frozen=True)
class Noded:
    """Vertices in line order. Those with the same key are one place."""

    line: Ints
    key: Ints
    xy: Floats
    overpasses: int  # Places where only their heights keep lines apart.

    @property
    def is_junction(self) -> Bools:
        """Where any line ends or turns back, or lines part. Copies of one line share vertices, yet do not part."""
        first, last = line_ends(self.line)
        turns_back = np.roll(self.key, 1) == np.roll(self.key, -1)
        return np.isin(self.key, self.key[first | last | turns_back]) | (_ways_out(self.line, self.key) > 2)


def node_lines(line: Ints, xyz: Floats, levels: Levels, *, join_crossings: bool) -> Noded:
    """Join lines of one level at shared vertices, T junctions and hairline gaps.

    Each vertex has its `line`, and its place in metres. Its height is NaN where that is unknown.
    """
    lines = np.asarray(shapely.linestrings(xyz[:, :2], indices=line))
    end_xy = np.concatenate([xyz[is_end, :2] for is_end in line_ends(line)])
    points, targets = _meetings(lines, end_xy, levels, join_crossings)
    along = shapely.line_locate_point(lines[targets], points)
    line, xyz, added = _with_vertices_at(line, xyz, targets, along)
    xy, height = xyz[:, :2], xyz[:, 2]

    first, last = line_ends(line)
    pairs = scipy.spatial.KDTree(xy, balanced_tree=False).query_pairs(TOLERANCE * 1.5, output_type="ndarray")
    coincide = np.hypot(*(xy[pairs[:, 0]] - xy[pairs[:, 1]]).T) <= _SAME_VERTEX
    pairs = pairs[coincide | (first | last | added)[pairs].any(axis=1)]
    position = np.select([first, last], [0, 2], 1)
    level, lands = levels.code[line, position], levels.lands[line, position]
    same_level = level[pairs[:, 0]] == level[pairs[:, 1]]
    one_above = np.abs(height[pairs[:, 0]] - height[pairs[:, 1]]) > _HEADROOM
    overpasses = len(np.unique(xy[pairs[one_above & same_level, 0]].round(), axis=0))
    pairs, same_level = pairs[~one_above], same_level[~one_above]

    key = _groups(len(xy), pairs[same_level])
    stops = (_ways_out(line, key) == 1) | _is_corner(line, key, xy)
    landing = stops[pairs].any(axis=1) & lands[pairs].any(axis=1)
    key = _groups(len(xy), pairs[same_level | landing])

    moves = first | (key != np.roll(key, 1))
    moves &= np.bincount(line[moves], minlength=len(lines))[line] > 1
    place_of_key = xy[np.unique(key, return_index=True)[1]]
    return Noded(line[moves], key[moves], place_of_key[key[moves]], overpasses)


def _meetings(
    lines: np.ndarray, end_xy: Floats, levels: Levels, join_crossings: bool
) -> tuple[np.ndarray, Ints]:
    """The points at which a line may need a vertex to be joined, and that line."""
    first, inner, last = levels.code.T
    end_level = np.r_[first, last]
    distinct = distinct_rows(np.column_stack([end_xy, end_level]))[0]
    ends, end_level = shapely.points(end_xy[distinct]), end_level[distinct]
    end, touched = shapely.STRtree(lines).query(ends, predicate="dwithin", distance=TOLERANCE)
    may_join = (end_level[end] == inner[touched]) | (first != last)[touched]
    points, targets = ends[end[may_join]], touched[may_join]
    if not join_crossings:
        return points, targets
    crossings, one, other = find_crossings(lines)
    at_grade = inner[one] == inner[other]
    return (
        np.r_[points, crossings[at_grade], crossings[at_grade]],
        np.r_[targets, one[at_grade], other[at_grade]],
    )


def find_crossings(lines: np.ndarray) -> tuple[np.ndarray, Ints, Ints]:
    """The points where two lines' interiors cross, and those two lines."""
    one, other = shapely.STRtree(lines).query(lines)
    one, other = one[one < other], other[one < other]
    xy, line = shapely.get_coordinates(lines, return_index=True)
    ends = np.column_stack([xy[is_end] @ [1, 1j] for is_end in line_ends(line)])
    straight = np.bincount(line) == 2
    # Straight lines with a common end cannot cross, and they are most of the pairs.
    meet = (ends[one][:, :, None] == ends[other][:, None]).any(axis=(1, 2))
    crosses = ~(meet & straight[one] & straight[other])
    # Nor can lines whose boxes only touch at such an end, unless one is a loop, which has no ends.
    boxes, is_open = shapely.bounds(lines), ends[:, 0] != ends[:, 1]
    overlap = np.minimum(boxes[one, 2:], boxes[other, 2:]) - np.maximum(boxes[one, :2], boxes[other, :2])
    crosses &= ~(meet & ~overlap.any(axis=1) & is_open[one] & is_open[other])
    parts = np.array_split(np.flatnonzero(crosses), 8)
    crosses[crosses] = np.concatenate(
        list(in_threads(lambda pairs: shapely.crosses(lines[one[pairs]], lines[other[pairs]]), parts))
    )
    one, other = one[crosses], other[crosses]
    xy, pair = shapely.get_coordinates(shapely.intersection(lines[one], lines[other]), return_index=True)
    return shapely.points(xy), one[pair], other[pair]


def _with_vertices_at(
    line: Ints, xy: Floats, targets: Ints, along: Floats
) -> tuple[Ints, Floats, np.ndarray]:
    """Give each target line a vertex at that distance along it, and mark the vertices that serve.

    A third column of `xy`, the height, is interpolated too.
    """
    first, last = line_ends(line)
    steps = np.diff(xy[:, :2], axis=0, prepend=xy[:1, :2])
    run = np.cumsum(np.where(first, 1.0, np.hypot(*steps.T)))
    at = np.unique(np.minimum(run[first][targets] + along, run[last][targets]))
    before = np.searchsorted(run, at, side="right") - 1
    after = np.minimum(before + 1, len(run) - 1)
    nearest = np.where(at - run[before] <= run[after] - at, before, after)
    is_new = np.abs(run[nearest] - at) > TOLERANCE / 2
    serves = np.zeros(len(line), dtype=bool)
    serves[nearest[~is_new]] = True
    new_xy = np.column_stack([np.interp(at[is_new], run, axis) for axis in xy.T])
    place = before[is_new] + 1
    return (
        np.insert(line, place, line[place]),
        np.insert(xy, place, new_xy, axis=0),
        np.insert(serves, place, True),
    )


def _ways_out(line: Ints, key: Ints) -> Ints:
    """For each vertex, how many different places are one step from its place."""
    count = int(key.max(initial=-1)) + 1
    is_step = (line[1:] == line[:-1]) & (key[1:] != key[:-1])
    one, other = key[:-1][is_step], key[1:][is_step]
    # Building the matrix merges repeated steps.
    steps = sparse.csr_array((np.ones(2 * len(one)), (np.r_[one, other], np.r_[other, one])), (count, count))
    return np.diff(steps.indptr).astype(np.int64)[key]


def _is_corner(line: Ints, key: Ints, xy: Floats) -> Bools:
    """For each vertex, whether all lines end at its place and lead off to one side, so that none passes through."""
    first, last = line_ends(line)
    inwards = np.where(first[:, None], np.roll(xy, -1, axis=0), np.roll(xy, 1, axis=0)) - xy
    inwards /= np.maximum(np.hypot(*inwards.T), _SAME_VERTEX)[:, None]
    mean = np.hypot(*(np.bincount(key, axis) for axis in inwards.T)) / np.bincount(key)
    all_end = np.bincount(key, ~(first | last)) == 0
    return (all_end & (mean > np.cos(_WIDEST_CORNER / 2)))[key]


def _groups(count: int, pairs: Ints) -> Ints:
    links = sparse.coo_array((np.ones(len(pairs)), pairs.T), shape=(count, count))
    return sparse.csgraph.connected_components(links, directed=False)[1].astype(np.int64)
