"""A limit on the worst cost, held for the few points that some plan has failed.

Their costs from every site make a small dense problem, and what is impossible for them is impossible for all
(Chen and Chen, "New relaxation-based algorithms for the optimal solution of the continuous and discrete
p-center problems").
"""

import math

import numpy as np

from geoloc import limits
from geoloc.arrays import Ints
from geoloc.solvers import cover
from geoloc.solvers.cover.choice import Choice
from geoloc.solvers.cover.rows import Rows, no_rows, radius_rows
from geoloc.solvers.large.problem import Problem
from geoloc.tolerance import loosened, within

_PER_SITE = 2  # How many points one plan may add, for each of its sites.


class WatchedPoints:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._is_watched = problem, np.zeros(len(problem.weight), dtype=bool)
        self.dense = cover.Problem(np.zeros((problem.cost.shape[0], 0)), np.zeros(0), problem.rules)
        self.choice = Choice.for_problem(self.dense)

    def __len__(self) -> int:
        return len(self.dense.weight)

    def needed(self, limit: float) -> Rows:
        return no_rows(self.choice) if limit == math.inf else radius_rows(self.choice, float(loosened(limit)))

    def watch(self, open_sites: Ints, limit: float) -> None:
        """Add some of the points that a plan leaves beyond the limit: the worst between each two of its sites."""
        table, weight = self._problem.cost, self._problem.weight
        (first, second), (cost, _) = table.nearest(open_sites)
        failed = np.flatnonzero(~within(cost, limit) & (weight > 0) & ~self._is_watched)
        failed = failed[np.argsort(-cost[failed], kind="stable")]
        low, high = np.sort([first[failed], second[failed]], axis=0)
        worst = failed[np.sort(np.unique(low * (table.shape[0] + 1) + high, return_index=True)[1])]
        most = _PER_SITE * len(open_sites) + 1
        unreached = failed[first[failed] < 0]  # These have no site to tell them apart.
        new = np.union1d(worst[:most], unreached[:: len(unreached) // most + 1])
        if len(new) and (len(self) + len(new)) * table.shape[0] <= limits.MOST_WATCHED_VALUES:
            self._is_watched[new] = True
            costs = np.hstack([self.dense.cost, table.block(np.arange(table.shape[0]), new)])
            self.dense = cover.Problem(costs, np.ones(costs.shape[1]), self._problem.rules)
            self.choice = Choice.for_problem(self.dense)
