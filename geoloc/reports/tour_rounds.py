"""A covering tour in several rounds: the check of their limits, and what they add to the layers and figures."""

from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from geoloc.arrays import Floats, Ints
from geoloc.errors import check_rules, counted
from geoloc.outputs.display import Display, Field
from geoloc.outputs.solutions import Figure, Solution
from geoloc.outputs.wording import names_of
from geoloc.reports.layers import place_layer
from geoloc.reports.measures import cost_noun
from geoloc.reports.rounds import fairness, fairness_figures, rounds_display, rounds_layer, stops_layer
from geoloc.reports.routes import route_through_stops
from geoloc.reports.tour import Driving, TourReport
from geoloc.solvers import fleet
from geoloc.solvers.tour import RoundsProblem, Tour
from geoloc.tolerance import within
from geoloc.units import describe


@dataclass(frozen=True, kw_only=True)
class RoundsReport(TourReport):
    problem: RoundsProblem
    load: Floats | None  # Of each demand point, if loads were asked about.
    round_cost: float
    cheapest_cost: float | None = None  # Of the cheapest plan found, if the one shown may cost more.

    def durations(self, tour: Tour) -> Floats:
        """Each round in the measure that `--max-round` limits, from the study's own legs."""
        legs = self.study.legs.amounts[self.study.limited_name]
        driving = [legs[visits[:-1], visits[1:]].sum() for visits in self.visits_of(tour)[: len(tour.rounds)]]
        points = [np.isin(tour.allocation, stops).sum() for stops in tour.rounds]
        return np.array(driving) + self.problem.stop_time * np.array(points)

    def display(self, solution: Solution) -> Display:
        if "rounds" not in solution.layers:
            return Display()
        more = Field("stop_count", "Stops"), Field("points", "Points")
        display = rounds_display(solution.layers["rounds"], self.study.legs.unit, *more)
        number = (Field("round", "Round"),)
        return replace(display, fields={**display.fields, "sites": number, "assignments": number})

    def _tour_cost(self, tour: Tour) -> float:
        return super()._tour_cost(tour) + self.round_cost * len(tour.rounds)

    def _driving(self, tour: Tour, site: Ints, counts: Ints) -> Driving:
        study, stops = self.study, self.stops_of(tour)
        rounds = self.visits_of(tour)[: len(tour.rounds)]
        number, order = np.zeros((2, len(counts)), dtype=np.int64)  # Both stay 0 at the depot.
        for index, visits in enumerate(rounds, start=1):
            number[visits[1:-1]], order[visits[1:-1]] = index, np.arange(1, len(visits) - 1)
        at_stops: dict[str, Floats] = {}
        if self.load is not None:
            at_stops["load"] = np.bincount(site[site >= 0], self.load[site >= 0], len(counts)).astype(
                np.float64
            )
        if self.stop_time is not None:
            at_stops["time_s"] = self.stop_time * counts.astype(np.float64)
        totals = self._totals(rounds, counts, at_stops)
        durations = self.durations(tour)
        self._check_limits(totals, durations)

        details = {
            "round_count": len(rounds),
            "rounds": totals.to_dict("records"),
            **self._fairness(tour, durations),
        }
        site_columns = {"order": order[stops], "round": _blank_if_zero(number[stops])}
        if "load" in at_stops:
            site_columns["load"] = at_stops["load"][stops]
        route = cache(lambda: route_through_stops(study.legs, self.visits_of(tour)))
        layers: dict[str, Any] = {"route": route}
        if rounds:
            layers["rounds"] = lambda: self._rounds_layer(route(), totals)
            layers["stops"] = lambda: self._stops_layer(rounds, at_stops)
        return Driving(
            subject=self._subject(tour),
            figures=self._round_figures(details, durations),
            site_columns=site_columns,
            point_columns={"round": _blank_if_zero(np.append(number, 0)[site])},
            details=details,
            layers=layers,
        )

    def _subject(self, tour: Tour) -> str:
        length = describe(self._tour_cost(tour), self.study.legs.unit)
        stops = counted(len(tour.stops) - 1, "stop")
        if self.stop_time is not None:  # The cost leaves out the time at the stops.
            length += " of travel"
        if len(tour.rounds) > 1:
            return f"{len(tour.rounds):,} rounds of {length} in all, with {stops} beside the depot, come"
        if tour.rounds:
            return f"One round of {length}, with {stops} beside the depot, comes"
        return "No round is needed: the depot is"

    def _totals(self, rounds: list[Ints], counts: Ints, at_stops: dict[str, Floats]) -> pd.DataFrame:
        legs, rows = self.study.legs, []
        for number, visits in enumerate(rounds, start=1):
            stops = visits[1:-1]
            row = {"round": number, "cost": float(legs.cost[visits[:-1], visits[1:]].sum())}
            row |= {"stop_count": len(stops), "points": int(counts[stops].sum())}
            for name, column in (("load", "load"), ("time_s", "stop_time_s")):
                if name in at_stops:
                    row[column] = float(at_stops[name][stops].sum())
            rows.append(row)
        return pd.DataFrame(rows)

    def _check_limits(self, totals: pd.DataFrame, durations: Floats) -> None:
        problem = self.problem
        sizes, loads = (np.asarray(totals.get(name, [])) for name in ("stop_count", "load"))
        check_rules(
            {
                "the round limit": within(durations, problem.max_duration).all(),
                "the limit on stops": (sizes <= problem.max_stops).all(),
                "the vehicle's capacity": within(loads, problem.vehicle_capacity).all(),
                "the number of rounds": sizes.all()
                and problem.least_rounds <= len(sizes) <= problem.most_rounds,
            }
        )

    def _fairness(self, tour: Tour, durations: Floats) -> dict[str, Any]:
        if len(durations) < 2:
            return {}
        cost, xy = self._tour_cost(tour), self.study.stop_xy
        overlap = (
            None if xy is None else fleet.overlap(xy, tuple(fleet.Round.of(0, one) for one in tour.rounds))
        )
        is_cheapest = self.cheapest_cost is None or within(cost, self.cheapest_cost)
        return fairness(durations, overlap, cost, cost if is_cheapest else self.cheapest_cost or 0.0)

    def _round_figures(self, details: dict[str, Any], durations: Floats) -> list[Figure]:
        study, unit = self.study, self.study.limited_unit
        figures = [Figure("Rounds", f"{len(durations):,}")]
        if len(durations):
            label = f"Longest round, {cost_noun(study.limited_name, unit)}"
            figures.append(
                Figure(label + " with stops" * bool(self.problem.stop_time), describe(durations.max(), unit))
            )
        if self.round_cost:
            figures.append(
                Figure(
                    "Fixed cost of the rounds", describe(self.round_cost * len(durations), study.legs.unit)
                )
            )
        if len(durations) > 1:
            figures += fairness_figures(details, study.legs.unit, "Stops")
        return figures

    def _rounds_layer(self, route: pd.DataFrame, totals: pd.DataFrame) -> pd.DataFrame:
        # A round has no steps if its stops meet the road where the depot does.
        table = rounds_layer(route).set_index("round").reindex(totals["round"]).reset_index()
        summed = [name for name in ("time_s", "distance_m") if name in table]
        table[summed] = table[summed].fillna(0.0)
        table = table.assign(**totals.to_dict("series"))
        if "stop_time_s" in table and "time_s" in table:
            table["time_s"] += table["stop_time_s"]
        table["depot_id"] = self.study.access.sites.places.ids[self.study.depot]
        return table[sorted(table, key=lambda name: name == "geometry")]

    def _stops_layer(self, rounds: list[Ints], at_stops: dict[str, Floats]) -> pd.DataFrame:
        places = self.study.access.sites.places
        names = names_of(place_layer(places, {})).to_numpy()
        named = {} if (names == places.ids).all() else {"name": names}
        return stops_layer(self.study.legs, rounds, named | at_stops)


def _blank_if_zero(numbers: Ints) -> Any:
    return pd.arrays.IntegerArray(numbers.astype(np.int64), mask=numbers == 0)
