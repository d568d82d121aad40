"""Make up a fire and ambulance service for the sample city: `data/stations.geojson` and `data/calls.csv`.

python scripts/make_calls.py
"""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

import geoloc
from geoloc.arrays import Floats
from geoloc.inputs.calibration import Spread

DATA = Path(__file__).resolve().parent.parent / "data"

STATIONS = pd.DataFrame(
    [
        ("1", "La Serena centre", 2, 60, -71.2500, -29.9050),
        ("2", "Coquimbo port", 2, 60, -71.3387, -29.9549),
        ("3", "Las Compañías", 2, 70, -71.2411, -29.8827),
        ("4", "La Pampa", 1, 80, -71.2517, -29.9350),
        ("5", "Tierras Blancas", 2, 70, -71.2617, -29.9694),
        ("6", "San Juan", 1, 80, -71.3346, -29.9790),
        ("7", "La Florida", 1, 90, -71.2108, -29.9168),
        ("8", "Coast road", 1, 90, -71.2760, -29.9200),
    ],
    columns=["id", "name", "units", "turnout_s", "lon", "lat"],
)
DISTRICTS = {
    "North": (-71.240, -29.875),
    "Centre": (-71.252, -29.912),
    "East": (-71.215, -29.920),
    "South": (-71.265, -29.968),
    "Port": (-71.335, -29.968),
}

FIRST_DAY, DAYS, CALLS_A_DAY = "2025-03-03", 28, 100
CALLS_BY_HOUR = np.array([5, 4, 4, 3, 3, 3, 4, 6, 8, 9, 10, 10, 10, 10, 10, 10, 10, 10, 10, 10, 9, 8, 7, 6])
ROUTINE_SHARE = 0.2
MEAN_TIME_AT_SCENE_S = 1800

# The truth that `geoloc calibrate` should find in the urgent calls.
CONSTANT_S, SCALE = 45.0, 0.85
SPREAD = Spread(degrees_of_freedom=4.0, long_trips=0.1, short_trips=0.22)
HOUR_FACTORS = np.array([0.9] * 6 + [1, 1.2, 1.2] + [1] * 8 + [1.2, 1.2, 1.2] + [1, 1, 0.9, 0.9])
ROUTINE_FACTOR = 1.35
# A delay that the roads do not show, for the map of errors to reveal.
DELAYED_AREA, DELAY_S = shapely.box(-71.352, -29.950, -71.328, -29.930), 90.0


def draw_places(roads: geoloc.Roads, count: int, random: np.random.Generator) -> gpd.GeoSeries:
    """The middles of residential streets, drawn by the population of their zone."""
    streets = gpd.GeoDataFrame(roads.edges)
    middles = streets[streets["road_class"] == "residential"].interpolate(0.5, normalized=True)
    zones = gpd.read_file(DATA / "zones.geojson")
    homes = gpd.GeoDataFrame(geometry=middles.to_crs(4326)).sjoin(zones).sort_index(kind="stable")
    weight = homes["population"] / homes.groupby("id")["id"].transform("size")
    drawn = homes.geometry.iloc[random.choice(len(homes), count, p=weight / weight.sum())]
    return gpd.GeoSeries.from_xy(drawn.x.round(5).to_numpy(), drawn.y.round(5).to_numpy(), crs=4326)


def free_flow_times(roads: geoloc.Roads, stations: gpd.GeoDataFrame, places: gpd.GeoSeries) -> Floats:
    """A row per place and a column per station, with NaN where there is no route."""
    pairs = geoloc.matrix(roads, sites=stations, demand=gpd.GeoDataFrame(geometry=places)).to_frame()
    times = pairs.pivot_table("time_s", index="to_id", columns="from_id")
    return times.reindex(index=places.index.astype(str), columns=stations["id"]).to_numpy()


def dispatch(places: gpd.GeoSeries, free_flow: Floats, random: np.random.Generator) -> pd.DataFrame:
    """Send the nearest free unit to each call, or else the first that becomes free."""
    count = len(places)
    hours = 24 * random.integers(DAYS, size=count) + random.choice(
        24, count, p=CALLS_BY_HOUR / CALLS_BY_HOUR.sum()
    )
    starts = np.sort(3600 * hours + random.integers(3600, size=count))
    station_of_unit = np.repeat(np.arange(len(STATIONS)), STATIONS["units"])
    free_at, rows = np.zeros(len(station_of_unit)), []
    for start, place, times in zip(starts, places, free_flow, strict=True):
        unit = np.lexsort((times[station_of_unit], np.maximum(free_at, start)))[0]
        station, is_routine = STATIONS.iloc[station_of_unit[unit]], random.random() < ROUTINE_SHARE
        typical = CONSTANT_S + SCALE * times[station_of_unit[unit]] + DELAY_S * DELAYED_AREA.contains(place)
        typical *= HOUR_FACTORS[start // 3600 % 24] * (ROUTINE_FACTOR if is_routine else 1)
        seconds = round(float(SPREAD.quantile(typical, random.uniform(0.001, 0.999))))
        busy = station["turnout_s"] + 2 * seconds + round(random.gamma(3, MEAN_TIME_AT_SCENE_S / 3))
        free_at[unit] = max(free_at[unit], start) + busy
        rows.append(
            {
                "start": pd.Timestamp(FIRST_DAY) + pd.Timedelta(seconds=start),
                "station": station["id"],
                "priority": "routine" if is_routine else "urgent",
                "district": min(DISTRICTS, key=lambda name: place.distance(shapely.Point(DISTRICTS[name]))),
                "origin_lon": station["lon"],
                "origin_lat": station["lat"],
                "dest_lon": place.x,
                "dest_lat": place.y,
                "seconds": seconds,
                "busy_s": busy,
            }
        )
    return pd.DataFrame(rows, index=pd.RangeIndex(1, count + 1, name="id")).astype({"seconds": "Int64"})


def add_dirt(calls: pd.DataFrame, random: np.random.Generator) -> None:
    """The faults of real records: no arrival, a button pressed twice or too late, and a lost position."""
    fault = random.choice(5, len(calls), p=[0.945, 0.03, 0.01, 0.01, 0.005])
    calls.loc[fault == 1, "seconds"] = pd.NA
    calls.loc[fault == 2, "seconds"] = random.integers(4, size=(fault == 2).sum())
    calls.loc[fault == 3, "seconds"] += random.integers(600, 1800, size=(fault == 3).sum())
    calls.loc[fault == 4, ["origin_lon", "origin_lat"]] = 0.0


def main() -> None:
    random = np.random.default_rng(0)
    stations = gpd.GeoDataFrame(
        STATIONS.drop(columns=["lon", "lat"]).assign(name=STATIONS["name"] + " (made up)"),
        geometry=gpd.points_from_xy(STATIONS["lon"], STATIONS["lat"], crs=4326),
    )
    stations.to_file(DATA / "stations.geojson", RFC7946="YES")
    roads = geoloc.read_roads(DATA / "roads.zip", profile="emergency")
    places = draw_places(roads, DAYS * CALLS_A_DAY, random)
    free_flow = free_flow_times(roads, stations, places)
    is_reached = np.isfinite(free_flow).all(axis=1)
    calls = dispatch(places[is_reached], free_flow[is_reached], random)
    add_dirt(calls, random)
    calls.to_csv(DATA / "calls.csv", lineterminator="\n")


if __name__ == "__main__":
    main()
