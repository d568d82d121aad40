"""Small postman jobs, a search through every walk, and a check of routes that shares no code with the solver."""

import heapq
from itertools import pairwise

import numpy as np
import pytest

from geoloc.solvers.postman import Costs, Job


def make_job(streets, **options):
    """A job from rows of (tail, head, cost), or (tail, head, forward cost, backward cost or None)."""
    ends = np.array([street[:2] for street in streets])
    cost = np.array([[street[2], np.inf if street[-1] is None else street[-1]] for street in streets], float)
    options.setdefault("required", np.ones(len(ends), dtype=bool))
    return Job(int(ends.max()) + 1, ends, (Costs(cost, cost),), **options)


def random_job(seed, *, criteria=1, most_edges=8):
    """A multigraph with loops, and by turns one-ways, slopes, slow serving, optional streets and fixed ends."""
    random = np.random.default_rng(seed)
    node_count, count = int(random.integers(2, 7)), int(random.integers(4, most_edges + 1))
    ends = random.integers(node_count, size=(count, 2))
    closed = (random.random((count, 1)) < random.choice([0, 0, 0.3, 1])) & (
        random.permuted(np.eye(2)[[0] * count], axis=1) > 0
    )
    width, grain = random.choice([1, 1, 2]), random.choice([1, 0.25, np.pi])
    costs = []
    for _ in range(criteria):
        transit = np.where(closed, np.inf, random.integers(0, 12, (count, width)) * grain)
        costs.append(Costs(transit, transit + random.integers(0, 4, (count, width)) * (seed % 3 == 0)))
    start, end = (int(node) if random.random() < 0.4 else None for node in random.choice(ends.ravel(), 2))
    required = random.random(count) < random.choice([0.4, 1])
    return Job(node_count, ends, tuple(costs), required, required.sum() < 5 and seed % 4 == 0, start, end)


def grid_job(side, seed, *, oneway=0.0, required=1.0, kept=0.85, **options):
    """A street grid with gaps, and with the bearings of its streets."""
    random = np.random.default_rng(seed)
    nodes = np.arange(side * side).reshape(side, side)
    ends = np.vstack(
        [
            np.column_stack([a.ravel(), b.ravel()])
            for a, b in ((nodes[:-1], nodes[1:]), (nodes[:, :-1], nodes[:, 1:]))
        ]
    )
    ends = random.permuted(ends[random.random(len(ends)) < kept], axis=1)
    cost = np.repeat(random.integers(50, 150, (len(ends), 1)), 2, axis=1).astype(float)
    cost[random.random(len(ends)) < oneway, 1] = np.inf
    rows, columns = np.divmod(ends, side)
    bearings = np.arctan2(rows[:, ::-1] - rows, columns[:, ::-1] - columns).ravel()
    wanted = random.random(len(ends)) < required
    return Job(side * side, ends, (Costs(cost, cost),), wanted, bearings=bearings, **options)


def duties(job, skipped=()):
    """The sets of arcs of which one each must be served."""
    found = []
    for edge in np.flatnonzero(job.required).tolist():
        arcs = [2 * edge + way for way in (0, 1) if job.is_open[edge, way]]
        if edge not in skipped:
            found += [{arc} for arc in arcs] if job.both_sides else [set(arcs)]
    return found


def _is_as_good(totals, others):
    return all(own <= other + 1e-7 for own, other in zip(totals, others, strict=True))


def best_walks(job, skipped=()):
    """The efficient totals of all walks, by a search over (node, duties done). Turns are free."""
    todo, nodes = duties(job, skipped), job.ends.ravel().tolist()
    moves = [[] for _ in range(job.node_count)]
    for arc in np.flatnonzero(job.is_open).tolist():
        moves[nodes[arc]].append((nodes[arc ^ 1], 0, [costs.transit.item(arc) for costs in job.criteria]))
        for bit in (1 << index for index, duty in enumerate(todo) if arc in duty):
            moves[nodes[arc]].append(
                (nodes[arc ^ 1], bit, [costs.serving.item(arc) for costs in job.criteria])
            )
    starts = range(job.node_count) if job.start is None else [job.start]
    if job.start is None and job.end is None:
        starts = [nodes[min(todo[0])]]
    end = starts[0] if job.end is None else job.end
    heap, settled = [((0.0,) * len(job.criteria), start, 0) for start in starts], {}
    while heap:
        totals, node, done = heapq.heappop(heap)
        known = settled.setdefault((node, done), [])
        if any(_is_as_good(other, totals) for other in reversed(known)):
            continue
        known[:] = [other for other in known if not _is_as_good(totals, other)]
        known.append(totals)
        for head, bit, cost in moves[node]:
            if not bit & done:
                heapq.heappush(
                    heap, (tuple(a + b for a, b in zip(totals, cost, strict=True)), head, done | bit)
                )
    return settled.get((end, 2 ** len(todo) - 1), [])


def check_routes(job, routes):
    """Every route is connected and legal, serves each duty once, and adds up."""
    nodes = job.ends.ravel().tolist()
    todo = duties(job, routes.skipped)
    assert routes.front.points
    for point in routes.front.points:
        served, totals = [], np.zeros(len(job.criteria))
        for walk in point.plan.rounds:
            arcs = walk.arcs.tolist()
            assert all(nodes[before ^ 1] == nodes[after] for before, after in pairwise(arcs))
            assert job.start in (None, nodes[arcs[0]])
            assert nodes[arcs[-1] ^ 1] == (nodes[arcs[0]] if job.end is None else job.end)
            for arc, serves in zip(arcs, walk.serves, strict=True):
                totals += [(costs.serving if serves else costs.transit).flat[arc] for costs in job.criteria]
            served += walk.arcs[walk.serves].tolist()
        assert np.isfinite(totals).all()
        assert point.values == pytest.approx(tuple(totals))
        distinct = set(served)
        assert len(served) == len(todo) and all(len(duty & distinct) == 1 for duty in todo)
        assert point.plan.bound <= point.values[0]


def u_turns(walk):
    return sum(before ^ 1 == after for before, after in pairwise(walk.arcs.tolist()))
