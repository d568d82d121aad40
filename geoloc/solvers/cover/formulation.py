"""Sparse rows as a MILP.

A binary variable opens each site. A row has a variable for each distinct gain on offer, which says that it
gets at least that much: it is at most the variable of the next larger gain, plus the open sites that offer
exactly this one (Elloumi, "A tighter formulation of the p-median problem"). A row that must be covered needs
no variable.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from geoloc.arrays import Floats, Ints
from geoloc.solvers.cover.choice import Choice
from geoloc.solvers.cover.rows import Rows
from geoloc.solvers.effort import Effort
from geoloc.solvers.milp import Model, tolerance_scale


class SiteModel:
    """The sites, their number and the budget. The first variables open the candidates, in order."""

    def __init__(self, choice: Choice) -> None:
        self.choice, self.model = choice, Model(mip_feasibility_tolerance=1e-8)
        self.opens = self.model.add_variables(np.zeros(len(choice.setup)), integer=True)
        self.model.add_row(self.opens, 1, choice.fewest, choice.most)
        if choice.budget < math.inf:
            self.limit(self.opens, choice.setup, choice.budget)
        self.base, self.scale = 0.0, 1.0

    def minimise(self, variables: Ints, factors: Floats, base: float = 0.0) -> None:
        self.base, self.scale = base, tolerance_scale(factors)
        self.model.set_costs(variables, factors * self.scale)

    def limit(self, variables: Ints, factors: Floats, most: float) -> None:
        scale = tolerance_scale(factors)
        self.model.add_row(variables, factors * scale, upper=most * scale)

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

    def exclude(self, sites: Ints) -> None:
        """Forbid one set of sites, which met a limit only within the solver's tolerance."""
        self.model.add_row(self.opens, np.where(np.isin(self.opens, sites), 1, -1), upper=len(sites) - 1)

    def solve(self, effort: Effort, cutoff: float = math.inf) -> tuple[Floats | None, float]:
        """The best values found, and a bound on all other solutions: inf if none is better or within the cutoff."""
        solved = self.model.solve(replace(effort, model_path=None), cutoff=(cutoff - self.base) * self.scale)
        return (
            solved.values,
            self.base + solved.bound / self.scale if solved.status == "stopped" else math.inf,
        )

    def sites(self, values: Floats) -> Ints:
        return np.flatnonzero(values[self.opens] > 0.5)

    def export(self, effort: Effort) -> None:
        """Write the model if asked to, with its constant as a fixed variable."""
        if effort.model_path:
            self.model.add_variables([self.base * self.scale], lower=1)
            self.model.write(effort.model_path)
