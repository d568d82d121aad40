import numpy as np
import pytest

from geoloc.solvers.assignment import check, solve
from geoloc.solvers.assignment.problem import Limits
from geoloc.solvers.assignment.thesis import HEURISTICS, Run
from geoloc.solvers.assignment.thesis.penalty import assign_by_penalty
from geoloc.solvers.assignment.thesis.tabu import tabu_walk
from geoloc.solvers.effort import Effort
from tests.solvers.assignment.cases import plane_problem, random_problem
from tests.solvers.assignment.singh import BULK, JOBS, STATIONS, WAREHOUSES
from tests.solvers.site_cases import changed

BOTH = ["total_cost", "worst_time"]


def numbered(problem, method):
    """Each point's values, with the site of each demand point numbered from 1, as in the thesis."""
    front = solve(problem, BOTH, Effort(), method=method)
    assert not front.complete
    assert not any(point.proved for point in front.points)
    return [(*point.values, list(point.plan.assignment + 1)) for point in front.points]


def walk(problem):
    visits = tabu_walk(Run(problem, 0, Effort()), Limits())
    return [([site + 1 for site in sites], cost, time) for sites, (_, cost, time) in visits]


TABLE_2_2 = [
    ([2, 3, 1], 150, 9),
    ([3, 1, 7], 200, 11),
    ([1, 7, 2], 170, 11),
    ([7, 2, 5], 120, 11),
    ([2, 5, 1], 170, 9),
    ([5, 1, 7], 190, 11),
    ([1, 7, 2], 170, 11),
]


def test_the_tabu_search_walks_as_in_table_2_2_where_the_budget_may_not_be_spent_in_full():
    assert walk(changed(WAREHOUSES, budget=WAREHOUSES.rules.budget - 1)) == TABLE_2_2


def test_with_the_whole_budget_it_finds_the_cheaper_step_that_table_2_2_overlooks():
    assert walk(WAREHOUSES)[:5] == [*TABLE_2_2[:4], ([2, 5, 3], 160, 9)]


def test_the_tabu_search_gives_table_2_3():
    assert numbered(WAREHOUSES, "tabu") == [
        (120, 11, [2, 7, 2, 2, 5]),
        (150, 9, [2, 1, 2, 2, 3]),
        (210, 8, [2, 1, 1, 2, 3]),
        (360, 6, [2, 2, 3, 2, 5]),
    ]


def test_the_extremum_difference_gives_table_3_8():
    assert numbered(BULK, "extremum") == [
        (8, 10, [3, 2, 1, 4, 1]),
        (15, 7, [1, 2, 4, 3, 1]),
        (25, 4, [2, 1, 3, 4, 3]),
    ]


def test_the_extremum_difference_retraces_to_the_first_solution_of_the_text():
    first = next(HEURISTICS["extremum"](Run(BULK, 0, Effort())))
    assert list(first.assignment + 1) == [3, 1, 2, 4, 1]


def test_the_cost_penalty_gives_table_6_2():
    plan = assign_by_penalty(STATIONS, np.array([0, 3, 4]), Limits())
    assert list(plan.assignment + 1) == [1, 4, 5, 4, 4, 5, 1]


def test_regret_gives_table_5_4():
    first = next(HEURISTICS["regret"](Run(JOBS, 0, Effort())))
    assert list(first.assignment + 1) == [1, 3, 1, 3, 4, 2, 1]


def test_regret_reaches_the_quickest_plan_of_table_5_13():
    assert solve(JOBS, ["total_cost", "makespan"], Effort(), method="regret").points[-1].values == (83, 8)


def suited(method, seed):
    problem = random_problem(seed, capacitated=method != "tabu")
    if method in ("extremum", "regret"):
        return changed(problem, kept=np.ones(4, dtype=bool), fewest=4, most=4, max_points=None, budget=None)
    return changed(problem, fewest=problem.rules.most) if method == "penalty" else problem


@pytest.mark.parametrize("method", HEURISTICS)
def test_heuristic_plans_meet_every_limit_and_are_seldom_missing(method):
    found = feasible = 0
    for seed in range(30):
        problem = suited(method, seed)
        front, exact = (solve(problem, ["total_cost"], Effort(), method=m) for m in (method, "exact"))
        for point in solve(problem, ["total_cost", "worst_time", "makespan"], Effort(), method=method).points:
            assert check(problem, point.plan)["total_cost"] >= exact.points[0].values[0] - 1e-9
        found, feasible = found + len(front.points), feasible + len(exact.points)
    assert found >= 0.8 * feasible > 0


def test_the_cost_penalty_searches_among_many_sets_of_stations():
    problem = plane_problem(30, 60, 5, max_points=14)
    front = solve(problem, BOTH, Effort(), method="penalty")
    assert front.points
    assert all(check(problem, point.plan)["total_cost"] == point.values[0] for point in front.points)
