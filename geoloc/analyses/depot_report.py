"""A solver's depot and paths as a `Solution`, rechecked on the links."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from geoloc.analyses.depot_links import Links
from geoloc.analyses.layers import LazyLayers, place_layer
from geoloc.arrays import Bools, Floats, Ints
from geoloc.inputs.places import Places
from geoloc.outputs.result import Figure, Objective, Solution
from geoloc.roads.network import Cost, Network
from geoloc.roads.paths import Steps, steps_table
from geoloc.solvers.depot import DepotProblem, Routing
from geoloc.solvers.pareto import Point
from geoloc.units import describe


@dataclass(frozen=True)
class DepotReport:
    """The problem's clients are the `reachable` demand."""

    network: Network
    links: Links
    problem: DepotProblem
    criteria: dict[str, Cost]  # By the name that the user gave.
    objectives: list[Objective]
    sites: Places
    demand: Places
    weights: Floats
    reachable: Bools
    reasons: np.ndarray
    _blank_sites: dict[int, pd.DataFrame] = field(default_factory=dict)  # Many plans share a depot.

    def solution(self, point: Point[Routing]) -> Solution:
        plan, name = point.plan, self.sites.ids[point.plan.depot]
        lengths = self._recheck(plan)
        assert np.allclose((lengths * self.problem.weights).sum(axis=0), point.values, rtol=1e-9, atol=1e-9)
        totals = [
            Figure(o.label, describe(v / o.divisor, o.unit))
            for o, v in zip(self.objectives, point.values, strict=True)
        ]
        return Solution(
            objectives={},
            status="feasible",
            gap=None,
            site_ids=(name,),
            headline=f"A depot at {name}: "
            + " and ".join(f"{total.label.lower()} {total.value}" for total in totals),
            figures=(
                *totals,
                Figure("Best for some weighting of the two", "yes" if plan.supported else "no"),
            ),
            details={"supported": plan.supported},
            layers=LazyLayers(
                sites=lambda: self._site(plan, lengths),
                assignments=lambda: self._assignments(name, lengths),
                flows=lambda: self._flows(plan),
            ),
        )

    def _walk(self, plan: Routing) -> tuple[Ints, Ints]:
        """The links of all the paths, and the client of each."""
        counts = [len(path.arcs) for path in plan.paths]
        return np.concatenate([path.arcs for path in plan.paths]), np.repeat(np.arange(len(counts)), counts)

    def _recheck(self, plan: Routing) -> Floats:
        """Each client's two lengths, given that its path is unbroken from the depot."""
        links, (link, client) = self.links, self._walk(plan)
        start, clients = links.candidates[plan.depot], self.problem.clients
        is_first = np.diff(client, prepend=-1) > 0
        assert (links.tail[link] == np.where(is_first, start, np.roll(links.head[link], 1))).all()
        is_last, arrival = np.roll(is_first, -1), np.full(len(clients), start)
        arrival[client[is_last]] = links.head[link[is_last]]
        assert (arrival == clients).all()
        return np.column_stack(
            [np.bincount(client, lengths[link], len(clients)) for lengths in links.lengths.T]
        )

    def _site(self, plan: Routing, lengths: Floats) -> pd.DataFrame:
        weight, cost = self.problem.weights[:, 0], lengths[:, 0]
        if plan.depot not in self._blank_sites:
            columns = {
                "existing": [False],
                "points": len(cost),
                "weight": weight.sum(),
                "mean_cost": 0,
                "worst_cost": 0,
            }
            self._blank_sites[plan.depot] = place_layer(
                self.sites, columns, np.array([plan.depot]), as_points=True
            )
        return self._blank_sites[plan.depot].assign(
            mean_cost=weight @ cost / weight.sum(), worst_cost=cost[weight > 0].max()
        )

    @cached_property
    def _blank_assignments(self) -> pd.DataFrame:
        columns = {"site_id": None, "cost": np.nan, "weight": self.weights[:, 0]}
        columns["status"] = np.where(self.reachable, "served", "unreachable")
        columns["reason"] = pd.Series(self.reasons, dtype="str")
        return place_layer(self.demand, columns | {f"path_{name}": np.nan for name in self.criteria})

    def _assignments(self, depot: str, lengths: Floats) -> pd.DataFrame:
        everyone = np.full((len(self.demand), 2), np.nan)
        everyone[self.reachable] = lengths
        columns = {f"path_{name}": values for name, values in zip(self.criteria, everyone.T, strict=True)}
        site = pd.array([depot], dtype="str").take(self.reachable - 1, allow_fill=True)
        return self._blank_assignments.assign(site_id=site, cost=everyone[:, 0], **columns)

    @cached_property
    def _streets(self) -> tuple[pd.DataFrame, Ints]:
        """A row for each stretch that a link drives, and each link's row or -1."""
        steps = self.links.steps
        driven = np.flatnonzero(steps.arc >= 0)
        stretches = pd.DataFrame(
            {"arc": steps.arc[driven], "start": steps.start[driven], "end": steps.end[driven]}
        )
        rows = np.full(len(steps.arc), -1)
        rows[driven] = stretches.groupby(list(stretches), sort=False).ngroup()
        distinct = Steps(*(column.to_numpy() for _, column in stretches.drop_duplicates().items()))
        table = steps_table(self.network, distinct, next(iter(self.criteria.values())))
        return table[["edge_id", "name", "from_id", "to_id", *["geometry"] * self.network.has_geometry]], rows

    def _flows(self, plan: Routing) -> pd.DataFrame:
        (streets, rows), (link, client) = self._streets, self._walk(plan)
        row, client = rows[link][rows[link] >= 0], client[rows[link] >= 0]
        used = np.flatnonzero(np.bincount(row))
        flows = [np.bincount(row, weight[client])[used] for weight in self.problem.weights.T]
        columns = {f"flow_{name}": flow for name, flow in zip(self.criteria, flows, strict=True)}
        return streets.take(used).reset_index(drop=True).assign(flow=flows[0], **columns)
