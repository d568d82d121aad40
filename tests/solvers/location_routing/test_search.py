import math
from dataclasses import replace
from functools import cache
from itertools import combinations

import numpy as np
import pytest

from geoloc.errors import PlanCheckError
from geoloc.solvers import fleet
from geoloc.solvers.effort import Effort
from geoloc.solvers.location_routing import Plan, Problem, check, enumeration, search, solve
from geoloc.solvers.location_routing.bound import lower_bound, shares_at
from geoloc.solvers.location_routing.cycles import Cycles
from geoloc.solvers.location_routing.partition import best_partition
from geoloc.solvers.location_routing.sets import SetSearch
from geoloc.solvers.sites import SiteRules
from tests.solvers.location_routing.cases import optima, random_problem, round_cost

SEEDS = range(60)


@cache
def case(seed):
    problem = random_problem(seed)
    return problem, min(optima(problem).values(), default=math.inf)


def on_a_plane(depots, customers, setup, **limits):
    xy, nothing = np.array([*depots, *customers], dtype=float), np.zeros(len(customers))
    cost = np.linalg.norm(xy[:, None] - xy, axis=2)
    rules = SiteRules(np.zeros(len(depots), dtype=bool), 1, len(depots), np.full(len(depots), float(setup)))
    return Problem(cost, cost, nothing + 1, nothing, nothing, rules, xy=xy[len(depots) :], **limits)


def test_the_cases_are_varied():
    assert 5 < sum(case(seed)[1] == math.inf for seed in SEEDS) < 25


@pytest.mark.parametrize("seed", SEEDS)
def test_the_exact_method_alone_and_the_bound_agree_with_enumeration(seed):
    problem, least = case(seed)
    if problem.rounds_needed > problem.rounds_allowed or not problem.may_serve.any(axis=0).all():
        assert least == math.inf
        return
    plan, bound = best_partition(problem, enumeration.all_rounds(problem, Effort()), None, Effort())
    assert bound == pytest.approx(least)
    if least < math.inf:
        check(problem, plan)
        assert plan.cost == pytest.approx(least)
        # A poor plan to steer by, since a target at the optimum would stop a wrong bound there.
        assert 0 < lower_bound(problem, replace(plan, cost=2 * least), Effort()) <= least * (1 + 1e-9)


@pytest.mark.parametrize("seed", SEEDS[:20])
def test_the_shares_of_a_round_never_exceed_its_legs(seed):
    problem = case(seed)[0]
    for radial in (0.0, 0.6, 1.0):
        shares = shares_at(problem, 0, radial, np.arange(5)) + problem.stop_cost
        for group in (group for size in range(1, 6) for group in combinations(range(5), size)):
            assert shares[list(group)].sum() <= round_cost(problem, 0, group) - problem.round_cost + 1e-6


@pytest.mark.parametrize("seed", SEEDS[:25])
def test_small_cases_are_proved(seed):
    problem, least = case(seed)
    front = solve(problem, Effort(), iterations=500)
    assert front.complete
    assert [point.values[0] for point in front.points] == pytest.approx([least] if least < math.inf else [])
    for point in front.points:
        check(problem, point.plan.plan)
        assert point.plan.siting_first is None or point.plan.siting_first.cost >= point.values[0]


def test_the_search_without_the_exact_method_finds_the_optima(monkeypatch):
    monkeypatch.setattr(search, "all_rounds", lambda *_: None)
    for problem, least in map(case, SEEDS[25:45]):
        front = solve(problem, Effort(), iterations=3_000)
        assert [point.values[0] for point in front.points] == pytest.approx(
            [least] if least < math.inf else []
        )
        assert all(point.plan.bound <= least * (1 + 1e-9) for point in front.points)


@pytest.mark.parametrize("seed", SEEDS[45:55])
def test_the_fewest_rounds_come_before_the_cost(seed):
    problem = replace(case(seed)[0], least_rounds=1, most_rounds=math.inf)
    by_count, front = optima(problem), solve(problem, Effort(), fewest_rounds=True, iterations=500)
    assert front.complete
    found = [(len(point.plan.plan.rounds), point.values[0]) for point in front.points]
    assert found == [(count, pytest.approx(by_count[count])) for count in sorted(by_count)[:1]]


