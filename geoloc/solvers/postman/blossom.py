"""Minimum-weight perfect matching in a sparse graph, by Edmonds's blossom method.

One alternating tree grows at a time, like a search by Dijkstra in which the clock is the change of the duals.
So the work comes in short pieces, and each adds to a valid lower bound. In a city, blossoms nest thousands
deep. To keep that cheap, a blossom takes over the label of its largest child, so that only the vertices of
the smaller ones are relabelled, and the matching inside it is settled only when it is opened.
"""

from typing import NamedTuple

import numpy as np

from geoloc.arrays import Floats, Ints, bare_kernel
from geoloc.solvers.effort import Effort
from geoloc.solvers.postman.graphs import grouped

_NONE = -1
# Also the rates at which duals change. As plain ints, each would compile its own copy of a function.
_INNER, _FREE, _OUTER = np.array([-1, 0, 1], dtype=np.int64)
_WORK_PER_SLICE = 1_000_000

# Columns of `blossoms`, whose first rows are the vertices. An arc of a blossom starts inside it.
_RATE, _MATE, _TREE_ARC, _LABEL, _SIZE, _FIRST, _LAST, _CHILD, _NEXT, _PREVIOUS, _RING_ARC, _MARK = range(12)
# Columns of `vertices`. A label is a vertex's number, so the last three belong to the label of that number.
_OWN_LABEL, _NEXT_MEMBER, _TOP, _WAITING, _WAITING_SEARCH = range(5)
# Entries of `counts`.
_EVENTS, _TOUCHED, _SPARE, _SEARCH, _STAMP, _WORK = range(6)


class _State(NamedTuple):
    first: Ints
    leaving: Ints
    tail: Ints  # Per arc; the head is the tail of `arc ^ 1`.
    weight: Floats
    blossoms: Ints
    vertices: Ints
    # A vertex's duals, with those of the blossoms round it, sum to potential + offset[label] + rate * clock.
    potential: Floats
    offset: Floats
    dual: Floats  # A blossom's own is dual + rate * clock.
    next_waiting: Ints  # Links the arcs from outer vertices into one label.
    due: Floats  # With `event`, a heap: an arc becomes tight, or inner blossom `~event` has a dual of 0.
    event: Ints
    touched: Ints
    spare: Ints
    counts: Ints


def perfect_matching(
    count: int, ends: Ints, weight: Floats, start: Ints, effort: Effort
) -> tuple[Ints, float]:
    """The matched edges, and a lower bound that is their weight unless time ran out with vertices unmatched.

    No weight is negative, and `start` is a matching of edges that weigh 0.
    """
    tail, own = ends.ravel().astype(np.int64), np.arange(count)
    blossoms, vertices = np.zeros((2 * count, 12), dtype=np.int64), np.zeros((count, 5), dtype=np.int64)
    blossoms[:, [_MATE, _CHILD]], blossoms[:, _SIZE] = _NONE, 1
    blossoms[:count, [_LABEL, _FIRST, _LAST]] = vertices[:, [_OWN_LABEL, _TOP]] = own[:, None]
    blossoms[ends[start], _MATE] = 2 * start[:, None] + [0, 1]
    room = len(tail) + 6 * count
    state = _State(
        *grouped(count, tail),
        tail=tail,
        weight=np.repeat(weight.astype(np.float64), 2),
        blossoms=blossoms,
        vertices=vertices,
        potential=np.zeros(count),
        offset=np.zeros(count),
        dual=np.zeros(2 * count),
        next_waiting=np.zeros(len(tail), dtype=np.int64),
        due=np.zeros(room),
        event=np.zeros(room, dtype=np.int64),
        touched=np.zeros(room, dtype=np.int64),
        spare=own + count,
        counts=np.zeros(6, dtype=np.int64),
    )
    state.counts[_SPARE] = count
    # In input order, the last roots would all lie in one corner, far from their partners.
    roots, bound = np.random.default_rng(0).permutation(count), 0.0
    while len(roots := roots[blossoms[vertices[vertices[roots, _OWN_LABEL], _TOP], _MATE] == _NONE]):
        if bound and effort.expired:
            break
        bound += _match_roots(state, roots, _WORK_PER_SLICE)
        if np.isinf(bound):
            raise RuntimeError("The graph has no perfect matching")
    _open_all(state)
    mates = blossoms[:count, _MATE]
    return mates[(mates != _NONE) & (mates % 2 == 0)] // 2, bound


