"""The cheapest plan that can be put together from a list of rounds: set partitioning, with the depots.

minimise    the sum of setup[d] opens[d], plus the sum of cost[r, d] drives[r, d]
subject to  each customer is in one round that is driven
            the rounds from depot d that hold customer i add up to at most opens[d]
            the loads of the rounds from depot d add up to at most room[d] opens[d]
            the number of rounds, and the site rules

The relaxation is solved by column generation, with branching on the depots. Once those are decided, a MILP gets the
rounds whose reduced cost is within the gap, as in Baldacci, Mingozzi and Wolfler Calvo, "An exact method for the
capacitated location-routing problem". If the list holds every possible round, the bound is one on every plan.
"""

import heapq
import itertools
import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import sparse

from geoloc.arrays import Floats, Ints
from geoloc.solvers import fleet
from geoloc.solvers.effort import Effort
from geoloc.solvers.location_routing.depot_model import DepotModel, room_of
from geoloc.solvers.location_routing.problem import Plan, Problem, cheapest, priced
from geoloc.solvers.milp import Model, Solved, tolerance_scale
from geoloc.tolerance import loosened, slack, within

_COLUMNS_PER_STEP = 300
_FIRST_MILP_COLUMNS, _MOST_MILP_COLUMNS = 1_500, 100_000
SCALED_COST = 1e5  # Of a plan. HiGHS's tolerances are then far below ours.
_NEGLIGIBLE = 1e-6


class RoundList(Protocol):
    members: sparse.csr_array  # A row per set of customers.
    load: Floats
    cost: Floats  # Per set and depot. `round` may raise it.

    def round(self, index: int, depot: int) -> fleet.Round: ...


@dataclass(frozen=True, eq=False)
class _Relaxed:
    bound: float
    opens: Floats
    duals: Floats


def best_partition(
    problem: Problem, rounds: RoundList, known: Plan | None, effort: Effort
) -> tuple[Plan | None, float]:
    """The best plan, which may be the `known` one, and a cost that none from the list is below."""
    return _Search(problem, rounds, known, effort).run()


def partition_model(
    problem: Problem, rounds: RoundList, sets: Ints, homes: Ints, least: int, scale: float
) -> Model:
    """A variable for each of these sets of customers from its home, which is open. At least `least` are driven."""
    model = Model(mip_feasibility_tolerance=1e-8)
    drives = model.add_variables(scale * rounds.cost[sets, homes], integer=True)
    model.add_rows(rounds.members[sets].T, 1, 1)
    model.add_row(drives, 1, least, problem.rounds_allowed)
    capacity = problem.rules.capacities
    for depot in np.unique(homes[capacity[homes] < problem.load.sum()]):
        unit = tolerance_scale(capacity[[depot]])
        model.add_row(
            drives[homes == depot],
            unit * rounds.load[sets[homes == depot]],
            upper=unit * loosened(capacity[depot]),
        )
    return model


class _Search:
    def __init__(self, problem: Problem, rounds: RoundList, known: Plan | None, effort: Effort) -> None:
        self._problem, self._rounds, self._best, self._effort = problem, rounds, known, effort
        self._scale = SCALED_COST / (self._cutoff or 1)
        self._master = _Master(problem, rounds, self._scale)

    @property
    def _cutoff(self) -> float:
        return self._problem.ceiling if self._best is None else self._best.cost

    def _is_beaten(self, bound: float) -> bool:
        return bool(bound >= self._cutoff - slack(self._cutoff))

    def run(self) -> tuple[Plan | None, float]:
        """Best first. A node's last entry is the size of its next MILP, once its depots are decided."""
        numbers, lower = itertools.count(), self._problem.rules.kept.astype(np.float64)
        upper = np.ones_like(lower)
        queue = [(-math.inf, next(numbers), lower, upper, _FIRST_MILP_COLUMNS)]
        while queue and not self._is_beaten(queue[0][0]) and queue[0][-1] <= _MOST_MILP_COLUMNS:
            if (relaxed := self._master.relax(*queue[0][2:4], self._effort)) is None:
                break
            bound, _, lower, upper, size = heapq.heappop(queue)
            bound = max(bound, relaxed.bound)
            if self._is_beaten(bound):
                continue
            if (lower < upper).any():
                depot = np.where(lower < upper, np.abs(relaxed.opens - 0.7), np.inf).argmin()
                for value in (1, 0):
                    low, high = lower.copy(), upper.copy()
                    low[depot] = high[depot] = value
                    heapq.heappush(queue, (bound, next(numbers), low, high, size))
                continue
            # A MILP is costly, so it waits until no other node has a lower bound.
            if not queue or bound <= queue[0][0]:
                bound, size = max(bound, self._finish(np.flatnonzero(lower), relaxed, size)), 4 * size
            heapq.heappush(queue, (bound, next(numbers), lower, upper, size))
        if queue and not self._is_beaten(queue[0][0]):
            return self._best, queue[0][0]
        return self._best, math.inf if self._best is None else self._best.cost

    def _finish(self, depots: Ints, relaxed: _Relaxed, size: int) -> float:
        """Search among the `size` most promising rounds from these depots. Returns a bound on all their plans."""
        reduced = self._master.reduced_costs(relaxed.duals, depots).ravel() / self._scale
        useful = np.flatnonzero(relaxed.bound + reduced <= self._cutoff)
        useful = useful[np.argsort(reduced[useful], kind="stable")[: size + 1]]
        beyond = relaxed.bound + reduced[useful[size]] if len(useful) > size else math.inf
        sets, places = np.divmod(useful[:size], len(depots))
        return min(beyond, self._solve_milp(depots, sets, depots[places]))

    def _solve_milp(self, depots: Ints, sets: Ints, homes: Ints) -> float:
        problem, scale = self._problem, self._scale
        model = partition_model(problem, self._rounds, sets, homes, problem.rounds_needed, scale)
        setup = problem.rules.setups[depots].sum()
        while True:
            solved = model.solve(self._effort, cutoff=scale * (self._cutoff - setup + slack(self._cutoff)))
            if solved.values is not None and not self._accept(model, solved, depots, sets, homes):
                continue
            return math.inf if solved.status == "infeasible" else float(setup + solved.bound / scale)

    def _accept(self, model: Model, solved: Solved, depots: Ints, sets: Ints, homes: Ints) -> bool:
        """Keep a solution's plan if it is the best. Returns false if the model was too hopeful, and corrects it."""
        assert solved.values is not None
        chosen, rounds = np.flatnonzero(solved.values > 0.5), self._rounds
        hoped = rounds.cost[sets[chosen], homes[chosen]]
        driven = tuple(rounds.round(int(sets[one]), int(homes[one])) for one in chosen)
        plan, costs = priced(self._problem, depots, driven), rounds.cost[sets[chosen], homes[chosen]]
        self._best = cheapest(self._best, plan)
        if (costs > hoped).any():
            model.set_costs(chosen, self._scale * np.where(np.isfinite(costs), costs, 0))
            model.set_bounds(chosen, 0, np.isfinite(costs))
            return False
        if plan is None:  # It kept a capacity only within the solver's tolerance.
            model.add_row(chosen, upper=len(chosen) - 1)
        return plan is not None


