"""The cost and duration of driving from one place to another: from a matrix, or from a road graph's labels."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from geoloc.arrays import Floats, Ints, bare_kernel
from geoloc.solvers.fleet.graph import Graph
from geoloc.solvers.fleet.labels import Labels, build_labels, cheapest_path, empty_labels, meeting
from geoloc.solvers.fleet.records import Records, int64, records, uint32

_CACHED = np.dtype([("key", "i8"), ("cost", "f8"), ("duration", "f8")])
_CACHE_BITS = 17


class Lookup(NamedTuple):
    """Legs as kernels read them. Each thread needs its own, because reading writes to the cache."""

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

    def lookup(self, no_way: float = np.inf, cache_bits: int = _CACHE_BITS) -> Lookup:
        cache = records(1 if self.graph is None else 2**cache_bits, _CACHED)
        cache["key"] = -1
        return Lookup(self.matrix, self.labels, cache, no_way)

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
def leg(lookup: Lookup, origin: int, destination: int) -> tuple[float, float]:
    """A leg's cost and duration. A missing one is dear but finite, so that sums stay numbers."""
    if len(lookup.matrix):
        row, column = (
            uint32(origin),
            uint32(destination),
        )  # Unsigned indices need no check for wrapping.
        cost, duration = lookup.matrix[row, column, 0], lookup.matrix[row, column, -1]
    else:
        key = (origin << 32) + destination
        slot = lookup.cache[(origin * 40_503 + destination) & (len(lookup.cache) - 1)]
        if slot.key != key:
            slot.key = key
            slot.cost, slot.duration = _read(lookup.labels, int64(origin), int64(destination))
        cost, duration = slot.cost, slot.duration
    return (cost, duration) if cost < np.inf else (lookup.no_way, 0.0)
