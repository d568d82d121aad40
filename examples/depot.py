"""One depot for the zones of the sample city: the quickest routes against the shortest."""

from pathlib import Path

import geoloc

data = Path(__file__).parents[1] / "data"
result = geoloc.depot(
    data / "roads.zip",
    demand=data / "zones.geojson",
    criteria="time,distance",
    weight="population,1",
    method="supported",
)
print(result.front[["total_time", "total_distance", "sites", "supported"]])
print(result.chosen.headline)
print(result.chosen.layers["flows"].nlargest(5, "flow")[["name", "flow"]])