class _Master:
    """The linear relaxation, with the rounds that have been of use so far."""

    def __init__(self, problem: Problem, rounds: RoundList, scale: float) -> None:
        self._problem, self._rounds, self._scale = problem, rounds, scale
        self._depots = DepotModel(problem)
        model, count, depot_count = self._depots.model, problem.customer_count, problem.depot_count
        self._unit = problem.load.sum() or 1.0
        model.set_costs(self._depots.is_open, scale * problem.rules.setups)
        opens = sparse.eye_array(depot_count, format="csr")[self._depots.is_open]
        self._serve = model.add_rows(sparse.csr_array((count, depot_count)), 1, 1)
        self._count = model.add_row([], [], problem.rounds_needed, problem.rounds_allowed)
        self._room = model.add_rows(-sparse.diags_array(room_of(problem) / self._unit) @ opens, upper=0)
        self._link = model.add_rows(-opens[np.repeat(np.arange(depot_count), count)], upper=0).reshape(
            -1, count
        )
        # A customer may be left out, or a round be missing, at more than a plan costs. So there is always a solution.
        rows = np.append(self._serve, self._count)
        spare = sparse.csc_array(
            (np.ones(len(rows)), (rows, np.arange(len(rows)))), (model.row_count, len(rows))
        )
        model.add_variables(np.full(len(rows), 2 * SCALED_COST), upper=math.inf, entries=spare)
        self._has = np.zeros(rounds.cost.shape, dtype=bool)
        self._fits = within(rounds.load[:, None], problem.rules.capacities)

    def relax(self, lower: Floats, upper: Floats, effort: Effort) -> _Relaxed | None:
        """With these limits on the depots. None if time runs out."""
        model, depots = self._depots.model, np.flatnonzero(upper)
        model.set_bounds(self._depots.is_open, lower, upper)
        while (solved := model.relax(effort)).status == "optimal":
            assert solved.duals is not None
            assert solved.values is not None
            reduced = np.where(self._has[:, depots], 0, self.reduced_costs(solved.duals, depots)).ravel()
            useful = np.flatnonzero(reduced < -_NEGLIGIBLE)
            if not len(useful):
                bound = solved.objective + self._problem.rounds_allowed * reduced.min(initial=0)
                return _Relaxed(bound / self._scale, solved.values[self._depots.is_open], solved.duals)
            if len(useful) > _COLUMNS_PER_STEP:
                useful = useful[np.argpartition(reduced[useful], _COLUMNS_PER_STEP)[:_COLUMNS_PER_STEP]]
            sets, places = np.divmod(useful, len(depots))
            self._add(sets, depots[places])
        return _Relaxed(math.inf, lower, np.zeros(0)) if solved.status == "infeasible" else None

    def reduced_costs(self, duals: Floats, depots: Ints) -> Floats:
        """Per set of customers and each of these depots."""
        earned = duals[self._serve] + duals[self._link[depots]]
        earned += np.outer(duals[self._room[depots]], self._problem.load / self._unit)
        reduced = self._scale * self._rounds.cost[:, depots] - self._rounds.members @ earned.T
        return np.where(self._fits[:, depots], reduced - duals[self._count], np.inf)

    def _add(self, sets: Ints, homes: Ints) -> None:
        model, rounds, each = self._depots.model, self._rounds, np.arange(len(sets))
        column, customer = rounds.members[sets].nonzero()
        rows = [self._serve[customer], self._link[homes[column], customer], np.full(len(sets), self._count)]
        factors = np.append(np.ones(2 * len(column) + len(sets)), rounds.load[sets] / self._unit)
        places = np.concatenate([*rows, self._room[homes]]), np.concatenate([column, column, each, each])
        entries = sparse.csc_array((factors, places), shape=(model.row_count, len(sets)))
        model.add_variables(self._scale * rounds.cost[sets, homes], upper=math.inf, entries=entries)
        self._has[sets, homes] = True
