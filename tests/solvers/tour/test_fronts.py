import math
from dataclasses import replace
from itertools import combinations, permutations, product

import numpy as np
import pytest

from geoloc.solvers.effort import Effort
from geoloc.solvers.tour import OBJECTIVES, TourProblem, branch, fronts, shortest, solve
from geoloc.solvers.tour.merging import merged
from tests.enumeration import true_front

SUBSETS = [names for size in (1, 2, 3, 4) for names in combinations(OBJECTIVES, size)]


def random_problem(seed, stops=6, points=5, objectives=("tour_cost",)):
    """By turns: symmetric or not, whole or real numbers, with missing legs, and with a share to cover."""
    random = np.random.default_rng(seed)

    def draw(low, high, *shape):
        values = random.uniform(low, high, shape)
        return values if seed % 3 == 2 else values.round()

    cost = draw(1, 30, stops, stops)
    if seed % 5 == 4:
        cost[random.random(cost.shape) < 0.25] = np.inf
    if seed % 4 == 3:
        cost = np.minimum(cost, cost.T)
    np.fill_diagonal(cost, 0)
    access, weight = draw(0, 20, stops, points), draw(1, 9, points)
    depot = int(random.integers(stops))
    radius = max(access.min(axis=0).max(), 7)
    return TourProblem(
        cost=cost,
        access=access,
        weight=weight,
        depot=depot,
        must_visit=(random.random(stops) < 0.1) | (np.arange(stops) == depot),
        radius=radius,
        backup_radius=radius + random.choice([-2, 0, 3]),
        setup_cost=draw(0, 20, stops),
        unit_cost=draw(0, 6, stops),
        needed_weight=0.6 * weight.sum() if seed % 7 in (1, 5) else None,
        objectives=objectives,
    )


def length(problem, order):
    return sum(problem.cost[leg] for leg in zip(order, [*order[1:], order[0]], strict=True))


def every_value(problem):
    others = [stop for stop in range(problem.stop_count) if stop != problem.depot]
    for chosen in (group for size in range(len(others) + 1) for group in combinations(others, size)):
        stops = [problem.depot, *chosen]
        shortest = min(length(problem, [problem.depot, *order]) for order in permutations(chosen))
        options = [[stop for stop in stops if costs[stop] <= problem.radius] for costs in problem.access.T]
        covered = [point for point, within in enumerate(options) if within]
        enough = problem.weight[covered].sum() >= (problem.needed_weight or problem.weight.sum()) - 1e-9
        if math.isinf(shortest) or not enough or not set(np.flatnonzero(problem.must_visit)) <= set(stops):
            continue
        backup = problem.weight[(problem.access[stops] <= problem.backup_radius).sum(axis=0) > 1].sum()
        for allocation in product(*filter(None, options)):
            access = sum(problem.access[pair] for pair in zip(allocation, covered, strict=True))
            building = problem.setup_cost[stops].sum() + sum(problem.unit_cost[stop] for stop in allocation)
            values = dict(zip(OBJECTIVES, (shortest, -backup, access, building), strict=True))
            yield rounded(values[name] for name in problem.objectives)


def rounded(values):
    return tuple(round(float(value), 7) for value in values)


def assert_true_front(problem, front):
    assert front.complete
    assert sorted(rounded(point.values) for point in front.points) == true_front(every_value(problem))
    for point in front.points:
        stops, allocation = point.plan.stops, point.plan.allocation
        assert point.proved
        assert stops[0] == problem.depot
        assert len(set(stops)) == len(stops)
        assert set(allocation) <= {*stops, -1}
        assert problem.evaluate(stops, allocation).values == pytest.approx(point.values)


@pytest.fixture
def without_subsets(monkeypatch):
    """Send small cases the way that larger ones go, and leave the work to the exact search."""
    monkeypatch.setattr(fronts, "suits_subsets", lambda problem: False)
    monkeypatch.setattr(fronts, "_search", lambda *_, **__: [])


@pytest.mark.parametrize("seed", range(40))
def test_shortest_tour_equals_enumeration(seed):
    problem = random_problem(seed, stops=1 + seed % 8)
    assert_true_front(problem, solve(problem, Effort(seed=seed)))


@pytest.mark.parametrize("objectives", SUBSETS[1:], ids="+".join)
def test_front_over_all_sets_equals_enumeration(objectives):
    for seed in range(12):
        problem = random_problem(seed, stops=6 if seed > 1 else 1 + seed, objectives=objectives)
        assert_true_front(problem, solve(problem, Effort()))


@pytest.mark.usefixtures("without_subsets")
@pytest.mark.parametrize("objectives", SUBSETS[1:], ids="+".join)
def test_front_by_branch_and_cut_equals_enumeration(objectives):
    for seed in range(SUBSETS.index(objectives), 60, 15):
        problem = random_problem(seed, stops=5, points=4, objectives=objectives)
        assert_true_front(problem, solve(problem, Effort()))


