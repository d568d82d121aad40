"""Travel costs of single trips, without the matrix of all their origins and destinations."""

import numpy as np

from geoloc.arrays import Floats, Ints
from geoloc.roads.matrix import prepare, travel_matrix, worth_a_hierarchy
from geoloc.roads.network import Cost, Network
from geoloc.roads.snapped import SnappedPoints

_VALUES_PER_BLOCK = 1_000_000


def trip_costs(
    network: Network, points: SnappedPoints, origin: Ints, destination: Ints, cost: Cost
) -> Floats:
    """The least cost from each `origin` to its `destination`, which are positions in `points`; inf if none.

    Trips are sorted by origin and routed in small matrices, so that those from one station share a search.
    """
    if worth_a_hierarchy(network, len(np.unique(origin)), len(np.unique(destination))):
        prepare(network, cost)  # No single block would be large enough to ask for it.
    order = np.argsort(origin, kind="stable")
    origins_so_far = np.cumsum(np.diff(origin[order], prepend=-1) > 0)
    costs, first = np.empty(len(order)), 0
    while first < len(order):
        origin_counts = origins_so_far[first:] - origins_so_far[first] + 1
        block_sizes = origin_counts * np.arange(1, len(origin_counts) + 1)
        trips = order[first : first + np.searchsorted(block_sizes, _VALUES_PER_BLOCK, side="right")]
        origins, row = np.unique(origin[trips], return_inverse=True)
        destinations, column = np.unique(destination[trips], return_inverse=True)
        costs[trips] = travel_matrix(network, points[origins], points[destinations], cost)[0][row, column]
        first += len(trips)
    return costs
