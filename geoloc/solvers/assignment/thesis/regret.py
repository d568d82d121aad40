"""Jobs (chapter 5): place first the job that loses most at its second-best worker, then shift jobs to fit.

The regret and the choice of worker each go by cost or by time, which makes four variants. Each lower
makespan is tried both afresh and by shifting from the previous plan.
"""

from collections.abc import Iterator
from functools import partial
from itertools import product

import numpy as np

from geoloc.arrays import Bools, Floats, Ints
from geoloc.solvers.assignment.problem import Limits, total_cost
from geoloc.solvers.assignment.thesis.tableau import Run, Tableau, first_by
from geoloc.solvers.effort import Effort
from geoloc.solvers.sites import UNSERVED, Plan


def regret_plans(run: Run) -> Iterator[Plan]:
    variants = [_descend(run, *by_time) for by_time in product((False, True), repeat=2)]
    while variants:  # In turns, so that a time limit leaves some of each.
        plans = [next(variant, None) for variant in variants]
        variants = [variant for variant, plan in zip(variants, plans, strict=True) if plan]
        yield from filter(None, plans)


def _descend(run: Run, regret_by_time: bool, worker_by_time: bool) -> Iterator[Plan]:
    last: Plan | None = None

    def solve(limits: Limits) -> Plan | None:
        nonlocal last
        table = Tableau.within(limits, run.problem)
        plans = [_Schedule(table, worker_by_time).fill(regret_by_time).shift(run.effort)]
        if last is not None:
            rows = last.assignment[run.problem.required]
            plans.append(_Schedule(table, worker_by_time).keep(rows).shift(run.effort))
        last = min(filter(None, plans), key=partial(total_cost, run.problem), default=None)
        return last

    return run.descend(solve, "makespan")


class _Schedule:
    def __init__(self, table: Tableau, worker_by_time: bool) -> None:
        self.table, self.room = table, table.room.copy()
        self.rows = np.full(table.cost.shape[1], UNSERVED)
        self.live = np.isfinite(table.cost)
        self.keys = (table.load, table.cost) if worker_by_time else (table.cost, table.load)

    def fill(self, regret_by_time: bool) -> "_Schedule":
        """Offer each job to its best worker, by falling regret; then the rest to their next best, and so on."""
        table, untried = self.table, self.live.copy()
        main, other = (table.load, table.cost) if regret_by_time else (table.cost, table.load)
        while len(jobs := np.flatnonzero((self.rows == UNSERVED) & untried.any(axis=0))):
            values = np.where(untried[:, jobs], main[:, jobs], np.inf)
            least, second = np.sort(np.vstack([values, np.full(len(jobs), np.inf)]), axis=0)[:2]
            tie = np.where(values == least, other[:, jobs], np.inf).min(axis=0)
            for job in jobs[np.lexsort((tie, least, least - second))]:
                worker = self._best_worker(job, untried)
                untried[worker, job] = False
                if table.load[worker, job] <= self.room[worker]:
                    self._place(job, worker)
        return self

    def keep(self, rows: Ints) -> "_Schedule":
        """Take over an earlier plan, less the longest jobs of any worker for whom it is now too much."""
        for job in np.argsort(self.table.load[rows, np.arange(len(rows))], kind="stable"):
            if self.live[rows[job], job] and self.table.load[rows[job], job] <= self.room[rows[job]]:
                self._place(job, rows[job])
            else:
                self.live[rows[job], job] = False
        return self

    def shift(self, effort: Effort) -> Plan | None:
        """Give each waiting job to its best worker, who gives up one job or two for good to make room."""
        while len(waiting := np.flatnonzero(self.rows == UNSERVED)):
            job = int(waiting[0])
            if not self.live[:, job].any() or effort.expired:
                return None
            worker = self._best_worker(job, self.live)
            held = np.flatnonzero(self.rows == worker)
            shortfall = self.table.load[worker, job] - self.room[worker]
            given_up = _to_give_up(self.table.load[worker, held], self.keys[0][worker, held], shortfall)
            if given_up is None:
                self.live[worker, job] = False
                continue
            for other in held[given_up]:
                self.rows[other], self.live[worker, other] = UNSERVED, False
                self.room[worker] += self.table.load[worker, other]
            self._place(job, worker)
        return self.table.plan(self.rows)

    def _best_worker(self, job: int, cells: Bools) -> int:
        return first_by(np.flatnonzero(cells[:, job]), *(key[:, job] for key in self.keys), -self.room)

    def _place(self, job: int, worker: int) -> None:
        self.rows[job] = worker
        self.room[worker] -= self.table.load[worker, job]


def _to_give_up(load: Floats, saving: Floats, shortfall: float) -> list[int] | None:
    """The one job, or failing that the two, that free enough time and save most."""
    if shortfall <= 0:
        return []
    if (load >= shortfall).any():
        return [int(np.where(load >= shortfall, saving, -np.inf).argmax())]
    frees = np.triu(load[:, None] + load >= shortfall, 1)
    if not frees.any():
        return None
    return list(divmod(int(np.where(frees, saving[:, None] + saving, -np.inf).argmax()), len(load)))
