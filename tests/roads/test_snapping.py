from math import inf

import geopandas as gpd
import numpy as np
import pytest
import shapely

import geoloc
from geoloc.roads.snapped import snap
from tests.towns import grid, lines, points, trip


@pytest.mark.parametrize("closed_in", [{"highway": ["motorway", "residential"]}, {"tunnel": ["yes", "no"]}])
def test_a_house_snaps_to_its_street(closed_in):
    roads = lines([(0, 0), (0, 40), (2000, 40), (2000, 0)], [(0, 0), (2000, 0)], **closed_in)
    assert trip(roads, (0, 0), (1000, 30)) == 1030


def test_points_snap_along_their_own_oneway_edge():
    paths = (
        [(0, 0), (2000, 0)],
        [(2000, 0), (2000, 500), (1000, 500), (0, 500), (0, 0)],
        [(1000, 500), (1000, 50)],
    )
    roads = geoloc.read_roads(lines(*paths, oneway=["yes", "no", "no"]))
    assert (trip(roads, (0, 0), (1000, 0)), trip(roads, (1000, 0), (0, 0))) == (1000, 4000)
    assert (trip(roads, (800, 0), (1100, 0)), trip(roads, (1100, 0), (800, 0))) == (300, 4700)
    assert trip(roads, (1100, 0), (800, 0), direction="to-site") == 300


def test_the_off_road_leg_is_costed_until_max_snap():
    roads = geoloc.read_roads(grid())
    assert (trip(roads, (0, 0), (400, -300)), trip(roads, (0, 0), (400, -300), "time_s")) == (700, 40 + 72)
    assert trip(roads, (400, -300), (400, -300)) == 0
    demand = points((400, -300), (400, -3000), id=["farm", "ship"])
    result = geoloc.evaluate(roads, sites=points((0, 0)), demand=demand)
    table = result.chosen.assignments
    assert (list(table["status"]), table["snap_m"][0]) == (["served", "unreachable"], pytest.approx(300))
    assert "--max-snap" in table["reason"][1]
    assert result.chosen.details["measures"]["served_share"] == 0.5
    assert trip(roads, (0, 0), (400, -3000), max_snap="5km") == 3400


def test_swapped_coordinates_and_distant_layers_are_explained():
    good = points((0, 0), (400, 0)).to_crs(4326)
    swapped = gpd.GeoDataFrame(geometry=gpd.points_from_xy(good.geometry.y, good.geometry.x), crs=4326)
    with pytest.raises(geoloc.InputError, match="look swapped"):
        geoloc.matrix(grid(), sites=good, demand=swapped)
    one_swapped = gpd.GeoDataFrame(geometry=[good.geometry[0], swapped.geometry[1]], crs=4326)
    assert "look swapped" in geoloc.matrix(grid(), sites=good, demand=one_swapped).warnings[0]
    with pytest.raises(geoloc.InputError, match=r"longitude 12\.34.*longitude 11\.01.*CRS"):
        geoloc.matrix(grid(), sites=good, demand=points((100_000, 0)))


def test_a_scrap_is_passed_over_but_a_real_island_is_kept():
    main, island = list(grid().geometry), list(grid(4).geometry.translate(9000, 0))
    scrap = [[(100, 100), (150, 100)], [(150, 100), (150, 150)]]
    roads = geoloc.read_roads(lines(*main, *island, *scrap))
    assert trip(roads, (0, 0), (120, 90)) == 210
    assert (trip(roads, (9000, 0), (9400, 400)), trip(roads, (0, 0), (9000, 0))) == (800, inf)


def test_the_nearest_road_is_the_one_that_shapely_finds():
    random = np.random.default_rng(0)
    paths = np.cumsum(random.normal(0, 150, (60, 4, 2)), axis=1) + random.random((60, 1, 2)) * 2000
    network = geoloc.read_roads(lines(*paths))._network
    xy = random.normal(0, 900, (500, 2))
    snapped = snap(network, xy, 1e5)
    usable = shapely.multilinestrings(network.shapes.lines()[network.connected])
    assert snapped.leg == pytest.approx(shapely.distance(shapely.points(xy), usable), abs=0.021)
