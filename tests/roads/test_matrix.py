"""Both engines, and the paths, against NetworkX on a graph that keeps every rule of turning."""

from collections import defaultdict
from dataclasses import replace
from itertools import product

import networkx as nx
import numpy as np
import pytest
import shapely

import geoloc
from geoloc.roads.matrix import prepare, travel_matrix
from geoloc.roads.network import Network, match_cost
from geoloc.roads.paths import shortest_paths, steps_table
from geoloc.roads.reach import Reach
from geoloc.roads.snapped import SnappedPoints, at_nodes, road_xy, snap
from geoloc.study.depot_links import link_places
from tests.towns import grid


def tangle(seed, size=7, restricted=0.15):
    """A grid with random one-ways, gaps, restrictions, and times on both sides of a U-turn's."""
    random = np.random.default_rng(seed)
    plain = geoloc.read_roads(grid(size))._network
    segments = plain.segments.only(random.random(len(plain.segments.tail)) < 0.8)
    kind = random.integers(9, size=len(segments.tail))
    starts, ends = arc_ends(segments)
    turns = np.argwhere(ends[:, None] == starts)
    sequences = []
    for arcs in turns[random.random(len(turns)) < restricted / 2].tolist():
        for _ in range(random.integers(1, 3)):
            arcs.append(int(random.choice(np.flatnonzero(starts == ends[arcs[-1]]))))
        sequences.append(tuple(arcs))
    time = random.uniform(0.5, 1.5, (len(kind), 2)) * random.choice([2, 6, 60], (len(kind), 1))
    changed = replace(
        segments,
        forward=kind != 0,
        backward=kind != 1,
        costs={"time": time, "distance": random.uniform(100, 500, time.shape)},
        banned_turns=turns[random.random(len(turns)) < restricted],
        banned_sequences=tuple(sequences),
    )
    return Network(changed, plain.profile)


def arc_ends(segments):
    return np.c_[segments.tail, segments.head].ravel(), np.c_[segments.head, segments.tail].ravel()


