"""Many short searches of one problem, each from some of its depots, as choosing among depots needs."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from geoloc.arrays import Floats, Ints
from geoloc.solvers.fleet.annealer import Annealer, lay_out
from geoloc.solvers.fleet.chains import Budget, Cooling
from geoloc.solvers.fleet.construct import with_round_count
from geoloc.solvers.fleet.problem import Depots, Plan, Problem
from geoloc.solvers.fleet.state import DEPOT_LOAD

_LEAST_BATCH, _MOST_BATCH = 100, 750
_WATCH_EVERY = 750  # Iterations.
_STUCK_PRICE = (
    300  # Times the usual price of a full depot. No load changes depot at that, so it starts again.
)


@dataclass(frozen=True, eq=False)
class Trial:
    """The cheapest valid plan that a search met, or else its last plan. Depots cost nothing in it."""

    plan: Plan
    cost: float
    is_valid: bool
    prices: Floats  # Of broken limits, which a further search can begin with.


class Trials:
    """Lays a problem out once. `run` may be called from several threads."""

    def __init__(self, problem: Problem, counts: tuple[int, int]) -> None:
        """`counts` are the least and the most rounds."""
        self._layout, self._counts = lay_out(problem), counts

    def run(
        self,
        depots: Ints,
        start: Plan,
        budget: Budget,
        temperatures: tuple[float, float],
        seed: list[int],
        prices: Floats | None = None,
        watch: Callable[[Plan, float], None] | None = None,
    ) -> Trial:
        """Search with these depots, in rising order, from a plan that uses no others. It may be empty.

        The first and last temperatures are costs. `watch` is shown valid plans on the way, with their costs.
        """
        annealer = self._loaded(depots, start, seed, prices)

        def renumbered(plan: Plan) -> Plan:
            return tuple(replace(one, depot=int(depots[one.depot])) for one in plan)

        cooling, done, watched = Cooling(budget, *(max(one, 1e-300) for one in temperatures)), 0, 0
        best_shown = self._layout.no_way
        while (progress := cooling.progress(done)) < 1:
            # Prices adapt between batches, so a short search needs short ones.
            batch = min(cooling.batch, int(np.clip(done / 20, _LEAST_BATCH, _MOST_BATCH)))
            annealer.run(batch, cooling.temperature(progress) / self._layout.leg_cost)
            if annealer.rules["price"][DEPOT_LOAD] > _STUCK_PRICE * self._layout.prices[DEPOT_LOAD]:
                annealer.rules["price"][DEPOT_LOAD] = self._layout.prices[DEPOT_LOAD]
            done += batch
            if watch is not None and done >= watched + _WATCH_EVERY:
                if not annealer.tally["broken"].any():
                    watch(renumbered(annealer.current()), float(annealer.tally["cost"]))
                    watched = done
                elif annealer.has_best and annealer.best_cost < best_shown:  # Tight limits are seldom kept.
                    best_shown = annealer.best_cost
                    watch(renumbered(annealer.best()), best_shown)
        prices = annealer.rules["price"].copy()
        if annealer.has_best and annealer.best_cost < self._layout.no_way:
            return Trial(renumbered(annealer.best()), annealer.best_cost, True, prices)
        return Trial(renumbered(annealer.current()), float(annealer.tally["cost"]), False, prices)

    def _loaded(self, depots: Ints, start: Plan, seed: list[int], prices: Floats | None) -> Annealer:
        problem, tasks, (least, most) = self._layout.problem, self._layout.tasks.copy(), self._counts
        offered = problem.depots
        own = Depots(
            offered.entry[depots], offered.exit[depots], offered.capacity[depots], np.zeros(len(depots))
        )
        tasks["remoteness"] = problem.legs.between(own.exit[:, None], tasks["entry"][:, 0])[..., 0].min(
            axis=0
        )
        problem = replace(problem, depots=own)
        annealer = Annealer(replace(self._layout, problem=problem, tasks=tasks), seed)
        if prices is not None:
            annealer.rules["price"] = prices
        plan = tuple(replace(one, depot=int(np.searchsorted(depots, one.depot))) for one in start)
        if plan and not least <= len(plan) <= most:
            served = sum(len(one.tasks) for one in plan)
            plan = with_round_count(problem, plan, min(max(len(plan), least), most, served))
        missing = np.setdiff1d(np.arange(len(tasks)), np.concatenate([[], *(one.tasks for one in plan)]))
        annealer.load(
            plan, least, most, missing=missing[np.argsort(-tasks["remoteness"][missing], kind="stable")]
        )
        return annealer
