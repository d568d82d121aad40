"""Warehouses, bulk transport and jobs in the sample city. The prices, stocks and jobs are made up."""

from pathlib import Path

import geopandas as gpd

import geoloc

data = Path(__file__).parents[1] / "data"
roads = geoloc.read_roads(data / "roads.zip")
zones = gpd.read_file(data / "zones.geojson")
people = {"demand": zones, "weight": "population"}

stores = geoloc.warehouses(roads, **people, candidates=50, setup_cost=250_000, budget=1_000_000)
print(stores.front[["total_cost", "worst_time", "status"]])

bases = stores.chosen.sites[["id", "geometry"]]
supply = geoloc.bulk_transport(roads, **people, sites=bases, capacity=130_000, objectives="total_cost")
print(supply.chosen.sites[["id", "load"]])

calls = zones.nlargest(12, "population")
jobs = geoloc.assign_jobs(
    roads, sites=bases, demand=calls, service_time="45min", capacity="8h", resolution="15min"
)
print(jobs.front[["total_cost", "makespan", "status"]])
print(jobs.chosen.headline)
