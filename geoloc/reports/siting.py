"""A set of open sites as a `Solution`: its layers, its measures and its sentence."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from geoloc.arrays import Bools, Floats, Ints
from geoloc.errors import counted
from geoloc.outputs.solutions import Figure, Solution
from geoloc.reports.fronts import Setting
from geoloc.reports.layers import LazyLayers, blank_if_infinite, ids_of, place_layer
from geoloc.reports.measures import (
    Limit,
    change_measures,
    cost_noun,
    district_table,
    headline_figures,
    percent,
    read_rings,
    service_measures,
)
from geoloc.reports.rings import RingDrawer
from geoloc.study.study import Study
from geoloc.study.travel import OnRoads
from geoloc.units import describe

Lead = Literal["share", "mean", "worst"]


class Siting:
    """Describes the solutions of one study. Make it before solving: it checks `--rings`.

    `limits` are the model's own radii, which take the place of the usual rings. `load` is reported per site.
    `lead` is the measure that the headline gives: the share within the first limit, the mean or the worst.
    """

    def __init__(
        self,
        study: Study,
        noun: str = "site",
        *,
        limits: Sequence[Limit] = (),
        load: Floats | None = None,
        lead: Lead = "share",
    ) -> None:
        self.study, self._noun, self._load, self._lead = study, noun, load, lead
        asked = read_rings(study.options.rings, study.time_unit)
        own = {
            limit.value: limit
            for limit in (*(asked if study.options.rings is not None or not limits else ()), *limits)
        }
        self.limits = [own[value] for value in sorted(own)]
        self._main_limit = limits[0] if limits else next(iter(self.limits), None)
        self.drawer = RingDrawer(study.travel, study.sites.places, study.time_name)

    def setting(self, title: str, *, with_candidates: bool = True) -> Setting:
        """What all the solutions share."""
        study, sites = self.study, self.study.sites
        network, points = study.network, study.demand.points
        candidates = np.flatnonzero(~sites.existing)
        is_drawn = with_candidates and len(candidates) and sites.places.points is not None
        return Setting(
            title,
            study.notes,
            network=network,
            crs=None if points is None else points.crs,
            layers={"candidates": place_layer(sites.places, {}, candidates, as_points=True)}
            if is_drawn
            else {},
            details={"cost_unit": study.cost_unit, "time_unit": study.time_unit},
        )

    def solution(
        self,
        open_sites: Ints,
        assignment: Ints | None = None,
        *,
        uncovered: Bools | None = None,
        columns: Mapping[str, Any] | None = None,
        site_columns: Mapping[str, Any] | None = None,
        headline: str | None = None,
        figures: Sequence[Figure] = (),
        details: Mapping[str, Any] | None = None,
        layers: Mapping[str, Callable[[], pd.DataFrame]] | None = None,
    ) -> Solution:
        """A solution with no objectives yet, for `conclude`.

        `assignment` has a site, or -1, for each reachable point; by default the nearest. `uncovered` and
        the further `columns` have an entry for every demand point, and `site_columns` one per open site.
        """
        study, unit = self.study, self.study.time_unit
        site = self._nearest(study.cost, open_sites)
        if assignment is not None:
            site[study.reachable] = assignment
        arrivals, second = self._arrivals(open_sites, site)
        measures = service_measures(study.weight, arrivals[0], arrivals[1], self.limits)
        before = None if self._today is None else self._today[1]
        if before is not None:
            measures["before"] = service_measures(study.weight, before[0], before[1], self.limits)
            measures |= change_measures(study.weight, before[0], arrivals[0])

        builders: dict[str, Callable[[], pd.DataFrame]] = {
            "sites": lambda: self._sites_layer(open_sites, site, site_columns or {}),
            "assignments": lambda: self._assignments(site, second, arrivals, uncovered, columns or {}),
        }
        if self.limits and self.drawer.can_draw:
            builders["rings"] = lambda: self.drawer.rings(open_sites, self.limits)
        if study.options.by is not None:
            groups = study.demand.column(study.options.by, "--by")
            builders["districts"] = lambda: district_table(
                groups, study.weight, arrivals, before, self.limits, unit
            )
        return Solution(
            objectives={},
            status="feasible",
            gap=None,
            site_ids=tuple(study.sites.places.ids[open_sites]),
            headline=headline or self._headline(len(open_sites), measures),
            figures=(
                *figures,
                *headline_figures(measures, self.limits, unit, cost_noun(study.time_name, unit)),
            ),
            details={**(details or {}), "measures": measures},
            layers=LazyLayers(**{**builders, **(layers or {})}),
        )

    @cached_property
    def _today(self) -> tuple[Ints, Floats] | None:
        """Each point's nearest existing site and its two arrivals, if there is anything to compare."""
        existing = self.study.sites.existing
        if existing.all() or not existing.any():
            return None
        site = self._nearest(self.study.cost, np.flatnonzero(existing))
        return site, self._arrivals(np.flatnonzero(existing), site)[0]

    @staticmethod
    def _nearest(costs: Floats, open_sites: Ints, excluded: Ints | None = None) -> Ints:
        if not len(open_sites):
            return np.full(costs.shape[1], -1)
        open_sites = np.sort(open_sites)
        rows = costs[open_sites]
        if excluded is not None:
            rows[open_sites[:, None] == excluded] = np.inf
        return np.where(np.isfinite(rows.min(axis=0)), open_sites[rows.argmin(axis=0)], -1)

    def _arrivals(self, open_sites: Ints, site: Ints) -> tuple[Floats, Ints]:
        """The times of each point's own site and of the quickest other one, and that other site."""
        second = self._nearest(self.study.time, open_sites, site)
        return np.array([_costs_from(self.study.time, site), _costs_from(self.study.time, second)]), second

    def _headline(self, count: int, measures: Mapping[str, Any]) -> str:
        study, limit = self.study, self._main_limit
        reach = f"{counted(count, self._noun)} reach{'es' if count == 1 else ''}"
        if limit is not None and self._lead == "share":
            share = measures["within"][self.limits.index(limit)]["share"]
            return f"{reach} {percent(share)} of {study.demand_noun} within {limit.label}"
        served = f"{reach} {percent(measures['served_share'])} of {study.demand_noun}"
        if self._lead == "mean":
            return f"{served} in a mean of {describe(measures['mean'] or 0, study.time_unit)}"
        return f"{served} within {describe(measures['worst'] or 0, study.time_unit)}"

    def _sites_layer(self, open_sites: Ints, site: Ints, extra: Mapping[str, Any]) -> pd.DataFrame:
        study, served = self.study, site >= 0
        count, cost = len(study.sites.places), _costs_from(study.cost, site)

        def summed(values: Floats | None) -> np.ndarray:
            return np.bincount(site[served], None if values is None else values[served], count)[open_sites]

        worst, counts = np.full(count, np.nan), served & (study.weight > 0)
        np.fmax.at(worst, site[counts], cost[counts])
        weight = summed(study.weight)
        columns = {"existing": study.sites.existing[open_sites], "points": summed(None), "weight": weight}
        columns["mean_cost"] = summed(np.where(served, cost, 0) * study.weight) / np.where(
            weight, weight, np.nan
        )
        columns["worst_cost"] = worst[open_sites]
        if self._load is not None:
            columns["load"] = summed(self._load)
        return place_layer(study.sites.places, {**columns, **extra}, open_sites, as_points=True)

    def _assignments(
        self, site: Ints, second: Ints, arrivals: Floats, uncovered: Bools | None, extra: Mapping[str, Any]
    ) -> pd.DataFrame:
        study, sites = self.study, self.study.sites.places
        cost = blank_if_infinite(_costs_from(study.cost, site))
        missed = (site < 0) if uncovered is None else (site < 0) | uncovered
        in_range = np.isfinite(arrivals).any(axis=0)
        why = np.where(
            site >= 0, "beyond the radius", np.where(in_range, "not assigned", "no route from an open site")
        )
        columns = {
            "site_id": ids_of(sites, site),
            "cost": cost,
            "weight": study.weight,
            "status": np.where(study.reachable, np.where(missed, "uncovered", "served"), "unreachable"),
            "reason": pd.Series(np.where(study.reachable & missed, why, study.reasons), dtype="str"),
        }
        if study.time_name != study.cost_name:
            columns["time"] = blank_if_infinite(arrivals[0])
        columns["second_site_id"] = ids_of(sites, second)
        columns["second_cost"] = blank_if_infinite(_costs_from(study.cost, second))
        if self._today is not None:
            before = blank_if_infinite(_costs_from(study.cost, self._today[0]))
            columns |= {
                "before_site_id": ids_of(sites, self._today[0]),
                "before_cost": before,
                "change": cost - before,
            }
        if isinstance(study.travel, OnRoads) and study.network is not None:
            snapped = study.travel.snap(study.demand)
            columns["snap_m"] = np.where(snapped.placed, snapped.leg, np.nan)
        return place_layer(study.demand, {**columns, **extra})


def _costs_from(costs: Floats, site: Ints) -> Floats:
    return np.where(site >= 0, costs[site, np.arange(len(site))], np.inf)
