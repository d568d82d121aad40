import pandas as pd
import pytest

from geoloc import limits
from geoloc.errors import InputError
from geoloc.inputs.files import delimited
from geoloc.inputs.streets.edge_lists import read_edge_list


@pytest.fixture
def read(tmp_path):
    def read(text, notes=None):
        (tmp_path / "roads.csv").write_text(text, encoding="utf-8")
        return read_edge_list(tmp_path / "roads.csv", [] if notes is None else notes)

    return read


def test_parallel_edges_loops_and_ids_are_kept_as_typed(read):
    roads = read(
        "ID;From_ID;To_ID;OneWay;Name;time_s;risk;required\n"
        "01;007;7;yes;High Street;1,5;2;1\n1;007;7;;;3;4;0\n2;7;7;-1;;5;6;1\n"
    )
    assert (roads.node_ids.tolist(), roads.tail.tolist(), roads.head.tolist()) == (
        ["007", "7"],
        [0, 0, 1],
        [1, 1, 1],
    )
    assert (roads.forward.tolist(), roads.backward.tolist()) == ([True, True, False], [False, True, True])
    assert roads.costs["time_s"].tolist() == [[1.5, 1.5], [3, 3], [5, 5]]
    assert roads.units == {"time_s": "s", "risk": None}
    assert roads.attributes["edge_id"].tolist() == ["01", "1", "2"]
    assert roads.attributes["name"].fillna("").tolist() == ["High Street", "", ""]
    assert roads.attributes["required"].tolist() == [1, 0, 1]


def test_too_many_edges_are_refused_before_the_rest_is_read(read, monkeypatch):
    monkeypatch.setattr(limits, "MOST_EDGES", 3)
    monkeypatch.setattr(delimited, "_CELLS_PER_CHUNK", 6)
    with pytest.raises(InputError, match="4 road segments or more"):
        read("u,v,cost\n" + "a,b,1\n" * 100)


def test_a_column_with_gaps_is_not_a_cost(read):
    notes = []
    assert list(read("u,v,length,lanes\na,b,1,2\nb,c,2,\n", notes).costs) == ["length"]
    assert '1 row has a blank "lanes" (id 1)' in notes[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b,cost\nx,y,1\n", "needs from_id and to_id"),
        ("from_id,to_id\nx,y\n", "no column of numbers"),
        ("from_id,to_id,cost,risk\nx,y,-1,2\n", 'negative "cost"'),
        ("from_id,to_id,cost\nx,,1\n", '"to_id" is blank'),
        ("id,from_id,to_id,cost\n1,x,y,1\n1,y,z,1\n", "duplicate ids"),
        ("from_id,to_id,oneway,cost\nx,y,B,1\ny,z,sometimes,1\n", 'values seen are "B", "sometimes"'),
    ],
)
def test_faults_are_named(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    "codes",
    [
        ["B", "F", "T"],
        ["", "FT", "tf"],
        ["no", "Yes", "-1"],
        [0, 1, -1],
        [None, 1.0, -1.0],
        [False, True, "-1"],
    ],
)
def test_one_way_codes(codes):
    assert directions(codes) == [(True, True), (True, False), (False, True)]


def directions(codes):
    roads = read_edge_list(pd.DataFrame({"u": "a", "v": "b", "cost": 1, "oneway": codes}), [])
    return list(zip(roads.forward, roads.backward, strict=True))


def test_n_closes_a_road_only_among_esri_codes():
    assert directions(["FT", "N"]) == [(True, False), (False, False)]
    assert directions(["Y", "N"]) == [(True, False), (True, True)]
