"""Every solver has an answer even if it is stopped at once, and calls it proved only if it is."""

import signal

import numpy as np
import pytest

import geoloc
from geoloc.solving.clock import SOLVING
from tests.towns import grid, points

RANDOM = np.random.default_rng(0)
DEMAND = points(*RANDOM.uniform(0, 2700, (80, 2)), people=RANDOM.integers(1, 50, 80))
PLACES = {"demand": DEMAND, "weight": "people", "candidates": 25}
RUNS = {
    "fire_stations": {**PLACES, "p": 4},
    "partial_cover": {**PLACES, "p": 3, "full": "50s", "partial": "90s"},
    "p_median": {**PLACES, "p": "2..4"},
    "p_center": {**PLACES, "p": 4},
    "max_cover": {**PLACES, "p": 4, "radius": "70s"},
    "set_cover": {**PLACES, "radius": "2min"},
    "warehouses": {**PLACES, "max_sites": 4},
    "bulk_transport": {**PLACES, "candidates": 4, "capacity": 700},
    "assign_jobs": {"demand": DEMAND[:12], "candidates": 3},
    "depot": {"demand": DEMAND[:6]},
    "covering_tour": {**PLACES, "radius": "900m"},
    "postman": {},
}


@pytest.fixture(scope="module")
def roads():
    town = grid(10, 300)
    return geoloc.read_roads(town.assign(oneway=["yes", "no", "-1", "no"] * 5, speed_kmh=[30, 50] * 10))


def press_ctrl_c(message):
    if message == SOLVING:
        signal.raise_signal(signal.SIGINT)


@pytest.mark.parametrize("name", RUNS)
def test_ctrl_c_returns_the_best_so_far(roads, name):
    handler, solve = signal.getsignal(signal.SIGINT), getattr(geoloc, name)
    stopped = solve(roads, **RUNS[name], progress=press_ctrl_c)
    assert stopped.solutions
    assert any("interrupted" in warning for warning in stopped.warnings)
    assert signal.getsignal(signal.SIGINT) is handler
    if stopped.status == "optimal":
        finished = solve(roads, **RUNS[name])
        assert [s.objectives for s in stopped.solutions] == [
            pytest.approx(s.objectives) for s in finished.solutions
        ]


def test_a_second_ctrl_c_aborts(roads):
    with pytest.raises(KeyboardInterrupt):
        geoloc.postman(roads, progress=lambda message: (press_ctrl_c(message), press_ctrl_c(message)))
