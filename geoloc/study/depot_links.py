"""The roads as the depot solver sees them, with a node for every candidate and client."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from geoloc.arrays import Bools, Floats, Ints
from geoloc.roads.network import Cost, Network
from geoloc.roads.paths import Steps
from geoloc.roads.snapped import SnappedPoints, ends


@dataclass(frozen=True)
class Links:
    """Links run from the candidates towards the clients, whichever way the trips do."""

    node_count: int
    tail: Ints
    head: Ints
    lengths: Floats  # A column per criterion, off-road legs included.
    steps: Steps  # What is driven on each link. The arc is -1 where that is nothing.
    candidates: Ints
    clients: Ints

    def reached_from(self, nodes: Ints, *, backwards: bool = False) -> Bools:
        places = (self.head, self.tail) if backwards else (self.tail, self.head)
        graph = sparse.csr_array((np.ones(len(self.tail)), places), shape=(self.node_count,) * 2)
        return np.asarray(np.isfinite(dijkstra(graph, indices=nodes, min_only=True)))


def link_places(
    network: Network, sites: SnappedPoints, clients: SnappedPoints, criteria: list[Cost], *, to_site: bool
) -> Links:
    graph = network.graph
    origins, targets = (clients, sites) if to_site else (sites, clients)
    sources = _nodes(origins, origins.node, graph.node_count)
    after_sources = max(graph.node_count, int(sources.max()) + 1)
    sinks = _nodes(targets, graph.arrival[targets.node], after_sources)
    whole = Steps.whole(graph.arc)
    links = pd.concat(
        [
            _table(graph.tail, graph.head, graph.arc, whole.start, whole.end, 0.0).assign(
                u_turn=graph.is_u_turn
            ),
            _approaches(network, origins, sources, criteria[0], leaving=True),
            _approaches(network, targets, sinks, criteria[0], leaving=False),
            _direct_trips(network, origins, sources, targets, sinks),
        ]
    )
    tail, head, arc, start, end, leg, u_turn = (links[column].to_numpy() for column in links)
    steps = Steps(np.where(start == end, -1, arc), start, end, u_turn)
    lengths = [np.where(steps.arc >= 0, steps.amounts(cost), 0) + leg * cost.off_road for cost in criteria]
    if to_site:
        tail, head, sources, sinks = head, tail, sinks, sources
    count = max(after_sources, int(sources.max()) + 1, int(sinks.max()) + 1)
    return Links(count, tail, head, np.column_stack(lengths), steps, sources, sinks)


def _nodes(snapped: SnappedPoints, junctions: Ints, first_new: int) -> Ints:
    """A place right at a junction is that node. Any other gets a new one."""
    is_new = (snapped.node < 0) | (snapped.leg > 0)
    return np.where(is_new, first_new + np.cumsum(is_new) - 1, junctions)


def _table(
    tail: Ints, head: Ints, arc: Ints, start: Floats, end: Floats, leg: Floats | float
) -> pd.DataFrame:
    columns = {"tail": tail, "head": head, "arc": arc, "start": start, "end": end, "leg": leg}
    return pd.DataFrame(columns).assign(u_turn=False)


def _approaches(
    network: Network, snapped: SnappedPoints, nodes: Ints, cost: Cost, *, leaving: bool
) -> pd.DataFrame:
    """The links between the new nodes and the junctions at the ends of their edges."""
    ways = ends(network, snapped, cost, leaving=leaving)
    on_edge = snapped.edge >= 0
    place, side = np.nonzero(np.isfinite(ways.cost) & np.column_stack([on_edge | (snapped.leg > 0), on_edge]))
    arc = np.where(on_edge[place], 2 * snapped.edge[place] + side, -1)
    junction, fraction = ways.node[place, side].astype(np.int64), snapped.fraction[place]
    if leaving:
        return _table(
            nodes[place], junction, arc, fraction, (1 - side).astype(np.float64), snapped.leg[place]
        )
    return _table(junction, nodes[place], arc, side.astype(np.float64), fraction, snapped.leg[place])


def _direct_trips(
    network: Network, origins: SnappedPoints, sources: Ints, targets: SnappedPoints, sinks: Ints
) -> pd.DataFrame:
    """Two places on one edge need no junction, and two at one point need no road."""

    def by_place(snapped: SnappedPoints) -> pd.DataFrame:
        rows = np.flatnonzero((snapped.edge >= 0) | (snapped.leg > 0))
        return pd.DataFrame({"node": snapped.node[rows], "edge": snapped.edge[rows], "row": rows})

    pairs = by_place(origins).merge(by_place(targets), on=["node", "edge"])
    one, other = pairs["row_x"].to_numpy(), pairs["row_y"].to_numpy()
    edge, start, end = origins.edge[one], origins.fraction[one], targets.fraction[other]
    is_same = (origins.xy[one] == targets.xy[other]).all(axis=1)
    arc = np.where(is_same | (edge < 0), -1, 2 * edge + (end < start))
    leg = np.where(is_same, 0.0, origins.leg[one] + targets.leg[other])
    is_open = is_same | ((edge >= 0) & (network.legal[arc] | (start == end)))
    return _table(sources[one], sinks[other], arc, start, end, leg)[is_open]
