"""Choosing depots by routing from them: many sets get a short search, and the best few get longer ones.

The first sets come from an estimate that charges each customer a share of a trip out and back. Later ones come from
moving the best plan's rounds, whole, to other depots.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import numpy as np

from geoloc.arrays import Ints
from geoloc.solvers import fleet
from geoloc.solvers.effort import Effort
from geoloc.solvers.location_routing.cycles import Cycles
from geoloc.solvers.location_routing.problem import Plan, Problem, cheapest, priced
from geoloc.solvers.location_routing.sets import DepotSet, SetSearch

_Value = TypeVar("_Value")
_THREADS = 2
_ITERATIONS_PER_SECOND = 80_000  # Roughly. It sets how many searches are made, and how hot they start.
_FIRST_TEMPERATURE, _LAST_TEMPERATURE = 0.7, 0.04  # As shares of the driving for each customer.
# Iterations for each customer: for a first look at a set, for the full temperature, and for a final search.
_FIRST_LOOK, _HOT_SEARCH, _FINAL_SEARCH = 100, 1_500, 2_500
_MOST_SETS, _LEAST_SETS = 40, 6
_TRIP_SCALES = (1.0, 0.6, 1.6)  # Of the estimate's trips. Each favours another number of depots.
# For each later stage: the part of the first field that may stay, and how far behind, as a share of the driving.
_CUTS = ((1 / 3, 0.07), (1 / 6, 0.035), (1 / 12, 0.02))


@dataclass(frozen=True, eq=False)
class Entry:
    """A set of depots with its best rounds so far. The cost includes the setup."""

    depots: DepotSet
    trial: fleet.Trial
    cost: float
    failures: int = 0  # Searches that met no valid plan, while there is none.


def side_by_side(jobs: Sequence[Callable[[], _Value]]) -> list[_Value]:
    with ThreadPoolExecutor(_THREADS) as pool:
        return list(pool.map(lambda job: job(), jobs))


class Race:
    def __init__(self, problem: Problem, first: DepotSet, seed: int) -> None:
        """Makes a first plan at once, so that there is an answer however little time is left."""
        self._problem, self._seed, self._runs = problem, seed, itertools.count()
        self._trials = fleet.Trials(problem.routing, (problem.least_rounds, problem.rounds_allowed))
        self.entries: dict[DepotSet, Entry] = {}
        # By its set of customers, each round that was seen, with the cost of the best plan that had it.
        self._seen: dict[bytes, tuple[float, Ints]] = {}
        self._driving = 0.0  # What the leader's legs cost.
        self.enter(self.route(first, None, fleet.Budget(Effort(deadline=0), 0), self.next_run()))

    def next_run(self) -> int:
        """A number for a search, which makes its seed. Take it outside the threads, whose order varies."""
        return next(self._runs)

    @property
    def leaders(self) -> list[Entry]:
        """The best first, and that is a valid one if there is any. A set gets two tries at a valid plan."""
        ranked = sorted(self.entries.values(), key=lambda entry: (entry.failures > 1, entry.cost))
        valid = [entry for entry in ranked if entry.trial.is_valid][:1]
        return valid + [entry for entry in ranked if entry not in valid]

    def plan_of(self, entry: Entry) -> Plan | None:
        return priced(self._problem, np.array(entry.depots), entry.trial.plan)

    def best_plan(self) -> Plan | None:
        return cheapest(*map(self.plan_of, self.leaders[:3]))

    def choose(self, starts: list[DepotSet], budget: fleet.Budget) -> None:
        """Race the sets. A stage with a small field takes less than its share of the budget."""
        sets = self._by_estimate(starts, budget.effort.share(0.15))
        count = int(
            np.clip(
                0.3 * _THREADS * self._iterations_per_customer(budget) / _FIRST_LOOK, _LEAST_SETS, _MOST_SETS
            )
        )
        self._stage(sets[:_THREADS], budget.share(0.04))
        if len(sets) == 1:
            return
        self._stage(sets[:count], budget.share(0.3 * min(len(sets) / count, 1)))
        for done, (part, margin) in enumerate(_CUTS):
            most = max(int(count * part), _THREADS)
            moved = self._relocated(max(most // 3, _THREADS), margin, budget.effort.share(0.05))
            field = [*self._close(margin)[:most], *moved]
            used = len(field) / (most + max(most // 3, _THREADS))
            if len(field) > 1:
                share = used / (len(_CUTS) - done)
                self._stage(field, fleet.Budget(budget.effort.share(share), 0.22 * used * budget.iterations))

    def finish(self, budget: fleet.Budget) -> None:
        """Long searches from the best sets. Several, if each can be long enough, since their rounds can be mixed."""
        turns = int(np.clip(self._iterations_per_customer(budget) / _FINAL_SEARCH, 1, 12))
        for turn in range(turns):
            field = self._close(0.015 / (1 + turn))[: _THREADS if turn < turns / 2 else 1]
            own = fleet.Budget(budget.effort.share(1 / (turns - turn)), budget.iterations / turns)
            self._stage((field * _THREADS)[:_THREADS], own)

    def _by_estimate(self, starts: list[DepotSet], effort: Effort) -> list[DepotSet]:
        problem = self._problem
        shares = problem.trips * np.maximum(problem.sizes, 1e-9)
        first, *others = (SetSearch(problem, scale * shares, problem.load) for scale in _TRIP_SCALES)
        ranking = first.ranked(starts, effort.share(0.6))
        more = [other.ranked([*ranking[:1], *starts], effort.share(0.6)) for other in others]
        turns = itertools.zip_longest(ranking[::2], *more, ranking[1::2])
        return list(dict.fromkeys([*filter(None, itertools.chain(*turns)), *starts]))

    def _close(self, margin: float) -> list[DepotSet]:
        leader, *others = self.leaders
        limit = leader.cost + margin * self._driving if leader.trial.is_valid else math.inf
        return [leader.depots, *(entry.depots for entry in others if entry.cost <= limit)]

    def _stage(self, sets: Sequence[DepotSet], budget: fleet.Budget) -> None:
        """Give each set an equal part of the budget. One may be listed twice."""
        turns, count = math.ceil(len(sets) / _THREADS), len(set(sets))
        seconds, leader = budget.effort.remaining / turns, self.leaders[0]
        budget.effort.report(
            f"Routing from {count:,} sets of depots" if count > 1 else "Improving the rounds"
        )

        def run(depots: DepotSet, number: int) -> Entry | None:
            if budget.effort.expired:
                return None
            own = fleet.Budget(budget.effort.within(seconds), budget.iterations / turns)
            return self.route(depots, self.entries.get(depots, leader), own, number)

        for entry in side_by_side([partial(run, depots, self.next_run()) for depots in sets]):
            if entry is not None:
                self.enter(entry)

    def enter(self, entry: Entry) -> None:
        known = self.entries.get(entry.depots)
        if known is None or not known.trial.is_valid or (entry.trial.is_valid and entry.cost < known.cost):
            self.entries[entry.depots] = entry
        if self.leaders[0] is entry:
            costs = fleet.totals(self._problem.routing, entry.trial.plan).costs
            self._driving = max(costs[np.isfinite(costs)].sum() - self._problem.stop_cost.sum(), 0.0)

    def route(
        self, depots: DepotSet, start: Entry | None, budget: fleet.Budget, number: int, heat: float = 1.0
    ) -> Entry:
        """One search from these depots, which begins with the rounds of `start`."""
        setup = float(self._problem.rules.setups[list(depots)].sum())
        own = start if start is not None and start.depots == depots else None
        # Short rounds far from their depot need more heat than the legs between neighbours would suggest.
        per_customer = self._driving / self._problem.customer_count
        hottest = (
            heat
            * _FIRST_TEMPERATURE
            * float(np.clip((self._iterations_per_customer(budget) / _HOT_SEARCH) ** 0.5, 0.1, 1))
        )
        trial = self._trials.run(
            np.array(depots),
            () if start is None else self._moved(start, depots),
            budget,
            (hottest * per_customer, _LAST_TEMPERATURE * per_customer),
            [self._seed, number],
            own.trial.prices if own is not None and own.trial.is_valid else None,
            lambda plan, cost: self._see(plan, cost + setup),
        )
        if trial.is_valid:
            self._see(trial.plan, trial.cost + setup)
        failures = 0 if trial.is_valid else 1 + (own.failures if own else 0)
        return Entry(depots, trial, trial.cost + setup, failures)

    def polished(self, plan: Plan, budget: fleet.Budget, number: int) -> Plan | None:
        """A cool search from a plan that was made elsewhere."""
        depots, prices = tuple(plan.depots.tolist()), self.leaders[0].trial.prices
        start = Entry(depots, fleet.Trial(plan.rounds, plan.cost, True, prices), plan.cost)
        return cheapest(plan, self.plan_of(self.route(depots, start, budget, number, heat=0.2)))

    def best_rounds(self, count: int) -> list[Ints]:
        """The customers in the rounds of the best valid plans that were seen."""
        return [
            order for _, (_, order) in sorted(self._seen.items(), key=lambda one: (one[1][0], one[0]))[:count]
        ]

    def _see(self, plan: fleet.Plan, cost: float) -> None:
        for one in plan:
            key = np.sort(one.tasks).tobytes()
            if cost < self._seen.get(key, (math.inf,))[0]:
                self._seen[key] = cost, one.tasks

    def _iterations_per_customer(self, budget: fleet.Budget) -> float:
        """The iterations that a thread can make for each customer."""
        iterations = min(budget.iterations, budget.effort.remaining * _ITERATIONS_PER_SECOND)
        return iterations / self._problem.customer_count

    def _moved(self, start: Entry, depots: DepotSet) -> fleet.Plan:
        """The rounds from other depots. Those that none can drive are left out."""
        if start.depots == depots:
            return start.trial.plan
        cycles = Cycles(self._problem, [one.tasks for one in start.trial.plan], np.array(depots))
        homes = SetSearch(self._problem, cycles.cost.T, cycles.load).assignment(depots).tolist()
        return tuple(
            cycles.round(row, home) for row, home in enumerate(homes) if np.isfinite(cycles.cost[row, home])
        )

    def _relocated(self, count: int, margin: float, effort: Effort) -> list[DepotSet]:
        """Untried sets from which the leader's rounds would be cheapest, unless they would be far dearer."""
        leader = self.leaders[0]
        cycles = Cycles(self._problem, [one.tasks for one in leader.trial.plan])
        search = SetSearch(self._problem, cycles.cost.T, cycles.load)
        untried = [depots for depots in search.ranked([leader.depots], effort) if depots not in self.entries]
        limit = search.value(leader.depots) + margin * self._driving
        return [depots for depots in untried[:count] if search.value(depots) <= limit]
