"""Planning a walk's transit afresh with the banned turns in view.

A detour mends one turn at a time. With a direction fixed for every served street, the cheapest legal transit
for the whole walk is a minimum-cost flow between streets, in which one detour can stand in for other transit.
"""

import numpy as np

from geoloc.arrays import Ints
from geoloc.solvers.effort import Effort
from geoloc.solvers.postman.flow import balance
from geoloc.solvers.postman.graphs import parts, spanning_forest
from geoloc.solvers.postman.job import Passes, Walk
from geoloc.solvers.postman.problem import Problem
from geoloc.solvers.postman.turns import U_TURN_STREETS, Turns


def legal_transit(walk: Walk, closing: Ints, turns: Turns, effort: Effort) -> Passes:
    """The walk's served streets with new transit, which takes a banned turn only where it must."""
    count, (arriving, leaving) = len(turns.tail), turns.pairs
    kept = walk.serves.copy()
    kept[_connecting_steps(walk, closing, turns)] = True
    turned = turns.is_trap[walk.arcs] & ~turns.is_trap[walk.arcs ^ 1] & (not turns.job.both_sides)
    due = (walk.arcs ^ turned)[kept]
    # Node `arc` is the start of that arc and `count + arc` its end. The last two are the walk's end and start.
    arcs, finish, begin = np.flatnonzero(turns.job.is_open), 2 * count, 2 * count + 1
    is_new_u_turn = (arriving ^ 1 == leaving) & ~np.isin(arriving, _u_turns(walk))
    ban = 1 + (turns.length[arcs] + U_TURN_STREETS).sum()
    penalty = U_TURN_STREETS * is_new_u_turn + ban * turns.is_banned(arriving, leaving)
    links = [np.column_stack([arcs, count + arcs]), np.column_stack([count + arriving, leaving])]
    tasks = np.column_stack([due, count + due])
    for end, start in closing:
        links += [np.array([[count + arc, finish] for arc in turns.at(turns.head, end)])]
        links += [np.array([[begin, arc] for arc in turns.at(turns.tail, start)])]
        tasks = np.vstack([tasks, [finish, begin]])
    ends = np.vstack(links)
    cost, task_cost = (np.tile([0, np.inf], (len(rows), 1)) for rows in (ends, tasks))
    cost[: len(arcs) + len(penalty), 0] = np.append(turns.length[arcs], penalty)
    flow = balance(Problem(begin + 1, ends, cost, tasks, task_cost, symmetric=False), effort, unit=1)
    transit = np.repeat(arcs, flow.transit[: len(arcs), 0])
    return Passes(np.append(due, transit), np.pad(walk.serves[kept], (0, len(transit))), closing)


def _u_turns(walk: Walk) -> Ints:
    """The arcs after which the walk turns back."""
    return walk.arcs[walk.arcs ^ 1 == np.roll(walk.arcs, -1)]


def _connecting_steps(walk: Walk, closing: Ints, turns: Turns) -> Ints:
    """Steps that join the served streets into one piece, which a flow would not see to."""
    node_count, ends = turns.job.node_count, turns.job.ends[walk.arcs // 2]
    served = np.vstack([ends[walk.serves], closing])
    clusters = parts(node_count, served)
    steps = spanning_forest(node_count, clusters[ends], turns.length[walk.arcs])
    # Branches that lead to nothing served are pruned, leaf by leaf.
    is_needed = np.bincount(clusters[served].ravel(), minlength=node_count) > 0
    while True:
        joined = clusters[ends[steps]]
        is_leaf = (np.bincount(joined.ravel(), minlength=node_count) == 1) & ~is_needed
        if not is_leaf.any():
            return steps
        steps = steps[~is_leaf[joined].any(axis=1)]
