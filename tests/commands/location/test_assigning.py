import json

import numpy as np
import pandas as pd
import pytest

import geoloc
from tests.solvers.assignment.singh import BULK, JOBS, STATIONS, WAREHOUSES
from tests.towns import grid, points

INF = np.inf


def tables(problem, **site_columns):
    """A worked example as a user would give it."""
    sites, demand = (
        [f"{kind}{n + 1}" for n in range(size)] for kind, size in zip("sd", problem.cost.shape, strict=True)
    )
    values = {"cost": problem.cost, "time": problem.time}
    travel = geoloc.TravelMatrix.from_array(values, site_ids=sites, demand_ids=demand)
    return {"roads": travel, "cost": "cost", "sites": pd.DataFrame({"id": sites, **site_columns})}


def front(result):
    assert result.status == "optimal"
    return [tuple(solution.objectives.values()) for solution in result.solutions]


def test_the_fire_stations_of_the_thesis():
    result = geoloc.fire_stations(**tables(STATIONS), p=3, max_areas=3)
    assert front(result) == [(250, 12), (280, 11), (300, 10), (380, 9), (390, 8)]
    assert result.solutions[-1].site_ids == ("s1", "s4", "s5")


def test_setup_cost_as_a_third_objective():
    given = tables(STATIONS, price=STATIONS.rules.setup_cost / 100_000)
    objectives = "total_cost,worst_time,setup_cost"
    result = geoloc.fire_stations(**given, p=3, max_areas=3, setup_cost="price", objectives=objectives)
    cheap = [(360, 12, 8), (380, 9, 8), (390, 8, 8)]
    assert front(result) == [(250, 12, 15), (280, 11, 15), (290, 12, 13), (300, 10, 12), *cheap]


@pytest.mark.parametrize("method", ["exact", "heuristic"])
def test_the_warehouses_and_bulk_transport_of_the_thesis(method):
    given = tables(WAREHOUSES, price=WAREHOUSES.rules.setup_cost)
    stores = geoloc.warehouses(**given, max_sites=3, setup_cost="price", budget=1_400_000, method=method)
    demand = pd.DataFrame({"id": [f"d{n + 1}" for n in range(5)], "tons": BULK.load})
    given = tables(BULK, stock=BULK.rules.capacity)
    bulk = geoloc.bulk_transport(**given, demand=demand, capacity="stock", load="tons", method=method)
    assert stores.status == bulk.status == ("optimal" if method == "exact" else "feasible")
    assert stores.front[["total_cost", "worst_time"]].to_numpy().tolist() == [
        [120, 11],
        [150, 9],
        [210, 8],
        [360, 6],
    ]
    assert bulk.front[["total_cost", "worst_time"]].to_numpy().tolist() == [[8, 10], [15, 7], [25, 4]]
    assert list(bulk.solutions[0].sites["load"]) == [3, 3, 3, 2]


def test_the_jobs_of_the_thesis():
    result = geoloc.assign_jobs(**tables(JOBS, hours=JOBS.rules.capacity), capacity="hours")
    assert front(result) == [(63, 15), (65, 14), (67, 12), (74, 11), (78, 10), (83, 8)]
    assert [solution.sites["load"].max() for solution in result.solutions] == [15, 14, 12, 11, 10, 8]


CREWS = points((0, 0), (2000, 0), id=["west", "east"], shift_h=[1, 1])
CALLS = points((400, 0), (800, 0), id=["a", "b"], work_min=[10, 20], work=[600, 1200])


@pytest.mark.parametrize("column", ["work_min", "work"])
def test_a_job_on_roads_takes_travel_and_service_time(column, tmp_path):
    result = geoloc.assign_jobs(
        grid(), sites=CREWS, demand=CALLS, service_time=column, capacity="shift_h", out=tmp_path
    )
    assert np.round(front(result)).tolist() == [[120, 1920], [160, 1320], [240, 1280]]
    assert list(result.solutions[1].assignments["job_time"].round()) == [640, 1320]
    assert result.solutions[1].headline.startswith("2 workers finish 2 jobs within 22 min")
    assert (tmp_path / "map.html").exists()


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"service_time": "work", "capacity": "15min"}, geoloc.InfeasibleError, r"ids b\).*6 min 20 s"),
        ({"service_time": "20"}, geoloc.InputError, "needs to be a time"),
        ({"service_time": "work", "time": "distance"}, geoloc.InputError, "a distance"),
        ({"service_time": "absent"}, geoloc.InputError, "absent"),
        ({"demand": None}, geoloc.InputError, "jobs with --demand"),
        ({"sites": None}, geoloc.InputError, "--sites"),
    ],
)
def test_jobs_that_cannot_be_planned_are_explained(options, error, words):
    with pytest.raises(error, match=words):
        geoloc.assign_jobs(grid(), **{"sites": CREWS, "demand": CALLS, **options})


