"""Local search under capacities: shift and swap points among given sites, then move the sites.

An overfull site pays a penalty on its excess. It rises while the site stays overfull and falls once all
fit, so the search keeps crossing the edge of the feasible region, where the good plans lie.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from geoloc.arrays import Floats, Ints, kernel
from geoloc.solvers.assignment.choice import Choice
from geoloc.solvers.assignment.problem import Limits, Problem
from geoloc.solvers.effort import Effort
from geoloc.solvers.sites import UNSERVED, Plan
from geoloc.solvers.sites.selection import FREE
from geoloc.tolerance import loosened, within

_ROUNDS, _MOST_RELOCATIONS, _MOST_SWAP_CANDIDATES = 150, 12, 16
_OVERTIME_ROUNDS = 30  # Past the deadline, with penalties that rise faster, to have any plan at all.


class _Table(NamedTuple):
    """The points and some open sites."""

    cost: Floats  # [point, site]
    load: Floats  # [point, site]
    room: Floats  # Each site's limits on load (row 0) and on points (row 1).
    load_unit: float  # An excess of this much load is penalised like one point too many.


class _Packing(NamedTuple):
    slots: Ints  # Each point's place among the sites.
    penalty: Floats  # Of each site.
    excess: Floats  # Over each limit of the room.


class Packer:
    def __init__(self, problem: Problem, limits: Limits, choice: Choice, room: Floats, seed: int) -> None:
        self.problem, self.choice, self.room = problem, choice, room
        self.points = points = np.flatnonzero(problem.required)
        self.allowed = limits.pairs(problem)[:, points]
        self.cost = np.where(self.allowed, problem.cost[:, points], 0) * problem.weight[points].astype(float)
        self.load = np.where(self.allowed, problem.loads[:, points], 0)
        pairs = max(int(self.allowed.sum()), 1)
        self.mean_cost = self.cost.sum() / pairs or 1.0
        self.mean_load = self.load.sum() / pairs or 1.0
        self.random = np.random.default_rng(seed)

    def search(self, sites: Ints, effort: Effort) -> tuple[Plan | None, float]:
        """The best plan found from these sites, and its cost."""
        best, best_cost = None, math.inf
        for turn in range(_MOST_RELOCATIONS):
            slots, cost = self._pack(sites, effort)
            if cost < best_cost:
                assignment = np.full(len(self.problem.weight), UNSERVED)
                assignment[self.points] = sites[slots]
                best, best_cost = Plan(sites, assignment), cost
            elif best:
                break
            if (effort.expired and (best or turn > 1)) or (self.choice.state[sites] != FREE).all():
                break
            sites, before = self._relocated(sites, slots), sites
            if np.array_equal(sites, before):
                break
        return best, best_cost

    def _pack(self, sites: Ints, effort: Effort) -> tuple[Ints, float]:
        """Each point's place among the sites, and the cost: inf if they do not all fit."""
        cost = np.where(self.allowed[sites], self.cost[sites], np.inf).T.copy()
        load, room = self.load[sites].T.copy(), self.room[:, sites].copy()
        slots, lower_bound = cost.argmin(axis=1), loosened(cost.min(axis=1).sum())
        needed = np.where(np.isfinite(cost), load, np.inf).min(axis=1).sum(), len(slots)
        within_reach = np.minimum(room, [load.sum(axis=0), np.isfinite(cost).sum(axis=0)]).sum(axis=1)
        if not within(np.array(needed), within_reach).all():
            return slots, math.inf
        best, best_cost = slots, math.inf
        table = _Table(cost, load, room, float(self.mean_load))
        packing = _Packing(slots, np.full(len(sites), 0.01 * self.mean_cost), np.zeros_like(room))
        order, overtime = self.random.permutation(len(slots)), 0
        for turn in range(2 * _ROUNDS):
            overtime += effort.expired
            total = _update_penalties(table, packing, 2.0 if overtime else 1.2)
            if total < best_cost:
                best, best_cost = slots.copy(), total
            may_stop = overtime or turn >= _ROUNDS or best_cost <= lower_bound
            if (may_stop and best_cost < math.inf) or overtime > _OVERTIME_ROUNDS:
                break
            _move_points(table, packing, order, _swap_candidates(cost, slots))
        return best, best_cost

    def _relocated(self, sites: Ints, slots: Ints) -> Ints:
        """Move each site to where its own points fit and cost least."""
        choice, points = self.choice, np.arange(len(slots))
        members = sparse.csr_array((np.ones(len(slots)), (slots, points)), (len(sites), len(slots)))
        overload = np.maximum(members @ self.load.T - self.room[0], 0) / self.mean_load
        scores = members @ self.cost.T + 2 * self.mean_cost * (overload + members @ ~self.allowed.T)
        free_slots = np.flatnonzero(choice.state[sites] == FREE)
        scores = scores[free_slots][:, choice.free]
        moved = np.searchsorted(choice.free, sites[free_slots])
        for place in range(len(moved)):
            score = np.where(choice.swappable(moved)[place], scores[place], np.inf)
            if score.min() < scores[place, moved[place]]:
                moved[place] = score.argmin()
        return choice.open_sites(moved)


