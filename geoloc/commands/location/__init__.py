"""The commands that choose or measure sites."""

from geoloc.commands.listing import Listing

LISTINGS = (
    Listing(
        "evaluate",
        "Start here",
        "Coverage of given sites",
        "Measure given sites, and draw their rings.",
        "--roads city.osm.pbf --demand blocks.shp --weight pop --existing stations.shp --rings 4min,8min --out today",
    ),
    Listing(
        "simulate",
        "Start here",
        "Simulate busy units",
        "Replay or draw calls, and count busy units.",
        "--roads city.osm.pbf --existing stations.shp --demand calls.csv --call-time start --busy busy_s --out busy",
    ),
    Listing(
        "fire-stations",
        "Where to stand",
        "Fire stations",
        "Trade total cost against the worst response.",
        "--roads city.osm.pbf --demand blocks.shp --weight pop --existing stations.shp --add 3 --out plan",
    ),
    Listing(
        "partial-cover",
        "Where to stand",
        "Partial cover",
        "Trade gradual coverage against the worst-served.",
        "--roads city.osm.pbf --demand blocks.shp --weight pop -p 6 --full 4min --partial 8min --out plan",
    ),
    Listing(
        "p-median",
        "Where to stand",
        "Least mean travel (p-median)",
        "Least total cost.",
        "--roads city.osm.pbf --demand blocks.shp --weight pop -p 3..12 --out plan",
    ),
    Listing(
        "p-center",
        "Where to stand",
        "Least worst travel (p-center)",
        "Least worst cost.",
        "--roads city.osm.pbf --demand blocks.shp --weight pop -p 6 --out plan",
    ),
    Listing(
        "max-cover",
        "Where to stand",
        "Most demand covered",
        "Most demand within a radius.",
        "--roads city.osm.pbf --demand blocks.shp --weight pop --radius 4min -p 6 --out plan",
    ),
    Listing(
        "set-cover",
        "Where to stand",
        "Fewest sites that cover",
        "Fewest sites that cover the demand.",
        "--roads city.osm.pbf --demand blocks.shp --weight pop --radius 4min --share 90% --out plan",
    ),
    Listing(
        "warehouses",
        "Where to stand",
        "Warehouses",
        "Cost against time, within a budget.",
        "--roads roads.shp --sites lots.shp --demand shops.shp --cost distance --max-sites 3 --out plan",
    ),
    Listing(
        "bulk-transport",
        "Where to stand",
        "Bulk transport",
        "Cost against time, within capacities.",
        "--roads roads.shp --sites quarries.shp --demand works.shp --capacity stock --load tons --out plan",
    ),
    Listing(
        "assign-jobs",
        "Where to stand",
        "Assign jobs",
        "Cost against the longest workload.",
        "--roads roads.shp --sites crews.shp --demand jobs.shp --service-time work_min --capacity 8h --out plan",
    ),
    Listing(
        "depot",
        "Where to stand",
        "One depot, two criteria",
        "One depot and its routes, under two criteria.",
        "--roads roads.csv --demand clients.csv --criteria cost,risk --out plan",
    ),
)
