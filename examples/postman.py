"""Sweep one district of the sample city in even shifts from a depot."""

from pathlib import Path

import geopandas as gpd
import shapely

import geoloc

data = Path(__file__).parents[1] / "data"
sweep = geoloc.postman(
    data / "roads.zip",
    area=gpd.GeoSeries([shapely.box(-71.258, -29.915, -71.236, -29.897)], crs=4326),
    start="-71.2520,-29.9027",
    serve_speed="8km/h",
    max_round="4h",
    load_per_km=40,
    vehicle_capacity=1500,
    time_limit="5s",
)
route = sweep.chosen.route
print(sweep.chosen.headline)
print(sweep.chosen.layers["rounds"][["round", "time_s", "distance_m", "load"]].round())
print(route[["seq", "name", "action"]].head(10))