@kernel
def _update_penalties(table: _Table, packing: _Packing, growth: float) -> float:
    """Fill in each site's excess of load and of points, and adjust its penalty. The cost is inf unless all fit."""
    cost, load, room, unit = table
    slots, penalty, excess = packing
    total = 0.0
    for site in range(len(penalty)):
        excess[0, site], excess[1, site] = -room[0, site], -room[1, site]
    for point in range(len(slots)):
        excess[0, slots[point]] += load[point, slots[point]]
        excess[1, slots[point]] += 1
        total += cost[point, slots[point]]
    for site in range(len(penalty)):
        if excess[0, site] > 0 or excess[1, site] > 0:
            total = np.inf
            penalty[site] *= growth
        elif excess[0, site] < -unit and excess[1, site] < 0:
            penalty[site] *= 0.97
    if total < np.inf:
        for site in range(len(penalty)):
            penalty[site] *= 0.6
    return total


@kernel
def _swap_candidates(cost: Floats, slots: Ints) -> Ints:
    """For each two sites, the points of the first that lose least by moving to the second. Point 0 pads."""
    count, site_count = cost.shape
    most = min(_MOST_SWAP_CANDIDATES, 2 + 2 * count // site_count)
    partners = np.zeros((site_count, site_count, most), dtype=np.int32)
    losses = np.zeros((site_count, site_count, most))
    found = np.zeros((site_count, site_count), dtype=np.int32)
    for point in range(count):
        here = slots[point]
        for site in range(site_count):
            loss, place = cost[point, site] - cost[point, here], min(found[here, site], most - 1)
            if site == here or (found[here, site] == most and loss >= losses[here, site, place]):
                continue
            found[here, site] = place + 1
            while place and losses[here, site, place - 1] > loss:
                losses[here, site, place] = losses[here, site, place - 1]
                partners[here, site, place] = partners[here, site, place - 1]
                place -= 1
            losses[here, site, place], partners[here, site, place] = loss, point
    return partners


@kernel
def _move_points(table: _Table, packing: _Packing, order: Ints, partners: Ints) -> None:
    """Give each point in turn its best shift or swap, if that saves anything."""
    cost, load, _, unit = table
    slots, penalty, excess = packing
    extra_load, extra_points = excess[0], excess[1]
    for point in order:
        here = slots[point]
        rest = extra_load[here] - load[point, here]
        load_penalty_saved = penalty[here] * (max(extra_load[here], 0.0) - max(rest, 0.0)) / unit
        points_penalty_saved = penalty[here] * (extra_points[here] > 0)
        saving, target, partner = 0.0, -1, -1
        for site in range(len(penalty)):
            saved = cost[point, here] - cost[point, site] + load_penalty_saved
            if site == here or saved + points_penalty_saved <= 0:
                continue
            filled, before = extra_load[site] + load[point, site], max(extra_load[site], 0.0)
            penalty_added = penalty[site] * ((max(filled, 0.0) - before) / unit + (extra_points[site] >= 0))
            if saved + points_penalty_saved - penalty_added > saving:
                saving, target, partner = saved + points_penalty_saved - penalty_added, site, -1
            for place in range(partners.shape[2] if penalty_added > 0 and saved > 0 else 0):
                other = partners[site, here, place]
                gain = saved + cost[other, site] - cost[other, here]
                gain -= penalty[here] * (max(rest + load[other, here], 0.0) - max(rest, 0.0)) / unit
                gain -= penalty[site] * (max(filled - load[other, site], 0.0) - before) / unit
                if gain > saving and slots[other] == site:
                    saving, target, partner = gain, site, other
        for mover, source, sink in ((point, here, target), (partner, target, here)):
            if mover >= 0 and target >= 0:
                slots[mover] = sink
                extra_load[source] -= load[mover, source]
                extra_load[sink] += load[mover, sink]
                extra_points[source] -= 1
                extra_points[sink] += 1
