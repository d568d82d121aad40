"""Layers in no known format: the options that explain them, and the warnings that point to those."""

import numpy as np
import pytest

import geoloc
from geoloc.roads.spread import spread_junctions
from tests.inputs.streets.two_roads import DENVER, there_and_back, two_roads, warnings_of
from tests.towns import grid, lines


@pytest.mark.parametrize("codes", ["J=forward, g=backward,=both", {"j": "Forward", "G": "backward"}])
def test_own_one_way_codes(codes):
    roads = two_roads(RI=["J", None], speed_kmh=36)
    assert there_and_back(roads, oneway_column="ri", oneway_codes=codes) == (60, 100)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"oneway_column": "ri"}, 'unknown code "J".*--oneway-codes'),
        ({"oneway_codes": "J=forward"}, "needs a column"),
        ({"oneway_codes": "J=ahead"}, 'cannot read "J=ahead"'),
        ({"oneway_codes": "J=both,j=closed"}, "two meanings"),
        ({"speed_column": "a,b,c"}, "one column, or two"),
        ({"level_column": "ri,nope"}, 'no column "nope"'),
        ({"cost_column": "toll"}, '"toll" is blank in 1 row'),
    ],
)
def test_faulty_options(options, message):
    with pytest.raises(geoloc.InputError, match=message):
        geoloc.read_roads(two_roads(RI=["J", None], toll=[1, None]), **options)


def test_t_and_f_alone_are_true_and_false_in_lower_case():
    roads = two_roads(oneway=["t", "f"], speed_kmh=36)
    assert there_and_back(roads) == (60, 100)
    assert "--oneway-codes f=forward,t=backward" in warnings_of(roads)
    assert there_and_back(roads, oneway_codes="f=forward,t=backward") == (100, 60)
    assert warnings_of(roads, oneway_codes="f=forward,t=backward") == ""
    assert there_and_back(roads.assign(oneway=["t", "b"])) == (100, 60)
    assert "T=forward,F=both" in warnings_of(roads.assign(oneway=["T", "F"]))


def test_a_speed_or_cost_for_each_direction():
    roads = two_roads(hin=[72, 36], her=[0, 18], t1=[2, 3], t2=[-1, 4])
    assert there_and_back(roads, speed_column="hin,her") == (30, 200)
    assert "1 road has a value in only one" in warnings_of(roads, speed_column=["hin", "her"])
    assert there_and_back(roads, cost_column="t1,t2,min") == (120, 240)
    assert there_and_back(roads, None, cost_column="t1,t2") == (2, 4)


@pytest.mark.parametrize(
    ("columns", "advice"),
    [
        ({"FAHRTRICHTUNG": ["1", "3"]}, "If FAHRTRICHTUNG holds one-way codes, name it with --oneway-column"),
        ({"SENTIDO": ["unico", "doble"]}, "If SENTIDO holds one-way"),
        ({"direction": [1, 0]}, "If direction holds one-way"),
        ({"restr": ["FT", ""]}, "If restr holds one-way"),
        ({"NIVEAU": [0, 1]}, "--level-column NIVEAU"),
        ({"sha_class": ["MART", "INT"]}, "If sha_class holds classes, name it with --class-column"),
        ({"sub_label": ["Alley", "Paved Road"]}, "If sub_label holds classes"),
        ({"SPD_LIM": [30, 50]}, "--speed-column SPD_LIM"),
        ({"speed_fwd": 30, "speed_bwd": 50}, "--speed-column speed_fwd,speed_bwd"),
        ({"TIME_FW": 3, "TIME_BW": 5}, "--cost-column TIME_FW,TIME_BW"),
        ({}, "no column of road classes was found"),
        ({"road_class": ["MART", "residential"]}, "the classes mart is not known"),
        ({"speed_limit": [25, 35]}, "look like mph (25 to 35)"),
        ({"crs": DENVER, "maxspeed": [30, 40]}, "look like mph"),
    ],
)
def test_what_was_not_read_is_pointed_out(columns, advice):
    assert advice in warnings_of(two_roads(**columns))


def test_ordinary_columns_raise_no_alarm():
    address = {"PRE_DIR": ["N", "W"], "ST_TYPE": ["ST", "FWY"], "SUFDIR": ["", "NE"], "ADDR_TYPE": ["a", "b"]}
    others = {"surface_type": ["asphalt", "gravel"], "level_of_service": ["A", "C"], "Shape_Leng": [1.5, 2.5]}
    assert warnings_of(two_roads(maxspeed=[30, 50], **address, **others)) == ""
    assert warnings_of(two_roads(DENVER, speed_mph=[25, 35])) == ""
    assert warnings_of(two_roads(DENVER, speed=[25, 35]), speed_unit="kmh") == ""


@pytest.mark.parametrize(
    "columns",
    [
        {"road_class": "motorway"},
        {"sub_label": "Tunnel"},
        {"FUNC": "Limited Access"},
        {"tunnel": "T"},
        {"MTFCC": "S1100"},
    ],
)
def test_no_candidate_stands_on_a_motorway_or_in_a_tunnel(columns):
    roads = grid(4)
    for name, value in columns.items():
        roads[name] = np.where(roads.index == 1, value, "")
    network = geoloc.read_roads(roads)._network
    on_it = network.segments.attributes["name"] == "Street 1"
    chosen = spread_junctions(network, 100, None)
    assert len(chosen) == 12
    assert not np.isin(chosen, [network.segments.tail[on_it], network.segments.head[on_it]]).any()


def test_motorways_alone_have_no_place_for_a_candidate():
    with pytest.raises(geoloc.InputError, match="Give --sites"):
        geoloc.p_median(lines([(0, 0), (900, 0)], road_class="motorway"), p=1)
