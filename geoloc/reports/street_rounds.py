"""What a postman's rounds add to a route: their own check, their totals, and the places where they stop."""

from collections.abc import Mapping, Sequence
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geoloc.arrays import Floats
from geoloc.errors import counted, few
from geoloc.outputs.display import Field
from geoloc.outputs.solutions import Figure
from geoloc.reports.rounds import fairness, fairness_figures, rounds_layer
from geoloc.roads.network import Network
from geoloc.solvers import fleet
from geoloc.solvers.postman import Routes, Walk
from geoloc.solvers.postman.turns import Turns
from geoloc.solvers.street_rounds import Rounds
from geoloc.study.streets.crews import Fleet
from geoloc.study.streets.measures import Measure
from geoloc.text import TEXT
from geoloc.tolerance import slack, within
from geoloc.units import describe


class RoundsReport:
    """Everything here is counted from the walks along the streets, and nothing is taken from the search."""

    def __init__(
        self, network: Network, turns: Turns, given: Fleet, routes: Routes, columns: Mapping[str, Measure]
    ) -> None:
        self._network, self._turns, self._fleet, self._columns = network, turns, given, columns
        self._crews, self._searched = given.crews, routes if isinstance(routes, Rounds) else None
        self._depots = given.depot_ids
        if not self._depots and routes.depot is not None:
            self._depots = {routes.depot: str(network.segments.node_ids[routes.depot])}
        self._clock = "time_s" if "time_s" in columns else "cost"

    def rules(self, walks: Sequence[Walk]) -> dict[str, Any]:
        crews, turns = self._crews, self._turns
        served = [walk.arcs[walk.serves] // 2 for walk in walks]
        rounds_of_street = np.bincount(np.concatenate([np.unique(edges) for edges in served]))
        is_split = np.flatnonzero(rounds_of_street > 1)
        most = crews.max_duration + slack(crews.max_duration)  # The search may sum in another order.
        return {
            "starting at a depot": all(turns.tail[walk.arcs[0]] in self._depots for walk in walks),
            "the round limit": all(within(turns.total(walk, crews.duration), most) for walk in walks),
            "the vehicle's capacity": all(
                within(self._trip_loads(walk), crews.vehicle_capacity).all() for walk in walks
            ),
            "tipping at tips": all(
                np.isin(turns.head[walk.arcs[walk.tips - 1]], crews.tips).all() for walk in walks
            ),
            "returning empty": not crews.returns_empty
            or all(len(walk.tips) and not walk.serves[walk.tips[-1] :].any() for walk in walks),
            "the limit on streets": all(0 < len(edges) <= crews.max_stops for edges in served),
            "the number of rounds": crews.rounds in (None, "fewest", len(walks)),
            "priorities": crews.priority is None
            or all((np.diff(crews.priority[edges]) >= 0).all() for edges in served),
            "both sides in one round": not self._searched or np.isin(is_split, self._searched.parted).all(),
        }

    def _loads(self, walk: Walk) -> Floats:
        return np.where(walk.serves, self._crews.load[walk.arcs // 2], 0.0)

    def _trip_loads(self, walk: Walk) -> Floats:
        return np.array([part.sum() for part in np.split(self._loads(walk), walk.tips)])

    def step_columns(self, walks: Sequence[Walk]) -> dict[str, Any]:
        """Further columns of the route."""
        columns: dict[str, Any] = {}
        if self._fleet.has_load:
            columns["load"] = np.concatenate([self._loads(walk) for walk in walks])
        if (priority := self._crews.priority) is not None:
            classes = np.concatenate([np.where(walk.serves, priority[walk.arcs // 2], -1) for walk in walks])
            columns["class"] = pd.array(self._fleet.classes, dtype=TEXT).take(classes, allow_fill=True)
        return columns

    def with_tips(self, route: pd.DataFrame, walks: Sequence[Walk]) -> pd.DataFrame:
        """The route with a row for each visit to a tip, which has no length."""
        firsts = np.cumsum([0, *(len(walk.arcs) for walk in walks)])
        before = np.concatenate([first + walk.tips - 1 for first, walk in zip(firsts, walks, strict=False)])
        if not len(before):
            return route
        nodes = self._turns.head[np.concatenate([walk.arcs for walk in walks])[before]]
        rows = np.insert(np.arange(len(route)), before + 1, before)
        table, is_tip = route.iloc[rows].reset_index(drop=True), np.diff(rows, prepend=-1) == 0
        visit = {
            "from_id": table["to_id"][is_tip],
            "name": [f"Tip {self._fleet.tip_ids[node]}" for node in nodes],
            "action": "tip",
            **{"edge_id": None, "class": None, "load": 0.0, "forbidden_turn": False},
            **{name: one.arcs.tip for name, one in self._columns.items()},
        }
        if isinstance(table, gpd.GeoDataFrame):
            xy = shapely.get_coordinates(shapely.get_point(table.geometry[is_tip].to_numpy(), -1))
            visit["geometry"] = shapely.linestrings(np.stack([xy, xy], axis=1))
        for name in visit.keys() & set(table):
            table.loc[is_tip, name] = visit[name]
        return table.assign(seq=np.arange(1, len(table) + 1))

    def _finished(self, walk: Walk) -> dict[int, float]:
        """When each class that the round serves is done."""
        if (priority := self._crews.priority) is None:
            return {}
        costs, steps = self._columns[self._clock].arcs, np.flatnonzero(walk.serves)
        elapsed = np.cumsum(self._turns.amounts(walk, costs))[steps]
        elapsed += costs.tip * walk.tips.searchsorted(steps, side="right")
        return dict(zip(priority[walk.arcs[steps] // 2].tolist(), elapsed.tolist(), strict=True))

    def _finish_field(self, index: int) -> Field:
        unit = self._columns[self._clock].cost.unit
        column = f"class_{index + 1}_finished" + (f"_{unit}" if unit else "")
        return Field(column, f"Class {self._fleet.classes[index]} finished", unit)

    def facts(self, walk: Walk) -> dict[str, Any]:
        """Of one round, beside its totals."""
        facts: dict[str, Any] = {
            "depot_id": self._depots[self._turns.tail[walk.arcs[0]]],
            "streets_served": len(np.unique(walk.arcs[walk.serves] // 2)),
        }
        if self._fleet.has_load:
            facts["load"] = float(self._loads(walk).sum())
        if len(self._crews.tips):
            facts |= {"tip_visits": len(walk.tips), "peak_load": float(self._trip_loads(walk).max())}
        return facts | {
            self._finish_field(index).column: when for index, when in self._finished(walk).items()
        }

    def fields(self) -> list[Field]:
        """What the page shows of each round, beside its time, distance and load."""
        classes = map(self._finish_field, range(len(self._fleet.classes)))
        return [Field("tip_visits", "Visits to a tip"), *classes]

    def layer(self, route: pd.DataFrame, walks: Sequence[Walk]) -> pd.DataFrame:
        facts = pd.DataFrame([self.facts(walk) for walk in walks])
        return rounds_layer(route, {name: facts[name] for name in facts})

    def details(self, walks: Sequence[Walk], total: float) -> dict[str, Any]:
        crews, searched, cost = self._crews, self._searched, self._columns["cost"].arcs
        durations = np.array([self._turns.total(walk, crews.duration) for walk in walks])
        served = tuple(fleet.Round.of(0, np.unique(walk.arcs[walk.serves] // 2)) for walk in walks)
        overlap = None if crews.midpoints is None else fleet.overlap(crews.midpoints, served)
        turns = [walk.turns for walk in walks]
        details = {
            **fairness(durations, overlap, total, searched.cheapest_cost if searched else total),
            "fixed_cost": crews.round_cost * len(walks),
            "tip_cost": cost.tip * sum(len(walk.tips) for walk in walks),
            "turn_cost": sum(float(self._turns.prices(*pairs, cost).sum()) for pairs in turns),
        }
        if self._network.has_geometry:
            details["cross_turns"] = sum(int(self._turns.crosses_traffic(*pairs).sum()) for pairs in turns)
        if searched:
            details["least_rounds"] = searched.least_rounds
        if searched and searched.both_sides_cost is not None:
            details["both_sides_cost"] = searched.both_sides_cost
        if crews.priority is not None:
            finished = pd.DataFrame([self._finished(walk) for walk in walks]).max().sort_index()
            details["classes"] = [
                {"class": self._fleet.classes[index], "finished": when} for index, when in finished.items()
            ]
        return details

    def figures(self, details: Mapping[str, Any]) -> list[Figure]:
        unit, clock = self._columns["cost"].cost.unit, self._columns[self._clock].cost.unit
        figures = [
            Figure(f"Class {one['class']} is finished after", describe(one["finished"], clock))
            for one in details.get("classes", ())
        ]
        if len(details["rounds"]) > 1:
            figures += fairness_figures(details, unit, "Streets")
        labels = {
            "both_sides_cost": "Spent on keeping both sides together",
            "tip_cost": "At tips",
            "turn_cost": "Cost of turns",
            "fixed_cost": "Fixed cost of rounds",
        }
        figures += [
            Figure(label, describe(details[key], unit)) for key, label in labels.items() if details.get(key)
        ]
        if self._columns["cost"].arcs.cross_turn:
            figures.append(Figure("Turns across traffic", f"{details['cross_turns']:,}"))
        return figures

    def places(self) -> dict[str, pd.DataFrame]:
        """The layers of the depots and the tips that the user gave."""
        network, layers = self._network, {}
        for name, ids in (("depots", self._fleet.depot_ids), ("tips", self._fleet.tip_ids)):
            if ids and network.has_geometry:
                points = shapely.points(network.shapes.node_xy[list(ids)])
                table = {"id": pd.array(list(ids.values()), dtype=TEXT)}
                layers[f"round_{name}"] = gpd.GeoDataFrame(table, geometry=points, crs=network.shapes.crs)
        return layers

    def warnings(self) -> list[str]:
        notes, searched, segments = [], self._searched, self._network.segments
        if searched is None:
            return []
        if len(searched.parted):
            ids = segments.attributes["edge_id"].to_numpy()[searched.parted]
            notes.append(
                f"No round within --max-round can serve both sides of {counted(len(ids), 'street')} "
                f"(ids {few(ids)}), so the sides are in different rounds."
            )
        if searched.is_by_duration:
            notes.append(
                "The cheapest way to some streets is too long for --max-round. So the rounds take as little as "
                "they can of what --max-round limits, and may cost more than they need to."
            )
        count = len(searched.front.points[0].plan.rounds)
        if self._crews.rounds == "fewest" and count > searched.least_rounds:
            notes.append(
                f"No plan with fewer than {count:,} rounds was found, but only fewer than "
                f"{searched.least_rounds:,} are proved impossible."
            )
        return notes
