"""The two-criteria depot problem, and the value of a plan."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geoloc.arrays import Floats, Ints
from geoloc.solvers.depot.searches import Adjacency, adjacency
from geoloc.solvers.pareto import Point


@dataclass(frozen=True)
class Path:
    arcs: Ints  # From the depot to the client.
    lengths: tuple[float, float]


@dataclass(frozen=True)
class Routing:
    """A depot and a path to each client. Plans that use the same path share the object."""

    depot: int  # Its place among the candidates.
    paths: tuple[Path, ...]
    supported: bool = False  # Whether it is known to minimise some weighted sum of the criteria.


@dataclass(frozen=True)
class DepotProblem:
    """Choose one candidate node and a path from it to each client.

    Each of two criteria sums its own client weight times its own length of that client's path. Two paths may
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

    @cached_property
    def outward(self) -> Adjacency:
        return adjacency(self.node_count, self.tail, self.head, self.lengths)

    @cached_property
    def inward(self) -> Adjacency:
        return adjacency(self.node_count, self.head, self.tail, self.lengths)

    def path(self, arcs: Ints) -> Path:
        # Summed in order, as a search from the depot does, so that the two agree to the last bit.
        first, second = self.lengths[arcs].cumsum(axis=0)[-1].tolist() if len(arcs) else (0.0, 0.0)
        return Path(arcs, (first, second))

    def evaluate(self, depot: int, paths: list[Path]) -> Point[Routing]:
        totals = (self.weights * np.array([path.lengths for path in paths])).sum(axis=0)
        return Point(tuple(totals.tolist()), Routing(depot, tuple(paths)))
