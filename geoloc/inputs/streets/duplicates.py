"""Stretches of road that a line layer draws more than once."""

from dataclasses import replace

import numpy as np

from geoloc.arrays import Ints, distinct_rows
from geoloc.errors import counted
from geoloc.inputs.segments import Segments


def without_duplicates(segments: Segments, level: Ints, notes: list[str]) -> Segments:
    """Keep the first copy of each edge, open in each direction that any copy allows.

    Edges end wherever lines part, so two that leave a node by the same step are copies throughout.
    """
    assert segments.shapes is not None
    xy, offsets = segments.shapes.xy, segments.shapes.offsets
    edges = np.arange(len(segments.tail))
    # Each edge has two exits: an end node, with the next vertex from there and the level.
    next_vertex = np.r_[xy[offsets[:-1] + 1], xy[offsets[1:] - 2]]
    exits = np.column_stack([np.r_[segments.tail, segments.head], next_vertex, np.tile(level, 2)])
    by_tail, by_head = distinct_rows(exits)[1].reshape(2, -1)
    _, firsts, group = np.unique(np.minimum(by_tail, by_head), return_index=True, return_inverse=True)
    kept = firsts[group]
    copies = np.flatnonzero(kept != edges)
    if not len(copies):
        return segments
    legal = np.column_stack([segments.forward, segments.backward])
    costs = {name: values.copy() for name, values in segments.costs.items()}
    column_costs = {name: values.copy() for name, values in segments.column_costs.items()}
    for copy in copies:
        original = kept[copy]
        sides = [0, 1] if by_tail[copy] == by_tail[original] else [1, 0]
        opens = legal[copy, sides] & ~legal[original]
        for values in (*costs.values(), *column_costs.values()):
            values[original, opens] = values[copy, sides][opens]
        legal[original] |= opens
    stretches = counted(len(copies), "stretch", "stretches")
    notes.append(f"{segments.source}: kept one copy of {stretches} drawn twice.")
    merged = replace(
        segments,
        forward=legal[:, 0],
        backward=legal[:, 1],
        costs=costs,
        column_costs=column_costs,
        copies=segments.attributes.iloc[copies].set_axis(kept[copies]),
    )
    return merged.only(kept == edges)
