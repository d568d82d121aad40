import json
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import shapely

import geoloc
from geoloc.errors import InfeasibleError, InputError
from geoloc.solvers import tour
from geoloc.solvers.pareto import Front
from tests.towns import grid, lines, osm, points

# Ebrahimi and Sahraeian, "The Maximal Backup Covering Tour Problem", Tables 1.1 to 1.3.
LEGS = (
    "18 12 9 11 12 4 6 21 6  6 5 5 9 7 12 15 9  3 4 20 13 18 18 12  11 8 9 13 16 9  "
    "4 5 10 17 24  2 15 5 7  8 9 8  11 19  20"
)
# For each city, the villages within the primary radius, and those only within the secondary one.
VILLAGES = "12: 13:5 345: 145:3 2367: 468: 7:6 56: 3678:12 128:"

SITES = points((0, 0), (2000, 0), (2000, 2000), (0, 2000), (1000, 800), (1200, 1650), id=list("abcdef"))
HOMES = points((200, 0), (1900, 30), (2000, 1700), (1200, 1900), (400, 2000), people=[10, 20, 30, 40, 0])


def published_matrix():
    rows = []
    for (one, other), cost in zip(combinations(range(1, 11), 2), LEGS.split(), strict=True):
        rows += [(f"city{one}", f"city{other}", int(cost)), (f"city{other}", f"city{one}", int(cost))]
    for city, lists in enumerate(VILLAGES.split(), start=1):
        for cost, villages in enumerate(lists.split(":"), start=1):
            rows += [(f"city{city}", f"village{village}", cost) for village in villages]
    return pd.DataFrame(rows, columns=["from_id", "to_id", "cost"])


def published(**options):
    usual = {"depot": "city1", "radius": 1, "backup_radius": 2, "objectives": "tour_cost,backup"}
    return geoloc.covering_tour(matrix=published_matrix(), **usual | options)


def in_town(roads=None, **options):
    usual = {"sites": SITES, "demand": HOMES, "weight": "people", "depot": "a", "radius": "500m"}
    return geoloc.covering_tour(grid() if roads is None else roads, **usual | options)


def test_the_published_example_gives_its_true_front(tmp_path):
    result = published(out=tmp_path / "out")
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert summary["status"] == "optimal"
    assert [list(solution["objectives"].values()) for solution in summary["solutions"]] == [[26, 7], [32, 8]]
    for solution in result.solutions:
        assert solution.site_ids[0] == "city1"
        assert list(solution.route["from_id"]) == list(solution.site_ids)
        assert solution.route["cost"].sum() == solution.objectives["tour_cost"]
        assert solution.assignments["backup_site_id"].notna().sum() == solution.objectives["backup"]
        assert solution.details["backup_share"] == solution.objectives["backup"] / 8


def test_objectives_keep_the_order_that_they_are_given_in():
    result = published(objectives="backup,tour_cost")
    assert [list(s.objectives.items()) for s in result.solutions] == [
        [("backup", 8), ("tour_cost", 32)],
        [("backup", 7), ("tour_cost", 26)],
    ]


def test_a_compromise_is_one_solution_for_each_preference():
    preferences = pd.DataFrame({"tour_cost": [0.9, 0.1], "backup": [0.1, 0.9]})
    result = published(compromise="global-criterion", preferences=preferences)
    assert [solution.objectives["tour_cost"] for solution in result.solutions] == [26, 32]


def test_the_route_is_a_closed_drive_past_the_stops_in_order(tmp_path):
    roads = grid().assign(oneway=["yes", "no", "no", "-1", "no", "no", "-1", "no", "yes", "no", "no", "no"])
    tour = in_town(roads, access_profile="walk", out=tmp_path / "out").chosen
    route, stops = tour.route, tour.sites.to_crs(tour.route.crs)
    starts, ends = (shapely.get_point(route.geometry.to_numpy(), end) for end in (0, -1))
    assert shapely.distance(np.roll(ends, 1), starts).max() < 0.01
    assert route["time_s"].sum() == pytest.approx(tour.objectives["tour_cost"])
    assert list(route["to_stop"].unique()) == [*tour.site_ids[1:], "a"]
    assert list(stops["order"]) == list(range(len(stops)))
    assert stops.distance(route.union_all()).max() < 0.1
    eastwards = shapely.get_x(ends) > shapely.get_x(starts)
    assert eastwards[route["name"] == "Street 0"].all()
    assert {"route.gpx", "route.geojson", "rings.geojson"} <= {
        path.name for path in (tmp_path / "out").iterdir()
    }


def test_people_walk_where_the_van_cannot_drive(tmp_path):
    nodes = {1: (0, 0), 2: (1000, 0), 3: (1000, 200), 4: (0, 200)}
    roads = osm(tmp_path / "town.osm", nodes, [([1, 2, 3, 4], {}), ([1, 4], {"highway": "footway"})])
    options = {"sites": points((0, 0), (0, 200), id=["a", "b"]), "demand": points((50, 200)), "weight": None}
    assert in_town(roads, **options).chosen.site_ids == ("a", "b")
    for access in ({"access_profile": "walk"}, {"access_roads": geoloc.read_roads(roads, profile="walk")}):
        walked = in_town(roads, **options, **access).chosen
        assert (walked.site_ids, walked.objectives["tour_cost"], len(walked.route)) == (("a",), 0, 0)
        assert walked.assignments["cost"][0] == pytest.approx(250, abs=1)
    timed = in_town(roads, **options, access_profile="walk", radius="4min", out=tmp_path / "out").chosen
    assert timed.assignments["cost"][0] == pytest.approx(180, abs=10)


