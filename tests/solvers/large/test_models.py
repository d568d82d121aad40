"""The models for large studies against plain enumeration, on cases so small that a sample holds few of the points."""

import math
from dataclasses import replace

import numpy as np
import pytest

from geoloc import limits
from geoloc.costs import DenseCosts
from geoloc.solvers import large
from geoloc.solvers.cover import Reach
from geoloc.solvers.effort import Effort
from geoloc.solvers.sites import SiteRules
from tests.enumeration import true_front
from tests.solvers.site_cases import moves_in, relocating, site_sets

SITES, POINTS = 10, 45
REACH = Reach(25, 40)
SEEDS = range(12)


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(limits, "BLOCK_VALUES", 8 * SITES)


def case(seed):
    """By turns plain, with a kept site, with a budget and a free number, and with moves. Some have missing pairs."""
    random = np.random.default_rng(seed)
    sites, points = random.uniform(0, 100, (SITES, 1, 2)), random.uniform(0, 100, (POINTS, 2))
    points[-5:] = points[:5]
    cost = np.linalg.norm(sites - points, axis=2).round()
    if seed % 3 == 2:
        cost[cost > np.maximum(cost.min(axis=0), 55)] = math.inf
    weight, count = random.integers(0, 6, POINTS).astype(float), int(random.integers(1, 5))
    rules = SiteRules(np.arange(SITES) < (seed % 4 == 1), count, count)
    if seed % 4 == 2:
        rules = replace(rules, fewest=0, most=SITES, setup_cost=random.integers(2, 7, SITES), budget=11)
    problem = large.Problem(DenseCosts(cost), weight, rules)
    return relocating(problem, seed) if seed % 4 == 3 else problem


def enumerated(problem, *, serves_all):
    """The sites and the costs of the points that count, for every plan."""
    counts = problem.weight > 0
    plans = [(s, problem.cost.values[s].min(axis=0)[counts]) for s in site_sets(problem.rules) if s]
    return [(sites, cost) for sites, cost in plans if np.isfinite(cost).all() or not serves_all]


def objectives(problem, cost):
    weight = problem.weight[problem.weight > 0]
    return {
        "total_cost": weight @ cost,
        "worst_time": cost.max(),
        "coverage": -weight @ REACH.level(cost),
        "sharp": -weight @ (cost <= REACH.full),
        "worst_uncovered": REACH.beyond(cost).max(),
        "total_uncovered": weight @ REACH.beyond(cost),
    }


def values_of(problem, names, *, serves_all=True):
    found = (objectives(problem, cost) for _, cost in enumerated(problem, serves_all=serves_all))
    return [tuple(round(float(one[name]), 6) for name in names) for one in found]


def rechecked(problem, front, names, *, serves_all=True):
    """The values of a front, after comparing each with what its plan scores."""
    for point in front.points:
        large.check(problem, point.plan, serves_all=serves_all)
        scored = objectives(problem, point.plan.take(problem.cost.values)[problem.weight > 0])
        assert point.values == pytest.approx([scored[name] for name in names])
    return [tuple(round(value, 6) for value in point.values) for point in front.points]


MODELS = {
    ("sharp",): lambda problem, effort: large.max_cover(problem, REACH.full, effort),
    ("total_cost",): lambda problem, effort: large.solve(problem, ["total_cost"], effort),
    ("worst_time",): large.p_center,
    ("total_cost", "worst_time"): lambda problem, effort: large.solve(
        problem, ["total_cost", "worst_time"], effort
    ),
    ("worst_time", "total_cost"): lambda problem, effort: large.solve(
        problem, ["worst_time", "total_cost"], effort
    ),
    ("coverage", "worst_uncovered"): lambda problem, effort: large.partial_cover(
        problem, REACH, False, effort
    ),
}


@pytest.mark.parametrize("names", MODELS, ids="-".join)
def test_each_model_proves_the_true_front(names):
    serves_all = names != ("sharp",)
    for seed in SEEDS[:2] if names[0] == "worst_time" and len(names) > 1 else SEEDS:
        problem = case(seed)
        front = MODELS[names](problem, Effort())
        assert front.complete, seed
        expected = true_front(values_of(problem, names, serves_all=serves_all))
        assert rechecked(problem, front, names, serves_all=serves_all) == expected, seed


