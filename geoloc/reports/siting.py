"""A set of open sites as a `Solution`: its layers, its measures and its sentence."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from geoloc.arrays import Bools, Floats, Ints
from geoloc.errors import counted, few
from geoloc.outputs.solutions import Figure, Solution
from geoloc.outputs.wording import names_of
from geoloc.reports.arrivals import Arrivals, district_table, nearest_sites, nth_unit_measures
from geoloc.reports.fronts import Setting
from geoloc.reports.layers import LazyLayers, blank_if_infinite, ids_of, place_layer
from geoloc.reports.measures import (
    Limit,
    change_measures,
    cost_noun,
    headline_figures,
    percent,
    read_rings,
    share_in_time,
)
from geoloc.reports.rings import RingDrawer
from geoloc.study.study import Study
from geoloc.study.travel import OnRoads
from geoloc.text import TEXT
from geoloc.units import describe

Lead = Literal["share", "mean", "worst"]


class Siting:
    """Describes the solutions of one study. Make it before solving: it checks `--rings`.

    `limits` are the model's own radii, which take the place of the usual rings. `load` is reported per site.
    `lead` is the measure that the headline gives: the share within the first limit, the mean or the worst.
    With the `units` at each site, the measures also say when the `nth_unit` arrives.
    """

    def __init__(
        self,
        study: Study,
        noun: str = "site",
        *,
        limits: Sequence[Limit] = (),
        load: Floats | None = None,
        lead: Lead = "share",
        units: Ints | None = None,
        nth_unit: int = 0,
        has_usual_rings: bool = True,
    ) -> None:
        self.study, self._noun, self._load, self._lead = study, noun, load, lead
        self._units, self._nth_unit = units, nth_unit
        is_ringed = has_usual_rings or study.options.rings is not None
        asked = read_rings(study.options.rings, study.time_unit) if is_ringed else []
        own = {
            limit.value: limit
            for limit in (*(asked if study.options.rings is not None or not limits else ()), *limits)
        }
        self.limits = [own[value] for value in sorted(own)]
        self._main_limit = limits[0] if limits else next(iter(self.limits), None)
        self.drawer = RingDrawer(study.travel, study.sites.places, study.time_name, study.turnout)
        if study.turnout.any() and study.options.rings is None and not limits:
            study.notes.append(
                "The limits of 4 and 8 minutes are the usual ones for travel alone, but these times include turnout. "
                "Set your own limits with --rings."
            )

    def setting(self, title: str, *, with_candidates: bool = True) -> Setting:
        """What all the solutions share."""
        study, sites = self.study, self.study.sites
        network, points = study.network, study.demand.points
        candidates = np.flatnonzero(~sites.existing)
        is_drawn = with_candidates and len(candidates) and sites.places.points is not None
        details: dict[str, Any] = {"cost_unit": study.cost_unit, "time_unit": study.time_unit}
        if self._main_limit is not None:
            details["main_limit"] = self._main_limit.label
        return Setting(
            title,
            study.notes,
            network=network,
            crs=None if points is None else points.crs,
            layers={"candidates": place_layer(sites.places, {}, candidates, as_points=True)}
            if is_drawn
            else {},
            details=details,
            clock=study.clock,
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
        site = nearest_sites(study.cost_table, open_sites)
        if assignment is not None:
            site[study.reachable] = assignment
        now, closed = Arrivals.of(study, open_sites, site), np.setdiff1d(self._existing, open_sites)
        before = self._before(open_sites, now)
        measures, unit_columns = self._measures(open_sites, now)
        if before is not None:
            measures["before"] = self._measures(self._existing, before)[0]
            measures |= change_measures(study.weight, before.first.time, now.first.time)
        if study.travel.is_time(study.time_name):
            travel_times = (now.first.time - now.first.turnout)[study.weight > 0]
            study.travel.timing.note_long_trips(travel_times, study.notes)

        builders: dict[str, Callable[[], pd.DataFrame]] = {
            "sites": lambda: self._sites_layer(open_sites, site, site_columns or {}),
            "assignments": lambda: self._assignments(
                open_sites, now, before, uncovered, {**unit_columns, **(columns or {})}
            ),
        }
        details = {**(details or {}), "measures": measures}
        if len(closed):
            builders["closed_sites"] = lambda: place_layer(study.sites.places, {}, closed, as_points=True)
            opened = np.setdiff1d(open_sites, self._existing)
            details |= {
                "closed": list(study.sites.places.ids[closed]),
                "opened": list(study.sites.places.ids[opened]),
            }
            figures = (*self._changes(closed, opened), *figures)
        if self.limits and self.drawer.can_draw:
            builders["rings"] = lambda: self.drawer.rings(open_sites, self.limits)
        if study.options.by is not None:
            groups = study.demand.column(study.options.by, "--by")
            builders["districts"] = lambda: district_table(
                groups, study.weight, now, before, self.limits, unit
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
            details=details,
            layers=LazyLayers(**{**builders, **(layers or {})}),
        )

    def cover_lost(self, open_sites: Ints) -> Floats:
        """For each open site, the share of all demand that would miss the first limit if that site alone closed."""
        study, limit = self.study, self.limits[0].value
        now = Arrivals.of(study, open_sites, nearest_sites(study.time_table, open_sites))
        lost = study.weight * (now.first.chance_within(limit) - now.second.chance_within(limit))
        served = now.first.site >= 0
        by_site = np.bincount(now.first.site[served], lost[served], len(study.sites.places))
        return by_site[open_sites] / study.weight.sum()

    @cached_property
    def _existing(self) -> Ints:
        return np.flatnonzero(self.study.sites.existing)

    @cached_property
    def _today(self) -> Arrivals:
        return Arrivals.of(self.study, self._existing, nearest_sites(self.study.cost_table, self._existing))

    def _before(self, open_sites: Ints, now: Arrivals) -> Arrivals | None:
        """Today's arrivals, if there is anything to compare."""
        if not len(self._existing):
            return None
        if not np.array_equal(np.sort(open_sites), self._existing):
            return self._today
        return None if self.study.sites.existing.all() else now

    def _measures(self, open_sites: Ints, arrivals: Arrivals) -> tuple[dict[str, Any], dict[str, Floats]]:
        """The measures, and the columns that the units add to the assignments."""
        measures = arrivals.measures(self.study.weight, self.limits)
        if self._units is None or self._units[open_sites].sum() < self._nth_unit:
            return measures, {}
        last, measures["nth_unit"] = nth_unit_measures(
            self.study, open_sites, self._units, self._nth_unit, self.limits
        )
        return measures, {"nth_unit_cost": blank_if_infinite(last)}

    def _changes(self, closed: Ints, opened: Ints) -> list[Figure]:
        names = names_of(place_layer(self.study.sites.places, {})).to_numpy()
        changes = ("Closed", closed), ("Opened", opened)
        return [Figure(label, few(names[sites], 4)) for label, sites in changes if len(sites)]

    def _headline(self, count: int, measures: Mapping[str, Any]) -> str:
        study, limit = self.study, self._main_limit
        sites = counted(count, self._noun)
        reach = "reaches" if count == 1 else "reach"
        if limit is not None and self._lead == "share":
            share = share_in_time(measures["within"][self.limits.index(limit)])
            if study.has_spread:
                reach = f"{'is' if count == 1 else 'are'} expected to reach"
            return f"{sites} {reach} {percent(share)} of {study.demand_noun} within {limit.label}"
        served = f"{sites} {reach} {percent(measures['served_share'])} of {study.demand_noun}"
        time = describe(measures["mean" if self._lead == "mean" else "worst"] or 0, study.time_unit)
        if self._lead == "mean":
            return f"{served} in a {'typical time' if study.has_spread else 'mean'} of {time}"
        return f"{served}, typically within {time}" if study.has_spread else f"{served} within {time}"

    def _sites_layer(self, open_sites: Ints, site: Ints, extra: Mapping[str, Any]) -> pd.DataFrame:
        study, served = self.study, site >= 0
        count, cost = len(study.sites.places), study.cost_table.take(site)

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
        self,
        open_sites: Ints,
        now: Arrivals,
        before: Arrivals | None,
        uncovered: Bools | None,
        extra: Mapping[str, Any],
    ) -> pd.DataFrame:
        study, sites = self.study, self.study.sites.places
        site, second = now.first.site, now.second.site
        cost = blank_if_infinite(study.cost_table.take(site))
        missed = (site < 0) if uncovered is None else (site < 0) | uncovered
        in_range = nearest_sites(study.time_table, open_sites) >= 0
        why = np.where(
            site >= 0, "beyond the radius", np.where(in_range, "not assigned", "no route from an open site")
        )
        columns = {
            "site_id": ids_of(sites, site),
            "cost": cost,
            "weight": study.weight,
            "status": np.where(study.reachable, np.where(missed, "uncovered", "served"), "unreachable"),
            "reason": pd.Series(np.where(study.reachable & missed, why, study.reasons), dtype=TEXT),
        }
        if study.time_name != study.cost_name:
            columns["time"] = blank_if_infinite(now.first.time)
        if study.has_spread and self._main_limit is not None:
            columns["chance"] = now.first.chance_within(self._main_limit.value)
        columns["second_site_id"] = ids_of(sites, second)
        columns["second_cost"] = blank_if_infinite(study.cost_table.take(second))
        if before is not None:
            before_cost = blank_if_infinite(study.cost_table.take(before.first.site))
            columns |= {
                "before_site_id": ids_of(sites, before.first.site),
                "before_cost": before_cost,
                "change": cost - before_cost,
            }
        if isinstance(study.travel, OnRoads) and study.network is not None:
            snapped = study.travel.snap(study.demand)
            columns["snap_m"] = np.where(snapped.placed, snapped.leg, np.nan)
        return place_layer(study.demand, {**columns, **extra})
