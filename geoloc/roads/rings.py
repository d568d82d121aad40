"""Rings: the ground within a travel cost, drawn so that it follows the roads.

Every cell of a fine grid is costed as a place there would be: along the roads to its nearest one, then off
the road. A ring is a contour of that surface. So it ends part way along an edge, keeps its holes, and does
not leap a river to a road that is near but not reached. The grid is made in tiles, only where needed.
"""

import threading
from collections.abc import Sequence
from typing import Any, NamedTuple

import contourpy
import numpy as np
import shapely

from geoloc.arrays import Floats, Ints, distinct_rows
from geoloc.roads.network import Network
from geoloc.roads.reach import Reach
from geoloc.threads import in_threads

_WIDTH = 150.0  # Metres from a road beyond which ground is in no ring.
_TILE = 128  # Cells along a side.
_SHEET = 20  # Tiles along a side of what is contoured in one go.
_CELLS = 1_200_000  # About how many lie beside the roads, while a cell is within these sizes in metres:
_FINEST, _COARSEST = 5.0, 30.0
_MARGIN = 0.5  # Metres by which each ring clears the one inside it, so that rounding keeps them nested.


class _Tile(NamedTuple):
    """The grid points near a road, and where on it each lies."""

    point: Ints
    edge: Ints
    fraction: Floats
    leg: Floats


