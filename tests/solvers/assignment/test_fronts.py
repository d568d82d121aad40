from dataclasses import replace

import highspy
import numpy as np
import pytest

from geoloc.errors import InputError, PlanCheckError
from geoloc.solvers.assignment import Problem, check, solve, subproblem, tree
from geoloc.solvers.effort import Effort
from geoloc.solvers.milp import check_solver
from geoloc.solvers.sites import Plan, Relocation, SiteRules
from tests.enumeration import true_front
from tests.solvers.assignment.cases import (
    all_outcomes,
    plane_problem,
    random_problem,
    rounded,
    siting_outcomes,
    siting_problem,
)
from tests.solvers.site_cases import any_sites, changed, moves_in, relocating

BOTH = ["total_cost", "worst_time"]
SELECTIONS = [
    BOTH,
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
        preferred = min((outcome["moves"], outcome["total_cost"]) for outcome in ties)
        assert (moves_in(problem.rules, point.plan.open_sites), values["total_cost"]) == pytest.approx(
            preferred
        )


@pytest.mark.parametrize("capacitated", [False, True])
@pytest.mark.parametrize("seed", range(32))
def test_fronts_agree_with_enumeration(seed, capacitated):
    problem = random_problem(seed, capacitated=capacitated)
    assert_true_front(problem, SELECTIONS[seed % len(SELECTIONS)], Effort())


@pytest.mark.parametrize("route", ["usual", "tree alone"])
@pytest.mark.parametrize("seed", range(16))
def test_moves_and_closures_agree_with_enumeration(seed, route, request):
    if route != "usual":
        request.getfixturevalue("without_local_search")
    problem = relocating(random_problem(seed, capacitated=seed % 3 > 0), seed)
    assert_true_front(problem, SELECTIONS[seed % len(SELECTIONS)], Effort())


@pytest.fixture
def without_local_search(monkeypatch):
    """On cases this small, local search would leave the tree nothing to find."""
    improved = subproblem.Subproblem.improved

    def at_leaves_only(self, sites, effort, ranking, choice, cutoff):
        is_leaf = not len(choice.free) and not self.capacitated
        return improved(self, sites, effort, ranking, choice, cutoff) if is_leaf else None

    monkeypatch.setattr(subproblem.Subproblem, "good_plan", lambda *_: None)
    monkeypatch.setattr(subproblem.Subproblem, "improved", at_leaves_only)


@pytest.mark.usefixtures("without_local_search")
@pytest.mark.parametrize("seed", range(100, 124))
def test_the_tree_alone_finds_fronts_under_capacities(seed):
    assert_true_front(random_problem(seed, capacitated=True), SELECTIONS[seed % len(SELECTIONS)], Effort())


@pytest.mark.parametrize("route", ["usual", "tree alone", "milp"])
@pytest.mark.parametrize("seed", range(14))
def test_larger_fronts_agree_with_trying_every_set_of_sites(seed, route, request, monkeypatch):
    if route != "usual":
        request.getfixturevalue("without_local_search")
    if route == "milp":
        monkeypatch.setattr(tree, "_FEW_SITES", 0)
        monkeypatch.setattr(tree, "_NODES_BEFORE_MILP", 12)
    problem = siting_problem(seed) if seed < 8 else relocating(siting_problem(seed), seed)
    front = solve(problem, BOTH, Effort())
    assert front.complete
    assert [rounded(point.values) for point in front.points] == true_front(siting_outcomes(problem))


@pytest.mark.parametrize("seed", range(8))
def test_another_solver_gives_the_same_fronts(seed):
    try:
        effort = Effort(solver=check_solver("cbc"))
    except InputError as error:
        pytest.skip(str(error))
    assert_true_front(random_problem(seed, capacitated=seed % 3 == 0), SELECTIONS[seed], effort)


@pytest.mark.parametrize("objective", ["total_cost", "worst_time"])
def test_the_written_model_has_the_same_optimum(objective, tmp_path):
    front = solve(siting_problem(1), [objective], Effort(model_path=tmp_path / "model.mps"))
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(tmp_path / "model.mps"))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(front.points[0].values[0])


def test_a_resolution_thins_the_front_to_efficient_points():
    problem = plane_problem(30, 200, 4)
    whole = [point.values for point in solve(problem, BOTH, Effort()).points]
    expected = whole[:1]
    for values in whole:
        expected += [values] * (values[1] <= expected[-1][1] - 20)
    thinned = solve(problem, BOTH, Effort(), step=20)
    assert thinned.complete
    assert [point.values for point in thinned.points] == expected != whole


@pytest.mark.parametrize(
    "limits",
    [{}, {"max_points": 3200}, {"capacity": np.full(64, 170_000.0)}],
    ids=["free", "areas", "capacity"],
)
def test_with_no_time_there_is_a_plan_and_a_gap(limits):
    problem = plane_problem(64, 25_000, 8, **limits)
    front = solve(problem, BOTH, Effort().within(0))
    (point,) = front.points
    assert not front.complete
    assert not point.proved
    assert 0 < point.gap < 0.2
    assert check(problem, point.plan)["total_cost"] == point.values[0]


