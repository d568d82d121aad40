"""A plan as the search holds it, and the changes that keep its totals up to date.

Each round is a ring of visits: visit `t` serves task t, and visit `task count + r` is the depot of round r. A trip
is a run of visits between two tips. Tips are no visits: the link between two trips goes by the best one.
"""

from typing import NamedTuple

import numpy as np

from geoloc.arrays import Ints, bare_kernel, inlined_kernel
from geoloc.solvers.fleet.legs import Lookup, leg
from geoloc.solvers.fleet.records import Records, int32, int64

# The limits that the search may break at a price.
LOAD, DURATION, STOPS, DEPOT_LOAD, ROUND_COUNT = range(5)
NOWHERE = -1  # The round of a task that is out of the plan, and the trip of a depot.


def _fields(
    whole: str = "", real: str = "", *others: tuple[str, str, int] | tuple[str, str]
) -> np.dtype[np.void]:
    return np.dtype(
        [*((name, "f8") for name in real.split()), *others, *((name, "i4") for name in whole.split())]
    )


# `least_cost` and `least_duration`: what serving adds where the vehicle would drive by anyway.
# `nearest`: the distance to the nearest round's centre.
TASK = _fields(
    "ways priority partner",
    "load least_cost least_duration remoteness x y nearest",
    ("cost", "f8", 2),
    ("duration", "f8", 2),
    ("entry", "i4", 2),
    ("exit", "i4", 2),
)
# `cost` and `duration` are those of the link to the next visit. A depot's `way` says which depot it is.
VISIT = _fields("next previous round trip way entry exit", "cost duration")
ROUND = _fields("size", "load duration x y")
TRIP = _fields("size", "load")
DEPOT = _fields("entry exit rounds", "capacity cost load")
TIP = _fields("entry exit")
# Where a task was or will be: in a round from `depot`, after the visit `previous`. `key` orders the insertions.
PLACING = _fields("task previous way trip depot", "key")
RULES = _fields(
    "least_rounds most_rounds ends_at_tip has_priorities scans_all neighbours longest_string",
    "capacity max_duration max_stops round_cost tip_cost tip_duration mean_removed "
    "temperature evenness shortest compactness stray ceiling",
    ("price", "f8", 5),
)
# `objective` is the cost with all prices, up to a constant. `broken` counts what breaks each limit now, and
# `times_broken` the iterations that ended with it broken. `focus` is the task that the search works near.
TALLY = _fields(
    "rounds free_trip focus",
    "cost objective best",
    ("random", "u8"),
    ("broken", "i8", 5),
    ("times_broken", "i8", 5),
)


class State(NamedTuple):
    legs: Lookup
    tasks: Records
    tips: Records
    rules: Records  # One record.
    visits: Records
    rounds: Records
    trips: Records
    depots: Records
    tally: Records  # One record.


class Scratch(NamedTuple):
    """What the moves need beside the state."""

    neighbours: Ints
    members: Ints  # The tasks of this plan, which may be a part of a larger one.
    removed: Records
    inserted: Records
    gaps: Ints  # Visits after which a task might go.
    best: Records  # The visits of the best plan.


@bare_kernel
def chance(tally: Records) -> float:
    """A uniform number from 0 up to 1, by a linear congruential generator whose state is the search's own."""
    tally.random = tally.random * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return int64(tally.random >> np.uint64(11)) * 2.0**-53


@bare_kernel
def _via_tip(state: State, origin: int, destination: int) -> tuple[float, float]:
    least, its_duration = np.inf, 0.0
    for index in range(len(state.tips)):
        there, there_duration = leg(state.legs, origin, state.tips[index].entry)
        onward, onward_duration = leg(state.legs, state.tips[index].exit, destination)
        if there + onward < least:
            least, its_duration = there + onward, there_duration + onward_duration
    return least + state.rules[0].tip_cost, its_duration + state.rules[0].tip_duration


@inlined_kernel
def link(state: State, origin: int, destination: int, is_tipping: bool) -> tuple[float, float]:
    """The cost and the duration of a leg, or of the two by way of the best tip."""
    return _via_tip(state, origin, destination) if is_tipping else leg(state.legs, origin, destination)


@bare_kernel
def needs_tip(rules: Records, trip: int, next_trip: int) -> bool:
    return trip != next_trip and trip != NOWHERE and (next_trip != NOWHERE or rules.ends_at_tip != 0)


@bare_kernel
def excess(amount: float, limit: float) -> float:
    return max(amount - limit, 0.0)


@bare_kernel
def duration_price(rules: Records, duration: float) -> float:
    """Evenness charges for lasting longer than the shortest round, so a detour never pays as padding."""
    uneven = rules.evenness * excess(duration, rules.shortest) ** 2
    return rules.price[DURATION] * excess(duration, rules.max_duration) + uneven


@bare_kernel
def stray_price(rules: Records, task: Records, route: Records) -> float:
    """For lying nearer to another round's centre: a fixed amount, and more the further that is."""
    if rules.compactness == 0:
        return 0.0
    further = np.sqrt((task.x - route.x) ** 2 + (task.y - route.y) ** 2) - task.nearest
    return rules.compactness * (further + rules.stray) if further > 0 else 0.0


@bare_kernel
def _book_depot(rules: Records, tally: Records, depot: Records, sign: int) -> None:
    fixed, over = depot.cost if depot.rounds else 0.0, excess(depot.load, depot.capacity)
    tally.broken[DEPOT_LOAD] += sign * (over > 0)
    tally.cost += sign * fixed
    tally.objective += sign * (fixed + rules.price[DEPOT_LOAD] * over)


