"""Four classic answers to where the sample city's stations should stand."""

from pathlib import Path

import geoloc

data = Path(__file__).parents[1] / "data"
roads = geoloc.read_roads(data / "roads.zip", profile="emergency")
people = {"demand": data / "zones.geojson", "weight": "population"}

for result in (
    geoloc.p_median(roads, **people, p=8),
    geoloc.p_center(roads, **people, p=8),
    geoloc.set_cover(roads, **people, radius="6min", share=0.9),
):
    print(f"{result.command} ({result.status}): {result.chosen.objectives}. {result.chosen.headline}")

curve = geoloc.max_cover(roads, **people, p="3..12", radius="4min")
print(curve.front[["site_count", "coverage", "status"]])