class Reference:
    """Keeps every rule everywhere, on a graph whose nodes are the last three arcs that were driven."""

    def __init__(self, network):
        self.network, segments = network, network.segments
        self.starts, self.ends = (nodes.tolist() for nodes in arc_ends(segments))
        self.banned = {*map(tuple, segments.banned_turns.tolist()), *segments.banned_sequences}
        self.exits = defaultdict(list)
        for arc in np.flatnonzero(network.legal).tolist():
            self.exits[self.starts[arc]].append(arc)
        self.graph = nx.DiGraph()
        for node in range(len(segments.node_ids)):
            self.graph.add_edge(("from", node), ("to", node), time=0, distance=0)
            for arc in self.exits[node]:
                self._drive(("from", node), (arc,))

    def allows(self, arcs):
        """Whether the last of these arcs may follow the others."""
        if any(arcs[first:] in self.banned for first in range(len(arcs))):
            return False
        before, node = arcs[-2], self.starts[arcs[-1]]
        can_go_on = any(out != before ^ 1 and (before, out) not in self.banned for out in self.exits[node])
        return not (arcs[-1] == before ^ 1 and self.starts.count(node) == 2 and can_go_on)

    def _drive(self, source, arcs):
        pending, costs = [(source, arcs)], self.network.segments.costs
        while pending:
            source, arcs = pending.pop()
            arc, last = arcs[-1], arcs[-3:]
            if last not in self.graph:
                self.graph.add_edge(last, ("to", self.ends[arc]), time=0, distance=0)
                longer = ((*last, out) for out in self.exits[self.ends[arc]])
                pending += [(last, onward) for onward in longer if self.allows(onward)]
            time = costs["time"].flat[arc] + (20 if arcs[-2:-1] == (arc ^ 1,) else 0)
            self.graph.add_edge(source, last, time=time, distance=costs["distance"].flat[arc])

    def between_junctions(self, least, carried):
        count = len(self.network.segments.node_ids)
        costs = np.full((2, count, count), np.inf)
        for origin in range(count):
            lengths, paths = nx.single_source_dijkstra(self.graph, ("from", origin), weight=least)
            for target in range(count):
                if path := paths.get(("to", target)):
                    costs[:, origin, target] = (
                        lengths["to", target],
                        nx.path_weight(self.graph, path, carried),
                    )
        return costs

    def times_between_middles(self, origins):
        """From the middle of each of these edges to that of every edge."""
        halves = self.network.segments.costs["time"].ravel() / 2
        times = np.full((len(origins), len(halves) // 2), np.inf)
        for row, edge in enumerate(origins):
            for first in filter(self.network.legal.__getitem__, (2 * edge, 2 * edge + 1)):
                for arcs, time in nx.single_source_dijkstra_path_length(
                    self.graph, (first,), weight="time"
                ).items():
                    if arcs[0] != "to":
                        total = time + halves[first] - halves[arcs[-1]]
                        times[row, arcs[-1] // 2] = min(times[row, arcs[-1] // 2], total)
        return times


@pytest.mark.parametrize("names", [("time", "distance"), ("distance", "time")])
@pytest.mark.parametrize(("seed", "restricted"), [(0, 0.15), (1, 0.3), (2, 0.04), (3, 0.02)])
def test_matrices_equal_networkx(seed, restricted, names):
    network = tangle(seed, 6, restricted)
    expected = Reference(network).between_junctions(*names)
    nodes, costs = at_nodes(network, np.arange(expected.shape[1])), [network.cost(name) for name in names]
    cutoff = np.median(expected[0]) + 1e-6
    for hierarchy, reverse in product((False, True), repeat=2):
        if hierarchy:
            prepare(network, *costs, reverse=reverse)
        wanted = expected.transpose(0, 2, 1) if reverse else expected
        np.testing.assert_allclose(travel_matrix(network, nodes, nodes, *costs, reverse=reverse), wanted)
        found = travel_matrix(network, nodes, nodes[:5], *costs, reverse=reverse, cutoff=cutoff)
        np.testing.assert_allclose(found, np.where(wanted[0] <= cutoff, wanted, np.inf)[:, :, :5])


def middles(network):
    count = len(network.segments.tail)
    return SnappedPoints(
        np.full(count, -1),
        np.arange(count),
        np.full(count, 0.5),
        np.zeros(count),
        np.full((count, 2), np.nan),
    )


@pytest.mark.parametrize(("seed", "restricted"), list(product(range(4), (0.02, 0.05, 0.2))))
def test_trips_that_begin_and_end_within_a_restriction_equal_networkx(seed, restricted):
    network = tangle(seed, 5, restricted)
    places = middles(network)
    expected = Reference(network).times_between_middles(places.edge.tolist())
    np.testing.assert_allclose(
        travel_matrix(network, places, places, network.cost("time"))[0], expected, atol=1e-9
    )


def test_scaling_time_scales_u_turns_and_legs_but_not_distance():
    network = tangle(1, restricted=0.3)
    places = replace(middles(network), leg=np.full(len(network.segments.tail), 30.0))

    def matrices(roads):
        return travel_matrix(roads, places, places, roads.cost("time"), roads.cost("distance"))

    time, distance = matrices(network)
    np.testing.assert_allclose(matrices(network.with_time_scaled(2.5)), (2.5 * time, distance))
    np.testing.assert_array_equal(matrices(network)[0], time)


def test_a_depots_links_charge_for_u_turns_as_the_matrix_does():
    network = tangle(1, restricted=0.3)
    places, cost = middles(network), network.cost("time")
    links = link_places(network, places[:4], places, [cost], to_site=False)
    graph = nx.MultiDiGraph()
    graph.add_weighted_edges_from(zip(links.tail, links.head, links.lengths[:, 0], strict=True))
    trees = (nx.single_source_dijkstra_path_length(graph, site) for site in links.candidates)
    found = [[tree.get(client, np.inf) for client in links.clients] for tree in trees]
    np.testing.assert_allclose(found, travel_matrix(network, places[:4], places, cost)[0])


def test_closing_roads_keeps_the_restrictions_on_the_others():
    segments = tangle(0).segments
    kept = np.arange(len(segments.tail)) % 7 != 0

    def as_nodes(roads, sequences):
        starts, ends = arc_ends(roads)
        return {tuple((starts[arc], ends[arc]) for arc in arcs) for arcs in sequences}

    whole = [arcs for arcs in segments.banned_sequences if all(kept[arc // 2] for arc in arcs)]
    assert 0 < len(whole) < len(segments.banned_sequences)
    assert as_nodes(segments.only(kept), segments.only(kept).banned_sequences) == as_nodes(segments, whole)


@pytest.mark.parametrize("seed", range(3))
def test_engines_paths_and_reach_agree_between_points_along_edges(seed):
    network, random = tangle(seed), np.random.default_rng(seed)
    xy = np.vstack([random.uniform(-1200, 1200, (60, 2)), network.shapes.node_xy[:5]])
    snapped, cost = snap(network, xy, 1000).without_legs(), network.cost("time")
    searched = travel_matrix(network, snapped, snapped, cost)[0]
    prepare(network, cost)
    np.testing.assert_allclose(travel_matrix(network, snapped, snapped, cost)[0], searched)

    rules, places = Reference(network), shapely.points(road_xy(network, snapped))
    for origin in (0, 1, 2, 63):
        for target, steps in enumerate(shortest_paths(network, snapped[[origin]], snapped, cost)):
            assert (np.inf if steps is None else steps.amounts(cost).sum()) == pytest.approx(
                searched[origin, target]
            )
            if steps is not None and len(steps.arc) and target % 5 == 0:
                assert network.legal[steps.arc].all()
                arcs = tuple(steps.arc.tolist())
                assert all(rules.allows(arcs[:count]) for count in range(2, len(arcs) + 1))
                table = steps_table(network, steps, cost)
                assert table["time_s"].sum() == pytest.approx(searched[origin, target])
                drawn = table.geometry.to_numpy()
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
    network = tangle(0, size=30, restricted=0.03)
    nodes, cost = at_nodes(network, np.arange(0, 900, 23)), network.cost("time")
    searched = travel_matrix(network, nodes, nodes, cost)[0]
    hierarchy = prepare(network, cost)
    assert len(hierarchy.up.other) + len(hierarchy.down.other) > len(network.graph.tail)
    np.testing.assert_allclose(travel_matrix(network, nodes, nodes, cost)[0], searched)


@pytest.mark.parametrize("seed", range(3))
def test_a_hierarchy_with_a_core_is_exact(seed):
    network = tangle(seed, size=14, restricted=0.05)
    nodes, costs = at_nodes(network, np.arange(196)), [network.cost("time"), network.cost("distance")]
    searched = travel_matrix(network, nodes, nodes, *costs)
    up = prepare(network, *costs, searches=196).up
    assert (up.other > np.repeat(np.arange(len(up.first) - 1), np.diff(up.first))).any(), "There is no core."
    np.testing.assert_allclose(travel_matrix(network, nodes, nodes, *costs), searched)


def test_a_cost_is_found_whatever_its_punctuation():
    known = ["Time S", "Distance (m)", "a-b", "a b"]
    assert [match_cost(name, known) for name in ("time", "distance_m", "A-B", "toll")] == [*known[:3], None]
