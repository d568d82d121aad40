"""The fleet search against enumeration, and its check against wrong plans."""

import math
from dataclasses import replace
from functools import cache
from itertools import combinations, product

import numpy as np
import pytest

from geoloc.errors import PlanCheckError
from geoloc.solvers import fleet
from geoloc.solvers.effort import Effort
from geoloc.solvers.fleet import Depots, Legs, Problem, Round, Tasks, Tips


def distances(xy):
    return np.ceil(np.hypot(*(xy[:, None] - xy).T))


def random_problem(seed):
    """Five streets or customers, and by turns each limit and rule."""
    random = np.random.default_rng(seed)

    def sometimes(value, otherwise, share=0.35):
        return value if random.random() < share else otherwise

    cost = distances(random.integers(30, size=(9, 2))) + random.integers(3, size=9) * (1 - np.eye(9))
    legs = Legs.of_matrix(cost, sometimes(distances(random.integers(30, size=(9, 2))), None, 0.2))
    ends, load = random.integers(9, size=(5, 2)), random.integers(1, 6, 5).astype(float)
    serving = cost[ends, ends[:, ::-1]] + np.where(random.random((5, 2)) < [0, 0.4], np.inf, 1)
    if seed % 2:
        ends, serving = ends[:, ::-1].copy(), serving[:, ::-1].copy()
    tasks = sometimes(
        Tasks.at_points(ends[:, 0], load=load, duration=2), Tasks(ends, ends[:, ::-1], serving, serving, load)
    )
    tasks = replace(
        tasks,
        priority=sometimes(random.integers(2, size=5), None),
        partner=sometimes(np.array([1, 0, -1, 4, 3]), None),
    )
    two = Depots.at_points(
        [0, 1], capacity=sometimes(np.ceil(0.8 * load.sum()), math.inf), cost=random.integers(15, size=2)
    )
    at = np.array([7, 8])
    return Problem(
        legs,
        tasks,
        sometimes(two, Depots.at_points([0])),
        vehicle_capacity=sometimes(10, math.inf, 0.7),
        max_duration=sometimes(random.integers(90, 140), math.inf, 0.5),
        max_stops=sometimes(3, math.inf, 0.2),
        rounds=sometimes([1, 2, 3, "fewest"][random.integers(4)], None),
        round_cost=sometimes(7, 0),
        tips=sometimes(Tips(at, at, 2, 3, bool(seed % 3 == 0)), Tips())
        if legs.matrix.shape[2] == 1
        else Tips(),
    )


def enumerated(problem):
    """The least cost for each number of rounds."""
    tasks, tips, depots, matrix = problem.tasks, problem.tips, problem.depots, problem.legs.matrix.tolist()

    def extend(place, left, cost, duration, load, priority, depot):
        """The cheapest way to serve the tasks left and go home."""
        least = math.inf
        for tip in [None, *range(len(tips))] if priority >= 0 else [None]:
            here, spent, taken, held = place, cost, duration, load
            if tip is not None:
                step = matrix[place][tips.entry[tip]]
                here, spent, taken, held = (
                    tips.exit[tip],
                    cost + step[0] + tips.cost,
                    duration + step[-1] + tips.duration,
                    0,
                )
            step = matrix[here][depots.entry[depot]]
            if (
                not left
                and taken + step[-1] <= problem.max_duration
                and (tip is not None or not tips.is_last_stop)
            ):
                least = min(least, spent + step[0])
            for task, way in product(left, (0, 1)):
                rank = 0 if tasks.priority is None else tasks.priority[task]
                if (
                    rank >= priority
                    and held + tasks.load[task] <= problem.vehicle_capacity
                    and tasks.cost[task, way] < math.inf
                ):
                    step = matrix[here][tasks.entry[task, way]]
                    spent_then, taken_then = (
                        spent + step[0] + tasks.cost[task, way],
                        taken + step[-1] + tasks.duration[task, way],
                    )
                    least = min(
                        least,
                        spent_then
                        + rest(
                            tasks.exit[task, way],
                            left - {task},
                            taken_then,
                            held + tasks.load[task],
                            rank,
                            depot,
                        ),
                    )
        return least

    @cache
    def rest(place, left, duration, load, priority, depot):
        duration = duration if problem.max_duration < math.inf else 0
        return (
            math.inf
            if duration > problem.max_duration
            else extend(place, left, 0, duration, load, priority, depot)
        )

    def partitions(left):
        if not left:
            yield []
        for size in range(min(len(left), problem.max_stops)):
            for others in combinations(left[1:], size):
                part = frozenset([left[0], *others])
                if tasks.partner is None or all(tasks.partner[task] in (-1, *part) for task in part):
                    yield from (
                        [part, *more] for more in partitions([task for task in left if task not in part])
                    )

    best = {}
    for parts in partitions(list(range(len(tasks)))):
        for homes in product(range(len(depots)), repeat=len(parts)):
            loads = np.bincount(homes, [tasks.load[list(part)].sum() for part in parts], len(depots))
            cost = sum(
                rest(depots.exit[home], part, 0, 0, -1, home) for part, home in zip(parts, homes, strict=True)
            )
            cost += problem.round_cost * len(parts) + depots.cost[list(set(homes))].sum()
            if (loads <= depots.capacity).all() and cost < best.get(len(parts), math.inf):
                best[len(parts)] = cost
    return best


