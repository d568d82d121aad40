"""How mean response falls with more stations in the sample city, and what a fairer plan costs."""

from pathlib import Path

import geoloc

data = Path(__file__).parents[1] / "data"
roads = geoloc.read_roads(data / "roads.zip", profile="emergency")
people = {"demand": data / "zones.geojson", "weight": "population", "candidates": 100}

curve = geoloc.p_median(roads, **people, p="3..12")
print(curve.front[["site_count", "total_cost", "status"]])

stations = geoloc.fire_stations(roads, **people, p=8, max_areas=20)
print(stations.front[["total_cost", "worst_time", "status"]])
print(stations.chosen.headline)
