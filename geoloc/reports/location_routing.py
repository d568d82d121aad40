"""Depots and their rounds as a `Solution`, rechecked against the study."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from geoloc.arrays import Floats, Ints
from geoloc.errors import check_rules, counted, few
from geoloc.outputs.display import Colouring, Display, Field
from geoloc.outputs.solutions import Figure, Solution
from geoloc.outputs.wording import names_of
from geoloc.reports.layers import ids_of, place_layer
from geoloc.reports.rounds import fairness, fairness_figures, rounds_display, rounds_layer, stops_layer
from geoloc.reports.routes import route_through_stops
from geoloc.reports.siting import Siting
from geoloc.solvers import fleet
from geoloc.solvers.location_routing import Answer, Problem, check
from geoloc.study.location_routing import DepotStudy
from geoloc.units import Unit, describe


@dataclass(frozen=True, eq=False)
class DepotReport:
    study: DepotStudy
    problem: Problem
    siting: Siting
    answer: Answer

    @cached_property
    def _rounds(self) -> list[fleet.Round]:
        return sorted(self.answer.plan.rounds, key=lambda one: (one.depot, one.tasks.min()))

    @cached_property
    def visits(self) -> list[Ints]:
        """Each round as stops of the study's legs, from its depot and back."""
        places = self.problem.depot_count + self.study.customers
        return [np.concatenate([[one.depot], places[one.tasks], [one.depot]]) for one in self._rounds]

    @cached_property
    def _totals(self) -> fleet.Totals:
        return check(self.problem, replace(self.answer.plan, rounds=tuple(self._rounds)))

    def _along(self, unit: Unit) -> list[Floats] | None:
        """Per round, its legs in this unit, with the time at the stop that each leaves from."""
        study = self.study
        legs = next(
            (legs for name, legs in study.legs.amounts.items() if study.travel.unit(name) == unit), None
        )
        if legs is None:
            return None
        stays = self._per_stop(study.stop_time) * (unit == "s")
        return [legs[visits[:-1], visits[1:]] + stays[visits[:-1]] for visits in self.visits]

    def _per_stop(self, values: Floats) -> Floats:
        return np.append(np.zeros(self.problem.depot_count), values)

    def solution(self) -> Solution:
        study, plan, totals = self.study, self.answer.plan, self._totals
        details = self._details()
        homes = np.array([one.depot for one in self._rounds])
        depot_of = np.zeros(self.problem.customer_count, dtype=np.int64)
        for one in self._rounds:
            depot_of[one.tasks] = one.depot
        site_columns: dict[str, Any] = {
            "rounds": np.bincount(homes, minlength=len(totals.depot_loads))[plan.depots]
        }
        if self.problem.rules.setup_cost is not None:
            site_columns["setup_cost"] = self.problem.rules.setups[plan.depots]
        if len(idle := np.setdiff1d(plan.depots, homes)):
            study.notes.append(
                f"With {counted(len(plan.depots), 'depot')} open, no round leaves {few(study.sites.places.ids[idle])}."
            )
        if self.answer.siting_first is None and not self.problem.rules.kept.all():
            study.notes.append(
                "No rounds were found in time from the depots that siting first would choose, so no saving is given."
            )
        solution = self.siting.solution(
            plan.depots,
            depot_of,
            columns=self._customer_columns(),
            site_columns=site_columns,
            headline=self._headline(details),
            details=details,
            layers={"route": lambda: self._route, "rounds": self._rounds_layer, "stops": self._stops_layer},
        )
        changes = [figure for figure in solution.figures if figure.label in ("Closed", "Opened")]
        return replace(solution, figures=(*changes, *self._figures(details)))

    def _details(self) -> dict[str, Any]:
        problem, answer, plan, study = self.problem, self.answer, self.answer.plan, self.study
        parts = {
            "setup_cost": float(problem.rules.setups[plan.depots].sum()),
            "round_cost": problem.round_cost * len(plan.rounds),
            "travel_cost": float(
                sum(study.legs.cost[visits[:-1], visits[1:]].sum() for visits in self.visits)
            ),
            "stop_cost": float(problem.stop_cost.sum()),
        }
        check_rules(
            {"the cost of its legs": np.isclose(sum(parts.values()), plan.cost, rtol=1e-9, atol=1e-9)}
        )
        details: dict[str, Any] = {"round_count": len(plan.rounds), **parts, "lower_bound": answer.bound}
        for key, along in (("time_s", self._along("s")), ("distance_m", self._along("m"))):
            if along is not None:
                details[key] = float(np.concatenate(along).sum())
        overlap = None if problem.xy is None else fleet.overlap(problem.xy, plan.rounds)
        check(problem, answer.cheapest)
        details |= fairness(self._totals.durations, overlap, plan.cost, answer.cheapest.cost)
        if (first := answer.siting_first) is not None and not problem.rules.kept.all():
            check(problem, first)
            details["siting_first_cost"], details["saving"] = first.cost, first.cost - answer.cheapest.cost
            details["saving_share"] = details["saving"] / first.cost if first.cost else 0.0
            details["siting_first_sites"] = list(study.sites.places.ids[first.depots])
        return details

    def _headline(self, details: dict[str, Any]) -> str:
        plan = self.answer.plan
        total = describe(plan.cost, unit := self.study.legs.unit)
        is_driving = unit and not details["setup_cost"] and not details["round_cost"]
        return (
            f"{counted(len(plan.depots), 'depot')} and {counted(len(plan.rounds), 'round')} serve "
            f"{counted(self.problem.customer_count, 'customer')} "
            + (f"with {total} of driving" if is_driving else f"at a cost of {total}")
        )

    def _figures(self, details: dict[str, Any]) -> list[Figure]:
        unit = self.study.legs.unit
        labels = {
            "setup_cost": "Depots",
            "round_cost": "Rounds",
            "travel_cost": "Driving",
            "stop_cost": "Stops",
        }
        words = {"Total cost": describe(self.answer.plan.cost, unit)}
        if len(parts := [key for key in labels if details[key]]) > 1:
            words |= {f"Cost of {labels[key].lower()}": describe(details[key], unit) for key in parts}
        words["No plan costs less than"] = describe(details["lower_bound"], unit)
        if "saving" in details:
            first = counted(len(details["siting_first_sites"]), "depot")
            words[f"Siting first ({first}), then routing"] = describe(details["siting_first_cost"], unit)
            words["Saved by planning together"] = (
                f"{describe(details['saving'], unit)} ({details['saving_share']:.1%})"
            )
        if "time_s" in details:
            words["Time of all rounds"] = describe(details["time_s"], "s")
        if "distance_m" in details:
            words["Distance"] = describe(details["distance_m"], "m")
        even = fairness_figures(details, unit, "Customers") if details["round_count"] > 1 else []
        return [*(Figure(label, value) for label, value in words.items()), *even]

    def _customer_columns(self) -> dict[str, Any]:
        study = self.study
        rows = np.concatenate([visits[1:-1] for visits in self.visits]) - self.problem.depot_count
        sizes = [len(one.tasks) for one in self._rounds]

        def spread(values: np.ndarray, dtype: str) -> pd.Series:
            return pd.Series(values, index=rows, dtype=dtype).reindex(range(len(study.demand)))

        columns = {
            "round": spread(np.repeat(np.arange(len(sizes)) + 1, sizes), "Int64"),
            "order": spread(np.concatenate([np.arange(size) + 1 for size in sizes]), "Int64"),
            "load": pd.Series(study.load),
        }
        if (times := self._along("s")) is not None:
            columns["arrival_s"] = spread(np.concatenate([legs.cumsum()[:-1] for legs in times]), "float64")
        return columns

    @cached_property
    def _route(self) -> pd.DataFrame:
        return route_through_stops(self.study.legs, self.visits)

    def _rounds_layer(self) -> pd.DataFrame:
        columns = {
            "depot_id": ids_of(self.study.sites.places, np.array([one.depot for one in self._rounds])),
            "stops": [len(one.tasks) for one in self._rounds],
            "load": self._totals.loads,
            "cost": self._totals.costs + self.problem.round_cost,
        }
        if (times := self._along("s")) is not None:
            columns["time_s"] = [legs.sum() for legs in times]
        # Without shapes: the ground that a round passes on its way to its customers would hide the others.
        return rounds_layer(pd.DataFrame(self._route), columns, len(self._rounds))

    def _stops_layer(self) -> pd.DataFrame:
        study = self.study
        names = np.append(study.sites.places.ids, names_of(place_layer(study.demand, {})).to_numpy())
        columns = {"name": names, "load": self._per_stop(study.load)}
        if self._along("s") is not None:
            columns["time_s"] = self._per_stop(study.stop_time)
        return stops_layer(study.legs, self.visits, columns)


def depot_display(shown: Solution, unit: Unit) -> Display:
    display = rounds_display(shown.layers["rounds"], unit, Field("stops", "Stops"))
    fields = {
        "sites": (Field("rounds", "Rounds"), Field("load", "Load")),
        "assignments": (Field("round", "Round"), Field("order", "Stop"), Field("load", "Load")),
    }
    if "time_s" in shown.details:
        fields["assignments"] += (Field("arrival_s", "Arrival after", "s"),)
    return Display(
        tuple(replace(chart, colours_of="route") for chart in display.charts),
        (Colouring("assignments", Field("round", "Round"), "category"),),
        {**display.fields, **fields},
        proof_subject="the depots and rounds, given these costs and candidates",
    )
