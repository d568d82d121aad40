"""The nodes of the branch and bound, in a form that a later search can take over."""

from dataclasses import astuple, dataclass, replace

import numpy as np
from numpy.typing import NDArray

from geoloc.arrays import Floats, Ints
from geoloc.solvers.assignment.problem import Limits
from geoloc.solvers.sites.selection import CLOSED, FREE, OPEN

_BRANCH_SHARE = 0.65

# Indexed by `Ranking.point`, so those of cover rows count from the end. Any prices give a true bound, so single
# precision is enough.
Prices = NDArray[np.float32]


@dataclass(frozen=True, eq=False)
class Node:
    state: Ints  # Of every site: CLOSED, FREE or OPEN.
    prices: Prices
    bound: float = 0.0

    def __lt__(self, other: "Node") -> bool:
        return self.bound < other.bound

    @property
    def is_leaf(self) -> bool:
        return not (self.state == FREE).any()

    def children(self, shares: Floats) -> list["Node"]:
        """Close and open a site that the relaxation opens in part. `shares` say how far it opens each."""
        free = np.flatnonzero(self.state == FREE)
        site = free[np.abs(shares[free] - _BRANCH_SHARE).argmin()]
        closed, opened = self.state.copy(), self.state.copy()
        closed[site], opened[site] = CLOSED, OPEN
        return [replace(self, state=closed), replace(self, state=opened)]


@dataclass(frozen=True)
class OpenNodes:
    """What a search left undone. Every plan within its limits and below its cutoff lies in one of the nodes."""

    limits: Limits
    cutoff: float
    nodes: list[Node]

    def hold_every_plan(self, limits: Limits, cutoff: float) -> bool:
        """Whether the same is true for these limits and this cutoff."""
        own = self.limits
        # A node opens its last free sites if all of them fit, which holds for one budget and count only.
        if (limits.setup_cost, limits.site_count) != (own.setup_cost, own.site_count):
            return False
        return cutoff <= self.cutoff and bool(np.less_equal(astuple(limits), astuple(own)).all())
