"""Street rounds and their bound, against a search through every walk of every round."""

import heapq
import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from geoloc.solvers import fleet
from geoloc.solvers.effort import Effort
from geoloc.solvers.postman import Costs, Job
from geoloc.solvers.street_rounds import Crews, StreetTooLargeError, plan_rounds
from tests.postman_checks import duties, grid_job, make_job, u_turns


def random_case(seed):
    """A ring with chords, and by turns each rule of a fleet."""
    random = np.random.default_rng(seed)

    def sometimes(value, otherwise, share=0.3):
        return value if random.random() < share else otherwise

    ends = np.vstack(
        [np.column_stack([np.arange(5), np.roll(np.arange(5), -1)]), random.integers(5, size=(2, 2))]
    )
    transit = np.repeat(random.integers(1, 9, (7, 1)), 2, axis=1).astype(float)
    transit[random.random(7) < sometimes(0.4, 0), 1] = np.inf
    cost = Costs(transit, transit + sometimes(random.integers(4, size=(7, 1)), 0), 2, sometimes(3, 0))
    both_sides = sometimes(True, False, 0.2)
    required = random.permutation(7) < (3 if both_sides else 5)
    tips = sometimes(np.array([2]), np.zeros(0, dtype=int))
    crews = Crews(
        cost,
        random.integers(1, 4, 7).astype(float),
        sometimes(np.array([0, 3]), np.array([0])),
        tips,
        returns_empty=bool(len(tips) and seed % 2),
        vehicle_capacity=sometimes(6, math.inf, 0.7),
        max_duration=sometimes(38, math.inf, 0.5) if not both_sides else math.inf,
        rounds=sometimes([1, 2, 3, "fewest"][seed % 4], None),
        round_cost=sometimes(5, 0),
        priority=sometimes(random.integers(2, size=7), None),
    )
    return Job(5, ends, (cost,), required, both_sides), crews


