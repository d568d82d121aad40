"""The rounds of the `postman` command, from files and layers to sheets."""

import json

import pandas as pd
import pytest

import geoloc
from geoloc.errors import InfeasibleError, InputError, PlanCheckError
from geoloc.solvers import fleet
from tests import towns
from tests.calibrations import calibration

# A depot, a road of 100 s, and three dead ends of 10 s that meet at the hub.
STAR = pd.DataFrame(
    {
        "from_id": ["yard", "hub", "hub", "hub"],
        "to_id": ["hub", "a", "b", "c"],
        "time_s": [100, 10, 10, 10],
        "bins": [None, 4, 4, 5],
        "work_min": [None, 1, 1, 2],
        "urgency": [None, 2, 1, None],
        "kind": ["road", "lane", "school", "hill"],
        "due": [0, 1, 1, 1],
    }
)
LOADED = {"load": "bins", "vehicle_capacity": 8}


@pytest.fixture(autouse=True)
def short_searches(monkeypatch):
    monkeypatch.setattr("geoloc.solvers.fleet.search.usual_iterations", lambda problem: 3_000)


def star(**options):
    return geoloc.postman(STAR, required="due", **{"start": "yard"} | options)


def cost(result):
    """The total, once the steps and the summary are seen to add up to it."""
    total, details = result.chosen.objectives["total_cost"], result.chosen.details
    parts = ("serve_cost", "transit_cost", "turn_cost", "tip_cost", "fixed_cost")
    assert sum(details[part] for part in parts) == pytest.approx(total)
    assert result.chosen.route["cost"].sum() + details["fixed_cost"] == pytest.approx(total)
    assert result.chosen.layers["rounds"]["cost"].tolist() == pytest.approx(
        [one["cost"] for one in details["rounds"]]
    )
    return total


@pytest.mark.parametrize(
    ("options", "total", "rounds"),
    [
        (LOADED, 460, 2),
        (LOADED | {"round_cost": "1min"}, 580, 2),
        (LOADED | {"rounds": 3}, 660, 3),
        (LOADED | {"rounds": "fewest"}, 460, 2),
        (LOADED | {"tips": "hub", "tip_time": "30s"}, 290, 1),
        (LOADED | {"tips": ["hub"], "tip_time": "30s", "return_empty": True}, 320, 1),
        (LOADED | {"start": None, "depots": "yard,a"}, 80, 2),
        ({"max_stops": 2}, 460, 2),
        ({"serve_time": "work_min", "max_round": "6min"}, 670, 2),
        ({"serve_time": "work_min", "max_round": "1h", "both_sides": True}, 440, 1),
        ({"u_turn_cost": "1min"}, 440, 1),
    ],
)
def test_small_fleets(options, total, rounds):
    result = star(**options)
    assert (cost(result), len(result.chosen.details["rounds"])) == (total, rounds)
    assert result.chosen.details["lower_bound"] <= total
    assert (result.status == "optimal") == (result.chosen.details["lower_bound"] == total)


def test_the_trips_to_the_depot_are_proved():
    assert star(**LOADED).status == "optimal"


def test_a_visit_to_a_tip_is_a_step_and_a_line_of_the_sheet(tmp_path):
    result = star(**LOADED, tips="hub", tip_time="30s", out=tmp_path)
    route, (facts,) = result.chosen.route, result.chosen.details["rounds"]
    tips = route[route["action"] == "tip"]
    assert tips[["from_id", "to_id", "name", "time_s", "load"]].to_numpy().tolist() == [
        ["hub", "hub", "Tip hub", 30, 0]
    ]
    assert (facts["load"], facts["peak_load"], facts["tip_visits"]) == (13, 8, 1)
    assert "<b>Tip hub</b> Empty or refill" in (tmp_path / "sheets.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("rule", "order", "classes"),
    [("urgency", "bac", ["1", "2", "other"]), ("kind=hill,school", "cba", ["hill", "school", "other"])],
)
def test_classes_are_served_in_order_and_timed(rule, order, classes):
    solution = star(priority=rule).chosen
    served = solution.route[solution.route["action"] == "serve"]
    assert ("".join(served["to_id"]), served["class"].tolist()) == (order, classes)
    assert solution.details["classes"] == [
        {"class": name, "finished": when} for name, when in zip(classes, [110, 130, 150], strict=True)
    ]


