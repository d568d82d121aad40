"""The integer model of a problem, with rows added as they are violated.

With one-ways, a binary says which way each two-way task is served, an integer counts the transit on each arc,
and every node is left as often as it is entered. A set of nodes that an odd number of tasks leave needs a
crossing in transit (Nobert and Picard, "An optimal algorithm for the mixed Chinese postman problem").

In a symmetric problem, one binary drives an edge once and another drives it twice, and the former make every
node even. Odd cuts then strengthen to the cocircuit rows of Ghiani and Laporte, "A branch-and-cut algorithm
for the undirected rural postman problem".

In both, a set of whole clusters that holds some of the tasks but not all is crossed at least twice.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from geoloc.arrays import Bools, Floats, Ints
from geoloc.solvers.effort import Effort
from geoloc.solvers.milp import Model, Solved
from geoloc.solvers.postman.cuts import TOLERANCE, light_sets, members, moats
from geoloc.solvers.postman.graphs import incidence, odd_nodes, parts, spanning_forest
from geoloc.solvers.postman.problem import Cover, Problem

_LEAST_VIOLATION = 1e-3
_IDLE_ROUNDS = 5  # A cut that has been slack for this long is dropped.


@dataclass(frozen=True)
class Outcome:
    """A solve, in the problem's own terms."""

    bound: float
    finished: bool
    solved: Solved


