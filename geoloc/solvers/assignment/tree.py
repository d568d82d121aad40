"""Branch and bound on which sites open, for the least total cost within given limits.

At each node the Lagrangian bound decides the sites, and under capacities the pairs, that no cheaper plan can
do otherwise with, and the lists shrink to match. Without capacities that is the whole method. With them, a
node that has all its sites decided is finished as a MILP over the pairs that are left.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from geoloc.arrays import Floats, Ints
from geoloc.solvers.assignment.choice import Choice
from geoloc.solvers.assignment.domains import Domain
from geoloc.solvers.assignment.pairs import AssignmentModel, nearest_site_model
from geoloc.solvers.assignment.plans import Outcome, nearest_plan
from geoloc.solvers.assignment.problem import total_cost
from geoloc.solvers.assignment.ranking import Ranking
from geoloc.solvers.assignment.relaxation import Bound, Relaxation, StepSchedule
from geoloc.solvers.assignment.subproblem import Subproblem
from geoloc.solvers.effort import Effort
from geoloc.solvers.sites import Plan
from geoloc.solvers.sites.selection import CLOSED, FREE, OPEN, Selection

_ROOT_SCHEDULES = (
    StepSchedule(60, 10, 1, 0.01),
    StepSchedule(300, 20, 1, 0.01),
    StepSchedule(600, 30, 0.5, 0.005),
)
_NODE_SCHEDULE = StepSchedule(80, 10, 1.5, 0.15)
_COVER_SCALE = 0.2  # A cover row's price moves as if it had this share of the weight that a site serves.
_BRANCH_SHARE = 0.65
_LARGEST_MILP = 300_000  # In pairs.
_FEW_SITES, _NODES_BEFORE_MILP = 12, 200
_NODES_PER_PACKING, _LEAVES_PER_MILP = 16, 8


@dataclass(frozen=True, eq=False)
class _Node:
    state: Ints
    ranking: Ranking
    prices: Floats
    scale: Floats
    bound: float = 0.0


class Tree:
    def __init__(
        self, subproblem: Subproblem, costs: Domain, start: Plan | None, *, any_plan: bool = False
    ) -> None:
        self.subproblem, self.grain, self.any_plan = subproblem, costs.grain, any_plan
        self.plans = [] if start is None else [start]
        self._has_cost_limit = subproblem.limits.total_cost < math.inf
        if start is not None:
            self.cutoff = total_cost(subproblem.problem, start)
        else:
            self.cutoff = (
                costs.above(subproblem.limits.total_cost) if self._has_cost_limit else subproblem.ceiling
            )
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
        ranking, weight = self.subproblem.ranking, self.subproblem.problem.weight.astype(np.float64)
        is_point = ranking.point >= 0
        weight = weight + (weight.mean() or 1.0) * (0.3 if self.subproblem.capacitated else 0.01)
        site_count = self.subproblem.rules.kept.sum() + self.subproblem.choice.most
        cover_scale = _COVER_SCALE * weight.sum() / (site_count or 1)
        scale = np.where(is_point, weight[ranking.point], cover_scale)
        stack = [_Node(self.subproblem.choice.state, ranking, point_prices[ranking.point] * is_point, scale)]
        for schedule in _ROOT_SCHEDULES:
            if stack and (schedule is _ROOT_SCHEDULES[0] or not effort.expired):
                visit = self._tighten(stack.pop(), schedule, effort, point_prices)
                if visit:
                    stack.append(visit[0])
        root = stack[0] if stack else None
        while stack and root and not effort.expired:
            stack += self._branch(stack.pop(), effort)
            if self._visited == _NODES_BEFORE_MILP and stack and not self.subproblem.capacitated:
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
        if node.bound > self._enough or not (visit := self._tighten(node, _NODE_SCHEDULE, effort)):
            return []
        was_decided = (node.state != FREE).all()
        node, shares = visit
        if was_decided and self.subproblem.capacitated:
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
        self, node: _Node, schedule: StepSchedule, effort: Effort, root_prices: Floats | None = None
    ) -> tuple[_Node, Floats] | None:
        """Bound a node, look for plans in it, and decide what the bound allows. None if it is done with."""
        subproblem = self.subproblem
        if (choice := Choice.left_by(subproblem.rules, node.state)) is None:
            return None
        ranking, rows = node.ranking.narrowed(choice.state)
        if ranking.constant > self._enough:
            return None
        relaxation, scale = Relaxation(ranking, choice, subproblem.room), node.scale[rows]
        bound = relaxation.ascend(node.prices[rows], scale, self.cutoff, self._enough, schedule, effort)
        if root_prices is not None and schedule is _ROOT_SCHEDULES[0]:
            root_prices[ranking.point[ranking.point >= 0]] = bound.prices[ranking.point >= 0]
        if bound.value > self._enough:
            return None
        relaxation.evaluate(bound.prices)
        self._look_for_plans(relaxation, bound, effort, is_root=root_prices is not None)
        if (margin := self._enough - bound.value) < 0:
            return None
        opening, closing = choice.penalties(relaxation.gains, relaxation.budget_price)
        state = choice.state.copy()
        state[choice.free[opening > margin]], state[choice.free[closing > margin]] = CLOSED, OPEN
        node = _Node(state, ranking, bound.prices, scale, max(node.bound, bound.value))
        if subproblem.capacitated:
            penalties = relaxation.pair_penalties(bound.prices, opening)
            is_cover = ranking.point[ranking.row_of_entry] < 0
            ranking, rows = ranking.narrowed(state, (penalties <= margin) | is_cover)
            node = _Node(state, ranking, bound.prices[rows], scale[rows], node.bound)
        else:
            # A plan in which a point pays this much more than its price is too dear already.
            cap = np.minimum(ranking.cap, bound.prices + margin + self.cutoff - self._enough)
            node = replace(node, ranking=ranking._replace(cap=np.where(ranking.point < 0, math.inf, cap)))
        return (node, bound.shares) if ranking.constant < math.inf else None

    def _look_for_plans(self, relaxation: Relaxation, bound: Bound, effort: Effort, *, is_root: bool) -> None:
        choice, gains = relaxation.choice, relaxation.gains
        is_between_packings = (
            self.subproblem.capacitated and len(choice.free) and self._visited % _NODES_PER_PACKING
        )
        if is_between_packings or (effort.expired and self.plans):
            return
        by_share = bound.shares + 1e-6 * gains / (gains.max() or 1)
        for preference in (by_share, gains) if is_root else (by_share,):
            sites = choice.rounded(preference)
            if sites.tobytes() not in self._tried or not len(choice.free):
                self._tried.add(sites.tobytes())
                self._keep(self.subproblem.improved(sites, effort, relaxation.ranking, choice, self.cutoff))

    def _keep(self, plan: Plan | None) -> None:
        if plan is not None and (cost := total_cost(self.subproblem.problem, plan)) < self.cutoff:
            self.plans.append(plan)
            self.cutoff = cost

    def _milp_bound(self, node: _Node, effort: Effort) -> float:
        """With many sites to choose, each branch settles little, while the LP is nearly exact."""
        subproblem, choice = self.subproblem, Choice.left_by(self.subproblem.rules, node.state)
        if choice is None or choice.most <= _FEW_SITES:
            return -math.inf
        ranking, _ = node.ranking.narrowed(choice.state)
        if len(ranking.site) > _LARGEST_MILP:
            return -math.inf
        model = nearest_site_model(choice, ranking)
        values, bound = model.solve(effort, self._enough)
        if values is not None:
            if not choice.allows(sites := model.sites(values)):  # By less than the solver's tolerance.
                return -math.inf
            self._keep(
                nearest_plan(subproblem.problem, choice.open_sites(sites), subproblem.limits.worst_time)
            )
        return bound

    def _finish(self, leaf: _Node, effort: Effort) -> _Node:
        """The leaf with the bound that its MILP proves."""
        subproblem, ranking = self.subproblem, leaf.ranking
        if leaf.bound > self._enough or effort.expired or len(ranking.site) > _LARGEST_MILP:
            return leaf
        problem, selection = subproblem.problem, Selection.of(subproblem.rules, leaf.state)
        objective = None if self.any_plan and not self._has_cost_limit else "total_cost"
        model = AssignmentModel(
            problem, subproblem.limits, objective, ranking.pairs(problem.cost.shape), selection
        )
        cutoff = self._enough if self.plans or self._has_cost_limit else math.inf
        outcome = model.search(effort, cutoff)
        for plan in outcome.plans:
            self._keep(plan)
        return replace(leaf, bound=math.inf if outcome.bound >= cutoff else max(leaf.bound, outcome.bound))
