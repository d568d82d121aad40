"""Every kind of cost table answers as the plain array would."""

import pickle
from functools import partial

import numpy as np
import pytest

from geoloc import limits
from geoloc.costs import ComputedCosts, DenseCosts, SparseCosts


def listed(values):
    sites, points = np.nonzero(np.isfinite(values))
    starts = np.searchsorted(sites, np.arange(len(values) + 1))
    return SparseCosts(starts, points, values[sites, points], values.shape[1])


def computed(values):
    return ComputedCosts(values.shape, DenseCosts(values).block)


def later(turnout, costs, sites):
    return costs + turnout[sites]


@pytest.fixture(params=[DenseCosts, listed, computed])
def case(request, monkeypatch):
    """Costs with many ties and many pairs that have no way, read two sites at a time."""
    monkeypatch.setattr(limits, "BLOCK_VALUES", 100)
    random = np.random.default_rng(0)
    values = np.where(random.random((9, 40)) < 0.6, np.inf, random.integers(5, size=(9, 40)))
    values[:, 3] = np.inf
    return values, request.param(values)


@pytest.mark.parametrize("sites", [[], [4], [7, 0, 3, 8, 5], [2, 2, 6, 6, 6]])
def test_the_nearest_sites_are_those_of_a_stable_sort(case, sites):
    values, table = case
    padded = np.vstack([values[sorted(sites)], np.full((4, 40), np.inf)])
    for count in (1, 4, 2):
        order = np.argsort(padded, axis=0, kind="stable")[:count]
        cost = np.take_along_axis(padded, order, axis=0)
        ranking = table.nearest(np.array(sites, dtype=int), count)
        np.testing.assert_array_equal(ranking.cost, cost)
        site = np.array([*sorted(sites), -1, -1, -1, -1])[order]
        np.testing.assert_array_equal(ranking.site, np.where(np.isfinite(cost), site, -1))


def test_each_point_gets_the_cost_of_its_own_site(case):
    values, table = case
    site = np.random.default_rng(1).integers(-1, 9, 40)
    table.nearest(np.arange(5))  # Now some of the costs are known, and some are not.
    np.testing.assert_array_equal(table.take(site), np.where(site < 0, np.inf, values[site, np.arange(40)]))


def test_the_first_site_that_reaches_each_point(case):
    values, table = case
    has_way = np.isfinite(values)
    expected = np.where(has_way.any(axis=0), has_way.argmax(axis=0), -1)
    np.testing.assert_array_equal(table.first_reaching(), expected)


def test_a_table_can_be_picked_from_converted_and_sent(case):
    values, table = case
    sites, points, turnout = np.array([8, -1, 2]), np.array([30, 5, -1, 6]), np.array([1.0, 2, 3])
    changed = pickle.loads(pickle.dumps(table.picked(sites, points).converted(partial(later, turnout))))
    expected = values[np.ix_(sites, points)] + turnout[:, None]
    expected[1] = expected[:, 2] = np.inf
    np.testing.assert_array_equal(changed.whole(), expected)
    np.testing.assert_array_equal(changed.block(np.array([2]), np.array([3, 0])), expected[2:, [3, 0]])
    np.testing.assert_array_equal(table.whole(), values)
