"""What lies within a cost of some snapped points, along every edge."""

import numpy as np

from geoloc.arrays import Floats, Ints
from geoloc.roads.network import Cost, Network
from geoloc.roads.search import search_from
from geoloc.roads.snapped import SnappedPoints, along_edge, ends


class Reach:
    """The least cost from any of the snapped points (to any, with `reverse`), as far as `cutoff`.

    `start_costs` has what a trip from each point costs before it sets off.
    """

    def __init__(
        self,
        network: Network,
        snapped: SnappedPoints,
        cost: Cost,
        cutoff: float,
        *,
        reverse: bool = False,
        start_costs: Floats | float = 0.0,
    ):
        self.network, self.cost = network, cost
        self._reverse = reverse
        star = network.star(cost, reverse=reverse)[0]
        start_costs = np.broadcast_to(start_costs, len(snapped))
        starts = ends(network, snapped, cost, leaving=not reverse)
        labels = search_from(star, starts._replace(cost=starts.cost + start_costs[:, None]), cutoff)
        on_edge = snapped.edge >= 0
        self._on_edges = snapped[on_edge]
        self._cost_to_road = (start_costs + snapped.leg * cost.off_road)[on_edge]
        entered = labels.cost[network.graph.arc_end if reverse else network.graph.arc_start]
        order = slice(None, None, -1 if reverse else 1)
        # A column for the search's entry to each edge at its tail, and one for that at its head.
        self._entry = np.where(network.legal, entered, np.inf).reshape(-1, 2)[:, order]
        self._slope = cost.arcs.reshape(-1, 2)[:, order]
        self.touched = np.isfinite(self._entry[:, 0]) | np.isfinite(self._entry[:, 1])  # Of each edge.
        self.touched[self._on_edges.edge] = True

    def at(self, edge: Ints, fraction: Floats) -> Floats:
        """The cost at points along edges."""
        from_tail = self._entry[:, 0][edge] + fraction * self._slope[:, 0][edge]
        least = np.minimum(from_tail, self._entry[:, 1][edge] + (1 - fraction) * self._slope[:, 1][edge])
        snapped = self._on_edges
        shared = np.flatnonzero(np.isin(edge, snapped.edge, kind="table"))
        for point in np.flatnonzero(np.isin(snapped.edge, edge[shared])):
            on = shared[edge[shared] == snapped.edge[point]]
            start, end = (snapped.fraction[[point]], fraction[on])[:: -1 if self._reverse else 1]
            direct = along_edge(self.network, edge[on], start, end, self.cost)
            least[on] = np.minimum(least[on], direct + self._cost_to_road[point])
        return least

    def stretches(self, limit: float) -> tuple[Ints, Floats, Floats]:
        """The reached stretches of road, each as an edge and two fractions, cut at the limit."""
        snapped, edges = self._on_edges, np.flatnonzero(self.touched)
        own_legal = self.network.legal.reshape(-1, 2)[:, :: -1 if self._reverse else 1][snapped.edge]
        own_entry = np.where(own_legal, self._cost_to_road[:, None], np.inf)
        edge = np.r_[edges, snapped.edge]
        spare = limit - np.vstack([self._entry[edges], own_entry])
        span = np.where(spare >= 0, (spare + 1e-12) / np.maximum(self._slope[edge], 1e-300), 0)
        up, down = np.r_[np.zeros(len(edges)), snapped.fraction], np.r_[np.ones(len(edges)), snapped.fraction]
        low, high = np.r_[up, np.maximum(down - span[:, 1], 0)], np.r_[np.minimum(up + span[:, 0], 1), down]
        edge, low, high = (values[high - low > 1e-9] for values in (np.r_[edge, edge], low, high))
        if not len(edge):
            return edge, low, high
        order = np.lexsort((low, edge))
        edge, low, high = edge[order], low[order], high[order]
        furthest = np.maximum.accumulate(2 * edge + high)
        starts = np.flatnonzero(np.r_[True, 2 * edge[1:] + low[1:] > furthest[:-1] + 1e-9])
        return edge[starts], low[starts], np.maximum.reduceat(high, starts)
