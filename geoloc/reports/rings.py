"""Rings around sites, as layers."""

from collections.abc import Sequence

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geoloc.arrays import Ints
from geoloc.inputs.places import Places
from geoloc.inputs.polylines import GEOD, project
from geoloc.reports.measures import Limit
from geoloc.roads.reach import Reach
from geoloc.roads.rings import RingMaker
from geoloc.study.travel import OnRoads, StraightLine, Travel, lon_lat

_BEARINGS = np.arange(0, 360, 3.0)


class RingDrawer:
    """Draws what some of the sites reach. A matrix or an edge list has nothing to draw on."""

    def __init__(self, travel: Travel, sites: Places, cost: str) -> None:
        self._travel, self._sites, self._cost = travel, sites, cost
        self.on_roads = isinstance(travel, OnRoads) and travel.network.has_geometry
        self.can_draw = self.on_roads or isinstance(travel, StraightLine)
        self._maker: RingMaker | None = None
        self._drawn: dict[tuple[frozenset[int], tuple[Limit, ...]], gpd.GeoDataFrame] = {}

    def rings(self, open_sites: Ints, limits: Sequence[Limit]) -> gpd.GeoDataFrame:
        """The `rings` layer for rising limits."""
        key = frozenset(open_sites.tolist()), tuple(limits)
        if key not in self._drawn:
            values = [limit.value for limit in limits]
            shapes = (self._along_roads if self.on_roads else self._circles)(open_sites, values)
            labels = {"limit": values, "label": [limit.label for limit in limits]}
            self._drawn[key] = gpd.GeoDataFrame(labels, geometry=shapes)
        return self._drawn[key]

    def streets(self, open_sites: Ints, limits: Sequence[Limit]) -> gpd.GeoDataFrame:
        """The `streets` layer: for each limit, every stretch of road within it."""
        reach, tables = self._reach(open_sites, limits[-1].value), []
        network = reach.network
        for limit in limits:
            edge, start, end = reach.stretches(limit.value)
            table = network.segments.attributes[["edge_id", "name"]].iloc[edge].assign(limit=limit.value)
            tables.append(table.assign(geometry=network.pieces(edge, start, end)))
        return gpd.GeoDataFrame(
            pd.concat(tables, ignore_index=True), geometry="geometry", crs=network.shapes.crs
        )

    def _reach(self, open_sites: Ints, limit: float) -> Reach:
        travel = self._travel
        assert isinstance(travel, OnRoads)
        snapped, cost = travel.snap(self._sites)[open_sites], travel.network.cost(self._cost)
        # A little past the limit, so that the contour has true costs on both of its sides.
        return Reach(travel.network, snapped, cost, 1.25 * limit, reverse=travel.reverse)

    def _along_roads(self, open_sites: Ints, limits: list[float]) -> gpd.GeoSeries:
        reach = self._reach(open_sites, limits[-1])
        self._maker = self._maker or RingMaker(reach.network)
        return gpd.GeoSeries(self._maker.rings(reach, limits), crs=reach.network.shapes.crs)

    def _circles(self, open_sites: Ints, limits: list[float]) -> gpd.GeoSeries:
        centres = lon_lat(self._sites)[open_sites]
        centres = centres[np.isfinite(centres[:, 0])]
        grid = np.broadcast_arrays(*centres.T[:, None, :, None], _BEARINGS, np.array(limits)[:, None, None])
        lon, lat, bearing, radius = (values.ravel() for values in grid)
        lon, lat, _ = GEOD.fwd(lon, lat, bearing, radius)
        crs, xy = project(lon, lat)
        circles = shapely.make_valid(
            shapely.polygons(xy.reshape(*grid[0].shape, 2)), method="structure", keep_collapsed=False
        )
        return gpd.GeoSeries(shapely.union_all(circles, axis=1), crs=crs)
