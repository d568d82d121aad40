"""Fit travel times to the sample city's made-up calls, and see what that does to its stations' cover."""

from pathlib import Path

import geoloc

data = Path(__file__).parents[1] / "data"
roads = geoloc.read_roads(data / "roads.zip", profile="emergency")
fit = geoloc.calibrate(
    roads, trips=data / "calls.csv", keep_trips="priority=urgent", by="district", out="fit"
)
print(fit.chosen.headline)
for figure in fit.chosen.figures:
    print(f"  {figure.label}: {figure.value}")
print(fit.layers["district_errors"][["district", "trips", "error_s"]])

today = {"existing": data / "stations.geojson", "demand": data / "zones.geojson", "weight": "population"}
print(geoloc.evaluate(roads, **today).chosen.headline)
print(geoloc.evaluate(roads, **today, calibration="fit").chosen.headline)
