"""Branch and bound against the MILP, on cases large enough for its bounds to do the work."""

import math

import numpy as np
import pytest

from geoloc.solvers.cover import Reach
from geoloc.solvers.cover.choice import Choice
from geoloc.solvers.cover.proof import Subproblem, cutoff_below
from geoloc.solvers.cover.rows import coverage_rows, radius_rows
from geoloc.solvers.effort import Effort
from tests.solvers.cover.cases import random_problem
from tests.solvers.site_cases import relocating


@pytest.mark.parametrize("seed", range(32))
def test_both_exact_methods_agree_and_a_stopped_search_keeps_a_true_bound(seed):
    problem = random_problem(seed, sites=30, points=80)
    choice = Choice.for_problem(problem if seed < 24 else relocating(problem, seed))
    rows, needed = coverage_rows(choice, Reach(3, 3 + seed % 3 * 2)), radius_rows(choice, 9 + seed % 7)

    def answer(method, **limits):
        values = [math.inf]

        def consider(sites):
            values.append(rows.value(sites))
            return cutoff_below(min(values), 0)

        bound = method(Subproblem(choice, rows, needed, math.inf, consider), Effort(), **limits)
        return min(values), bound

    best, bound = answer(Subproblem.by_milp)
    assert bound == math.inf
    assert answer(Subproblem.by_branching) == (pytest.approx(best), math.inf)
    for work in (0, 1e4, 1e5):
        assert np.min(answer(Subproblem.by_branching, work=work)) <= best + 1e-6
