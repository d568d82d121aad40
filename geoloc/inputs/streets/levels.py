"""What keeps an overpass apart from the road below: levels, the ids of end nodes, and heights."""

import numpy as np
import pandas as pd

from geoloc.arrays import Bools, Floats, Ints
from geoloc.inputs.polylines import line_ends
from geoloc.inputs.streets.codes import code_of, codes_in, each_value, text_of
from geoloc.inputs.streets.noding import Levels
from geoloc.inputs.streets.schema import Schema

_MOST_LEVELS = 30  # A column with larger numbers holds heights.
_NO_HEIGHT = -500.0  # Below it, a height is a code for "unknown", such as BD TOPO's -1000.
_NEAR_SEA_LEVEL = 2.5
_NODE_REACH = 25.0  # Metres. Models draw the two directions of a road to either side of its nodes.


def read_levels(
    schema: Schema, tags: pd.DataFrame, row: Ints, line: Ints, xyz: Floats
) -> tuple[Levels, Floats]:
    """The levels of the lines, and their vertices with the heights that can be trusted.

    `row` is the table's row for each line, and `line` the line of each vertex.
    """
    xyz = np.column_stack([xyz[:, :2], _known_heights(line, xyz[:, 2])])
    role = schema.roles.get("level")
    if schema.is_given("level"):
        xyz[:, 2] = np.nan
    elif "nodes" in schema.roles and not schema.reading.join_crossings:
        ids = np.column_stack(
            [each_value(schema.table[name], text_of) for name in schema.roles["nodes"].names]
        )
        ids = np.where(is_reversed(schema)[:, None], ids[:, ::-1], ids)[row]
        if (moved := _at_their_nodes(ids, row, line, xyz)) is not None:
            return _by_ends(ids, row, lands=np.ones(ids.shape, dtype=bool)), moved
    if role is None or len(role.names) == 1:
        return _by_line(schema.column("level"), tags, row), xyz

    ends = np.column_stack([codes_in(schema.table[name]) for name in role.names])[row]
    is_unknown = np.isin(ends, [code_of(code) for code in role.format.any_level])
    numbers = pd.to_numeric(np.where(is_unknown, "", ends).ravel(), errors="coerce").reshape(-1, 2)
    if (np.abs(numbers) > _MOST_LEVELS).any() or (numbers % 1 > 0).any():
        xyz[:, 2] = np.nan
        xyz[_row_ends(row, line), 2] = numbers[_has_row_end(row)]
        return _by_line(pd.Series("", schema.table.index), tags, row), xyz
    return _by_ends(np.where(ends == "", role.format.ground, ends), row, lands=is_unknown), xyz


def is_reversed(schema: Schema) -> Bools:
    """The lines that are drawn from their last node to their first."""
    return (codes_in(schema.column("reversed")) == "-1").to_numpy()


def _by_line(values: pd.Series, tags: pd.DataFrame, row: Ints) -> Levels:
    """One level for a whole line. At level 0, a bridge counts as 1 and a tunnel as -1."""
    level = codes_in(values)
    if values.name is None:
        level = codes_in(pd.to_numeric(tags["layer"], errors="coerce"))
    is_bridge = ~tags["bridge"].isin(["", "no"])
    is_tunnel = ~tags["tunnel"].isin(["", "no", "building_passage"])
    level = level.mask(level.isin(["", "0"]), (is_bridge.astype(int) - is_tunnel).astype(str))
    code = np.repeat(pd.factorize(level)[0][row, None], 3, axis=1)
    return Levels(code, lands=np.ones(code.shape, dtype=bool))


def _by_ends(ends: np.ndarray, row: Ints, lands: Bools) -> Levels:
    """A level for each end. Between two different ones, a line is on a slope of its own."""
    code, known = pd.factorize(ends.ravel())
    code = code.reshape(-1, 2)
    low, high = code.min(axis=1), code.max(axis=1)
    is_slope = low != high
    inner = np.where(is_slope, (low + 1) * len(known) + high, low)
    # Where the parts of one row meet, they are inside it.
    is_end = _has_row_end(row)
    first, last = np.where(is_end, code, inner[:, None]).T
    first_lands, last_lands = np.where(is_end, lands, is_slope[:, None]).T
    return Levels(np.column_stack([first, inner, last]), np.column_stack([first_lands, is_slope, last_lands]))


def _has_row_end(row: Ints) -> Bools:
    """For each line, whether it begins its row, and whether it ends it."""
    return np.column_stack(line_ends(row))


def _row_ends(row: Ints, line: Ints) -> Ints:
    """The vertices at which rows begin and end, in the order of `_has_row_end`."""
    return np.column_stack([np.flatnonzero(ends) for ends in line_ends(line)])[_has_row_end(row)]


def _at_their_nodes(ids: np.ndarray, row: Ints, line: Ints, xyz: Floats) -> Floats | None:
    """The vertices, with the ends that share a node's id in one place. None if the ids do not fit the lines."""
    vertex, names = _row_ends(row, line), ids[_has_row_end(row)]
    node = pd.factorize(names)[0]
    place = xyz[vertex[np.unique(node, return_index=True)[1]]][node]
    is_near = np.hypot(*(place - xyz[vertex])[:, :2].T) <= _NODE_REACH
    if (names == "").any() or is_near.mean() < 0.95:
        return None
    moved = xyz.copy()
    moved[vertex[is_near]] = place[is_near]
    return moved


def _known_heights(line: Ints, height: Floats) -> Floats:
    """Heights with NaN for the codes that stand for none."""
    height = np.where(height < _NO_HEIGHT, np.nan, height)
    is_zero = (np.bincount(line, height != 0) == 0)[line]
    # Editors give a new line the height 0. That is a true height only if surveyed lines come down to it.
    if not (np.abs(height[~is_zero]) < _NEAR_SEA_LEVEL).any() and is_zero.mean() < 0.5:
        height[is_zero] = np.nan
    return height
