"""What would the sample city gain by moving its stations, and where should its twelve units then stand?"""

from pathlib import Path

import geoloc

data = Path(__file__).parents[1] / "data"
roads = geoloc.read_roads(data / "roads.zip", profile="emergency")
city = {"demand": data / "zones.geojson", "weight": "population", "existing": data / "stations.geojson"}

curve = geoloc.max_cover(roads, **city, radius="4min", move="0..3")
for moves, plan in enumerate(curve.solutions):
    print(f"--move {moves}: {plan.headline}. Closed: {plan.details.get('closed', [])}")

placed = geoloc.max_cover(roads, **city, radius="4min", move=2, unit_count=12, busy_share=0.25).chosen
print(placed.headline)
print(placed.sites[["name", "existing", "units"]])
