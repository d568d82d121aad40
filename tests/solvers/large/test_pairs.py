import numpy as np

from geoloc.costs import DenseCosts
from geoloc.solvers.cover import Reach
from geoloc.solvers.effort import Effort
from geoloc.solvers.large import pairs
from geoloc.solvers.large.charges import Cost, Level

NONE_KEPT = np.zeros(3, dtype=bool)


def test_points_with_the_same_sites_in_range_share_a_row():
    cost = DenseCosts(np.array([[1.0, 4, 9, 2, 9], [9, 8, 1, 3, 9], [3, 1, 9, 9, 9]]))
    weight, charge = np.array([1.0, 2, 4, 8, 16]), Level(Reach(5, 5))
    rows, points = pairs.gather(cost, weight, np.full(5, charge.edge), charge, NONE_KEPT, Effort())
    assert points.tolist() == [0, 2, 3]
    assert rows.gain.toarray().tolist() == [[3, 0, 8], [0, 4, 8], [3, 0, 0]]
    assert points[pairs.unimplied(rows)].tolist() == [2, 0]


def test_points_whose_costs_differ_by_a_constant_share_a_row():
    """As do the houses along a dead end."""
    walk, street = np.array([0.1, 0.7, 0.2]), np.array([[1.3, 1.3, 1.3], [2.9, 2.9, 2.8], [7.0, 7.0, 7.0]])
    weight = np.array([1.0, 2, 4])
    rows, points = pairs.gather(DenseCosts(street + walk), weight, 5 + walk, Cost(), NONE_KEPT, Effort())
    assert points.tolist() == [0, 2]
    for site, costs in enumerate(street + walk):
        np.testing.assert_allclose(rows.value([site]), weight @ np.minimum(costs, 5 + walk), rtol=1e-12)


def test_equal_checksums_alone_merge_nothing(monkeypatch):
    class NoChance:
        def integers(self, _, size, dtype):
            return np.zeros(size, dtype)

    monkeypatch.setattr(np.random, "default_rng", lambda _: NoChance())
    cost = DenseCosts(np.array([[1.0, 1, 2, 9], [2, 2, 1, 1], [9, 9, 9, 2]]))
    assert pairs.gather(cost, np.ones(4), np.full(4, 5.0), Cost(), NONE_KEPT, Effort()).points.tolist() == [
        0,
        2,
        3,
    ]
