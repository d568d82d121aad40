"""Hub labels against Dijkstra's search."""

import numpy as np
import pytest
from scipy.sparse import csgraph

from geoloc.solvers.fleet import Graph, Legs
from geoloc.solvers.postman import graphs
from tests.postman_checks import grid_job


@pytest.mark.parametrize("side", [6, 46])
def test_labels_give_the_cheapest_paths_and_their_durations(side):
    job = grid_job(side, 1, oneway=0.3)
    cost, is_open = np.floor(job.criteria[0].transit / 40) - 1, job.is_open.ravel()
    random = np.random.default_rng(0)
    tail, head = job.ends.ravel()[is_open], job.ends[:, ::-1].ravel()[is_open]
    graph = Graph(job.node_count, tail, head, cost.ravel()[is_open], random.random(len(tail)))
    legs, origins = Legs.of_graph(graph), random.choice(job.node_count, 20)
    expected = csgraph.dijkstra(graphs.Graph(job.node_count, job.ends, cost).matrix, indices=origins)
    found = legs.between(origins[:, None], np.arange(job.node_count))
    assert np.array_equal(found[..., 0], expected) and np.isinf(expected).any()
    for row, destination in random.choice(np.argwhere(np.isfinite(expected)), 50):
        path = legs.path(origins[row], destination)
        assert [origins[row], *head[path]] == [*tail[path], destination]
        assert [graph.cost[path].sum(), graph.duration[path].sum()] == pytest.approx(found[row, destination])
