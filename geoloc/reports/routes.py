"""The `route` layer, which has the same columns in every routing command."""

from collections.abc import Mapping, Sequence
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geoloc.arrays import Bools, Ints
from geoloc.reports.layers import ids_of
from geoloc.roads.paths import Steps, steps_table
from geoloc.study.legs import Legs
from geoloc.study.travel import OnRoads
from geoloc.text import TEXT
from geoloc.units import Unit

ROUTE_COLUMNS = ("seq", "round", "from_id", "to_id", "edge_id", "name", "action")
_COLUMNS: dict[Unit, str] = {"s": "time_s", "m": "distance_m"}


def route_layer(
    steps: pd.DataFrame,
    steps_per_round: Sequence[int],
    serves: Bools | None = None,
    columns: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """Number a table of steps, as `steps_table` makes it, and put the usual columns first.

    `serves` marks the steps that serve their street. Further `columns` are added, or replace those of their name.
    """
    table = steps.assign(
        seq=np.arange(1, len(steps) + 1),
        round=np.repeat(np.arange(len(steps_per_round)) + 1, steps_per_round),
        action="transit" if serves is None else np.where(serves, "serve", "transit"),
        **(columns or {}),
    )
    others = [name for name in table if name not in ROUTE_COLUMNS]
    return table[[*ROUTE_COLUMNS, *sorted(others, key=lambda name: name == "geometry")]]


def route_through_stops(legs: Legs, rounds: Sequence[Ints]) -> pd.DataFrame:
    """The route of rounds that each list their stops, from the depot and back to it.

    On roads a step is a street, and otherwise a leg. `to_stop` is the stop that each step leads towards.
    """
    starts = np.concatenate([visits[:-1] for visits in rounds])
    ends = np.concatenate([visits[1:] for visits in rounds])
    if isinstance(legs.travel, OnRoads):
        paths = [path for visits in rounds for path in legs.paths(visits)]
        leg = np.repeat(np.arange(len(paths)), [len(path.arc) for path in paths])
        steps = _street_steps(legs.travel, legs.cost_name, paths, leg)
    else:
        leg, steps = np.arange(len(starts)), _direct_steps(legs, starts, ends)
    if legs.prices is not None:
        priced = (price * steps[_COLUMNS[legs.travel.unit(name)]] for name, price in legs.prices.items())
        steps["cost"] = sum(priced)
    round_of_leg = np.repeat(np.arange(len(rounds)), [len(visits) - 1 for visits in rounds])
    steps.insert(0, "to_stop", ids_of(legs.stops, ends[leg]))
    return route_layer(steps, np.bincount(round_of_leg[leg], minlength=len(rounds)).tolist())


def _street_steps(travel: OnRoads, cost_name: str, paths: list[Steps], leg: Ints) -> pd.DataFrame:
    steps = steps_table(travel.network, Steps.joined(paths), travel.network.cost(cost_name))
    timing = travel.timing
    if timing.changes_times:  # A calibration times a whole leg, and its streets share that time.
        base = Steps.joined(paths).amounts(travel.network.cost(timing.base_cost))
        whole = np.bincount(leg, base).astype(np.float64)[leg]
        steps["time_s"] = timing.seconds(whole) * base / np.where(whole > 0, whole, 1)
        if travel.is_time(cost_name):
            steps["cost"] = steps["time_s"]
    return steps


def _direct_steps(legs: Legs, starts: Ints, ends: Ints) -> pd.DataFrame:
    stops, nothing = legs.stops, pd.Series(None, index=range(len(starts)), dtype=TEXT)
    columns = {"from_id": ids_of(stops, starts), "to_id": ids_of(stops, ends), "edge_id": nothing}
    table = pd.DataFrame({**columns, "name": nothing, "cost": legs.cost[starts, ends]})
    for name, values in legs.amounts.items():
        if unit := legs.travel.unit(name):
            table[_COLUMNS[unit]] = values[starts, ends]
    if stops.points is None or stops.points.iloc[starts].isna().any():
        return table
    xy = shapely.bounds(stops.points.to_numpy())[:, :2]
    lines = shapely.linestrings(np.stack([xy[starts], xy[ends]], axis=1))
    return gpd.GeoDataFrame(table, geometry=lines, crs=stops.points.crs)
