"""A solver's tour as a `Solution`, rechecked against the study."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from geoloc.arrays import Bools, Floats, Ints
from geoloc.errors import check_rules, counted
from geoloc.outputs.display import Display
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
class Driving:
    """The parts of a solution that differ between one tour and several rounds."""

    subject: str  # Begins the headline.
    figures: Sequence[Figure]
    site_columns: Mapping[str, Any]
    layers: Mapping[str, Callable[[], pd.DataFrame]]
    point_columns: Mapping[str, Any] = field(default_factory=dict)
    details: Mapping[str, Any] = field(default_factory=dict)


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

    def visits_of(self, tour: Tour) -> list[Ints]:
        """The sites of each round, from the depot and back to it. A tour that stays at the depot has one."""
        depot, *stops = self.stops_of(tour)
        rounds = np.split(np.array(stops, dtype=np.int64), [place - 1 for place in tour.returns])
        return [np.concatenate([[depot], own, [depot]]) for own in rounds]

    def display(self, solution: Solution) -> Display:
        return Display()

    def solution(self, point: Point[Tour], names: list[str]) -> Solution:
        access, stops = self.study.access, self.stops_of(point.plan)
        site, backup = self._allocate(point.plan, stops)
        values = self._recheck(point.plan, stops, site, backup)
        claimed = zip(names, np.abs(point.values), strict=True)
        check_rules({name: abs(values[name] - value) <= slack(value) for name, value in claimed})

        legs = self.study.legs
        if legs.travel.is_time(legs.cost_name):
            walk = np.concatenate([visits[:-1] for visits in self.visits_of(point.plan)])
            legs.travel.timing.note_long_trips(legs.cost[walk, np.roll(walk, -1)], access.notes)
        counts = np.bincount(site[self.in_model & (site >= 0)], minlength=len(access.sites.places))
        driving = self._driving(point.plan, site, counts)
        site_columns = dict(driving.site_columns)
        details = {
            "stop_count": len(stops),
            "covered_share": float(access.weight[site >= 0].sum() / access.weight.sum()),
        }
        details["backup_share"] = values["backup"] / float(access.weight.sum())
        if self.stop_time is not None:
            site_columns["stop_time_s"] = self.stop_time * counts[stops]
            details["stop_time_s"] = self.stop_time * int(counts.sum())
        details |= {name: value for name, value in values.items() if name not in names and value}
        reasons = np.where(access.reachable & (site < 0), "no stop within the radius", access.reasons)
        solution = self.siting.solution(
            stops,
            site[access.reachable],
            columns={
                "reason": pd.Series(reasons, dtype=TEXT),
                "backup_site_id": ids_of(access.sites.places, backup),
                **driving.point_columns,
            },
            site_columns=site_columns,
            details={**details, **driving.details},
            layers=driving.layers,
        )
        covered = f"{percent(details['covered_share'])} of {access.demand_noun}"
        headline = f"{driving.subject} within {self.radius.label} of {covered}"
        return replace(
            solution, headline=headline, figures=(*self._figures(values, solution), *driving.figures)
        )

    def _driving(self, tour: Tour, site: Ints, counts: Ints) -> Driving:
        """`site` is each demand point's stop, and `counts` the points that count at each site."""
        legs, cost = self.study.legs, self._tour_cost(tour)
        figures = []
        if self.stop_time is not None and legs.unit == "s":
            figures.append(Figure("Whole round", describe(cost + self.stop_time * int(counts.sum()), "s")))
        return Driving(
            subject=f"A tour of {describe(cost, legs.unit)} with {counted(len(tour.stops), 'stop')} comes",
            figures=figures,
            site_columns={"order": np.arange(len(tour.stops))},
            layers={"route": lambda: route_through_stops(legs, self.visits_of(tour))},
        )

    def _tour_cost(self, tour: Tour) -> float:
        return float(sum(self.study.legs.cost[one[:-1], one[1:]].sum() for one in self.visits_of(tour)))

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
                "allocating all within the radius": np.array_equal(
                    site >= 0, within(access.cost[stops], problem.radius).any(axis=0)
                ),
                "the demand to cover": access.weight[served].sum() >= problem.least_weight,
            }
        )
        building = (
            problem.setup_cost[tour.stops].sum()
            + problem.unit_cost[tour.allocation[tour.allocation >= 0]].sum()
        )
        return {
            "tour_cost": self._tour_cost(tour),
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
        return tuple(Figure(label, value) for label, value in words.items())
