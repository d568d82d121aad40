"""Which sets of sites may be open, and what each site may hold."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from geoloc.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Relocation:
    """Of the `movable` sites, `closures` close for good, and up to `moves` more give way to candidates."""

    movable: Bools  # Sites that are open today and need not stay open.
    moves: int = 0
    closures: int = 0

    @property
    def most_closed(self) -> int:
        return min(self.closures + self.moves, int(self.movable.sum()))

    def closed_by(self, open_sites: Ints) -> int:
        return int(self.movable.sum() - self.movable[open_sites].sum())


@dataclass(frozen=True, eq=False)
class SiteRules:
    """Between `fewest` and `most` sites are open, the `kept` ones among them. A relocation needs one number."""

    kept: Bools  # Sites that must stay open.
    fewest: int
    most: int
    setup_cost: Floats | None = None
    budget: float | None = None
    capacity: Floats | None = None
    relocation: Relocation | None = None

    @cached_property
    def setups(self) -> Floats:
        """The setup cost of every site."""
        return np.zeros(len(self.kept)) if self.setup_cost is None else self.setup_cost.astype(np.float64)

    @cached_property
    def capacities(self) -> Floats:
        """The capacity of every site, which is inf without a limit."""
        if self.capacity is None:
            return np.full(len(self.kept), math.inf)
        return self.capacity.astype(np.float64)

    @cached_property
    def movable(self) -> Bools:
        return np.zeros_like(self.kept) if self.relocation is None else self.relocation.movable

    @property
    def most_moves(self) -> int:
        return 0 if self.relocation is None else self.relocation.moves

    @property
    def most_closed(self) -> int:
        return 0 if self.relocation is None else self.relocation.most_closed

    def with_count(self, count: int) -> "SiteRules":
        return replace(self, fewest=count, most=count)

    def with_moves(self, moves: int) -> "SiteRules":
        return replace(self, relocation=self.relocation and replace(self.relocation, moves=moves))

    def moves_in(self, open_sites: Ints) -> int:
        """How many existing sites give way to candidates in a plan."""
        if self.relocation is None:
            return 0
        return self.relocation.closed_by(open_sites) - self.relocation.closures
