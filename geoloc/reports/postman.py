"""Postman routes as solutions: checked again, counted, and laid out step by step."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from geoloc.arrays import Bools
from geoloc.errors import check_rules, counted, few
from geoloc.outputs.display import Display
from geoloc.outputs.solutions import Figure, Solution
from geoloc.reports.layers import LazyLayers
from geoloc.reports.measures import percent
from geoloc.reports.rounds import rounds_display
from geoloc.reports.routes import ROUTE_COLUMNS, route_layer
from geoloc.reports.street_rounds import RoundsReport
from geoloc.roads.network import Network
from geoloc.roads.paths import Steps, steps_table
from geoloc.solvers.pareto import Point, relative_gap
from geoloc.solvers.postman import Job, Route, Routes, Walk
from geoloc.solvers.postman.turns import Turns
from geoloc.study.streets.crews import Fleet
from geoloc.study.streets.measures import Measure, Measures
from geoloc.units import describe, unit_of_column


class Report:
    """What users see of the routes of one job."""

    def __init__(
        self,
        network: Network,
        job: Job,
        routes: Routes,
        criteria: Sequence[Measure],
        measures: Measures,
        fleet: Fleet | None,
    ) -> None:
        """Without a `fleet`, the answer is a plain route."""
        self._network, self._job, self._skipped, self._criteria = network, job, routes.skipped, criteria
        known, self._length = {"time_s": measures.time, "distance_m": measures.distance}, measures.distance
        self._columns = {"cost": criteria[0]} | {
            name: measures.of(cost) for name, cost in known.items() if cost
        }
        if len(criteria) > 1:
            shown = {cost.name for cost in known.values() if cost}
            taken = {*ROUTE_COLUMNS, "geometry", *self._columns}
            for one in (one for one in criteria if one.cost.name not in shown):
                self._columns[one.cost.name + "_input" * (one.cost.name.lower() in taken)] = one
        self._due = job.required.copy()
        self._due[list(routes.skipped)] = False
        self._nodes, self._turns = job.ends.ravel(), Turns(job)
        self._rounds = fleet and RoundsReport(network, self._turns, fleet, routes, self._columns)
        self._round_cost = fleet.crews.round_cost if fleet else 0.0
        self._points = routes.front.points
        for point in self._points:
            self._recheck(point)

    def _recheck(self, point: Point[Route]) -> None:
        """Check every rule that a route has to keep."""
        job, rounds = self._job, point.plan.rounds
        steps = _joined(rounds)
        served = np.bincount(steps.arcs[steps.serves], minlength=job.ends.size).reshape(-1, 2)
        totals = [
            sum(self._turns.total(walk, costs) + self._round_cost for walk in rounds)
            for costs in job.criteria
        ]
        rules = {
            "one-way streets": job.is_open.ravel()[steps.arcs].all(),
            "serving each street once": (
                served == job.is_open & self._due[:, None]
                if job.both_sides
                else served.sum(axis=1) == self._due
            ).all(),
            "its totals": np.allclose(totals, point.values),
            "continuity": all(map(self._is_whole, rounds)),
        }
        check_rules(rules | (self._rounds.rules(rounds) if self._rounds else {}))

    def _is_whole(self, walk: Walk) -> bool:
        tails, heads, job = self._nodes[walk.arcs], self._nodes[walk.arcs ^ 1], self._job
        end = tails[0] if job.end is None else job.end
        return bool((heads[:-1] == tails[1:]).all() and job.start in (None, tails[0]) and heads[-1] == end)

    def _forbidden(self, route: Route) -> Bools:
        """Per step: whether it begins with a forbidden turn."""
        marks = [np.zeros(len(walk.arcs), dtype=bool) for walk in route.rounds]
        for mark, walk in zip(marks, route.rounds, strict=True):
            mark[walk.after_turn] = self._turns.is_banned(*walk.turns)
        return np.concatenate(marks)

    def solution(self, point: Point[Route]) -> Solution:
        route, steps, rounds = point.plan, _joined(point.plan.rounds), self._rounds
        before, after = np.hstack([walk.turns for walk in route.rounds])
        u_turns = self._nodes[after[before ^ 1 == after]]
        total, plain, detours = point.values[0], route.plain[0], route.detours[0]
        amounts = self._criteria[0].arcs.of(steps.arcs, steps.serves)
        details: dict[str, Any] = {
            "lower_bound": route.bound,
            "cost_before_detours": plain,
            "gap_before_detours": relative_gap(
                plain, route.bound if route.plain_bound is None else route.plain_bound
            ),
            "detour_cost": detours,
            "depot_cost": total - plain - detours if rounds else 0.0,
            "serve_cost": float(amounts[steps.serves].sum()),
            "transit_cost": float(amounts[~steps.serves].sum()),
            "streets_served": int(self._due.sum()),
            "u_turns": len(u_turns),
            "dead_end_u_turns": int((self._turns.degree[u_turns] == 1).sum()),
            "forbidden_turns": int(self._forbidden(route).sum()),
            "rounds": [
                self._totals([walk]) | (rounds.facts(walk) if rounds else {}) for walk in route.rounds
            ],
        }
        layers = LazyLayers(route=lambda: self._route_layer(route))
        if rounds:
            details |= rounds.details(route.rounds, total)
            plain_layers = layers
            layers = LazyLayers(
                route=lambda: plain_layers["route"],
                rounds=lambda: rounds.layer(plain_layers["route"], route.rounds),
            )
        return Solution(
            {}, "feasible", None, (), self._headline(point), self._figures(details, total), details, layers
        )

    def display(self, chosen: Solution) -> Display:
        if not self._rounds:
            return Display()
        table = chosen.layers["rounds"]
        return rounds_display(table, self._criteria[0].cost.unit, *self._rounds.fields())

    def _totals(self, walks: Sequence[Walk]) -> dict[str, float]:
        columns = self._columns.items()
        return {name: sum(self._turns.total(walk, one.arcs) for walk in walks) for name, one in columns}

    def _headline(self, point: Point[Route]) -> str:
        rounds, totals = point.plan.rounds, self._totals(point.plan.rounds)
        known = (name for name in ("distance_m", "time_s") if name in totals)
        amounts = [describe(totals[name], unit_of_column(name)) for name in known]
        amounts += [
            f"{one.cost.name} {describe(value, None)}"
            for one, value in zip(self._criteria, point.values, strict=True)
            if one.cost.unit is None
        ]
        subject = "One route serves" if len(rounds) == 1 else f"{len(rounds):,} rounds serve"
        return f"{subject} {counted(int(self._due.sum()), 'street segment')}: {', '.join(amounts)}"

    def _figures(self, details: dict[str, Any], total: float) -> tuple[Figure, ...]:
        def amount(key: str) -> str:
            return describe(details[key], self._criteria[0].cost.unit)

        share = percent(details["transit_cost"] / total if total else 0)
        dead_ends = f" ({details['dead_end_u_turns']:,} at dead ends)" * bool(details["dead_end_u_turns"])
        figures = [
            *(self._rounds.figures(details) if self._rounds else ()),
            Figure("Serving", amount("serve_cost")),
            Figure("In transit", f"{amount('transit_cost')} ({share})"),
            Figure("Proved lower bound", amount("lower_bound")),
            Figure("U-turns", f"{details['u_turns']:,}{dead_ends}"),
        ]
        if len(self._job.banned_turns):
            if not self._rounds:
                figures.append(Figure("Detours round forbidden turns", amount("detour_cost")))
            figures.append(Figure("Forbidden turns left", f"{details['forbidden_turns']:,}"))
        if len(details["rounds"]) > 1:
            figures.append(Figure("More than a single route", amount("depot_cost")))
        if self._skipped:
            figures.append(Figure("Segments left out", f"{len(self._skipped):,}"))
        return tuple(figures)

    def _route_layer(self, route: Route) -> pd.DataFrame:
        steps, walks, rounds = _joined(route.rounds), route.rounds, self._rounds
        table = steps_table(self._network, Steps.whole(steps.arcs), self._criteria[0].cost)
        columns: dict[str, Any] = {
            name: np.concatenate([self._turns.amounts(walk, one.arcs) for walk in walks])
            for name, one in self._columns.items()
        }
        if len(self._job.banned_turns):
            columns["forbidden_turn"] = self._forbidden(route)
        if rounds:
            columns |= rounds.step_columns(walks)
        table = table.drop(columns=["cost", "time_s", "distance_m"], errors="ignore")
        table = route_layer(table, [len(walk.arcs) for walk in walks], steps.serves, columns)
        return rounds.with_tips(table, walks) if rounds else table

    def _skipped_table(self) -> pd.DataFrame:
        table = self._network.segments.attributes[["edge_id", "name"]].iloc[list(self._skipped)]
        return table.assign(reason=[why.value for why in self._skipped.values()]).reset_index(drop=True)

    def layers(self) -> dict[str, pd.DataFrame]:
        """The layers that all the solutions share."""
        places = self._rounds.places() if self._rounds else {}
        if not self._skipped:
            return places
        table, network = self._skipped_table(), self._network
        if network.has_geometry:
            lines = network.shapes.lines()[list(self._skipped)]
            table = gpd.GeoDataFrame(table, geometry=lines, crs=network.shapes.crs)
        return {"skipped": table, **places}

    def details(self) -> dict[str, Any]:
        return {"cost_unit": self._criteria[0].cost.unit, "streets_skipped": len(self._skipped)}

    def warnings(self) -> list[str]:
        notes, segments = self._rounds.warnings() if self._rounds else [], self._network.segments
        if self._skipped:
            reasons = Counter(why.value for why in self._skipped.values()).most_common()
            why = "; ".join(f"{reason} ({count:,})" for reason, count in reasons)
            length = np.ones(len(self._due)) if self._length is None else self._length.arcs[::2]
            share = length[list(self._skipped)].sum() / max(length[self._job.required].sum(), 1e-12)
            notes.append(
                f"The route leaves out {counted(len(self._skipped), 'required street segment')}, {percent(share)} of "
                f"the work (ids {few(self._skipped_table()['edge_id'])}), listed as skipped. The reasons: {why}."
            )
        forbidden = [_joined(p.plan.rounds).arcs[self._forbidden(p.plan)] for p in self._points]
        if len(junctions := np.unique(self._nodes[np.concatenate(forbidden)])):
            notes.append(
                f"The route takes a forbidden turn at {counted(len(junctions), 'junction')} "
                f"(ids {few(segments.node_ids[junctions])}), where there is no legal way round. "
                "The column forbidden_turn marks the steps; check them on the ground."
            )
        return notes


def _joined(walks: Sequence[Walk]) -> Walk:
    return Walk(
        np.concatenate([walk.arcs for walk in walks]), np.concatenate([walk.serves for walk in walks])
    )
