"""Branch and bound on which sites open, for the least total cost within given limits.

At each node the Lagrangian bound fixes the sites, and under capacities the pairs, that no cheaper plan can
change. The node with the lowest bound comes next, so the gap falls steadily. Under capacities, a node that has
all its sites fixed is a leaf, and is finished by MILPs over the pairs that are left.
"""

import heapq
import math
from dataclasses import dataclass, replace

import numpy as np

from geoloc.arrays import Floats
from geoloc.solvers.assignment.choice import Choice
from geoloc.solvers.assignment.core import CoreSearch
from geoloc.solvers.assignment.domains import Domain
from geoloc.solvers.assignment.nodes import Node, OpenNodes, Prices
from geoloc.solvers.assignment.pairs import AssignmentModel, nearest_site_model
from geoloc.solvers.assignment.plans import Outcome, nearest_plan
from geoloc.solvers.assignment.problem import total_cost
from geoloc.solvers.assignment.ranking import Ranking
from geoloc.solvers.assignment.relaxation import Bound, Relaxation, StepSchedule
from geoloc.solvers.assignment.subproblem import Subproblem
from geoloc.solvers.effort import Effort
from geoloc.solvers.sites import Plan
from geoloc.solvers.sites.selection import CLOSED, OPEN, Selection

_ROOT_SCHEDULES = (
    StepSchedule(60, 10, 1, 0.01),
    StepSchedule(300, 20, 1, 0.01),
    StepSchedule(600, 30, 0.5, 0.005),
)
_NODE_SCHEDULE = StepSchedule(80, 10, 1.5, 0.15)
_COVER_SCALE = 0.2  # A cover row's price moves as if it had this share of the weight that a site serves.
_LEAF_SHARE = 0.2  # Of the time, so that one hard leaf does not keep the search from the others.
_LARGEST_MILP = 300_000  # In pairs.
_FEW_SITES, _NODES_BEFORE_MILP = 12, 200
_NODES_PER_PACKING, _NODES_PER_SWAP = 16, 4
_MOST_QUEUED_PRICES = 20_000_000  # Beyond this the search goes depth first, which needs no more memory.


@dataclass(frozen=True)
class _Bounded:
    """A node after its bound, with the lists that are left and the relaxation's share of each site."""

    node: Node
    ranking: Ranking
    shares: Floats


