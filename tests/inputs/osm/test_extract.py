import bz2
import contextlib
import gzip
from math import inf

import osmium
import pandas as pd
import pytest

import geoloc
from geoloc.inputs.speeds import parse_speed
from tests.towns import osm, trip

A, B, C, D = (0, 0), (1000, 0), (1000, 1000), (0, 1000)
SQUARE = {1: A, 2: B, 3: C, 4: D}


def square(tmp_path, tags, nodes=SQUARE):
    """A to B is 1 km by the tagged way, and 3 km round the other sides."""
    return osm(tmp_path / "town.osm", nodes, [([1, 2], tags), ([2, 3, 4, 1], {})])


@pytest.mark.parametrize(
    ("text", "speed"),
    [
        *[("50", 50), ("30 mph", 48.28), ("50|30", 30), ("50;80", 50), ("walk", 7), ("DE:zone30", 30)],
        *[("['25 mph', '35 mph']", 40.23), ("12,5", 12.5)],
        *[
            (text, None)
            for text in ("RO:urban", "signals", "0", "none", "", "999", "-30", "nan", "30 furlongs")
        ],
    ],
)
def test_speeds(text, speed):
    assert parse_speed(text) == pytest.approx(speed, abs=0.01)


def test_an_unreadable_limit_falls_back_by_class_with_one_warning(tmp_path):
    roads = geoloc.read_roads(
        osm(
            tmp_path / "t.osm",
            SQUARE,
            [([1, 2], {"maxspeed": "signals"}), ([2, 3, 4, 1], {"maxspeed": "36"})],
        )
    )
    assert (trip(roads, A, B, "time_s"), trip(roads, B, C, "time_s")) == (120, 100)
    (warning,) = roads.warnings
    assert "25.0% of the road length" in warning


def test_users_override_the_speed_table(tmp_path):
    town, table = square(tmp_path, {"highway": "primary"}), tmp_path / "speeds.csv"
    table.write_text("class;speed\nprimary;18\n")
    for speeds in ("primary=18", {"primary": 18}, table):
        assert trip(town, A, B, "time_s", speeds=speeds) == 200
    assert trip(town, A, B, speeds="primary=0") == 3000
    with pytest.raises(geoloc.InputError, match='cannot read "fast"'):
        geoloc.read_roads(town, speeds="primary=fast")


def test_each_direction_has_its_own_limit(tmp_path):
    town = square(tmp_path, {"maxspeed:forward": "36", "maxspeed:backward": "72"})
    assert (trip(town, A, B, "time_s"), trip(town, B, A, "time_s")) == (100, 50)


@pytest.mark.parametrize(
    ("tags", "profile", "there", "back"),
    [
        ({"oneway": "yes"}, "drive", 1000, 3000),
        ({"oneway": "-1"}, "drive", 3000, 1000),
        ({"junction": "roundabout"}, "drive", 1000, 3000),
        ({"highway": "motorway"}, "drive", 1000, 3000),
        ({"highway": "motorway", "oneway": "no"}, "drive", 1000, 1000),
        ({"oneway": "yes"}, "emergency", 1000, 3000),
        ({"oneway": "yes"}, "walk", 1000, 1000),
        ({"oneway": "yes"}, "bike", 1000, 3000),
        ({"oneway": "yes", "oneway:bicycle": "no"}, "bike", 1000, 1000),
        ({"access": "no", "emergency": "yes"}, "drive", 3000, 3000),
        ({"access": "no", "emergency": "yes"}, "emergency", 1000, 1000),
        ({"access": "no"}, "emergency", 3000, 3000),
        ({"access": "no", "bus": "yes"}, "emergency", 1000, 1000),
        ({"access": "private"}, "drive", 3000, 3000),
        ({"access": "private"}, "emergency", 1000, 1000),
        ({"access": "no", "foot": "yes"}, "walk", 1000, 1000),
        ({"highway": "footway"}, "drive", 3000, 3000),
        ({"highway": "footway"}, "walk", 1000, 1000),
        ({"highway": "motorway"}, "walk", 3000, 3000),
        ({"highway": "construction"}, "drive", 3000, 3000),
        ({"building": "yes"}, "drive", 3000, 3000),
        ({"route": "ferry", "motorcar": "yes"}, "drive", 1000, 1000),
        ({"route": "ferry"}, "drive", 3000, 3000),
    ],
)
def test_direction_and_access_by_profile(tmp_path, tags, profile, there, back):
    roads = geoloc.read_roads(square(tmp_path, tags), profile=profile)
    assert (trip(roads, A, B, cost="distance"), trip(roads, B, A, cost="distance")) == (there, back)


