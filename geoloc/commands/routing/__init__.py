"""The commands that plan how crews drive."""

from geoloc.commands.listing import Listing

LISTINGS = (
    Listing(
        "covering-tour",
        "How to drive",
        "Covering tour",
        "A short tour with a stop near everybody.",
        "--roads city.osm.pbf --demand blocks.shp --weight pop --radius 800m --access-profile walk --out tour",
    ),
    Listing(
        "location-routing",
        "How to drive",
        "Depots and rounds (location-routing)",
        "Choose depots and delivery rounds together.",
        "--roads city.osm.pbf --demand shops.csv --load kg --vehicle-capacity 900 --setup-cost 400 "
        "--cost-per-hour 35 --out depots",
    ),
    Listing(
        "postman",
        "How to drive",
        "Serve every street (postman)",
        "Drive every street.",
        "--roads city.osm.pbf --area ward.shp --start yard.shp --serve-speed 8km/h --max-round 7h --out rounds",
    ),
)
