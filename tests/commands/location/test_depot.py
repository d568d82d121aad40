import json

import numpy as np
import pandas as pd
import pytest

import geoloc
from geoloc.errors import InfeasibleError, InputError
from tests.solvers.depot.test_fronts import EDGES, WEIGHTS
from tests.towns import grid, lines, osm, points


def edge_list(path, rows, header="from_id,to_id,cost,risk"):
    path.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]))
    return path


def town():
    """A grid with seeded speeds and risks, and every third street one-way."""
    roads, random = grid(4), np.random.default_rng(0)
    oneway = np.where(np.arange(len(roads)) % 3 == 2, "yes", "no")
    return roads.assign(
        speed_kmh=random.integers(20, 70, len(roads)), risk=random.integers(1, 50, len(roads)), oneway=oneway
    )


CLIENTS = points(
    (130, 20), (250, 10), (800, 1000), (1200, 1200), (400, 830), trips=[3, 1, 4, 1, 5], value=[2, 7, 1, 8, 0]
)


def test_the_published_example_through_its_files(tmp_path):
    demand = pd.DataFrame({"id": range(1, 8), "deliveries": WEIGHTS[:, 0], "value": WEIGHTS[:, 1]})
    roads = edge_list(tmp_path / "roads.csv", EDGES)
    geoloc.depot(roads, demand=demand, criteria="cost,risk", weight="deliveries,value", out=tmp_path / "out")
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    solutions = summary["solutions"]
    assert summary["status"] == "optimal"
    assert [solution["sites"] for solution in solutions] == [[node] for node in "55177171777"]
    assert solutions[3]["objectives"] == {"total_cost": 89200, "total_risk": 1868}
    assert [solution["supported"] for solution in solutions] == [True] * 2 + [False] * 5 + [True] * 4


def test_flows_and_paths_add_up_to_the_objectives(tmp_path):
    result = geoloc.depot(edge_list(tmp_path / "roads.csv", EDGES))
    for solution in result.solutions:
        flows = solution.layers["flows"]
        for name, lengths in zip(("cost", "risk"), EDGES[:, 2:].T, strict=True):
            total = solution.objectives[f"total_{name}"]
            assert flows[f"flow_{name}"] @ lengths[flows["edge_id"].astype(int)] == total
            assert solution.assignments[f"path_{name}"].sum() == total


@pytest.mark.parametrize("direction", ["from-site", "to-site"])
def test_the_ends_of_the_front_match_the_travel_matrix(direction):
    sites = points((190, 30), (130, 20), (800, 950), (400, 400))
    shared = {"sites": sites, "demand": CLIENTS, "direction": direction}
    result = geoloc.depot(town(), criteria="time,distance", weight="trips,value", resolution=0, **shared)
    for name, column, weight in (("time", "time_s", "trips"), ("distance", "distance_m", "value")):
        least = (geoloc.matrix(town(), cost=name, **shared)[column] @ CLIENTS[weight].to_numpy()).min()
        assert result.front[f"total_{name}"].min() == pytest.approx(least)


def test_flows_on_roads_are_the_lines_that_are_driven():
    clients = points((130, 0), (250, 0), (800, 1000), (1200, 1200), trips=[3, 1, 4, 2])
    result = geoloc.depot(town(), demand=clients, criteria="risk,distance", weight="1,trips")
    assert len(result.solutions) > 1
    for solution in result.solutions:
        flows = solution.layers["flows"]
        assert flows.length @ flows["flow_distance"] == pytest.approx(
            solution.objectives["total_distance"], rel=1e-3
        )


def test_a_forbidden_turn_is_not_made(tmp_path):
    nodes = {1: (0, 0), 2: (100, 0), 3: (100, 100), 4: (300, 0)}
    ways = [([1, 2], {}), ([2, 3], {}), ([2, 4], {}), ([4, 3], {})]
    roads = osm(tmp_path / "town.osm", nodes, ways, [({"restriction": "no_left_turn"}, 1, 2, 2)])
    result = geoloc.depot(roads, sites=points((0, 0)), demand=points((100, 100)))
    assert result.chosen.objectives["total_distance"] == pytest.approx(300 + np.hypot(200, 100), abs=1)


