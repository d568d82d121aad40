"""The fleet search from end to end: a first plan, the number of rounds, the cheapest plan, and then a fair one."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from geoloc.solvers.effort import Effort
from geoloc.solvers.fleet.annealer import Annealer, Layout, lay_out
from geoloc.solvers.fleet.chains import Budget, Chain, Cooling, can_share, side_by_side
from geoloc.solvers.fleet.construct import consistent, merged, with_round_count
from geoloc.solvers.fleet.evening import even_out, fairest
from geoloc.solvers.fleet.limits import check_tasks_fit, least_rounds
from geoloc.solvers.fleet.measures import Totals, check, is_valid, keeps_limits, rules, totals
from geoloc.solvers.fleet.problem import NoPlanError, Plan, Problem, RoundCountError
from geoloc.tolerance import loosened, within

_CHEAPEST_SHARE = 0.3  # Of the budget, when the rest goes to even and compact rounds.
_MOST_STAGES, _ITERATIONS_PER_STAGE = 16, 5_000
_ITERATIONS_PER_SECOND = 50_000  # Roughly. It only sets how hot a search can afford to start.
_FIRST_TEMPERATURE, _LAST_TEMPERATURE = 0.5, 0.02  # In typical legs.
_LONG_SEARCH = 3_000  # Iterations for each task. A shorter search starts cooler.


@dataclass(frozen=True, eq=False)
class Solved:
    """The plan to drive, and the cheapest plan found, which is the same one unless `max_extra` bought something."""

    plan: Plan
    totals: Totals
    cheapest: Plan
    cheapest_totals: Totals


@dataclass(frozen=True)
class Bounds:
    """What the caller has proved. The search stops at a plan of this cost, and tries no fewer rounds."""

    cost: float = -math.inf
    rounds: int = 1


def usual_iterations(problem: Problem) -> int:
    """So many that more rarely help. Beyond some tens of tasks, the time limit comes first."""
    return 2_000 + 20 * len(problem.tasks) ** 3


def solve(
    problem: Problem,
    effort: Effort,
    *,
    start: Plan = (),
    iterations: float | None = None,
    max_extra: float = 0.0,
    bounds: Bounds | None = None,
    heat: float = 1.0,
    threads: int = 2,
) -> Solved:
    """Search until the deadline, or until each thread has made `iterations`, by default enough for the size.

    `start` may leave tasks out and break limits. A `heat` below 1 stays closer to it. The same seed gives the same
    plan if the iterations end well before the deadline. Raises `TaskTooLargeError`, `RoundCountError` or `NoPlanError`.
    """
    if not len(problem.tasks):
        return Solved((), check(problem, ()), (), check(problem, ()))
    check_tasks_fit(problem)
    bounds = bounds or Bounds()
    if (
        len(start) == 1
        and is_valid(problem, start)
        and within((totals := check(problem, start)).cost, bounds.cost)
    ):
        return Solved(start, totals, start, totals)  # With nothing to search for, nothing is compiled.
    layout = lay_out(problem)
    budget = Budget(effort, usual_iterations(problem) if iterations is None else iterations)
    search = _Search(layout, bounds, heat, threads)
    first = search.completed(consistent(problem, start))
    Annealer(layout, 0).load(first, 1, len(first))  # Any compiling comes before the time is shared out.
    is_evening = max_extra > 0 and problem.rounds != 1 and max(len(first), search.fixed_count or 0) > 1
    plan = cheapest = search.cheapest(first, budget.share(_CHEAPEST_SHARE) if is_evening else budget)
    if max_extra > 0 and len(cheapest) > 1 and not effort.expired:
        found = even_out(layout, cheapest, max_extra, budget.rest(1 - _CHEAPEST_SHARE), threads)
        if problem.rounds == "fewest":
            found = [one for one in found if len(one.plan) <= len(cheapest)]
        plan, cheapest = fairest(found, max_extra).plan, min(found, key=lambda one: one.totals.cost).plan
    return Solved(plan, check(problem, plan), cheapest, check(problem, cheapest))


class _Search:
    def __init__(self, layout: Layout, bounds: Bounds, heat: float, threads: int) -> None:
        self._layout, self._heat, self._threads, self._runs = layout, heat, threads, 0
        self._problem = replace(layout.problem, rounds=None)
        self._enough, self._least = (
            float(loosened(bounds.cost)),
            max(bounds.rounds, least_rounds(layout.problem)),
        )
        self._most = len(np.unique(layout.problem.tasks.leader))
        self.fixed_count = layout.problem.rounds if isinstance(layout.problem.rounds, int) else None

    def completed(self, plan: Plan, count: int | None = None) -> Plan:
        """The plan with the tasks that it lacks, the farthest first, and with `count` rounds if that is given."""
        tasks = self._problem.tasks
        if count is not None:
            plan = with_round_count(self._problem, plan, count)
        missing = np.setdiff1d(np.arange(len(tasks)), np.concatenate([[], *(one.tasks for one in plan)]))
        if not len(missing):
            return plan
        leaders = tasks.leader[missing]
        annealer = Annealer(self._layout, 0)
        order = np.lexsort((leaders, -self._layout.tasks["remoteness"][leaders]))
        annealer.load(plan, count or 1, count or self._most, missing=missing[order])
        return annealer.current()

    def cheapest(self, first: Plan, budget: Budget) -> Plan:
        if self.fixed_count is not None:
            return self._with_count(first, self.fixed_count, budget)
        if self._layout.problem.rounds is None:
            return merged(self._problem, self._any_count(first, budget))
        plan = self._fewest(first, self._least, budget.share(0.6))
        return merged(self._problem, self._anneal(plan, (1, len(plan)), budget.rest(0.4)) or plan)

    def _any_count(self, first: Plan, budget: Budget) -> Plan:
        plan = self._anneal(first, (1, self._most), budget)
        if plan is None:
            # Out of time, perhaps. Rounds made afresh keep the limits, unless the depots are full.
            plan = self.completed(tuple(one for one in first if keeps_limits(self._problem, one)))
        if not is_valid(self._problem, plan):
            raise NoPlanError
        return plan

    def _with_count(self, first: Plan, count: int, budget: Budget) -> Plan:
        if count > self._most:
            raise RoundCountError(self._most, is_proved=True)
        start = self.completed(first, count) if count >= self._least else None
        if start and not is_valid(self._problem, start):
            start = self._anneal(start, (count, count), budget.share(0.5), enough=math.inf)
        if start is None:
            plan = self._fewest(first, max(count, self._least), budget.share(0.9))
            if len(plan) > count:
                raise RoundCountError(len(plan), is_proved=len(plan) == self._least, least=self._least)
            start = self.completed(plan, count)
        if (best := self._anneal(start, (count, count), budget)) is None:
            raise NoPlanError
        return best

    def _fewest(self, first: Plan, least: int, budget: Budget) -> Plan:
        """Take away a round at a time, for as long as a valid plan turns up."""
        plan = first
        if len(first) > least or not is_valid(self._problem, first):
            plan = merged(self._problem, self._any_count(first, budget.share(0.3)))
        while (count := len(plan) - 1) >= least and not budget.effort.expired:
            fewer = self._anneal(self.completed(plan, count), (1, count), budget.share(0.7), enough=math.inf)
            if fewer is None:
                break
            plan = fewer
        return plan

    def _anneal(
        self, start: Plan, counts: tuple[int, int], budget: Budget, enough: float | None = None
    ) -> Plan | None:
        """The cheapest valid plan met, or the first that costs `enough` or less."""
        self._runs += 1
        is_shared = self._threads > 1 and can_share(self._layout, start)
        iterations = min(budget.iterations, budget.effort.remaining * _ITERATIONS_PER_SECOND)
        per_task = iterations / len(self._layout.tasks)
        first = self._heat * _FIRST_TEMPERATURE * float(np.clip((per_task / _LONG_SEARCH) ** 0.5, 0.05, 1))
        cooling = Cooling(budget, first, _LAST_TEMPERATURE)
        goal = self._enough if enough is None else enough
        seeds = [
            [budget.effort.seed, self._runs, index] for index in range(1 if is_shared else self._threads)
        ]
        chains = [
            Chain(self._layout, start, counts, seed, self._threads if is_shared else 1) for seed in seeds
        ]
        stages = int(np.clip(budget.iterations / _ITERATIONS_PER_STAGE, 1, _MOST_STAGES))
        best, least = None, math.inf
        for stage in range(stages + 1):
            jobs = [partial(chain.advance, cooling, stage / stages, enough=goal) for chain in chains]
            for plan in filter(None, side_by_side(jobs) if stage else [start]):
                measured = totals(self._problem, plan)
                is_allowed = counts[0] <= len(plan) <= counts[1] and all(
                    rules(self._problem, plan, measured).values()
                )
                if is_allowed and measured.cost < least:
                    best, least = plan, measured.cost
            if budget.effort.expired or (best and least <= goal):
                break
            budget.effort.report(f"Improving {len(best or start):,} rounds")
        return best
