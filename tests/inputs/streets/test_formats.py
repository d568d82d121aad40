from math import inf
from pathlib import Path

import pandas as pd
import pytest

import geoloc
from geoloc.inputs.streets.directions import MEANINGS
from geoloc.inputs.streets.formats import FORMATS, USUAL
from tests.inputs.streets.two_roads import (
    DENVER,
    DIRECT,
    LOOP,
    TORONTO,
    saved,
    there_and_back,
    two_roads,
    warnings_of,
)
from tests.towns import lines

pytestmark = pytest.mark.filterwarnings("ignore:Normalized/laundered", "ignore:Column names longer")

SUFFIXES = [".gpkg", ".geojson", ".parquet", ".csv"]
NG911 = {"St_Name": "Oak", "RoadClass": "Local", "OneWay": ["FT", "B"], "SpeedLimit": [30, 25]}
HERE = {"LINK_ID": [1, 2], "FUNC_CLASS": "5", "DIR_TRAVEL": ["T", "B"], "SPEED_CAT": "7"}
GMNS = {"link_id": [1, 2], "from_node_id": 1, "to_node_id": 2, "free_speed": 36}
# The format, its columns, and the seconds eastwards and westwards.
CASES = [
    ("tiger", {"LINEARID": ["11", "12"], "MTFCC": ["S1710", "S1400"]}, (120, 120)),
    ("tiger", {"mtfcc": ["H3010", "S1100"]}, (36, 36)),
    ("ng911", {"crs": DENVER, **NG911}, (45, 89)),
    ("ng911", {"crs": TORONTO, **NG911}, (72, 144)),
    ("ng911", {"RoadClass": ["Walkway/Pedestrian Trail", "Local"]}, (120, 120)),
    ("arcgis", {"FT_Minutes": [1, 4], "TF_Minutes": [-1, 5]}, (60, 300)),
    ("arcgis", {"ft_seconds": [7, 40], "tf_seconds": [7, 50], "Oneway": ["TF", ""]}, (40, 7)),
    ("here", {**HERE, "FR_SPD_LIM": [0, 50], "TO_SPD_LIM": [60, 0]}, (72, 36)),
    ("here", {**HERE, "AR_AUTO": ["N", "Y"]}, (180, 180)),
    ("lion", {"TrafDir": ["W", "T"], "POSTED_SPEED": ["25", "20"], "RW_TYPE": " 1"}, (54, 112)),
    ("lion", {"TrafDir": ["T", "A"], "FeatureTyp": ["1", "0"], "speed_kmh": 36}, (inf, 100)),
    ("cscl", {"TRAFDIR": ["NV", "TW"], "RW_TYPE": [1, 2]}, (36, 36)),
    ("os-open-roads", {"road_function": ["Motorway", "Local Road"], "name_1": "Mill Lane"}, (22, 22)),
    ("os-open-roads", {"function": ["Restricted Local Access Road", "A Road"], "formOfWay": "x"}, (72, 72)),
    ("nwb", {"WVK_ID": [1, 2], "RIJRICHTNG": ["H", "O"], "speed_kmh": 36}, (60, 100)),
    ("nwb", {"wvk_id": [1, 2], "bst_code": ["FP", "RB"], "speed_kmh": 36}, (100, 100)),
    (
        "bd-topo",
        {"sens_de_circulation": ["Sens inverse", "Double sens"], "vitesse_moyenne_vl": [50, 25]},
        (144, 43),
    ),
    ("bd-topo", {"NATURE": ["Escalier", "Route à 1 chaussée"], "VIT_MOY_VL": [0, 30]}, (120, 120)),
    ("gmns", {**GMNS, "directed": [True, False]}, (60, 100)),
    (
        "gmns",
        {**GMNS, "directed": [1, 0], "dir_flag": [-1, 0], "from_node_id": [2, 1], "to_node_id": [1, 2]},
        (100, 60),
    ),
    ("gmns", {**GMNS, "dir_flag": 1, "allowed_uses": ["walk, bike", "auto"]}, (100, inf)),
    ("pgrouting", {"cost": [1, 2], "reverse_cost": [-1, 2], "kmh": 36}, (60, 100)),
    ("pgrouting", {"cost": [1, 2], "reverse_cost": [1_000_000, 2], "kmh": 36}, (60, 100)),
    ("osm2pgrouting", {"gid": [1, 2], "one_way": [1, 2], "maxspeed": 36}, (60, 100)),
    (
        "osm2pgrouting",
        {
            "one_way": [-1, 0],
            "cost": [-1, 2],
            "reverse_cost": [1, 2],
            "cost_s": [-9, 70],
            "reverse_cost_s": [9, 80],
        },
        (70, 9),
    ),
    (
        "model",
        {"a_node": 1, "b_node": 2, "direction": [1, 0], "speed_ab": 36, "speed_ba": [None, 18]},
        (60, 200),
    ),
    ("model", {"Dir": [-1, 0], "AB_SPEED": [0, 36], "BA_SPEED": [72, 36]}, (100, 30)),
    (
        "osm",
        {"osm_id": [1, 2], "highway": "tertiary", "junction": ["roundabout", None], "maxspeed": 36},
        (60, 100),
    ),
    ("osm", {"highway": "residential", "oneway": ["yes", "alternating"], "maxspeed": 36}, (60, 100)),
    ("osm", {"highway": [None, "residential"], "waterway": ["river", None]}, (120, 120)),
    ("osm", {"osm_id": [1, 2], "highway": "residential", "motor_vehicle": ["no", None]}, (120, 120)),
    (
        "osm",
        {
            "highway": "residential",
            "other_tags": ['"oneway"=>"yes","maxspeed"=>"50"', '"maxspeed"=>"20 mph"'],
        },
        (43, 112),
    ),
    ("geofabrik", {"osm_id": [1, 2], "fclass": "residential", "oneway": ["T", "F"]}, (120, 72)),
]