@pytest.mark.parametrize(
    ("barrier", "profile", "metres"),
    [
        ({"barrier": "bollard"}, "drive", 3000),
        ({"barrier": "bollard"}, "emergency", 3000),
        ({"barrier": "bollard", "bollard": "removable"}, "emergency", 1000),
        ({"barrier": "bollard"}, "bike", 1000),
        ({"barrier": "gate"}, "drive", 1000),
        ({"barrier": "gate", "access": "private"}, "drive", 3000),
    ],
)
def test_barriers(tmp_path, barrier, profile, metres):
    town = osm(tmp_path / "t.osm", {**SQUARE, 5: (500, 0, barrier)}, [([1, 5, 2], {}), ([2, 3, 4, 1], {})])
    roads = geoloc.read_roads(town, profile=profile)
    assert (trip(roads, A, B), trip(roads, A, (490, 0))) == (metres, 490)


def test_a_clipped_way_keeps_both_pieces_and_bridges_nothing(tmp_path):
    nodes = {1: (0, 0), 2: (100, 0), 4: (300, 0), 5: (400, 0)}
    roads = geoloc.read_roads(osm(tmp_path / "t.osm", nodes, [([1, 2, 3, 4, 5], {})]))
    assert [trip(roads, nodes[a], nodes[b]) for a, b in ((1, 2), (4, 5), (1, 5))] == [100, 100, inf]
    assert "nodes are missing from 1 way" in roads.warnings[0]
    assert geoloc.network(roads).details["network"]["clipped_ends"] == 2


def save_as_pbf(xml, name):
    """On Windows, osmium cannot open a path that has an accent."""
    with contextlib.chdir(xml.parent), osmium.SimpleWriter(name) as writer:
        osmium.apply(xml.name, writer)


def test_every_osm_format_reads_alike(tmp_path):
    name = "Straße, 1=2 %20% @x"
    xml = square(tmp_path, {"oneway": "yes", "name": name})
    (tmp_path / "a.osm.gz").write_bytes(gzip.compress(xml.read_bytes()))
    (tmp_path / "b.osm.bz2").write_bytes(bz2.compress(xml.read_bytes()))
    (tmp_path / "c.xml").write_bytes(xml.read_bytes())
    save_as_pbf(xml, "d.osm.pbf")
    ways = [([1, 2], {"oneway": "yes", "name": name}), ([2, 3, 4, 1], {})]
    osm(tmp_path / "overpass.osm", SQUARE, ways, nodes_last=True)
    osm(tmp_path / "josm.osm", {-n: xy for n, xy in SQUARE.items()}, [([-n for n in r], t) for r, t in ways])
    files = sorted(tmp_path.iterdir())
    assert len(files) == 7
    for path in files:
        roads = geoloc.read_roads(path)
        assert (trip(roads, A, B), trip(roads, B, A), roads.edges["name"][0]) == (1000, 3000, name), path.name


def test_a_broken_or_roadless_file_is_refused(tmp_path):
    whole = square(tmp_path, {}).read_bytes()
    save_as_pbf(tmp_path / "town.osm", "whole.osm.pbf")
    for name, content, message in (
        ("cut.osm", whole[:200], "cut short"),
        ("cut.osm.gz", gzip.compress(whole)[:-30], "cut short"),
        ("cut.osm.bz2", bz2.compress(whole)[:-30], "cut short"),
        ("cut.osm.pbf", (tmp_path / "whole.osm.pbf").read_bytes()[:-30], "cut short"),
        ("odd.osm", whole.replace(b"</way>", b"</wax>"), r"odd\.osm cannot be read"),
    ):
        (tmp_path / name).write_bytes(content)
        with pytest.raises(geoloc.InputError, match=message):
            geoloc.read_roads(tmp_path / name)
    for ways in ([], [([1, 2], {"highway": "footway"})]):
        with pytest.raises(geoloc.InputError, match="no road that is open"):
            geoloc.read_roads(osm(tmp_path / "t.osm", SQUARE, ways))


def test_a_file_past_a_limit_is_refused_before_it_is_parsed(tmp_path, monkeypatch):
    xml = square(tmp_path, {})
    (tmp_path / "a.osm.gz").write_bytes(gzip.compress(xml.read_bytes()))
    save_as_pbf(xml, "b.osm.pbf")
    monkeypatch.delattr("geoloc.inputs.osm.elements.parse_tags")
    for name, limit in (("a.osm.gz", "UNPACKED_BYTES"), ("b.osm.pbf", "PBF_BYTES"), (xml.name, "EDGES")):
        monkeypatch.setattr(f"geoloc.limits.MOST_{limit}", 1)
        with pytest.raises(geoloc.InputError, match="the limit is"):
            geoloc.read_roads(tmp_path / name)


def test_tags_filter_roads(tmp_path):
    assert trip(square(tmp_path, {"surface": "dirt"}), A, B, drop_roads="surface=dirt,sand") == 3000


def test_an_export_with_no_suffix_is_recognised(tmp_path):
    export = square(tmp_path, {"oneway": "-1"}).rename(tmp_path / "map")
    assert trip(export, A, B) == 3000


