"""The worked examples of Singh's thesis. Costs and times have a row per site."""

import numpy as np

from geoloc.solvers.assignment import Problem
from geoloc.solvers.sites import SiteRules


def _problem(cost, time, fewest, most, **limits):
    cost, time = np.array(cost, dtype=float), np.array(time, dtype=float)
    limits = {
        name: np.array(value, dtype=float) if isinstance(value, list) else value
        for name, value in limits.items()
    }
    own = {name: limits.pop(name, None) for name in ("max_points", "load")}
    rules = SiteRules(np.full(len(cost), fewest == len(cost)), fewest, most, **limits)
    return Problem(cost, time, np.ones(cost.shape[1]), rules, **own)


# Table 2.1
WAREHOUSES = _problem(
    [
        [40, 70, 80, 60, 90],
        [30, 80, 20, 10, 100],
        [50, 130, 200, 70, 20],
        [120, 130, 70, 80, 60],
        [180, 170, 140, 30, 40],
        [170, 140, 130, 160, 50],
        [150, 20, 60, 210, 220],
    ],
    [
        [8, 6, 8, 11, 10],
        [2, 6, 9, 6, 13],
        [11, 9, 5, 13, 8],
        [6, 7, 8, 11, 12],
        [10, 8, 11, 9, 6],
        [9, 10, 12, 8, 6],
        [7, 11, 10, 6, 14],
    ],
    1,
    3,
    setup_cost=[100000, 300000, 700000, 800000, 400000, 200000, 500000],
    budget=1400000,
)
# Table 3.2
BULK = _problem(
    [[2, 3, 3, 7, 1], [4, 1, 1, 2, 8], [1, 7, 11, 1, 5], [20, 30, 10, 2, 5]],
    [[4, 4, 10, 8, 7], [4, 7, 12, 14, 8], [8, 2, 4, 4, 4], [4, 6, 7, 2, 2]],
    4,
    4,
    capacity=[5, 4, 3, 2],
    load=[3, 3, 2, 2, 1],
)
# Table 5.1
_JOB_TIMES = [
    [4, 8, 3, 10, 10, 8, 7],
    [3, 10, 5, 6, 3, 10, 2],
    [12, 12, 2, 2, 7, 9, 10],
    [7, 6, 5, 4, 9, 9, 12],
]
JOBS = _problem(
    [
        [9, 7, 8, 12, 9, 12, 15],
        [10, 5, 8, 11, 15, 16, 20],
        [4, 3, 10, 9, 12, 14, 12],
        [8, 7, 8, 10, 10, 14, 10],
    ],
    _JOB_TIMES,
    4,
    4,
    capacity=[15, 12, 20, 14],
    load=_JOB_TIMES,
)
# Table 6.1
STATIONS = _problem(
    [
        [40, 30, 50, 120, 180, 170, 150],
        [70, 80, 130, 130, 170, 140, 20],
        [80, 20, 200, 70, 140, 130, 60],
        [60, 10, 70, 80, 30, 160, 210],
        [90, 100, 20, 60, 40, 50, 220],
    ],
    [
        [2, 8, 11, 6, 10, 9, 7],
        [6, 3, 9, 7, 8, 10, 11],
        [8, 9, 3, 8, 11, 12, 10],
        [11, 6, 13, 4, 9, 8, 4],
        [10, 13, 8, 12, 2, 6, 14],
    ],
    3,
    3,
    max_points=3,
    setup_cost=[100000, 800000, 700000, 300000, 400000],
)