@pytest.mark.parametrize("names", [("sharp",), ("total_cost",), ("total_cost", "worst_time")], ids="-".join)
def test_the_gap_holds_when_the_points_are_dealt_into_parts(names, monkeypatch):
    monkeypatch.setattr(limits, "MOST_KEPT_PAIRS", 30)
    serves_all, gaps = names != ("sharp",), []
    for seed in SEEDS[:8]:
        problem = case(seed)
        front, everything = MODELS[names](problem, Effort()), values_of(problem, names, serves_all=serves_all)
        for values, point in zip(
            rechecked(problem, front, names, serves_all=serves_all), front.points, strict=True
        ):
            best = min(other[0] for other in everything if other[1:] <= values[1:])
            assert values[0] - point.gap * abs(values[0]) <= best + 1e-6, seed
            gaps.append(point.gap)
    assert 0 < np.median(gaps) < 0.5


def test_the_total_of_the_uncovered_is_traded_against_the_true_most_coverage():
    names, lengths = ("coverage", "total_uncovered"), []
    for seed in SEEDS[:8]:
        problem = case(seed)
        found = rechecked(problem, large.partial_cover(problem, REACH, True, Effort()), names)
        assert found == true_front(found)
        assert [values[0] for values in found[:1]] == [
            values[0] for values in sorted(values_of(problem, names))[:1]
        ]
        lengths.append(len(found))
    assert max(lengths) > 1


@pytest.mark.parametrize("share", [0.7, 0.95, math.inf])
def test_set_cover_proves_the_fewest_sites(share, monkeypatch):
    for seed in (seed for seed in SEEDS if seed % 4 < 3):
        monkeypatch.setattr(limits, "MOST_KEPT_PAIRS", 60 if share > 1 and seed % 2 else 10**6)
        problem = case(seed)
        problem = replace(
            problem, rules=replace(problem.rules, fewest=int(problem.rules.kept.sum()), most=SITES)
        )
        weight, amount = problem.weight[problem.weight > 0], share * problem.weight.sum()
        needed, plans = min(amount, weight.sum()), enumerated(problem, serves_all=False)
        sizes = sorted(len(sites) for sites, cost in plans if weight @ (cost <= 35) >= needed)
        front = large.set_cover(problem, 35, Effort(), amount=amount)
        assert front.complete, seed
        assert [point.values[0] for point in front.points] == sizes[:1], seed
        assert all(
            large.check(problem, one.plan, Reach(35, 35))["coverage"] >= needed for one in front.points
        )


def test_chances_may_differ_by_site_and_need_not_fall():
    costs, curves = np.array([0.0, 10, 30, 150]), np.array([[0.8, 0.9, 0.3, 0.0], [0.5, 0.7, 0.6, 0.0]])
    for seed in SEEDS[:6]:
        problem = replace(case(seed), chance=large.Chances(costs, curves, np.arange(SITES) % 2))
        chance = np.array(
            [np.interp(row, costs, curves[site % 2]) for site, row in enumerate(problem.cost.values)]
        )
        most = max(problem.weight @ chance[sites].max(axis=0) for sites in site_sets(problem.rules) if sites)
        (point,) = large.max_cover(problem, 25, Effort()).points
        assert -point.values[0] == pytest.approx(large.check(problem, point.plan)["coverage"])
        assert point.proved
        assert -point.values[0] == pytest.approx(most)


def test_no_site_moves_for_nothing():
    for seed in SEEDS[3::4]:
        problem = case(seed)
        (point,) = large.max_cover(problem, 60, Effort()).points
        weight, plans = problem.weight[problem.weight > 0], enumerated(problem, serves_all=False)
        best = min((-weight @ (cost <= 60), moves_in(problem.rules, sites)) for sites, cost in plans)
        assert (point.values[0], moves_in(problem.rules, point.plan.open_sites)) == best


@pytest.mark.parametrize("names", MODELS, ids="-".join)
def test_with_no_time_there_is_still_a_plan(names):
    problem = case(0)
    front = MODELS[names](problem, Effort().within(0))
    assert rechecked(problem, front, names, serves_all=names != ("sharp",))
    assert not front.complete
