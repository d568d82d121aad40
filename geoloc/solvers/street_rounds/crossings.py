"""How often rounds must cross the boundary of a set of junctions that holds no depot.

The streets that touch the set take some number of rounds or loads, and each of those enters and leaves it. These are
the capacity cuts of Belenguer and Benavent, "A cutting plane algorithm for the capacitated arc routing problem",
here also for a limit on a round's duration.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csgraph

from geoloc.arrays import Bools, Floats, Ints
from geoloc.solvers.postman import Job
from geoloc.solvers.postman.graphs import Graph
from geoloc.solvers.street_rounds.crews import Crews
from geoloc.tolerance import loosened


@dataclass(frozen=True)
class Work:
    """The tasks, with what each takes of a round. `crews.depots` is not empty."""

    crews: Crews
    ends: Ints
    load: Floats
    serving: Floats
    out: Floats  # The least duration from a depot to either of its ends.
    home: Floats
    least_rounds: int

    @classmethod
    def of(cls, job: Job, crews: Crews, edges: Ints, least_rounds: int) -> "Work":
        # On its way a round may serve other streets, which a column of times could make quicker than driving.
        graph = Graph(job.node_count, job.ends, np.minimum(crews.duration.transit, crews.duration.serving))
        out, home = (
            csgraph.dijkstra(way, indices=crews.depots, min_only=True)[job.ends[edges]].min(axis=1)
            for way in (graph.matrix, graph.matrix.T)
        )
        serving = crews.duration.serving[edges].min(axis=1)
        return cls(crews, job.ends[edges], crews.load[edges], serving, out, home, least_rounds)

    def visits_needed(self, rank: Ints) -> Floats:
        """For each number r up to the highest rank: how often vehicles must enter the nodes of rank r or more."""
        crews, size, level = self.crews, int(rank.max()) + 1, rank[self.ends].max(axis=1)

        def beyond(values: Floats, combine: np.ufunc = np.add, nothing: float = 0.0) -> Floats:
            by_level = np.full(size, nothing)
            combine.at(by_level, level, values)
            return np.asarray(combine.accumulate(by_level[::-1])[::-1])

        count = beyond(np.ones(len(level)))
        needs = [np.minimum(count, 1), count / crews.max_stops, self.least_rounds * (count == len(level))]
        if np.isfinite(crews.max_duration):
            trip = beyond(self.out, np.minimum, np.inf) + beyond(self.home, np.minimum, np.inf)
            room = loosened(crews.max_duration) - trip
            needs.append(beyond(self.serving) / np.where(room > 0, room, np.inf))
        has_tip: Bools = np.arange(size) <= rank[crews.tips].max(initial=-1)
        needs.append(np.where(has_tip, 0, beyond(self.load) / loosened(crews.vehicle_capacity)))
        has_depot = np.arange(size) <= rank[crews.depots].max()
        return np.where(has_depot, 0, np.ceil(np.max(needs, axis=0) - 1e-9))


def crossing(rank: Ints, ends: Ints, amounts: Floats | None = None) -> Floats:
    """For each number r up to the highest rank: the links between the nodes of rank r or more and the others."""
    low, high = np.sort(rank[ends], axis=1).T + 1
    size = int(rank.max()) + 2
    return np.cumsum(np.bincount(low, amounts, size) - np.bincount(high, amounts, size), dtype=np.float64)[
        :-1
    ]
