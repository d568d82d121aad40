"""The cost and duration of driving from one place to another: from a matrix, or from a road graph's labels."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from geoloc.arrays import Floats, Ints, bare_kernel
from geoloc.solvers.fleet.graph import Graph
from geoloc.solvers.fleet.labels import Labels, build_labels, cheapest_path, empty_labels, meeting
from geoloc.solvers.fleet.records import Records, int64, records, uint32

_CACHED = np.dtype([("check", "i8"), ("cost", "f8"), ("duration", "f8")])
_CACHED_PER_VERTEX, _MOST_CACHED = 128, 2**23


class Lookup(NamedTuple):
    """Legs as kernels read them."""

    matrix: Floats  # From, to, and cost and duration, which may be one column. Empty if labels answer.
    labels: Labels
    cache: Records
    no_way: float  # The cost that stands for a missing leg.


@dataclass(frozen=True, eq=False)
class Legs:
    """Legs between numbered places. A leg that cannot be driven has an infinite cost."""

    matrix: Floats
    labels: Labels
    graph: Graph | None = None

    @classmethod
    def of_matrix(cls, cost: Floats, duration: Floats | None = None) -> "Legs":
        """From a row per origin and a column per destination. Without `duration`, a leg takes what it costs."""
        matrices = [cost] if duration is None else [cost, duration]
        # Any other order in memory would have the search compiled a second time.
        return cls(np.ascontiguousarray(np.stack(matrices, axis=2), dtype=np.float64), empty_labels(0))

    @classmethod
    def of_graph(cls, graph: Graph) -> "Legs":
        """The cheapest paths between a graph's vertices, in memory that grows little faster than the graph."""
        return cls(np.zeros((0, 0, 1)), build_labels(graph), graph)

    def lookup(self, no_way: float = np.inf) -> Lookup:
        return Lookup(self.matrix, self.labels, self._cache, no_way)

    @cached_property
    def _cache(self) -> Records:
        """Of legs read from the labels. Its size is a power of two, and all threads share it."""
        wanted = 1 if self.graph is None else min(_CACHED_PER_VERTEX * self.graph.vertex_count, _MOST_CACHED)
        return records(1 << (wanted - 1).bit_length(), _CACHED)

    def between(self, origins: ArrayLike, destinations: ArrayLike) -> Floats:
        """The cost and the duration of each leg, along a last axis. The arguments broadcast."""
        froms, tos = np.broadcast_arrays(np.asarray(origins, np.int64), np.asarray(destinations, np.int64))
        if self.graph is None:
            return self.matrix[froms, tos][..., [0, -1]]
        found = np.zeros((froms.size, 2))
        _read_all(self.labels, froms.flatten(), tos.flatten(), found)
        return found.reshape(*froms.shape, 2)

    def path(self, origin: int, destination: int) -> list[int]:
        """The graph's links along a leg."""
        if self.graph is None:
            raise ValueError("A matrix has no paths")
        return cheapest_path(self.graph, self.labels, origin, destination)


@bare_kernel
def _read(labels: Labels, origin: int, destination: int) -> tuple[float, float]:
    if origin == destination:
        return 0.0, 0.0
    out, into = meeting(labels, origin, destination)
    if out < 0:
        return np.inf, np.inf
    first, second = labels.entries[out], labels.entries[into]
    return first.cost + second.cost, first.duration + second.duration


@bare_kernel
def _read_all(labels: Labels, origins: Ints, destinations: Ints, found: Floats) -> None:
    for index in range(len(origins)):
        found[index, 0], found[index, 1] = _read(labels, origins[index], destinations[index])


@bare_kernel
def _check(key: int, cost: float, duration: float) -> int:
    """Stands for the key, so that a slot that two threads wrote at once counts as a miss and needs no lock.

    An empty slot passes only for the leg from vertex 0 to itself, which is right.
    """
    return key ^ int64(np.float64(cost).view(np.int64)) ^ (3 * int64(np.float64(duration).view(np.int64)))


@bare_kernel
def leg(lookup: Lookup, origin: int, destination: int) -> tuple[float, float]:
    """A leg's cost and duration. A missing one is dear but finite, so that sums stay numbers."""
    if len(lookup.matrix):
        # Unsigned indices need no check for wrapping.
        row, column = uint32(origin), uint32(destination)
        cost, duration = lookup.matrix[row, column, 0], lookup.matrix[row, column, -1]
    else:
        key = (origin << 32) + destination
        slot = lookup.cache[(origin * 40_503 + destination) & (len(lookup.cache) - 1)]
        cost, duration = slot.cost, slot.duration
        if slot.check != _check(key, cost, duration):
            cost, duration = _read(lookup.labels, int64(origin), int64(destination))
            slot.check, slot.cost, slot.duration = _check(key, cost, duration), cost, duration
    return (cost, duration) if cost < np.inf else (lookup.no_way, 0.0)
