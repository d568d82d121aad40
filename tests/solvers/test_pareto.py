import math

import numpy as np
import pytest

from geoloc.solvers.effort import Effort
from geoloc.solvers.pareto import Compromise, Found, Point, on_hull, sum_grain, supported_points, trace_front
from geoloc.solvers.pareto.choose import payoff_table
from tests.enumeration import true_front


def cloud(seed, objectives, size=60):
    random = np.random.default_rng(seed)
    values = random.dirichlet(np.ones(objectives), size) * 30 + random.random((size, objectives)) * 6
    return [tuple(row) for row in (np.round(values) - 10 * (seed % 2)).tolist()]


def oracle_on(values):
    def oracle(limits, best, effort):
        inside = [value for value in values if (np.array(value[1:]) <= limits).all()]
        if not inside:
            return Found([], math.inf)
        least = min(inside, key=lambda value: value[0])  # Ties are left to the driver.
        return Found([Point(least, None)], least[0])

    return oracle


@pytest.mark.parametrize("objectives", [1, 2, 3, 4])
@pytest.mark.parametrize("seed", range(8))
def test_front_equals_enumeration(seed, objectives):
    values = cloud(seed, objectives)
    starts = [Point(value, None) for value in values[: seed * 2]]
    front = trace_front(oracle_on(values), objectives, Effort(), starts=starts)
    assert front.complete
    assert [point.values for point in front.points] == true_front(values)
    assert all(point.proved and point.gap == 0 for point in front.points)


@pytest.mark.parametrize("objectives", [2, 3])
@pytest.mark.parametrize("seed", range(10))
def test_a_resolution_keeps_efficient_points_a_step_apart(seed, objectives):
    values, steps = cloud(seed, objectives), np.array([3.0, 0.0][: objectives - 1])
    starts = [Point(value, None) for value in values[:seed]]
    front = trace_front(oracle_on(values), objectives, Effort(), starts=starts, steps=steps)
    found = [point.values for point in front.points]

    def stands_for(kept, value):
        return kept[0] <= value[0] and kept[1] < value[1] + 3 and kept[2:] <= value[2:]

    assert front.complete
    assert set(found) <= set(true_front(values))
    assert all(any(stands_for(kept, value) for kept in found) for value in values)
    assert not any(stands_for(kept, value) for k, value in enumerate(found) for kept in found[:k])


RULES = [("global-criterion", norm) for norm in (1, 2, math.inf)]
RULES += [("tchebycheff", math.inf), ("goal-attainment", math.inf)]


def counting(values, asked):
    def oracle(limits, best, effort):
        asked.append(limits)
        return oracle_on(values)(limits, best, effort)

    return oracle


@pytest.mark.parametrize(("method", "norm"), RULES)
@pytest.mark.parametrize("objectives", [2, 3, 4])
@pytest.mark.parametrize("seed", range(6))
def test_a_compromise_is_that_of_the_whole_front(seed, objectives, method, norm):
    values, random = cloud(seed, objectives), np.random.default_rng(seed)
    weights = random.integers(0, 4, (1 + seed % 3, objectives)) + np.eye(objectives)[seed % objectives]
    goals = random.uniform(-5, 25, objectives) if seed > 2 else None
    rule, whole = Compromise(method, weights, norm, goals), np.array(true_front(values))
    starts = [Point(value, None) for value in values[:seed]]
    front = trace_front(oracle_on(values), objectives, Effort(), starts=starts, compromise=rule)
    found = np.array([point.values for point in front.points])
    assert front.complete
    assert found[rule.choose(found)].tolist() == whole[rule.choose(whole)].tolist()
    assert found[payoff_table(found)].tolist() == whole[payoff_table(whole)].tolist()
    assert {point.values for point in front.points if point.proved} <= set(true_front(values))


@pytest.mark.parametrize("step", [0, 3])
def test_a_compromise_needs_few_of_the_fronts_questions(step):
    values, asked = [(float(k), float((1000 - k) ** 2)) for k in range(1001)], []
    rule = Compromise("tchebycheff", np.array([[0.5, 0.5]]))
    ends = [Point(values[0], None), Point(values[-1], None)]
    front = trace_front(counting(values, asked), 2, Effort(), starts=ends, steps=[step], compromise=rule)
    found = np.array([point.values for point in front.points])
    assert front.complete
    assert found[rule.choose(found)[0], 0] == 382  # Where k / 1000 meets (1 - k / 1000)².
    assert len(asked) < 100


def test_a_stopped_search_proves_only_what_it_saw():
    values = [(float(k), 40.0 - k) for k in range(40)]
    effort, asked = Effort(), []

    def oracle(limits, best, allowed):
        asked.append(limits)
        if len(asked) == 6:
            effort.stop.set()
        return oracle_on(values)(limits, best, allowed)

    front = trace_front(oracle, 2, effort, starts=[Point(values[-1], None)])
    assert not front.complete
    assert front.points[0].values == values[0]
    assert max(np.diff([point.values[0] for point in front.points])) <= 20


def test_an_empty_stretch_does_not_draw_the_search_to_its_edge(monkeypatch):
    monkeypatch.setattr("geoloc.solvers.pareto.driver._WIDE", 0.04)
    values = [(float(k), 1000.0 - k) for k in range(500)] + [(2000.0, 0.0)]
    effort, asked = Effort(), []

    def oracle(limits, best, allowed):
        asked.append(limits)
        if len(asked) == 24:
            effort.stop.set()
        return oracle_on(values)(limits, best, allowed)

    found = [
        point.values[0] for point in trace_front(oracle, 2, effort, starts=[Point(values[-1], None)]).points
    ]
    assert found[-2] > 460
    assert max(np.diff(found[:-1])) <= 70


def test_an_oracle_without_proof_leaves_a_gap():
    front = trace_front(lambda *_: Found([Point((10.0,), None)], 9.0), 1, Effort())
    assert not front.complete
    assert (front.points[0].proved, front.points[0].gap) == (False, pytest.approx(0.1))


@pytest.mark.parametrize("seed", range(5))
def test_supported_points_minimise_every_weighted_sum(seed):
    values = true_front(cloud(seed, 2))

    def minimise(weights, effort):
        best = min(values, key=lambda value: weights @ value)
        return Found([Point(best, None)], weights @ best)

    front = supported_points(minimise, Effort())
    assert front.complete
    assert all(on_hull(front.points))
    for share in np.linspace(0, 1, 50):
        weights = np.array([share, 1 - share])
        assert min(weights @ p.values for p in front.points) == pytest.approx(min(values @ weights))


def test_sum_grain():
    assert sum_grain([300_000, 800_000, 0, math.inf]) == 100_000
    assert sum_grain([0.25, 1.5]) == 0.25
    assert sum_grain([math.pi]) == 0
