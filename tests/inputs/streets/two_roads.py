"""A direct road of 600 m from west to east, and a loop of 1,000 m between the same places."""

from math import inf

import geoloc
from tests.towns import GROUND, lines

DIRECT, LOOP = [(0, 0), (600, 0)], [(0, 0), (0, 200), (600, 200), (600, 0)]
DENVER = GROUND.replace("lat_0=48 +lon_0=11", "lat_0=39.7 +lon_0=-105")
TORONTO = GROUND.replace("lat_0=48 +lon_0=11", "lat_0=43.7 +lon_0=-79.4")


def two_roads(crs=GROUND, **columns):
    return lines(DIRECT, LOOP, **columns).set_crs(crs, allow_override=True)


def there_and_back(roads, cost="time", **options):
    """The least cost eastwards and westwards, in whole units."""
    network = geoloc.read_roads(roads, **options)._network
    amounts, legal = network.cost(cost).arcs.reshape(-1, 2), network.legal.reshape(-1, 2)
    x = network.shapes.node_xy[:, 0]
    least = {True: inf, False: inf}
    for edge, is_eastward in enumerate(x[network.segments.tail] < x[network.segments.head]):
        for side, heads_east in enumerate([is_eastward, not is_eastward]):
            if legal[edge, side]:
                least[heads_east] = min(least[heads_east], round(amounts[edge, side]))
    return least[True], least[False]


def warnings_of(roads, **options):
    return " ".join(geoloc.read_roads(roads, **options).warnings)


def saved(layer, path):
    layer = layer.to_crs(4326)
    if path.suffix == ".parquet":
        layer.to_parquet(path)
    elif path.suffix == ".csv":
        layer.to_wkt(rounding_precision=-1).rename(columns={"geometry": "line"}).to_csv(path, index=False)
    else:
        layer.to_file(path)
    return path
