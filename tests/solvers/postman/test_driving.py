"""Driving order, banned turns and rounds."""

from dataclasses import replace
from itertools import pairwise, product

import numpy as np
import pytest
from scipy.sparse import csgraph

from geoloc.solvers.effort import Effort
from geoloc.solvers.postman import RoundLimit, RoundTooShortError, plan_routes
from geoloc.solvers.postman.graphs import Graph
from geoloc.solvers.postman.rounds import Splitter
from geoloc.solvers.postman.turns import Turns
from tests.postman_checks import check_routes, grid_job, make_job, random_job, u_turns


def point_of(job):
    routes = plan_routes(job, Effort())
    check_routes(job, routes)
    return routes.front.points[0]


def banned_in(job, route):
    banned = set(map(tuple, job.banned_turns.tolist()))
    return sum(turn in banned for walk in route.rounds for turn in pairwise(walk.arcs.tolist()))


def with_bans(job, seed, share=0.1):
    turns = np.column_stack(Turns(job).pairs)
    return replace(job, banned_turns=turns[np.random.default_rng(seed).random(len(turns)) < share])


def limited(job, most):
    return replace(job, round_limit=RoundLimit(most, job.criteria[0]))


@pytest.mark.parametrize("seed", range(5))
def test_on_two_way_streets_u_turns_are_at_dead_ends(seed):
    job = grid_job(12, seed)
    (walk,) = point_of(job).plan.rounds
    turning_points = job.ends.ravel()[walk.arcs[1:][walk.arcs[:-1] ^ 1 == walk.arcs[1:]]]
    assert (np.bincount(job.ends.ravel())[turning_points] == 1).all()


def test_a_full_grid_is_driven_mostly_straight_on():
    job = grid_job(12, 0, kept=1)
    (walk,) = point_of(job).plan.rounds
    assert np.mean(np.diff(job.bearings[walk.arcs]) == 0) > 0.7


def test_a_street_is_served_on_its_first_pass():
    (walk,) = point_of(grid_job(8, 0, oneway=0.2)).plan.rounds
    assert set(np.flatnonzero(walk.serves)) == set(np.unique(walk.arcs // 2, return_index=True)[1])


@pytest.mark.parametrize(
    "bans", [[[4, 6]], [[4, 11]], [[4, 6], [4, 11]], [[1, 6], [1, 11]], [[4, 6], [1, 6]]]
)
def test_the_order_alone_avoids_bans_where_it_can(bans):
    eight = [(0, 1, 1), (1, 2, 1), (2, 0, 1), (0, 3, 1), (3, 4, 1), (4, 0, 1)]
    job = make_job(eight, start=1, banned_turns=np.array(bans))
    point = point_of(job)
    assert (point.values, point.proved, banned_in(job, point.plan)) == ((6,), True, 0)


def test_a_detour_avoids_a_ban_and_is_counted():
    ring = [
        (0, 1, 10, None),
        (1, 2, 10, None),
        (2, 0, 10, None),
        (1, 3, 2, None),
        (3, 4, 2, None),
        (4, 1, 2, None),
    ]
    job = make_job(ring, start=0, required=np.arange(6) < 3, banned_turns=np.array([[0, 2]]))
    point = point_of(job)
    assert banned_in(job, point.plan) == 0
    assert (point.values, point.plan.plain, point.plan.detours, point.plan.bound) == ((36,), (30,), (6,), 30)
    assert not point.proved


def test_a_ban_with_no_way_round_remains():
    job = make_job(
        [(0, 1, 1, None), (1, 2, 1, None), (2, 0, 1, None)], start=0, banned_turns=np.array([[0, 2]])
    )
    point = point_of(job)
    assert (point.values, banned_in(job, point.plan)) == ((3,), 1)


@pytest.mark.parametrize("options", [{}, {"oneway": 0.1}, {"required": 0.3, "start": 7, "end": 20}])
def test_a_grid_with_many_bans_is_driven_legally(options):
    job = with_bans(grid_job(8, 2, kept=1, **options), 2, 0.05)
    assert not Turns(job).is_trap.reshape(-1, 2).all(axis=1).any()
    point = point_of(job)
    assert banned_in(job, point.plan) == 0
    assert point.values[0] == pytest.approx(point.plan.plain[0] + point.plan.detours[0])


def test_routes_stay_whole_under_any_bans_and_round_limits():
    checked = 0
    for seed in range(40):
        job = with_bans(random_job(seed, criteria=1 + (seed % 8 == 0)), seed, 0.3)
        if job.required.any() and job.is_open.all() and job.start is None:
            job = replace(job, end=None)
            with pytest.raises(RoundTooShortError) as short:
                plan_routes(limited(job, -1), Effort())
            rounds = point_of(limited(job, short.value.least)).plan.rounds
            assert max(walk.total(job.criteria[0]) for walk in rounds) <= short.value.least + 1e-6
            checked += 1
    assert checked > 5


def test_rounds_leave_from_the_depot_and_keep_the_limit_and_the_bans():
    job = limited(with_bans(grid_job(8, 2, kept=1, oneway=0.1, start=27), 2, 0.05), 2500)
    route = point_of(job).plan
    assert len(route.rounds) >= route.bound / 2500
    assert max(walk.total(job.criteria[0]) for walk in route.rounds) <= 2500
    assert banned_in(job, route) == 0


def test_petals_that_each_fit_a_round_cost_nothing_extra():
    petals = [street for k in (1, 3, 5) for street in ((0, k, 1), (k, k + 1, 1), (k + 1, 0, 1))]
    point = point_of(limited(make_job(petals, start=0), 4))
    assert (point.values, point.proved, len(point.plan.rounds)) == ((9,), True, 3)
    assert sum(map(u_turns, point.plan.rounds)) == 0


@pytest.mark.parametrize("seed", range(4))
def test_the_split_is_the_best_for_its_order(seed):
    job = grid_job(3, seed, kept=1, start=0)
    costs, (walk,) = job.criteria[0], point_of(job).plan.rounds
    home = csgraph.dijkstra(Graph(9, job.ends, costs.transit).matrix, indices=0)
    places, nodes, steps = np.flatnonzero(walk.serves), job.ends.ravel(), costs.of(walk.arcs, walk.serves)

    def rounds(cuts):
        firsts, lasts = places[np.array([True, *cuts])], places[np.array([*cuts, True])]
        return [
            home[nodes[walk.arcs[first]]] + steps[first : last + 1].sum() + home[nodes[walk.arcs[last] ^ 1]]
            for first, last in zip(firsts, lasts, strict=True)
        ]

    every = map(rounds, product([False, True], repeat=len(places) - 1))
    split = Splitter(Turns(job), 0, RoundLimit(1000, costs)).split(walk)
    assert sum(one.total(costs) for one in split) == min(sum(each) for each in every if max(each) <= 1000)


def test_a_street_beyond_any_round_names_the_least_limit():
    with pytest.raises(RoundTooShortError) as short:
        plan_routes(limited(make_job([(0, 1, 10), (1, 2, 5)], start=0), 25), Effort())
    assert (short.value.edges.tolist(), short.value.least) == ([1], 30)
