"""The faults of a road network that make travel times wrong."""

import numpy as np
import shapely
from scipy import sparse

from geoloc.arrays import Bools, Floats, Ints
from geoloc.roads.network import Network

NEAR_MISS = 5.0  # Metres between a dead end and a road that it does not join.
_SHORT_WAY_ROUND = 50.0  # Metres. A road that can be reached within this is as good as joined.


def _links(network: Network, weights: Floats) -> sparse.csr_array:
    """The roads with no regard to direction, keeping the least of parallel ones."""
    segments, count = network.segments, len(network.segments.node_ids)
    order = np.argsort(weights)
    _, first = np.unique(
        segments.tail[order].astype(np.int64) * count + segments.head[order], return_index=True
    )
    kept = order[first]
    return sparse.csr_array((weights[kept], (segments.tail[kept], segments.head[kept])), shape=(count, count))


def cut_off_edges(network: Network) -> tuple[Ints, Bools]:
    """For each edge its island (from 1; 0 if it touches the connected roads), and whether it is a trap.

    A trap touches the connected roads, but one-ways or forbidden turns let no round trip include it.
    """
    segments = network.segments
    _, piece_of_node = sparse.csgraph.connected_components(
        _links(network, np.ones(len(segments.tail))), directed=False
    )
    piece = piece_of_node[segments.tail]
    apart = ~np.isin(piece, piece[network.connected])
    island = np.zeros(len(piece), dtype=np.int64)
    island[apart] = np.unique(piece[apart], return_inverse=True)[1] + 1
    return island, ~apart & ~network.connected


def near_misses(network: Network) -> tuple[Ints, Ints, Floats]:
    """Dead ends that stop just short of another road: the node, that edge, and the gap in metres."""
    segments, lines = network.segments, network.shapes.lines()
    degree = np.bincount(np.r_[segments.tail, segments.head], minlength=len(segments.node_ids))
    dead_ends = np.flatnonzero(degree == 1)
    points = shapely.points(network.shapes.node_xy[dead_ends])
    end, edge = shapely.STRtree(lines).query(points, predicate="dwithin", distance=NEAR_MISS)
    node, gap = dead_ends[end], shapely.distance(points[end], lines[edge])
    is_other = (segments.tail[edge] != node) & (segments.head[edge] != node) & network.frontage[edge]
    if len(barriers := segments.findings.get("barrier", ())):
        is_other &= ~shapely.dwithin(points[end], shapely.multipoints(barriers), 0.01)
    node, edge, gap = node[is_other], edge[is_other], gap[is_other]

    links = _links(network, segments.costs["distance"][:, 0] + 1e-9)
    links, missed = links.maximum(links.T), []
    for dead_end in np.unique(node):
        way_round = sparse.csgraph.dijkstra(links, indices=dead_end, limit=_SHORT_WAY_ROUND)
        pairs = np.flatnonzero(node == dead_end)
        to_edge = np.minimum(way_round[segments.tail[edge[pairs]]], way_round[segments.head[edge[pairs]]])
        if len(unjoined := pairs[np.isinf(to_edge)]):
            missed.append(unjoined[gap[unjoined].argmin()])
    return node[missed], edge[missed], gap[missed]
