"""The subproblems that a front is made of, each solved by local search first and then exactly."""

import math
from dataclasses import replace
from functools import cache, partial

import numpy as np

from geoloc.solvers.assignment.domains import Domain
from geoloc.solvers.assignment.nodes import Node, OpenNodes, Prices
from geoloc.solvers.assignment.pairs import AssignmentModel
from geoloc.solvers.assignment.plans import Outcome, nearest_plan
from geoloc.solvers.assignment.problem import Limits, Problem, measure, total_cost
from geoloc.solvers.assignment.ranking import rank_sites
from geoloc.solvers.assignment.subproblem import Subproblem
from geoloc.solvers.assignment.tree import Tree
from geoloc.solvers.effort import Effort
from geoloc.solvers.sites import Plan
from geoloc.solvers.sites.selection import Selection
from geoloc.tolerance import slack, within

_BISECTION_TOLERANCE = 0.005  # A bisection by local search ends within this share of the value.
# A front asks for limits a hair below known plans, and CBC can go wrong on a plan that so nearly fits.
_MARGIN = 1e-6
_MOST_UNFINISHED = 60  # Searches that are kept, to be resumed.


class Search:
    """Keeps what one subproblem can pass to the next: the sorted lists, prices, last plan and open nodes."""

    def __init__(self, problem: Problem, seed: int, *, limits_makespan: bool) -> None:
        self.problem, self.seed = problem, seed
        is_limited = problem.rules.capacity is not None or problem.max_points is not None or limits_makespan
        self.capacitated = is_limited or not problem.weight[problem.required].all()
        self.ranked, self.times = rank_sites(problem, capacitated=self.capacitated)
        self.domain = cache(partial(Domain.of, problem=problem, ranked=self.ranked, times=self.times))
        self._prices: Prices | None = None
        self._last: Plan | None = None
        self._unfinished: list[OpenNodes] = []

    def minimise(
        self, objective: str, limits: Limits, start: Plan | None, effort: Effort, tolerance: float = 0.0
    ) -> Outcome:
        """Search exactly, from a `start` within the limits. Any solver but HiGHS gets the whole MILP.

        The search for the least total cost may stop once its gap is within the `tolerance`.
        """
        if effort.solver == "highs" and objective == "total_cost":
            return self.cheapest(limits, start, effort, tolerance=tolerance)
        if effort.solver == "highs":
            return self.least(objective, limits, start, effort)
        if not Selection.of(limits.rules(self.problem)).is_possible:
            return Outcome((), math.inf)
        outcome = self.whole_model(objective, limits, _MARGIN).search(effort)
        if self.capacitated:
            return outcome
        worst = [measure(self.problem, plan)["worst_time"] for plan in outcome.plans]
        plans = map(partial(nearest_plan, self.problem), (plan.open_sites for plan in outcome.plans), worst)
        return replace(outcome, plans=list(plans))

    def whole_model(self, objective: str, limits: Limits, margin: float = 0.0) -> AssignmentModel:
        """The MILP over all pairs but those that a site kept open beats in both cost and time."""
        allowed = self.ranked.pairs(self.problem.cost.shape) & limits.pairs(self.problem)
        selection = Selection.of(limits.rules(self.problem))
        return AssignmentModel(self.problem, limits, objective, allowed, selection, margin)

    def good_plan(self, limits: Limits, effort: Effort) -> Outcome:
        """A plan by local search alone."""
        if (subproblem := self._subproblem(limits)) is None:
            return Outcome((), math.inf)
        plan = self._local_search(subproblem, effort)
        return Outcome([plan] if plan else ())

    def any_plan(self, limits: Limits, effort: Effort) -> Outcome:
        """A plan, or the proof that there is none."""
        return self.cheapest(limits, None, effort, any_plan=True)

    def cheapest(
        self,
        limits: Limits,
        start: Plan | None,
        effort: Effort,
        *,
        any_plan: bool = False,
        tolerance: float = 0.0,
    ) -> Outcome:
        """The least total cost within the limits, which `start` has to meet."""
        if (subproblem := self._subproblem(limits)) is None:
            return Outcome((), math.inf)
        self._last = start or self._last
        first = start or self._local_search(subproblem, effort)
        if first is None:
            sites, is_infeasible = subproblem.covering_sites(effort)
            if sites is None:
                return Outcome((), math.inf if is_infeasible else -math.inf)
            first = subproblem.good_plan(sites, effort)
        best = first if first and within(total_cost(self.problem, first), limits.total_cost) else None
        if best and any_plan:
            return Outcome([best])
        if self._prices is None:
            self._prices = self._first_prices(first)
        tree = Tree(subproblem, self.domain("total_cost"), best, any_plan=any_plan)
        earlier = self._resumable(limits, tree.cutoff)
        if earlier is None:
            self._prices = tree.start(Node(subproblem.choice.state, self._prices), effort)
        else:
            tree.resume(earlier.nodes, effort)
        outcome = tree.search(effort, tolerance)
        if not any_plan:
            self._remember(tree.open_nodes())
        return outcome

    def least(
        self, objective: str, limits: Limits, start: Plan | None, effort: Effort, *, prove: bool = True
    ) -> Outcome:
        """Minimise an objective that a limit can hold, by bisection on that limit."""
        ask = self.any_plan if prove else self.good_plan
        outcome = Outcome([start]) if start else ask(limits, effort)
        if not outcome.plans:
            return outcome
        plans, domain = [outcome.plans[-1]], self.domain(objective)
        value = measure(self.problem, plans[-1])[objective]
        proved = tried = domain.floor  # Nothing is below the first, and nothing was found below the second.
        should_halve, share = not prove, 0.5
        while value > proved + slack(proved) and not effort.expired:
            if value <= tried + slack(tried) + (0 if prove else _BISECTION_TOLERANCE * value):
                if not prove or share == 1:
                    break
                tried, should_halve, share = proved, False, 1.0
            # A proof needs a limit just below the best plan, and often that plan is already optimal.
            limit = max(tried, domain.below((tried + value) / 2 if should_halve else value))
            outcome = ask(replace(limits, **{objective: limit}), effort.share(share))
            halving_failed = prove and should_halve and not outcome.plans
            should_halve = share < 1 and not halving_failed
            if outcome.plans:
                plans.append(outcome.plans[-1])
                value = measure(self.problem, plans[-1])[objective]
            else:
                tried = domain.above(limit)
                proved = tried if outcome.bound == math.inf else proved
        return Outcome(plans, min(proved, value))

    def _subproblem(self, limits: Limits) -> Subproblem | None:
        return Subproblem.within(limits, self.problem, self.ranked, self.times, self.seed)

    def _local_search(self, subproblem: Subproblem, effort: Effort) -> Plan | None:
        plan = subproblem.good_plan(self._last.open_sites if self._last else None, effort)
        self._last = plan or self._last
        return plan

    def _first_prices(self, plan: Plan | None) -> Prices:
        """What each point costs in the plan, and 0 for the cover rows."""
        prices = np.zeros(2 * len(self.problem.weight), dtype=np.float32)
        points = self.ranked.point
        if plan:
            prices[points] = self.problem.cost[plan.assignment[points], points] * self.problem.weight[points]
        return prices

    def _remember(self, left: OpenNodes) -> None:
        others = [one for one in self._unfinished[-_MOST_UNFINISHED:] if one.limits != left.limits]
        self._unfinished = [*others, left] if left.nodes else others

    def _resumable(self, limits: Limits, cutoff: float) -> OpenNodes | None:
        """The latest unfinished search that has ruled out no plan within the limits and below the cutoff."""
        fitting = (one for one in reversed(self._unfinished) if one.hold_every_plan(limits, cutoff))
        return next(fitting, None)
