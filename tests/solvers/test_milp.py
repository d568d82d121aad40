import math

import pytest

from geoloc.solvers.effort import Effort
from geoloc.solvers.milp import Model


def knapsack():
    model = Model()
    items = model.add_variables([-5, -4, -3], integer=True)
    model.add_row(items, [4, 3, 2], upper=6)
    return model


def test_a_model_is_solved_as_an_lp_and_as_a_milp_in_turn():
    model = knapsack()
    for _ in range(2):
        assert model.relax(Effort()).objective == pytest.approx(-8.25)
        solved = model.solve(Effort())
        assert (solved.status, solved.bound, list(solved.values)) == ("optimal", -8, [1, 0, 1])


def test_a_cutoff_that_nothing_beats_is_the_bound():
    solved = knapsack().solve(Effort(), cutoff=-8.1)
    assert (solved.status, solved.values, solved.bound) == ("infeasible", None, -8.1)


def test_no_time_proves_nothing():
    model = knapsack()
    model.solve(Effort())
    solved = model.solve(Effort().within(0))
    assert (solved.status, solved.values, solved.bound) == ("stopped", None, -math.inf)
