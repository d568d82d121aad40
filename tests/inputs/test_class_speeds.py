import networkx as nx
import pandas as pd
import pytest

import geoloc
from geoloc.errors import InputError
from geoloc.inputs.class_speeds import read_class_speeds
from geoloc.inputs.files.sources import DETECT
from tests.towns import lines

ACROSS = [(0, 0), (1000, 0)]
MILE = 1.609344


@pytest.fixture
def read(tmp_path):
    def read(text, unit="kmh"):
        (tmp_path / "speeds.csv").write_text(text, encoding="utf-8")
        return read_class_speeds(tmp_path / "speeds.csv", unit, [], DETECT)

    return read


@pytest.mark.parametrize(
    "text",
    [
        "kind,pace\nPrimary,40.5\nservice,0\n",
        "primary,40.5\nservice,0\n",
        "service,0\nprimary,40.5\n",
        "speed,kind\n40.5,primary\n0,service\n",
        "note,Road Class,Speed\nmain,primary,40.5\n,service,0\n",
        "class;speed\nprimary;40,50\nservice;0,00\n",
        "class,speed\nprimary,4.05E+01\nservice,0 km/h\nprimary,40.5\n",
    ],
)
def test_layouts_of_a_table(read, text):
    assert read(text) == {"primary": 40.5, "service": 0}


def test_a_data_frame_without_names():
    assert read_class_speeds(pd.DataFrame([("primary", 40)]), "kmh", [], DETECT) == {"primary": 40}


@pytest.mark.parametrize(
    ("header", "unit", "speed"),
    [("mph", "kmh", MILE), ("Speed (mph)", "kmh", MILE), ("speed", "mph", MILE), ("km/h", "mph", 1)],
)
def test_the_header_names_the_unit(read, header, unit, speed):
    assert read(f"class,{header}\nprimary,1\n", unit) == {"primary": speed}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("class,speed\n", "no rows"),
        ("class,speed\n,30\n", "no road class"),
        ("class,speed\nprimary,\n", 'speeds.csv: cannot read ""'),
        ("class,speed\nprimary,30\nPrimary,40\n", 'two speeds for "primary"'),
        ("class,day_speed,night_speed\nprimary,30,40\n", "one speed"),
    ],
)
def test_faulty_tables(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_speed_without_a_class():
    with pytest.raises(InputError, match="names no road class"):
        read_class_speeds("30", "kmh", [], DETECT)


def complaints(roads, speeds):
    warnings = geoloc.read_roads(roads, speeds=speeds).warnings
    return " ".join(warning for warning in warnings if "guessed" not in warning)


def street(**data):
    graph = nx.MultiDiGraph(crs="EPSG:4326")
    graph.add_nodes_from([(1, {"x": 10, "y": 50}), (2, {"x": 10.01, "y": 50})])
    graph.add_edge(1, 2, highway="primary", **data)
    return graph


@pytest.fixture(params=["layer", "graph", "osm"])
def primary_road(request, tmp_path):
    (tmp_path / "town.osm").write_text(
        '<osm version="0.6"><node id="1" lon="10" lat="50"/><node id="2" lon="10.01" lat="50"/>'
        '<way id="1"><nd ref="1"/><nd ref="2"/><tag k="highway" v="primary"/></way></osm>'
    )
    roads = {"layer": lines(ACROSS, highway="primary"), "graph": street(), "osm": tmp_path / "town.osm"}
    return roads[request.param]


def test_a_class_that_no_road_has(primary_road):
    assert complaints(primary_road, "primary=20,motorway=90") == ""
    assert "for primry had no effect" in complaints(primary_road, "primary=20,primry=20")
    assert "Its classes are primary." in complaints(primary_road, "default=20")


def test_classes_on_a_layer_without_any():
    assert "--class-column" in complaints(lines(ACROSS), "residential=20")
    assert complaints(lines(ACROSS), "default=20") == ""
    assert complaints(lines(ACROSS, [(0, 0), (0, 500)], highway=["primary", None]), "default=20") == ""


def test_a_graph_keeps_its_own_times():
    assert "its own times" in complaints(street(travel_time=60), "primary=20")
