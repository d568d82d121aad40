"""Putting tasks back one at a time, each where it adds least to the cost and to the prices of broken limits."""

import numpy as np

from geoloc.arrays import bare_kernel, inlined_kernel
from geoloc.solvers.fleet.legs import leg
from geoloc.solvers.fleet.records import Records, int32, int64, uint32
from geoloc.solvers.fleet.state import (
    DEPOT_LOAD,
    LOAD,
    NOWHERE,
    ROUND_COUNT,
    STOPS,
    Scratch,
    State,
    chance,
    duration_price,
    excess,
    insert,
    link,
    needs_tip,
    stray_price,
)

_NEW = -2  # A trip or a round that is yet to be opened.
_BLINK = (
    0.01  # The share of gaps that are overlooked, so that the same tasks do not always go back the same way.
)
_WHOLE_ROUND_SHARE = 0.01


@bare_kernel
def order_removed(state: State, scratch: Scratch, count: int) -> None:
    """List the removed tasks in `inserted`: at random, heavy first, far first, near first or along their strings."""
    rule, queue = chance(state.tally[0]), scratch.inserted
    for index in range(count):
        task = scratch.removed[index].task
        facts, key = state.tasks[task], chance(state.tally[0])
        if rule < 0.25:
            key = -facts.load * (1 + 1e-3 * key) + 1e-9 * key
        elif rule < 0.4:
            key = -facts.remoteness
        elif rule < 0.5:
            key = facts.remoteness
        elif rule < 0.6:
            key = index
        elif rule < 0.7:
            key = -index
        place = index
        while place and queue[place - 1].key > key:
            queue[place].task, queue[place].key = queue[place - 1].task, queue[place - 1].key
            place -= 1
        queue[place].task, queue[place].key = task, key


@bare_kernel
def _added(amount: float, more: float, limit: float) -> float:
    return excess(amount + more, limit) - excess(amount, limit)


@inlined_kernel
def _joining_price(state: State, task: int, index: int, load: float) -> float:
    """What a task adds to a round's prices wherever it goes in it, but for load and duration."""
    rules, route = state.rules[0], state.rounds[index]
    depot = state.depots[state.visits[len(state.tasks) + index].way]
    price = rules.price[STOPS] * (route.size + 1 > rules.max_stops) + stray_price(
        rules, state.tasks[task], route
    )
    return price + rules.price[DEPOT_LOAD] * _added(depot.load, load, depot.capacity)


@inlined_kernel
def _try_gaps(state: State, scratch: Scratch, count: int, best: Records) -> None:
    """Offer `best` each of the first gaps, in each way and each trip that the task could join there."""
    task, rules, task_count = int64(best.task), state.rules[0], len(state.tasks)
    facts, has_tips = state.tasks[task], len(state.tips) > 0
    load, to_come = _with_partner(state, task)
    index, joining, now, least_later, least = NOWHERE, 0.0, 0.0, 0.0, 0.0
    for gap in range(count):
        before = uint32(scratch.gaps[gap])
        left = state.visits[before]
        right, route = state.visits[uint32(left.next)], state.rounds[uint32(left.round)]
        if left.round != index:
            index, now = left.round, duration_price(rules, route.duration)
            joining = _joining_price(state, task, index, load)
            if not has_tips:
                joining += rules.price[LOAD] * _added(route.load, load, rules.capacity)
            least_later = duration_price(rules, route.duration + facts.least_duration + to_come) - now
            least = joining + least_later + facts.least_cost
        if least >= best.key:
            continue
        if rules.has_priorities and (
            (before < task_count and state.tasks[before].priority > facts.priority)
            or (left.next < task_count and state.tasks[left.next].priority < facts.priority)
        ):
            continue
        if not has_tips:
            for way in range(facts.ways):
                there, there_duration = leg(state.legs, left.exit, facts.entry[way])
                if joining + there + facts.cost[way] - left.cost + least_later >= best.key:
                    continue
                onward, onward_duration = leg(state.legs, facts.exit[way], right.entry)
                added = joining + there + facts.cost[way] + onward - left.cost
                if added + least_later < best.key:
                    longer = there_duration + facts.duration[way] + onward_duration - left.duration + to_come
                    added += duration_price(rules, route.duration + longer) - now
                    _offer(state, best, added, before, way, max(left.trip, right.trip))
            continue
        for option in range(1 if left.trip == right.trip else 3):
            trip = int32(left.trip if option == 0 else (right.trip if option == 1 else _NEW))
            on_board = 0.0 if trip < 0 else state.trips[trip].load
            price = rules.price[LOAD] * _added(on_board, load, rules.capacity)
            for way in range(facts.ways if trip != NOWHERE and least + price < best.key else 0):
                there, there_duration = link(
                    state, left.exit, facts.entry[way], needs_tip(rules, left.trip, trip)
                )
                if joining + price + there + facts.cost[way] - left.cost + least_later >= best.key:
                    continue
                onward, onward_duration = link(
                    state, facts.exit[way], right.entry, needs_tip(rules, trip, right.trip)
                )
                longer = there_duration + facts.duration[way] + onward_duration - left.duration + to_come
                added = joining + price + there + facts.cost[way] + onward - left.cost
                added += duration_price(rules, route.duration + longer) - now
                _offer(state, best, added, before, way, trip)


