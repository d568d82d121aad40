"""Sparse rows as a MILP.

A binary variable opens each site. A row has a variable for each distinct gain on offer, which says that it
gets at least that much: it is at most the variable of the next larger gain, plus the open sites that offer
exactly this one (Elloumi, "A tighter formulation of the p-median problem"). A row that must be covered needs
no variable.
"""

import numpy as np
from scipy import sparse

from geoloc.arrays import Floats, Ints
from geoloc.solvers.cover.rows import Rows
from geoloc.solvers.sites.models import SiteModel


class RowModel(SiteModel):
    def require(self, needed: Rows) -> None:
        self.model.add_rows(needed.gain.T, lower=1)

    def add_gains(self, rows: Rows) -> tuple[Ints, Floats]:
        """The variables and factors whose sum, with `rows.base`, is the value of the rows."""
        offers = rows.gain.tocoo()
        order = np.lexsort((-offers.data, offers.col))
        site, row, gain = offers.row[order], offers.col[order], offers.data[order]
        is_new = (np.diff(row, prepend=-1) != 0) | (np.diff(gain, prepend=0) != 0)
        row, gain, steps = row[is_new], gain[is_new], np.arange(is_new.sum())
        variables = self.model.add_variables(np.zeros(len(steps)))
        later = np.flatnonzero(np.diff(row, prepend=-1) == 0)
        factors = np.concatenate([np.ones(len(steps)), -np.ones(len(later) + len(site))])
        places = np.concatenate([steps, later, is_new.cumsum() - 1])
        columns = np.concatenate([variables, variables[later - 1], site])
        shape = len(steps), self.model.variable_count
        self.model.add_rows(sparse.coo_array((factors, (places, columns)), shape=shape), upper=0)
        increase = gain.copy()
        increase[later - 1] -= gain[later]
        return variables, -increase
