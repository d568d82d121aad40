"""The exact partial-cover front in the sample city, and how near the thesis's genetic algorithms come to it."""

from pathlib import Path

import geoloc
from geoloc import quality

data = Path(__file__).parents[1] / "data"
roads = geoloc.read_roads(data / "roads.zip", profile="emergency")
question = {
    "demand": data / "zones.geojson",
    "weight": "population",
    "p": 6,
    "full": "4min",
    "partial": "8min",
}

exact = geoloc.partial_cover(roads, **question)
print(exact.front[["coverage", "worst_uncovered", "status"]])

for method in ("mspea2", "spea2", "nsga2"):
    found = geoloc.partial_cover(roads, **question, method=method, seed=1)
    ratio, share = quality.hypervolume_ratio(found, exact), quality.share_found(found, exact)
    print(f"{method}: hypervolume ratio {ratio:.3f}, {share:.0%} of the exact points")
