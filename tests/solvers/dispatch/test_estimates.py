"""Intervals hold the truth as often as they claim, though successive calls are alike."""

import numpy as np
import pytest
from scipy import signal, stats

from geoloc.solvers.dispatch.estimates import Groups

COUNT, RUNS = 4_000, 300


@pytest.fixture(scope="module")
def runs():
    """Many runs as groups. Values are normal around 10, and each is much like the one before it."""
    noise = np.random.default_rng(0).normal(size=(2, RUNS * COUNT))
    values = 10 + signal.lfilter([np.sqrt(1 - 0.9**2)], [1, -0.9], noise[0])
    index = np.arange(RUNS * COUNT)
    return Groups(index // COUNT, RUNS, index % COUNT // 200), values, noise[1]


def coverage(estimate, truth):
    return np.mean((estimate.low <= truth) & (truth <= estimate.high))


def test_intervals_cover_the_truth_19_times_in_20(runs):
    groups, values, _ = runs
    share = groups.share(values <= 11)
    assert 0.91 <= coverage(share, stats.norm.cdf(1)) <= 0.98
    assert 0.91 <= coverage(groups.mean(values), 10) <= 0.98
    assert 0.91 <= coverage(groups.quantile(values, 0.9), stats.norm.ppf(0.9, 10)) <= 0.98
    as_if_independent = 1.96 * np.sqrt(share.value * (1 - share.value) / COUNT)
    assert np.mean(np.abs(share.value - stats.norm.cdf(1)) <= as_if_independent) < 0.6


def test_a_difference_on_the_same_calls_has_a_narrower_interval_that_still_covers(runs):
    groups, values, noise = runs
    other = values - 0.2 + 0.3 * noise
    law = stats.norm(9.8, np.hypot(1, 0.3))
    for measure, truth in (
        (groups.mean, -0.2),
        (lambda v: groups.share(v <= 11), law.cdf(11) - stats.norm.cdf(1)),
        (lambda v: groups.quantile(v, 0.9), law.ppf(0.9) - stats.norm.ppf(0.9, 10)),
    ):
        alone = measure(values)
        difference = measure(other) - alone
        assert 0.91 <= coverage(difference, truth) <= 0.995
        assert np.mean(difference.high - difference.low) < 0.5 * np.mean(alone.high - alone.low)


def test_few_calls_prove_little_and_one_block_proves_nothing():
    group, block = np.r_[[0] * 10, 2, 2, 3], np.r_[np.arange(10), 4, 4, 0]
    values = np.r_[np.arange(1.0, 11), 7, np.inf, np.inf]
    groups = Groups(group, 5, block)
    share, p90 = groups.share(values < 99), groups.quantile(values, 0.9)
    wilson = stats.binomtest(10, 10).proportion_ci(method="wilson")
    assert (share.low[0], share.high[0]) == pytest.approx((wilson.low, 1))
    np.testing.assert_equal(share.value, [1, np.nan, 0.5, 0, np.nan])
    np.testing.assert_equal(p90.value, [9, np.nan, 7, np.nan, np.nan])
    np.testing.assert_equal(groups.mean(values).value, [5.5, np.nan, 7, np.nan, np.nan])
    assert np.isnan([share.low[1:], share.high[1:], p90.low[1:], p90.high[1:]]).all()