LINE = geoloc.TravelMatrix.from_array(
    {"cost": [[0, 4, 9, INF], [4, 0, 5, INF], [9, 5, 0, INF]]}, site_ids=list("abc"), demand_ids=list("wxyz")
)
LOTS = pd.DataFrame({"id": list("abc"), "price": [1, 5, 2], "room": [2, 1, 1]})


def test_a_range_of_p_gives_the_curve_of_cost():
    result = geoloc.p_median(LINE, p="1..3")
    assert front(result) == [(1, 9), (2, 4), (3, 0)]
    assert list(result.solutions[0].assignments["status"]) == ["served"] * 3 + ["unreachable"]
    assert list(result.solutions[0].assignments["worst"]) == [False, False, True, False]


@pytest.mark.parametrize(
    ("options", "sites", "cost"),
    [
        ({"setup_cost": "price", "budget": 3}, ("a", "c"), 4),
        ({"setup_cost": "price", "budget": 4, "p": 1}, ("a",), 13),
        ({"existing": LOTS[:1], "add": 1}, ("a", "c"), 4),
        ({"capacity": "room", "p": 2}, ("a", "c"), 4),
    ],
)
def test_p_median_within_limits(options, sites, cost):
    result = geoloc.p_median(LINE, sites=LOTS, **options)
    assert (result.chosen.site_ids, front(result)) == (sites, [(cost,)])


def test_a_count_of_the_range_that_is_infeasible_is_left_out_with_a_warning():
    result = geoloc.p_median(LINE, sites=LOTS, capacity="room", p="1..2")
    assert front(result) == [(2, 4)]
    assert "-p 1 is infeasible." in result.warnings


@pytest.mark.parametrize(
    ("analysis", "options", "error", "words"),
    [
        ("fire_stations", {"p": 1, "max_areas": 2}, geoloc.InfeasibleError, "1 short"),
        ("bulk_transport", {"capacity": 0.5}, geoloc.InfeasibleError, "shortfall"),
        ("warehouses", {}, geoloc.InputError, "Nothing limits"),
        ("warehouses", {"max_sites": 0}, geoloc.InputError, "At least 1"),
        ("warehouses", {"max_sites": 1, "existing": LOTS[:2]}, geoloc.InfeasibleError, "1 too many"),
        ("warehouses", {"setup_cost": "price", "budget": 0.5}, geoloc.InfeasibleError, "0.5 short"),
        (
            "warehouses",
            {"max_sites": 2, "capacity": 2, "method": "heuristic"},
            geoloc.InputError,
            "no capacities",
        ),
    ],
)
def test_limits_that_cannot_work_are_explained(analysis, options, error, words):
    with pytest.raises(error, match=words):
        getattr(geoloc, analysis)(LINE, sites=LOTS, **options)


def test_loads_that_fit_only_when_split_are_infeasible():
    travel = geoloc.TravelMatrix.from_array({"cost": np.ones((2, 3))})
    demand = pd.DataFrame({"id": list("012"), "tons": 2})
    with pytest.raises(geoloc.InfeasibleError, match="whole from one site within --capacity"):
        geoloc.bulk_transport(travel, demand=demand, capacity=3, load="tons")
    with pytest.raises(geoloc.NoAnswerError, match="--method exact"):
        geoloc.bulk_transport(travel, demand=demand, capacity=3, load="tons", method="heuristic")


def test_warehouses_on_roads_write_their_layers(tmp_path):
    shops = points((0, 0), (400, 0), (2000, 2000), (2000, 1600))
    result = geoloc.warehouses(
        grid(), demand=shops, candidates=36, max_sites=2, cost="distance", out=tmp_path
    )
    summary = json.loads((tmp_path / "summary.json").read_text(encoding="utf-8"))
    assert [objective["unit"] for objective in summary["objectives"]] == ["m", "s"]
    assert np.round(front(result)).tolist() == [[800, 40]]
    assert {"sites.geojson", "assignments.csv", "rings.geojson"} <= {path.name for path in tmp_path.iterdir()}