@pytest.mark.parametrize(("name", "columns", "seconds"), CASES)
def test_a_format_is_recognised_in_any_file(name, columns, seconds, tmp_path):
    other = SUFFIXES[CASES.index((name, columns, seconds)) % len(SUFFIXES)]
    for suffix in (".shp", other):
        path = saved(two_roads(**columns), tmp_path / f"roads{suffix}")
        assert there_and_back(path) == seconds, suffix
    assert f"was read as {FORMATS[name].title}," in warnings_of(path)


def test_every_format_is_sound_tested_and_documented():
    manual = (Path(__file__).parents[3] / "docs/roads.md").read_text(encoding="utf-8")
    assert {name for name, _, _ in CASES} | {"overture"} == set(FORMATS)
    assert [name for name in FORMATS if f"| `{name}` |" not in manual] == []
    assert {meaning for entry in (*FORMATS.values(), USUAL) for meaning in entry.oneway.values()} == {
        *MEANINGS
    }


def test_the_user_can_name_a_format_or_none():
    walkway = two_roads(MTFCC=["S1710", "S1400"], speed_kmh=36)
    assert there_and_back(walkway, roads_format="none") == (60, 60)
    renamed = walkway.rename(columns={"MTFCC": "code"})
    assert there_and_back(renamed, roads_format="tiger", class_column="code") == (100, 100)
    with pytest.raises(geoloc.InputError, match="no column of --roads-format nwb"):
        geoloc.read_roads(walkway, roads_format="nwb")
    with pytest.raises(geoloc.InputError, match="Choose from arcgis"):
        geoloc.read_roads(walkway, roads_format="tigre")


def test_the_users_options_win_over_the_format():
    lion = two_roads(TrafDir=["W", "T"], POSTED_SPEED=36, own=["T", "B"], v=72)
    assert there_and_back(lion, speed_unit="kmh", oneway_column="own") == (100, 60)
    assert there_and_back(lion, speed_column="v", oneway_codes="W=closed") == (50, 50)
    minutes = two_roads(FT_Minutes=1, TF_Minutes=[-1, 1], v=72)
    assert there_and_back(minutes, speed_column="v") == (30, 50)


@pytest.mark.parametrize(
    ("speeds", "seconds"),
    [
        ("S1400=36", 100),
        ("residential=36", 100),
        ("default=36", 100),
        ("s1710=72", 30),
        ("S1400=0,footway=6", 360),
    ],
)
def test_speeds_may_name_a_code_or_its_class(speeds, seconds):
    roads = two_roads(MTFCC=["S1710", "S1400"])
    assert there_and_back(roads, speeds=speeds) == (seconds, seconds)
    assert "no effect" not in warnings_of(roads, speeds=speeds)


def test_each_profile_has_its_own_use_of_a_format():
    assert there_and_back(two_roads(MTFCC=["S1710", "S1400"]), "distance", profile="walk") == (600, 600)
    assert there_and_back(two_roads(MTFCC=["S1720", "S1400"]), "distance", profile="emergency") == (
        1000,
        1000,
    )
    assert there_and_back(two_roads(MTFCC=["S1740", "S1400"]), "distance", profile="emergency") == (600, 600)
    assert there_and_back(two_roads(FT_Minutes=1, TF_Minutes=-1), profile="walk") == (432, 432)