class Tree:
    """Call `start` or `resume`, and then `search`."""

    def __init__(
        self, subproblem: Subproblem, costs: Domain, start: Plan | None, *, any_plan: bool = False
    ) -> None:
        self.subproblem, self.grain, self.any_plan = subproblem, costs.grain, any_plan
        self.plans = [] if start is None else [start]
        self._has_cost_limit = subproblem.limits.total_cost < math.inf
        if start is not None:
            self.cutoff = total_cost(subproblem.problem, start)
        elif self._has_cost_limit:
            self.cutoff = costs.above(subproblem.limits.total_cost)
        else:
            self.cutoff = subproblem.ceiling
        self._state, self._ranking = subproblem.choice.state, subproblem.ranking  # What holds at every node.
        self._scale = _price_scale(subproblem)
        self._queue: list[Node] = []  # A heap.
        self._dive: list[Node] = []  # A stack, which comes first.
        self._hard_leaves: list[_Bounded] = []  # Their MILPs stopped before the proof.
        self._tried: set[bytes] = set()
        self._visited = 0

    def start(self, root: Node, effort: Effort) -> Prices:
        """Bound the root, and return prices for the next search to start from."""
        prices = root.prices
        for schedule in _ROOT_SCHEDULES:
            bounded = self._bound(root, schedule, effort)
            if bounded is None:
                return prices
            root, self._state, self._ranking = bounded.node, bounded.node.state, bounded.ranking
            if schedule is _ROOT_SCHEDULES[0]:
                prices = root.prices
            if effort.expired:
                break
        self._queue = [root]
        return prices

    def resume(self, nodes: list[Node], effort: Effort) -> None:
        """Take over the open nodes of an earlier search."""
        if len(nodes) == 1:
            self.start(nodes[0], effort)
            return
        self._queue = sorted(nodes)
        is_closed = np.all([node.state == CLOSED for node in nodes], axis=0)
        self._state = np.where(is_closed, CLOSED, self._state)
        self._ranking, _ = self._ranking.narrowed(self._state)

    def search(self, effort: Effort, tolerance: float = 0.0) -> Outcome:
        """Search until the gap is within the tolerance, or the time is up."""
        while not effort.expired and (node := self._next_node(tolerance)):
            children = self._branch(node, tolerance, effort)
            if not self.plans or len(self._queue) * len(node.prices) > _MOST_QUEUED_PRICES:
                self._dive += children
            else:
                for child in children:
                    heapq.heappush(self._queue, child)
            if self._visited == _NODES_BEFORE_MILP and not self.subproblem.capacitated:
                bound = self._milp_bound(effort.share(0.5))
                for nodes in (self._queue, self._dive):
                    nodes[:] = [replace(node, bound=max(node.bound, bound)) for node in nodes]
        by_bound = sorted(self._hard_leaves, key=lambda leaf: leaf.node)
        self._hard_leaves = [self._finish(leaf, tolerance, effort) for leaf in by_bound]
        if self.any_plan and self.plans:
            return Outcome(self.plans, 0.0)
        bound = min((node.bound for node in self.open_nodes().nodes), default=self.cutoff)
        return Outcome(self.plans, bound if self.plans or bound < self.cutoff else math.inf)

    def open_nodes(self) -> OpenNodes:
        nodes = [*self._queue, *self._dive, *(leaf.node for leaf in self._hard_leaves)]
        still_open = [node for node in nodes if self._is_open(node.bound)]
        return OpenNodes(self.subproblem.limits, self.cutoff, still_open)

    @property
    def _threshold(self) -> float:
        """A bound above this leaves no room for a cheaper plan."""
        if self.any_plan and self.plans:
            return -math.inf
        rounding = 5e-10 * self.cutoff + 5e-13
        return self.cutoff - max(self.grain - rounding - 1e-6 * self.grain, rounding)

    def _is_open(self, bound: float, tolerance: float = 0.0) -> bool:
        """Whether a node with this bound may hold a plan that is cheaper by more than the tolerance."""
        return bound <= min(self._threshold, self.cutoff * (1 - tolerance))

    def _next_node(self, tolerance: float) -> Node | None:
        while self._dive:
            node = self._dive.pop()
            if self._is_open(node.bound, tolerance):
                return node
            heapq.heappush(self._queue, node)
        if self._queue and self._is_open(self._queue[0].bound, tolerance):
            return heapq.heappop(self._queue)
        return None

    def _branch(self, node: Node, tolerance: float, effort: Effort) -> list[Node]:
        """The nodes that take this one's place."""
        self._visited += 1
        bounded = self._bound(node, _NODE_SCHEDULE, effort)
        if bounded is None:
            return []
        if not bounded.node.is_leaf:
            return bounded.node.children(bounded.shares)
        if not node.is_leaf or not self.subproblem.capacitated:
            return [bounded.node]
        if self.plans and self._queue and self._queue[0] < bounded.node and bounded.node.bound > node.bound:
            return [bounded.node]  # Most leaves fall to a later plan, so a MILP waits for its turn.
        others = [*self._queue[:1], *self._dive, *(leaf.node for leaf in self._hard_leaves)]
        if any(self._is_open(other.bound, tolerance) for other in others):
            effort = effort.share(_LEAF_SHARE)
        leaf = self._finish(bounded, tolerance, effort)
        if self._is_open(leaf.node.bound):
            self._hard_leaves.append(leaf)
        return []

    def _bound(self, node: Node, schedule: StepSchedule, effort: Effort) -> _Bounded | None:
        """Bound a node, look for plans in it, and fix what the bound allows. None if it holds no cheaper plan."""
        subproblem, ranking = self.subproblem, self._ranking
        if (choice := Choice.left_by(subproblem.rules, node.state)) is None:
            return None
        ranking, _ = ranking.narrowed(choice.state)
        if ranking.constant > self._threshold:
            return None
        relaxation = Relaxation(ranking, choice, subproblem.room)
        points = ranking.point
        prices, scale = node.prices[points].astype(np.float64), self._scale[points]
        bound = relaxation.ascend(prices, scale, self.cutoff, self._threshold, schedule, effort)
        if bound.value > self._threshold:
            return None
        relaxation.evaluate(bound.prices)
        self._look_for_plans(relaxation, bound, effort)
        if (margin := self._threshold - bound.value) < 0:
            return None
        opening, closing = choice.penalties(relaxation.gains, relaxation.budget_price)
        state = choice.state.copy()
        state[choice.free[opening > margin]] = CLOSED
        state[choice.free[closing > margin]] = OPEN
        if subproblem.capacitated:
            is_cover = ranking.point[ranking.row_of_entry] < 0
            is_useful = relaxation.pair_penalties(bound.prices, opening) <= margin
            ranking, _ = ranking.narrowed(state, is_useful | is_cover)
        else:
            # A plan in which a point pays this much more than its price is too dear already.
            cap = np.minimum(ranking.cap, bound.prices + self.cutoff - bound.value)
            ranking = ranking._replace(cap=np.where(ranking.point < 0, math.inf, cap))
        if ranking.constant == math.inf:
            return None
        kept_prices = node.prices.copy()
        kept_prices[points] = bound.prices
        return _Bounded(Node(state, kept_prices, max(node.bound, bound.value)), ranking, bound.shares)

    def _look_for_plans(self, relaxation: Relaxation, bound: Bound, effort: Effort) -> None:
        choice, gains = relaxation.choice, relaxation.gains
        interval = _NODES_PER_PACKING if self.subproblem.capacitated else _NODES_PER_SWAP
        if len(choice.free) and (self._visited % interval or (effort.expired and self.plans)):
            return
        by_share = bound.shares + 1e-6 * gains / (gains.max() or 1)
        for preference in (by_share,) if self._visited else (by_share, gains):
            sites = choice.rounded(preference)
            if sites.tobytes() not in self._tried or not len(choice.free):
                self._tried.add(sites.tobytes())
                self._keep(self.subproblem.improved(sites, effort, relaxation.ranking, choice, self.cutoff))

    def _keep(self, *plans: Plan | None) -> None:
        for plan in plans:
            if plan is not None and (cost := total_cost(self.subproblem.problem, plan)) < self.cutoff:
                self.plans.append(plan)
                self.cutoff = cost

    def _milp_bound(self, effort: Effort) -> float:
        """With many sites to choose, each branch settles little, while the LP is nearly exact."""
        subproblem, choice = self.subproblem, Choice.left_by(self.subproblem.rules, self._state)
        if choice is None or choice.most <= _FEW_SITES:
            return -math.inf
        ranking, _ = self._ranking.narrowed(choice.state)
        if len(ranking.site) > _LARGEST_MILP:
            return -math.inf
        model = nearest_site_model(choice, ranking)
        values, bound = model.solve(effort, self._threshold)
        if values is not None:
            if not choice.allows(sites := model.sites(values)):  # By less than the solver's tolerance.
                return -math.inf
            self._keep(
                nearest_plan(subproblem.problem, choice.open_sites(sites), subproblem.limits.worst_time)
            )
        return bound

    def _finish(self, leaf: _Bounded, tolerance: float, effort: Effort) -> _Bounded:
        """The leaf with the bound that its MILPs prove."""
        subproblem, node = self.subproblem, leaf.node
        if (
            effort.expired
            or not self._is_open(node.bound, tolerance)
            or len(leaf.ranking.site) > _LARGEST_MILP
        ):
            return leaf
        selection = Selection.of(subproblem.rules, node.state)
        allowed = leaf.ranking.pairs(subproblem.problem.cost.shape)
        if self.any_plan and not self._has_cost_limit:
            model = AssignmentModel(subproblem.problem, subproblem.limits, None, allowed, selection)
            outcome = model.search(effort)
            self._keep(*outcome.plans)
            bound = outcome.bound
        else:
            core = CoreSearch(subproblem, selection, allowed, effort)
            while not core.is_finished and not effort.expired and self._is_open(core.bound, tolerance):
                cutoff = self._threshold if self.plans or self._has_cost_limit else math.inf
                self._keep(*core.widen(cutoff, tolerance, effort))
            bound = core.bound
        bound = math.inf if bound >= self._threshold else max(node.bound, bound)
        return replace(leaf, node=replace(node, bound=bound))


def _price_scale(subproblem: Subproblem) -> Floats:
    """How fast each of a node's prices moves."""
    weight = subproblem.problem.weight.astype(np.float64)
    weight += (weight.mean() or 1.0) * (0.3 if subproblem.capacitated else 0.01)
    site_count = subproblem.rules.kept.sum() + subproblem.choice.most
    return np.append(weight, np.full(len(weight), _COVER_SCALE * weight.sum() / (site_count or 1)))
