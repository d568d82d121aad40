import numpy as np
import pytest
from scipy.spatial.distance import cdist

from geoloc import quality
from geoloc.solvers.cover import Problem, Reach, check, evolve, genetic, partial_cover
from geoloc.solvers.effort import Effort
from tests.enumeration import true_front
from tests.solvers.cover.cases import partial_values, random_problem, random_reach
from tests.solvers.site_cases import any_sites

every_method = pytest.mark.parametrize("method", list(genetic.SELECTIONS))


def values(front):
    return [point.values for point in front.points]


def dominance(points):
    return genetic._dominance(np.column_stack([points, np.zeros(len(points))]))


def test_raw_fitness_is_that_of_the_thesis_table_1():
    assert genetic.raw_fitness(dominance([[1, 2], [5, 1], [2, 3], [3, 9], [6, 4]])).tolist() == [
        0,
        0,
        3,
        5,
        6,
    ]


def test_the_best_rank_is_that_of_the_thesis_table_12():
    points = np.array([[2, 8], [5, 7], [8, 2], [3, 20], [6, 9], [10, 3], [30, 4], [12, 5]])
    assert genetic.best_rank(points).tolist() == [1, 3, 1, 2, 4, 2, 3, 4]


@every_method
def test_an_overflowing_archive_keeps_its_ends_and_drops_the_crowded(method):
    points = np.array([[first, 1 - first] for first in (0, 0.3, 0.31, 0.32, 0.7, 1)])
    survivors, _ = genetic.SELECTIONS[method](points, dominance(points), 5)
    assert sorted(survivors) == [0, 1, 3, 4, 5]


@every_method
@pytest.mark.parametrize("seed", [1, 2, 3, 5, 6, 9])
def test_a_tiny_case_is_solved_whatever_its_limits(method, seed):
    problem, reach, is_total = random_problem(seed), random_reach(seed), seed > 4
    front = evolve(problem, reach, is_total, method, Effort())
    for point in front.points:
        check(problem, point.plan, reach)
    np.testing.assert_allclose(values(front), true_front(partial_values(problem, reach, is_total)), atol=1e-6)


@every_method
def test_a_seed_repeats_a_front_that_is_near_the_exact_one(method):
    random = np.random.default_rng(0)
    cost = cdist(random.uniform(0, 200, (50, 2)), random.uniform(0, 200, (200, 2)))
    case = Problem(cost, random.uniform(0, 500, 200), any_sites(50, 5)), Reach(10, 20), False
    first, again = (values(evolve(*case, method, Effort(seed=4))) for _ in range(2))
    assert first == again
    assert quality.hypervolume_ratio(first, values(partial_cover(*case, Effort()))) > 0.85