@inlined_kernel
def _book(state: State, index: int, trip: int, sign: int) -> None:
    """Add to the tally, or take from it, what a round, one of its trips and its depot cost beside their links."""
    rules, tally, route = state.rules[0], state.tally[0], state.rounds[index]
    _book_depot(rules, tally, state.depots[state.visits[len(state.tasks) + index].way], sign)
    overload, more_stops = (
        excess(state.trips[trip].load, rules.capacity),
        excess(float(route.size), rules.max_stops),
    )
    tally.broken[LOAD] += sign * (overload > 0)
    tally.broken[STOPS] += sign * (more_stops > 0)
    tally.broken[DURATION] += sign * (route.duration > rules.max_duration)
    priced = (
        rules.price[LOAD] * overload + rules.price[STOPS] * more_stops + duration_price(rules, route.duration)
    )
    fixed = 0.0
    if route.size:
        fixed = rules.round_cost
        priced -= rules.price[ROUND_COUNT]  # Which is 0 unless the number of rounds is fixed.
        tally.rounds += sign
    tally.broken[ROUND_COUNT] = max(rules.least_rounds - tally.rounds, 0)
    tally.cost += sign * fixed
    tally.objective += sign * (fixed + priced)


@inlined_kernel
def _join(state: State, first: int, second: int) -> None:
    """Link two visits of a round, in place of the link that left the first."""
    left, right = state.visits[first], state.visits[second]
    cost, duration = 0.0, 0.0
    if first != second:
        is_tipping = len(state.tips) > 0 and needs_tip(state.rules[0], left.trip, right.trip)
        cost, duration = link(state, left.exit, right.entry, is_tipping)
    state.tally[0].cost += cost - left.cost
    state.tally[0].objective += cost - left.cost
    state.rounds[left.round].duration += duration - left.duration
    left.next, left.cost, left.duration, right.previous = second, cost, duration, first


@inlined_kernel
def _carry(state: State, task: int, sign: int) -> None:
    """Add a visit's own work to its trip, round and depot, or take it from them."""
    visit, facts, tally = state.visits[task], state.tasks[task], state.tally[0]
    route, trip = state.rounds[visit.round], state.trips[visit.trip]
    depot = state.depots[state.visits[len(state.tasks) + visit.round].way]
    depot.rounds += int(route.size + sign > 0) - int(route.size > 0)
    route.size += sign
    trip.size += sign
    route.load += sign * facts.load
    trip.load += sign * facts.load
    depot.load += sign * facts.load
    route.duration += sign * facts.duration[visit.way]
    tally.cost += sign * facts.cost[visit.way]
    tally.objective += sign * (facts.cost[visit.way] + stray_price(state.rules[0], facts, route))


@bare_kernel
def _set_depot(state: State, index: int, depot: int) -> None:
    home = state.visits[len(state.tasks) + index]
    home.way, home.entry, home.exit = depot, state.depots[depot].entry, state.depots[depot].exit


@inlined_kernel
def insert(state: State, placing: Records) -> None:
    task, previous = int64(placing.task), int64(placing.previous)
    visit, facts, index = state.visits[task], state.tasks[task], state.visits[previous].round
    if state.rounds[index].size == 0:
        _set_depot(state, index, placing.depot)
    _book(state, index, placing.trip, int64(-1))
    visit.round, visit.trip, visit.way = index, placing.trip, placing.way
    visit.entry, visit.exit = facts.entry[placing.way], facts.exit[placing.way]
    visit.cost, visit.duration = 0.0, 0.0
    _join(state, task, int64(state.visits[previous].next))
    _join(state, previous, task)
    _carry(state, task, int64(1))
    _book(state, index, placing.trip, int64(1))


@inlined_kernel
def remove(state: State, task: int, placing: Records) -> None:
    """Take a task out, and note in `placing` how to put it back."""
    visit, left = state.visits[task], state.visits[state.visits[task].previous]
    placing.task, placing.previous, placing.way, placing.trip = task, visit.previous, visit.way, visit.trip
    placing.depot = state.visits[len(state.tasks) + visit.round].way
    _book(state, visit.round, visit.trip, int64(-1))
    _carry(state, task, int64(-1))
    left.cost += visit.cost
    left.duration += visit.duration
    _join(state, int64(visit.previous), int64(visit.next))
    _book(state, visit.round, visit.trip, int64(1))
    visit.round = NOWHERE


@bare_kernel
def rehome(state: State, last: int, depot: int) -> None:
    """Let a round start from another depot, or at another place in its ring: `last` becomes its last task."""
    index, trip = state.visits[last].round, state.visits[last].trip
    at, route = len(state.tasks) + index, state.rounds[index]
    home, rules, tally = state.visits[at], state.rules[0], state.tally[0]
    old, new = state.depots[home.way], state.depots[depot]
    _book(state, index, trip, int64(-1))
    if home.way != depot:
        # `_book` sees only the round's own depot: the old one before, and the new one after.
        _book_depot(rules, tally, new, int64(-1))
        old.rounds, old.load = old.rounds - 1, old.load - route.load
        new.rounds, new.load = new.rounds + 1, new.load + route.load
        _book_depot(rules, tally, old, int64(1))
    _set_depot(state, index, int32(depot))
    if last != home.previous:
        _join(state, int64(home.previous), int64(home.next))
    following = state.visits[last].next if last != home.previous else home.next
    _join(state, at, int64(following))
    _join(state, last, at)
    _book(state, index, trip, int64(1))