def test_a_client_off_the_roads_is_listed_and_left_out():
    demand = points((0, 0), (400, 0), (9000, 9000), id=["a", "b", "far"])
    result = geoloc.depot(grid(3), demand=demand)
    assert list(result.chosen.assignments["status"]) == ["served", "served", "unreachable"]
    assert result.chosen.objectives["total_distance"] == pytest.approx(400, abs=1)
    assert any("far" in warning for warning in result.warnings)
    with pytest.raises(InfeasibleError, match="far"):
        geoloc.depot(grid(3), demand=demand, strict=True)


def test_unreachable_clients_are_measured_in_each_weight():
    demand = points((0, 0), (9000, 9000), trips=[3, 1], value=[1, 1], risk=[0, 2])
    warnings = " ".join(geoloc.depot(grid(3), demand=demand, weight="trips,value").warnings)
    assert "25.00% of the weight for time and 50.00% of the weight for distance" in warnings
    with pytest.raises(InfeasibleError, match="all of the weight for distance"):
        geoloc.depot(grid(3), demand=demand, weight="trips,risk")


def test_two_networks_cannot_share_a_depot(tmp_path):
    roads = edge_list(tmp_path / "roads.csv", [("a", "b", 1, 1), ("b", "c", 1, 1), ("x", "y", 1, 1)])
    with pytest.raises(InfeasibleError, match=r"no way to 2 points \(ids x, y\)"):
        geoloc.depot(roads)


def test_the_supported_points_alone(tmp_path):
    result = geoloc.depot(edge_list(tmp_path / "roads.csv", EDGES), method="supported")
    assert result.status == "feasible"
    assert result.details["supported_complete"]
    assert all(
        solution.details["supported"] and solution.status == "optimal" for solution in result.solutions
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"criteria": "time"}, "two different names"),
        ({"criteria": "time,time"}, "two different names"),
        ({"criteria": "time,danger"}, "danger"),
        ({"between": "5"}, "two totals"),
        ({"between": "1,2"}, "No efficient plan has a total_distance between 1 and 2"),
        ({"weight": "a,b,c"}, "a column for each criterion"),
        ({"weight": "trips,tonnes"}, "tonnes"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        geoloc.depot(lines([(0, 0), (1200, 1200)]), demand=CLIENTS, **options)


def test_a_client_without_weight_does_not_hold_the_depot(tmp_path):
    rows = [("a", "b", 1, 1, "no"), ("b", "c", 2, 3, "no"), ("far", "c", 9, 9, "yes")]
    roads = edge_list(tmp_path / "roads.csv", rows, "from_id,to_id,cost,risk,oneway")
    demand = pd.DataFrame({"id": ["a", "b", "c", "far"], "trips": [2, 1, 0, 0]})
    result = geoloc.depot(roads, demand=demand, weight="trips")
    assert [solution.site_ids for solution in result.solutions] == [("a",)]
    clients = result.chosen.assignments
    assert clients["status"].tolist() == ["served", "served", "served", "unreachable"]
    assert clients["path_risk"].tolist()[:3] == [0, 1, 4]
    assert clients["reason"].iloc[3] == "no route from the depot"
    assert result.chosen.sites["points"].tolist() == [3]


def test_a_junction_is_called_after_its_streets():
    result = geoloc.depot(grid(3), demand=points((400, 400)))
    assert result.chosen.headline.startswith("A depot at Street 1 / Street 4: ")


def test_the_plans_between_two_of_the_published_example(tmp_path):
    demand = pd.DataFrame({"id": range(1, 8), "deliveries": WEIGHTS[:, 0], "value": WEIGHTS[:, 1]})
    roads = edge_list(tmp_path / "roads.csv", EDGES)
    front = geoloc.depot(roads, demand=demand, weight="deliveries,value", between="2062,1684").front
    assert list(front["total_cost"]) == [78200, 89200, 91200]
    assert list(front["support"]) == ["locally supported", "unsupported", "locally supported"]


def test_three_criteria_add_up_in_the_layers(tmp_path):
    result = geoloc.depot(town(), demand=CLIENTS, criteria="time,distance,risk", weight="value", out=tmp_path)
    assert result.status == "optimal"
    for solution in result.solutions:
        paths = solution.assignments[["path_time", "path_distance", "path_risk"]]
        assert list(CLIENTS["value"] @ paths) == pytest.approx(list(solution.objectives.values()))
