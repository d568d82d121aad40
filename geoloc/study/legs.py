"""Legs between stops, for every command whose vehicles drive from one place to the next."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy import sparse

from geoloc.arrays import Bools, Floats, Ints
from geoloc.errors import InputError
from geoloc.inputs.places import Places
from geoloc.limits import check_matrix_size
from geoloc.roads.matrix import travel_matrix
from geoloc.roads.network import Cost
from geoloc.roads.paths import Steps, shortest_paths
from geoloc.roads.snapped import SnappedPoints
from geoloc.study.travel import OnMatrix, OnRoads, Travel
from geoloc.units import Unit

_TIE_BREAK = 1e-9  # Of equally cheap paths, the matrix and the route must take the same one.


class Legs:
    """The cost from each stop to each other, and on roads the streets that a leg follows.

    A vehicle stays on the road, so the way between a stop and its road is no part of a leg.
    """

    def __init__(
        self,
        travel: Travel,
        stops: Places,
        cost_name: str,
        *,
        also: str | None = None,
        prices: Mapping[str, float] | None = None,
        snapped: SnappedPoints | None = None,
    ) -> None:
        """`amounts` gets a matrix for `cost_name`, and one for the measure `also` along the same paths.

        With `prices` for a unit of each of the two, a leg costs their sum. That of `cost_name` is above 0.
        """
        self.travel, self.stops, self.cost_name, self.prices = travel, stops, cost_name, prices
        self._paths: dict[tuple[int, int], Steps] = {}
        names = list(dict.fromkeys([cost_name, also or cost_name]))
        if isinstance(travel, OnRoads):
            check_matrix_size(len(stops), len(stops), len(names))
            self._snapped = (travel.snap(stops) if snapped is None else snapped).without_legs()
            self.amounts = self._along_roads(travel, names)
        else:
            self.amounts = {name: _looked_up(travel, stops, name) for name in names}
        is_missing = np.logical_or.reduce([np.isinf(values) for values in self.amounts.values()])
        for values in self.amounts.values():
            values[is_missing] = np.inf
            np.fill_diagonal(values, 0)
        self.cost = self.amounts[cost_name]
        if prices is not None:
            self.cost = np.sum(
                [price * self.amounts[name] for name, price in prices.items() if price], axis=0
            )

    @property
    def unit(self) -> Unit:
        return self.travel.unit(self.cost_name) if self.prices is None else None

    def _along_roads(self, travel: OnRoads, names: list[str]) -> dict[str, Floats]:
        first, last = travel.base_cost(names[0]), travel.base_cost(names[-1])
        ends = travel.network, self._snapped, self._snapped
        if first.name == last.name:
            self._base_cost, self._least = first, travel_matrix(*ends, first)[0]
            bases = [self._least] * len(names)
        else:
            weight = max(self._price_of_base(names[1]) / (self._price_of_base(names[0]) or 1), _TIE_BREAK)
            self._base_cost = Cost(
                f"{first.name} + {weight!r} {last.name}",
                None,
                first.arcs + weight * last.arcs,
                u_turn=first.u_turn + weight * last.u_turn,
            )
            self._least, carried = travel_matrix(*ends, self._base_cost, last)
            rest = self._least - weight * np.where(np.isfinite(self._least), carried, 0)
            bases = [np.maximum(rest.round(10), 0), carried]
        amounts = {}
        for name, base in zip(names, bases, strict=True):
            amounts[name] = travel.timing.seconds(base) if travel.is_time(name) else base
            amounts[name][self._least == 0] = 0  # Between two stops at one place there is no trip.
        return amounts

    def _price_of_base(self, name: str) -> float:
        """The price of one more unit of what paths minimise, which a calibration scales if it is time."""
        price = (self.prices or {}).get(name, 0.0)
        if not self.travel.is_time(name):
            return price
        return price * float(np.ptp(self.travel.timing.seconds(np.array([0.0, 1.0]))))

    def on_round_trips_with(self, stop: int) -> Bools:
        part = sparse.csgraph.connected_components(
            sparse.csr_array(np.isfinite(self.cost)), connection="strong"
        )[1]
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
    if travel.by_id:
        costs[np.equal.outer(*[pd.factorize(stops.ids)[0]] * 2)] = 0  # One id is one place.
    return costs.T.copy() if travel.reverse else costs
