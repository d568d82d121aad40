"""The `rounds` layer of any routing command, and what its plan says about even and compact rounds."""

from collections.abc import Mapping, Sequence
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geoloc.arrays import Floats, Ints
from geoloc.outputs.display import Chart, Colouring, Display, Field
from geoloc.outputs.solutions import Figure
from geoloc.reports.layers import ids_of
from geoloc.reports.measures import percent
from geoloc.solvers import fleet
from geoloc.study.legs import Legs
from geoloc.study.travel import OnRoads
from geoloc.units import Unit, describe

_TOTALS = ("cost", "time_s", "distance_m", "load")
_HULL_RATIO = 0.12  # 0 would follow every street, and 1 is the convex hull.
_MARGIN = 0.03  # Of a ground's width, so that a round along one street still has an area.


def rounds_layer(
    route: pd.DataFrame, columns: Mapping[str, Any] | None = None, count: int | None = None
) -> pd.DataFrame:
    """A row per round of a `route` layer, with its totals, further `columns`, and the ground that it covers.

    With the `count` of rounds, one that stops only at its depot's door, and so has no steps, gets a row too.
    """
    summed = [name for name in _TOTALS if name in route]
    table = route.groupby("round")[summed].sum()
    if count is not None:
        table = table.reindex(pd.RangeIndex(1, count + 1, name="round"), fill_value=0)
    table = table.reset_index().assign(**(columns or {}))
    if not isinstance(route, gpd.GeoDataFrame):
        return table
    serves = route["action"] == "serve"
    lines = route.geometry[serves] if serves.any() else route.geometry
    by_round = lines.groupby(route["round"])
    grounds = {number: _ground(own.to_numpy()) for number, own in by_round}
    return gpd.GeoDataFrame(table, geometry=[grounds.get(number) for number in table["round"]], crs=route.crs)


def stops_layer(legs: Legs, rounds: Sequence[Ints], columns: Mapping[str, Any] | None = None) -> pd.DataFrame:
    """A row per stop between the depots of the `rounds` of `route_through_stops`, for the driver sheets.

    `seq` is the last step before the stop. The `columns` have a value for each of `legs.stops`, and the sheets
    show `name`, `load` and `time_s`, which is the time spent at the stop.
    """
    is_on_roads = isinstance(legs.travel, OnRoads)
    tables, driven = [], 0
    for number, visits in enumerate(rounds, start=1):
        counts = [len(path.arc) for path in legs.paths(visits)] if is_on_roads else [1] * (len(visits) - 1)
        seq, stops = driven + np.cumsum(counts), np.asarray(visits[1:-1])
        own = {name: np.asarray(values)[stops] for name, values in (columns or {}).items()}
        tables.append(
            pd.DataFrame({"round": number, "seq": seq[:-1], "id": ids_of(legs.stops, stops), **own})
        )
        driven = int(seq[-1])
    return pd.concat(tables, ignore_index=True)


def _ground(lines: np.ndarray) -> shapely.Geometry:
    points = shapely.get_coordinates(lines)
    margin = _MARGIN * np.ptp(points, axis=0).max()
    hull = shapely.concave_hull(shapely.multipoints(points), ratio=_HULL_RATIO)
    return hull.buffer(margin / 2, quad_segs=2).simplify(margin / 4)


def rounds_display(rounds: pd.DataFrame, cost_unit: Unit, *more: Field) -> Display:
    """The rounds side by side: their ground on the map, and their hours, distance and load in a table."""
    known = [Field("time_s", "Time", "s"), Field("distance_m", "Distance", "m"), Field("load", "Load"), *more]
    series = [field for field in known if field.column in rounds]
    if not {"time_s", "distance_m"} & set(rounds):
        series.insert(0, Field("cost", "Cost", cost_unit))
    number, has_ground = Field("round", "Round"), isinstance(rounds, gpd.GeoDataFrame)
    table = Chart(
        "table", "Rounds", "rounds", number, tuple(series), colours_of="rounds" if has_ground else None
    )
    colourings = (Colouring("rounds", number, "category"),) if has_ground else ()
    return Display((table,), colourings, {"rounds": tuple(series)})


def fairness(durations: Floats, overlap: float | None, cost: float, cheapest: float) -> dict[str, Any]:
    """The keys of summary.json that say how even and compact the rounds are, and what that cost."""
    ratio = fleet.unevenness(durations)
    return {
        "longest_over_shortest": ratio if np.isfinite(ratio) else None,
        "overlap_share": overlap,
        "cheapest_cost": cheapest,
        "extra_cost": cost - cheapest,
        "extra_share": cost / cheapest - 1 if cheapest else 0.0,
    }


def fairness_figures(facts: Mapping[str, Any], cost_unit: Unit, noun: str) -> list[Figure]:
    """`noun` is what the rounds serve, as "Streets"."""
    figures = []
    if facts["longest_over_shortest"] is not None:
        figures.append(Figure("Longest round over shortest", f"{facts['longest_over_shortest']:.3f}"))
    if facts["overlap_share"] is not None:
        figures.append(Figure(f"{noun} nearer another round's centre", percent(facts["overlap_share"])))
    if facts["extra_cost"] > 0:
        extra = f"{describe(facts['extra_cost'], cost_unit)} ({facts['extra_share']:.2%})"
        figures.append(Figure("Spent on even, compact rounds", extra))
    return figures
