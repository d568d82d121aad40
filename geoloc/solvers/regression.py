"""A robust fit of observed travel times to free-flow times, by maximum likelihood.

    log(observed) = log(typical) + width * T        T follows Student's t
    typical = constant + scale * free-flow
    width^2 = long_trips^2 + short_trips^2 * 100 / typical

The form is from Budge, Ingolfsson and Zerom, "Empirical Analysis of Ambulance Travel Times". The heavy tails of
Student's t give a wrong record almost no pull on the fit.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import betaln, digamma

from geoloc.arrays import Floats, Ints

_SHORTEST_TRIP_S = 1.0
_ROUNDS_FOR_HOURS = 8


class Fit(NamedTuple):
    constant: float
    scale: float
    long_trips: float
    short_trips: float
    degrees_of_freedom: float

    def typical(self, free_flow: Floats) -> Floats:
        return np.maximum(self.constant + self.scale * free_flow, _SHORTEST_TRIP_S)

    def squared_width(self, typical: Floats) -> Floats:
        return self.long_trips**2 + self.short_trips**2 * 100 / typical


def fit_times(free_flow: Floats, observed: Floats) -> Fit:
    """Both are in seconds, and observed times are above 0."""
    usual = float(np.median(observed))
    ratio = usual / max(float(np.median(free_flow)), _SHORTEST_TRIP_S)
    # The search works in these units, so that it behaves alike on trips of minutes and of hours.
    units = Fit(usual, ratio, 1.0, np.sqrt(usual / 100), 10.0)
    bounds = [(0, None), (1e-6, None), *_spread_bounds()]
    return _most_likely(free_flow, np.log(observed), np.array([0.3, 0.7, 0.15, 0.2, 0.4]), units, bounds)


def fit_spread(typical: Floats, observed: Floats) -> Fit:
    """The spread alone, around typical times that are given."""
    units = Fit(1.0, 1.0, 1.0, np.sqrt(np.median(observed) / 100), 10.0)
    bounds = [(0, 0), (1, 1), *_spread_bounds()]
    return _most_likely(typical, np.log(observed), np.array([0, 1, 0.15, 0.2, 0.4]), units, bounds)


def _spread_bounds() -> list[tuple[float, float | None]]:
    """Widths stay above 0, where the likelihood has no slope. Degrees of freedom run from 1 to 100."""
    return [(0.005, None), (0.001, None), (0.1, 10)]


def _most_likely(
    free_flow: Floats,
    log_observed: Floats,
    start: Floats,
    units: Fit,
    bounds: list[tuple[float, float | None]],
) -> Fit:
    def loss(values: Floats) -> tuple[float, Floats]:
        value, gradient = negative_log_likelihood(Fit(*values * units), free_flow, log_observed)
        return value, gradient * units

    found = minimize(loss, start, jac=True, method="L-BFGS-B", bounds=bounds)
    return Fit(*map(float, found.x * units))


def negative_log_likelihood(fit: Fit, free_flow: Floats, log_observed: Floats) -> tuple[float, Floats]:
    """Its mean over the trips, and its gradient in the order of `Fit`."""
    freedom, typical = fit.degrees_of_freedom, fit.typical(free_flow)
    residual, squared_width = log_observed - np.log(typical), fit.squared_width(typical)
    squared_score = residual**2 / squared_width
    tail = np.log1p(squared_score / freedom).mean()
    value = betaln(freedom / 2, 0.5) + (np.log(freedom * squared_width).mean() + (freedom + 1) * tail) / 2

    weight = (freedom + 1) / (freedom + squared_score)
    by_squared_width = (1 - weight * squared_score) / (2 * squared_width)
    by_typical = -(weight * residual / squared_width + by_squared_width * (squared_width - fit.long_trips**2))
    by_typical *= (typical > _SHORTEST_TRIP_S) / typical
    by_freedom = digamma(freedom / 2) - digamma((freedom + 1) / 2) + tail
    by_freedom += (1 - (weight * squared_score).mean()) / freedom
    gradient = [
        by_typical.mean(),
        (by_typical * free_flow).mean(),
        2 * fit.long_trips * by_squared_width.mean(),
        200 * fit.short_trips * (by_squared_width / typical).mean(),
        by_freedom / 2,
    ]
    return float(value), np.array(gradient)


def fit_hour_factors(fit: Fit, free_flow: Floats, observed: Floats, hour: Ints) -> Floats:
    """A factor on the typical time for each hour from 0 to 23.

    Each is a robust mean of logarithms, drawn towards 1 as far as its hour's trips leave it in doubt
    (empirical Bayes). An hour with no trips gets 1.
    """
    typical, freedom = fit.typical(free_flow), fit.degrees_of_freedom
    residual, squared_width = np.log(observed / typical), fit.squared_width(typical)
    information = np.bincount(hour, (freedom + 1) / (freedom + 3) / squared_width, minlength=24)
    is_seen, effect = information > 0, np.zeros(24)
    for _ in range(_ROUNDS_FOR_HOURS):
        weight = (freedom + 1) / (freedom * squared_width + (residual - effect[hour]) ** 2)
        effect[is_seen] = (
            np.bincount(hour, weight * residual, minlength=24)[is_seen]
            / np.bincount(hour, weight, minlength=24)[is_seen]
        )
    # DerSimonian and Laird's estimate of the true variance between hours, around a known mean of 0.
    variance = max(float(information @ effect**2 - is_seen.sum()) / information.sum(), 0.0)
    return np.exp(effect * variance * information / (1 + variance * information))
