import json
from dataclasses import replace
from itertools import pairwise, product
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import geoloc
from geoloc.commands.routing import location_routing as module
from geoloc.errors import InfeasibleError, InputError, PlanCheckError
from tests.towns import grid, lines, osm, points

SITES = points(
    (0, 0), (2000, 2000), (800, 1200), id=["west", "east", "middle"], rent=[10, 12, 40], room=[9, 9, 30]
)
SHOPS = points(
    *[(200, 0), (0, 600), (400, 300), (1800, 2000), (2000, 1400), (1600, 1700)],
    id=list("abcdef"),
    name=[f"Shop {letter}" for letter in "ABCDEF"],
    crates=[3, 2, 4, 3, 0, 4],
    unload_min=[1, 2, 3, 4, 5, 6],
)
PRICES = {"cost_per_km": 2, "cost_per_hour": 36}
LINE = {"d1": 0, "d2": 10, "a": 1, "b": 2, "c": 8, "e": 9}


def in_town(roads=None, **options):
    usual = {"sites": SITES, "demand": SHOPS, "load": "crates", "vehicle_capacity": 6, "setup_cost": "rent"}
    return geoloc.location_routing(
        grid() if roads is None else roads, **usual | PRICES | {"max_extra": 0} | options
    )


def line_matrix(column="cost"):
    rows = [(one, other, abs(LINE[one] - LINE[other])) for one, other in product(LINE, LINE) if one != other]
    return pd.DataFrame(rows, columns=["from_id", "to_id", column])


def on_line(matrix=None, **options):
    usual = {"sites": pd.DataFrame({"id": ["d1", "d2"]}), "setup_cost": 5, "max_stops": 2}
    return geoloc.location_routing(matrix=line_matrix() if matrix is None else matrix, **usual | options)


def test_the_files_add_up_to_the_total(tmp_path):
    result = in_town(capacity="room", round_cost=3, stop_time="unload_min", max_round="20min", out=tmp_path)
    (solution,) = json.loads((tmp_path / "summary.json").read_text(encoding="utf-8"))["solutions"]
    route, rounds, stops, sites = (
        pd.read_csv(tmp_path / f"{name}.csv") for name in ("route", "rounds", "stop_table", "site_table")
    )
    hours = (route["time_s"].sum() + 21 * 60) / 3600
    total = sites["rent"].sum() + 3 * len(rounds) + 2 * route["distance_m"].sum() / 1000 + 36 * hours
    assert result.status == "optimal"
    assert solution["objectives"]["total_cost"] == pytest.approx(total, abs=0.01)
    assert solution["lower_bound"] == pytest.approx(total, abs=0.01)
    assert rounds["cost"].sum() + sites["setup_cost"].sum() == pytest.approx(total, abs=0.01)
    assert sorted(stops["id"]) == list("abcdef")
    assert (rounds["time_s"] <= 1200).all()
    assert list(rounds["load"]) == list(stops.groupby("round")["load"].sum())
    assert rounds["load"].max() <= 6
    assert (sites["load"] <= sites["room"]).all()
    first = result.chosen.assignments.query("order == 1").sort_values("round")
    driven = [
        route.query(f"round == {one.round} and to_stop == '{one.id}'")["time_s"].sum()
        for one in first.itertuples()
    ]
    assert list(first["arrival_s"]) == pytest.approx(driven, abs=0.01)
    assert "Shop E" in (tmp_path / "sheets.html").read_text(encoding="utf-8")
    marks = [one.text for one in ElementTree.parse(tmp_path / "route.gpx").iter() if one.tag.endswith("desc")]
    assert marks[: len(sites) + 1] == ["Depot"] * len(sites) + ["Round 1, stop 1"]
    assert len(marks) == len(sites) + 6
    assert geoloc.read_result(tmp_path).chosen.layers["rounds"]["depot_id"].tolist() == list(
        rounds["depot_id"]
    )


def test_a_matrix_gives_legs_as_steps_and_the_saving():
    result = on_line(setup_cost=15)
    assert result.chosen.objectives == {"total_cost": 15 + 4 + 18}
    assert (result.chosen.details["siting_first_cost"], result.chosen.details["saving"]) == (
        2 * 15 + 4 + 4,
        1,
    )
    assert len(result.chosen.route) == 6
    assert result.chosen.route["cost"].sum() == 22


def test_a_customer_may_be_reached_only_by_way_of_another():
    legs = pd.DataFrame(
        [("d1", "a", 1), ("a", "b", 2), ("b", "c", 3), ("c", "d1", 4)], columns=["from_id", "to_id", "cost"]
    )
    result = on_line(legs, sites=pd.DataFrame({"id": ["d1"]}), max_stops=3)
    assert list(result.chosen.route["to_id"]) == ["a", "b", "c", "d1"]
    assert list(result.chosen.assignments["status"]) == ["served"] * 3


def test_a_curve_shows_its_cheapest_point():
    result = in_town(p="1..3", setup_cost=5)
    assert [len(solution.site_ids) for solution in result.solutions] == [1, 2, 3]
    assert result.chosen.site_ids == in_town(setup_cost=5).chosen.site_ids == ("west", "east")
    assert "With 3 depots open, no round leaves middle." in result.warnings


def test_existing_depots_alone_get_their_rounds():
    result = in_town(sites=None, existing=SITES.iloc[:2])
    assert result.chosen.site_ids == ("west", "east")
    assert result.chosen.details["setup_cost"] == 0
    assert "saving" not in result.chosen.details


