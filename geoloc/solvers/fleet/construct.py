"""Making rounds without a search: cutting, chaining, halving and joining tasks in a given order."""

import numpy as np
from numpy.typing import ArrayLike

from geoloc.arrays import Bools, Floats, Ints
from geoloc.solvers.fleet.measures import keeps_limits, round_totals
from geoloc.solvers.fleet.problem import Plan, Problem, Round
from geoloc.tolerance import loosened, within

_MOST_MERGES_TRIED = 20


def with_tips(problem: Problem, depot: int, tasks: Ints, ways: Ints, ends_trip: Bools) -> Round:
    """A round that visits the tip with the least detour after each task that ends a trip."""
    tips, legs = np.full(len(tasks), -1), problem.legs
    if ends_trip.any():
        exits = problem.tasks.exit[tasks, ways][ends_trip]
        entries = np.append(problem.tasks.entry[tasks, ways][1:], problem.depots.entry[depot])[ends_trip]
        detours = legs.between(exits[:, None], problem.tips.entry) + legs.between(
            problem.tips.exit, entries[:, None]
        )
        tips[ends_trip] = detours[..., 0].argmin(axis=1)
    return Round(depot, tasks, ways, tips)


def _links(problem: Problem, tasks: Ints, ways: Ints) -> tuple[Floats, Floats]:
    """The cost and duration from each task to the next: directly, and by way of the best tip."""
    exits, entries = problem.tasks.exit[tasks, ways][:-1], problem.tasks.entry[tasks, ways][1:]
    return problem.legs.between(exits, entries), by_tip(problem, exits, entries)


def by_tip(problem: Problem, exits: ArrayLike, entries: ArrayLike) -> Floats:
    """The cost and duration of legs by way of the cheapest tip, with the visit. Infinite if there is none."""
    tips, (froms, tos) = problem.tips, np.broadcast_arrays(exits, entries)
    if not len(tips):
        return np.full((*froms.shape, 2), np.inf)
    both = problem.legs.between(froms[..., None], tips.entry) + problem.legs.between(
        tips.exit, tos[..., None]
    )
    best = np.take_along_axis(both, both[..., :1].argmin(axis=-2)[..., None], axis=-2)[..., 0, :]
    return best + np.array([tips.cost, tips.duration])


def depot_legs(problem: Problem, tasks: Ints, ways: Ints) -> tuple[Floats, Floats]:
    """Per depot and task: the cost and duration of driving out to it, and of driving home from it."""
    depots, exits = problem.depots, problem.tasks.exit[tasks, ways]
    out = problem.legs.between(depots.exit[:, None], problem.tasks.entry[tasks, ways])
    if problem.tips.is_last_stop:
        return out, by_tip(problem, exits, depots.entry[:, None])
    return out, problem.legs.between(exits, depots.entry[:, None])


def as_round(problem: Problem, depot: int, tasks: Ints, ways: Ints) -> Round:
    """The tasks in this order, with visits to tips where they add least and keep the load within the capacity."""
    ends_trip = np.append(np.zeros(len(tasks) - 1, dtype=bool), problem.tips.is_last_stop)
    loaded = np.append(0, np.cumsum(problem.tasks.load[tasks]))
    if len(problem.tips) and not within(loaded[-1], problem.vehicle_capacity):
        direct, tipping = _links(problem, tasks, ways)
        detour = np.append(np.nan_to_num(tipping[:, 0] - direct[:, 0], nan=0, neginf=0), 0)
        earliest = np.searchsorted(loaded, loaded[1:] - loosened(problem.vehicle_capacity))
        least, begins = np.zeros(len(loaded)), np.zeros(len(tasks), dtype=np.int64)
        for last, first in enumerate(np.minimum(earliest, np.arange(len(tasks)))):
            begins[last] = first + least[first : last + 1].argmin()
            least[last + 1] = least[begins[last]] + detour[last]
        begin = begins[-1]
        while begin > 0:
            ends_trip[begin - 1], begin = True, begins[begin - 1]
    return with_tips(problem, depot, tasks, ways, ends_trip)


def cut(problem: Problem, tour: Round) -> Plan:
    """Cut a tour into rounds, each as long as the limits allow. It knows nothing of partners and priorities."""
    tasks, ways = tour.tasks, tour.ways
    direct, tipping = (links[:, 1].tolist() for links in _links(problem, tasks, ways))
    out, home = depot_legs(problem, tasks, ways)
    serving, loads = problem.tasks.duration[tasks, ways].tolist(), problem.tasks.load[tasks].tolist()
    capacity, longest = float(loosened(problem.vehicle_capacity)), float(loosened(problem.max_duration))
    plan, first = [], 0
    while first < len(tasks):
        depot = int((out[:, first, 0] + home[:, first, 0]).argmin())
        duration, load, end, ends_trip = out[depot, first, 1] + serving[first], loads[first], first + 1, []
        while end < len(tasks) and end - first < problem.max_stops:
            is_full = load + loads[end] > capacity
            duration += (tipping if is_full else direct)[end - 1] + serving[end]
            if duration == np.inf or duration + home[depot, end, 1] > longest:
                break
            ends_trip.append(is_full)
            load, end = loads[end] + (0 if is_full else load), end + 1
        ends_trip.append(problem.tips.is_last_stop)
        plan.append(with_tips(problem, depot, tasks[first:end], ways[first:end], np.array(ends_trip)))
        first = end
    return tuple(plan)


