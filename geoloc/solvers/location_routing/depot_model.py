"""The site rules as a MILP, with what every set of depots needs: room for the load, and a depot for each customer."""

import numpy as np
from scipy import sparse

from geoloc.arrays import Floats, Ints
from geoloc.solvers.location_routing.problem import Problem
from geoloc.solvers.sites.models import SiteModel
from geoloc.solvers.sites.selection import Selection
from geoloc.tolerance import loosened


class DepotModel(SiteModel):
    """`is_open` has a variable for every depot. Those of the kept ones are fixed."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(Selection.of(problem.rules))
        model, kept = self.model, problem.rules.kept
        self.is_open = np.zeros(len(kept), dtype=np.int64)
        self.is_open[~kept] = self.opens
        self.is_open[kept] = model.add_variables(np.zeros(kept.sum()), lower=1)
        needs = np.unique(problem.may_serve.T, axis=0)[:, np.argsort(self.is_open)]
        model.add_rows(sparse.csr_array(needs.astype(np.float64)), lower=1)
        if (load := problem.load.sum()) > 0:
            room = room_of(problem) / load
            model.add_row(self.is_open, room, lower=1 - 1e-9)
            # Rounding up the number of depots that the load takes makes the relaxation much tighter.
            least_depots = 1 + int(np.searchsorted(np.sort(room)[::-1].cumsum(), 1 - 1e-9))
            model.add_row(self.is_open, lower=least_depots)

    def depots(self, values: Floats) -> Ints:
        return np.flatnonzero(values[self.is_open] > 0.5)


def room_of(problem: Problem) -> Floats:
    """The most load that each depot can have, which is finite."""
    return np.asarray(np.minimum(loosened(problem.rules.capacities), problem.may_serve @ problem.load))
