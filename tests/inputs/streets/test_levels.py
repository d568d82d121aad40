from math import inf

import pytest

from tests.inputs.streets.two_roads import warnings_of
from tests.towns import GROUND, lines, trip

WEST, MIDDLE, EAST, SOUTH, NORTH = (-400, 0), (0, 0), (400, 0), (0, -400), (0, 400)
# A road from west to east over one from south to north. Both are cut where they cross, and a link joins them.
PATHS = [[WEST, MIDDLE], [MIDDLE, EAST], [SOUTH, MIDDLE], [MIDDLE, NORTH], [EAST, (400, 400), NORTH]]
AT_GRADE, BY_THE_LINK = 800, 2400


def overpass(first, last, ground, raised):
    return lines(*PATHS, **{first: [ground, raised, *[ground] * 3], last: [raised, *[ground] * 4]})


def in_3d(ground, bridge, paths=PATHS):
    def height(line, point):
        return bridge if line < 2 and point == MIDDLE else ground

    return lines(*([(*point, height(line, point)) for point in path] for line, path in enumerate(paths)))


@pytest.mark.parametrize(
    "columns",
    [
        ("F_ELEV", "T_ELEV", 0, 1),
        ("F_ZLEV", "T_ZLEV", None, -1),
        ("NodeLevelF", "NodeLevelT", "M", "Q"),
        ("F_ELEV", "T_ELEV", 212.4, 219),
    ],
)
def test_levels_of_each_end_part_an_overpass(columns):
    roads = overpass(*columns)
    assert (trip(roads, WEST, EAST), trip(roads, WEST, SOUTH)) == (800, BY_THE_LINK)


def test_unknown_columns_of_levels_are_pointed_out_and_can_be_named():
    roads = overpass("EBENE_VON", "EBENE_BIS", 0, 1)
    assert trip(roads, WEST, SOUTH) == AT_GRADE
    assert "give --level-column EBENE_VON,EBENE_BIS." in warnings_of(roads)
    assert trip(roads, WEST, SOUTH, level_column="ebene_von,ebene_bis") == BY_THE_LINK


def test_a_dead_end_below_a_bridge_does_not_join_it():
    assert trip(overpass("F_ELEV", "T_ELEV", 0, 1)[:3], WEST, SOUTH) == inf
    assert trip(in_3d(50, 57, PATHS[:3]), WEST, SOUTH) == inf


def test_a_side_street_joins_a_slope():
    assert trip(lines([WEST, EAST], [SOUTH, MIDDLE], F_ELEV=0, T_ELEV=[1, 0]), WEST, SOUTH) == 800


@pytest.mark.parametrize(
    ("ground", "bridge", "metres"),
    [(400, 407, BY_THE_LINK), (0, 6, BY_THE_LINK), (3, -4, BY_THE_LINK), (400, 401, AT_GRADE)],
)
def test_heights_part_an_overpass(ground, bridge, metres):
    assert trip(in_3d(ground, bridge), WEST, SOUTH) == metres


def test_heights_are_in_the_unit_of_the_crs():
    in_feet = GROUND.replace("units=m", "units=us-ft")
    assert "different heights" not in warnings_of(in_3d(400, 405).set_crs(in_feet, allow_override=True))
    assert "different heights in 1 place" in warnings_of(
        in_3d(400, 420).set_crs(in_feet, allow_override=True)
    )


def test_heights_between_vertices_count():
    over = [(*WEST, 107), (*EAST, 107)]
    assert trip(lines(over, [(*SOUTH, 100), (*NORTH, 100)]), WEST, SOUTH, join_crossings=True) == inf
    assert trip(lines(over, [(*SOUTH, 100), (*MIDDLE, 107)]), WEST, SOUTH) == 800


@pytest.mark.parametrize("unknown", [0, -1000])
def test_a_line_without_heights_joins_those_with_them(unknown):
    paths = [[(*WEST, 90), (*MIDDLE, 90), (*EAST, 90)], [(*SOUTH, unknown), (*MIDDLE, unknown)]]
    assert trip(lines(*paths), WEST, SOUTH) == 800


def test_the_users_levels_win_over_heights():
    assert trip(in_3d(400, 407).assign(flat=0), WEST, SOUTH, level_column="flat") == AT_GRADE


def test_the_ids_of_end_nodes_decide_where_links_meet():
    links = lines(*PATHS, direction=0, a_node=[1, 2, 4, 5, 3], b_node=[2, 3, 5, 6, 6])
    assert trip(links, WEST, SOUTH) == BY_THE_LINK
    assert trip(links.assign(a_node=1, b_node=2), WEST, SOUTH) == AT_GRADE
    apart = lines([WEST, (0, 2)], [(0, -2), EAST], direction=0, a_node=[1, 2], b_node=[2, 3])
    assert trip(apart, WEST, EAST) == 800


def test_two_bridges_that_end_at_one_junction_land_there():
    paths = [WEST, MIDDLE], [SOUTH, MIDDLE], [MIDDLE, EAST], [MIDDLE, NORTH]
    assert trip(lines(*paths, layer=[1, 1, 0, 0]), WEST, EAST) == 800
    assert trip(lines(*paths, layer=[1, 0, 1, 0]), WEST, NORTH) == inf