def test_an_open_route_keeps_its_ends_and_its_priorities():
    route = star(priority="urgency", end="a").chosen.route
    assert "".join(route["to_id"]).replace("hub", "") == "baca"


@pytest.mark.parametrize(("side", "first"), [("right", "North"), ("left", "East")])
def test_a_block_is_driven_round_without_crossing_traffic(side, first):
    corners = [(0, 0), (0, 200), (200, 200), (200, 0), (0, 0)]
    block = [corners[index : index + 2] for index in range(4)]
    spurs = [[(x, y), (x + (50 if x else -50), y + (50 if y else -50))] for x, y in corners[:4]]
    names = ["North", "Top", "Side", "East", *["Spur"] * 4]
    roads = towns.lines(*block, *spurs, name=names, due=[1] * 4 + [0] * 4)
    options = {"start": towns.points((0, 0)), "cross_turn_cost": "20s", "driving_side": side}
    result = geoloc.postman(roads, required="due", **options)
    assert (result.chosen.route["name"][0], result.chosen.details["cross_turns"]) == (first, 0)


def test_a_town_gets_even_districts_with_both_sides_together(tmp_path):
    places = {"depots": towns.points((0, 0), (2400, 2400)), "tips": towns.points((1200, 1200))}
    loads = {"load_per_km": 10, "vehicle_capacity": 100, "tip_time": "5min", "max_extra": "10%"}
    result = geoloc.postman(towns.grid(7), both_sides=True, rounds=4, **places, **loads, out=tmp_path)
    details, served = result.chosen.details, result.chosen.route.query("action == 'serve'")
    rounds = result.chosen.layers["rounds"]
    assert cost(result) <= 1.1 * details["cheapest_cost"] + 1e-6
    assert details["longest_over_shortest"] == pytest.approx(rounds["time_s"].max() / rounds["time_s"].min())
    assert details["longest_over_shortest"] < 1.15 and details["overlap_share"] < 0.3
    assert (served.groupby("edge_id")["round"].nunique() == 1).all() and details["both_sides_cost"] >= 0
    assert (
        rounds["load"].sum() == pytest.approx(served["distance_m"].sum() / 100)
        and rounds["peak_load"].max() <= 100
    )
    assert (tmp_path / "sheets.html").read_text(encoding="utf-8").count("<svg") == 4
    assert json.loads((tmp_path / "round_tips.geojson").read_text(encoding="utf-8"))["features"]
    geoloc.read_result(tmp_path).write(tmp_path / "again")
    assert (tmp_path / "again" / "sheets.html").read_bytes() == (tmp_path / "sheets.html").read_bytes()


def test_sides_that_fit_no_round_together_are_parted_with_a_warning():
    result = star(serve_time="work_min", both_sides=True, max_round="290s")
    assert any("both sides of 1 street (ids 3)" in warning for warning in result.warnings)
    assert result.chosen.route.query("edge_id == '3' and action == 'serve'")["round"].nunique() == 2


def test_a_street_that_only_a_quicker_way_reaches_in_time_is_served():
    columns = {"from_id": list("AAB"), "to_id": list("BBC"), "distance_m": [1, 9, 1], "time_s": [50, 5, 5]}
    roads = pd.DataFrame(columns).assign(due=[0, 0, 1])
    result = geoloc.postman(roads, required="due", start="A", cost="distance", max_round="20s")
    assert cost(result) == 20 and any("cheapest way" in warning for warning in result.warnings)


