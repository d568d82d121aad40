"""Routes against a search through every walk, and against matching on larger networks."""

import time
from dataclasses import replace
from itertools import combinations

import networkx as nx
import numpy as np
import pytest

from geoloc.solvers.effort import Effort
from geoloc.solvers.postman import (
    NothingToServeError,
    NoWalkError,
    Obstacle,
    front,
    plan_routes,
    reduction,
    search,
)
from tests.postman_checks import best_walks, check_routes, grid_job, make_job, random_job


def solved(job, effort=None):
    routes = plan_routes(job, effort or Effort())
    check_routes(job, routes)
    return routes


def only_point(job, effort=None):
    (point,) = solved(job, effort).front.points
    return point


@pytest.mark.parametrize(
    ("criteria", "seeds"), [(1, range(200)), (2, range(50)), (3, range(8)), (4, range(3))]
)
def test_mixed_multigraphs_agree_with_enumeration(criteria, seeds):
    answered = 0
    for seed in seeds:
        job = random_job(seed, criteria=criteria)
        try:
            routes = solved(job)
        except (NoWalkError, NothingToServeError):
            assert not job.required.any() or not best_walks(job), seed
            continue
        found = np.array([point.values for point in routes.front.points])
        assert found == pytest.approx(np.array(best_walks(job, routes.skipped))), seed
        assert routes.front.complete and all(point.proved and point.gap == 0 for point in routes.front.points)
        assert not routes.skipped or not best_walks(job), seed
        answered += 1
    assert answered > 0.8 * len(seeds)


@pytest.mark.parametrize("oneway", [0, 0.3])
@pytest.mark.parametrize("seed", range(6))
def test_scattered_streets_agree_with_enumeration(seed, oneway):
    job = grid_job(6, seed, oneway=oneway)
    job = replace(job, required=np.random.default_rng(seed).permutation(len(job.ends)) < 7)
    routes = solved(job)
    assert routes.front.complete
    assert routes.front.points[0].values == pytest.approx(best_walks(job, routes.skipped)[0])


def test_a_two_way_grid_costs_what_networkx_matching_says():
    job = grid_job(9, 0)
    assert not solved(job).skipped
    graph = nx.Graph()
    graph.add_weighted_edges_from(zip(*job.ends.T, job.criteria[0].transit[:, 0], strict=True))
    distance, pairs = dict(nx.all_pairs_dijkstra_path_length(graph)), nx.Graph()
    odd = [node for node, degree in graph.degree if degree % 2]
    pairs.add_weighted_edges_from((one, other, distance[one][other]) for one, other in combinations(odd, 2))
    extra = sum(distance[one][other] for one, other in nx.min_weight_matching(pairs))
    point = only_point(job)
    assert point.proved and point.values[0] == graph.size("weight") + extra


@pytest.mark.parametrize(
    "options", [{}, {"oneway": 0.3}, {"required": 0.2}, {"oneway": 0.3, "required": 0.3}]
)
def test_no_time_still_gives_a_legal_route_and_a_true_bound(options):
    job = grid_job(7, 1, **options)
    best, hurried = only_point(job), only_point(job, Effort(deadline=time.monotonic()))
    assert best.proved
    assert hurried.plan.bound <= best.values[0] <= hurried.values[0]
    assert hurried.proved == (hurried.plan.bound == hurried.values[0])


def test_an_interrupt_returns_the_route_so_far():
    effort = Effort()
    effort = replace(effort, report=lambda line: line.startswith("Within") and effort.stop.set())
    point = only_point(grid_job(12, 0, required=0.2), effort)
    assert not point.proved and point.gap > 0


@pytest.mark.parametrize("oneway", [0, 0.3])
def test_windows_improve_a_cover_and_keep_it_whole(monkeypatch, oneway):
    job = grid_job(14, 2, oneway=oneway, required=0.25)
    first = only_point(job, Effort(deadline=time.monotonic()))
    monkeypatch.setattr(search, "_WINDOW_NODES", 40)
    monkeypatch.setattr(search, "_FAIR_TRY", 0)
    monkeypatch.setattr(search._Cutting, "branch", lambda *_: None)
    monkeypatch.setattr(search, "_improve", search._improve_windows)
    assert only_point(job).values[0] < first.values[0]