@pytest.mark.parametrize("seed", range(8))
def test_branch_and_cut_without_a_start_agrees_with_the_dynamic_programme(seed, monkeypatch):
    problem = random_problem(seed, stops=14, points=25)
    expected = fronts.subset_front(problem, [], Effort()).points[0].values
    monkeypatch.setattr(fronts.LocalSearch, "run", lambda *_, **__: None)
    monkeypatch.setattr("geoloc.solvers.tour.relaxation._FIRST_LEGS", 2)
    front = solve(problem, Effort())
    assert front.complete
    assert front.points[0].values == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(6))
def test_the_way_of_a_large_case_gives_true_bounds_and_proofs(seed, monkeypatch):
    problem = random_problem(seed, stops=24, points=60)
    (optimum,) = solve(problem, Effort()).points[0].values
    monkeypatch.setattr(shortest, "_LARGE", 0)
    monkeypatch.setattr(shortest, "_SHORT_STEPS_PER_STOP", 1)
    front = solve(problem, Effort())
    assert front.complete
    assert front.points[0].values[0] == pytest.approx(optimum)

    monkeypatch.setattr(branch, "_MOST_LEGS", 2)
    monkeypatch.setattr(branch, "_LEGS_FOR_A_BOUND", 1)
    monkeypatch.setattr("geoloc.solvers.tour.relaxation._FIRST_LEGS", 1)
    poor = problem.evaluate(fronts.LocalSearch(problem, [1.0], np.random.default_rng(0)).order(np.arange(24)))
    tree = branch.BranchAndCut(fronts.Relaxation(problem), np.zeros(0), poor)
    tree.solve_root(Effort())
    tree.branch(Effort())
    assert 0 < tree.found().bound <= optimum + 1e-6
    assert not tree.is_finished or tree.best.values[0] == pytest.approx(optimum)


def test_merging_takes_the_better_half_of_each_tour():
    corners = np.exp(2j * np.pi * np.arange(10) / 10)
    cost = np.abs(corners[:, None] - corners)
    ring = fronts._travelling_salesman(cost)
    tours = [ring.evaluate(np.array(order)) for order in ([0, 2, 1, *range(3, 10)], [*range(6), 7, 6, 8, 9])]
    assert merged(ring, tours, Effort()).values[0] == pytest.approx(10 * cost[0, 1])


def test_a_resolution_keeps_points_a_step_apart_and_near_all_the_others():
    problem = random_problem(0, stops=7, points=7, objectives=("allocation_cost", "building_cost"))
    everything = true_front(every_value(problem))
    kept = [point.values for point in solve(problem, Effort(), steps=[8]).points]
    assert 1 < len(kept) < len(everything)
    assert set(kept) <= set(everything)
    assert (np.diff([value[1] for value in kept]) <= -8).all()
    assert all(
        any(first <= value[0] and second < value[1] + 8 for first, second in kept) for value in everything
    )


def test_stops_with_no_tour_through_them_are_proved_infeasible():
    star = np.full((4, 4), np.inf)
    star[0] = star[:, 0] = 1
    np.fill_diagonal(star, 0)
    front = solve(replace(random_problem(0, stops=4), cost=star, must_visit=np.ones(4, bool)), Effort())
    assert (front.complete, list(front.points)) == (True, [])


@pytest.mark.parametrize("objectives", [OBJECTIVES[:1], OBJECTIVES[1:2], OBJECTIVES], ids="+".join)
def test_no_time_still_gives_a_tour_but_no_proof(objectives):
    problem = random_problem(0, stops=60, points=200, objectives=objectives)
    front = solve(problem, Effort().within(0))
    assert not front.complete
    assert front.points
    assert not any(point.proved for point in front.points)
    assert all((point.plan.allocation >= 0).all() for point in front.points)


@pytest.mark.parametrize("seed", range(7))
def test_local_search_alone_finds_the_best_of_each_objective(seed):
    problem = random_problem(seed, objectives=OBJECTIVES)
    front = solve(problem, Effort(), exact=False)
    assert not front.complete
    found = np.min([point.values for point in front.points], axis=0)
    assert found == pytest.approx(np.min(list(every_value(problem)), axis=0))


def test_a_tour_whose_cost_is_no_objective_is_still_in_its_best_order():
    problem = replace(random_problem(0, stops=20, points=30), must_visit=np.ones(20, bool))
    (point,) = solve(replace(problem, objectives=("allocation_cost",)), Effort()).points
    assert problem.tour_cost(point.plan.stops) == solve(problem, Effort()).points[0].values[0]


def test_a_seed_repeats_its_tour():
    problem = random_problem(2, stops=30, points=60)
    first, second = (solve(problem, Effort(seed=3), exact=False).points[0].plan.stops for _ in range(2))
    assert list(first) == list(second)