def test_a_calibration_slows_the_driving_and_not_the_serving(tmp_path):
    roads = towns.grid(3)
    folder = calibration(tmp_path, roads, constant=50.0, scale=1.5)
    result = geoloc.postman(roads, calibration=folder, serve_speed="9km/h")
    route = result.chosen.route
    speeds = (route["distance_m"] / route["time_s"]).round(3).groupby(route["action"]).unique()
    assert speeds.map(list).to_dict() == {"serve": [2.5], "transit": [5]}
    assert result.details["clock"]["times"] == "calibrated"


def test_far_too_few_rounds_are_not_blamed_on_the_time_limit():
    """No two loads of 3 fit in 5, but the bound knows only that they add up to three full vehicles."""
    roads = pd.DataFrame({"from_id": "yard", "to_id": list("abcde"), "time_s": 60, "kg": 3})
    with pytest.raises(InfeasibleError, match=r"needs at least 3\. The least that was found to work is 5\.$"):
        geoloc.postman(roads, start="yard", load="kg", vehicle_capacity=5, rounds=2, time_limit="2s")


def test_two_costs_still_take_a_round_limit():
    roads = STAR[["from_id", "to_id", "time_s"]].assign(distance_m=1)
    result = geoloc.postman(roads, start="yard", criteria="time,distance", max_round="240s")
    assert result.chosen.layers["rounds"]["time_s"].max() <= 240


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (LOADED | {"vehicle_capacity": 4.5}, r"1 street \(ids 3\). The least that works is 5\."),
        (LOADED | {"rounds": 1}, "too few for the work. The least that works is 2"),
        ({"max_round": "225s", "rounds": 2}, "least that (works|was found to work) is 3"),
        ({"rounds": 4}, "The most that works is 3"),
        ({"max_stops": 1, "both_sides": True}, "The least that works is 2"),
    ],
)
def test_a_limit_that_cannot_be_kept_names_the_nearest_that_can(options, message):
    with pytest.raises(InfeasibleError, match=message):
        star(**options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"vehicle_capacity": 5}, "Give --load or --load-per-km"),
        ({"load": "bins", "load_per_km": 1}, "Give one of them"),
        ({"load_per_km": 1}, "needs each street's length"),
        ({"load": "urgency"}, r'a blank "urgency" \(id 3\)'),
        ({"tips": "hub"}, "needs --vehicle-capacity"),
        ({"tip_time": "1min"}, "needs --tips"),
        (LOADED | {"tips": "hub,z"}, '"z" is no junction'),
        ({"depots": "a,b"}, "Leave out --start"),
        ({"priority": "kind"}, "kind=first,second"),
        ({"cross_turn_cost": "5s"}, "has no geometry"),
        ({"u_turn_cost": "5m"}, "needs to be a time"),
        ({"criteria": "time,bins", "rounds": 2}, "cannot be combined with --rounds"),
        ({"calibration": "iso"}, "cannot be added up"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        star(**options)


@pytest.mark.parametrize(
    ("options", "order", "rule"),
    [
        (LOADED, [[0, 1, 2]], "capacity"),
        ({"max_round": "240s"}, [[0, 1, 2]], "round limit"),
        ({"rounds": 2}, [[0, 1, 2]], "number of rounds"),
        ({"max_stops": 2}, [[0, 1, 2]], "limit on streets"),
        ({"max_stops": 2}, [[0, 1]], "each street once"),
        ({"priority": "urgency"}, [[0, 1, 2]], "priorities"),
        ({"tips": "hub", "return_empty": True}, [[0, 1, 2]], "returning empty"),
    ],
)
def test_a_wrong_plan_from_the_search_is_refused(options, order, rule, monkeypatch):
    plan = tuple(fleet.Round.of(0, tasks) for tasks in order)
    monkeypatch.setattr(fleet, "solve", lambda *_, **__: fleet.Solved(plan, None, plan, None))
    monkeypatch.setattr(
        "geoloc.solvers.street_rounds.straighten.Straightener.straightened", lambda _, walk, __: walk
    )
    with pytest.raises(PlanCheckError, match=rule):
        star(**options)
