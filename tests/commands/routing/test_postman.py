"""The `postman` command, from files and layers to steps."""

import json

import geopandas as gpd
import pandas as pd
import pytest
import shapely

import geoloc
from geoloc.errors import InfeasibleError, InputError
from tests import towns

LINE = ["A,B,100", "B,C,100"]
TRADE_OFF = [
    *("A,D,2,11", "A,B,6,6", "B,E,1,10", "B,C,3,12", "C,F,3,9", "D,G,2,8"),
    *("D,E,1,11", "E,H,1,10", "E,F,7,7", "F,I,7,8", "G,H,7,10", "H,I,8,2"),
]


def table(rows, columns="cost,oneway"):
    names = ["from_id", "to_id", *columns.split(",")]
    return pd.DataFrame([dict(zip(names, row.split(","), strict=False)) for row in rows])


def total(result):
    """The cost of the chosen route, once its steps are seen to join up and add up."""
    route = result.chosen.route
    assert route["seq"].tolist() == list(range(1, len(route) + 1))
    assert route["to_id"].tolist()[:-1] == route["from_id"].tolist()[1:]
    assert route["cost"].sum() == pytest.approx(next(iter(result.chosen.objectives.values())))
    return pytest.approx(route["cost"].sum(), rel=1e-4)


def served(result):
    return result.chosen.route.query("action == 'serve'")


@pytest.mark.parametrize(
    ("rows", "options", "cost"),
    [
        (["A,B,1,yes", "A,B,1,yes", "B,A,5,yes"], {}, 12),
        (["A,B,1,yes", "A,B,1,yes", "B,A,5,yes"], {"ignore_oneway": True}, 8),
        (["A,B,100", "A,B,300"], {}, 400),
        (["A,B,100", "A,B,300"], {"both_sides": True}, 800),
        (["A,B,100"], {}, 200),
        (["A,B,100", "B,B,300"], {}, 500),
        (LINE, {"start": "A", "end": "C"}, 200),
        (LINE, {"end": "C"}, 200),
        (LINE, {"start": "B", "end": "B"}, 400),
        (LINE, {}, 400),
        (["A,B,100,yes", "B,C,100,yes"], {"start": "A", "end": "C"}, 200),
    ],
)
def test_small_networks(rows, options, cost):
    result = geoloc.postman(table(rows), **options)
    assert (total(result), result.status, result.chosen.gap) == (cost, "optimal", 0)
    assert result.chosen.details["lower_bound"] == cost
    assert len(served(result)) == len(rows) * (1 + options.get("both_sides", False))


@pytest.mark.parametrize("start", [None, "A", "B"])
def test_three_parallel_roads_need_no_u_turn(start):
    result = geoloc.postman(table(["A,B,1", "A,B,2", "A,B,3"]), start=start)
    edges = result.chosen.route["edge_id"]
    assert total(result) == 7
    assert result.chosen.details["u_turns"] == (edges == edges.shift()).sum() == 0


def test_the_u_turns_that_remain_are_counted():
    details = geoloc.postman(table(LINE), start="B").chosen.details
    assert (details["u_turns"], details["dead_end_u_turns"]) == (2, 2)


def test_three_criteria_give_a_route_that_two_would_leave_out():
    # One street is served, and any of the five can be the way back.
    streets = pd.DataFrame(
        {
            "distance": [1, 1, 9, 9, 5],
            "time": [20, 9, 1, 9, 5],
            "risk": [20, 9, 9, 1, 5],
            "serve": [1, 0, 0, 0, 0],
        }
    ).assign(from_id="A", to_id="B")
    result = geoloc.postman(streets, criteria="distance,time,risk", required="serve")
    front = [[2, 29, 29], [6, 25, 25], [10, 21, 29], [10, 29, 21]]
    assert result.status == "optimal"
    assert result.front[["total_distance", "total_time", "total_risk"]].to_numpy().tolist() == front
    assert [one.route[["distance", "time", "risk"]].sum().tolist() for one in result.solutions] == front


def test_the_front_holds_the_point_that_no_weighted_sum_finds():
    result = geoloc.postman(table(TRADE_OFF, "distance,time"), criteria="distance,time")
    front = [[56, 146], [58, 142], [64, 138], [65, 135], [71, 131]]
    assert result.status == "optimal"
    assert result.front[["total_distance", "total_time"]].to_numpy().tolist() == front
    assert [one.route[["distance", "time"]].sum().tolist() for one in result.solutions] == front


def test_a_spur_and_an_island_are_listed_and_mapped():
    square = [(0, 0), (500, 0), (500, 500), (0, 500), (0, 0)]
    roads = towns.lines(
        square,
        [(500, 0), (700, 0)],
        [(900, 900), (950, 900)],
        oneway=["no", "yes", "no"],
        name=["O", "Spur", "Isle"],
    )
    result = geoloc.postman(roads, cost="distance")
    skipped = result.layers["skipped"].set_index("name")
    assert total(result) == 2000
    assert "no way out" in skipped.reason["Spur"] and "not connected" in skipped.reason["Isle"]
    assert skipped.length.round().tolist() == [200, 50]
    assert any("leaves out 2 required" in warning for warning in result.warnings)


def test_a_link_outside_the_area_is_driven_but_not_served():
    paths = [(0, 0), (0, 100)], [(200, 0), (200, 100)], [(0, 100), (0, 300), (200, 300), (200, 100)]
    area = gpd.GeoDataFrame(geometry=[shapely.box(0, -10, 210, 110)], crs=towns.GROUND).to_crs(4326)
    result = geoloc.postman(towns.lines(*paths, name=["West", "East", "Link"]), area=area, cost="distance")
    assert total(result) == 1600
    assert sorted(served(result)["name"]) == ["East", "West"]


