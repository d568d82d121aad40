"""A directed graph as kernels read it, and the working memory of a search on it."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from geoloc.arrays import Floats, Ints
from geoloc.solvers.fleet.records import Records, records

_STEP = np.dtype([("vertex", "i4"), ("link", "i4"), ("cost", "f8"), ("duration", "f8")])


class Adjacency(NamedTuple):
    """Row `2 * v` holds the links that leave vertex v, and row `2 * v + 1` those that enter it."""

    first: Ints
    steps: Records


class Frontier(NamedTuple):
    """The working memory of Dijkstra's search. `cost` is infinite everywhere between searches."""

    keys: Floats
    heap: Ints
    cost: Floats
    seen: Ints


@dataclass(frozen=True)
class Graph:
    """Directed links, each with a cost to minimise and a duration that is summed along the way."""

    vertex_count: int
    tail: Ints
    head: Ints
    cost: Floats
    duration: Floats

    @cached_property
    def adjacency(self) -> Adjacency:
        rows = np.concatenate([2 * self.tail, 2 * self.head + 1])
        order = np.argsort(rows, kind="stable")
        steps = records(len(rows), _STEP)
        steps["vertex"] = np.concatenate([self.head, self.tail])[order]
        steps["link"] = links = np.tile(np.arange(len(self.tail)), 2)[order]
        steps["cost"], steps["duration"] = self.cost[links], self.duration[links]
        return Adjacency(np.searchsorted(rows[order], np.arange(2 * self.vertex_count + 1)), steps)


def new_frontier(vertex_count: int, most_pushes: int) -> Frontier:
    return Frontier(
        np.zeros(most_pushes),
        np.zeros(most_pushes, dtype=np.int64),
        np.full(vertex_count, np.inf),
        np.zeros(vertex_count, dtype=np.int64),
    )
