from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import linprog

from geoloc.solvers.depot import DepotProblem, solve
from geoloc.solvers.effort import Effort
from tests.enumeration import true_front

# Example 3.1 of Skriver, Andersen and Holmberg: two ends, cost and risk.
EDGES = np.array(
    [
        *[(1, 2, 78, 22), (1, 3, 24, 72), (1, 4, 26, 71), (1, 5, 13, 71), (1, 7, 86, 12)],
        *[(2, 3, 98, 29), (2, 5, 17, 90), (3, 5, 29, 97), (3, 6, 87, 28), (3, 7, 7, 69)],
        *[(4, 5, 4, 77), (4, 7, 89, 5), (5, 6, 17, 92), (5, 7, 40, 74), (6, 7, 69, 12)],
    ]
)
WEIGHTS = np.array([[200, 300, 500, 100, 400, 500, 400], [7, 4, 2, 6, 6, 2, 8]], float).T


def published_problem():
    one, other, nodes = EDGES[:, 0] - 1, EDGES[:, 1] - 1, np.arange(7)
    lengths = np.tile(EDGES[:, 2:], (2, 1)).astype(float)
    return DepotProblem(7, np.r_[one, other], np.r_[other, one], lengths, nodes, nodes, WEIGHTS)


def random_problem(seed, nodes=7, arcs=20, clients=4):
    """Directed, with loops, parallel arcs and zeros; by turns with real lengths and with equal weights."""
    random = np.random.default_rng(seed)
    tail, head = random.integers(nodes, size=(2, arcs))
    tail[: nodes - 1], head[: nodes - 1] = range(nodes - 1), range(1, nodes)
    first = random.uniform(0, 9, arcs)
    lengths = np.column_stack([first, (9 - first) * random.random(arcs)])
    lengths = lengths if seed % 3 == 2 else lengths.round(seed % 3)
    weights = np.ones((clients, 2)) if seed % 4 == 3 else random.integers(0, 6, (clients, 2)).astype(float)
    candidates = np.arange(nodes if seed % 5 else 2)
    return DepotProblem(nodes, tail, head, lengths, candidates, random.integers(nodes, size=clients), weights)


def rounded(values):
    return tuple(round(float(value), 8) for value in values)


def enumerated_front(problem, depots=None):
    graph = nx.MultiDiGraph()
    graph.add_edges_from(zip(problem.tail, problem.head, range(len(problem.tail)), strict=True))
    everything = []
    for depot in problem.candidates if depots is None else depots:
        sums = [(0.0,) * problem.lengths.shape[1]]
        for client, weights in zip(problem.clients, problem.weights, strict=True):
            paths = nx.all_simple_edge_paths(graph, depot, client)
            values = [weights * problem.lengths[[arc for *_, arc in path]].sum(axis=0) for path in paths]
            values = true_front(map(tuple, values))
            sums = true_front(tuple(np.add(total, value)) for total in sums for value in values)
        everything += map(rounded, sums)
    return true_front(everything)


def assert_paths_give_values(problem, point):
    totals = np.zeros(problem.lengths.shape[1])
    for client, weights, path in zip(problem.clients, problem.weights, point.plan.paths, strict=True):
        start = problem.candidates[point.plan.depot]
        assert [start, *problem.head[path.arcs]] == [*problem.tail[path.arcs], client]
        totals += weights * problem.lengths[path.arcs].sum(axis=0)
    assert point.values == pytest.approx(totals)


def is_supported(value, front):
    """Whether no mix of two other points beats it."""
    x, y = value
    chords = [(left, right) for left in front if left[0] < x for right in front if right[0] > x]
    return all(y <= y0 + (y1 - y0) * (x - x0) / (x1 - x0) + 1e-7 for (x0, y0), (x1, y1) in chords)


def test_the_published_front_with_its_depots_and_six_supported_points():
    front = solve(published_problem(), Effort())
    assert front.complete
    assert [(*point.values, point.plan.depot + 1) for point in front.points] == [
        *[(45500, 3025, 5), (47100, 2289, 5), (78200, 2062, 1), (89200, 1868, 7), (91200, 1684, 7)],
        *[(92600, 1506, 1), (97200, 1376, 7), (107500, 1182, 1), (111600, 1112, 7), (129300, 856, 7)],
        (203800, 798, 7),
    ]
    assert sum(point.plan.supported for point in front.points) == 6
    assert [point.values for point in front.points if point.plan.support == "unsupported"] == [(89200, 1868)]
    assert sum(point.plan.support == "locally supported" for point in front.points) == 4


@pytest.mark.parametrize("seed", range(40))
def test_front_equals_enumeration(seed, monkeypatch):
    if seed % 2:
        monkeypatch.setattr("geoloc.solvers.depot.weightings._MOST_REMEMBERED", 8)
    problem = random_problem(seed)
    front, expected = solve(problem, Effort()), enumerated_front(problem)
    assert front.complete
    assert [rounded(point.values) for point in front.points] == expected
    assert [point.plan.supported for point in front.points] == [is_supported(v, expected) for v in expected]
    for point in front.points:
        assert point.proved
        assert_paths_give_values(problem, point)