def test_a_stated_gap_holds_the_optimum():
    problem = plane_problem(60, 400, 7)
    (hurried,), (best,) = (solve(problem, ["total_cost"], e).points for e in (Effort().within(0), Effort()))
    assert hurried.values[0] * (1 - hurried.gap) <= best.values[0] <= hurried.values[0]


def tiny(cost, weight, count, **limits):
    cost = np.array(cost, dtype=float)
    return changed(Problem(cost, cost, np.array(weight, dtype=float), any_sites(len(cost), count)), **limits)


def test_a_point_of_weight_0_sets_no_worst_time_and_needs_no_site():
    (point,) = solve(tiny([[1, 90, np.inf], [5, 2, 2]], [1, 0, 0], 1), BOTH, Effort()).points
    assert (point.values, list(point.plan.assignment)) == ((1, 1), [0, 0, -1])


def test_a_point_of_weight_0_goes_to_the_cheapest_site_with_room():
    (point,) = solve(tiny([[1, 1, 7, 5], [9, 9, 3, 6]], [1, 1, 0, 0], 2, max_points=3), BOTH, Effort()).points
    assert list(point.plan.assignment) == [0, 0, 1, 0]


def test_equal_costs_go_to_the_first_site():
    (point,) = solve(tiny([[4, 9, 1], [4, 1, 9]], [1, 1, 1], 2), BOTH, Effort()).points
    assert list(point.plan.assignment) == [0, 1, 0]


def test_sites_that_would_serve_nobody_stay_closed():
    problem = tiny([[5, 5], [1, 1], [3, 3]], [1, 1], 3, fewest=1)
    assert list(solve(problem, BOTH, Effort()).points[0].plan.open_sites) == [1]


@pytest.mark.parametrize(
    ("change", "rule"),
    [
        ({"most": 1}, "number of sites"),
        ({"kept": np.array([False, False, True])}, "kept open"),
        ({"relocation": Relocation(np.array([False, True, True]))}, "moved and closed"),
        ({"relocation": Relocation(np.array([True, True, False]), 1, 1)}, "moved and closed"),
        ({"max_points": 1}, "points per site"),
        ({"capacity": np.ones(3)}, "capacity"),
        ({"setup_cost": np.ones(3), "budget": 1.5}, "budget"),
        ({"time": np.full((3, 2), np.inf)}, "unusable"),
    ],
)
def test_the_recheck_notices_a_broken_limit(change, rule):
    problem, plan = tiny(np.ones((3, 2)), [1, 1], 2), Plan(np.array([0, 1]), np.array([0, 0]))
    assert check(problem, plan)["total_cost"] == 2
    with pytest.raises(PlanCheckError, match=rule):
        check(changed(problem, **change), plan)


def jobs_problem(seed, cost_unit=1.0, time_unit=1.0):
    """Real values, so that a front asks for limits a mere hair below the plans that it knows."""
    rng = np.random.default_rng(seed)
    cost, time = rng.random((4, 6)) * cost_unit, rng.random((4, 6)) * time_unit
    return Problem(cost, time, np.ones(6), SiteRules(np.ones(4, dtype=bool), 4, 4), load=time)


@pytest.mark.parametrize("solver", ["highs", "cbc"])
@pytest.mark.parametrize("units", [(1e-7, 1e-6), (1, 1), (1e5, 1e5), (1e14, 1e16)])
@pytest.mark.parametrize("seed", range(3))
def test_a_front_does_not_depend_on_the_units(seed, units, solver):
    try:
        effort = Effort(solver=check_solver(solver))
    except InputError as error:
        pytest.skip(str(error))
    objectives = ["total_cost", "makespan"]
    front = solve(jobs_problem(seed, *units), objectives, effort)
    expected = true_front(
        tuple(outcome[name] for name in objectives) for outcome in all_outcomes(jobs_problem(seed))
    )
    assert front.complete
    assert np.array([point.values for point in front.points]) / units == pytest.approx(np.array(expected))


def test_a_large_makespan_is_proved_though_its_grain_is_fine():
    time = np.round(jobs_problem(0).time * 1e10, 4)
    problem = replace(jobs_problem(0), time=time, load=time)
    assert solve(problem, ["makespan"], Effort().within(30)).complete


@pytest.mark.parametrize("seed", range(158, 166))
def test_a_gap_is_that_of_the_first_objective_asked_for(seed):
    problem, effort = siting_problem(seed), Effort()
    front = solve(problem, BOTH[::-1], replace(effort, report=lambda _: effort.stop.set()))
    outcomes = list(siting_outcomes(problem))
    for point in front.points:
        worst, total = point.values
        least = min(time for cost, time in outcomes if cost <= total * (1 + 1e-9))
        assert point.gap is None or worst * (1 - point.gap) <= least * (1 + 1e-9)