def test_formats_combine():
    roads = two_roads(MTFCC=["S1710", "S1400"], FT_Minutes=[1, 2], TF_Minutes=[1, 3])
    assert there_and_back(roads) == (120, 180)


def test_ordinary_columns_are_not_taken_for_a_format():
    own = two_roads(DENVER, gid=[1, 2], st_name="Oak", road_class=["primary", "residential"], oneway=[0, 1])
    assert "was read as" not in warnings_of(own)
    assert there_and_back(two_roads(highway="motorway")) == (22, 22)


def test_a_pair_of_costs_is_offered_beside_the_time():
    roads = two_roads(cost=[1, 20], reverse_cost=[-1, 30], kmh=36)
    assert (there_and_back(roads, "cost"), there_and_back(roads, None)) == ((1, 30), (60, 100))


def test_directed_links_on_one_line_keep_their_own_costs():
    links = lines(DIRECT, DIRECT[::-1], cost=[1, 5], reverse_cost=-1)
    assert there_and_back(links, "cost") == (1, 5)


def test_gmns_takes_its_unit_from_its_config_file(tmp_path):
    path = saved(two_roads(**GMNS, directed=0), tmp_path / "link.csv")
    (tmp_path / "config.csv").write_text("dataset_name,long_length,speed\ntown,mile,mph\n")
    assert there_and_back(path) == (37, 37)


def test_osm_tags_can_be_filtered_and_give_way_to_options():
    tags = ['"surface"=>"gravel","oneway"=>"yes"', '"maxspeed"=>"36","ref"=>"B 2"']
    roads = lines(DIRECT, LOOP, highway="residential", other_tags=tags, own="")
    assert there_and_back(roads, drop_roads="surface=gravel") == (100, 100)
    assert there_and_back(roads, oneway_column="own") == (72, 72)
    assert geoloc.read_roads(roads).edges["name"].tolist()[1] == "B 2"
    assert "cut short in 1 row" in warnings_of(roads.assign(other_tags=[tags[0][:-3], tags[1]]))


def ring(columns, **options):
    """The costs from node 1 to 2 and back, on the ring 1, 2, 3."""
    places = pd.DataFrame({"id": [1, 2]})
    found = geoloc.matrix(pd.DataFrame(columns), sites=places, demand=places, **options)
    costs = found[options.get("cost", "time_s")]
    return round(costs[0, 1], 6), round(costs[1, 0], 6)


def test_edge_lists_have_formats_too():
    ends = {"source": [1, 2, 3], "target": [2, 3, 1]}
    links = {
        "link_id": [1, 2, 3],
        "from_node_id": [1, 2, 3],
        "to_node_id": [2, 3, 1],
        "length": [0.5, 0.7, 0.9],
    }
    assert ring({**ends, "cost": [10, 20, 30], "reverse_cost": [-1, 20, 35]}, cost="cost") == (10, 50)
    assert ring({**ends, "cost": [-1, 20, 30], "reverse_cost": [10, 21, 35]}, cost="cost") == (56, 10)
    assert ring({**links, "directed": 1}, cost="length") == (0.5, 1.6)
    assert ring({**links, "directed": 0, "allowed_uses": ["walk", "all", "auto"]}, cost="length") == (
        1.6,
        1.6,
    )
    assert ring(
        {**ends, "direction": [-1, 0, 0], "ab_time": [None, 2, 3], "ba_time": [1, 4, 5]}, cost="ab_time"
    ) == (9, 1)
    assert ring({**ends, "FT_Minutes": [1, 2, 3], "TF_Minutes": [-1, 2, 3]}) == (60, 300)
    assert ring({**ends, "hin": [1, 2, 3], "her": [-1, 2, 3]}, cost_column="hin,her,min") == (60, 300)


def test_a_vehicles_size_counts_only_where_limits_are_read():
    low = two_roads(highway="residential", maxheight=["3", None], maxspeed=36)
    assert (there_and_back(low), there_and_back(low, vehicle_height="4m")) == ((60, 60), (100, 100))
    assert "limits close 1 road" in warnings_of(low, vehicle_height="4m")
    for roads in (two_roads(), pd.DataFrame({"u": [1], "v": [2], "cost": [1]})):
        assert "--vehicle-height had no effect" in warnings_of(roads, vehicle_height="4m")
