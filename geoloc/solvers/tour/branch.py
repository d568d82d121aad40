"""Branch and cut for the first objective, within limits on the others."""

import heapq
import math
from dataclasses import dataclass, field
from itertools import count

import numpy as np

from geoloc.arrays import Floats, Ints
from geoloc.solvers.effort import Effort
from geoloc.solvers.milp import Solved
from geoloc.solvers.pareto import Found, Point
from geoloc.solvers.tour.problem import Tour
from geoloc.solvers.tour.relaxation import Relaxation
from geoloc.tolerance import slack

_INTEGRALITY = 1e-6
_NEGATIVE_REDUCED_COST = -1e-6
# With more legs that could be in a better tour, no tree would be finished. A tree on a few still raises the bound.
_MOST_LEGS, _LEGS_FOR_A_BOUND = 20_000, 3_000
_STRONG_BRANCHINGS = 6
# Cutting ends when a few rounds close less than this share of what is left of the gap.
_ROOT_PROGRESS, _NODE_PROGRESS = 0.01, 0.1


@dataclass(frozen=True, order=True)
class _Node:
    bound: float
    number: int
    branches: tuple[tuple[int, float, float], ...] = field(compare=False)  # Variable, lower, upper.


class BranchAndCut:
    """One search, which can be paused to offer it better tours. Bounds are kept in the LP's units."""

    def __init__(self, relaxation: Relaxation, limits: Floats, best: Point[Tour] | None) -> None:
        self.relaxation, self.limits, self.best = relaxation, limits, best
        self.visits: Floats | None = None  # In the last LP.
        self._numbers = count()
        self._bounds: dict[int, tuple[float, float]] = {}  # Of the node in hand.
        self._open = [_Node(-math.inf, next(self._numbers), ())]
        self._root: Solved | None = None
        self._root_reduced: Floats = np.zeros((0, 0))  # Of the legs that were not in the root's LP.
        self._is_stopped = False
        self._outside_bound = math.inf  # On the tours that drive a leg which the tree leaves out.
        self._fixed_at_cutoff: float | None = None
        self._upper = relaxation.upper
        self._pseudocosts: dict[int, Floats] = {}  # Per unit of branching down and up.
        relaxation.service.limit(limits)
        self._set_bounds(np.arange(len(self._upper)))
        if best is not None:
            relaxation.add_tour(best.plan.stops)

    @property
    def is_finished(self) -> bool:
        return self._bound >= self._cutoff

    def found(self) -> Found[Tour]:
        if self.best is not None and self.is_finished:
            return Found([self.best], self.best.values[0])
        return Found([self.best] if self.best else [], self._bound * self.relaxation.service.scale)

    def offer(self, point: Point[Tour] | None) -> None:
        within = point is not None and (point.values[1:] <= self.limits).all()
        if within and point and (self.best is None or point.values < self.best.values):
            self.best = point

    def solve_root(self, effort: Effort) -> None:
        """Cut and price until the bound stalls."""
        relaxation, history = self.relaxation, list[float]()
        while not self.is_finished:
            solved = self._relax(effort)
            if solved.status == "infeasible" and relaxation.absent.any():
                relaxation.add_legs(relaxation.absent)
                continue
            if solved.status == "infeasible":
                self._open = []
            if solved.values is None or solved.duals is None:
                return
            reduced = relaxation.reduced_costs(solved.duals)
            cheapest = np.minimum(reduced.min(axis=0), 0)
            is_priced = cheapest.min() > _NEGATIVE_REDUCED_COST
            # At most one leg enters each stop, which bounds what the missing legs can save.
            if relaxation.problem.is_symmetric:
                cheapest = np.minimum(cheapest, reduced.min(axis=1))
            bound = max(self._open[0].bound, solved.objective + (0 if is_priced else cheapest.sum()))
            self._open = [_Node(bound, 0, ())]
            if self.is_finished:
                return
            history.append(solved.objective)
            is_stalled = is_priced and self._stalls(history, 5, _ROOT_PROGRESS)
            if is_stalled or not (self._cut(solved, history) or not is_priced):
                self._root, self._root_reduced = solved, reduced
                return
            relaxation.add_legs((reduced < _NEGATIVE_REDUCED_COST) & (reduced <= cheapest / 2))

    def branch(self, effort: Effort, nodes: float = math.inf) -> bool:
        """Search about so many nodes, lowest bound first. False if there is no use going on.

        The search dives for better tours, unless the tree is only there to raise the bound.
        """
        if self._root is None:
            return False
        self._fix_by_reduced_cost()
        while nodes > 0 and self._can_branch:
            node = self._expand(heapq.heappop(self._open), effort)
            nodes -= 1
            while node is not None and self._outside_bound >= self._cutoff:
                node = self._expand(node, effort)
                nodes -= 1
            if node is not None:
                heapq.heappush(self._open, node)
            self._fix_by_reduced_cost()
        return self._can_branch

    @property
    def _bound(self) -> float:
        return min(self._open[0].bound if self._open else math.inf, self._outside_bound)

    @property
    def _can_branch(self) -> bool:
        return not self._is_stopped and self._bound < min(self._cutoff, self._outside_bound)

    @property
    def _cutoff(self) -> float:
        """The bound from which nothing better than the best can lie."""
        if self.best is None:
            return math.inf
        service, value = self.relaxation.service, self.best.values[0]
        step = max(float(slack(value)), service.grain - 1e-6 * (abs(value) + service.scale))
        return (value - step) / service.scale

    def _relax(self, effort: Effort) -> Solved:
        solved = self.relaxation.model.relax(effort)
        if solved.values is not None and solved.duals is not None:
            # A value a hair outside its bounds must not pass for a fraction to branch on.
            np.clip(solved.values, 0, self.relaxation.upper, out=solved.values)
            for variable, (lower, upper) in self._bounds.items():
                solved.values[variable] = min(max(solved.values[variable], lower), upper)
            self.visits = solved.values[self.relaxation.service.visits]
            self.relaxation.age(solved.duals)
        return solved

    def _cut(self, solved: Solved, history: list[float]) -> bool:
        assert solved.values is not None
        if not self.relaxation.separate(solved.values):
            return False
        # Dropping cuts only after progress rules out cycling.
        if len(history) < 2 or history[-1] > max(history[:-1]) + _INTEGRALITY:
            self.relaxation.drop_idle_cuts()
        return True

    def _stalls(self, history: list[float], rounds: int, progress: float) -> bool:
        gap = min(self._cutoff - history[-1], 0.1 * abs(history[-1]))
        return len(history) > rounds and abs(history[-1] - history[-1 - rounds]) <= progress * gap

    def _fix_by_reduced_cost(self) -> None:
        """Bring in every leg that could be in a better tour, and close every variable that could not."""
        relaxation, root = self.relaxation, self._root
        assert root is not None and root.reduced_costs is not None
        if self._cutoff == self._fixed_at_cutoff:
            return
        gap = self._cutoff - root.objective + _INTEGRALITY
        wanted = (self._root_reduced < min(gap, self._outside_bound - root.objective)) & relaxation.absent
        if wanted.sum() > _MOST_LEGS and self.best is not None:
            least_left_out = float(
                np.partition(self._root_reduced[wanted], _LEGS_FOR_A_BOUND)[_LEGS_FOR_A_BOUND]
            )
            self._outside_bound = root.objective + least_left_out
            wanted &= self._root_reduced < least_left_out
        relaxation.add_legs(wanted)
        reduced = self._root_reduced[relaxation.tail, relaxation.head]
        reduced = np.append(root.reduced_costs, reduced[len(root.reduced_costs) - relaxation.first_leg :])
        self._upper = np.where(reduced >= gap, relaxation.lower, relaxation.upper)
        self._set_bounds(np.arange(len(reduced)))
        self._fixed_at_cutoff = self._cutoff

    def _set_bounds(self, variables: Ints) -> None:
        self.relaxation.model.set_bounds(variables, self.relaxation.lower[variables], self._upper[variables])

    def _expand(self, node: _Node, effort: Effort) -> _Node | None:
        """Solve a node. Queue one child and return the other, or return None at the end of a dive."""
        bounds = self._bounds = {variable: (lower, upper) for variable, lower, upper in node.branches}
        variables = np.array(list(bounds), dtype=np.int64)
        self.relaxation.model.set_bounds(variables, *np.array(list(bounds.values())).reshape(-1, 2).T)
        solved, fractional = self._solve_node(effort)
        children = []
        if solved.status == "stopped":
            heapq.heappush(self._open, node)
            self._is_stopped = True
        elif len(fractional):
            children = self._split(node, solved, fractional, effort)
        self._set_bounds(variables)
        children = sorted(child for child in children if child.bound < self._cutoff)
        for child in children[1:]:
            heapq.heappush(self._open, child)
        return children[0] if children else None

    def _solve_node(self, effort: Effort) -> tuple[Solved, Ints]:
        """The node's last LP and the variables to branch on. There are none if the node is settled."""
        relaxation, history = self.relaxation, []
        while (solved := self._relax(effort)).values is not None and solved.objective < self._cutoff:
            history.append(solved.objective)
            fractional = self._fractional(solved.values, _INTEGRALITY)
            if len(fractional) and self._stalls(history, 2, _NODE_PROGRESS):
                return solved, fractional
            if self._cut(solved, history):
                continue
            if len(fractional):
                return solved, fractional
            stops, allocation = relaxation.tour(solved.values), relaxation.service.allocation(solved.values)
            point = relaxation.problem.evaluate(stops, allocation)
            if point is None:
                relaxation.require_another_stop(stops)
            elif (point.values[1:] <= self.limits).all():
                self.offer(point)
                break
            elif len(fractional := self._fractional(solved.values, 1e-10)):
                return solved, fractional
            else:
                relaxation.service.tighten(point.values[1:] > self.limits)
        return solved, np.arange(0)

    def _fractional(self, values: Floats, tolerance: float) -> Ints:
        """Visits come first, since whole visits settle most of the rest."""
        relaxation, service = self.relaxation, self.relaxation.service
        legs = np.arange(relaxation.first_leg, len(values))
        allocations = service.allocations if relaxation.problem.trades_allocations else legs[:0]
        for variables in (service.visits, service.backed, legs, allocations):
            if (apart := np.abs(values[variables] - values[variables].round()) > tolerance).any():
                return variables[apart]
        return legs[:0]

    def _split(
        self,
        node: _Node,
        solved: Solved,
        fractional: Ints,
        effort: Effort,
    ) -> list[_Node]:
        """Branch where both children's bounds rise most: by strong branching at first, and then by pseudocosts."""
        assert solved.values is not None
        model, trials = self.relaxation.model, _STRONG_BRANCHINGS
        best_score, best = -1.0, []
        parts = solved.values[fractional] % 1
        for index in np.argsort(np.abs(parts - 0.5), kind="stable"):
            variable, distances = int(fractional[index]), np.array([parts[index], 1 - parts[index]])
            lower, upper = self._bounds.get(
                variable, (self.relaxation.lower[variable], self._upper[variable])
            )
            floor = math.floor(solved.values[variable])
            sides = [(variable, lower, floor), (variable, floor + 1, upper)]
            child_bounds = [solved.objective] * 2
            if variable not in self._pseudocosts:
                if not trials:
                    continue
                trials -= 1
                for side, branch in enumerate(sides):
                    model.set_bounds(*branch)
                    child_bounds[side] = max(solved.objective, model.relax(effort).bound)
                model.set_bounds(variable, lower, upper)
                ceiling = min(self._cutoff, solved.objective + abs(solved.objective) + 1)
                self._pseudocosts[variable] = (
                    np.minimum(child_bounds, ceiling) - solved.objective
                ) / distances
            score = (self._pseudocosts[variable] * distances + 1e-6).prod()
            if max(child_bounds) >= self._cutoff:
                score = math.inf
            if score > best_score:
                best_score, best = score, list(zip(child_bounds, sides, strict=True))
            if score == math.inf:
                break
        return [_Node(low, -next(self._numbers), (*node.branches, branch)) for low, branch in best]
