import networkx as nx
import numpy as np
import osmnx
import pytest
import shapely

import geoloc
from geoloc.errors import InputError
from geoloc.inputs.osm.profiles import PROFILES
from geoloc.inputs.streets.graph_export import to_graph
from geoloc.inputs.streets.graphs import read_graph

DRIVE = PROFILES["drive"]


def town():
    """A two-way street with a bend beside it, a pair of one-way roads, a two-way loop and a footway."""
    graph = nx.MultiDiGraph(crs="epsg:4326", simplified=True)
    for node, (x, y) in {1: (10, 50), 2: (10.01, 50), 3: (10.01, 50.01), 4: (10.02, 50.01)}.items():
        graph.add_node(node, x=x, y=y, street_count=2)

    def street(tail, head, *bends, **tags):
        points = [(graph.nodes[n]["x"], graph.nodes[n]["y"]) for n in (tail, head)]
        line = shapely.LineString([points[0], *bends, points[1]])
        tags = {"highway": "residential", "oneway": False, **tags}
        graph.add_edge(tail, head, geometry=line, **tags)
        if not tags["oneway"]:
            graph.add_edge(head, tail, geometry=line.reverse(), **tags)

    street(1, 2, osmid=[11, 12], name=["High Street", "Low Street"], length=720.0, maxspeed=["60", "36"])
    street(1, 2, (10.005, 49.99), osmid=13, length=2400.0)
    street(2, 3, osmid=14, length=1100.0, oneway=True, highway="motorway", speed_kph=110.0)
    street(3, 2, osmid=15, length=1100.0, oneway=True, travel_time=50.0)
    street(3, 3, (10.01, 50.02), (10.0, 50.02), osmid=16, length=3000.0)
    street(3, 4, osmid=17, length=700.0, highway="footway")
    return graph


def streets(roads):
    rows = zip(roads.attributes["edge_id"], roads.backward, roads.costs["time"][:, 0].round(6), strict=True)
    return {edge: (two_way, time) for edge, two_way, time in rows}


EXPECTED = {"11": (True, 72), "13": (True, 288), "14": (False, 36), "15": (False, 50), "16": (True, 360)}


def test_two_way_streets_become_one_edge_and_own_times_come_first():
    notes = []
    roads = read_graph(town(), DRIVE, notes)
    assert streets(roads) == EXPECTED
    edge = roads.attributes["edge_id"]
    assert set(edge[roads.guessed_speed]) == {"13", "16"}
    assert set(edge[~roads.snappable]) == {"14"}
    assert notes == ['the graph: left out 2 edges of a class closed to "drive".']


def test_graphml_and_a_projected_graph_read_as_the_graph_does(tmp_path):
    osmnx.save_graphml(town(), tmp_path / "town.graphml")
    lengths = shapely.length(read_graph(town(), DRIVE, []).shapes.lines())
    for source in (tmp_path / "town.graphml", osmnx.project_graph(town())):
        roads = read_graph(source, DRIVE, [])
        assert streets(roads) == EXPECTED
        np.testing.assert_allclose(shapely.length(roads.shapes.lines()), lengths, atol=0.01)


def test_lines_of_an_undirected_graph_run_from_tail_to_head():
    roads = read_graph(nx.MultiGraph(town()), DRIVE, [])
    np.testing.assert_allclose(roads.shapes.xy[roads.shapes.offsets[:-1]], roads.shapes.node_xy[roads.tail])
    assert roads.backward.all()


def test_walkers_ignore_one_ways_and_driving_times():
    assert streets(read_graph(town(), PROFILES["walk"], []))["15"] == (True, 1100 / 5 * 3.6)


def test_lengths_are_measured_where_the_graph_has_none_and_costs_keep_their_direction():
    graph = nx.DiGraph([("a", "b", {"climb": 9}), ("b", "a", {"climb": 0})])
    nx.set_node_attributes(graph, {"a": {"lon": 0, "lat": 0}, "b": {"lon": 0.01, "lat": 0}})
    roads = read_graph(graph, DRIVE, [])
    assert roads.costs["distance"][0] == pytest.approx([1113.19, 1113.19], abs=0.01)
    assert roads.costs["climb"].tolist() == [[9, 0]]