def chained(problem: Problem, tasks: Ints, ways: Ints, follows: Bools) -> Round:
    """One round from pieces of others, each piece followed by the nearest one of the most urgent class.

    `follows` marks the tasks that stay behind the one before them.
    """
    priority = np.zeros(len(tasks)) if problem.tasks.priority is None else problem.tasks.priority[tasks]
    firsts = np.flatnonzero(np.append(True, ~follows[1:] | (np.diff(priority) != 0)))
    ends = np.append(firsts[1:], len(tasks))
    entries, exits = problem.tasks.entry[tasks, ways][firsts], problem.tasks.exit[tasks, ways][ends - 1]
    depot = int(problem.legs.between(problem.depots.exit[:, None], entries)[..., 0].mean(axis=1).argmin())
    place, order = problem.depots.exit[depot], []
    for urgency in np.unique(priority):
        waiting = np.flatnonzero(priority[firsts] == urgency)
        while len(waiting):
            nearest = problem.legs.between(place, entries[waiting])[:, 0].argmin()
            piece, waiting = waiting[nearest], np.delete(waiting, nearest)
            order.append(np.arange(firsts[piece], ends[piece]))
            place = exits[piece]
    driven = np.concatenate(order)
    return as_round(problem, depot, tasks[driven], ways[driven])


def regrouped(problem: Problem, plan: Plan, group: Ints) -> Plan:
    """A round for each group of tasks, from the pieces of the plan that lie in it."""
    tasks, ways = (np.concatenate([getattr(one, name) for one in plan]) for name in ("tasks", "ways"))
    begins_round = np.isin(tasks, [one.tasks[0] for one in plan])
    follows = np.append(False, np.diff(group[tasks]) == 0) & ~begins_round
    order = np.argsort(group[tasks], kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(group[tasks][order])) + 1)
    return tuple(chained(problem, tasks[members], ways[members], follows[members]) for members in groups)


def halved(problem: Problem, one: Round) -> Plan:
    """A round as two, with partners together."""
    leaders = problem.tasks.leader[one.tasks]
    in_order = leaders[np.sort(np.unique(leaders, return_index=True)[1])]
    is_early = np.isin(leaders, in_order[: len(in_order) // 2])
    return tuple(
        as_round(problem, one.depot, one.tasks[half], one.ways[half]) for half in (is_early, ~is_early)
    )


def with_round_count(problem: Problem, plan: Plan, count: int) -> Plan:
    """Halve the largest rounds, or drop the smallest and leave their tasks out."""

    def size(one: Round) -> int:
        return len(np.unique(problem.tasks.leader[one.tasks]))

    rounds = sorted(plan, key=size, reverse=True)
    while len(rounds) < count:
        rounds = sorted([*rounds[1:], *halved(problem, rounds[0])], key=size, reverse=True)
    return tuple(rounds[:count])


def consistent(problem: Problem, plan: Plan) -> Plan:
    """What the search can start from: classes in order, and without the tasks that are apart from their partners."""
    tasks, rounds = problem.tasks, []
    for given in plan:
        one = given
        if tasks.partner is not None:
            one = one.only((tasks.partner[one.tasks] < 0) | np.isin(tasks.partner[one.tasks], one.tasks))
        if tasks.priority is not None and (np.diff(tasks.priority[one.tasks]) < 0).any():
            order = np.argsort(tasks.priority[one.tasks], kind="stable")
            one = as_round(problem, one.depot, one.tasks[order], one.ways[order])
        if len(one.tasks):
            rounds.append(one)
    return tuple(rounds)


def merged(problem: Problem, plan: Plan) -> Plan:
    """Join small rounds from one depot, for as long as that keeps the limits and costs nothing."""
    rounds = sorted(plan, key=lambda one: len(one.tasks))
    while len(rounds) > 1:
        for index, other in enumerate(rounds[1:_MOST_MERGES_TRIED], start=1):
            if (both := _joined(problem, rounds[0], other) or _joined(problem, other, rounds[0])) is not None:
                rounds = sorted(
                    [*rounds[1:index], both, *rounds[index + 1 :]], key=lambda one: len(one.tasks)
                )
                break
        else:
            break
    return tuple(rounds)


def _joined(problem: Problem, first: Round, second: Round) -> Round | None:
    tasks, priority = np.append(first.tasks, second.tasks), problem.tasks.priority
    if first.depot != second.depot:
        return None
    if priority is not None and priority[first.tasks[-1]] > priority[second.tasks[0]]:
        return None
    both = as_round(problem, first.depot, tasks, np.append(first.ways, second.ways))
    apart = round_totals(problem, first)[0] + round_totals(problem, second)[0] + problem.round_cost
    return both if keeps_limits(problem, both) and within(round_totals(problem, both)[0], apart) else None