def test_siting_first_opens_depots_that_rounds_do_not_need():
    customers = [(x, y) for x in (0, 100) for y in (1, 2, 3, 4)]
    answer = solve(on_a_plane([(0, 0), (100, 0)], customers, setup=300), Effort()).points[0].plan
    assert (len(answer.plan.depots), len(answer.siting_first.depots)) == (1, 2)
    assert answer.siting_first.cost == pytest.approx(2 * 300 + 2 * 8)
    assert answer.plan.cost == pytest.approx(300 + 4 + 100 + 3 + math.hypot(100, 1))


def larger_problem():
    random = np.random.default_rng(1)
    return on_a_plane(random.random((8, 2)), random.random((70, 2)), setup=1, vehicle_capacity=7)


def test_a_larger_case_repeats_itself_and_even_rounds_keep_to_their_extra():
    problem = larger_problem()
    one, other = (solve(problem, Effort(), iterations=5_000).points[0] for _ in range(2))
    assert one.values == other.values
    assert not one.proved
    assert 0 < one.gap < 0.35
    even = search._evened(problem, one.plan, 0.05, False, Effort(), 5_000)
    assert even.cheapest.cost <= even.plan.cost <= 1.05 * even.cheapest.cost
    durations = [check(problem, plan).durations for plan in (even.plan, one.plan.plan)]
    assert fleet.unevenness(durations[0]) < fleet.unevenness(durations[1])


def test_an_interrupted_search_still_has_a_plan():
    problem, effort = larger_problem(), Effort()
    effort.stop.set()
    (point,) = solve(problem, effort, max_extra=0.01).points
    assert check(problem, point.plan.plan).loads.sum() == 70
    assert point.plan.siting_first is None  # It had no search, so a saving would be false.


def test_the_best_set_by_the_estimate_is_found():
    problem = larger_problem()
    every = [chosen for size in range(1, 9) for chosen in combinations(range(8), size)]
    best = min(every, key=lambda chosen: len(chosen) + problem.trips[list(chosen)].min(axis=0).sum())
    assert SetSearch(problem, problem.trips, problem.load).ranked([(0,)], Effort(deadline=0))[0] == best


@pytest.mark.parametrize("seed", SEEDS[:10])
def test_a_depot_joins_a_ring_where_it_is_cheapest(seed):
    problem = replace(case(seed)[0], vehicle_capacity=math.inf, max_stops=math.inf)
    cycles = Cycles(problem, [np.array([3]), np.array([0, 4]), np.array([2, 1])])
    expected = [[round_cost(problem, depot, group) for depot in range(3)] for group in [(3,), (0, 4), (2, 1)]]
    assert cycles.cost == pytest.approx(np.array(expected))


def test_too_many_rounds_are_not_listed(monkeypatch):
    monkeypatch.setattr(enumeration, "_MOST_PATHS", 100)
    problem = on_a_plane([(0, 0)], [(x, 1) for x in range(8)], setup=0, max_duration=50)
    assert enumeration.all_rounds(problem, Effort()) is None
    assert enumeration.all_rounds(replace(problem, max_stops=2), Effort()).cost.shape == (8 + 28, 1)


@pytest.mark.parametrize(
    ("depots", "rounds", "cost", "rule"),
    [
        ([0], [(0, [0])], 7, "serving each task once"),
        ([0], [(0, [0]), (1, [1])], 9, "serving from open sites"),
        ([0, 1], [(0, [0]), (1, [1])], 13, "its total cost"),
        ([0], [(0, [0, 1])], 0, "the vehicle's capacity"),
    ],
)
def test_the_check_refuses_a_wrong_plan(depots, rounds, cost, rule):
    problem = on_a_plane([(0, 0), (9, 0)], [(0, 1), (9, 1)], setup=5, vehicle_capacity=1)
    with pytest.raises(PlanCheckError, match=rule):
        check(problem, Plan(np.array(depots), tuple(fleet.Round.of(*one) for one in rounds), cost))