def cheapest_rounds(job, crews):
    """The least cost of one round, for each set of duties that a round can do. A set is a number's bits."""
    todo, nodes, cost, best = duties(job), job.ends.ravel().tolist(), job.criteria[0], {}
    for depot in crews.depots.tolist():
        # A state is the node, the last arc, the duties done, the load on board and the class in hand.
        heap, seen = [(0.0, depot, -1, 0, 0.0, 0)], set()
        while heap and heap[0][0] <= crews.max_duration:
            spent, *state = heapq.heappop(heap)
            node, last, done, load, urgency = state
            if tuple(state) in seen:
                continue
            seen.add(tuple(state))
            if node == depot and not (crews.returns_empty and load):
                best[done] = min(spent, best.get(done, math.inf))
            if node in crews.tips and load:
                heapq.heappush(heap, (spent + cost.tip, node, -1, done, 0.0, urgency))
            for arc in (arc for arc in np.flatnonzero(job.is_open).tolist() if nodes[arc] == node):
                turned, head = spent + cost.u_turn * (arc ^ 1 == last), nodes[arc ^ 1]
                heapq.heappush(heap, (turned + cost.transit.item(arc), head, arc, done, load, urgency))
                loaded, own = (
                    load + crews.load[arc // 2],
                    0 if crews.priority is None else crews.priority[arc // 2],
                )
                for bit in (1 << index for index, duty in enumerate(todo) if arc in duty):
                    if not bit & done and loaded <= crews.vehicle_capacity and own >= urgency:
                        heapq.heappush(
                            heap, (turned + cost.serving.item(arc), head, arc, done | bit, loaded, own)
                        )
    streets = [min(duty) // 2 for duty in todo]
    sides = [sum(1 << index for index, other in enumerate(streets) if other == street) for street in streets]
    return {
        done: spent
        for done, spent in best.items()
        if done and all(done & both in (0, both) for both in sides)
    }


def enumerated(job, crews):
    """The least cost for each number of rounds."""
    rounds, count = cheapest_rounds(job, crews), len(duties(job))

    @cache
    def least(left, number):
        if not left or not number:
            return math.inf if left or number else 0
        options = (
            spent + least(left ^ done, number - 1) for done, spent in rounds.items() if done & left == done
        )
        return crews.round_cost + min(options, default=math.inf)

    costs = {number: least(2**count - 1, number) for number in range(1, count + 1)}
    return {number: cost for number, cost in costs.items() if cost < math.inf}


@pytest.mark.parametrize("seed", range(40))
def test_small_cases_agree_with_enumeration(seed):
    job, crews = random_case(seed)
    best = enumerated(job, crews)
    if not best:
        with pytest.raises(StreetTooLargeError):
            plan_rounds(job, crews, Effort())
    elif isinstance(crews.rounds, int) and crews.rounds not in best:
        with pytest.raises(fleet.RoundCountError) as error:
            plan_rounds(job, crews, Effort())
        assert error.value.works == min(best)
    else:
        count = min(best) if crews.rounds == "fewest" else crews.rounds
        rounds = plan_rounds(job, crews, Effort())
        (point,) = rounds.front.points
        assert point.values[0] == pytest.approx(min(best.values()) if count is None else best[count])
        assert rounds.least_rounds <= min(best)


@pytest.mark.parametrize("seed", range(40, 100))
def test_the_bound_is_never_above_the_optimum(seed, monkeypatch):
    job, crews = random_case(seed)
    best = enumerated(job, crews := replace(crews, rounds=2 if seed % 5 == 0 else None))
    if seed % 2:
        monkeypatch.setattr("geoloc.solvers.street_rounds.bound._MOST_PROGRAM_EDGES", 0)

    def stop(problem, effort, bounds=None, **_):
        raise StopIteration(bounds)

    monkeypatch.setattr(fleet, "solve", stop)
    with pytest.raises(StopIteration if best else StreetTooLargeError) as stopped:
        plan_rounds(job, crews, Effort())
    if best:
        assert (
            stopped.value.value.cost <= (best.get(2, math.inf) if crews.rounds else min(best.values())) + 1e-9
        )


@pytest.mark.parametrize("most_edges", [0, 100])
@pytest.mark.parametrize("limit", [{"vehicle_capacity": 2}, {"max_duration": 202}])
def test_the_bound_counts_the_trips_to_a_far_depot(limit, most_edges, monkeypatch):
    monkeypatch.setattr("geoloc.solvers.street_rounds.bound._MOST_PROGRAM_EDGES", most_edges)
    job = make_job([(0, 1, 100), *[(1, 2, 1)] * 6], required=np.arange(7) > 0, start=0)
    (point,) = plan_rounds(job, Crews(job.criteria[0], np.ones(7), **limit), Effort()).front.points
    assert (point.values, point.plan.plain, point.plan.bound, point.proved) == ((606,), (206,), 606, True)


def crews_of(job, **rules):
    return Crews(job.criteria[0], np.ones(len(job.ends)), **rules)


def test_rounds_keep_to_legal_turns_also_where_they_pass_a_depot_or_a_tip():
    job = grid_job(4, 2, kept=1, start=5)
    nodes = job.ends.ravel()
    into = np.flatnonzero(np.isin(nodes[np.arange(len(nodes)) ^ 1], [5, 6, 10]))
    bans = [(arc, other) for arc in into for other in np.flatnonzero(nodes == nodes[arc ^ 1])[:2]]
    job = replace(job, banned_turns=np.array(bans))
    crews = crews_of(job, tips=np.array([10]), vehicle_capacity=5, max_duration=1500)
    walks = plan_rounds(job, crews, Effort(), iterations=2000).front.points[0].plan.rounds
    assert len(walks) > 1 and any(len(walk.tips) for walk in walks)
    assert not set(bans) & {turn for walk in walks for turn in zip(*walk.turns, strict=True)}


def test_a_forbidden_turn_with_no_way_round_stays_and_costs_nothing():
    ring = [(0, 1, 1, None), (1, 2, 1, None), (2, 0, 1, None)]
    job = make_job(ring, start=0, banned_turns=np.array([[0, 2]]))
    assert plan_rounds(job, crews_of(job, vehicle_capacity=2), Effort()).front.points[0].values == (6,)


def test_rounds_make_no_u_turn_that_another_order_spares():
    petals = [street for k in (1, 3, 5) for street in ((0, k, 1), (k, k + 1, 1), (k + 1, 0, 1))]
    job = make_job(petals, start=0)
    (point,) = plan_rounds(job, crews_of(job, max_duration=4), Effort()).front.points
    assert (point.values, point.proved, sum(map(u_turns, point.plan.rounds))) == ((9,), True, 0)