@pytest.mark.parametrize("profile", ["drive", "walk"])
def test_a_ferry_takes_its_duration_which_its_parts_share(tmp_path, profile):
    ferry = {"route": "ferry", "motor_vehicle": "yes", "duration": "00:20"}
    nodes = {1: (-100, 0), 2: A, 3: (250, 0), 4: B, 5: (1100, 0), 6: (250, 100)}
    ways = [([1, 2], {}), ([2, 3, 4], ferry), ([4, 5], {}), ([3, 6], {})]
    roads = geoloc.read_roads(osm(tmp_path / "t.osm", nodes, ways), profile=profile)
    assert [trip(roads, *ends, "time_s") for ends in ((A, B), (B, A), (A, nodes[3]))] == [1200, 1200, 300]


def test_a_node_needs_no_barrier_to_close_a_road(tmp_path):
    for tags in ({"motorcar": "no"}, {"maxheight": "1.2"}):
        town = osm(tmp_path / "t.osm", {**SQUARE, 5: (500, 0, tags)}, [([1, 5, 2], {}), ([2, 3, 4, 1], {})])
        assert (trip(town, A, B), trip(town, A, B, profile="bike")) == (3000, 1000)


@pytest.mark.parametrize("tags", [{"man_made": "pier"}, {"railway": "platform"}])
def test_piers_and_platforms_are_for_walkers(tmp_path, tags):
    town = square(tmp_path, tags)
    assert (trip(town, A, B, profile="walk"), trip(town, A, B)) == (1000, 3000)


def test_the_edge_of_a_square_that_is_a_multipolygon_is_walked(tmp_path):
    town = osm(
        tmp_path / "t.osm",
        {**SQUARE, 5: (500, -50)},
        [([1, 2, 5, 1], {"source": "survey"}), ([2, 3, 4, 1], {})],
    )
    plaza = (
        '<relation id="1"><member type="way" ref="1" role="outer"/><member type="way" ref="99" role="inner"/>'
        '<tag k="type" v="multipolygon"/><tag k="highway" v="pedestrian"/></relation></osm>'
    )
    assert trip(town, A, B, profile="walk") == 3000
    town.write_text(town.read_text().replace("</osm>", plaza))
    assert (trip(town, A, B, profile="walk"), trip(town, A, B)) == (1000, 3000)


@pytest.mark.parametrize(
    ("tags", "options", "metres"),
    [
        ({"maxheight": "1.8"}, {}, 1000),
        ({"maxheight": "1.8"}, {"profile": "emergency"}, 3000),
        ({"maxheight": "1.8"}, {"profile": "emergency", "vehicle_height": 0}, 1000),
        ({"maxheight": "3.2"}, {"vehicle_height": "10ft6in"}, 3000),
        ({"maxheight": "10'6\""}, {"vehicle_height": "3.2m"}, 1000),
        ({"maxwidth": "2.2"}, {"vehicle_width": "250cm"}, 3000),
        ({"maxweight": "18"}, {"profile": "emergency", "vehicle_weight": "40000lb"}, 3000),
        ({"hgv": "no"}, {"vehicle_weight": "7.5t"}, 3000),
        ({"hgv": "no"}, {"vehicle_weight": "3500kg"}, 1000),
        ({"hgv": "no"}, {"profile": "emergency", "vehicle_weight": "18t"}, 1000),
    ],
)
def test_the_size_of_the_vehicle(tmp_path, tags, options, metres):
    roads = geoloc.read_roads(square(tmp_path, tags), **options)
    assert trip(roads, A, B) == metres
    is_warned = any("limits close 1 road or barrier" in warning for warning in roads.warnings)
    assert is_warned == (metres == 3000 and "hgv" not in tags)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"vehicle_height": 12}, '--vehicle-height is "12". Give a number with its unit'),
        ({"vehicle_height": "3t"}, "such as 3.2m"),
        ({"vehicle_weight": "-3t"}, "such as 18t"),
        ({"vehicle_width": "1m", "profile": "bike"}, "--vehicle-width is for motor vehicles"),
    ],
)
def test_a_size_that_cannot_be_used_is_refused(tmp_path, options, message):
    with pytest.raises(geoloc.InputError, match=message):
        geoloc.read_roads(square(tmp_path, {}), **options)


def test_a_road_that_is_cut_at_the_180th_meridian_is_joined(tmp_path):
    nodes = "".join(
        f'<node id="{node}" lat="-16.8" lon="{lon}"/>'
        for node, lon in enumerate((179.99, 180, -180, -179.98), 1)
    )
    ways = "".join(
        f'<way id="{a}"><nd ref="{a}"/><nd ref="{a + 1}"/><tag k="highway" v="secondary"/></way>'
        for a in (1, 3)
    )
    (tmp_path / "t.osm").write_text(f'<osm version="0.6">{nodes}{ways}</osm>')
    ends = pd.DataFrame({"lon": [179.99, -179.98], "lat": -16.8})
    assert geoloc.matrix(tmp_path / "t.osm", sites=ends, demand=ends)["distance_m"][0, 1] == pytest.approx(
        3198, abs=1
    )