class RingMaker:
    """Draws rings on one network. The grid is kept, so later rings cost little."""

    def __init__(self, network: Network) -> None:
        self._network = network
        shapes, length = network.shapes, network.segments.costs["distance"][:, 0].sum()
        area = min(np.prod(np.ptp(shapes.xy, axis=0) + 2 * _WIDTH), length * 2 * _WIDTH)
        self._cell = float(np.round(np.clip(np.sqrt(area / _CELLS), _FINEST, _COARSEST)))
        starts, side, margin = shapes.offsets[:-1], _TILE * self._cell, _WIDTH + 2 * self._cell
        low, high = (
            np.minimum.reduceat(shapes.xy, starts) - margin,
            np.maximum.reduceat(shapes.xy, starts) + margin,
        )
        boxes = np.floor(np.hstack([low, high]) / side).astype(np.int64)
        distinct, self._edge_box = distinct_rows(boxes)
        self._boxes = boxes[distinct]
        self._tiles: dict[tuple[int, int], _Tile] = {}
        self._last_sheet: tuple[Ints, _Tile] | None = None

    def prepare(self, xy: Floats) -> None:
        """Begin the tiles under these points in the background, on a core that routing and solving leave idle."""
        places = np.floor(xy / (_TILE * self._cell)).astype(np.int64)

        def make_tiles() -> None:
            for x, y in places[distinct_rows(places)[0]].tolist()[::-1]:  # `rings` starts from the other end.
                if threading.main_thread().is_alive():
                    self._tile((x, y))

        threading.Thread(target=make_tiles).start()

    def rings(self, reach: Reach, limits: Sequence[float]) -> list[shapely.Geometry]:
        """A valid (multi)polygon for each limit."""
        places = np.array(self._places(reach), dtype=np.int64).reshape(-1, 2)
        _, sheet = distinct_rows((places - places.min(axis=0, initial=2**31)) // _SHEET)
        sheets = [self._outlines(reach, places[sheet == number], limits) for number in np.unique(sheet)]
        rings = []
        for index in range(len(limits)):
            parts = [outlines[index] for outlines in sheets]
            whole = parts[0] if len(parts) == 1 else shapely.union_all(_valid(np.array(parts)))
            rings.append(_tidied(whole, self._cell))
        return rings

    def _outlines(self, reach: Reach, places: Ints, limits: Sequence[float]) -> list[shapely.Geometry]:
        """The contour at each limit on one sheet of tiles."""
        cell, cost, corner = self._cell, reach.cost, places.min(axis=0)
        metres = self._network.segments.costs["distance"].sum()
        per_metre = max(float(cost.arcs.sum() / max(metres, 1e-9)), cost.off_road, 1e-12)
        axes = self._axes(corner, places.max(axis=0) + 1)
        point, edge, fraction, leg = self._sheet(places, len(axes[0]))
        value, outlines = reach.at(edge, fraction) + leg * cost.off_road, []
        for limit in limits:
            outside = np.maximum((value - limit) / per_metre, leg - _WIDTH)
            # Clipped, so that the edge runs midway between a reached cell and an unreached one.
            surface = np.full((len(axes[1]), len(axes[0])), 2 * cell)
            surface.ravel()[point] = np.clip(outside, -2 * cell, 2 * cell)
            outlines.append(_below_zero(axes, surface))
        return outlines

    def _sheet(self, places: Ints, width: int) -> _Tile:
        """The tiles as one. The last is kept, since the plans of a front mostly reach the same tiles."""
        last = self._last_sheet
        if last is None or not np.array_equal(last[0], places):
            tiles = list(in_threads(self._tile, map(tuple, places.tolist())))
            counts = [len(tile.point) for tile in tiles]
            starts = np.repeat((places - places.min(axis=0)) * _TILE @ [1, width], counts)
            point, edge, fraction, leg = map(np.concatenate, zip(*tiles, strict=True))
            row, column = np.divmod(point, _TILE + 1)
            sheet = _Tile(starts + row * width + column, edge.astype(np.intp), fraction, leg)
            last = self._last_sheet = places, sheet
        return last[1]

    def _places(self, reach: Reach) -> list[tuple[int, int]]:
        boxes = self._boxes[np.unique(self._edge_box[reach.touched & self._network.frontage])].tolist()
        return sorted({(x, y) for w, s, e, n in boxes for x in range(w, e + 1) for y in range(s, n + 1)})

    def _axes(self, low: Ints, high: Ints) -> list[Floats]:
        """The coordinates of the grid between two corners of tiles."""
        return [np.arange(a * _TILE, b * _TILE + 1.0) * self._cell for a, b in zip(low, high, strict=True)]

    def _tile(self, place: tuple[int, int]) -> _Tile:
        if place not in self._tiles:
            xy = np.stack(np.meshgrid(*self._axes(np.array(place), np.array(place) + 1)), axis=-1).reshape(
                -1, 2
            )
            edge, fraction, leg = self._network.frontage_index.nearest(
                xy, _WIDTH + 2 * self._cell, exact=False
            )
            near = np.flatnonzero(edge >= 0)
            self._tiles[place] = _Tile(
                near.astype(np.int32),
                edge[near].astype(np.int32),
                fraction[near].astype(np.float32),
                leg[near].astype(np.float32),
            )
        return self._tiles[place]


def nested(rings: Sequence[shapely.Geometry]) -> list[shapely.Geometry]:
    """The rings of rising limits, each made to hold the one before it."""
    grown = list(rings[:1])
    for ring in rings[1:]:
        margin = shapely.buffer(grown[-1], _MARGIN, join_style="mitre", mitre_limit=2)
        grown.append(shapely.union(ring, margin))
    return grown


def _below_zero(axes: list[Floats], surface: Floats) -> shapely.Geometry:
    grid = contourpy.contour_generator(axes[0], axes[1], surface, fill_type="ChunkCombinedOffsetOffset")
    (points,), (ring_offsets,), (polygon_offsets,) = grid.filled(-np.inf, 0.0)  # type: ignore[misc]
    if points is None:
        return shapely.MultiPolygon()
    # shapely.from_ragged_array would do this, but it can crash in shapely 2.1.0.
    rings = shapely.linearrings(points, indices=_group_numbers(ring_offsets))
    return shapely.multipolygons(shapely.polygons(rings, indices=_group_numbers(polygon_offsets)))


def _group_numbers(offsets: Any) -> Ints:
    sizes = np.diff(offsets).astype(np.int64)
    return np.repeat(np.arange(len(sizes)), sizes)


def _valid(polygons: np.ndarray) -> np.ndarray:
    broken = ~shapely.is_valid(polygons)
    polygons[broken] = shapely.make_valid(polygons[broken], method="structure", keep_collapsed=False)
    return polygons


def _tidied(outline: shapely.Geometry, cell: float) -> shapely.Geometry:
    """Thin the vertices, and drop holes and pieces too small for the grid to have measured, but for the largest."""
    loops, polygon = shapely.get_rings(shapely.get_parts(outline), return_index=True)
    area, is_outer = shapely.area(shapely.polygons(loops)), np.diff(polygon, prepend=-1) > 0
    kept = area >= min(4 * cell * cell, area.max(initial=0))
    kept &= np.isin(polygon, polygon[kept & is_outer])
    if not kept.any():
        return shapely.MultiPolygon()
    whole = shapely.multipolygons(shapely.polygons(loops[kept], indices=np.cumsum(is_outer[kept]) - 1))
    return _valid(np.array([shapely.simplify(whole, cell / 3, preserve_topology=False)]))[0]
