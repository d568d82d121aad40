"""T-joins against NetworkX's matching of the odd nodes."""

import time
from itertools import combinations

import networkx as nx
import numpy as np
import pytest

from geoloc.solvers.effort import Effort
from geoloc.solvers.postman import blossom, parity
from geoloc.solvers.postman.graphs import odd_nodes
from tests.postman_checks import grid_job


def join_of(ends, weight, odd, effort=None):
    join, bound = parity.cheapest_join(ends, weight, odd, effort or Effort())
    assert (odd_nodes(len(odd), ends[join]) == odd).all()
    return weight[join].sum(), bound


def matched_by_networkx(ends, weight, odd):
    graph, pairs = nx.MultiGraph(), nx.Graph()
    graph.add_weighted_edges_from(zip(*ends.T, weight, strict=True))
    distance = {node: nx.single_source_dijkstra_path_length(graph, node) for node in np.flatnonzero(odd)}
    pairs.add_weighted_edges_from(
        (a, b, distance[a][b]) for a, b in combinations(distance, 2) if b in distance[a]
    )
    return sum(distance[a][b] for a, b in nx.min_weight_matching(pairs))


@pytest.mark.parametrize("heaviest", [3, 20, 10**12])
def test_multigraphs_with_ties_zeros_and_crowded_nodes(heaviest):
    random = np.random.default_rng(heaviest)
    for _ in range(40):
        count = random.integers(3, 45)
        ends = random.integers(count, size=(int(count * random.uniform(1, 3)), 2))
        weight = random.integers(0, heaviest, len(ends)).astype(float)
        odd = odd_nodes(count, ends[random.random(len(ends)) < 0.5])
        assert join_of(ends, weight, odd) == (matched_by_networkx(ends, weight, odd),) * 2


@pytest.mark.parametrize("scale", [1e-9, 1, 1e12])
def test_a_large_grid_meets_its_dual_bound_at_any_scale(scale):
    job = grid_job(60, 0, kept=0.8)
    weight = np.random.default_rng(0).random(len(job.ends)) * scale
    cost, bound = join_of(job.ends, weight, odd_nodes(job.node_count, job.ends))
    assert bound == pytest.approx(cost, rel=1e-12, abs=0)


def test_a_matching_that_runs_out_of_time_leaves_a_join_and_a_bound(monkeypatch):
    monkeypatch.setattr(blossom, "_WORK_PER_SLICE", 1500)
    job = grid_job(25, 0, kept=0.8)
    problem = job.ends, job.criteria[0].transit[:, 0], odd_nodes(job.node_count, job.ends)
    cost, bound = join_of(*problem, Effort(deadline=time.monotonic()))
    assert 0.5 * cost < bound < join_of(*problem)[0] <= cost
