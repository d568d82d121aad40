"""Finding the nearest point on a set of edges."""

import numpy as np
import scipy

from geoloc.arrays import Bools, Floats, Ints, ragged_range
from geoloc.inputs.segments import Shapes

_PIECE = 40.0  # Metres. The nearest piece has its midpoint within half of this of the nearest midpoint.


def distance_along(shapes: Shapes) -> Floats:
    """The running length at each vertex, through all edges, with a metre between one edge and the next."""
    steps = np.hypot(*np.diff(shapes.xy, axis=0, prepend=shapes.xy[:1]).T)
    steps[shapes.offsets[:-1]] = 1
    return np.cumsum(steps)


class EdgeIndex:
    """Edges cut into short straight pieces, in a k-d tree of the pieces' midpoints."""

    def __init__(self, shapes: Shapes, at_vertex: Floats, included: Bools) -> None:
        edges = np.flatnonzero(included)
        counts = np.diff(shapes.offsets)[edges] - 1
        vertex, edge = ragged_range(shapes.offsets[edges], counts), np.repeat(edges, counts)
        length = at_vertex[vertex + 1] - at_vertex[vertex]
        parts = np.maximum(np.ceil(length / _PIECE), 1).astype(np.int64)
        self._vertex, self._edge = np.repeat(vertex, parts), np.repeat(edge, parts)
        middle = (ragged_range(np.zeros_like(parts), parts) + 0.5) / np.repeat(parts, parts)
        start = shapes.xy[self._vertex]
        midpoints = start + middle[:, None] * (shapes.xy[self._vertex + 1] - start)
        self._tree = scipy.spatial.KDTree(midpoints, balanced_tree=False, compact_nodes=False)
        self._shapes, self._at_vertex = shapes, at_vertex

    def nearest(self, xy: Floats, reach: float, *, exact: bool = True) -> tuple[Ints, Floats, Floats]:
        """For each point the edge (-1 beyond `reach`), the fraction along it, and the distance.

        Without `exact`, only the two pieces with the nearest midpoints are tried, and on one core.
        """
        edge, fraction, distance = np.full(len(xy), -1), np.zeros(len(xy)), np.full(len(xy), np.inf)
        pending = np.flatnonzero(np.isfinite(xy).all(axis=1))
        tried, piece_count = 6 if exact else 2, self._tree.n
        while len(pending) and piece_count:
            apart, piece = self._tree.query(
                xy[pending], tried, distance_upper_bound=reach + _PIECE, workers=-1 if exact else 1
            )
            is_found = piece < piece_count
            piece = np.where(is_found, piece, piece[:, :1])
            pending, apart, piece = (values[is_found[:, 0]] for values in (pending, apart, piece))
            share, gap = self._project(xy[pending], self._vertex[piece])
            best = np.arange(len(pending)), gap.argmin(axis=1)
            edge[pending], distance[pending] = self._edge[piece[best]], gap[best]
            fraction[pending] = self._fraction_of_edge(piece[best], share[best])
            if not exact:
                break
            may_have_nearer = apart[:, -1] - _PIECE / 2 < gap[best]
            pending, tried = pending[may_have_nearer], tried * 4
        edge[distance > reach] = -1
        return edge, fraction, distance

    def _fraction_of_edge(self, piece: Ints, share: Floats) -> Floats:
        """Of points at some share of the way from each piece's vertex to the next."""
        at_vertex, offsets = self._at_vertex, self._shapes.offsets
        vertex, edge = self._vertex[piece], self._edge[piece]
        low, high = at_vertex[offsets[edge]], at_vertex[offsets[edge + 1] - 1]
        along = at_vertex[vertex] + share * (at_vertex[vertex + 1] - at_vertex[vertex])
        return np.clip((along - low) / np.maximum(high - low, 1e-12), 0, 1)

    def _project(self, xy: Floats, vertex: Ints) -> tuple[Floats, Floats]:
        x, y = self._shapes.xy.T
        dx, dy = x[vertex + 1] - x[vertex], y[vertex + 1] - y[vertex]
        px, py = xy[:, :1] - x[vertex], xy[:, 1:] - y[vertex]
        share = np.clip((px * dx + py * dy) / np.maximum(dx * dx + dy * dy, 1e-24), 0, 1)
        return share, np.sqrt((px - share * dx) ** 2 + (py - share * dy) ** 2)
