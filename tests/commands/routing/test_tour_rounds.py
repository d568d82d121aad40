import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import geoloc
from geoloc.errors import InfeasibleError, InputError, PlanCheckError
from geoloc.solvers import tour
from geoloc.solvers.pareto import Front
from tests.commands.routing.test_covering_tour import SITES, in_town, published
from tests.towns import points

# Stops on a straight road from the depot, a minute apart. The middle home is in reach of both `b` and `c`.
MINUTES = {"depot": 0, "a": -1, "b": 1, "c": 2}
REACH = [("a", "west", 10), ("b", "near", 10), ("b", "middle", 10), ("c", "middle", 20), ("c", "far", 10)]
HOMES = pd.DataFrame({"id": ["west", "near", "middle", "far"], "people": [5, 6, 4, 3], "bags": [1, 1, 1, 9]})


def on_road(**options):
    rows = [(one, other, 60 * abs(x - y)) for one, x in MINUTES.items() for other, y in MINUTES.items()]
    matrix = pd.DataFrame(rows + REACH, columns=["from_id", "to_id", "time_s"])
    matrix["distance_m"] = matrix["time_s"] * 10
    usual = {"demand": HOMES, "weight": "people", "depot": "depot", "radius": "20s", "cost": "time_s"}
    return geoloc.covering_tour(matrix=matrix, **usual | options)


def rounds_of(solution):
    return sorted("".join(sorted(stops)) for _, stops in solution.sites.groupby("round")["id"])


@pytest.mark.parametrize(
    ("options", "cost", "rounds"),
    [
        ({"max_stops": 1}, 480, ["a", "b", "c"]),
        ({"max_stops": 2}, 360, ["a", "bc"]),
        ({"max_round": "4min"}, 360, ["a", "bc"]),
        ({"max_round": "2400m"}, 360, ["a", "bc"]),
        ({"max_round": "4min", "round_cost": "1min"}, 480, ["a", "bc"]),
        ({"max_round": "5min", "stop_time": "30s"}, 480, ["a", "b", "c"]),
        ({"max_round": "3km", "stop_time": "30s", "rounds": "fewest"}, 360, ["a", "bc"]),
        ({"vehicle_capacity": 13, "round_cost": "1s"}, 362, ["a", "bc"]),
        ({"vehicle_capacity": 9, "load": "bags", "round_cost": "1s"}, 482, ["ab", "c"]),
        ({"rounds": 1}, 360, ["abc"]),
        ({"rounds": 3}, 480, ["a", "b", "c"]),
    ],
)
def test_each_limit_gives_the_plan_worked_out_by_hand(options, cost, rounds):
    result = on_road(**options)
    assert (result.status, result.chosen.objectives["tour_cost"]) == ("optimal", cost)
    if options.get("stop_time") and cost == 480:  # `a` and `b` may share a round at no further cost.
        assert "c" in rounds_of(result.chosen)
    else:
        assert rounds_of(result.chosen) == rounds


@pytest.mark.parametrize(("capacity", "stop"), [(10, "b"), (7, "c")])
def test_a_point_goes_further_only_if_its_nearest_round_is_full(capacity, stop):
    plan = on_road(vehicle_capacity=capacity, max_stops=1).chosen
    homes = plan.assignments.set_index("id")
    assert homes["site_id"]["middle"] == stop
    assert list(plan.layers["rounds"]["load"]) == list(homes.groupby("round")["people"].sum())


def test_rounds_on_roads_agree_in_every_file(tmp_path):
    options = {"max_round": "16min", "stop_time": "1min", "vehicle_capacity": 70, "cost": "distance"}
    plan = in_town(
        **options, sites=SITES.assign(name=[f"<{one}>" for one in SITES["id"]]), out=tmp_path
    ).chosen
    rounds, route, stops = plan.layers["rounds"].set_index("round"), plan.route, plan.layers["stops"]
    assert len(rounds) == plan.details["round_count"] > 1
    assert route["distance_m"].sum() == pytest.approx(plan.objectives["tour_cost"])
    at_stops = plan.sites.groupby("round")["stop_time_s"].sum()
    assert list(rounds["time_s"]) == pytest.approx(list(route.groupby("round")["time_s"].sum() + at_stops))
    assert rounds["time_s"].max() <= 16 * 60
    assert list(route.groupby("round")["to_stop"].last()) == ["a"] * len(rounds)
    assert (
        list(route.set_index("seq")["to_stop"][stops["seq"]]) == list(stops["id"]) == list(plan.site_ids[1:])
    )
    assert list(plan.sites["order"][1:]) == list(stops.groupby("round").cumcount() + 1)
    summary = json.loads((tmp_path / "summary.json").read_text("utf-8"))
    assert [one["load"] for one in summary["solutions"][0]["rounds"]] == list(rounds["load"])
    assert "&lt;b&gt;" in (tmp_path / "sheets.html").read_text("utf-8")
    assert (tmp_path / "route.gpx").read_text("utf-8").count("<trk>") == len(rounds)


