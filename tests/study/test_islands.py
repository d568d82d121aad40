import numpy as np
import pandas as pd
import pytest

import geoloc

INF = np.inf
TRAVEL = geoloc.TravelMatrix.from_array(
    [[1, 2, INF, INF], [INF, 1, 2, INF], [3, 3, 3, INF], [INF, INF, INF, 1]],
    site_ids=["a", "b", "c", "pier"],
    demand_ids=["x", "y", "z", "isle"],
)
DEMAND = pd.DataFrame({"id": ["x", "y", "z", "isle"], "people": [33, 33, 33, 1]})
RUNS = {
    "fire_stations": {},
    "p_median": {},
    "p_center": {},
    "partial_cover": {"full": 2},
}


def solve(name, demand=DEMAND, **options):
    return getattr(geoloc, name)(TRAVEL, demand=demand, weight="people", **RUNS[name], **options)


@pytest.mark.parametrize("name", RUNS)
def test_an_island_that_takes_a_site_is_named(name):
    result = solve(name, p=2)
    assert set(result.chosen.site_ids) == {"c", "pier"}
    (warning,) = result.warnings
    assert "1.00% of the demand (1 point, ids isle) is cut off" in warning


@pytest.mark.parametrize("name", RUNS)
def test_the_shortfall_counts_the_island(name):
    with pytest.raises(geoloc.InfeasibleError, match=r"ids isle.*needs 2 or more: 1 short"):
        solve(name, p=1)
    with pytest.raises(geoloc.InfeasibleError, match=r"ids isle.*needs 3 or more: 1 short"):
        solve(name, p=2, capacity=70)
    assert solve(name, p=3, capacity=66).status == "optimal"


def test_an_island_with_a_station_or_without_people_takes_nothing():
    sites = pd.DataFrame({"id": ["a", "b", "c"]})
    assert not solve("p_median", add=1, sites=sites, existing=pd.DataFrame({"id": ["pier"]})).warnings
    result = solve("p_median", DEMAND.assign(people=[1, 1, 1, 0]), p=1)
    assert (result.chosen.site_ids, result.warnings) == (("c",), ())
