"""Costs of single trips."""

import numpy as np
import pytest

import geoloc
from geoloc.roads import pairs
from geoloc.roads.matrix import travel_matrix
from geoloc.roads.snapped import snap
from tests import towns


@pytest.mark.parametrize("origins", [2, 60])
def test_trips_cost_what_the_whole_matrix_says_in_small_blocks(origins, monkeypatch):
    network = geoloc.read_roads(towns.grid().assign(oneway=["F", "B", "T"] * 4))._network
    random, cost, sizes = np.random.default_rng(0), network.cost("time"), []
    points = snap(network, random.uniform(-1000, 1000, (60, 2)), 1000)
    origin, destination = random.integers(origins, size=200), random.integers(60, size=200)

    def watched(network, rows, columns, cost):
        sizes.append(len(rows) * len(columns))
        return travel_matrix(network, rows, columns, cost)

    monkeypatch.setattr(pairs, "_VALUES_PER_BLOCK", 100)
    monkeypatch.setattr(pairs, "travel_matrix", watched)
    whole = travel_matrix(network, points, points, cost)[0]
    assert pairs.trip_costs(network, points, origin, destination, cost) == pytest.approx(
        whole[origin, destination]
    )
    assert max(sizes) <= 100
