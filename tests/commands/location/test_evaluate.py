import numpy as np
import pandas as pd
import pytest

import geoloc
from tests.towns import grid, points

INF = np.inf
TIMES = geoloc.TravelMatrix.from_array(
    {"time_s": [[100, 240, 500, 900, INF], [400, 300, 200, 950, INF]]},
    site_ids=["old", "new"],
    demand_ids=list("abcde"),
)
DEMAND = pd.DataFrame({"id": list("abcde"), "people": [10, 20, 50, 0, 20], "ward": list("NNSSS")})


def test_the_planners_measures_before_and_after():
    old = pd.DataFrame({"id": ["old"]})
    result = geoloc.evaluate(
        TIMES, demand=DEMAND, weight="people", existing=old, by="ward", sites=pd.DataFrame({"id": ["new"]})
    )
    solution = result.chosen
    after = solution.details["measures"]
    assert [(w["limit"], w["share"], w["second_share"]) for w in after["within"]] == [
        (240, 0.8, 0),
        (480, 0.8, 0.3),
    ]
    assert (after["mean"], after["p90"], after["worst"], after["second_worst"]) == (197.5, 240, 240, 500)
    assert (after["before"]["within"][0]["share"], after["before"]["worst"]) == (0.3, 500)
    assert (after["gain_share"], after["loss_share"]) == (0.5, 0)
    assert solution.headline == "2 sites reach 80% of residents within 4 min"
    assert list(solution.sites["weight"]) == [30, 50]
    assert list(solution.assignments["site_id"].fillna("")) == ["old", "old", "new", "old", ""]
    assert list(solution.assignments["change"][:4]) == [0, 0, -300, 0]
    assert list(solution.layers["districts"]["share_within_4min"]) == [1, pytest.approx(5 / 7)]
    assert "20.00% of the demand" in result.warnings[-1]


def test_strict_refuses_unreachable_demand():
    with pytest.raises(geoloc.InfeasibleError, match=r"ids e\)"):
        geoloc.evaluate(TIMES, strict=True)


def test_a_threshold_needs_its_unit():
    with pytest.raises(geoloc.InputError, match="4min or 240s"):
        geoloc.evaluate(TIMES, rings="4")


def test_with_no_demand_the_demand_is_road_length():
    measures = geoloc.evaluate(grid(), sites=points((0, 0)), rings="400m").chosen.details["measures"]
    assert measures["weight"] == pytest.approx(24_000)
    assert measures["within"][0]["share"] == pytest.approx(800 / 24_000)


def test_users_attributes_stay_beside_ours():
    demand = points((0, 0), Cost=[7], note=["x"])
    table = geoloc.evaluate(grid(), sites=points((400, 0)), demand=demand).chosen.assignments
    assert (table["cost"][0], table["Cost_input"][0], table["note"][0]) == (pytest.approx(40), 7, "x")


def test_existing_sites_are_told_from_candidates_with_the_same_id():
    sites, roads = points((0, 0), (800, 0)), geoloc.read_roads(grid())
    assert geoloc.evaluate(roads, sites=sites, existing=points((400, 0))).chosen.site_ids == (
        "existing-0",
        "0",
        "1",
    )
    same = geoloc.evaluate(roads, sites=sites, existing=points((0, 0))).chosen.sites
    assert list(same["existing"]) == [True, False]


@pytest.mark.parametrize("dtype", ["uint8", "uint64"])
def test_whole_numbers_of_two_files_keep_every_digit(dtype):
    sites = points((0, 0), id=["new"], code=[7]).astype({"code": dtype})
    existing = points((400, 0), id=["old"], code=[2**60 + 1])
    codes = geoloc.evaluate(grid(), sites=sites, existing=existing).chosen.sites["code"]
    assert [int(code) for code in codes] == [2**60 + 1, 7]


def test_candidates_without_geometry_are_refused_beside_existing_sites():
    with pytest.raises(geoloc.InputError, match="sites table has no geometry"):
        geoloc.evaluate(grid(), sites=pd.DataFrame({"id": ["a"]}), existing=points((400, 0)))


def test_candidates_spread_over_distinct_junctions():
    sites = geoloc.evaluate(grid(9, 250), candidates=4).chosen.sites.to_crs(grid().crs).geometry
    assert len({(x > 1000, y > 1000) for x, y in zip(sites.x.round(), sites.y.round(), strict=True)}) >= 3
    assert min(sites[k].distance(sites[j]) for k in range(4) for j in range(k)) >= 700


def test_a_headline_gives_what_its_model_minimises():
    travel = geoloc.TravelMatrix.from_array({"time_s": [[60, 60, 480]]})
    assert geoloc.p_median(travel, p=1).chosen.headline.endswith("100% of the demand in a mean of 3 min 20 s")
    assert geoloc.p_center(travel, p=1).chosen.headline.endswith("100% of the demand within 8 min")


def test_candidates_are_named_after_streets_that_have_a_name():
    town = grid(2, 500).assign(name=["High Street", "<NA>", "Mill Lane", None])
    names = geoloc.evaluate(town, candidates=4).chosen.sites["name"].fillna("")
    assert sorted(names) == ["", "High Street", "High Street / Mill Lane", "Mill Lane"]