@pytest.mark.parametrize("seed", range(10))
def test_a_resolution_keeps_efficient_points_a_step_apart(seed):
    problem = random_problem(seed, arcs=26, clients=6)
    front, expected = solve(problem, Effort(), step=4), enumerated_front(problem)
    kept = [rounded(point.values) for point in front.points]
    assert front.complete
    assert set(kept) <= set(expected)
    assert [point.plan.supported for point in front.points] == [is_supported(v, expected) for v in kept]
    assert (np.diff([value[1] for value in kept]) <= -4 + 1e-7).all()
    assert all(
        any(first <= value[0] and second < value[1] + 4 for first, second in kept) for value in expected
    )


@pytest.mark.parametrize("seed", range(4))
def test_supported_points_of_a_larger_graph_match_networkx_at_any_weighting(seed):
    problem = random_problem(seed, nodes=120, arcs=500, clients=15)
    front = solve(problem, Effort(), most_points=0)
    assert front.has_supported
    assert all(point.plan.supported for point in front.points)
    graph = nx.MultiDiGraph()
    for share in (0, 0.13, 0.5, 0.77, 1):
        weights, totals = np.array([share, 1 - share]), np.zeros(len(problem.candidates))
        for client, own in zip(problem.clients, problem.weights, strict=True):
            graph.clear()
            graph.add_weighted_edges_from(
                zip(problem.head, problem.tail, problem.lengths @ (own * weights), strict=True)
            )
            lengths = nx.single_source_dijkstra_path_length(graph, client)
            totals += [lengths.get(node, np.inf) for node in problem.candidates]
        assert min(weights @ point.values for point in front.points) == pytest.approx(totals.min())


def test_a_dense_front_is_filled_in_evenly_up_to_a_size():
    problem = random_problem(2, nodes=120, arcs=500, clients=40)
    front = solve(problem, Effort(), most_points=120)
    seconds = [point.values[1] for point in front.points if not point.plan.supported]
    assert (front.has_supported, front.complete) == (True, False)
    assert len(front.points) <= 120
    assert np.histogram(seconds, 4)[0].min() >= 5


def test_no_time_still_gives_a_plan_but_no_proof():
    problem = random_problem(1, nodes=120, arcs=500, clients=15)
    front = solve(problem, Effort().within(0))
    assert (front.complete, front.has_supported, len(front.points)) == (False, False, 1)
    assert not front.points[0].proved
    assert_paths_give_values(problem, front.points[0])


def test_clients_that_no_one_depot_reaches_are_proved_infeasible():
    front = solve(replace(published_problem(), node_count=8, clients=np.arange(1, 8)), Effort())
    assert (front.complete, list(front.points)) == (True, [])


def has_a_weighting(value, front):
    """Whether no mix of the front's points is as good in every criterion and better in one."""
    points = np.array(front).T
    mix = linprog(points.sum(axis=0), points, rounded(value), np.ones((1, len(front))), [1])
    return mix.fun > sum(value) - 1e-5


def with_criteria(seed, count):
    problem, random = random_problem(seed, nodes=6, arcs=17, clients=3), np.random.default_rng(seed)
    lengths, weights = random.integers(0, 9, (17, count - 2)), random.integers(0, 4, (3, count - 2))
    return replace(problem, lengths=np.c_[problem.lengths, lengths], weights=np.c_[problem.weights, weights])


@pytest.mark.parametrize("count", [2, 3, 4])
@pytest.mark.parametrize("seed", range(15))
def test_any_number_of_criteria_and_each_points_support_equal_enumeration(seed, count):
    problem = with_criteria(seed, count)
    front, expected = solve(problem, Effort()), enumerated_front(problem)
    assert front.complete
    assert sorted(rounded(point.values) for point in front.points) == expected
    for point in front.points:
        own = enumerated_front(problem, problem.candidates[[point.plan.depot]])
        support = "locally supported" if has_a_weighting(point.values, own) else "unsupported"
        assert point.plan.support == ("supported" if has_a_weighting(point.values, expected) else support)
        assert_paths_give_values(problem, point)


@pytest.mark.parametrize("seed", range(15))
def test_between_two_plans_lie_exactly_the_efficient_ones(seed):
    problem = random_problem(seed, arcs=26, clients=6)
    expected = enumerated_front(problem)
    expected = expected[len(expected) // 4 : max(1, 3 * len(expected) // 4)]
    front = solve(problem, Effort(), between=(expected[-1][1], expected[0][1]))
    assert front.complete
    assert [rounded(point.values) for point in front.points] == expected


def test_three_criteria_on_too_large_a_network_give_plans_but_no_proof():
    problem = with_criteria(1, 3)
    front = solve(problem, Effort(), most_points=0)
    best = np.min(enumerated_front(problem), axis=0)
    assert not front.complete
    assert not any(point.proved for point in front.points)
    assert np.min([point.values for point in front.points], axis=0) == pytest.approx(best)
