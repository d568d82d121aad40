"""The robust fit of observed to free-flow times."""

import numpy as np
import pytest
from scipy import optimize, stats

from geoloc.solvers.regression import Fit, fit_hour_factors, fit_times, negative_log_likelihood


def draw(truth, count, longest, seed=0):
    random = np.random.default_rng(seed)
    free_flow = longest * random.beta(1.2, 3, count)
    typical = truth.typical(free_flow)
    scatter = np.sqrt(truth.squared_width(typical)) * random.standard_t(truth.degrees_of_freedom, count)
    return free_flow, typical * np.exp(scatter)


def test_the_likelihood_is_scipys_and_the_gradient_is_its_slope():
    fit = Fit(50, 0.9, 0.12, 0.3, 4)
    free_flow, observed = draw(Fit(70, 0.8, 0.1, 0.2, 3), 50, 600)
    typical = 50 + 0.9 * free_flow
    law = stats.t(4, np.log(typical), np.sqrt(0.12**2 + 0.3**2 * 100 / typical))
    value, gradient = negative_log_likelihood(fit, free_flow, np.log(observed))
    assert value == pytest.approx(-law.logpdf(np.log(observed)).mean())
    slope = optimize.approx_fprime(
        np.array(fit),
        lambda values: negative_log_likelihood(Fit(*values), free_flow, np.log(observed))[0],
        1e-7,
    )
    assert gradient == pytest.approx(slope, rel=1e-3)


@pytest.mark.parametrize(
    "truth, longest",
    [
        (Fit(70, 0.8, 0.1, 0.3, 3.5), 600),
        (Fit(0, 2.5, 0.25, 0.2, 6), 900),
        (Fit(400, 1.1, 0.08, 0.6, 4), 15_000),
    ],
    ids=["engines", "taxis", "lorries"],
)
def test_known_parameters_are_recovered(truth, longest):
    free_flow, observed = draw(truth, 20_000, longest)
    fit = fit_times(free_flow, observed)
    assert fit.constant == pytest.approx(truth.constant, rel=0.05, abs=1)
    assert fit.scale == pytest.approx(truth.scale, rel=0.02)
    assert fit[2:] == pytest.approx(truth[2:], rel=0.2)


def test_a_tenth_of_wild_records_hardly_moves_the_typical_time():
    truth = Fit(70, 0.8, 0.1, 0.3, 3.5)
    free_flow, observed = draw(truth, 5000, 600)
    observed[:500] = np.random.default_rng(1).uniform(600, 5000, 500)
    probes = np.array([60.0, 180, 400])
    assert fit_times(free_flow, observed).typical(probes) == pytest.approx(truth.typical(probes), rel=0.03)
    assert np.polyval(np.polyfit(free_flow, observed, 1), 180) > 2 * truth.typical(probes)[1]


def test_times_without_scatter_are_fitted_exactly():
    free_flow = np.arange(0.0, 400)
    assert fit_times(free_flow, 30 + 1.5 * free_flow)[:2] == pytest.approx((30, 1.5), rel=1e-3)


def test_an_hour_with_few_trips_is_drawn_towards_one():
    truth = Fit(70, 0.8, 0.3, 0.3, 5)
    free_flow, observed = draw(truth, 4001, 600)
    hour = np.r_[np.arange(4000) % 4, 4]
    observed *= np.array([0.85, 1, 1, 1.2, 1])[hour]
    observed[-1] = 2 * truth.typical(free_flow)[-1]
    factors = fit_hour_factors(truth, free_flow, observed, hour)
    assert factors[:4] == pytest.approx([0.85, 1, 1, 1.2], rel=0.04)
    assert 1 < factors[4] < 1.1
    assert (factors[5:] == 1).all()
