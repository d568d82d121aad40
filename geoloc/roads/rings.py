"""Rings: the ground within a travel cost, drawn so that it follows the roads.

Every cell of a fine grid is costed as a place there would be: along the roads to its nearest one, then off
the road. A ring is a contour of that surface. So it ends part way along an edge, keeps its holes, and does
not leap a river to a road that is near but not reached. The grid is made in tiles, only where needed.
"""

from collections.abc import Sequence
from typing import NamedTuple

import contourpy
import numpy as np
import shapely

from geoloc.arrays import Floats, Ints
from geoloc.roads.network import Network
from geoloc.roads.reach import Reach

_WIDTH = 150.0  # Metres from a road beyond which ground is in no ring.
_TILE = 256  # Cells along a side.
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
        self._boxes, self._edge_box = np.unique(boxes, axis=0, return_inverse=True)
        self._tiles: dict[tuple[int, int], _Tile] = {}

    def rings(self, reach: Reach, limits: Sequence[float]) -> list[shapely.Geometry]:
        """A valid (multi)polygon for each of the rising limits, each inside the next."""
        cell, cost, network = self._cell, reach.cost, self._network
        metres = network.segments.costs["distance"].sum()
        per_metre = max(float(cost.arcs.sum() / max(metres, 1e-9)), cost.off_road, 1e-12)
        parts: list[list[shapely.Geometry]] = [[] for _ in limits]
        for place in self._places(reach):
            tile = self._tile(place)
            value = reach.at(tile.edge, tile.fraction) + tile.leg * cost.off_road
            for found, limit in zip(parts, limits, strict=True):
                outside = np.maximum((value - limit) / per_metre, tile.leg - _WIDTH)
                if (outside < 0).any():
                    # Clipped, so that the edge runs midway between a reached cell and an unreached one.
                    surface = np.full((_TILE + 1) ** 2, 2 * cell)
                    surface[tile.point] = np.clip(outside, -2 * cell, 2 * cell)
                    found.extend(self._contour(place, surface))
        rings: list[shapely.Geometry] = []
        for found in parts:
            ring = shapely.simplify(shapely.union_all(found), cell / 3) if found else shapely.MultiPolygon()
            ring = _without_specks(ring, 4 * cell * cell)
            if rings:
                ring = shapely.union(
                    ring, shapely.buffer(rings[-1], _MARGIN, join_style="mitre", mitre_limit=2)
                )
            rings.append(ring)
        return rings

    def _places(self, reach: Reach) -> list[tuple[int, int]]:
        boxes = self._boxes[np.unique(self._edge_box[reach.touched & self._network.frontage])].tolist()
        return sorted({(x, y) for w, s, e, n in boxes for x in range(w, e + 1) for y in range(s, n + 1)})

    def _axes(self, place: tuple[int, int]) -> list[Floats]:
        return [(corner * _TILE + np.arange(_TILE + 1.0)) * self._cell for corner in place]

    def _tile(self, place: tuple[int, int]) -> _Tile:
        if place not in self._tiles:
            xy = np.stack(np.meshgrid(*self._axes(place)), axis=-1).reshape(-1, 2)
            edge, fraction, leg = self._network.frontage_index.nearest(
                xy, _WIDTH + 2 * self._cell, exact=False
            )
            near = np.flatnonzero(edge >= 0)
            whole, real = (near, edge[near]), (fraction[near], leg[near])
            self._tiles[place] = _Tile(
                *(a.astype(np.int32) for a in whole), *(a.astype(np.float32) for a in real)
            )
        return self._tiles[place]

    def _contour(self, place: tuple[int, int], surface: Floats) -> np.ndarray:
        grid = contourpy.contour_generator(
            *self._axes(place), surface.reshape(_TILE + 1, -1), fill_type="ChunkCombinedOffsetOffset"
        )
        (points,), (ring_offsets,), (polygon_offsets,) = grid.filled(-np.inf, 0.0)  # type: ignore[misc]
        offsets = tuple(np.asarray(values, dtype=np.int64) for values in (ring_offsets, polygon_offsets))
        return _valid(shapely.from_ragged_array(shapely.GeometryType.POLYGON, points, offsets))


def _valid(polygons: np.ndarray) -> np.ndarray:
    broken = ~shapely.is_valid(polygons)
    polygons[broken] = shapely.make_valid(polygons[broken], method="structure", keep_collapsed=False)
    return polygons


def _without_specks(ring: shapely.Geometry, least_area: float) -> shapely.Geometry:
    """Drop holes and pieces that are too small for the grid to have measured, but never the largest piece."""
    polygons = [part for part in shapely.get_parts(ring) if isinstance(part, shapely.Polygon)]
    largest = max((polygon.area for polygon in polygons), default=0)
    kept = [
        shapely.Polygon(
            p.exterior, [hole for hole in p.interiors if shapely.Polygon(hole).area >= least_area]
        )
        for p in polygons
        if p.area >= min(least_area, largest)
    ]
    return _valid(np.array([shapely.MultiPolygon(kept)], dtype=object))[0]
