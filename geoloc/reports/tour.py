"""A solver's tour as a `Solution`, rechecked against the study."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geoloc.arrays import Bools, Floats, Ints
from geoloc.errors import check_rules, counted
from geoloc.outputs.solutions import Figure, Solution
from geoloc.reports.layers import ids_of
from geoloc.reports.measures import Limit, cost_noun, percent
from geoloc.reports.routes import route_through_stops
from geoloc.reports.siting import Siting
from geoloc.solvers.pareto import Point
from geoloc.solvers.tour import Tour, TourProblem
from geoloc.study.tour import TourStudy
from geoloc.text import TEXT
from geoloc.tolerance import slack, within
from geoloc.units import describe


@dataclass(frozen=True)
class TourReport:
    """The problem's stops are the study's usable sites, and its points those of `in_model`."""

    study: TourStudy
    problem: TourProblem
    in_model: Bools
    siting: Siting
    radius: Limit
    stop_time: float | None  # Seconds for each point.

    def stops_of(self, tour: Tour) -> Ints:
        return np.flatnonzero(self.study.usable)[tour.stops]

    def solution(self, point: Point[Tour], names: list[str]) -> Solution:
        access, stops = self.study.access, self.stops_of(point.plan)
        site, backup = self._allocate(point.plan, stops)
        values = self._recheck(point.plan, stops, site, backup)
        claimed = zip(names, np.abs(point.values), strict=True)
        check_rules({name: abs(values[name] - value) <= slack(value) for name, value in claimed})

        legs = self.study.legs
        if legs.travel.is_time(legs.cost_name):
            legs.travel.timing.note_long_trips(legs.cost[stops, np.roll(stops, -1)], access.notes)
        counts = np.bincount(site[self.in_model & (site >= 0)], minlength=len(access.sites.places))[stops]
        site_columns: dict[str, np.ndarray] = {"order": np.arange(len(stops))}
        details = {
            "stop_count": len(stops),
            "covered_share": float(access.weight[site >= 0].sum() / access.weight.sum()),
        }
        details["backup_share"] = values["backup"] / float(access.weight.sum())
        if self.stop_time is not None:
            site_columns["stop_time_s"] = self.stop_time * counts
            details["stop_time_s"] = self.stop_time * int(counts.sum())
        details |= {name: value for name, value in values.items() if name not in names and value}
        reasons = np.where(access.reachable & (site < 0), "no stop within the radius", access.reasons)
        solution = self.siting.solution(
            stops,
            site[access.reachable],
            columns={
                "reason": pd.Series(reasons, dtype=TEXT),
                "backup_site_id": ids_of(access.sites.places, backup),
            },
            site_columns=site_columns,
            details=details,
            layers={"route": lambda: route_through_stops(self.study.legs, [np.append(stops, stops[0])])},
        )
        length = describe(values["tour_cost"], self.study.legs.unit)
        headline = (
            f"A tour of {length} with {counted(len(stops), 'stop')} comes within {self.radius.label} of "
            f"{percent(details['covered_share'])} of {access.demand_noun}"
        )
        return replace(solution, headline=headline, figures=self._figures(values, solution))

    def _allocate(self, tour: Tour, stops: Ints) -> tuple[Ints, Ints]:
        """Each demand point's stop and backup stop, or -1. A point of weight 0 goes to its nearest."""
        problem, stops = self.problem, np.sort(stops)
        costs = self.study.access.cost[stops]
        site = np.where(within(costs.min(axis=0), problem.radius), stops[costs.argmin(axis=0)], -1)
        site[self.in_model] = np.append(np.flatnonzero(self.study.usable), -1)[tour.allocation]
        has_backup = within(costs, problem.backup_radius).sum(axis=0) >= 2
        others = np.where(stops[:, None] == site, np.inf, costs)
        return site, np.where(has_backup, stops[others.argmin(axis=0)], -1)

    def _recheck(self, tour: Tour, stops: Ints, site: Ints, backup: Ints) -> dict[str, float]:
        """All four objectives, from the study's own costs."""
        study, problem, access = self.study, self.problem, self.study.access
        served = np.flatnonzero(self.in_model & (site >= 0))
        walks: Floats = access.cost[site[served], served]
        check_rules(
            {
                "starting at the depot": stops[0] == study.depot,
                "making each stop once": len(set(stops)) == len(stops),
                "the stops that must be visited": set(np.flatnonzero(study.must_visit)) <= set(stops),
                "allocating to visited stops": set(site[served]) <= set(stops),
                "the radius": within(walks, problem.radius).all(),
                "the demand to cover": access.weight[served].sum() >= problem.least_weight,
            }
        )
        building = (
            problem.setup_cost[tour.stops].sum()
            + problem.unit_cost[tour.allocation[tour.allocation >= 0]].sum()
        )
        return {
            "tour_cost": float(study.legs.cost[stops, np.roll(stops, -1)].sum()),
            "backup": float(access.weight[backup >= 0].sum()),
            "allocation_cost": float(walks.sum()),
            "building_cost": float(building),
        }

    def _figures(self, values: dict[str, float], solution: Solution) -> tuple[Figure, ...]:
        study, details, unit = self.study, solution.details, self.study.access.cost_unit
        words = {
            f"Tour {cost_noun(study.legs.cost_name, study.legs.unit)}": describe(
                values["tour_cost"], study.legs.unit
            ),
            "Stops": f"{details['stop_count']:,}",
            f"Within {self.radius.label}": percent(details["covered_share"]),
            "With a backup stop": percent(details["backup_share"]),
        }
        for key in ("mean", "worst"):
            if details["measures"][key] is not None:
                words[f"To a stop, {key}"] = describe(details["measures"][key], unit)
        if values["building_cost"]:
            words["Building cost"] = describe(values["building_cost"], None)
        if "stop_time_s" in details:
            words["Time at stops"] = describe(details["stop_time_s"], "s")
            if study.legs.unit == "s":
                words["Whole round"] = describe(details["stop_time_s"] + values["tour_cost"], "s")
        return tuple(Figure(label, value) for label, value in words.items())