@bare_kernel
def _around(state: _State, vertex: int) -> int:
    """The outermost blossom that holds a vertex."""
    return state.vertices[state.vertices[vertex, _OWN_LABEL], _TOP]


@bare_kernel
def _top(state: _State, arc: int) -> int:
    """The outermost blossom at an arc's tail."""
    return _around(state, state.tail[arc])


@bare_kernel
def _due(state: _State, event: int) -> float:
    """When an event falls as things stand, which may be never."""
    if event < 0:
        is_shrinking = state.blossoms[~event, _RATE] == _INNER and state.blossoms[~event, _CHILD] != _NONE
        return state.dual[~event] if is_shrinking else np.inf
    one, other = state.tail[event], state.tail[event ^ 1]
    label, other_label = state.vertices[one, _OWN_LABEL], state.vertices[other, _OWN_LABEL]
    rate = _OUTER + state.blossoms[state.vertices[other_label, _TOP], _RATE]
    if label == other_label or rate == 0:
        return np.inf
    held = state.potential[one] + state.offset[label] + state.potential[other] + state.offset[other_label]
    return (state.weight[event] - held) / rate


@bare_kernel
def _schedule(state: _State, event: int) -> None:
    due, place = _due(state, event), state.counts[_EVENTS]
    if due == np.inf:
        return
    state.counts[_EVENTS] += 1
    while place and state.due[(place - 1) // 2] > due:
        above = (place - 1) // 2
        state.due[place], state.event[place], place = state.due[above], state.event[above], above
    state.due[place], state.event[place] = due, event


@bare_kernel
def _drop_earliest(state: _State) -> None:
    state.counts[_EVENTS] -= 1
    last, place = state.counts[_EVENTS], 0
    while 2 * place + 1 < last:
        below = 2 * place + 1
        if below + 1 < last and state.due[below + 1] < state.due[below]:
            below += 1
        if state.due[below] > state.due[last]:
            break
        state.due[place], state.event[place], place = state.due[below], state.event[below], below
    state.due[place], state.event[place] = state.due[last], state.event[last]


@bare_kernel
def _set_rate(state: _State, blossom: int, rate: int, clock: float) -> None:
    shift = (state.blossoms[blossom, _RATE] - rate) * clock
    state.offset[state.blossoms[blossom, _LABEL]] += shift
    state.dual[blossom] += shift
    state.blossoms[blossom, _RATE] = rate
    if rate != _FREE:
        state.touched[state.counts[_TOUCHED]] = blossom
        state.counts[_TOUCHED] += 1


@bare_kernel
def _wait(state: _State, arc: int) -> None:
    """List an arc under the label at its head, in case that blossom is opened."""
    row = state.vertices[state.vertices[state.tail[arc ^ 1], _OWN_LABEL]]
    state.next_waiting[arc] = row[_WAITING] if row[_WAITING_SEARCH] == state.counts[_SEARCH] else _NONE
    row[_WAITING], row[_WAITING_SEARCH] = arc, state.counts[_SEARCH]


@bare_kernel
def _scan(state: _State, blossom: int) -> None:
    """Schedule the arcs that leave vertices which have just become outer."""
    vertex = state.blossoms[blossom, _FIRST]
    state.counts[_WORK] += state.blossoms[blossom, _SIZE]
    for _ in range(state.blossoms[blossom, _SIZE]):
        for arc in state.leaving[state.first[vertex] : state.first[vertex + 1]]:
            if state.blossoms[_top(state, arc ^ 1), _RATE] != _OUTER:
                _wait(state, arc)
            _schedule(state, arc)
        vertex = state.vertices[vertex, _NEXT_MEMBER]


@bare_kernel
def _grow(state: _State, inner: int, tree_arc: int, clock: float) -> int:
    """Hang a matched pair on the tree, and return the outer one, which may be on it already."""
    state.blossoms[inner, _TREE_ARC] = tree_arc
    _set_rate(state, inner, _INNER, clock)
    _schedule(state, ~inner)
    outer = _top(state, state.blossoms[inner, _MATE] ^ 1)
    if state.blossoms[outer, _RATE] != _OUTER:
        _set_rate(state, outer, _OUTER, clock)
        _scan(state, outer)
    return outer


@bare_kernel
def _relabel(state: _State, blossom: int, label: int, shift: float) -> None:
    vertex = state.blossoms[blossom, _FIRST]
    for _ in range(state.blossoms[blossom, _SIZE]):
        state.vertices[vertex, _OWN_LABEL] = label
        state.potential[vertex] += shift
        vertex = state.vertices[vertex, _NEXT_MEMBER]


@bare_kernel
def _form_ring(state: _State, arc: int) -> int:
    """Link the odd cycle that an arc between two outer blossoms closes, and return its highest blossom."""
    blossoms = state.blossoms
    state.counts[_STAMP] += 1
    base, other = _top(state, arc), _top(state, arc ^ 1)
    while base == _NONE or blossoms[base, _MARK] != state.counts[_STAMP]:
        if base != _NONE:
            blossoms[base, _MARK], mate = state.counts[_STAMP], blossoms[base, _MATE]
            base = _NONE if mate == _NONE else _top(state, blossoms[_top(state, mate ^ 1), _TREE_ARC] ^ 1)
        base, other = other, base
    blossoms[_top(state, arc), _RING_ARC] = arc
    for side in range(2):
        child = _top(state, arc ^ side)
        while child != base:
            upward = blossoms[child, _MATE if blossoms[child, _RATE] == _OUTER else _TREE_ARC]
            parent = _top(state, upward ^ 1)
            blossoms[child if side else parent, _RING_ARC] = upward if side else upward ^ 1
            child = parent
    return base


@bare_kernel
def _shrink(state: _State, arc: int, clock: float) -> None:
    blossoms, base = state.blossoms, _form_ring(state, arc)
    child, largest, size, length = base, base, 0, 0
    while child != base or not length:
        after = _top(state, blossoms[child, _RING_ARC] ^ 1)
        blossoms[child, _NEXT], blossoms[after, _PREVIOUS] = after, child
        state.vertices[blossoms[child, _LAST], _NEXT_MEMBER] = blossoms[after, _FIRST]
        _set_rate(state, child, _FREE, clock)
        largest = child if blossoms[child, _SIZE] > blossoms[largest, _SIZE] else largest
        child, size, length = after, size + blossoms[child, _SIZE], length + 1
    label = blossoms[largest, _LABEL]
    for _ in range(length):
        if child != largest:
            _relabel(state, child, label, state.offset[blossoms[child, _LABEL]] - state.offset[label])
        child = blossoms[child, _NEXT]
    state.counts[_SPARE] -= 1
    new = state.spare[state.counts[_SPARE]]
    row = blossoms[new]
    row[_MATE], row[_LABEL], row[_SIZE], row[_CHILD] = blossoms[base, _MATE], label, size, base
    row[_FIRST], row[_LAST] = blossoms[base, _FIRST], blossoms[blossoms[base, _PREVIOUS], _LAST]
    state.vertices[label, _TOP], state.dual[new] = new, 0.0
    _set_rate(state, new, _OUTER, clock)
    # The inner children lie at every second step down from the base, on both sides of the closing arc.
    is_inner = False
    for _ in range(length):
        if is_inner:
            _scan(state, child)
        is_inner = is_inner if blossoms[child, _RING_ARC] == arc else not is_inner
        child = blossoms[child, _NEXT]


@bare_kernel
def _open(state: _State, blossom: int) -> int:
    """Free a blossom's children and match them round its ring. Returns the one that is matched outward."""
    blossoms, label = state.blossoms, state.blossoms[blossom, _LABEL]
    child = blossoms[blossom, _CHILD]
    while True:
        own = blossoms[child, _LABEL]
        state.vertices[own, _TOP], state.offset[own] = child, state.offset[label]
        if own != label:
            _relabel(state, child, own, 0.0)
        child = blossoms[child, _NEXT]
        if child == blossoms[blossom, _CHILD]:
            break
    base = _top(state, blossoms[blossom, _MATE])
    blossoms[base, _MATE], child = blossoms[blossom, _MATE], blossoms[base, _NEXT]
    while child != base:
        partner, arc = blossoms[child, _NEXT], blossoms[child, _RING_ARC]
        blossoms[child, _MATE], blossoms[partner, _MATE], child = arc, arc ^ 1, blossoms[partner, _NEXT]
    blossoms[blossom, _CHILD], state.spare[state.counts[_SPARE]] = _NONE, blossom
    state.counts[_SPARE] += 1
    return base


@bare_kernel
def _expand(state: _State, blossom: int, clock: float) -> None:
    """Open an inner blossom. The even way round its ring stays on the tree, and the rest becomes free."""
    blossoms, row = state.blossoms, state.vertices[state.blossoms[blossom, _LABEL]]
    _set_rate(state, blossom, _FREE, clock)
    base = _open(state, blossom)
    arc, row[_WAITING] = row[_WAITING], _NONE
    while arc != _NONE:
        after = state.next_waiting[arc]
        _wait(state, arc)
        arc = after
        state.counts[_WORK] += 1
    arc = blossoms[blossom, _TREE_ARC]
    while _top(state, arc) != base:
        child = _top(state, arc)
        outer = _grow(state, child, arc, clock)
        is_forward = blossoms[child, _NEXT] == outer
        arc = (
            blossoms[outer, _RING_ARC] ^ 1 if is_forward else blossoms[blossoms[outer, _PREVIOUS], _RING_ARC]
        )
    _grow(state, base, arc, clock)
    child = base
    while blossoms[child, _NEXT] != base:
        child = blossoms[child, _NEXT]
        row = state.vertices[blossoms[child, _LABEL]]
        if blossoms[child, _RATE] == _FREE and row[_WAITING_SEARCH] == state.counts[_SEARCH]:
            arc, earliest, least = row[_WAITING], _NONE, np.inf
            while arc != _NONE:
                due = _due(state, arc)
                if due < least:
                    earliest, least = arc, due
                arc = state.next_waiting[arc]
            if earliest != _NONE:
                _schedule(state, earliest)


@bare_kernel
def _augment(state: _State, arc: int) -> None:
    while True:
        outer = _top(state, arc)
        old = state.blossoms[outer, _MATE]
        state.blossoms[outer, _MATE], state.blossoms[_top(state, arc ^ 1), _MATE] = arc, arc ^ 1
        if old == _NONE:
            return
        arc = state.blossoms[_top(state, old ^ 1), _TREE_ARC] ^ 1


@bare_kernel
def _search(state: _State, root: int) -> float:
    """Grow a tree until its root is matched. Returns the clock, which is what the duals' sum has gained."""
    clock = 0.0
    state.counts[_SEARCH] += 1
    state.counts[_EVENTS] = state.counts[_TOUCHED] = 0
    _set_rate(state, root, _OUTER, clock)
    _scan(state, root)
    while state.counts[_EVENTS]:
        due, event = state.due[0], state.event[0]
        _drop_earliest(state)
        if _due(state, event) > due:
            _schedule(state, event)
            continue
        clock = max(clock, due)
        if event < 0:
            _expand(state, ~event, clock)
            continue
        reached = _top(state, event ^ 1)
        if state.blossoms[reached, _RATE] == _OUTER:
            _shrink(state, event, clock)
        elif state.blossoms[reached, _MATE] != _NONE:
            _grow(state, reached, event ^ 1, clock)
        else:
            _augment(state, event)
            for blossom in state.touched[: state.counts[_TOUCHED]]:
                _set_rate(state, blossom, _FREE, clock)
            return clock
    return np.inf


@bare_kernel
def _match_roots(state: _State, roots: Ints, work: int) -> float:
    gained, state.counts[_WORK] = 0.0, 0
    for root in roots:
        top = _around(state, root)
        if state.blossoms[top, _MATE] == _NONE and state.counts[_WORK] < work and gained < np.inf:
            gained += _search(state, root)
    return gained


@bare_kernel
def _open_all(state: _State) -> None:
    for vertex in range(len(state.vertices)):
        while _around(state, vertex) != vertex:
            _open(state, _around(state, vertex))