@pytest.mark.parametrize("required", ["grit", "GRIT=yes"])
def test_required_streets_come_from_a_flag_or_a_rule(required):
    result = geoloc.postman(table(["A,B,5,yes", "B,C,1,no", "C,A,1,no"], "cost,grit"), required=required)
    assert (total(result), served(result)["edge_id"].tolist()) == (7, ["0"])


def test_rounds_at_a_serving_speed_are_written_as_tracks(tmp_path):
    depot = towns.points((810, 795))
    result = geoloc.postman(towns.grid(4), start=depot, max_round="30min", serve_speed="18km/h", out=tmp_path)
    route, rounds = result.chosen.route, result.chosen.route.groupby("round")
    assert total(result) == route["time_s"].sum()
    assert rounds["time_s"].sum().max() <= 1800 and rounds.ngroups > 1
    assert len({*rounds["from_id"].first(), *rounds["to_id"].last()}) == 1
    assert shapely.get_point(route.to_crs(towns.GROUND).geometry[0], 0).distance(shapely.Point(800, 800)) < 1
    speeds = (route["distance_m"] / route["time_s"]).round(3).groupby(route["action"]).unique()
    assert speeds.map(list).to_dict() == {"serve": [5], "transit": [10]}
    assert (tmp_path / "route.gpx").read_text(encoding="utf-8").count("<trk>") == rounds.ngroups
    (solution,) = json.loads((tmp_path / "summary.json").read_text(encoding="utf-8"))["solutions"]
    assert len(solution["rounds"]) == rounds.ngroups


def test_rounds_can_be_limited_by_distance_from_a_depot_that_is_chosen():
    result = geoloc.postman(towns.grid(4), max_round="5km")
    assert result.chosen.route.groupby("round")["distance_m"].sum().max() <= 5000
    assert any("No --start" in warning for warning in result.warnings)


def test_a_start_in_degrees_moves_to_the_nearest_junction():
    result = geoloc.postman(towns.grid(3), start="11.0006,48.0")
    assert (
        shapely.get_point(result.chosen.route.to_crs(towns.GROUND).geometry[0], 0).distance(
            shapely.Point(0, 0)
        )
        < 1
    )
    assert any("--start was moved 45 m" in warning for warning in result.warnings)


@pytest.mark.parametrize(("has_loop", "detour", "left"), [(True, 120, 0), (False, 0, 1)])
def test_a_forbidden_turn_is_avoided_or_reported(tmp_path, has_loop, detour, left):
    nodes = {1: (0, 0), 2: (300, 0), 3: (300, 400), 4: (330, 0), 5: (330, -40)}
    ways = [(refs, {"oneway": "yes"}) for refs in ([1, 2], [2, 3], [3, 1])]
    ways += [([2, 4, 5, 2], {"oneway": "yes", "highway": "tertiary"})] * has_loop
    roads = towns.osm(tmp_path / "a.osm", nodes, ways, [({"restriction": "no_left_turn"}, 1, 2, 2)])
    result = geoloc.postman(roads, start=1, cost="distance", required="highway=residential")
    details = result.chosen.details
    assert total(result) == 1200 + detour
    assert details["detour_cost"] == pytest.approx(detour, abs=0.1)
    assert details["forbidden_turns"] == result.chosen.route["forbidden_turn"].sum() == left
    assert any("forbidden turn at 1 junction (ids 2)" in warning for warning in result.warnings) == bool(left)


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (LINE, {"start": "A", "max_round": 300}, r"1 street.*\(ids 1\).*least that works is 400"),
        (["A,B,1,yes"], {}, "No round trip can serve"),
        (["A,B,1,yes"], {"start": "B", "end": "A"}, "No legal way leads from junction B to junction A"),
    ],
)
def test_what_cannot_be_driven_says_why(rows, options, message):
    with pytest.raises(InfeasibleError, match=message):
        geoloc.postman(table(rows), **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": "Z"}, '"Z", which is no junction'),
        ({"criteria": "cost"}, "Give two costs"),
        ({"criteria": "cost,COST"}, "twice"),
        ({"criteria": "cost,time", "cost": "cost"}, "Give one of them"),
        ({"required": "grit"}, "grit"),
        ({"required": "cost=7"}, "picks no street"),
        ({"max_round": "6h"}, "unit of the cost column is not known"),
        ({"max_round": 500, "start": "A", "end": "C"}, "end where they start"),
        ({"serve_speed": "slow"}, 'cannot read "slow"'),
        ({"serve_speed": 8}, "distance_m and time_s"),
        ({"area": towns.points((0, 0))}, "has no geometry"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        geoloc.postman(table(LINE), **options)


@pytest.mark.parametrize("rule", ["grit", "grit=yes"])
def test_either_copy_of_a_street_can_require_it(rule):
    paths = [(0, -90), (0, 0)], [(0, 0), (100, 0)], [(100, 0), (300, 0)], [(300, 0), (100, 0)]
    roads = towns.lines(*paths, grit=["no", "no", "no", "yes"], name=list("abcd"))
    result = geoloc.postman(roads, required=rule, avoid=towns.lines([(-9, -50), (9, -50)]))
    assert list(served(result)["name"]) == ["c"]
