from math import inf

import pytest

import geoloc
from tests.towns import osm, trip

AT_10_M_S = {"maxspeed": "36"}
ONE_WAY = {"oneway": "yes", **AT_10_M_S}

# Ways 1 to 4 run from a crossroads to its south, west, north and east. Way 5 joins the north to the west.
CROSS = {1: (0, 0), 2: (0, -500), 3: (-500, 0), 4: (0, 900), 5: (1500, 0), 6: (-500, 900)}
ARMS = [([2, 1], {}), ([1, 3], {}), ([1, 4], ONE_WAY), ([1, 5], {}), ([4, 6, 3], ONE_WAY)]
SOUTH, WEST = CROSS[2], CROSS[3]
NO_LEFT = {"restriction": "no_left_turn"}


def crossroads(tmp_path, *restrictions, **options):
    return geoloc.read_roads(osm(tmp_path / "t.osm", CROSS, ARMS, restrictions), **options)


@pytest.mark.parametrize(
    ("tags", "target", "options", "metres"),
    [
        (NO_LEFT, 2, {}, 2800),
        ({"restriction": "only_straight_on"}, 3, {}, 2800),
        ({"restriction": "no_right_turn_on_red"}, 2, {}, 1000),
        (NO_LEFT, 2, {"profile": "emergency"}, 2800),
        ({**NO_LEFT, "except": "psv; emergency"}, 2, {"profile": "emergency"}, 1000),
        (NO_LEFT, 2, {"profile": "walk"}, 1000),
        ({**NO_LEFT, "restriction:bicycle": "give_way"}, 2, {"profile": "bike"}, 1000),
        ({"restriction:hgv": "no_left_turn"}, 2, {}, 1000),
        ({"restriction:hgv": "no_left_turn"}, 2, {"vehicle_weight": "12t"}, 2800),
        ({**NO_LEFT, "except": "motorcar"}, 2, {"vehicle_weight": "12t"}, 2800),
        ({**NO_LEFT, "type": "restriction:motorcar"}, 2, {}, 2800),
        ({**NO_LEFT, "type": "restriction:motorcar"}, 2, {"profile": "bike"}, 1000),
        ({**NO_LEFT, "type": "restriction:bicycle"}, 2, {"profile": "bike"}, 2800),
        ({**NO_LEFT, "type": "restriction:bus"}, 2, {}, 1000),
    ],
)
def test_turn_restrictions_bind_one_turn(tmp_path, tags, target, options, metres):
    roads = crossroads(tmp_path, (tags, 1, 1, target), **options)
    assert trip(roads, SOUTH, WEST) == trip(roads, WEST, SOUTH, direction="to-site") == metres
    assert trip(roads, WEST, SOUTH) == 1000
    assert trip(roads, SOUTH, (0, 0)) == trip(roads, (0, 0), WEST) == 500
    assert not any("not obeyed" in warning for warning in roads.warnings)


def test_restrictions_that_are_not_obeyed_are_counted(tmp_path):
    roads = crossroads(
        tmp_path,
        ({"restriction:conditional": "no_left_turn @ Mo"}, 1, 1, 2),
        ({"restriction:motorcar:conditional": "no_left_turn @ (07:00-09:00)"}, 1, 1, 2),
        ({**NO_LEFT, "hour_on": "7", "hour_off": "9"}, 1, 1, 2),
        ({"restriction:hgv:conditional": "no_left_turn @ Mo"}, 1, 1, 2),
        (NO_LEFT, 1, [99], 2),
        (NO_LEFT, 1, [2, 3, 4], 5),
        ({"restriction": "left"}, 1, 1, 2),
    )
    assert roads.warnings[0] == (
        "t.osm: 6 of 7 turn restrictions are not obeyed: those that apply only at certain times (3), name a road "
        "that is missing or closed (1), have via ways that do not form one line (1), are incomplete (1)."
    )
    assert trip(roads, SOUTH, WEST) == 1000


# A divided road runs north along x = 0 and south along x = -40. Ways 5 and 6 cross it at y = 100, and way 7 at 500.
DIVIDED = {1: (0, 0), 2: (0, 100), 3: (0, 500), 4: (-40, 500), 5: (-40, 100), 6: (-40, 0)}
DIVIDED |= {7: (-20, 100), 8: (100, 100), 9: (-340, 100)}
CARRIAGEWAYS = [([1, 2], ONE_WAY), ([2, 3], ONE_WAY), ([4, 5], ONE_WAY), ([5, 6], ONE_WAY)]
CARRIAGEWAYS += [(nodes, AT_10_M_S) for nodes in ([2, 7], [5, 7], [3, 4], [8, 2], [5, 9])] + [
    ([6, 1], ONE_WAY)
]


@pytest.mark.parametrize("via", [[5, 6], [6, 5]])
@pytest.mark.parametrize(("kind", "target"), [("no_u_turn", 4), ("only_left_turn", 9)])
def test_a_restriction_via_ways_binds_only_those_who_drive_all_of_it(tmp_path, kind, target, via):
    town = osm(tmp_path / "t.osm", DIVIDED, CARRIAGEWAYS, [({"restriction": kind}, 1, via, target)])
    roads, end = geoloc.read_roads(town), DIVIDED[6]
    assert roads.warnings == ()
    # The quickest lawful way turns round at the end of the side street to the east.
    assert (trip(roads, (0, 0), end), trip(roads, (0, 0), end, "time_s")) == (440, 44 + 20)
    assert trip(roads, (0, 50), (-40, 50)) == 340
    assert [trip(roads, start, end) for start in (DIVIDED[8], (-10, 100))] == [240, 130]
    assert [trip(roads, (0, 0), other) for other in (DIVIDED[9], (-30, 100), DIVIDED[3])] == [440, 130, 500]


def detour(tmp_path, *more_ways, profile="drive"):
    """West to east is 200 m, but going straight on is forbidden. A side street leads round in 2,200 m."""
    nodes = {1: (-100, 0), 2: (0, 0), 3: (100, 0), 4: (0, 10), 5: (0, 1000), 6: (100, 1000), 7: (-300, 10)}
    ways = [(refs, AT_10_M_S) for refs in ([1, 2], [2, 3], [2, 4], [4, 5, 6, 3], *more_ways)]
    town = osm(tmp_path / "t.osm", nodes, ways, [({"restriction": "no_straight_on"}, 1, 2, 2)])
    roads = geoloc.read_roads(town, profile=profile)
    return trip(roads, nodes[1], nodes[3]), trip(roads, nodes[1], nodes[3], "time_s")


def test_nobody_turns_round_where_a_way_is_merely_split(tmp_path):
    assert detour(tmp_path) == (2200, 220)


@pytest.mark.parametrize(("profile", "seconds"), [("drive", 22), ("emergency", 22), ("bike", 53)])
def test_a_u_turn_at_a_junction_takes_20_seconds(tmp_path, profile, seconds):
    assert detour(tmp_path, [4, 7], profile=profile) == (220, seconds + 20)


def test_a_ban_with_no_way_round_is_not_undone(tmp_path):
    nodes = {1: (0, 0), 2: (500, 0), 3: (1000, 0)}
    town = osm(
        tmp_path / "t.osm", nodes, [([1, 2], {}), ([2, 3], {})], [({"restriction": "only_u_turn"}, 1, 2, 1)]
    )
    assert (trip(town, nodes[1], nodes[3]), trip(town, nodes[3], nodes[1])) == (inf, 1000)
