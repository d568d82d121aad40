"""Small graph tools. Links are rows of two nodes; arc `2 * link` follows a row and `2 * link + 1` opposes it."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from geoloc.arrays import Bools, Floats, Ints


class Graph:
    """The cheapest arc between each pair of nodes, as SciPy's routines want it."""

    def __init__(self, node_count: int, ends: Ints, cost: Floats) -> None:
        """`cost` has a column per direction, or is one value for both. An infinite cost closes the arc."""
        weight = cost.ravel() if cost.ndim == 2 else np.repeat(cost, 2)
        tail, head = ends.ravel().astype(np.int64), ends[:, ::-1].ravel()
        arcs = np.flatnonzero(np.isfinite(weight) & (tail != head))
        keys = tail[arcs] * node_count + head[arcs]
        order = np.lexsort((weight[arcs], keys))
        self._keys, first = np.unique(keys[order], return_index=True)
        self.node_count = node_count
        self.arcs: Ints = arcs[order[first]]
        starts = np.searchsorted(tail[self.arcs], np.arange(node_count + 1))
        entries = weight[self.arcs], head[self.arcs].astype(np.int32), starts.astype(np.int32)
        self.matrix = sparse.csr_array(entries, shape=(node_count, node_count))

    def arc(self, tail: Ints, head: Ints) -> Ints:
        """The arcs between pairs of neighbours."""
        return self.arcs[np.searchsorted(self._keys, tail.astype(np.int64) * self.node_count + head)]

    def paths(self, previous: Ints, targets: Ints) -> Ints:
        """The arcs that lead to the targets in a shortest-path forest, or in one forest per row."""
        previous = np.atleast_2d(previous)
        seen = np.zeros(previous.shape, dtype=bool)
        rows, nodes = np.repeat(np.arange(len(previous)), len(targets)), np.tile(targets, len(previous))
        while (fresh := (previous[rows, nodes] >= 0) & ~seen[rows, nodes]).any():
            rows, nodes = rows[fresh], nodes[fresh]
            seen[rows, nodes] = True
            nodes = previous[rows, nodes]
        return self.arc(previous[seen], np.nonzero(seen)[1])

    def strong_parts(self) -> Ints:
        """A label per node, shared by nodes that can reach each other."""
        return csgraph.connected_components(self.matrix, connection="strong")[1].astype(np.int64)


def parts(node_count: int, ends: Ints) -> Ints:
    """A label per node, from 0, shared by the nodes that these links join in either direction."""
    matrix = sparse.csr_array((np.ones(len(ends)), (ends[:, 0], ends[:, 1])), shape=(node_count, node_count))
    return csgraph.connected_components(matrix, directed=False)[1].astype(np.int64)


def odd_nodes(node_count: int, ends: Ints) -> Bools:
    return np.bincount(ends.ravel(), minlength=node_count) % 2 == 1


def spanning_forest(node_count: int, ends: Ints, weight: Floats) -> Ints:
    """The links of a minimum spanning forest. Of equal links the first is preferred."""
    order = np.argsort(weight, kind="stable")[: np.isfinite(weight).sum()]
    # Ranks stand in for the weights: SciPy drops links of weight 0, and a rank names its link.
    graph = Graph(node_count, ends[order], np.arange(1.0, len(order) + 1))
    return order[csgraph.minimum_spanning_tree(graph.matrix).data.astype(np.int64) - 1]


def incidence(node_count: int, ends: Ints) -> sparse.csr_array:
    """A row per node and a column per link: 1 at its tail and -1 at its head."""
    signs, links = np.tile([1.0, -1.0], len(ends)), np.repeat(np.arange(len(ends)), 2)
    return sparse.csr_array((signs, (ends.ravel(), links)), shape=(node_count, len(ends)))


def grouped(node_count: int, nodes: Ints) -> tuple[Ints, Ints]:
    """Positions in `nodes` by node: those that hold `v` are `members[first[v]:first[v + 1]]`."""
    members = np.argsort(nodes, kind="stable")
    return np.searchsorted(nodes[members], np.arange(node_count + 1)), members
