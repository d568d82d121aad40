import math
from dataclasses import fields, replace
from itertools import combinations, permutations, product

import numpy as np
import pytest

from geoloc.solvers.effort import Effort
from geoloc.solvers.tour import OBJECTIVES, RoundsProblem, evened, solve_rounds
from geoloc.solvers.tour.rounds import fronts
from geoloc.solvers.tour.rounds.bounds import radial_bound
from tests.enumeration import true_front
from tests.solvers.tour.test_fronts import random_problem, rounded


def random_rounds(seed, stops=6, points=5, objectives=("tour_cost",)):
    """By turns, each kind of limit alone and with others. Durations differ from costs."""
    single, random = random_problem(seed, stops, points, objectives), np.random.default_rng([seed, 1])
    load = random.integers(1, 6, points).astype(float)
    limits = [
        {"max_stops": 1 + seed % 2},
        {"max_duration": 55},
        {"vehicle_capacity": max(5, load.sum() // 3)},
        {"max_duration": 60, "stop_time": 9},
        {"least_rounds": 2, "most_rounds": 2},
        {"max_stops": 2, "vehicle_capacity": 7, "max_duration": 70, "stop_time": 4, "most_rounds": 3},
    ][random.integers(6)]
    shared = {field.name: getattr(single, field.name) for field in fields(single)}
    duration = (single.cost * random.uniform(0.6, 1.2, single.cost.shape)).round(1)
    return RoundsProblem(**shared, duration=duration, load=load, **limits)


def splits(stops):
    """Every way to put the stops into rounds, each in every order."""
    if not stops:
        yield []
        return
    for size in range(len(stops)):
        for company in combinations(stops[1:], size):
            for others in splits([stop for stop in stops[1:] if stop not in company]):
                yield from ([order, *others] for order in permutations([stops[0], *company]))


def along(matrix, depot, order):
    return sum(matrix[leg] for leg in zip([depot, *order], [*order, depot], strict=True))


def fits(problem, rounds, allocation):
    for order in rounds:
        points = [point for point, stop in allocation.items() if stop in order]
        duration = along(problem.duration, problem.depot, order) + problem.stop_time * len(points)
        if len(order) > problem.max_stops or duration > problem.max_duration + 1e-9 or math.isinf(duration):
            return False
        if sum(problem.load[point] for point in points) > problem.vehicle_capacity:
            return False
    return problem.least_rounds <= len(rounds) <= problem.most_rounds


def every_plan(problem):
    """The number of rounds and the objectives of each feasible plan, but for dearer routes of one allocation."""
    depot = problem.depot
    others = [stop for stop in range(problem.stop_count) if stop != depot]
    for chosen in (group for size in range(len(others) + 1) for group in combinations(others, size)):
        stops = [depot, *chosen]
        options = [[stop for stop in stops if costs[stop] <= problem.radius] for costs in problem.access.T]
        covered = [point for point, within in enumerate(options) if within]
        enough = problem.weight[covered].sum() >= (problem.needed_weight or problem.weight.sum()) - 1e-9
        if not enough or not set(np.flatnonzero(problem.must_visit)) <= set(stops):
            continue
        backup = problem.weight[(problem.access[stops] <= problem.backup_radius).sum(axis=0) > 1].sum()
        routes = [rounds for rounds in splits(list(chosen)) if fits(problem, rounds, {})]
        costs = [sum(along(problem.cost, depot, order) for order in rounds) for rounds in routes]
        for choice in product(*filter(None, options)):
            allocation, counts = dict(zip(covered, choice, strict=True)), set()
            access = sum(problem.access[stop, point] for point, stop in allocation.items())
            building = problem.setup_cost[stops].sum() + sum(problem.unit_cost[stop] for stop in choice)
            for cost, rounds in sorted(zip(costs, routes, strict=True)):
                if len(rounds) not in counts and fits(problem, rounds, allocation):
                    counts.add(len(rounds))
                    values = dict(zip(OBJECTIVES, (cost, -backup, access, building), strict=True))
                    yield len(rounds), rounded(values[name] for name in problem.objectives)


def assert_true_front(problem, front, values):
    assert front.complete
    assert sorted(rounded(point.values) for point in front.points) == true_front(values)
    for point in front.points:
        allocation = {point: stop for point, stop in enumerate(point.plan.allocation) if stop >= 0}
        assert point.proved
        assert fits(problem, point.plan.rounds, allocation)
        assert all(stop in point.plan.stops and problem.covers[stop, own] for own, stop in allocation.items())


@pytest.mark.parametrize("seed", range(30))
def test_the_cheapest_rounds_equal_enumeration(seed):
    problem = random_rounds(seed, stops=5 + seed % 2 if seed > 2 else 1 + seed)
    values = [value for _, value in every_plan(problem)]
    assert_true_front(problem, solve_rounds(problem, Effort(seed=seed)), values)
    assert all(radial_bound(problem) <= cost + 1e-6 for (cost,) in values)
    searched = solve_rounds(problem, Effort(seed=seed), exact=False)
    assert [point.values for point in searched.points] == [
        pytest.approx(v, rel=0.01) for v in true_front(values)
    ]


@pytest.mark.parametrize("seed", range(16))
def test_the_model_alone_gives_the_true_front(seed, monkeypatch):
    monkeypatch.setattr(fronts, "_search", lambda *_: [])
    monkeypatch.setattr(fronts, "suits_subsets", lambda _: False)
    choices = [OBJECTIVES[:1], OBJECTIVES[:2], OBJECTIVES[2:], OBJECTIVES[3:], OBJECTIVES[::2], OBJECTIVES]
    problem = random_rounds(seed, stops=5, points=4, objectives=choices[seed % 6])
    assert_true_front(problem, solve_rounds(problem, Effort()), [value for _, value in every_plan(problem)])


@pytest.mark.parametrize("seed", range(4))
def test_the_search_alone_finds_the_best_of_each_objective(seed):
    problem = random_rounds(seed + 10, stops=5, objectives=OBJECTIVES)
    front = solve_rounds(problem, Effort(), exact=False)
    assert not front.complete
    best = np.min([value for _, value in every_plan(problem)], axis=0)
    assert np.min([point.values for point in front.points], axis=0) == pytest.approx(best)


@pytest.mark.parametrize("seed", range(6))
def test_the_fewest_rounds_come_before_the_cost(seed):
    problem = random_rounds(seed)
    cost = problem.cost.copy()
    cost[problem.depot] /= 10  # More rounds are then cheaper.
    cost[:, problem.depot] /= 10
    problem = replace(problem, cost=cost, least_rounds=0, most_rounds=math.inf)
    plans = list(every_plan(problem))
    fewest = max(min((count for count, _ in plans), default=0), 1)
    front = solve_rounds(problem, Effort(), fewest=True)
    assert_true_front(problem, front, [value for count, value in plans if count <= fewest])


def town(stops=40, points=120, **limits):
    random = np.random.default_rng(5)
    xy = random.random((stops + points, 2)) * 100
    distance = np.linalg.norm(xy[:stops, None] - xy, axis=2)
    cost, access, nothing = distance[:, :stops], distance[:, stops:], np.zeros(stops)
    radius = max(access.min(axis=0).max(), 20)
    shared = cost, access, np.ones(points), 0, np.arange(stops) == 0, radius, radius, nothing, nothing
    return RoundsProblem(*shared, duration=cost, load=np.ones(points), **limits), xy[:stops]


def test_people_go_to_their_nearest_stop_unless_its_round_is_full():
    problem, _ = town(stops=12, points=60, vehicle_capacity=12)
    (point,) = solve_rounds(problem, Effort(), exact=False).points
    tour, loads = point.plan, problem.work(point.plan.allocation)[0]
    nearest = problem.allocate(tour.stops)
    full = [stop for stops in tour.rounds if loads[stops].sum() == 12 for stop in stops]
    assert (nearest != tour.allocation).any()
    assert set(nearest[nearest != tour.allocation]) <= set(full)


def test_far_demand_that_fills_several_rounds_raises_the_bound():
    cost = np.array([[0, 10, 50, 50], [10, 0, 40, 40], [50, 40, 0, 1], [50, 40, 1, 0]], dtype=float)
    access = np.where(np.eye(4)[:, 1:], 0, np.inf)
    shared = cost, access, np.ones(3), 0, np.arange(4) == 0, 0, 0, np.zeros(4), np.zeros(4)
    full = RoundsProblem(*shared, duration=cost, load=np.ones(3), vehicle_capacity=1)
    assert radial_bound(full) == 20 + 100 + 100
    assert radial_bound(replace(full, needed_weight=2)) == 20 + 100
    assert radial_bound(replace(full, vehicle_capacity=math.inf, stop_time=60, max_duration=200)) == 100 + 100


def test_no_time_still_gives_rounds_but_no_proof():
    problem, _ = town(max_stops=4)
    front = solve_rounds(problem, Effort().within(0))
    assert not front.complete
    assert max(map(len, front.points[0].plan.rounds)) <= 4


def test_evening_spends_no_more_than_it_may_and_gives_up_the_proof():
    problem, xy = town(stops=20, least_rounds=2, most_rounds=2)
    (cheapest,) = solve_rounds(problem, Effort(), exact=False).points
    even, least = evened(problem, replace(cheapest, proved=True, gap=0.0), Effort(), 0.3, xy)

    def spread(point):
        return np.ptp([problem.driving_duration(stops) for stops in point.plan.rounds])

    assert least == pytest.approx(cheapest.values[0])
    assert least < even.values[0] <= 1.3 * least
    assert spread(even) < spread(cheapest)
    assert (even.proved, even.gap) == (False, pytest.approx(1 - least / even.values[0]))
