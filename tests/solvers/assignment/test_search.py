"""Searches that stop at a gap, are resumed, or solve a leaf by cores."""

import math
from dataclasses import replace

import numpy as np
import pytest

from geoloc.solvers.assignment import core, fronts, solve, tree
from geoloc.solvers.assignment.nodes import OpenNodes
from geoloc.solvers.assignment.problem import Limits, total_cost
from geoloc.solvers.assignment.relaxation import StepSchedule
from geoloc.solvers.assignment.search import Search
from geoloc.solvers.effort import Effort
from geoloc.solvers.sites.selection import Selection
from tests.enumeration import true_front
from tests.solvers.assignment.cases import plane_problem, rounded, siting_outcomes, siting_problem


@pytest.fixture
def weak_root(monkeypatch):
    """On cases this small, the root would leave no open nodes."""
    monkeypatch.setattr(tree, "_ROOT_SCHEDULES", (StepSchedule(2, 10, 1, 0.01),))


@pytest.mark.usefixtures("weak_root")
@pytest.mark.parametrize("seed", range(8))
def test_a_search_that_stopped_at_a_gap_is_resumed_to_the_optimum(seed):
    problem = siting_problem(seed)
    search = Search(problem, 0, limits_makespan=False)
    optimum = min(cost for cost, _ in siting_outcomes(problem))
    best = None
    for tolerance in (0.3, 0.05, 0.0):
        outcome = search.cheapest(Limits(), best, Effort(), tolerance=tolerance)
        best = outcome.plans[-1]
        assert total_cost(problem, best) * (1 - tolerance) <= outcome.bound <= optimum * (1 + 1e-9)


@pytest.mark.usefixtures("weak_root")
def test_passes_that_resume_each_other_give_the_true_front(monkeypatch):
    resumed, resume = [], tree.Tree.resume
    monkeypatch.setattr(tree.Tree, "resume", lambda *given: resumed.append(resume(*given)))
    monkeypatch.setattr(fronts, "_TOLERANCES", (0.3, 0.1, 0.02))
    for seed in range(6):
        problem = siting_problem(seed)
        front = solve(problem, ["total_cost", "worst_time"], Effort())
        assert front.complete
        assert [rounded(point.values) for point in front.points] == true_front(siting_outcomes(problem))
    assert len(resumed) > 6


@pytest.mark.parametrize(
    ("limits", "cutoff", "holds"),
    [
        (Limits(worst_time=4, setup_cost=9), 100, True),
        (Limits(worst_time=6, setup_cost=9), 100, False),
        (Limits(worst_time=5, setup_cost=9), 101, False),
        (Limits(worst_time=5, setup_cost=8), 100, False),
        (Limits(worst_time=5, setup_cost=9, site_count=2), 100, False),
    ],
)
def test_open_nodes_serve_only_a_narrower_search_with_the_same_site_rules(limits, cutoff, holds):
    assert OpenNodes(Limits(worst_time=5, setup_cost=9), 100, []).hold_every_plan(limits, cutoff) == holds


@pytest.mark.parametrize("spare", [1.01, 1.03, 1.1])
def test_growing_cores_reach_the_optimum_of_the_whole_milp(spare, monkeypatch):
    monkeypatch.setattr(core, "_FIRST_PAIRS_PER_SITE", 1)
    problem = plane_problem(4, 30, 4)
    capacity = np.full(4, spare * problem.weight.sum() / 4)
    problem = replace(problem, rules=replace(problem.rules, kept=np.ones(4, dtype=bool), capacity=capacity))
    search = Search(problem, 0, limits_makespan=False)
    optimum = search.whole_model("total_cost", Limits()).search(Effort()).bound
    cores = core.CoreSearch(
        search._subproblem(Limits()), Selection.of(problem.rules), problem.usable, Effort()
    )
    best, count = math.inf, 0
    while not cores.is_finished:
        assert cores.bound <= optimum * (1 + 1e-9)
        best = min([best, *(total_cost(problem, plan) for plan in cores.widen(best, 0.0, Effort()))])
        count += 1
    assert count > 1
    assert best == pytest.approx(optimum)
