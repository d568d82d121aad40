"""What a search that is stopped part of the way claims is true, wherever it is stopped."""

import itertools
import math

import pytest

from geoloc.solvers.cover import Reach, check, max_cover, p_center, partial_cover, set_cover, tabu
from geoloc.solvers.effort import Effort
from tests.solvers.cover.cases import random_problem
from tests.solvers.site_cases import changed

SOLVERS = {
    "worst": lambda problem, effort: partial_cover(problem, Reach(2, 4), False, effort),
    "total": lambda problem, effort: partial_cover(problem, Reach(2, 4), True, effort),
    "p-center": p_center,
    "max cover": lambda problem, effort: max_cover(problem, 4, effort),
    "set cover": lambda problem, effort: set_cover(
        changed(problem, fewest=0, most=25), 6, effort, amount=0.8 * problem.weight.sum()
    ),
}


class StopAfter:
    """Stands for Ctrl-C, pressed after a number of looks at it."""

    def __init__(self, looks):
        self._looks, self._limit = itertools.count(), looks

    def is_set(self):
        return next(self._looks) >= self._limit


@pytest.mark.parametrize("seed", [2, 4, 7])
@pytest.mark.parametrize("name", SOLVERS)
def test_gaps_and_proofs_hold(name, seed, monkeypatch):
    problem = random_problem(seed, sites=25, points=60)
    exact = [point.values for point in SOLVERS[name](problem, Effort()).points]
    monkeypatch.setattr(tabu.TabuSearch, "walk", lambda *_, **__: None)
    for looks in (0, 5, 10, 20, 40, 80, 160, 320):
        front = SOLVERS[name](problem, Effort(stop=StopAfter(looks)))
        assert not front.complete or len(front.points) == len(exact)
        for point in front.points:
            if name != "set cover":
                check(problem, point.plan, Reach(2, 4))
            first, *second = point.values
            best = min(
                values[0] for values in exact if list(values[1:]) <= [value + 1e-6 for value in second]
            )
            assert first - (math.inf if point.gap is None else point.gap * abs(first)) <= best + 1e-6
            assert not point.proved or any(point.values == pytest.approx(values) for values in exact)
