"""A solver's depot and paths as a `Solution`, rechecked on the links."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from geoloc.arrays import Bools, Floats, Ints
from geoloc.errors import check_rules
from geoloc.inputs.files.headers import match_column
from geoloc.inputs.places import Places
from geoloc.outputs.solutions import Figure, Objective, Solution
from geoloc.reports.layers import LazyLayers, place_layer
from geoloc.roads.network import Cost, Network
from geoloc.roads.paths import Steps, steps_table
from geoloc.solvers.depot import DepotProblem, Routing
from geoloc.solvers.depot.searches import arcs_to, shortest_tree
from geoloc.solvers.pareto import Point
from geoloc.study.depot_links import Links
from geoloc.text import TEXT
from geoloc.tolerance import slack
from geoloc.units import describe

_SUPPORT_WORDS = {
    "supported": "yes",
    "locally supported": "only among the plans of this depot",
    "unsupported": "no",
    None: "not known",
}


@dataclass(frozen=True)
class DepotReport:
    """The problem's clients are the demand that is `in_model`: within reach, and with some weight."""

    network: Network
    links: Links
    problem: DepotProblem
    criteria: dict[str, Cost]  # By the name that the user gave.
    objectives: list[Objective]
    sites: Places
    demand: Places
    weights: Floats
    in_model: Bools
    reasons: np.ndarray
    _blank_sites: dict[int, pd.DataFrame] = field(default_factory=dict)  # Many plans share a depot.
    _other_lengths: dict[int, Floats] = field(default_factory=dict)

    def solution(self, point: Point[Routing]) -> Solution:
        plan, name = point.plan, self.sites.ids[point.plan.depot]
        lengths = self._recheck(plan)
        totals = (lengths * self.problem.weights).sum(axis=0)
        check_rules({"its totals": (np.abs(totals - point.values) <= slack(totals)).all()})
        figures = [
            Figure(o.label, describe(v / o.divisor, o.unit))
            for o, v in zip(self.objectives, point.values, strict=True)
        ]
        return Solution(
            objectives={},
            status="feasible",
            gap=None,
            site_ids=(name,),
            headline=f"A depot at {self._label(plan.depot)}: "
            + " and ".join(f"{figure.label.lower()} {figure.value}" for figure in figures),
            figures=(
                *figures,
                Figure("Best for some weighting of the criteria", _SUPPORT_WORDS[plan.support]),
            ),
            details={"supported": plan.supported, "support": plan.support},
            layers=LazyLayers(
                sites=lambda: self._site(plan, lengths),
                assignments=lambda: self._assignments(plan, lengths),
                flows=lambda: self._flows(plan),
            ),
        )

    def _label(self, site: int) -> str:
        column = match_column(self.sites.frame, "name")
        name = self.sites.frame[column].iloc[site] if column else None
        return str(self.sites.ids[site] if pd.isna(name) or name == "" else name)

    def _walk(self, plan: Routing) -> tuple[Ints, Ints]:
        """The links of all the paths, and the client of each."""
        counts = [len(path.arcs) for path in plan.paths]
        return np.concatenate([path.arcs for path in plan.paths]), np.repeat(np.arange(len(counts)), counts)

    def _recheck(self, plan: Routing) -> Floats:
        """Each client's lengths, given that its path is unbroken from the depot."""
        links, (link, client) = self.links, self._walk(plan)
        start, clients = links.candidates[plan.depot], self.problem.clients
        is_first = np.diff(client, prepend=-1) > 0
        is_unbroken = links.tail[link] == np.where(is_first, start, np.roll(links.head[link], 1))
        is_last, arrival = np.roll(is_first, -1), np.full(len(clients), start)
        arrival[client[is_last]] = links.head[link[is_last]]
        check_rules(
            {"unbroken paths": is_unbroken.all(), "reaching every client": (arrival == clients).all()}
        )
        return np.column_stack(
            [np.bincount(client, lengths[link], len(clients)) for lengths in links.lengths.T]
        )

    def _site(self, plan: Routing, lengths: Floats) -> pd.DataFrame:
        weight, cost = self.problem.weights[:, 0], lengths[:, 0]
        if plan.depot not in self._blank_sites:
            columns = {
                "existing": [False],
                "points": int(np.isfinite(self._of_everyone(plan, lengths)[:, 0]).sum()),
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
        columns |= {"status": None, "reason": None}
        return place_layer(self.demand, columns | {f"path_{name}": np.nan for name in self.criteria})

    def _of_everyone(self, plan: Routing, lengths: Floats) -> Floats:
        """The lengths of all the demand, or NaN. One without weight goes the way that is least in the first."""
        everyone, others = np.empty((len(self.demand), len(self.criteria))), ~self.in_model
        if plan.depot not in self._other_lengths:
            start, nodes = self.links.candidates[plan.depot], self.links.clients[others]
            tree = shortest_tree(self.problem.first_two.outward, start, np.array([1.0, 0.0]), nodes)
            found = np.full((len(nodes), len(self.criteria)), np.nan)
            for row in np.flatnonzero(np.isfinite(tree.lengths[nodes, 0])):
                found[row] = self.problem.path(arcs_to(tree, int(nodes[row]))).lengths
            self._other_lengths[plan.depot] = found
        everyone[self.in_model], everyone[others] = lengths, self._other_lengths[plan.depot]
        return everyone

    def _assignments(self, plan: Routing, lengths: Floats) -> pd.DataFrame:
        everyone = self._of_everyone(plan, lengths)
        is_served = np.isfinite(everyone[:, 0])
        reasons = np.where(is_served | self.reasons.astype(bool), self.reasons, "no route from the depot")
        columns = {f"path_{name}": values for name, values in zip(self.criteria, everyone.T, strict=True)}
        return self._blank_assignments.assign(
            site_id=pd.array([self.sites.ids[plan.depot]], dtype=TEXT).take(is_served - 1, allow_fill=True),
            cost=everyone[:, 0],
            status=np.where(is_served, "served", "unreachable"),
            reason=pd.array(reasons, dtype=TEXT),
            **columns,
        )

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
