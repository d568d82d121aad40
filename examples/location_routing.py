"""Depots and delivery rounds in the sample city, and what planning them together saves."""

from pathlib import Path

import geoloc

data = Path(__file__).parents[1] / "data"
deliveries = geoloc.location_routing(
    data / "roads.zip",
    demand=data / "zones.geojson",
    load="population",
    candidates=30,
    vehicle_capacity=40_000,
    stop_time="10min",
    max_round="4h",
    setup_cost=50,
    round_cost=20,
    cost_per_km=0.6,
    cost_per_hour=25,
    time_limit="4s",
)
plan = deliveries.chosen
print(plan.headline)
print(plan.sites[["id", "rounds", "points", "load"]])
print(plan.layers["rounds"][["round", "depot_id", "stops", "load", "time_s", "distance_m"]].round())
for figure in plan.figures:
    print(f"{figure.label}: {figure.value}")
