"""Expected cover, with chances and with busy units, against plain enumeration."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

from geoloc.errors import PlanCheckError
from geoloc.solvers.cover import Reach, UnitPlan, Units, check, max_cover, set_cover
from geoloc.solvers.cover.units.local import Placer
from geoloc.solvers.effort import Effort
from tests.solvers.cover.cases import outcomes, random_problem
from tests.solvers.cover.test_stopping import StopAfter
from tests.solvers.site_cases import changed, moves_in, relocating, site_sets

REACH = Reach(7, 7)


def with_chances(problem, seed):
    """Chances that do not always fall with the cost, as when turnout differs by site."""
    delay = np.random.default_rng(seed).uniform(0, 3, (len(problem.cost), 1))
    return replace(problem, chance=1 / (1 + ((problem.cost + delay) / 7) ** 4))


def chance_case(seed):
    size = {"sites": 4, "points": 6, "capacities": True} if seed >= 14 else {}
    return with_chances(random_problem(seed, **size), seed)


def expected_covers(problem):
    """The most expected coverage of each set of sites."""
    missed = replace(problem, cost=np.where(np.isfinite(problem.cost), 1 - problem.chance, math.inf))
    for sites, costs, weight in outcomes(missed):
        yield sites, (np.maximum(1 - costs, 0) @ weight).max()


def assert_best_with_fewest_moves(problem, front, coverages):
    assert front.complete
    assert len(front.points) == bool(coverages)
    for point in front.points:
        most = max(coverage for _, coverage in coverages)
        check(problem, point.plan, REACH, {"coverage": -point.values[0]})
        assert -point.values[0] == pytest.approx(most, rel=1e-8)
        fewest = min(
            moves_in(problem.rules, sites) for sites, coverage in coverages if coverage > most - 1e-9
        )
        assert moves_in(problem.rules, point.plan.open_sites) == fewest


@pytest.mark.parametrize("seed", range(20))
def test_max_cover_finds_the_most_expected_coverage(seed):
    problem = chance_case(seed) if seed % 3 < 2 else relocating(chance_case(seed), seed)
    coverages = [pair for pair in expected_covers(problem) if pair[0]]
    assert_best_with_fewest_moves(problem, max_cover(problem, 7, Effort()), coverages)


@pytest.mark.parametrize("seed", range(20))
def test_set_cover_finds_the_fewest_sites_for_an_expected_share(seed):
    problem = chance_case(seed)
    problem = changed(problem, fewest=0, most=len(problem.cost))
    amount = (0.7 + seed % 4 * 0.09) * problem.weight @ problem.chance.max(axis=0)
    enough = [(len(sites), -coverage) for sites, coverage in expected_covers(problem) if coverage >= amount]
    front = set_cover(problem, 7, Effort(), amount=amount)
    assert front.complete
    assert len(front.points) == bool(enough)
    for point in front.points:
        coverage = check(problem, point.plan, REACH, {"site_count": point.values[0]})["coverage"]
        assert (point.values[0], -coverage) == pytest.approx(min(enough))


def unit_case(seed, sites=7, points=14):
    problem = random_problem(seed, sites=sites, points=points)
    if seed % 4 == 1:
        problem = relocating(problem, seed)
    elif seed % 4 == 2:
        problem = changed(problem, fewest=0, most=sites)
    units = Units(max(problem.rules.fewest, 3) + seed % 3, (0.1, 0.4, 0.7)[seed // 3 % 3])
    return replace(with_chances(problem, seed) if seed % 5 < 2 else problem, units=units)


def unit_covers(problem):
    """The coverage of every placement, from each pattern of free and busy units in turn."""
    count, busy = problem.units.count, problem.units.busy_share
    chance = (problem.cost <= 7) * 1.0 if problem.chance is None else problem.chance
    is_free = np.array(list(itertools.product([0, 1], repeat=count)))
    odds = np.where(is_free, 1 - busy, busy).prod(axis=1)
    for sites in site_sets(problem.rules):
        if 0 < len(sites) <= count:
            for further in itertools.combinations_with_replacement(sites, count - len(sites)):
                best = (is_free[:, :, None] * chance[[*sites, *further]]).max(axis=1)
                yield sites, odds @ best @ problem.weight


@pytest.fixture
def without_local_search(monkeypatch):
    """On cases this small, it would leave the tree nothing to find."""
    monkeypatch.setattr(Placer, "greedy", lambda self: self.rounded(np.zeros(len(self.selection.state))))
    monkeypatch.setattr(Placer, "improved", lambda self, units, effort: units)


@pytest.mark.parametrize("route", ["usual", "tree alone"])
@pytest.mark.parametrize("seed", range(24))
def test_units_are_placed_for_the_most_expected_coverage(seed, route, request):
    if route != "usual":
        request.getfixturevalue("without_local_search")
    problem = unit_case(seed)
    assert_best_with_fewest_moves(problem, max_cover(problem, 7, Effort()), list(unit_covers(problem)))


@pytest.mark.usefixtures("without_local_search")
@pytest.mark.parametrize("seed", [4, 10, 20])
def test_the_gap_of_a_stopped_placement_holds_the_optimum(seed):
    problem = unit_case(seed, sites=25, points=60)
    best = max_cover(problem, 7, Effort()).points[0].values[0]
    for looks in (0, 5, 10, 20, 40, 80):
        (point,) = max_cover(problem, 7, Effort(stop=StopAfter(looks))).points
        assert point.values[0] * (1 + point.gap) <= best + 1e-6 <= point.values[0] + 2e-6


@pytest.mark.parametrize(("change", "rule"), [(1, "number of units"), (None, "unit at every site")])
def test_the_check_counts_the_units(change, rule):
    problem = unit_case(2)
    plan = max_cover(problem, 7, Effort()).points[0].plan
    units = (
        plan.units + 1 if change else np.append(plan.units.sum(), np.zeros(len(plan.units) - 1, dtype=int))
    )
    with pytest.raises(PlanCheckError, match=rule):
        check(problem, UnitPlan(plan.open_sites, plan.assignment, units), REACH)
