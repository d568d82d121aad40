import geopandas as gpd
import pandas as pd
import pytest
import shapely

import geoloc
from geoloc.errors import InputError
from geoloc.inputs.joins import Join
from geoloc.inputs.places import read_places

ACS = """\ufeff"GEO_ID","NAME","B01003_001E",
"Geography","Geographic Area Name","Estimate!!Total",
"1400000US06001400200","Census Tract 2; Sample County","100",
"1400000US06001400100","Census Tract 1; Sample County","300",
"""
GEOIDS = ["06001400100", "06001400200"]


def tracts(**columns):
    count = len(next(iter(columns.values())))
    return gpd.GeoDataFrame(columns, geometry=[shapely.box(n, 50, n + 1, 51) for n in range(count)], crs=4326)


@pytest.mark.parametrize("key", [None, "GEOID20,GEO_ID"])
def test_a_census_table_weighs_its_tracts(tmp_path, key):
    (tmp_path / "acs.csv").write_text(ACS, encoding="utf-8")
    result = geoloc.evaluate(
        matrix=pd.DataFrame({"from_id": "s", "to_id": GEOIDS, "time_s": [100, 300]}),
        demand=tracts(GEOID20=GEOIDS, NAME=["1", "2"]),
        demand_id="GEOID20",
        demand_table=tmp_path / "acs.csv",
        demand_key=key,
        weight="B01003_001E",
    )
    assert result.chosen.details["measures"]["mean"] == 150


@pytest.mark.parametrize(
    ("own", "other"),
    [
        (GEOIDS, [6001400200, 6001400100]),
        ([1.0, 2.0], ["002", "001"]),
        (["E01", "E02"], ["e02 ", "e01"]),
        (["07", "7"], ["7", "07"]),
    ],
)
def test_keys_match_however_they_were_saved(own, other):
    join = Join(pd.DataFrame({"code": other, "people": [2, 1]}), "CODE")
    assert read_places(tracts(Code=own), "demand", [], join=join).frame["people"].tolist() == [1, 2]


def test_rows_that_only_one_side_has_are_counted():
    join, notes = Join(pd.DataFrame({"code": ["c", "z"], "people": [5, 6]}), "code"), []
    places = read_places(tracts(code=["a", "b", "c"], people=[1, 2, 3]), "demand", notes, join=join)
    assert (places.ids.tolist(), places.points[0].x) == (["2"], 2.5)
    assert places.frame[["people", "people_demand"]].to_numpy().tolist() == [[5, 3]]
    assert "left out 2 of 3 rows, which the joined table does not have (keys a, b)" in notes[0]
    assert "left out 1 of 2 rows, which the demand table does not have (keys z)" in notes[1]


@pytest.mark.parametrize(
    ("own", "other", "key", "message"),
    [
        ("ab", "aa", "code", r"duplicate keys \(a\)\. Keep one row"),
        ("aa", "ab", "code", "would count twice"),
        ("ab", "yz", "code", r'no "code" \(a, b\) is a "code" of the joined table \(y, z\)'),
        ("ab", "yz", None, "share no key"),
        ("ab", "ab", "zone", 'no column "zone"'),
    ],
)
def test_a_join_that_cannot_be_right_is_refused(own, other, key, message):
    join = Join(pd.DataFrame({"code": list(other), "OBJECTID": [1, 2]}), key)
    with pytest.raises(InputError, match=message):
        read_places(tracts(code=list(own), OBJECTID=[1, 2]), "demand", [], join=join)
