"""The fleet's moves, for a search that also chooses which points to visit, as a covering tour does.

Such a search has its own annealing loop, and calls these kernels for all that concerns the routes. Its tasks are
points, served from one depot with no tips, and any of them may be out of the plan.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from geoloc.arrays import Ints, bare_kernel
from geoloc.solvers.fleet.annealer import Annealer, lay_out
from geoloc.solvers.fleet.legs import leg
from geoloc.solvers.fleet.neighbours import nearest_tasks
from geoloc.solvers.fleet.problem import Plan, Problem
from geoloc.solvers.fleet.records import int64
from geoloc.solvers.fleet.recreate import order_removed, place_task
from geoloc.solvers.fleet.ruin import ruin
from geoloc.solvers.fleet.state import (
    LOAD,
    NOWHERE,
    ROUND_COUNT,
    STOPS,
    Scratch,
    State,
    duration_price,
    excess,
    insert,
    remove,
)

_PLANNED_NEIGHBOURS = 30  # About so many of a task's listed neighbours are to be in the plan.


class Routes(NamedTuple):
    """The rounds as the kernels below hold them."""

    state: State
    scratch: Scratch
    times_broken: Ints  # Per limit. It stays as it is when a step is taken back.


class OptionalTasks(Annealer):
    """Sets up `Routes`, and adapts the prices of broken limits.

    `worth` is what a task typically adds to the caller's own objective, and `penalty` is more than any plan costs.
    """

    def __init__(self, problem: Problem, planned: int, worth: float, penalty: float) -> None:
        layout, count = lay_out(problem), len(problem.tasks)
        neighbours = nearest_tasks(problem.legs, problem.tasks, _PLANNED_NEIGHBOURS * count // planned)
        prices = layout.prices * (1 + worth / layout.leg_cost)
        super().__init__(replace(layout, neighbours=neighbours, prices=prices, no_way=100 * penalty), 0)
        self.rules["neighbours"] = layout.neighbours.shape[1]

    def begin(self, plan: Plan, missing: Ints, least: int, most: int) -> Routes:
        """Take a plan that is to have `least` to `most` rounds, and insert the `missing` tasks."""
        self.load(plan, least, most, missing=missing)
        self._times_broken = np.zeros_like(self.tally["times_broken"])
        return Routes(self.state, self._scratch, self._times_broken)

    def changing_arrays(self, *, with_work: bool) -> list[np.ndarray]:
        """All that the kernels change. Copying them back restores a plan."""
        state = self.state
        arrays = [state.visits, state.rounds, state.trips, state.depots, state.tally]
        return [*arrays, state.tasks] if with_work else arrays

    def end_batch(self, steps: int) -> None:
        self.tally["times_broken"] = self._times_broken
        self.adapt_prices(steps)
        self._times_broken[:] = 0


@bare_kernel
def is_planned(routes: Routes, task: int) -> bool:
    return bool(routes.state.visits[task].round != NOWHERE)


@bare_kernel
def routing_cost(routes: Routes) -> tuple[float, float]:
    """The plan's cost, and its cost with the prices of broken limits, up to a constant."""
    return routes.state.tally[0].cost, routes.state.tally[0].objective


@bare_kernel
def note_broken_limits(routes: Routes) -> bool:
    """Count the limits that the plan breaks now, and return whether it keeps them all."""
    broken, is_valid = routes.state.tally[0].broken, True
    for limit in range(len(broken)):
        routes.times_broken[limit] += broken[limit] > 0
        is_valid &= broken[limit] == 0
    return is_valid


@bare_kernel
def take_out(routes: Routes, centre: int, removed: Ints, random: np.random.Generator) -> int:
    """Remove strings of tasks near the centre. List them in an order for `add_task`, and count them."""
    state, scratch = routes.state, routes.scratch
    # Taking a step back also takes back the state's own generator, which would then repeat itself.
    state.tally[0].random = np.uint64(random.random() * 2.0**53)
    for seed in scratch.neighbours[centre]:
        if state.visits[seed].round != NOWHERE:
            count = ruin(state, scratch, int64(seed))
            order_removed(state, scratch, count)
            for index in range(count):
                removed[index] = scratch.inserted[index].task
            return count
    return 0


