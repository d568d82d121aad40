"""The postman's problem with one cost, before any thought of driving order."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from geoloc.arrays import Bools, Floats, Ints
from geoloc.solvers.pareto import sum_grain
from geoloc.solvers.postman.graphs import odd_nodes, parts


@dataclass(frozen=True)
class Cover:
    """What a closed walk drives. In a symmetric problem the directions are still to be chosen."""

    backward: Bools  # Per task: served from its head to its tail.
    transit: Ints  # Per edge and direction: how often it is driven without serving.


@dataclass(frozen=True)
class Problem:
    """Find the cheapest closed walk that does each task once, driving edges as often as it likes.

    Edges and tasks are rows of two nodes, with a cost per direction that is infinite where closed.
    """

    node_count: int
    ends: Ints
    cost: Floats
    task_ends: Ints
    task_cost: Floats
    symmetric: bool  # Every edge and task may be reversed, at no change in any criterion.
    # For an open walk that cannot return to its start: pairs of nodes, such that it has to get from the
    # strongly connected part of the first to that of the second, with no task to take it there.
    leaps: Ints = field(default_factory=lambda: np.zeros((0, 2), dtype=np.int64))

    @property
    def is_chained(self) -> bool:
        """Whether the edges are not strongly connected, so that the walk passes through a chain of parts."""
        return len(self.leaps) > 0

    @cached_property
    def odd(self) -> Bools:
        """The nodes at which an odd number of tasks end."""
        return odd_nodes(self.node_count, self.task_ends)

    @cached_property
    def terminal(self) -> Bools:
        """The nodes at which any task ends."""
        return np.bincount(self.task_ends.ravel(), minlength=self.node_count) > 0

    @cached_property
    def clusters(self) -> Ints:
        """A label per node, shared by nodes that tasks join."""
        return parts(self.node_count, self.task_ends)

    @cached_property
    def is_scattered(self) -> bool:
        """Whether the tasks form several clusters, which transit has to connect."""
        return bool(np.ptp(self.clusters[self.terminal]) > 0)

    @cached_property
    def grain(self) -> float:
        """A step that divides the cost of every cover, or 0."""
        return sum_grain(np.vstack([self.cost, self.task_cost]))

    def value(self, cover: Cover) -> float:
        driven = cover.transit > 0
        serving = np.where(cover.backward, self.task_cost[:, 1], self.task_cost[:, 0])
        return float(serving.sum() + (self.cost[driven] * cover.transit[driven]).sum())

    def pieces(self, cover: Cover) -> Ints:
        """A label per node, shared by the nodes that the cover joins."""
        return parts(self.node_count, np.vstack([self.task_ends, self.ends[cover.transit.any(axis=1)]]))

    def without_strays(self, cover: Cover) -> Cover | None:
        """The cover less any loops that touch no task, or None if it leaves the tasks unconnected."""
        pieces = self.pieces(cover)
        served = pieces[self.terminal]
        if np.ptp(served):
            return None
        return Cover(cover.backward, cover.transit * (pieces[self.ends[:, :1]] == served[0]))

    def requiring(self, edges: Ints) -> "Problem":
        """The same problem with these edges as further tasks."""
        return replace(
            self,
            task_ends=np.vstack([self.task_ends, self.ends[edges]]),
            task_cost=np.vstack([self.task_cost, self.cost[edges]]),
        )

    def released(self, cover: Cover, edges: Ints) -> Cover:
        """Turn a cover of `self.requiring(edges)` into one of this problem."""
        count, transit = len(self.task_ends), cover.transit.copy()
        np.add.at(transit, (edges, cover.backward[count:].astype(np.int64)), 1)
        return Cover(cover.backward[:count], transit)
