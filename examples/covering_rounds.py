"""A mobile library's stops in the sample city, shared between days of at most five hours."""

from pathlib import Path

import geoloc

data = Path(__file__).parents[1] / "data"
library = geoloc.covering_tour(
    data / "roads.zip",
    demand=data / "zones.geojson",
    weight="population",
    candidates=25,
    access_profile="walk",
    radius="3km",
    share=0.7,
    stop_time="10min",
    max_round="5h",
    method="heuristic",
)
print(library.chosen.headline)
print(library.chosen.layers["rounds"][["round", "stop_count", "points", "time_s", "distance_m"]])
print(library.chosen.sites[["round", "order", "id", "points"]])
