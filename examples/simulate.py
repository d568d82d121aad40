"""Four weeks of the sample city's calls: what would one more unit at the busiest station have done?"""

from pathlib import Path

import geopandas as gpd

import geoloc

data = Path(__file__).parents[1] / "data"
roads = geoloc.read_roads(data / "roads.zip", profile="emergency")
stations = gpd.read_file(data / "stations.geojson")
replay = {
    "demand": data / "calls.csv",
    "demand_xy": "dest_lon,dest_lat",
    "call_time": "start",
    "busy": "busy_s",
    "rings": "4min",
}

today = geoloc.simulate(roads, existing=stations, units="units", **replay).chosen
print(today.headline)
print(today.sites[["name", "units", "busy_share"]].round(2))

busiest = today.sites["busy_share"].idxmax()
stations["proposed"] = stations["units"] + (stations.index == busiest)
plan = geoloc.simulate(roads, existing=stations, units="proposed", before_units="units", **replay).chosen
gain = plan.details["measures"]["difference"]["within"][0]
low, high = gain["share_interval"]
print(f"One more unit at {stations['name'][busiest]} reaches {gain['share']:.1%} more of the calls in time.")
print(f"The 95% interval is {low:.1%} to {high:.1%}.")