def test_a_graph_without_coordinates_is_an_edge_list():
    graph = nx.MultiDiGraph()
    graph.add_weighted_edges_from(
        [("A", "B", 1), ("A", "B", 1), ("B", "A", 5), ("B", "007", 2), ("007", "B", 2)]
    )
    roads = read_graph(graph, DRIVE, [])
    assert (roads.shapes, roads.units, roads.backward.tolist()) == (
        None,
        {"weight": None},
        [False, False, False, True],
    )
    assert sorted(to_graph(roads).edges(data="weight")) == sorted(graph.edges(data="weight"))


def test_osmnx_accepts_our_graph_and_it_reads_back(tmp_path):
    graph = to_graph(read_graph(town(), DRIVE, []))
    if hasattr(osmnx.convert, "validate_graph"):  # From osmnx 2.1.
        osmnx.convert.validate_graph(graph)
    assert osmnx.shortest_path(graph, 1, 3, weight="travel_time") == [1, 2, 3]
    assert len(osmnx.convert.to_undirected(graph)[1][2]) == 2
    osmnx.save_graphml(graph, tmp_path / "out.graphml")
    assert streets(read_graph(osmnx.load_graphml(tmp_path / "out.graphml"), DRIVE, [])) == EXPECTED


def test_faults_are_named(tmp_path):
    (tmp_path / "cut.graphml").write_text("<graphml><graph")
    unplaced, negative, projected = town(), town(), osmnx.project_graph(town())
    del unplaced.nodes[2]["x"], projected.graph["crs"]
    negative.edges[2, 3, 0]["length"] = -1
    for source, message in [
        (tmp_path / "cut.graphml", "cut short"),
        (nx.Graph(), "no edges"),
        (nx.path_graph(3), "no numbers on its edges"),
        (unplaced, r"1 node has no x and y \(2\)"),
        (negative, r'negative "length" \(id 2 to 3\)'),
        (projected, "--roads-crs"),
    ]:
        with pytest.raises(InputError, match=message):
            read_graph(source, DRIVE, [])


def test_an_undirected_graph_counts_the_oneways_that_it_loses():
    graph = nx.Graph([("a", "b", {"length": 1, "oneway": True}), ("b", "c", {"length": 1, "oneway": False})])
    (warning,) = geoloc.read_roads(graph).warnings
    assert "1 one-way edge can be travelled both ways" in warning


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("crs", "x", "y", "metres"),
    [
        ("{'init': 'epsg:4326'}", (10, 10.01), 50, 717),
        ("{u'init': u'epsg:4326', u'no_defs': True}", (10, 10.01), 50, 717),
        ("+init=epsg:4326", (10, 10.01), 50, 717),
        (
            "{'datum': 'WGS84', 'ellps': 'WGS84', 'proj': 'utm', 'zone': 10, 'units': 'm'}",
            (5e5, 500400),
            42e5,
            400,
        ),
    ],
)
def test_early_osmnx_files(crs, x, y, metres, tmp_path):
    graph = nx.MultiDiGraph(crs=crs)
    graph.add_nodes_from((node, {"x": str(x[node]), "y": str(y)}) for node in (0, 1))
    graph.add_edge(0, 1, osmid="[11L, 12L]", highway="[u'primary', u'secondary']", oneway="True")
    nx.write_graphml(graph, tmp_path / "old.graphml")
    roads = read_graph(tmp_path / "old.graphml", DRIVE, [])
    assert (round(roads.costs["distance"][0, 0]), roads.attributes["edge_id"][0]) == (metres, "11")


def test_an_unknown_crs_is_blamed_on_the_graph():
    graph = town()
    graph.graph["crs"] = "{'proj': 'nowhere'}"
    with pytest.raises(InputError, match="the graph states the CRS"):
        read_graph(graph, DRIVE, [])
    assert len(read_graph(graph, DRIVE, [], crs=4326).tail) == 5
