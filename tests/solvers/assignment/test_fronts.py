import pytest

from geoloc.solvers.assignment import check, solve
from geoloc.solvers.effort import Effort
from tests.enumeration import true_front
from tests.solvers.assignment.cases import all_outcomes, random_problem, rounded

SELECTIONS = [
    ["total_cost", "worst_time"],
    ["total_cost"],
    ["worst_time"],
    ["setup_cost"],
    ["makespan"],
    ["worst_time", "setup_cost"],
    ["makespan", "total_cost"],
    ["total_cost", "worst_time", "setup_cost"],
]


def assert_true_front(problem, objectives, effort):
    outcomes = all_outcomes(problem)
    front = solve(problem, objectives, effort)
    assert front.complete
    assert sorted(rounded(point.values) for point in front.points) == true_front(
        tuple(outcome[name] for name in objectives) for outcome in outcomes
    )
    for point in front.points:
        values = check(problem, point.plan)
        assert point.proved
        assert tuple(values[name] for name in objectives) == point.values
        ties = [o for o in outcomes if tuple(o[name] for name in objectives) == rounded(point.values)]
        assert values["total_cost"] == pytest.approx(min(outcome["total_cost"] for outcome in ties))


@pytest.mark.parametrize("capacitated", [False, True])
@pytest.mark.parametrize("seed", range(48))
def test_fronts_agree_with_enumeration(seed, capacitated):
    problem = random_problem(seed, capacitated=capacitated)
    assert_true_front(problem, SELECTIONS[seed % len(SELECTIONS)], Effort().within(30))