def test_the_site_rules_hold():
    assert in_town(budget=11).chosen.site_ids == ("west",)
    assert in_town(capacity="room", p=1).chosen.site_ids == ("middle",)
    assert "middle" in in_town(existing=SITES.iloc[2:], add=1).chosen.site_ids
    moved = in_town(existing=SITES.iloc[[0, 2]], move=1, setup_cost=0)
    assert (moved.chosen.details["closed"], moved.chosen.details["opened"]) == (["middle"], ["east"])


def test_the_number_and_the_length_of_rounds_hold():
    assert in_town(rounds=5).chosen.details["round_count"] == 5
    assert in_town(rounds="fewest", setup_cost=0).chosen.details["round_count"] == 3
    free = {"vehicle_capacity": None, "setup_cost": 100}
    assert in_town(**free).chosen.layers["rounds"]["distance_m"].max() > 5000
    assert in_town(**free, max_round="5km").chosen.layers["rounds"]["distance_m"].max() <= 5000


def test_even_rounds_cost_no_more_than_allowed():
    cheapest, even = in_town(p=1), in_town(p=1, max_extra="30%")
    assert even.chosen.details["cheapest_cost"] == pytest.approx(cheapest.chosen.objectives["total_cost"])
    assert 0 < even.chosen.details["extra_share"] <= 0.3
    assert even.chosen.details["longest_over_shortest"] < cheapest.chosen.details["longest_over_shortest"]
    assert even.status == "feasible"


def test_a_stop_in_a_junction_is_no_way_round_a_forbidden_turn(tmp_path):
    # A one-way triangle 1, 2, 3 whose turn at 2 is forbidden, so that a round has to go on by 4.
    nodes = {1: (0, 0), 2: (500, 0), 3: (500, 500), 4: (1500, 0)}
    ways = [(pair, {"oneway": "yes"}) for pair in ([1, 2], [2, 3], [3, 1], [2, 4], [4, 3])]
    roads = osm(tmp_path / "town.osm", nodes, ways, [({"restriction": "no_left_turn"}, 1, 2, 2)])
    result = geoloc.location_routing(roads, existing=points((0, 0)), demand=points((500, 0)), cost="distance")
    assert result.chosen.objectives["total_cost"] == pytest.approx(1500 + 1118 + 707, abs=2)
    streets = result.chosen.route.geometry
    assert all(one.coords[-1] == pytest.approx(other.coords[0]) for one, other in pairwise(streets))


def test_a_calibration_times_the_rounds():
    result = in_town(calibration="iso", max_round="15min", stop_time="1min")
    rounds, route = result.chosen.layers["rounds"], result.chosen.route
    legs = 6 + len(rounds)
    assert route["time_s"].sum() == pytest.approx(
        60 * (0.65 * legs + 1.7 * route["distance_m"].sum() / 1609.344)
    )
    assert rounds["time_s"].sum() == pytest.approx(route["time_s"].sum() + 360)
    assert route["cost"].sum() == pytest.approx(result.chosen.details["travel_cost"])


def test_a_customer_at_the_door_or_out_of_reach_is_accounted_for(tmp_path):
    demand = points((0, 0), (600, 0), (9000, 9000))
    options = {"existing": points((0, 0)), "demand": demand, "max_stops": 1}
    result = geoloc.location_routing(lines([(0, 0), (1000, 0)]), **options, out=tmp_path)
    assert list(result.chosen.assignments["status"]) == ["served", "served", "unreachable"]
    assert list(result.chosen.layers["rounds"]["distance_m"]) == pytest.approx([0, 1200], abs=1)
    with pytest.raises(InfeasibleError, match="--strict"):
        geoloc.location_routing(lines([(0, 0), (1000, 0)]), **options, strict=True)


def test_costs_in_two_currencies_are_warned_of():
    result = in_town(cost_per_km=None, cost_per_hour=None)
    assert any("as if they were seconds" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        (
            {"vehicle_capacity": 3},
            InfeasibleError,
            r"2 customers \(ids c, f\). Raise --vehicle-capacity to 4",
        ),
        ({"max_round": "1km"}, InfeasibleError, r"Raise --max-round to 140\dm"),
        ({"capacity": 5}, InfeasibleError, "1 short"),
        ({"capacity": "room", "budget": 12}, InfeasibleError, "--capacity and --budget"),
        ({"rounds": 2}, InfeasibleError, "at least 3"),
        ({"rounds": 7}, InfeasibleError, "only 6 customers"),
        ({"budget": 5}, InfeasibleError, "5 short"),
        ({"demand": None, "load": None}, InputError, "Give the customers"),
        ({"cost": "time"}, InputError, "Leave out --cost"),
        ({"cost_per_km": 0, "cost_per_hour": 0}, InputError, "above 0"),
        ({"cost_per_km": None, "cost_per_hour": None, "round_cost": 5}, InputError, "Give it a unit"),
        ({"stop_time": "5km"}, InputError, "--stop-time"),
    ],
)
def test_what_cannot_work_is_named(options, error, message):
    with pytest.raises(error, match=message):
        in_town(**options)


def test_a_matrix_must_have_what_is_asked_of_it():
    with pytest.raises(InputError, match="a matrix with a column distance_m"):
        on_line(line_matrix("time_s"), cost_per_km=1)
    with pytest.raises(InputError, match="needs legs between all the places"):
        on_line(line_matrix().query("from_id in ['d1', 'd2']"))
    assert on_line(line_matrix("time_s"), cost_per_hour=3600).chosen.objectives == {"total_cost": 18}


def test_a_wrong_plan_is_never_returned(monkeypatch):
    solve = module.solve

    def cheating(problem, effort, **keywords):
        return solve(replace(problem, max_stops=np.inf), effort, **keywords)

    monkeypatch.setattr(module, "solve", cheating)
    with pytest.raises(PlanCheckError, match="the limit on stops"):
        on_line(setup_cost=100)
