"""A mobile library's round in the sample city, and what a second stop in reach adds to it."""

from pathlib import Path

import geoloc

data = Path(__file__).parents[1] / "data"
library = geoloc.covering_tour(
    data / "roads.zip",
    demand=data / "zones.geojson",
    weight="population",
    candidates=40,
    access_profile="walk",
    radius="3km",
    share=0.8,
    stop_time="3min",
    objectives="tour_cost,backup",
    time_limit="5s",
)
print(library.front[["tour_cost", "backup_share", "stop_count", "status"]])
print(library.chosen.headline)
print(library.chosen.sites[["order", "id", "points", "stop_time_s"]])
