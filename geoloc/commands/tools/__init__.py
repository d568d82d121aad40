"""The commands that prepare a study or export its result."""

from geoloc.commands.listing import Listing

LISTINGS = (
    Listing(
        "demo",
        "Start here",
        "Demo",
        "Run the headline models on the bundled city.",
        "--out geoloc-demo",
    ),
    Listing(
        "network",
        "Start here",
        "Check the roads",
        "Check the roads for faults.",
        "--roads city.osm.pbf --profile emergency --out check",
    ),
    Listing(
        "calibrate",
        "Start here",
        "Calibrate travel times",
        "Fit travel times to observed trips.",
        "--roads city.osm.pbf --profile emergency --trips runs.csv --keep-trips priority=urgent --out fit",
    ),
    Listing(
        "matrix",
        "Start here",
        "Travel matrix",
        "Compute times and distances from sites to demand.",
        "--roads city.osm.pbf --sites stations.shp --demand blocks.shp --cutoff 20min --out travel",
    ),
    Listing(
        "export",
        "Results",
        "Export a result",
        "Write another solution or format from a saved result.",
        "plan --pick 3 --out plan-3",
    ),
)