def test_trimming_the_streets_around_a_district_keeps_its_optimum(monkeypatch):
    job = grid_job(14, 3, oneway=0.4, kept=0.9)
    job = replace(
        job, required=((job.ends // 14 - 4) // 4 == 0).all(axis=1) & (job.ends % 14 < 7).all(axis=1)
    )
    trimmed = only_point(job)
    monkeypatch.setattr(reduction, "_MOST_SEARCHED_NODES", 0)
    assert trimmed.proved and trimmed.values == only_point(job).values


def test_the_same_input_gives_the_same_route():
    job = grid_job(12, 4, oneway=0.3, required=0.7)
    first, second = (only_point(job).plan.rounds[0] for _ in range(2))
    assert first.arcs.tolist() == second.arcs.tolist()


def test_a_large_front_holds_the_supported_points_with_true_bounds(monkeypatch):
    job = grid_job(5, 1)
    job = replace(
        job, criteria=(job.criteria[0], replace(job.criteria[0], transit=190 - job.criteria[0].transit))
    )
    exact = solved(job).front
    monkeypatch.setattr(front, "_MOST_EXACT_EDGES", 0)
    supported = solved(job).front
    assert exact.complete and not supported.complete and len(supported.points) >= 2
    assert {point.values for point in supported.points} <= {point.values for point in exact.points}
    assert all(point.gap < 1e-4 for point in supported.points)


def with_three_criteria(job):
    first, random = job.criteria[0], np.random.default_rng(0)
    drawn = (random.uniform(1, 99, (len(job.ends), 1)) for _ in range(2))
    others = (replace(first, transit=np.where(job.is_open, costs, np.inf)) for costs in drawn)
    return replace(job, criteria=(first, *others))


@pytest.mark.parametrize("oneway", [0, 0.3])
def test_scattered_streets_under_three_criteria_agree_with_enumeration(oneway):
    job = with_three_criteria(grid_job(4, 2, oneway=oneway))
    job = replace(job, required=np.random.default_rng(1).permutation(len(job.ends)) < 3)
    routes = solved(job)
    found = np.array([point.values for point in routes.front.points])
    assert routes.front.complete and len(found) > 1
    assert found == pytest.approx(np.array(best_walks(job, routes.skipped)))


def test_a_large_front_of_three_criteria_holds_efficient_points_with_true_bounds(monkeypatch):
    job = with_three_criteria(grid_job(5, 1))
    exact = solved(job).front
    monkeypatch.setattr(front, "_MOST_EXACT_EDGES", 0)
    summed = solved(job).front
    assert exact.complete and not summed.complete and 3 <= len(summed.points) <= len(exact.points)
    for point in summed.points:
        assert point.values in [pytest.approx(other.values) for other in exact.points]
        assert point.gap < 1e-3


def test_each_street_left_out_has_its_reason():
    streets = [(0, 1, 50), (1, 2, 1, None), (3, 0, 1, None), (4, 5, 1), (0, 1, np.inf)]
    assert solved(make_job(streets)).skipped == {
        1: Obstacle.NO_WAY_OUT,
        2: Obstacle.NO_WAY_IN,
        3: Obstacle.ISLAND,
        4: Obstacle.CLOSED,
    }


def test_an_open_walk_takes_the_richer_of_two_one_way_branches():
    streets = [(0, 1, 1, None), (1, 3, 1, None), (0, 2, 1, None), (2, 3, 1, None), (2, 4, 5)]
    routes = solved(make_job(streets, start=0, end=3))
    assert routes.skipped == dict.fromkeys([0, 1], Obstacle.OTHER_BRANCH)
    assert routes.front.points[0].values == (12,)