@pytest.mark.parametrize("seed", range(60))
def test_small_problems_agree_with_enumeration(seed):
    problem = random_problem(seed)
    best = enumerated(problem)
    if not best:
        with pytest.raises((fleet.TaskTooLargeError, fleet.NoPlanError)):
            fleet.solve(problem, Effort(), iterations=1000)
    elif isinstance(problem.rounds, int) and problem.rounds not in best:
        with pytest.raises(fleet.RoundCountError) as error:
            fleet.solve(problem, Effort())
        assert error.value.works == min(best)
    else:
        expected = (
            min(best.values())
            if problem.rounds is None
            else best[min(best) if problem.rounds == "fewest" else problem.rounds]
        )
        assert fleet.solve(problem, Effort()).totals.cost == pytest.approx(expected)


def town(count, seed=0, **limits):
    xy = np.random.default_rng(seed).random((count + 1, 2)) * 1000
    tasks = Tasks.at_points(1 + np.arange(count), load=1, cost=200, duration=200, xy=xy[1:])
    return Problem(Legs.of_matrix(distances(xy)), tasks, Depots.at_points([0]), **limits)


def test_the_extra_buys_even_and_compact_rounds():
    problem = town(150, max_duration=10_000)
    solved = fleet.solve(problem, Effort(), iterations=8_000, max_extra=0.03)
    assert solved.cheapest_totals.cost <= solved.totals.cost <= 1.03 * solved.cheapest_totals.cost
    assert (
        fleet.unevenness(solved.totals.durations) < 1.05 < fleet.unevenness(solved.cheapest_totals.durations)
    )
    assert fleet.overlap(problem.tasks.xy, solved.plan) < 0.15


def test_a_seed_repeats_and_a_start_is_never_made_worse():
    problem = town(80, vehicle_capacity=9)
    first, again = (fleet.solve(problem, Effort(seed=3), iterations=1500) for _ in range(2))
    assert [one.tasks.tolist() for one in first.plan] == [one.tasks.tolist() for one in again.plan]
    assert fleet.solve(problem, Effort(), start=first.plan, iterations=50).totals.cost <= first.totals.cost


def test_a_start_may_lack_tasks_and_break_limits_even_with_no_time_left():
    problem = town(30, vehicle_capacity=9)
    assert len(fleet.solve(problem, Effort(deadline=0), start=(Round.of(0, range(20)),)).plan) >= 4


def test_a_sum_that_equals_a_limit_fits():
    tasks = Tasks.at_points([1, 1, 1], load=[2.1, 2.2, 0.7], duration=[2.1, 2.2, 0.7])
    problem = Problem(Legs.of_matrix(1 - np.eye(2), np.zeros((2, 2))), tasks, Depots.at_points([0]), 5, 5)
    assert len(fleet.solve(problem, Effort()).plan) == 1


def test_a_missing_leg_is_not_driven():
    cost = np.array([[0, 1, 1], [1, 0, np.inf], [1, np.inf, 0]])
    problem = Problem(Legs.of_matrix(cost), Tasks.at_points([1, 2]), Depots.at_points([0]), round_cost=50)
    assert fleet.solve(problem, Effort()).totals.cost == 104


def test_a_task_beyond_a_limit_names_the_least_that_works():
    with pytest.raises(fleet.TaskTooLargeError) as error:
        fleet.solve(town(3, vehicle_capacity=0.5), Effort())
    assert (error.value.limit, len(error.value.tasks), error.value.least) == ("vehicle_capacity", 3, 1)


@pytest.mark.parametrize(
    ("change", "rounds", "rule"),
    [
        ({}, [[0, 1], [1, 2, 3]], "each task once"),
        ({}, [[0, 1], [2]], "each task once"),
        ({"vehicle_capacity": 2}, [[0], [1, 2, 3]], "vehicle's capacity"),
        ({"max_duration": 100}, [[0, 1, 2, 3]], "round limit"),
        ({"max_stops": 3}, [[0, 1, 2, 3]], "stops"),
        ({"rounds": 2}, [[0, 1, 2, 3]], "number of rounds"),
        ({"depots": Depots.at_points([0], capacity=3)}, [[0, 1], [2, 3]], "depots' capacities"),
        ({"tips": Tips(np.array([0]), np.array([0]), is_last_stop=True)}, [[0, 1, 2, 3]], "returning empty"),
        ({"tasks": replace(town(4).tasks, priority=np.arange(4))}, [[0, 2, 1, 3]], "priorities"),
        ({"tasks": replace(town(4).tasks, partner=np.array([2, -1, 0, -1]))}, [[0, 1], [2, 3]], "partners"),
    ],
)
def test_the_check_refuses_a_wrong_plan(change, rounds, rule):
    with pytest.raises(PlanCheckError, match=rule):
        fleet.check(replace(town(4), **change), tuple(Round.of(0, tasks) for tasks in rounds))


def test_the_check_refuses_a_wrong_total():
    with pytest.raises(PlanCheckError, match="total cost"):
        fleet.check(town(2), (Round.of(0, [0, 1]),), cost=1)
