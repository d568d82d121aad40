"""The depot problem, and the value of a plan."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from geoloc.arrays import Floats, Ints
from geoloc.solvers.depot.searches import Adjacency, adjacency
from geoloc.solvers.pareto import Front, Point

# A plan is supported if it is the best of all for some weighted sum of the criteria. It is locally supported if
# it is the best only among the plans of its own depot.
Support: TypeAlias = Literal["supported", "locally supported", "unsupported"]


@dataclass(frozen=True)
class Path:
    arcs: Ints  # From the depot to the client.
    lengths: tuple[float, ...]


@dataclass(frozen=True)
class Routing:
    """A depot and a path to each client. Plans that use the same path share the object."""

    depot: int  # Its place among the candidates.
    paths: tuple[Path, ...]
    support: Support | None = None  # None where it is not known.

    @property
    def supported(self) -> bool:
        return self.support == "supported"


@dataclass(frozen=True)
class DepotFront(Front[Routing]):
    has_supported: bool  # Whether every supported point was found and marked, to the resolution.


@dataclass(frozen=True)
class DepotProblem:
    """Choose one candidate node and a path from it to each client.

    Each criterion sums its own client weight times its own length of that client's path. Two paths may
    reach one node by different ways, so a plan is not a tree.

    Source: Skriver, Andersen and Holmberg, "Bicriteria Network Location (BNL) problems with criteria
    dependent lengths and minisum objectives".
    """

    node_count: int
    tail: Ints
    head: Ints
    lengths: Floats  # A row per arc and a column per criterion, all 0 or more.
    candidates: Ints  # Nodes.
    clients: Ints  # Nodes.
    weights: Floats  # A row per client and a column per criterion, all 0 or more.

    def under(self, criteria: list[int]) -> "DepotProblem":
        return replace(self, lengths=self.lengths[:, criteria], weights=self.weights[:, criteria])

    @cached_property
    def first_two(self) -> "DepotProblem":
        """The compiled searches take exactly two criteria."""
        return self if self.lengths.shape[1] == 2 else self.under([0, 1])

    @cached_property
    def outward(self) -> Adjacency:
        return adjacency(self.node_count, self.tail, self.head, self.lengths)

    @cached_property
    def inward(self) -> Adjacency:
        return adjacency(self.node_count, self.head, self.tail, self.lengths)

    def path(self, arcs: Ints) -> Path:
        # Summed in order, as a search from the depot does, so that the two agree to the last bit.
        totals = self.lengths[arcs].cumsum(axis=0)[-1] if len(arcs) else np.zeros(self.lengths.shape[1])
        return Path(arcs, tuple(totals.tolist()))

    def evaluate(self, depot: int, paths: list[Path]) -> Point[Routing]:
        totals = (self.weights * np.array([path.lengths for path in paths])).sum(axis=0)
        return Point(tuple(totals.tolist()), Routing(depot, tuple(paths)))
