"""A tour's stops as a route: along the roads where there are any, and otherwise leg by leg."""

from itertools import pairwise

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geoloc.arrays import Ints
from geoloc.reports.layers import ids_of
from geoloc.roads.paths import Steps, shortest_paths, steps_table
from geoloc.study.tour import TourStudy
from geoloc.study.travel import OnRoads


class TourRouter:
    """Routes the tours of one study. A front's tours share most of their legs, and each is found once."""

    def __init__(self, study: TourStudy) -> None:
        self._study = study
        self._legs: dict[tuple[int, int], Steps] = {}
        self._tables: dict[bytes, pd.DataFrame] = {}

    def route(self, stops: Ints) -> pd.DataFrame:
        """The `route` layer. `to_stop` is the stop that each step leads towards."""
        if stops.tobytes() not in self._tables:
            study, onward = self._study, np.roll(stops, -1)
            if isinstance(study.driving, OnRoads):
                legs, network = self._steps(stops), study.driving.network
                table = steps_table(network, Steps.joined(legs), network.cost(study.cost_name))
                onward = np.repeat(onward, [len(leg.arc) for leg in legs])
            else:
                table = self._direct(stops, onward)
            table.insert(0, "seq", np.arange(1, len(table) + 1))
            table.insert(1, "round", 1)
            table.insert(6, "action", "transit")
            table.insert(7, "to_stop", ids_of(study.access.sites.places, onward))
            self._tables[stops.tobytes()] = table
        return self._tables[stops.tobytes()]

    def turns_at_stops(self, stops: Ints) -> tuple[int, int]:
        """How often the vehicle leaves a stop the way it came, and how often by a turn that is forbidden."""
        driving = self._study.driving
        if not isinstance(driving, OnRoads):
            return 0, 0
        legs = [leg for leg in self._steps(stops) if len(leg.arc)]
        turns = [(int(before.arc[-1]), int(after.arc[0])) for before, after in pairwise(legs)]
        banned = set(map(tuple, driving.network.segments.banned_turns.tolist()))
        return sum(arriving ^ 1 == leaving for arriving, leaving in turns), sum(
            turn in banned for turn in turns
        )

    def _steps(self, stops: Ints) -> list[Steps]:
        study, driving = self._study, self._study.driving
        assert isinstance(driving, OnRoads)
        snapped, cost = driving.snap(study.access.sites.places), driving.network.cost(study.cost_name)
        legs = list(zip(stops.tolist(), np.roll(stops, -1).tolist(), strict=True))
        for start, end in set(legs) - self._legs.keys():
            cutoff = study.legs[start, end] * (1 + 1e-6) + 1e-6
            (path,) = shortest_paths(driving.network, snapped[[start]], snapped[[end]], cost, cutoff)
            assert path is not None or start == end
            self._legs[start, end] = Steps.whole([]) if path is None else path
        return [self._legs[leg] for leg in legs]

    def _direct(self, stops: Ints, onward: Ints) -> pd.DataFrame:
        study, sites = self._study, self._study.access.sites.places
        nothing = pd.Series(None, index=range(len(stops)), dtype="str")
        columns = {"from_id": ids_of(sites, stops), "to_id": ids_of(sites, onward), "edge_id": nothing}
        table = pd.DataFrame({**columns, "name": nothing, "cost": study.legs[stops, onward]})
        if study.cost_unit:
            table["time_s" if study.cost_unit == "s" else "distance_m"] = table["cost"]
        if sites.points is None or sites.points.iloc[stops].isna().any():
            return table
        xy = shapely.bounds(sites.points.to_numpy())[:, :2]
        lines = shapely.linestrings(np.stack([xy[stops], xy[onward]], axis=1))
        return gpd.GeoDataFrame(table, geometry=lines, crs=sites.points.crs)