@inlined_kernel
def _offer(state: State, best: Records, added: float, previous: int, way: int, trip: int) -> None:
    if added < best.key and (best.key == np.inf or chance(state.tally[0]) >= _BLINK):
        best.key, best.previous, best.way, best.trip = added, previous, way, trip


@inlined_kernel
def _with_partner(state: State, task: int) -> tuple[float, float]:
    """The load that a task brings, and the duration that is still to come, if its partner has yet to follow."""
    facts = state.tasks[task]
    if facts.partner < 0 or state.visits[facts.partner].round != NOWHERE:
        return facts.load, 0.0
    partner = state.tasks[facts.partner]
    return facts.load + (0.0 if len(state.tips) else partner.load), partner.least_duration


@inlined_kernel
def _try_new_round(state: State, best: Records) -> None:
    rules, facts = state.rules[0], state.tasks[best.task]
    for index in range(len(state.depots)):
        depot = state.depots[index]
        price = rules.round_cost - rules.price[ROUND_COUNT] + (0.0 if depot.rounds else depot.cost)
        price += rules.price[DEPOT_LOAD] * _added(depot.load, facts.load, depot.capacity)
        for way in range(facts.ways if price + facts.least_cost < best.key else 0):
            there, there_duration = leg(state.legs, depot.exit, facts.entry[way])
            back, back_duration = link(state, facts.exit[way], depot.entry, rules.ends_at_tip != 0)
            added = price + there + facts.cost[way] + back
            added += duration_price(rules, there_duration + facts.duration[way] + back_duration)
            if added < best.key:
                best.key, best.previous, best.way, best.trip, best.depot = added, _NEW, way, _NEW, index


@inlined_kernel
def _list_round(state: State, scratch: Scratch, index: int, count: int) -> int:
    visit = len(state.tasks) + index
    for _ in range(state.rounds[index].size + 1):
        scratch.gaps[count] = visit
        visit, count = state.visits[visit].next, count + 1
    return count


@inlined_kernel
def _list_nearby(state: State, scratch: Scratch, task: int, home: int, removed: int) -> int:
    """The gaps beside the task's neighbours, those that the ruin left, and the ends of the ruined rounds."""
    visits, gaps, count = state.visits, scratch.gaps, 0
    for place in range(1, min(state.rules[0].neighbours, scratch.neighbours.shape[1])):
        other = scratch.neighbours[task, place]
        if visits[other].round != NOWHERE and (home == NOWHERE or home == visits[other].round):
            gaps[count], gaps[count + 1], count = other, visits[other].previous, count + 2
    last_gap, last_round = NOWHERE, NOWHERE
    for earlier in range(removed):
        before, index = scratch.removed[earlier].previous, int(scratch.removed[earlier].key)
        if state.rounds[index].size == 0 or (home != NOWHERE and home != index):
            continue
        if before != last_gap and visits[before].round == index:
            gaps[count], count = before, count + 1
        if index != last_round:
            at = len(state.tasks) + index
            gaps[count], gaps[count + 1], count = at, visits[at].previous, count + 2
        last_gap, last_round = before, index
    if count and chance(state.tally[0]) < _WHOLE_ROUND_SHARE:
        index = visits[gaps[int(chance(state.tally[0]) * count)]].round
        count = _list_round(state, scratch, int64(index), int64(count))
    return count


@inlined_kernel
def _list_rounds(state: State, scratch: Scratch, best: Records, is_roomy: bool) -> int:
    """All gaps of the rounds that have room for the task, or of the others that could still beat `best`."""
    rules, facts, count = state.rules[0], state.tasks[best.task], 0
    for index in range(len(state.rounds)):
        route = state.rounds[index]
        if route.size:
            price = rules.price[STOPS] * (route.size + 1 > rules.max_stops)
            price += (
                rules.price[LOAD] * _added(route.load, facts.load, rules.capacity) * (len(state.tips) == 0)
            )
            if is_roomy == (price == 0) and price + facts.least_cost < best.key:
                count = _list_round(state, scratch, index, int64(count))
    return count


@bare_kernel
def place_task(state: State, scratch: Scratch, best: Records, removed: int) -> None:
    """Insert `best.task`. `removed` is how many tasks the last ruin took out."""
    task, rules, tally = int64(best.task), state.rules[0], state.tally[0]
    partner = state.tasks[task].partner
    home = int64(NOWHERE if partner < 0 else state.visits[partner].round)
    best.key = np.inf
    for stage in range(3):
        if stage == 0:
            count = 0 if rules.scans_all else _list_nearby(state, scratch, task, home, removed)
        elif not rules.scans_all and best.key < np.inf:
            break
        elif home == NOWHERE:
            count = _list_rounds(state, scratch, best, stage == 1)
        else:
            count = _list_round(state, scratch, home, int64(0)) if stage == 1 else 0
        if count:
            _try_gaps(state, scratch, count, best)
    if home == NOWHERE and tally.rounds < min(rules.most_rounds, len(state.rounds)):
        _try_new_round(state, best)
    if best.previous == _NEW:
        index = 0
        while state.rounds[index].size:
            index += 1
        best.previous = len(state.tasks) + index
    if best.trip == _NEW:
        while state.trips[tally.free_trip].size:
            tally.free_trip = (tally.free_trip + 1) % len(state.trips)
        best.trip = tally.free_trip
    insert(state, best)
