"""Branch and bound on which sites open, for the least total cost within given limits.

At each node the Lagrangian bound decides the sites, and under capacities the pairs, that no cheaper plan can
do otherwise with, and the lists shrink to match. Without capacities that is the whole method. With them, a
node that has all its sites decided is finished as a MILP over the pairs that are left.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from geoloc.arrays import Floats, Ints
from geoloc.solvers.assignment.case import Case
from geoloc.solvers.assignment.choice import Choice
from geoloc.solvers.assignment.lists import CLOSED, FREE, OPEN, Lists
from geoloc.solvers.assignment.pairs import PairModel, nearest_site_model
from geoloc.solvers.assignment.plans import Outcome, nearest_plan
from geoloc.solvers.assignment.problem import Plan, total_cost
from geoloc.solvers.assignment.relaxation import Bound, Pace, Relaxation
from geoloc.solvers.effort import Effort

_ROOT_PACES = (Pace(60, 10, 1, 0.01), Pace(300, 20, 1, 0.01), Pace(600, 30, 0.5, 0.005))
_NODE_PACE = Pace(80, 10, 1.5, 0.15)
_COVER_SCALE = 0.2  # A cover row's price moves as if it had this share of the weight that a site serves.
_BRANCH_SHARE = 0.65
_LARGEST_MILP = 300_000  # In pairs.
_FEW_SITES, _NODES_BEFORE_MILP = 12, 200
_NODES_PER_PACKING, _LEAVES_PER_MILP = 16, 8


@dataclass(frozen=True, eq=False)
class _Node:
    state: Ints
    lists: Lists
    prices: Floats
    scale: Floats
    bound: float = 0.0


class Tree:
    def __init__(self, case: Case, grain: float, start: Plan | None, *, any_plan: bool = False) -> None:
        self.case, self.grain, self.any_plan = case, grain, any_plan
        self.plans = [] if start is None else [start]
        self.cutoff = case.ceiling if start is None else total_cost(case.problem, start)
        self._tried: set[bytes] = set()
        self._leaves: list[_Node] = []
        self._visited = 0

    @property
    def _enough(self) -> float:
        """A bound above this leaves no room for a cheaper plan."""
        if self.any_plan and self.plans:
            return -math.inf
        rounding = 5e-10 * self.cutoff + 5e-13
        return self.cutoff - max(self.grain - rounding - 1e-6 * self.grain, rounding)

    def search(self, point_prices: Floats, effort: Effort) -> Outcome:
        """Search from the points' prices, and leave in them those of the root, for the next search."""
        lists, weight = self.case.lists, self.case.problem.weight.astype(np.float64)
        is_point = lists.point >= 0
        weight = weight + (weight.mean() or 1.0) * (0.3 if self.case.capacitated else 0.01)
        cover_scale = (
            _COVER_SCALE * weight.sum() / (self.case.problem.fixed.sum() + self.case.choice.most or 1)
        )
        scale = np.where(is_point, weight[lists.point], cover_scale)
        stack = [_Node(self.case.choice.state, lists, point_prices[lists.point] * is_point, scale)]
        for pace in _ROOT_PACES:
            if stack and (pace is _ROOT_PACES[0] or not effort.expired):
                visit = self._tighten(stack.pop(), pace, effort, point_prices)
                stack += [visit[0]] if visit else []
        root = stack[0] if stack else None
        while stack and root and not effort.expired:
            stack += self._branch(stack.pop(), effort)
            if self._visited == _NODES_BEFORE_MILP and stack and not self.case.capacitated:
                bound = self._milp_bound(root, effort.share(0.5))
                stack = [replace(node, bound=max(node.bound, bound)) for node in stack]
        for share in (0.2, 1.0):  # So that one hard leaf does not keep the search from the others.
            self._leaves.sort(key=lambda leaf: leaf.bound)
            is_alone = sum(leaf.bound <= self._enough for leaf in self._leaves) == 1
            self._leaves = [
                self._finish(leaf, effort if is_alone else effort.share(share)) for leaf in self._leaves
            ]
        stack += self._leaves
        bound = min((node.bound for node in stack if node.bound <= self._enough), default=self.cutoff)
        if self.any_plan and self.plans:
            bound = 0.0
        return Outcome(self.plans, bound if self.plans or bound < self.cutoff else math.inf)

    def _branch(self, node: _Node, effort: Effort) -> list[_Node]:
        self._visited += 1
        if node.bound > self._enough or not (visit := self._tighten(node, _NODE_PACE, effort)):
            return []
        was_decided = (node.state != FREE).all()
        node, shares = visit
        if was_decided and self.case.capacitated:
            self._defer(node, effort)
            return []
        if not len(free := np.flatnonzero(node.state == FREE)):
            return [node]
        site = free[np.abs(shares[free] - _BRANCH_SHARE).argmin()]
        children = [replace(node, state=node.state.copy()) for _ in range(2)]
        children[0].state[site], children[1].state[site] = CLOSED, OPEN
        return children

    def _defer(self, leaf: _Node, effort: Effort) -> None:
        """Most leaves fall to a later plan, so their MILPs wait. Now and then the likeliest is tried for one."""
        self._leaves = sorted([*self._leaves, leaf], key=lambda leaf: leaf.bound)
        if not self.plans:
            self._leaves[self._leaves.index(leaf)] = self._finish(leaf, effort.share(0.5))
        elif len(self._leaves) % _LEAVES_PER_MILP == 0:
            self._leaves[0] = self._finish(self._leaves[0], effort.share(0.05))

    def _tighten(
        self, node: _Node, pace: Pace, effort: Effort, root_prices: Floats | None = None
    ) -> tuple[_Node, Floats] | None:
        """Bound a node, look for plans in it, and decide what the bound allows. None if it is done with."""
        case = self.case
        if (choice := Choice.left_by(node.state, case.problem, case.budget)) is None:
            return None
        lists, rows = node.lists.narrowed(choice.state)
        if lists.constant > self._enough:
            return None
        relaxation, scale = Relaxation(lists, choice, case.room), node.scale[rows]
        bound = relaxation.ascend(node.prices[rows], scale, self.cutoff, self._enough, pace, effort)
        if root_prices is not None and pace is _ROOT_PACES[0]:
            root_prices[lists.point[lists.point >= 0]] = bound.prices[lists.point >= 0]
        if bound.value > self._enough:
            return None
        relaxation.evaluate(bound.prices)
        self._look_for_plans(relaxation, bound, effort, is_root=root_prices is not None)
        if (margin := self._enough - bound.value) < 0:
            return None
        opening, closing = choice.penalties(relaxation.gains, relaxation.budget_price)
        state = choice.state.copy()
        state[choice.free[opening > margin]], state[choice.free[closing > margin]] = CLOSED, OPEN
        node = _Node(state, lists, bound.prices, scale, max(node.bound, bound.value))
        if case.capacitated:
            penalties = relaxation.pair_penalties(bound.prices, opening)
            is_cover = lists.point[lists.row_of_entry] < 0
            lists, rows = lists.narrowed(state, (penalties <= margin) | is_cover)
            node = _Node(state, lists, bound.prices[rows], scale[rows], node.bound)
        else:
            # A plan in which a point pays this much more than its price is too dear already.
            cap = np.minimum(lists.cap, bound.prices + margin + self.cutoff - self._enough)
            node = replace(node, lists=replace(lists, cap=np.where(lists.point < 0, math.inf, cap)))
        return (node, bound.shares) if lists.constant < math.inf else None

    def _look_for_plans(self, relaxation: Relaxation, bound: Bound, effort: Effort, *, is_root: bool) -> None:
        choice, gains = relaxation.choice, relaxation.gains
        is_between_packings = (
            self.case.capacitated and len(choice.free) and self._visited % _NODES_PER_PACKING
        )
        if is_between_packings or (effort.expired and self.plans):
            return
        preferences = [bound.shares + 1e-6 * gains / (gains.max() or 1), gains]
        for preference in preferences[: 1 + is_root]:
            sites = choice.rounded(preference)
            if sites.tobytes() not in self._tried or not len(choice.free):
                self._tried.add(sites.tobytes())
                self._keep(self.case.improved(sites, effort, relaxation.lists, choice, self.cutoff))

    def _keep(self, plan: Plan | None) -> None:
        if plan is not None and (cost := total_cost(self.case.problem, plan)) < self.cutoff:
            self.plans.append(plan)
            self.cutoff = cost

    def _milp_bound(self, node: _Node, effort: Effort) -> float:
        """With many sites to choose, each branch settles little, while the LP is nearly exact."""
        case, choice = self.case, Choice.left_by(node.state, self.case.problem, self.case.budget)
        if choice is None or choice.most <= _FEW_SITES:
            return -math.inf
        lists, _ = node.lists.narrowed(choice.state)
        if len(lists.site) > _LARGEST_MILP:
            return -math.inf
        model, constant, scale = nearest_site_model(case.problem, choice.state, case.budget, lists)
        solved = model.solve(effort, cutoff=(self._enough - constant) * scale)
        if solved.values is not None:
            sites = np.flatnonzero(solved.values[: len(choice.state)] > 0.5)
            if case.problem.setups[sites].sum() > case.budget:  # By less than the solver's tolerance.
                return -math.inf
            self._keep(nearest_plan(case.problem, sites, case.limits.worst_time))
        return solved.bound / scale + constant if solved.status == "stopped" else math.inf

    def _finish(self, leaf: _Node, effort: Effort) -> _Node:
        """The leaf with the bound that its MILP proves."""
        case, lists = self.case, leaf.lists
        if leaf.bound > self._enough or effort.expired or len(lists.site) > _LARGEST_MILP:
            return leaf
        objective = None if self.any_plan else "total_cost"
        model = PairModel(
            case.problem, case.limits, objective, lists.pairs(case.problem.cost.shape), leaf.state
        )
        cutoff = self._enough if self.plans else math.inf
        outcome = model.solve(effort, cutoff=cutoff)
        for plan in outcome.plans:
            self._keep(plan)
        return replace(leaf, bound=math.inf if outcome.bound >= cutoff else max(leaf.bound, outcome.bound))
