"""Legs between stops, for every command whose vehicles drive from one place to the next."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from geoloc.arrays import Bools, Floats, Ints
from geoloc.errors import InputError
from geoloc.inputs.places import Places
from geoloc.limits import check_matrix_size
from geoloc.roads.matrix import travel_matrix
from geoloc.roads.paths import Steps, shortest_paths
from geoloc.study.travel import OnMatrix, OnRoads, Travel
from geoloc.units import Unit


class Legs:
    """The cost from each stop to each other, and on roads the streets that a leg follows.

    A vehicle stays on the road, so the way between a stop and its road is no part of a leg.
    """

    def __init__(self, travel: Travel, stops: Places, cost_name: str) -> None:
        self.travel, self.stops, self.cost_name = travel, stops, cost_name
        self._paths: dict[tuple[int, int], Steps] = {}
        if isinstance(travel, OnRoads):
            check_matrix_size(len(stops), len(stops))
            self._snapped = travel.snap(stops).without_legs()
            self._base_cost = travel.base_cost(cost_name)
            self._least = travel_matrix(travel.network, self._snapped, self._snapped, self._base_cost)[0]
            self.cost = travel.timing.seconds(self._least) if travel.is_time(cost_name) else self._least
            self.cost[self._least == 0] = 0  # Between two stops at one place there is no trip.
        else:
            self.cost = _looked_up(travel, stops, cost_name)
        np.fill_diagonal(self.cost, 0)

    @property
    def unit(self) -> Unit:
        return self.travel.unit(self.cost_name)

    def on_round_trips_with(self, stop: int) -> Bools:
        part = connected_components(sparse.csr_array(np.isfinite(self.cost)), connection="strong")[1]
        return np.asarray(part == part[stop])

    def paths(self, visits: Sequence[int] | Ints) -> list[Steps]:
        """The streets from each of these stops to the next. Plans share most legs, so each is found once."""
        travel = self.travel
        assert isinstance(travel, OnRoads)
        legs = list(pairwise(map(int, visits)))
        for start, end in set(legs) - self._paths.keys():
            enough = self._least[start, end] * (1 + 1e-6) + 1e-6  # The search may sum in another order.
            origin, target = self._snapped[[start]], self._snapped[[end]]
            (path,) = shortest_paths(travel.network, origin, target, self._base_cost, enough)
            assert path is not None or start == end
            self._paths[start, end] = Steps.whole([]) if path is None else path
        return [self._paths[leg] for leg in legs]

    def turns_at_stops(self, visits: Sequence[int] | Ints) -> tuple[int, int]:
        """How often the vehicle leaves a stop the way it came, and how often by a turn that is forbidden."""
        if not isinstance(self.travel, OnRoads):
            return 0, 0
        paths = [path for path in self.paths(visits) if len(path.arc)]
        turns = [(int(before.arc[-1]), int(after.arc[0])) for before, after in pairwise(paths)]
        banned = set(map(tuple, self.travel.network.segments.banned_turns.tolist()))
        u_turns = sum(arriving ^ 1 == leaving for arriving, leaving in turns)
        return u_turns, sum(turn in banned for turn in turns)


def _looked_up(travel: Travel, stops: Places, cost_name: str) -> Floats:
    if isinstance(travel, OnMatrix) and not pd.Index(stops.ids).isin(travel.pairs.to_ids).any():
        if len(stops) > 1:
            raise InputError(
                f"{travel.pairs.name} has no costs from site to site. A tour needs rows whose to_id is a site too."
            )
        return np.zeros((1, 1))
    costs = travel.costs(stops, stops, cost_name)
    return costs.T.copy() if travel.reverse else costs
