"""Ruin and recreate under simulated annealing. Limits may be broken at prices that adapt as the search goes."""

import numpy as np

from geoloc.arrays import Ints, bare_kernel
from geoloc.solvers.fleet.records import Records, int64
from geoloc.solvers.fleet.recreate import order_removed, place_task
from geoloc.solvers.fleet.ruin import pick_seed, ruin
from geoloc.solvers.fleet.state import Scratch, State, chance, insert, rehome, remove

_REHOME_SHARE = 0.05
_VISITS_COPIED_PER_ITERATION = 500


@bare_kernel
def anneal(state: State, scratch: Scratch, placed: Records, missing: Ints, iterations: int) -> bool:
    """Insert the `placed` tasks where they say and the `missing` ones where they fit best, and then search.

    Returns whether `scratch.best` got a plan that keeps every limit and is better than `tally.best`: by its
    cost, or under a ceiling on the cost by its objective.
    """
    tally, rules = state.tally[0], state.rules[0]
    for index in range(len(placed)):
        insert(state, placed[index])
    for index in range(len(missing)):
        scratch.inserted[0].task = missing[index]
        place_task(state, scratch, scratch.inserted[0], int64(0))
    has_improved, copy_credit = False, len(state.visits)
    for iteration in range(iterations + 1):
        if iteration:
            _step(state, scratch)
        is_valid = tally.cost <= rules.ceiling
        for limit in range(len(tally.broken)):
            tally.times_broken[limit] += tally.broken[limit] > 0
            is_valid &= tally.broken[limit] == 0
        value = tally.cost if rules.ceiling == np.inf else tally.objective
        # A city improves in most iterations, and copying it each time would take longer than the search.
        copy_credit += _VISITS_COPIED_PER_ITERATION
        if is_valid and value < tally.best and (copy_credit >= len(state.visits) or iteration == iterations):
            for visit in range(len(state.visits)):
                scratch.best[visit] = state.visits[visit]
            tally.best, has_improved, copy_credit = value, True, 0
    return has_improved


@bare_kernel
def _step(state: State, scratch: Scratch) -> None:
    """Change the plan, and change it back unless the annealing accepts it."""
    tally, rules = state.tally[0], state.rules[0]
    acceptable = tally.objective - rules.temperature * np.log(1 - chance(tally))
    seed = pick_seed(state, scratch)
    if chance(tally) < _REHOME_SHARE:
        home = state.visits[len(state.tasks) + state.visits[seed].round]
        last, depot = int64(home.previous), int64(home.way)
        keeps_order = rules.has_priorities or len(state.tips) > 0
        rehome(state, last if keeps_order else seed, int(chance(tally) * len(state.depots)))
        if tally.objective > acceptable:
            rehome(state, last, depot)
        return
    count = ruin(state, scratch, seed)
    order_removed(state, scratch, count)
    for index in range(count):
        place_task(state, scratch, scratch.inserted[index], count)
    if tally.objective > acceptable:
        for index in range(count - 1, -1, -1):
            remove(state, int64(scratch.inserted[index].task), scratch.inserted[index])
        for index in range(count - 1, -1, -1):
            insert(state, scratch.removed[index])
