"""When each demand point is reached from a set of open sites, and how likely it is to be reached in time."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import scipy

from geoloc.arrays import Floats, Ints
from geoloc.costs import CostTable
from geoloc.inputs.calibration import Spread
from geoloc.reports.measures import Limit, change_measures, service_measures
from geoloc.study.study import Study
from geoloc.tolerance import within
from geoloc.units import Unit

_MANY_POINTS = 2000  # Beyond it, points within a second of each other share one term of the percentile's sum.


def nearest_sites(costs: CostTable, open_sites: Ints, excluded: Ints | None = None) -> Ints:
    """Each point's cheapest open site, other than its `excluded` one, or -1. Ties go to the first."""
    first, second = costs.nearest(open_sites).site
    return np.array(first) if excluded is None else np.where(first == excluded, second, first)


@dataclass(frozen=True)
class Arrival:
    """One unit's trip to each point. The time is the typical one, with turnout, and inf where none comes."""

    site: Ints
    time: Floats
    turnout: Floats
    spread: Spread | None

    @classmethod
    def from_sites(cls, study: Study, site: Ints) -> "Arrival":
        return cls(site, study.time_table.take(site), study.turnout[site], study.spread)

    def __getitem__(self, points: Ints) -> "Arrival":
        return Arrival(self.site[points], self.time[points], self.turnout[points], self.spread)

    def chance_within(self, limit: float) -> Floats:
        """Without a spread, a point is either in time or not."""
        if self.spread is None:
            return np.asarray(within(self.time, limit), dtype=np.float64)
        return self.spread.chance_within(self.time - self.turnout, limit - self.turnout)

    def expected_p90(self, weight: Floats) -> float | None:
        """The time within which 90% of the trips are expected to arrive, among those that have a route."""
        spread, counts = self.spread, np.isfinite(self.time) & (weight > 0)
        if spread is None or not counts.any():
            return None
        travel, turnout, weight = (self.time - self.turnout)[counts], self.turnout[counts], weight[counts]
        if len(weight) > _MANY_POINTS:
            grouped = pd.Series(weight).groupby([travel.round(), turnout]).sum()
            travel, turnout = (grouped.index.get_level_values(level).to_numpy() for level in (0, 1))
            weight = grouped.to_numpy()

        def shortfall(limit: float) -> float:
            return float(0.9 - spread.chance_within(travel, limit - turnout) @ weight / weight.sum())

        late = float((turnout + spread.quantile(np.maximum(travel, 1), 0.95)).max())
        return float(scipy.optimize.brentq(shortfall, 0, late, xtol=1e-3))


@dataclass(frozen=True)
class Arrivals:
    """The arrival from each point's own site, and that from the quickest other one."""

    first: Arrival
    second: Arrival

    @classmethod
    def of(cls, study: Study, open_sites: Ints, site: Ints) -> "Arrivals":
        second = np.where(site >= 0, nearest_sites(study.time_table, open_sites, site), -1)
        return cls(Arrival.from_sites(study, site), Arrival.from_sites(study, second))

    def __getitem__(self, points: Ints) -> "Arrivals":
        return Arrivals(self.first[points], self.second[points])

    def measures(self, weight: Floats, limits: Sequence[Limit]) -> dict[str, Any]:
        measures = service_measures(weight, self.first.time, self.second.time, limits)
        if self.first.spread is not None:
            for entry in measures["within"]:
                entry["expected_share"] = weighted_share(weight, self.first.chance_within(entry["limit"]))
            measures["expected_p90"] = self.first.expected_p90(weight)
        return measures


def weighted_share(weight: Floats, chance: Floats) -> float | None:
    return float(chance @ weight / weight.sum()) if weight.any() else None


def nth_unit_measures(
    study: Study, open_sites: Ints, units: Ints, nth: int, limits: Sequence[Limit]
) -> tuple[Floats, dict[str, Any]]:
    """When the last of the `nth` nearest units arrives at each point, and the measures of that.

    With a spread, all of them must be in time, and each trip is taken to vary on its own.
    """
    unit_sites = np.repeat(open_sites, np.minimum(units[open_sites], nth))
    sent = study.time_table.nearest(unit_sites, nth).site
    arrivals = [Arrival.from_sites(study, site) for site in sent]
    last = arrivals[-1].time
    found = service_measures(study.weight, last, last, limits)
    measures = {"unit": nth, **{key: found[key] for key in ("served_share", "mean", "p90", "worst")}}
    measures["within"] = [{"limit": entry["limit"], "share": entry["share"]} for entry in found["within"]]
    if study.has_spread:
        for entry in measures["within"]:
            chance = np.prod([arrival.chance_within(entry["limit"]) for arrival in arrivals], axis=0)
            entry["expected_share"] = weighted_share(study.weight, chance)
    return last, measures


def district_table(
    groups: pd.Series,
    weight: Floats,
    now: Arrivals,
    before: Arrivals | None,
    limits: Sequence[Limit],
    unit: Unit,
) -> pd.DataFrame:
    """A row of measures for each value of a demand column."""
    labels, rows = groups.astype("string").fillna("(blank)"), []
    for label, members in sorted(labels.groupby(labels).indices.items()):
        own_weight = weight[members]
        row = {"district": label, "weight": float(own_weight.sum())}
        row |= _district_columns(now[members].measures(own_weight, limits), limits, unit)
        if before is not None:
            earlier = _district_columns(before[members].measures(own_weight, limits), limits, unit)
            row |= {f"before_{name}": value for name, value in earlier.items()}
            change = change_measures(own_weight, before.first.time[members], now.first.time[members])
            row |= {name: change[name] for name in ("gain_share", "loss_share")}
        rows.append(row)
    return pd.DataFrame(rows)


def _district_columns(measures: dict[str, Any], limits: Sequence[Limit], unit: Unit) -> dict[str, Any]:
    columns = {}
    for key in ("expected_share", "share"):
        for limit, entry in zip(limits, measures["within"], strict=True):
            if key in entry:
                columns[f"{key}_within_{limit.label.replace(' ', '')}"] = entry[key]
    for key in ("expected_p90", "mean", "p90", "worst", "second_mean"):
        if key in measures:
            columns[f"{key}_{unit or 'cost'}"] = measures[key]
    return columns
