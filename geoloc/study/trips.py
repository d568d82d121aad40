"""Observed trips on the roads: their free-flow times, and which of them cannot be true."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd

from geoloc.errors import InputError
from geoloc.inputs.trips import Trips
from geoloc.roads.network import Network
from geoloc.roads.pairs import trip_costs
from geoloc.roads.snapped import coordinates, snap
from geoloc.units import describe

# These catch only what no vehicle does. A slow trip that is true belongs in the spread.
_SHORTEST_S = 10
_FASTEST_KMH = 160
_SLOWEST_S, _SLOWEST_RATIO = 1800, 10


def route_trips(trips: Trips, network: Network, max_snap: float, notes: list[str]) -> Trips:
    """The trips that can be routed and believed. Their table gains `free_flow`, and the destination's `x` and `y`."""
    table, count = trips.table, len(trips.table)
    if not count:
        raise InputError(
            f"{trips.name} has no usable trip. {trips.account()}Check the columns that were read."
        )
    lon, lat = (np.r_[table[f"origin_{axis}"], table[f"dest_{axis}"]] for axis in ("lon", "lat"))
    point_of, distinct = pd.factorize(lon + 1j * lat)
    origin, destination = point_of[:count], point_of[count:]
    xy = coordinates(network, gpd.GeoSeries.from_xy(distinct.real, distinct.imag, crs=4326))
    points = snap(network, xy, max_snap)
    is_placed = points.placed[origin] & points.placed[destination]
    if not is_placed.any():
        raise InputError(
            f"{trips.name} has trips around longitude {np.median(lon):.2f}, latitude {np.median(lat):.2f}, but none "
            f"has both ends within {describe(max_snap, 'm')} of {network.segments.source}. Check that --origin "
            "and --destination name longitude before latitude, and check --trips-crs."
        )
    free_flow, metres = np.full(count, np.inf), np.zeros(count)
    ends = origin[is_placed], destination[is_placed]
    free_flow[is_placed] = trip_costs(network, points, *ends, network.cost("time"))
    metres[is_placed] = np.hypot(*(xy[ends[0]] - xy[ends[1]]).T)
    table = table.assign(free_flow=free_flow, x=xy[destination, 0], y=xy[destination, 1], metres=metres)
    routed = replace(trips, table=table).without(
        {
            "an origin far from the roads": ~points.placed[origin],
            "a destination far from the roads": ~points.placed[destination],
            "no route": np.isinf(free_flow),
        }
    )
    return _believable(routed, notes)


def _believable(trips: Trips, notes: list[str]) -> Trips:
    table = trips.table
    seconds = table["seconds"]
    kept = trips.without(
        {
            f"a time under {_SHORTEST_S} s": seconds < _SHORTEST_S,
            f"over {_FASTEST_KMH} km/h in a straight line": 3.6 * table["metres"] > _FASTEST_KMH * seconds,
            f"over {describe(_SLOWEST_S, 's')} and {_SLOWEST_RATIO} times the free-flow time": (
                seconds > np.maximum(_SLOWEST_S, _SLOWEST_RATIO * table["free_flow"])
            ),
        }
    )
    if 2 * len(kept.table) < len(table):
        raise InputError(
            f"{trips.name}: most times cannot be true. Their median is {seconds.median():,.1f} s, against "
            f"{table['free_flow'].median():,.0f} s at free flow. Check --duration-unit, or the order of "
            "--depart-time and --arrive-time."
        )
    if len(kept.table) and (kept.table["seconds"] % 60 == 0).all():
        notes.append(
            f"{trips.name}: every time is a whole number of minutes, so the observed shares count some trips as "
            "within a limit that they missed by under a minute. Export times with seconds if you can."
        )
    return kept