@bare_kernel
def add_task(routes: Routes, task: int, removed_count: int) -> None:
    """Insert a task where it adds least. `removed_count` is what `take_out` last returned."""
    placing = routes.scratch.inserted[0]
    placing.task = task
    place_task(routes.state, routes.scratch, placing, removed_count)


@bare_kernel
def drop_task(routes: Routes, task: int) -> None:
    remove(routes.state, task, routes.scratch.inserted[0])


@bare_kernel
def add_work(routes: Routes, task: int, load: float, duration: float) -> None:
    """Change a task's load and duration by these amounts, in the plan or out of it."""
    state, placing = routes.state, routes.scratch.inserted[0]
    was_planned = state.visits[task].round != NOWHERE
    if was_planned:
        remove(state, task, placing)
    facts = state.tasks[task]
    facts.load += load
    facts.duration[0] += duration
    facts.least_duration += duration
    if was_planned:
        insert(state, placing)


@bare_kernel
def _round_price(state: State, index: int, load: float, duration: float) -> float:
    """What more load and duration add to the prices of a round's limits."""
    rules, route = state.rules[0], state.rounds[index]
    overload = excess(route.load + load, rules.capacity) - excess(route.load, rules.capacity)
    overtime = duration_price(rules, route.duration + duration) - duration_price(rules, route.duration)
    return float(rules.price[LOAD] * overload + overtime)


@bare_kernel
def work_price(routes: Routes, task: int, load: float, duration: float) -> float:
    """What `add_work` would add to the prices of broken limits."""
    index = routes.state.visits[task].round
    return 0.0 if index == NOWHERE else _round_price(routes.state, int64(index), load, duration)


@bare_kernel
def adding_price(routes: Routes, task: int) -> float:
    """About what `add_task` would add, for a task with no work yet."""
    state = routes.state
    rules, visits, task_count = state.rules[0], state.visits, len(state.tasks)
    place, least = state.tasks[task].entry[0], np.inf
    if state.tally[0].rounds < min(rules.most_rounds, len(state.rounds)):
        there, there_duration = leg(state.legs, state.depots[0].exit, place)
        back, back_duration = leg(state.legs, place, state.depots[0].entry)
        least = (
            there + back + duration_price(rules, there_duration + back_duration) - rules.price[ROUND_COUNT]
        )
    for index in range(len(state.rounds)):
        size, left = state.rounds[index].size, visits[task_count + index]
        extra_stop = rules.price[STOPS] * (size + 1 > rules.max_stops)
        for _ in range(size + 1 if size else 0):
            right = visits[left.next]
            there, there_duration = leg(state.legs, left.exit, place)
            onward, onward_duration = leg(state.legs, place, right.entry)
            added = there + onward - left.cost + extra_stop
            if added < least:
                longer = there_duration + onward_duration - left.duration
                least = min(least, added + _round_price(state, index, 0.0, longer))
            left = right
    return least


@bare_kernel
def dropping_gain(routes: Routes, task: int) -> float:
    """What `drop_task` would save in legs and in prices, if the task's work stayed in its round."""
    state = routes.state
    rules, visit = state.rules[0], state.visits[task]
    left, size = state.visits[visit.previous], state.rounds[visit.round].size
    if size == 1:
        return float(left.cost + visit.cost - rules.price[ROUND_COUNT])
    direct, direct_duration = leg(state.legs, left.exit, state.visits[visit.next].entry)
    gain = left.cost + visit.cost - direct + rules.price[STOPS] * (size > rules.max_stops)
    longer = direct_duration - left.duration - visit.duration
    return float(gain - _round_price(state, int64(visit.round), 0.0, longer))
