"""The four covering commands, as a user calls them."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

import geoloc
from geoloc import InfeasibleError, InputError


def table(costs, sites="ABCDE"):
    """A matrix from a row of costs for each point, whose ids count from 1."""
    pairs = [(sites[j], str(i + 1), cost) for i, row in enumerate(costs) for j, cost in enumerate(row)]
    return pd.DataFrame(pairs, columns=["from_id", "to_id", "cost"])


def people(*weights):
    return {
        "demand": pd.DataFrame({"id": [str(i + 1) for i in range(len(weights))], "pop": weights}),
        "weight": "pop",
    }


def sites(**columns):
    count = len(next(iter(columns.values())))
    return pd.DataFrame({"id": list("ABCDE"[:count]), **columns})


# A town at 0, a village at 6 and a farm at 20, with sites at 0, 5 and 12.
LINE = {"matrix": table([[0, 5, 12], [6, 1, 6], [20, 15, 8]]), **people(100, 40, 1)}


def values(result):
    return [tuple(solution.objectives.values()) for solution in result.solutions]


def test_partial_cover_trades_coverage_against_the_worst_served():
    result = geoloc.partial_cover(**LINE, p=1, full=2, partial=10, pick=0)
    assert result.status == "optimal"
    assert values(result) == [(120, 20), (102.5, 15), (20.25, 12)]
    assert [(o.name, o.sense) for o in result.objectives] == [("coverage", "max"), ("worst_uncovered", "min")]
    layer = result.chosen.assignments
    assert layer["level"].tolist() == [1, 0.5, 0]
    assert layer["status"].tolist() == ["served", "served", "uncovered"]
    assert layer["worst"].tolist() == [False, False, True]


def test_the_other_three_models_of_the_thesis():
    assert values(geoloc.partial_cover(**LINE, p=1, full=2, partial=10, uncovered="total")) == [
        (120, 20),
        (102.5, 15),
    ]
    assert values(geoloc.partial_cover(**LINE, p=1, full=2)) == [(100, 20), (40, 15), (0, 12)]
    assert values(geoloc.partial_cover(**LINE, p=1, full=2, uncovered="total")) == [(100, 260)]


@pytest.mark.parametrize("method", ["mspea2", "spea2", "nsga2"])
def test_a_genetic_front_is_never_called_optimal(method):
    exact, found = (
        geoloc.partial_cover(**LINE, p=1, full=2, partial=10, method=m) for m in ("exact", method)
    )
    assert (found.status, found.chosen.status, found.chosen.gap) == ("feasible", "feasible", None)
    assert geoloc.quality.share_found(found, exact) == geoloc.quality.hypervolume_ratio(found, exact) == 1


def test_a_genetic_algorithm_takes_its_settings():
    def found(**settings):
        sites = geoloc.TravelMatrix.from_array(np.arange(200, 0, -1)[:, None], site_ids=range(200))
        return geoloc.partial_cover(matrix=sites, p=1, full=1, method="nsga2", **settings).chosen.site_ids

    # With one site in a plan, only a mutation can bring a site that the first generation lacks.
    first = found(population=3, generations=1)
    assert found(population=3, generations=300, mutation_rate=0) == first != ("199",)
    assert found(population=3, generations=300, mutation_rate=1) == ("199",)
    assert found(population=1000, generations=1) == ("199",)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"population": 1}, "from 2 to"),
        ({"generations": 0}, "1 or more"),
        ({"mutation_rate": 30}, "from 0 to 1"),
        ({"mutation_rate": 0, "method": "exact"}, "--mutation-rate is a setting of the genetic"),
    ],
)
def test_genetic_settings_are_checked(options, words):
    with pytest.raises(InputError, match=words):
        geoloc.partial_cover(**LINE, p=1, full=2, **{"method": "spea2"} | options)


def test_existing_sites_stay_open():
    result = geoloc.partial_cover(**LINE, existing=pd.DataFrame({"id": ["C"]}), add=1, full=2, partial=10)
    assert (values(result), set(result.chosen.site_ids)) == ([(120.25, 0)], {"A", "C"})


def test_p_center_sends_each_point_to_its_nearest_open_site():
    result = geoloc.p_center(matrix=table([[1, 2], [2, 1], [9, 9]]), p=2)
    assert (result.status, values(result)) == ("optimal", [(9,)])
    assert result.chosen.assignments["site_id"].tolist() == ["A", "B", "A"]


def test_spare_sites_go_where_they_shorten_trips():
    result = geoloc.p_center(matrix=table([[9, 9, 9, 9], [5, 4, 1, 5], [1, 4, 5, 5]]), p=2)
    assert result.chosen.site_ids == ("A", "C")


def test_a_point_without_weight_is_assigned_but_sets_no_worst_case():
    result = geoloc.p_center(**LINE | people(100, 40, 0), p=1)
    assert (values(result), result.chosen.assignments["cost"].tolist()) == ([(5,)], [5, 1, 15])


def test_a_range_of_sites_or_radii_gives_a_curve():
    assert values(geoloc.p_center(**LINE, p="1..3")) == [(1, 12), (2, 8), (3, 8)]
    assert values(geoloc.max_cover(**LINE, p="1..2", radius=1)) == [(1, 100), (2, 140)]
    assert values(geoloc.max_cover(**LINE, p=1, radius="1,5,12")) == [(1, 100), (5, 140), (12, 141)]
    curve = geoloc.set_cover(**LINE, radius=[7, 8, 12])
    assert (values(curve), curve.warnings) == ([(8, 2), (12, 1)], ("--radius 7 is infeasible.",))


def test_a_budget_can_decide_the_number_of_sites():
    limits = {"sites": sites(price=[5, 2, 2]), "setup_cost": "price", "budget": 4}
    assert geoloc.p_center(**LINE, **limits).chosen.site_ids == ("B", "C")
    assert values(geoloc.max_cover(**LINE, **limits, radius=1)) == [(40,)]


def test_a_full_site_sends_points_elsewhere_or_leaves_them_out():
    limits = {"sites": sites(room=[100, 41, 0]), "capacity": "room"}
    assert values(geoloc.p_center(**LINE, **limits, p=2)) == [(15,)]
    result = geoloc.max_cover(**LINE, **limits, p=1, radius=6)
    assert result.chosen.assignments["status"].tolist() == ["served", "uncovered", "uncovered"]
    assert result.chosen.sites["load"].tolist() == [100]
    assert values(geoloc.set_cover(**LINE, **limits, radius=20)) == [(2,)]
    assert values(geoloc.partial_cover(**LINE, **limits, p=2, full=2, partial=10)) == [(140, 15)]


def test_a_share_is_of_all_the_demand_and_is_met_exactly():
    given = {"matrix": table([[1, 9], [9, 1], [np.inf, np.inf]]), **people(0.7, 0.2, 0.1), "radius": 1}
    assert [values(geoloc.set_cover(**given, share=share)) for share in (0.7, "90%", 1)] == [
        [(1,)],
        [(2,)],
        [(2,)],
    ]
    with pytest.raises(InfeasibleError, match="only 90% of the demand can be reached"):
        geoloc.set_cover(**given, share=0.95)


def test_a_radius_that_is_too_small_names_the_point_and_the_least_that_works():
    with pytest.raises(InfeasibleError, match=r"\(ids 2\).*least radius that works is 290;"):
        geoloc.set_cover(matrix=table([[100], [290]]), radius=240)
    assert values(geoloc.set_cover(matrix=table([[100], [290]]), radius=290)) == [(1,)]


@pytest.mark.parametrize(
    ("command", "options", "message"),
    [
        ("set_cover", {"radius": 5, "capacity": "room"}, "shortfall is up to 5"),
        ("set_cover", {"radius": 5, "capacity": "room", "share": 0.5}, "5 short"),
        (
            "set_cover",
            {"radius": 5, "setup_cost": "price", "budget": 4},
            "at least 7, so the budget is 3 short",
        ),
        ("max_cover", {"radius": 5, "p": 2, "setup_cost": "price", "budget": 4}, "4 short"),
        ("p_center", {"p": 3}, "only 2: 1 short"),
        ("partial_cover", {"full": 5, "p": 1, "existing": pd.DataFrame({"id": ["A", "B"]})}, "1 too many"),
    ],
)
def test_what_is_infeasible_comes_with_its_shortfall(command, options, message):
    with pytest.raises(InfeasibleError, match=message):
        getattr(geoloc, command)(
            matrix=table([[1, 50]]), **people(10), sites=sites(room=[5, 99], price=[7, 1]), **options
        )


def test_blank_cells_are_unreachable_pairs():
    given = {"matrix": table([[1, np.nan], [np.inf, 1], [np.nan, np.nan]])}
    result = geoloc.max_cover(**given, p=1, radius=5)
    assert sorted(result.chosen.assignments["status"]) == ["served", "uncovered", "unreachable"]
    assert any("No site reaches 1 point" in warning for warning in result.warnings)
    for command, options in ((geoloc.p_center, {}), (geoloc.partial_cover, {"full": 5})):
        with pytest.raises(InfeasibleError, match="It can be done with 2"):
            command(matrix=table([[1, np.nan], [np.inf, 1], [1, 1]]), p=1, **options)
        with pytest.raises(InfeasibleError, match="needs 2 or more"):
            command(**given, p=1, **options)


@pytest.mark.parametrize("rows", [["A,1,-3"], ["A,1,3", "A,1,4"]])
def test_a_negative_or_ambiguous_cost_is_an_error(tmp_path, rows):
    (tmp_path / "matrix.csv").write_text("\n".join(["from_id,to_id,cost", *rows]))
    with pytest.raises(InputError, match=r"matrix\.csv"):
        geoloc.p_center(matrix=tmp_path / "matrix.csv", p=1)


def test_ids_are_kept_as_typed(tmp_path):
    ids = ["007", "7", "NA", "060750479.01"]
    (tmp_path / "matrix.csv").write_text("\n".join(["from_id,to_id,cost", *(f"{i},{i},1" for i in ids)]))
    result = geoloc.set_cover(matrix=tmp_path / "matrix.csv", radius=1, out=tmp_path / "out")
    assert json.loads((tmp_path / "out" / "summary.json").read_text())["solutions"][0]["sites"] == ids
    assert result.chosen.assignments["id"].tolist() == ids
    with pytest.raises(InputError, match="007"):
        geoloc.set_cover(matrix=tmp_path / "matrix.csv", demand=pd.DataFrame({"id": [*ids, "007"]}), radius=1)


@pytest.mark.parametrize(
    ("command", "options"),
    [
        ("partial_cover", {"p": 8, "full": 0.1, "partial": 0.2}),
        ("partial_cover", {"p": 8, "full": 0.1, "uncovered": "total"}),
        ("p_center", {"p": 8}),
        ("max_cover", {"p": 8, "radius": 0.2}),
        ("max_cover", {"p": 8, "radius": 0.2, "capacity": 2500}),
        ("set_cover", {"radius": 0.2, "share": 0.9}),
    ],
)
def test_a_run_stopped_at_once_has_an_answer_and_a_gap(command, options):
    random = np.random.default_rng(0)
    matrix = geoloc.TravelMatrix.from_array(cdist(random.random((64, 2)), random.random((25_000, 2))))
    result = getattr(geoloc, command)(matrix, time_limit="0.000001s", **options)
    assert (result.status, result.chosen.status) == ("feasible", "feasible")
    assert result.chosen.gap > 0


@pytest.mark.parametrize(
    ("command", "options", "message"),
    [
        ("partial_cover", {"p": 1, "full": 5, "partial": 2}, "less than --full"),
        ("partial_cover", {"p": 1, "full": "1,2"}, "one value"),
        ("partial_cover", {"p": 1, "full": 2, "method": "nsga2", "capacity": 5}, "no capacities"),
        ("max_cover", {"p": "1..2", "radius": "1,2"}, "one at a time"),
        ("max_cover", {"radius": 1}, "how many sites"),
        ("set_cover", {"radius": 20, "share": 90}, "0.9 or 90%"),
    ],
)
def test_options_that_make_no_sense_are_refused(command, options, message):
    with pytest.raises(InputError, match=message):
        getattr(geoloc, command)(**LINE, **options)


@pytest.mark.parametrize(
    ("command", "options"),
    [
        ("partial_cover", {"p": 1, "full": 2}),
        ("p_center", {"p": 1}),
        ("max_cover", {"p": 1, "radius": 2}),
        ("set_cover", {"radius": 8}),
    ],
)
def test_every_model_can_be_exported(tmp_path, command, options):
    result = getattr(geoloc, command)(**LINE, **options, write_model=tmp_path / "model.mps")
    assert (result.status, result.warnings) == ("optimal", ())
    assert "ENDATA" in (tmp_path / "model.mps").read_text()


@pytest.mark.parametrize(("command", "options"), [("p_center", {}), ("partial_cover", {"full": 5})])
def test_the_load_of_a_point_without_weight_has_to_fit_where_everyone_is_served(command, options):
    demand = pd.DataFrame({"id": ["1", "2"], "pop": [1, 0], "load": [6, 6]})
    given = {"matrix": table([[1, 3], [2, 4]]), "demand": demand, "weight": "pop", "load": "load", **options}
    with pytest.raises(InfeasibleError, match="2 short"):
        getattr(geoloc, command)(**given, capacity=10, p=1)
    result = getattr(geoloc, command)(**given, capacity=10, p=2)
    assert sorted(result.chosen.assignments["site_id"]) == ["A", "B"]


def test_a_sum_that_equals_the_radius_is_covered():
    given = {"matrix": table([[2.1 + 2.2 + 0.7, 15], [14, 1]]), **people(1000, 10)}
    assert values(geoloc.max_cover(**given, radius=5, p=1)) == [(1000,)]
    assert values(geoloc.max_cover(**given, radius=5, p=1, capacity=2000)) == [(1000,)]
    assert values(geoloc.set_cover(**given, radius=5)) == [(2,)]
    for method in ("exact", "nsga2"):
        assert values(geoloc.partial_cover(**given, full=5, p=1, method=method)) == [(1000, 14)]
    with pytest.raises(InfeasibleError, match="least radius that works is 5;"):
        geoloc.set_cover(**given, radius=4)


def test_max_cover_says_when_a_capacity_leaves_demand_in_range_uncovered():
    given = {"matrix": table([[1, 2]]), **people(10), "sites": sites(room=[5, 20]), "capacity": "room"}
    result = geoloc.max_cover(**given, existing=pd.DataFrame({"id": ["A"]}), radius=5, p=1)
    assert values(result) == [(0,)]
    assert "No new site opens, and the 1 existing site can hold 5, for a load of 10" in result.warnings[0]