class CutModel:
    """Minimises the cost of `problem`. The `others` are the same network with costs that can be limited."""

    def __init__(self, problem: Problem, *others: Problem) -> None:
        self.problem = problem
        self._model = Model(**({"mip_feasibility_tolerance": 1e-9} if others else {}))
        self._incidence = incidence(problem.node_count, problem.ends)
        self._lay_out(any_double=bool(others))
        cost, self._fixed_cost, self._scale = self._objective(problem)
        self._variables = self._model.add_variables(cost, 0, self._upper, integer=True)
        if problem.symmetric:
            self._add_even_degrees()
        else:
            self._add_balance()
        self._limit_rows = [
            (self._model.add_row(self._variables, cost), fixed_cost, scale)
            for cost, fixed_cost, scale in map(self._objective, others)
        ]
        self._first_cut, self._keeps_cuts = self._model.row_count, False
        self._cuts = sparse.csr_array((0, len(self._variables)))
        self._least, self._idle = np.zeros(0), np.zeros(0, dtype=np.int64)
        self._add(
            *self._odd_rows(members(np.arange(problem.node_count))[problem.odd], np.zeros(len(problem.ends)))
        )

    def _lay_out(self, *, any_double: bool) -> None:
        """Variables are transit on `_arcs`, `_times` over, and then the reversal of each `_turnable` task."""
        problem = self.problem
        is_open = np.isfinite(problem.cost) & (problem.ends[:, :1] != problem.ends[:, 1:])
        if problem.symmetric:
            once = np.flatnonzero(is_open[:, 0])
            twice = once[_may_double(problem, any_double=any_double)[once]]
            self._arcs, self._times = 2 * np.append(once, twice), np.repeat([1, 2], [len(once), len(twice)])
            self._turnable = np.zeros(0, dtype=np.int64)
        else:
            self._arcs = np.flatnonzero(is_open)
            self._times = np.ones_like(self._arcs)
            self._turnable = np.flatnonzero(np.isfinite(problem.task_cost).all(axis=1))
        counts = [len(self._arcs), len(self._turnable)]
        self._upper = np.repeat([1 if problem.symmetric else np.inf, 1], counts)
        places, shape = (self._arcs // 2, np.arange(counts[0])), (len(problem.ends), sum(counts))
        self._usage = sparse.csr_array((self._times.astype(np.float64), places), shape=shape)
        self._singles = sparse.csr_array((self._times % 2.0, places), shape=shape)
        self._singles.eliminate_zeros()
        self._backward = ~np.isfinite(problem.task_cost[:, 0])

    def _objective(self, problem: Problem) -> tuple[Floats, float, float]:
        """Costs scaled to suit the solver's tolerances, the cost with all variables at 0, and the scale."""
        turning = np.diff(problem.task_cost[self._turnable], axis=1).ravel()
        cost = np.append(problem.cost.ravel()[self._arcs] * self._times, turning)
        typical = np.median(np.abs(cost[cost != 0])) if cost.any() else 1.0
        scale = float(2.0 ** np.round(np.log2(100 / typical)))
        return cost * scale, problem.value(Cover(self._backward, np.zeros_like(problem.ends))), scale

    def _add_balance(self) -> None:
        problem = self.problem
        tasks = incidence(problem.node_count, problem.task_ends)
        transit = self._incidence[:, self._arcs // 2] * (1 - 2 * (self._arcs % 2))
        surplus = -(tasks @ (1 - 2.0 * self._backward))
        self._model.add_rows(sparse.hstack([transit, -2 * tasks[:, self._turnable]]), surplus, surplus)

    def _add_even_degrees(self) -> None:
        degrees, odd = abs(self._incidence) @ self._singles, self.problem.odd
        self._model.add_variables(np.zeros(len(odd)), 0, degrees.sum(axis=1) // 2, integer=True)
        self._model.add_rows(sparse.hstack([degrees, -2 * sparse.eye_array(len(odd))]), odd, odd)

    @property
    def size(self) -> int:
        """A measure of the work in one solve."""
        return int(self._cuts.nnz) + 4 * len(self._variables)

    def limit_others(self, limits: Floats) -> None:
        for (row, fixed_cost, scale), limit in zip(self._limit_rows, limits, strict=True):
            self._model.set_row_bounds(row, upper=(limit - fixed_cost) * scale)

    def relax(self, effort: Effort) -> Outcome:
        return self._outcome(self._model.relax(effort))

    def solve(self, effort: Effort, cutoff: float) -> Outcome:
        """Solve in integers with the rows so far, so the answer may still be in pieces."""
        self._keeps_cuts = True  # Or else an answer that was cut off could come back.
        return self._outcome(self._model.solve(effort, cutoff=(cutoff - self._fixed_cost) * self._scale))

    def _outcome(self, solved: Solved) -> Outcome:
        return Outcome(solved.bound / self._scale + self._fixed_cost, solved.status != "stopped", solved)

    def usage(self, values: Floats) -> Floats:
        """The transit on each edge."""
        return self._usage @ values[: len(self._variables)]

    def cover(self, values: Floats) -> Cover:
        """Read whole values."""
        transit, backward = np.zeros(self.problem.cost.size, dtype=np.int64), self._backward.copy()
        np.add.at(transit, self._arcs, np.round(values[: len(self._arcs)]).astype(np.int64) * self._times)
        backward[self._turnable] = values[len(self._arcs) : len(self._variables)] > 0.5
        return Cover(backward, transit.reshape(-1, 2))

    def separate(self, solved: Solved, effort: Effort) -> int:
        """Add rows that a solution violates, and count them."""
        assert solved.values is not None
        values, price = solved.values[: len(self._variables)], self.problem.cost.min(axis=1)
        if solved.reduced_costs is not None:
            price = np.full(len(price), np.inf)
            np.minimum.at(price, self._arcs // 2, np.abs(solved.reduced_costs[: len(self._arcs)]))
            self._drop_idle(values)
        rows, least = self._parity_cuts(self._singles @ values, price, effort)
        if self.problem.is_scattered:
            joining = self._connection_cuts(self._usage @ values, price, effort)
            rows = sparse.vstack([rows, joining], format="csr")
            least = np.append(least, np.full(joining.shape[0], 2))
        violated = np.flatnonzero(rows @ values < least - _LEAST_VIOLATION)
        fingerprints = rows[violated] @ np.random.default_rng(0).integers(2**40, size=len(values))
        distinct = violated[np.sort(np.unique(fingerprints, return_index=True)[1])]
        self._add(rows[distinct], least[distinct])
        return len(distinct)

    def require_crossings(self, sets: sparse.csr_array, least: Floats) -> None:
        """Add a row for each set of nodes, whose boundary transit must cross at least so often."""
        self._add(abs(sets @ self._incidence) @ self._usage, least)

    def _parity_cuts(self, singles: Floats, price: Floats, effort: Effort) -> tuple[sparse.csr_array, Floats]:
        problem, capacity, odd = self.problem, singles, self.problem.odd
        if problem.symmetric:
            capacity = np.minimum(singles, 1 - singles)
            odd = odd ^ odd_nodes(problem.node_count, problem.ends[singles > 0.5])
        joined = parts(problem.node_count, problem.ends[capacity > TOLERANCE])
        sets = [
            moats(joined, problem.ends, price, lambda sets: (sets @ odd) % 2 == 1),
            light_sets(np.arange(problem.node_count), problem.ends, capacity, 1, effort),
        ]
        if problem.symmetric:
            sets.append(members(np.arange(problem.node_count)))
            sets.append(members(parts(problem.node_count, problem.ends[singles > TOLERANCE])))
        return self._odd_rows(sparse.vstack(sets, format="csr"), singles)

    def _odd_rows(self, sets: sparse.csr_array, singles: Floats) -> tuple[sparse.csr_array, Floats]:
        """The parity row of each set that `singles` comes closest to violating."""
        odd = (sets @ self.problem.odd) % 2 == 1
        if not self.problem.symmetric:
            return abs(sets[odd] @ self._incidence) @ self._singles, np.ones(odd.sum())
        boundary = abs(sets @ self._incidence)
        crossed = np.diff(boundary.indptr) > 0
        boundary, odd = boundary[crossed], odd[crossed]
        # A choice of boundary edges with the wrong parity is ruled out: one of them is unused, or another used.
        row, value = np.repeat(np.arange(len(odd)), np.diff(boundary.indptr)), singles[boundary.indices]
        chosen = value > 0.5
        is_right = np.bincount(row, chosen, len(odd)) % 2 == odd
        most_doubtful = np.lexsort((np.abs(value - 0.5), row))[boundary.indptr[:-1]]
        chosen[most_doubtful[is_right]] ^= True
        boundary.data = 1 - 2.0 * chosen
        return boundary @ self._singles, np.ones(len(odd)) - np.bincount(row, chosen, len(odd))

    def _connection_cuts(self, usage: Floats, price: Floats, effort: Effort) -> sparse.csr_array:
        problem = self.problem

        def parts_tasks(sets: sparse.csr_array) -> Bools:
            held = sets @ problem.terminal
            return (held > 0) & (held < problem.terminal.sum())

        joined = parts(problem.node_count, np.vstack([problem.task_ends, problem.ends[usage > TOLERANCE]]))
        light = light_sets(problem.clusters, problem.ends, usage, 2, effort)
        sets = [moats(joined, problem.ends, price, parts_tasks), light[parts_tasks(light)]]
        return abs(sparse.vstack(sets, format="csr") @ self._incidence) @ self._usage

    def _add(self, rows: sparse.csr_array, least: Floats) -> None:
        if len(least):
            self._model.add_rows(rows, least)
            self._cuts = sparse.vstack([self._cuts, rows], format="csr")
            self._least = np.append(self._least, least)
            self._idle = np.append(self._idle, np.zeros(len(least), dtype=np.int64))

    def _drop_idle(self, values: Floats) -> None:
        self._idle = np.where(self._cuts @ values > self._least + TOLERANCE, self._idle + 1, 0)
        kept = self._idle < _IDLE_ROUNDS
        if not kept.all() and not self._keeps_cuts:
            self._model.delete_rows(self._first_cut + np.flatnonzero(~kept))
            self._cuts, self._least, self._idle = self._cuts[kept], self._least[kept], self._idle[kept]


def _may_double(problem: Problem, *, any_double: bool) -> Bools:
    """The edges that a best cover may need twice.

    A doubled edge only serves to connect clusters. With a single cost, one between two terminals can be
    traded for an edge of their minimum spanning forest.
    """
    clusters: Ints = problem.clusters[problem.ends]
    useful = (clusters[:, 0] != clusters[:, 1]) & problem.is_scattered
    if any_double:
        return useful
    direct = problem.terminal[problem.ends[:, 0]] & problem.terminal[problem.ends[:, 1]]
    needed = ~direct
    needed[spanning_forest(problem.node_count, clusters, np.where(direct, problem.cost[:, 0], np.inf))] = True
    return useful & needed
