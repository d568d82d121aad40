"""Putting a user's places on the roads, and saying which did not fit."""

import geopandas as gpd
import numpy as np
import shapely
from pyproj import Transformer

from geoloc.arrays import Bools
from geoloc.errors import InputError, counted, few
from geoloc.inputs.places import Places
from geoloc.roads.network import Network
from geoloc.roads.snapped import SnappedPoints, at_node_ids, coordinates, snap
from geoloc.units import describe

_LONG_LEG = 250.0  # Metres.


def snap_places(
    network: Network, places: Places, max_snap: float, notes: list[str], stays_on_road: bool = False
) -> SnappedPoints:
    source = network.segments.source
    if not network.has_geometry or places.points is None:
        snapped = at_node_ids(network, places.ids)
        lost = places.ids[~snapped.placed]
        # On a line layer the nodes are merely numbered, so a row number would match one by chance.
        if network.has_geometry and (
            len(lost) or np.array_equal(places.ids, np.arange(len(places)).astype(str))
        ):
            raise InputError(
                f"{places.name} has no geometry. Give it coordinate columns, such as lon and lat, "
                "or name them with --demand-xy, --sites-xy or --existing-xy."
            )
        if len(lost) == len(places):
            raise InputError(
                f"No id of {places.name} ({few(lost, 3)}) is a node of {source} "
                f"({few(network.segments.node_ids[:4], 3)}). With an edge list, a place's id is its node."
            )
        if len(lost):
            notes.append(
                f"{places.name}: {source} has no node for {counted(len(lost), 'row')} (ids {few(lost)})."
            )
        elif network.has_geometry:
            notes.append(f"{places.name} has no geometry, so its ids were taken as nodes of {source}.")
        return snapped

    snapped = snap(network, coordinates(network, places.points), max_snap)
    far = ~snapped.placed & places.points.notna().to_numpy()
    hint = ""
    if _fit_swapped(network, places.points, far, max_snap):
        hint = " Longitude and latitude look swapped."
    if not snapped.placed.any():
        raise InputError(
            f"{places.name} lies {_extent(places.points)}, but no point is within {describe(max_snap, 'm')} of "
            f"{source}, {_extent(gpd.GeoSeries.from_xy(*network.shapes.node_xy.T, crs=network.shapes.crs))}."
            + (hint or " Check the CRS of each, or raise --max-snap.")
        )
    if far.any():
        notes.append(
            f"{places.name}: no road is within {describe(max_snap, 'm')} (--max-snap) of "
            f"{counted(int(far.sum()), 'point')} (ids {few(places.ids[far])}), which cannot be reached.{hint}"
        )
    if (long := snapped.leg > _LONG_LEG).any():
        costed = "not costed" if stays_on_road else f"costed at {network.profile.off_road_speed:g} km/h"
        notes.append(
            f"{places.name}: the nearest road is over {describe(_LONG_LEG, 'm')} from "
            f"{counted(int(long.sum()), 'point')} (ids {few(places.ids[long])}; at most "
            f"{describe(snapped.leg.max(), 'm')}). That leg is {costed}."
        )
    return snapped


def _fit_swapped(network: Network, points: gpd.GeoSeries, far: Bools, max_snap: float) -> bool:
    if not far.any():
        return False
    x, y = shapely.get_coordinates(points[far].to_numpy()).T
    swapped = Transformer.from_crs(points.crs, network.shapes.crs, always_xy=True).transform(y, x)
    return bool(snap(network, np.column_stack(swapped), max_snap).placed.any())


def _extent(points: gpd.GeoSeries) -> str:
    lon, lat = np.nanmedian(shapely.bounds(points.to_crs(4326).to_numpy())[:, :2], axis=0)
    return f"around longitude {lon:.2f}, latitude {lat:.2f}"
