"""Every model against plain enumeration, by each route that can answer it."""

import math
from dataclasses import replace

import pytest

from geoloc.errors import InputError
from geoloc.solvers.cover import (
    Reach,
    center,
    check,
    covering,
    max_cover,
    p_center,
    partial,
    partial_cover,
    set_cover,
    tabu,
)
from geoloc.solvers.cover.proof import Subproblem
from geoloc.solvers.effort import Effort
from geoloc.solvers.milp import check_solver
from tests.enumeration import true_front
from tests.solvers.cover.cases import outcomes, partial_values, random_problem, random_reach
from tests.solvers.site_cases import changed, moves_in, relocating

ROUTES = {"default": 20, "branching alone": 40, "milp": 12, "cbc": 4, "capacities": 12}
MOVING_ROUTES = {"default": 10, "branching alone": 16, "milp": 4, "capacities": 8}


def cases(routes, *, moving):
    return [(route, seed, moving) for route, count in routes.items() for seed in range(count)]


@pytest.fixture(params=cases(ROUTES, moving=False) + cases(MOVING_ROUTES, moving=True), ids=str)
def case(request, monkeypatch, tmp_path):
    route, seed, moving = request.param
    effort = Effort(seed=seed)
    if route in ("branching alone", "milp", "cbc"):
        # On cases this small, local search would leave the exact methods nothing to find.
        monkeypatch.setattr(tabu.TabuSearch, "walk", lambda *_, **__: None)
        monkeypatch.setattr(center.CenterSearch, "shrink", lambda *_: False)
        monkeypatch.setattr(covering._FewestSites, "shrink", lambda *_: None)
        monkeypatch.setattr(covering, "greedy", lambda choice, rows, sites, *_, **__: sites)
        monkeypatch.setattr(covering, "cover_most", lambda choice, rows, sites, *_: sites)
    if route == "milp":
        effort = replace(effort, model_path=tmp_path / "model.lp")
    if route == "cbc":
        try:
            effort = replace(effort, solver=check_solver("cbc"))
        except InputError as error:
            pytest.skip(str(error))
    size = {"sites": 4, "points": 6, "capacities": True} if route == "capacities" else {}
    problem = random_problem(seed, **size)
    return relocating(problem, seed) if moving else problem, random_reach(seed), effort


def with_a_move_less(problem, plan):
    """The problem in which a plan makes one move too many, if it makes any."""
    moves = moves_in(problem.rules, plan.open_sites)
    return [replace(problem, rules=problem.rules.with_moves(moves - 1))] if moves else []


def only_value(front, problem, reach, name):
    """The objective of the one proved plan, recomputed, or inf if there is proved to be none."""
    assert front.complete
    if not front.points:
        return math.inf
    (point,) = front.points
    assert (point.proved, point.gap) == (True, 0)
    assert check(problem, point.plan, reach)[name] == pytest.approx(abs(point.values[0]))
    return point.values[0]


@pytest.mark.parametrize("name", ["worst_uncovered", "total_uncovered"])
def test_partial_cover_finds_the_whole_front(case, name):
    problem, reach, effort = case
    front = partial_cover(problem, reach, name == "total_uncovered", effort)
    expected = true_front(partial_values(problem, reach, name == "total_uncovered"))
    assert front.complete
    assert len(front.points) == len(expected)
    for point, values in zip(front.points, expected, strict=True):
        measured = check(problem, point.plan, reach)
        assert point.values == pytest.approx(values, abs=1e-6)
        assert (-measured["coverage"], measured[name]) == pytest.approx(values, abs=1e-6)
        for stricter in with_a_move_less(problem, point.plan):
            assert values not in set(partial_values(stricter, reach, name == "total_uncovered"))


@pytest.mark.parametrize("moving", [False, True])
@pytest.mark.parametrize("seed", range(20))
def test_listing_the_plans_that_cover_more_finds_the_whole_front(seed, moving, monkeypatch):
    settle = Subproblem.settle

    def only_exhaustively(self, effort, *, exhaustive):
        return settle(self, effort, exhaustive=True) if exhaustive else -math.inf

    monkeypatch.setattr(tabu.TabuSearch, "walk", lambda *_, **__: None)
    monkeypatch.setattr(Subproblem, "settle", only_exhaustively)
    monkeypatch.setattr(partial, "_LITTLE_COVERAGE", 1.0)
    problem, reach = random_problem(seed, sites=12, points=25), random_reach(seed)
    problem = relocating(problem, seed) if moving else problem
    front = partial_cover(problem, reach, False, Effort())
    expected = true_front(partial_values(problem, reach, False))
    assert front.complete
    assert [point.values for point in front.points] == [pytest.approx(one, abs=1e-6) for one in expected]


def test_p_center_finds_the_least_radius(case):
    problem, reach, effort = case

    def least(problem):
        ways = outcomes(problem, serves_all=True)
        return min(
            (costs.max(axis=1, initial=0).min(initial=math.inf) for _, costs, _ in ways), default=math.inf
        )

    front = p_center(problem, effort)
    assert only_value(front, problem, reach, "worst_cost") == least(problem)
    for point in front.points:
        assert all(least(stricter) > point.values[0] for stricter in with_a_move_less(problem, point.plan))


def test_max_cover_finds_the_most_coverage(case):
    problem, reach, effort = case

    def least(problem):
        values = (-((costs <= reach.full) @ weight).max() for _, costs, weight in outcomes(problem))
        return min(values, default=math.inf)

    front = max_cover(problem, reach.full, effort)
    found = only_value(front, problem, Reach(reach.full, reach.full), "coverage")
    assert found == pytest.approx(least(problem))
    for point in front.points:
        assert all(least(stricter) > found + 1e-7 for stricter in with_a_move_less(problem, point.plan))


@pytest.mark.parametrize("case", cases(ROUTES, moving=False), indirect=True, ids=str)
@pytest.mark.parametrize("share", [0.7, 1])
def test_set_cover_finds_the_fewest_sites(case, share):
    problem, reach, effort = case
    problem, radius = changed(problem, fewest=0, most=len(problem.cost)), reach.partial + 4
    amount = share * problem.weight[problem.counted].sum()
    counts = (
        len(sites)
        for sites, costs, weight in outcomes(problem)
        if ((costs <= radius) @ weight).max() >= amount - 1e-9
    )
    front = set_cover(problem, radius, effort, amount=amount if share < 1 else math.inf)
    assert only_value(front, problem, reach, "site_count") == min(counts, default=math.inf)
    for point in front.points:
        assert check(problem, point.plan, Reach(radius, radius))["coverage"] >= amount - 1e-9
