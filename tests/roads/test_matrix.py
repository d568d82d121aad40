"""Both engines, and the paths, against NetworkX on a graph whose nodes are the arcs."""

from dataclasses import replace
from itertools import pairwise, product

import networkx as nx
import numpy as np
import pytest
import shapely

import geoloc
from geoloc.roads.matrix import prepare, travel_matrix
from geoloc.roads.network import Network
from geoloc.roads.paths import shortest_paths, steps_table
from geoloc.roads.reach import Reach
from geoloc.roads.snapped import at_nodes, road_xy, snap
from tests.towns import grid


def tangle(seed, size=7):
    """A grid with random one-ways, speeds per direction, gaps and forbidden turns."""
    random = np.random.default_rng(seed)
    plain = geoloc.read_roads(grid(size))._network
    segments = plain.segments.only(random.random(len(plain.segments.tail)) < 0.9)
    kind = random.integers(5, size=len(segments.tail))
    starts, ends = arc_ends(segments)
    turns = np.argwhere(ends[:, None] == starts)
    time = random.uniform(10, 90, (len(kind), 2))
    changes = {"forward": kind != 0, "backward": kind != 1, "costs": segments.costs | {"time": time}}
    return Network(
        replace(segments, banned_turns=turns[random.random(len(turns)) < 0.15], **changes), plain.profile
    )


def arc_ends(segments):
    return np.c_[segments.tail, segments.head].ravel(), np.c_[segments.head, segments.tail].ravel()


def networkx_costs(network):
    """Time and distance between all junctions."""
    segments, graph = network.segments, nx.DiGraph()
    (starts, ends), banned = arc_ends(segments), set(map(tuple, segments.banned_turns.tolist()))
    time, distance = (segments.costs[name].ravel() for name in ("time", "distance"))
    arcs, count = np.flatnonzero(network.legal).tolist(), len(segments.node_ids)
    graph.add_weighted_edges_from((("from", node), ("to", node), 0) for node in range(count))
    for arc in arcs:
        graph.add_weighted_edges_from([(("from", starts[arc]), arc, time[arc]), (arc, ("to", ends[arc]), 0)])
    for one, other in product(arcs, arcs):
        if ends[one] == starts[other] and (one, other) not in banned:
            graph.add_edge(one, other, weight=time[other])
    costs = np.full((2, count, count), np.inf)
    for origin in range(count):
        lengths, paths = nx.single_source_dijkstra(graph, ("from", origin))
        for target in range(count):
            if path := paths.get(("to", target)):
                costs[:, origin, target] = lengths["to", target], distance[path[1:-1]].sum()
    return costs


@pytest.mark.parametrize("hierarchy", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_matrices_equal_networkx(seed, hierarchy):
    network = tangle(seed)
    expected, nodes = networkx_costs(network), at_nodes(network, np.arange(len(network.segments.node_ids)))
    costs = network.cost("time"), network.cost("distance")
    for reverse in (False, True):
        if hierarchy:
            prepare(network, *costs, reverse=reverse)
        wanted = expected.transpose(0, 2, 1) if reverse else expected
        np.testing.assert_allclose(travel_matrix(network, nodes, nodes, *costs, reverse=reverse), wanted)
        found = travel_matrix(network, nodes, nodes[:5], *costs, reverse=reverse, cutoff=200)
        np.testing.assert_allclose(found, np.where(wanted[0] <= 200, wanted, np.inf)[:, :, :5])


@pytest.mark.parametrize("seed", range(3))
def test_engines_paths_and_reach_agree_between_points_along_edges(seed):
    network, random = tangle(seed), np.random.default_rng(seed)
    xy = np.vstack([random.uniform(-1200, 1200, (60, 2)), network.shapes.node_xy[:5]])
    snapped, cost = snap(network, xy, 1000).without_legs(), network.cost("time")
    searched = travel_matrix(network, snapped, snapped, cost)[0]
    prepare(network, cost)
    np.testing.assert_allclose(travel_matrix(network, snapped, snapped, cost)[0], searched)

    banned, places = (
        set(map(tuple, network.segments.banned_turns.tolist())),
        shapely.points(road_xy(network, snapped)),
    )
    for origin in (0, 1, 2, 63):
        for target, steps in enumerate(shortest_paths(network, snapped[[origin]], snapped, cost)):
            assert (np.inf if steps is None else steps.amounts(cost).sum()) == pytest.approx(
                searched[origin, target]
            )
            if steps is not None and len(steps.arc) and target % 5 == 0:
                assert network.legal[steps.arc].all()
                assert not banned & set(pairwise(steps.arc.tolist()))
                drawn = steps_table(network, steps, cost).geometry.to_numpy()
                starts, ends = shapely.get_point(drawn, 0), shapely.get_point(drawn, -1)
                assert shapely.distance([places[origin], *ends], [*starts, places[target]]).max() < 1e-6

    along = snapped.edge >= 0
    for reverse, expected in ((False, searched[:3].min(axis=0)), (True, searched[:, :3].min(axis=1))):
        reach = Reach(network, snapped[:3], cost, np.inf, reverse=reverse)
        np.testing.assert_allclose(reach.at(snapped.edge[along], snapped.fraction[along]), expected[along])
        edge, low, high = (values[:, None] for values in reach.stretches(120))
        inside = ((edge == snapped.edge) & (low <= snapped.fraction) & (snapped.fraction <= high)).any(axis=0)
        assert (inside == (expected <= 120))[along].all()


def test_a_hierarchy_that_outgrows_its_arrays_is_still_exact():
    network = tangle(0, size=30)
    nodes, cost = at_nodes(network, np.arange(0, 900, 23)), network.cost("time")
    searched = travel_matrix(network, nodes, nodes, cost)[0]
    hierarchy = prepare(network, cost)
    assert len(hierarchy.up.other) + len(hierarchy.down.other) > len(network.graph.tail)
    np.testing.assert_allclose(travel_matrix(network, nodes, nodes, cost)[0], searched)