def test_a_point_out_of_reach_is_named_with_the_least_radius():
    with pytest.raises(InfeasibleError, match=r"2\).*least radius that works is 30[01]m.*--share 0.7 "):
        in_town(radius="260m")
    with pytest.raises(InfeasibleError, match=r"Give 0.7 or less, or raise --radius to 30[01]m"):
        in_town(radius="260m", share=0.8)


def test_a_share_leaves_out_the_costliest_points():
    whole, part = in_town().chosen, in_town(share="30%").chosen
    assert part.objectives["tour_cost"] < whole.objectives["tour_cost"]
    assert part.site_ids == ("a", "b")
    assert list(part.assignments["status"]) == ["served"] * 2 + ["uncovered"] * 3
    assert part.assignments["reason"][2] == "no stop within the radius"


def test_a_point_without_weight_needs_no_stop():
    assert "d" not in in_town().chosen.site_ids
    assert "d" in in_town(weight=None).chosen.site_ids


def test_stops_that_must_be_made():
    sites = SITES.assign(school=["", "", "", "yes", "no", ""])
    assert "d" in in_town(sites=sites, must_visit="school").chosen.site_ids
    assert "old" in in_town(existing=points((0, 1200), id=["old"])).chosen.site_ids


def test_all_four_objectives_agree_with_the_layers():
    sites = SITES.assign(rent=[5, 30, 10, 20, 15, 25], each=[9, 1, 7, 2, 8, 3])
    result = in_town(
        sites=sites,
        radius="1300m",
        backup_radius="1600m",
        setup_cost="rent",
        unit_cost="each",
        stop_time="2min",
        demand=HOMES[:4],
        objectives="tour_cost,backup,allocation_cost,building_cost",
    )
    assert result.status == "optimal"
    assert len(result.solutions) > 5
    for solution in result.solutions:
        stops, homes = solution.sites, solution.assignments
        assert solution.objectives == pytest.approx(
            {
                "tour_cost": solution.route["cost"].sum(),
                "backup": homes["people"][homes["backup_site_id"].notna()].sum(),
                "allocation_cost": homes["cost"].sum(),
                "building_cost": (stops["rent"] + stops["each"] * stops["points"]).sum(),
            }
        )
        assert list(stops["stop_time_s"]) == list(120 * stops["points"])
    assert list(result.chosen.rings["label"]) == ["1.3 km", "Backup, 1.6 km"]


def test_a_site_with_no_way_back_is_no_stop():
    matrix = pd.DataFrame(
        [("a", "b", 5), ("b", "a", 5), ("a", "c", 1), ("b", "home", 1), ("c", "home", 1)],
        columns=["from_id", "to_id", "cost"],
    )
    result = geoloc.covering_tour(matrix=matrix, depot="a", radius=1)
    assert result.chosen.site_ids == ("a", "b")
    assert any("No round trip" in warning for warning in result.warnings)
    sites = pd.DataFrame({"id": list("abc"), "fixed": [0, 0, 1]})
    with pytest.raises(InfeasibleError, match="reaches c, which must be visited"):
        geoloc.covering_tour(matrix=matrix, sites=sites, depot="a", radius=1, must_visit="fixed")


def test_straight_lines_give_a_route_and_rings():
    tour = geoloc.covering_tour(
        straight_line=True, sites=SITES, demand=HOMES[:2], depot="a", radius="500m"
    ).chosen
    assert tour.objectives["tour_cost"] == pytest.approx(4000, abs=1)
    assert tour.route.length.sum() == pytest.approx(4000)
    assert len(tour.rings) == 1


def test_turning_round_at_a_stop_is_counted():
    sites = points((0, 0), (500, 0), id=["a", "b"])
    result = in_town(lines([(0, 0), (1000, 0)]), sites=sites, demand=points((900, 0)), weight=None)
    assert any("turns round at 1 stop" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"depot": "z"}, '--depot is "z"'),
        ({"share": 90}, '--share is "90"'),
        ({"radius": 500}, "--radius"),
        ({"backup_radius": "4min"}, "--backup-radius"),
        ({"objectives": "building_cost"}, "needs --setup-cost or --unit-cost"),
        ({"must_visit": "school"}, "school"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        in_town(**options)


def test_rows_to_demand_are_not_taken_for_legs():
    layers = {"sites": SITES.drop(columns="id"), "demand": HOMES}
    with pytest.raises(InputError, match=r"same ids .* for different places"):
        geoloc.covering_tour(geoloc.matrix(grid(), **layers), radius="500m", **layers)


@pytest.mark.parametrize("direction", ["from-site", "to-site"])
def test_a_saved_matrix_gives_the_legs_in_driving_order(tmp_path, direction):
    ring = lines([(0, 0), (900, 0), (0, 900)], [(0, 900), (0, 0)], oneway="yes")
    stops = points((0, 0), (900, 0), (0, 900), id=list("abc"))
    found = geoloc.matrix(ring, sites=stops, demand=stops, direction=direction, out=tmp_path)
    for matrix in (found, tmp_path / "matrix.csv"):
        assert geoloc.covering_tour(matrix=matrix, depot="a", radius="1s").chosen.site_ids == ("a", "b", "c")


def test_a_matrix_needs_the_legs_between_sites():
    with pytest.raises(InputError, match="no costs from site to site"):
        geoloc.covering_tour(matrix=published_matrix().query("to_id > 'd'"), radius=1)


def test_a_gap_in_tour_cost_is_not_given_for_another_first_objective(monkeypatch):
    solve = tour.solve

    def stopped_early(*arguments, **options):
        points = solve(*arguments, **options).points
        return Front([replace(point, proved=False, gap=0.01) for point in points], complete=False)

    monkeypatch.setattr(tour, "solve", stopped_early)
    assert [solution.gap for solution in published().solutions] == [0.01, 0.01]
    assert [solution.gap for solution in published(objectives="backup,tour_cost").solutions] == [None, None]
