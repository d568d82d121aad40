"""Rings around sites, as layers."""

from collections.abc import Iterator, Sequence

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geoloc.arrays import Floats, Ints
from geoloc.inputs.places import Places
from geoloc.inputs.polylines import GEOD, project
from geoloc.reports.measures import Limit
from geoloc.roads.reach import Reach
from geoloc.roads.rings import nested
from geoloc.study.travel import OnRoads, StraightLine, Travel, lon_lat

_BEARINGS = np.arange(0, 360, 3.0)


class RingDrawer:
    """Draws what some of the sites reach. A matrix or an edge list has nothing to draw on."""

    def __init__(self, travel: Travel, sites: Places, cost: str, turnout: Floats) -> None:
        self._turnout = turnout
        self._travel, self._sites, self._cost = travel, sites, cost
        self.on_roads = isinstance(travel, OnRoads) and travel.network.has_geometry
        self.can_draw = self.on_roads or isinstance(travel, StraightLine)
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
        labels, tables = iter(limits), []
        for reach, bounds in self._reaches(open_sites, [limit.value for limit in limits]):
            network = reach.network
            for bound in bounds:
                edge, start, end = reach.stretches(bound)
                table = network.segments.attributes[["edge_id", "name"]].iloc[edge]
                tables.append(
                    table.assign(limit=next(labels).value, geometry=network.pieces(edge, start, end))
                )
        return gpd.GeoDataFrame(
            pd.concat(tables, ignore_index=True), geometry="geometry", crs=network.shapes.crs
        )

    def _reaches(self, open_sites: Ints, limits: list[float]) -> Iterator[tuple[Reach, list[float]]]:
        """Searches from the open sites, each with the next few limits as bounds on its own cost."""
        travel = self._travel
        assert isinstance(travel, OnRoads)
        allowed = np.array(limits)[:, None] - self._turnout[open_sites]  # A row per limit, a column per site.
        if travel.is_time(self._cost):
            allowed = travel.timing.base_within(allowed)
        snapped, cost = travel.snap(self._sites)[open_sites], travel.base_cost(self._cost)
        # A slower site starts behind the others. One search serves all the limits unless that lag varies.
        bounds = allowed.max(axis=1)
        lags = bounds[:, None] - allowed
        rows = np.arange(len(limits))
        for together in [rows] if np.allclose(lags, lags[0]) else rows[:, None]:
            cutoff = 1.25 * bounds[together[-1]]  # So that the contour has true costs on both of its sides.
            reach = Reach(
                travel.network, snapped, cost, cutoff, reverse=travel.reverse, start_costs=lags[together[0]]
            )
            yield reach, bounds[together].tolist()

    def _along_roads(self, open_sites: Ints, limits: list[float]) -> gpd.GeoSeries:
        assert isinstance(self._travel, OnRoads)
        rings = []
        for reach, bounds in self._reaches(open_sites, limits):
            rings += self._travel.ring_maker.rings(reach, bounds)
        return gpd.GeoSeries(nested(rings), crs=reach.network.shapes.crs)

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
