"""The questions that a front is made of, each answered by local search first and then exactly."""

import math
from dataclasses import replace

import numpy as np

from geoloc.arrays import Floats
from geoloc.solvers.assignment.case import Case
from geoloc.solvers.assignment.lists import rank_sites
from geoloc.solvers.assignment.plans import Outcome
from geoloc.solvers.assignment.problem import Limits, Plan, Problem, measure
from geoloc.solvers.assignment.tree import Tree
from geoloc.solvers.effort import Effort
from geoloc.solvers.pareto import slack, sum_grain


class Search:
    """Keeps what one question can pass to the next: the sorted lists, the prices and the last plan."""

    def __init__(self, problem: Problem, *, capacitated: bool, seed: int) -> None:
        self.problem, self.seed = problem, seed
        self.ranked, self.times = rank_sites(problem, capacitated=capacitated)
        costs = self.ranked.cost
        self.grain = sum_grain(costs[:1000]) and sum_grain(costs)
        self._prices: Floats | None = None
        self._last: Plan | None = None

    def good_plan(self, limits: Limits, effort: Effort) -> Outcome:
        """A plan by local search alone."""
        if (case := self._case(limits)) is None:
            return Outcome((), math.inf)
        return Outcome([plan] if (plan := self._local_search(case, effort)) else ())

    def any_plan(self, limits: Limits, effort: Effort) -> Outcome:
        """A plan, or the proof that there is none."""
        return self.cheapest(limits, None, effort, any_plan=True)

    def cheapest(
        self, limits: Limits, start: Plan | None, effort: Effort, *, any_plan: bool = False
    ) -> Outcome:
        """The least total cost within the limits, which `start` has to meet."""
        if (case := self._case(limits)) is None:
            return Outcome((), math.inf)
        self._last = start or self._last
        plans = [plan for plan in [start or self._local_search(case, effort)] if plan]
        if not plans:
            sites, is_infeasible = case.covering_sites(effort)
            if sites is None:
                return Outcome((), math.inf if is_infeasible else -math.inf)
            plans = [plan for plan in [case.good_plan(sites, effort)] if plan]
        best = min(plans, key=lambda plan: measure(self.problem, plan)["total_cost"], default=None)
        if best and any_plan:
            return Outcome(plans)
        if self._prices is None:
            self._prices = self._first_prices(best)
        tree = Tree(case, self.grain, best, any_plan=any_plan)
        return tree.search(self._prices, effort)

    def least(
        self, objective: str, limits: Limits, start: Plan | None, effort: Effort, *, prove: bool = True
    ) -> Outcome:
        """Minimise an objective that a limit can hold, by bisection on that limit."""
        ask = self.any_plan if prove else self.good_plan
        outcome = Outcome([start]) if start else ask(limits, effort)
        if not outcome.plans:
            return outcome
        plans, scale = [outcome.plans[-1]], _Scale(self, objective)
        proved = tried = scale.floor
        should_halve = False
        while (value := measure(self.problem, plans[-1])[objective]) > tried + slack(
            tried
        ) and not effort.expired:
            # A proof needs a limit just below the best plan, and often that plan is already optimal.
            limit = scale.below((tried + value) / 2 if should_halve or not prove else value, tried)
            outcome = ask(replace(limits, **{objective: limit}), effort.share(0.5))
            should_halve = not should_halve or bool(outcome.plans)
            if outcome.plans:
                plans.append(outcome.plans[-1])
                continue
            tried = scale.above(limit)
            if math.isinf(outcome.bound) and outcome.bound > 0:
                proved = tried
            if not prove and value - tried < 0.005 * value:
                break
        return Outcome(plans, min(proved, measure(self.problem, plans[-1])[objective]))

    def _case(self, limits: Limits) -> Case | None:
        return Case.within(limits, self.problem, self.ranked, self.times, self.seed)

    def _local_search(self, case: Case, effort: Effort) -> Plan | None:
        plan = case.good_plan(self._last.open_sites if self._last else None, effort)
        self._last = plan or self._last
        return plan

    def _first_prices(self, plan: Plan | None) -> Floats:
        prices, points = np.zeros(len(self.problem.weight)), self.ranked.point
        if plan:
            prices[points] = self.problem.cost[plan.assignment[points], points] * self.problem.weight[points]
        return prices


class _Scale:
    """The values that an objective can take: some pair's time, a multiple of a grain, or any number."""

    def __init__(self, search: Search, objective: str) -> None:
        problem, ranked = search.problem, search.ranked
        self._times = search.times if objective == "worst_time" else None
        if objective == "worst_time":
            self.floor = float(np.minimum.reduceat(search.times, ranked.start[:-1]).max(initial=0))
        elif objective == "makespan":
            loads = np.minimum.reduceat(ranked.load, ranked.start[:-1])
            self._grain = sum_grain(ranked.load)
            self.floor = float(max(loads.max(initial=0), loads.sum() / problem.max_sites))
        else:
            self._grain, self.floor = sum_grain(problem.setups), float(problem.setups[problem.fixed].sum())

    def below(self, value: float, floor: float) -> float:
        """A limit that admits all that is less than the value, and the floor at least."""
        if self._times is None and self._grain:
            return max(floor, (math.ceil(value / self._grain - 1e-6) - 1) * self._grain)
        return max(floor, float(value - 2 * slack(value)))

    def above(self, limit: float) -> float:
        """The least value that a plan over the limit can have."""
        if self._times is not None:
            return float(self._times[self._times > np.float64(limit)].min())
        if self._grain:
            return (math.floor(limit / self._grain + 1e-6) + 1) * self._grain
        return float(limit + 1.5 * slack(limit))
