from math import inf

import geopandas as gpd
import pytest
import shapely

import geoloc
from tests.towns import GROUND, grid, lines, trip

ACROSS, WEST, NORTH = [(0, 0), (1000, 0)], (0, 0), (500, 500)


@pytest.mark.parametrize(
    ("paths", "edges"),
    [
        pytest.param([ACROSS, [(500, 0), NORTH]], 3, id="T on an unsplit line"),
        pytest.param(
            [[WEST, (500, 0), (1000, 0)], [(500, -500), (500, 0), NORTH]], 4, id="shared inner vertex"
        ),
        pytest.param([[WEST, (500, 0)], [(500, 0.01), NORTH]], 2, id="1 cm gap between ends"),
        pytest.param([ACROSS, [(500, 0.01), NORTH]], 3, id="1 cm short of a line"),
        pytest.param([ACROSS, [(500, -0.01), NORTH]], 3, id="1 cm past a line"),
        pytest.param([ACROSS, ACROSS[::-1], [(500, 0), NORTH]], 3, id="drawn twice"),
    ],
)
def test_lines_that_meet_are_joined(paths, edges):
    roads = geoloc.read_roads(lines(*paths))
    assert (trip(roads, WEST, NORTH), len(roads.edges), roads.edges["edge_id"].is_unique) == (
        1000,
        edges,
        True,
    )


def test_a_t_on_a_long_line_in_degrees_is_joined():
    paths = [[(11.0, 48.0), (11.2, 48.0)], [(11.1, 48.0), (11.1, 48.01)]]
    assert len(geoloc.read_roads(lines(*paths).set_crs(4326, allow_override=True)).edges) == 3


def test_opposite_oneways_on_one_line_open_both_directions():
    roads = lines(ACROSS, ACROSS[::-1], oneway="yes", speed_kmh=[36, 72])
    assert (trip(roads, *ACROSS, "time_s"), trip(roads, *ACROSS[::-1], "time_s")) == (100, 50)


BENT = [WEST, (300, 400), (600, 0), (900, 400), (1200, 0)]


@pytest.mark.parametrize(
    ("paths", "edges"),
    [
        pytest.param([BENT, BENT[::-1]], 1, id="whole"),
        pytest.param([BENT, BENT[2:]], 2, id="in part"),
        pytest.param([BENT, [(0, 900), *BENT[1:4], (1200, 900)]], 5, id="in the middle"),
        pytest.param([[*BENT[:3], WEST], [WEST, *BENT[2::-1]]], 1, id="a loop"),
        pytest.param([[*BENT, *BENT[-2::-1]]], 1, id="there and back"),
    ],
)
def test_a_stretch_drawn_twice_is_cut_only_where_its_copies_part(paths, edges):
    found = geoloc.read_roads(lines(*paths)).edges.to_crs(GROUND)
    assert len(found) == edges
    assert found.length.sum() == pytest.approx(lines(*paths).union_all().length)


def test_a_bridge_drawn_twice_lands():
    bridge = [(1000, 0), (1000, 250), (1000, 500)]
    roads = lines([*ACROSS, (1500, 0)], [(1500, 500), (1000, 500), NORTH], bridge, bridge, level=[0, 0, 1, 1])
    assert trip(roads, WEST, NORTH) == 2000


def test_plain_crossings_join_only_on_request():
    crossing = lines(ACROSS, [(500, -500), NORTH])
    assert trip(crossing, WEST, NORTH) == inf
    assert "cross without a junction in 1 place" in geoloc.read_roads(crossing).warnings[0]
    assert trip(crossing, WEST, NORTH, join_crossings=True) == 1000
    assert trip(crossing.assign(z=[0, 1]), WEST, NORTH, join_crossings=True, level_column="z") == inf


def test_a_bridge_passes_over_a_shared_vertex_and_lands_at_its_end():
    over = [[WEST, (500, 0), (1000, 0)], [(500, -500), (500, 0), NORTH]]
    roads = geoloc.read_roads(lines(*over, level=[0, 1]))
    assert trip(roads, WEST, NORTH) == inf
    assert "cross without a junction in 1 place" in roads.warnings[0]
    assert trip(lines(*over, [(1000, 0), (1000, 500), NORTH], level=[0, 1, 0]), WEST, (500, -500)) == 3000


