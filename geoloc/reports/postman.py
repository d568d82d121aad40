"""Postman routes as solutions: checked again, counted, and laid out step by step."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from geoloc.arrays import Bools, Ints
from geoloc.errors import counted, few
from geoloc.outputs.solutions import Figure, Solution
from geoloc.reports.layers import LazyLayers
from geoloc.reports.measures import percent
from geoloc.roads.network import Cost, Network
from geoloc.roads.paths import Steps, steps_table
from geoloc.solvers.pareto import Point, relative_gap
from geoloc.solvers.postman import Job, Route, Routes, Walk
from geoloc.study.street_job import Measure, cost_in
from geoloc.tolerance import slack
from geoloc.units import describe, unit_of_column


class Report:
    """What users see of the routes of one job."""

    def __init__(
        self,
        network: Network,
        job: Job,
        routes: Routes,
        criteria: Sequence[Measure],
        measured: Callable[[Cost], Measure],
    ) -> None:
        self._network, self._job, self._skipped, self._criteria = network, job, routes.skipped, criteria
        known = {"time_s": cost_in(network, "s"), "distance_m": cost_in(network, "m")}
        self._columns = {"cost": criteria[0]} | {name: measured(cost) for name, cost in known.items() if cost}
        if len(criteria) > 1:
            shown = {cost.name for cost in known.values() if cost}
            taken = {
                "seq",
                "round",
                "from_id",
                "to_id",
                "edge_id",
                "name",
                "action",
                "geometry",
                *self._columns,
            }
            for one in (one for one in criteria if one.cost.name not in shown):
                self._columns[one.cost.name + "_input" * (one.cost.name.lower() in taken)] = one
        self._due = job.required.copy()
        self._due[list(routes.skipped)] = False
        self._nodes = job.ends.ravel()
        self._is_dead_end = (
            np.bincount(job.ends[job.is_open.any(axis=1)].ravel(), minlength=job.node_count) == 1
        )
        self._points = routes.front.points
        for point in self._points:
            self._recheck(point)

    def _recheck(self, point: Point[Route]) -> None:
        """Check every rule that a route has to keep."""
        job, rounds = self._job, point.plan.rounds
        steps = _joined(rounds)
        served = np.bincount(steps.arcs[steps.serves], minlength=job.ends.size).reshape(-1, 2)
        rules = {
            "one-way streets": job.is_open.ravel()[steps.arcs].all(),
            "serving each street once": (
                served == job.is_open & self._due[:, None]
                if job.both_sides
                else served.sum(axis=1) == self._due
            ).all(),
            "its totals": np.allclose([steps.total(costs) for costs in job.criteria], point.values),
            "continuity": all(map(self._is_whole, rounds)),
            "the round limit": not (limit := job.round_limit)
            or all(walk.total(limit.costs) <= limit.most + 2 * slack(limit.most) for walk in rounds),
        }
        if broken := [rule for rule, holds in rules.items() if not holds]:
            raise AssertionError(f"The route fails the check of {few(broken)}")

    def _is_whole(self, walk: Walk) -> bool:
        tails, heads, job = self._nodes[walk.arcs], self._nodes[walk.arcs ^ 1], self._job
        end = tails[0] if job.end is None else job.end
        return bool((heads[:-1] == tails[1:]).all() and job.start in (None, tails[0]) and heads[-1] == end)

    def _turns(self, route: Route) -> tuple[Ints, Ints]:
        """The arcs before and after each junction on the way."""
        before = np.concatenate([walk.arcs[:-1] for walk in route.rounds])
        return before, np.concatenate([walk.arcs[1:] for walk in route.rounds])

    def _forbidden(self, route: Route) -> Bools:
        """Per step: whether it begins with a forbidden turn."""
        banned = self._job.banned_turns.astype(np.int64) @ [len(self._nodes), 1]
        keys = (np.append(-1, walk.arcs[:-1] * len(self._nodes) + walk.arcs[1:]) for walk in route.rounds)
        return np.isin(np.concatenate(list(keys)), banned)

    def solution(self, point: Point[Route]) -> Solution:
        route, steps = point.plan, _joined(point.plan.rounds)
        before, after = self._turns(route)
        u_turns = self._nodes[after[before ^ 1 == after]]
        total = point.values[0]
        plain, detours = route.plain[0], route.detours[0]
        transit = float(self._criteria[0].arcs.transit.ravel()[steps.arcs[~steps.serves]].sum())
        details: dict[str, Any] = {
            "lower_bound": route.bound,
            "cost_before_detours": plain,
            "gap_before_detours": relative_gap(plain, route.bound),
            "detour_cost": detours,
            "depot_cost": total - plain - detours if self._job.round_limit else 0.0,
            "serve_cost": total - transit,
            "transit_cost": transit,
            "streets_served": int(self._due.sum()),
            "u_turns": len(u_turns),
            "dead_end_u_turns": int(self._is_dead_end[u_turns].sum()),
            "forbidden_turns": int(self._forbidden(route).sum()),
            "rounds": [self._totals(walk) for walk in route.rounds],
        }
        layers = LazyLayers(route=lambda: self._route_layer(route))
        return Solution(
            {}, "feasible", None, (), self._headline(point), self._figures(details, total), details, layers
        )

    def _totals(self, walk: Walk) -> dict[str, float]:
        return {name: walk.total(one.arcs) for name, one in self._columns.items()}

    def _headline(self, point: Point[Route]) -> str:
        rounds, totals = point.plan.rounds, self._totals(_joined(point.plan.rounds))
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
            Figure("Serving", amount("serve_cost")),
            Figure("In transit", f"{amount('transit_cost')} ({share})"),
            Figure("Proved lower bound", amount("lower_bound")),
            Figure("U-turns", f"{details['u_turns']:,}{dead_ends}"),
        ]
        if len(self._job.banned_turns):
            figures.append(Figure("Detours round forbidden turns", amount("detour_cost")))
            figures.append(Figure("Forbidden turns left", f"{details['forbidden_turns']:,}"))
        if len(details["rounds"]) > 1:
            figures.append(Figure("Added by returns to the depot", amount("depot_cost")))
        if self._skipped:
            figures.append(Figure("Segments left out", f"{len(self._skipped):,}"))
        return tuple(figures)

    def _route_layer(self, route: Route) -> pd.DataFrame:
        steps = _joined(route.rounds)
        table = steps_table(self._network, Steps.whole(steps.arcs), self._criteria[0].cost)
        table["seq"] = np.arange(1, len(table) + 1)
        table["round"] = np.repeat(
            np.arange(len(route.rounds)) + 1, [len(walk.arcs) for walk in route.rounds]
        )
        table["action"] = np.where(steps.serves, "serve", "transit")
        for name, one in self._columns.items():
            table[name] = one.arcs.of(steps.arcs, steps.serves)
        columns = ["seq", "round", "from_id", "to_id", "edge_id", "name", "action", *self._columns]
        if len(self._job.banned_turns):
            table["forbidden_turn"] = self._forbidden(route)
            columns.append("forbidden_turn")
        return table[columns + ["geometry"] * self._network.has_geometry]

    def _skipped_table(self) -> pd.DataFrame:
        table = self._network.segments.attributes[["edge_id", "name"]].iloc[list(self._skipped)]
        return table.assign(reason=[why.value for why in self._skipped.values()]).reset_index(drop=True)

    def layers(self) -> dict[str, pd.DataFrame]:
        """The layers that all the solutions share."""
        if not self._skipped:
            return {}
        table, network = self._skipped_table(), self._network
        if network.has_geometry:
            lines = network.shapes.lines()[list(self._skipped)]
            table = gpd.GeoDataFrame(table, geometry=lines, crs=network.shapes.crs)
        return {"skipped": table}

    def details(self) -> dict[str, Any]:
        return {"cost_unit": self._criteria[0].cost.unit, "streets_skipped": len(self._skipped)}

    def warnings(self) -> list[str]:
        notes, segments = [], self._network.segments
        if self._skipped:
            reasons = Counter(why.value for why in self._skipped.values()).most_common()
            why = "; ".join(f"{reason} ({count:,})" for reason, count in reasons)
            size = cost_in(self._network, "m")
            length = np.ones(len(self._due)) if size is None else size.arcs[::2]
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
