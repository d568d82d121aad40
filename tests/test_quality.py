import itertools

import numpy as np
import pytest

from geoloc import InputError, quality
from geoloc.outputs.result import Result
from geoloc.outputs.solutions import Objective, Solution

EXACT = [[0, 4], [2, 2], [4, 0]]


def result(rows):
    objectives = Objective("coverage", "max"), Objective("worst", "min")
    solutions = [Solution({"coverage": a, "worst": b}, "feasible", None) for a, b in rows]
    return Result("partial-cover", "feasible", objectives, tuple(solutions))


def test_the_measures_of_a_front_that_misses_and_falls_short():
    found = [[0, 4], [3, 2]]
    assert quality.hypervolume_ratio(found, EXACT, corner=[5, 5]) == pytest.approx(9 / 13)
    assert quality.share_found(found, EXACT) == pytest.approx(1 / 3)
    assert quality.inverted_generational_distance(found, EXACT) == pytest.approx((1 + 5**0.5) / 4 / 3)
    assert quality.inverted_generational_distance(found, EXACT, from_front=True) == pytest.approx(1 / 4 / 2)
    assert (quality.set_coverage(EXACT, found), quality.set_coverage(found, EXACT)) == (0.5, 0)


@pytest.mark.parametrize("objectives", [1, 2, 3, 4])
def test_a_volume_is_the_count_of_dominated_unit_cells(objectives):
    random = np.random.default_rng(objectives)
    front, reference = random.integers(0, 6, (7, objectives)), np.zeros((1, objectives))
    cells = [(front <= cell).all(axis=1).any() for cell in itertools.product(range(5), repeat=objectives)]
    assert quality.hypervolume_ratio(front, reference, corner=[5] * objectives) == pytest.approx(
        np.mean(cells)
    )


def test_a_result_brings_the_senses_of_its_objectives():
    better, worse = result([(10, 5)]), result([(9, 5)])
    assert quality.set_coverage(better, worse) == 1
    assert quality.hypervolume_ratio(worse, better, corner=[8, 6]) == 0.5
    assert quality.hypervolume_ratio(better, better) == 1


@pytest.mark.parametrize("front", [[], [1, 2], [[1, 2, 3]], [[1, np.nan]], "text"])
def test_what_is_not_a_matching_front_is_refused(front):
    with pytest.raises(InputError):
        quality.share_found(front, EXACT)