@pytest.mark.parametrize("crs", [GROUND, GROUND.replace("units=m", "units=us-ft"), 4326, 3857])
def test_40_miles_at_80_mph_in_any_crs(crs):
    end = (0, 40 * 1609.344)
    assert trip(lines([WEST, end], mph=80).to_crs(crs), WEST, end, "time_s") == 1800


def test_named_columns_and_filters():
    roads = lines(
        ACROSS, [WEST, NORTH, (1000, 0)], V=[10, 50], DIR=["TF", ""], KIND=["alley", "FWY"], ST=["a", "b"]
    )
    named = {"speed_column": "v", "speed_unit": "mph", "cost": "distance"}
    assert trip(roads, *ACROSS, "time_s", **named) == 224
    assert trip(roads, *ACROSS, oneway_column="dir") == 1414
    assert trip(roads, *ACROSS, drop_roads="kind=Alley") == trip(roads, *ACROSS, keep_roads=["V=50"]) == 1414
    assert trip(roads, *ACROSS, "time_s", class_column="kind", speeds="fwy=100") == 51
    assert list(geoloc.read_roads(roads, name_column="st").edges["name"]) == ["a", "b"]
    with pytest.raises(geoloc.InputError, match="--speed-column"):
        geoloc.read_roads(roads, speed_column="limit")
    with pytest.raises(geoloc.InputError, match=r"leave no road.*alley, fwy"):
        geoloc.read_roads(roads, keep_roads="kind=avenue")


def test_geofabrik_layout():
    columns = {"osm_id": ["1", "2"], "oneway": ["B", "T"], "maxspeed": [0, 36], "layer": 0, "bridge": "F"}
    roads = lines(
        ACROSS, [WEST, (0, 500), (1000, 500), (1000, 0)], fclass=["footway", "residential"], **columns
    )
    assert (trip(roads, *ACROSS), trip(roads, *ACROSS[::-1], "time_s")) == (inf, 200)
    assert trip(roads, *ACROSS, profile="walk") == 1000
    assert "OpenStreetMap" in geoloc.network(roads).credit


def test_odd_geometry_is_flattened_exploded_or_reported():
    shapes = [
        shapely.MultiLineString([[(0, 0, 5), (300, 0, 90)], [(300, 0, 90), (600, 0, 7)]]),
        None,
        shapely.Point(1, 1),
        shapely.LineString([(9, 9), (9, 9)]),
    ]
    roads = geoloc.read_roads(gpd.GeoDataFrame(geometry=shapes, crs=GROUND))
    assert trip(roads, WEST, (600, 0)) == 600
    assert "2 rows with no line" in " ".join(roads.warnings)
    assert "1 line of no length" in " ".join(roads.warnings)


def test_a_column_is_shared_out_along_a_line_that_is_cut():
    roads = lines(ACROSS, [(500, 0), NORTH], toll=[10, 3])
    assert (trip(roads, *ACROSS, "toll", cost="toll"), trip(roads, WEST, NORTH, "toll", cost="toll")) == (
        10,
        8,
    )


@pytest.mark.parametrize(
    "closure", [shapely.box(150, -20, 250, 20), shapely.LineString([(200, -50), (200, 50)])]
)
def test_avoid_closes_the_roads_that_it_touches(closure):
    roads, closed = geoloc.read_roads(grid()), gpd.GeoDataFrame(geometry=[closure], crs=GROUND).to_crs(4326)
    assert (trip(roads, WEST, (400, 0), avoid=closed), trip(roads, WEST, (400, 0))) == (1200, 400)


def test_roads_that_are_already_read_refuse_reading_options():
    with pytest.raises(geoloc.InputError, match="give profile to read_roads"):
        trip(geoloc.read_roads(grid()), WEST, NORTH, profile="walk")


def test_usual_names_match_without_their_underscores():
    roads = lines(ACROSS, SpeedLimit=72, **{"One Way": "yes"})
    assert (trip(roads, *ACROSS, "time_s"), trip(roads, *ACROSS[::-1])) == (50, inf)


@pytest.mark.parametrize("name", ["ONEWAY_DIR", "TrafDir"])
def test_an_unread_column_of_directions_is_pointed_out(name):
    roads = lines(ACROSS, speed_kmh=36, **{name: "FT"})
    (warning,) = geoloc.read_roads(roads).warnings
    assert f"If {name} holds one-way codes" in warning
    assert not geoloc.read_roads(roads, oneway_column=name).warnings