def test_a_front_keeps_the_limits_in_every_plan(tmp_path):
    result = published(max_stops=2, out=tmp_path)
    assert result.status == "optimal"
    assert len(result.solutions) > 1
    for plan, single in zip(result.solutions, published().solutions, strict=False):
        assert plan.layers["rounds"]["stop_count"].max() <= 2
        assert plan.route["cost"].sum() == plan.objectives["tour_cost"] > single.objectives["tour_cost"]


def test_a_limit_that_does_not_bind_leaves_the_single_tours():
    loose, single = published(max_round=1000, rounds=1), published()
    assert loose.status == "optimal"
    assert [plan.objectives for plan in loose.solutions] == [plan.objectives for plan in single.solutions]


def test_the_depot_alone_may_be_enough(tmp_path):
    options = {"demand": points((200, 0), (900, 0)), "weight": None, "radius": "1200m", "max_stops": 1}
    result = in_town(**options, objectives="tour_cost,backup", pick=0, out=tmp_path)
    assert [plan.details["round_count"] for plan in result.solutions][:2] == [0, 1]
    assert result.chosen.headline.startswith("No round is needed")
    assert result.chosen.assignments["round"].isna().all()


def test_a_stop_beside_the_depot_makes_a_round_without_steps(tmp_path):
    sites = points((0, 0), (0, 0), (2000, 0), id=list("abc"), fixed=[1, 1, 1])
    options = {"sites": sites, "must_visit": "fixed", "demand": points((200, 0)), "weight": None}
    rounds = in_town(**options, max_stops=1, out=tmp_path).chosen.layers["rounds"]
    assert sorted(rounds["distance_m"].round()) == [0, 4000]


def test_uneven_rounds_are_warned_of_and_can_be_evened():
    sites = points((0, 0), (200, 0), (2000, 0), (0, 2000), id=list("abcd"), fixed=[1] * 4)
    options = {"sites": sites, "must_visit": "fixed", "demand": points((200, 0)), "weight": None, "rounds": 2}
    options |= {"straight_line": True, "depot": "a", "radius": "500m"}
    cheapest, even = geoloc.covering_tour(**options), geoloc.covering_tour(**options, max_extra="15%")
    assert (cheapest.status, rounds_of(cheapest.chosen)) == ("optimal", ["b", "cd"])
    assert any("uneven" in warning for warning in cheapest.warnings)
    assert (even.status, rounds_of(even.chosen)) == ("feasible", ["bc", "d"])
    assert even.chosen.details["cheapest_cost"] == pytest.approx(cheapest.chosen.objectives["tour_cost"])
    assert even.chosen.gap == pytest.approx(even.chosen.details["extra_cost"] / 8000, rel=0.01)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"max_round": "3min"}, InfeasibleError, r"1 point .*ids far.*at least 240s"),
        ({"max_round": "4min", "stop_time": "5s"}, InfeasibleError, "at least 245s"),
        ({"max_round": "1min", "share": 0.5}, InfeasibleError, "at least 120s"),
        ({"vehicle_capacity": 5}, InfeasibleError, r"ids near.*at least 6\."),
        ({"vehicle_capacity": 6}, InfeasibleError, "No plan keeps to --vehicle-capacity"),
        ({"vehicle_capacity": 7, "rounds": 2}, InfeasibleError, "at least 3 rounds"),
        ({"max_round": "4min", "rounds": 1}, InfeasibleError, "--max-round and --rounds.*--rounds fewest"),
        ({"rounds": 4}, InfeasibleError, "only 3 sites"),
        ({"max_round": 0}, InputError, "--max-round is 0"),
        ({"max_round": 300}, InputError, "--max-round"),
        ({"max_stops": 0}, InputError, "--max-stops"),
        ({"vehicle_capacity": 9, "load": "sacks"}, InputError, "sacks"),
    ],
)
def test_limits_that_cannot_be_kept_are_named(options, error, message):
    with pytest.raises(error, match=message):
        on_road(**options)


@pytest.mark.parametrize(
    ("options", "rule"),
    [
        ({"max_stops": 2}, "limit on stops"),
        ({"max_round": "6min", "stop_time": "1s"}, "round limit"),
        ({"vehicle_capacity": 17}, "capacity"),
        ({"rounds": 2}, "number of rounds"),
        ({"round_cost": "1min"}, "tour_cost"),
    ],
)
def test_a_wrong_plan_fails_the_check(options, rule, monkeypatch):
    def ignoring_the_limits(problem, effort, **_):
        without_round_cost = replace(problem.single_tour, cost=problem.duration)
        return Front([without_round_cost.evaluate(np.roll(np.arange(4), -problem.depot))], complete=True)

    monkeypatch.setattr(tour, "solve_rounds", ignoring_the_limits)
    with pytest.raises(PlanCheckError, match=rule):
        on_road(**options)
