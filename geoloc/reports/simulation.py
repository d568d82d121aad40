"""A simulation as a `Result`: its layers and tables."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from geoloc.arrays import Floats, Ints
from geoloc.outputs.result import Result
from geoloc.outputs.solutions import Solution
from geoloc.reports.layers import LazyLayers, blank_if_infinite, ids_of, place_layer
from geoloc.reports.measures import Limit
from geoloc.reports.simulation_display import CAVEAT, display_of, figures_of, headline_of
from geoloc.reports.simulation_measures import busy_shares, group_table, interval_columns, overall_measures
from geoloc.reports.siting import Siting
from geoloc.solving.simulation import Run, Simulation
from geoloc.text import TEXT
from geoloc.tolerance import within


def simulation_result(simulation: Simulation, siting: Siting) -> Result:
    service, calls, limits = simulation.service, simulation.calls, siting.limits
    study, records = service.study, service.records
    is_replay, open_sites = records.times is not None, np.flatnonzero(simulation.run.units)
    measures = overall_measures(simulation, limits)
    if measures["queued_share_interval"] is None:
        study.notes.append("All the calls fall on one day, which is too few for confidence intervals.")

    # The tables are built at once, so that a result does not hold on to millions of calls.
    layers = {
        "sites": _sites_layer(simulation, open_sites),
        "assignments": _places_layer(simulation, next(iter(limits), None)),
        "hours": group_table(simulation, calls.hour, pd.Series(range(24), name="hour"), limits),
    }
    if records.districts is not None:
        codes, names = pd.factorize(records.districts.astype("string").fillna("(blank)"), sort=True)
        labels = pd.Series(names, name="district", dtype=TEXT)
        layers["districts"] = group_table(simulation, codes[calls.row], labels, limits)
    if is_replay:
        layers["dispatches"] = _dispatch_table(simulation)
    if simulation.before is not None:
        closed = np.setdiff1d(np.flatnonzero(simulation.before.units), open_sites)
        if len(closed):
            layers["closed_sites"] = place_layer(study.sites.places, {}, closed, as_points=True)
    drawn: dict[str, Callable[[], pd.DataFrame]] = {name: table.copy for name, table in layers.items()}
    if limits and siting.drawer.can_draw:
        drawn["rings"] = lambda: siting.drawer.rings(open_sites, limits)

    solution = Solution(
        objectives={},
        status="optimal",
        gap=None,
        site_ids=tuple(study.sites.places.ids[open_sites]),
        headline=headline_of(simulation, measures, limits),
        figures=figures_of(measures, limits, study.time_unit),
        details={"measures": measures},
        layers=LazyLayers(**drawn),
    )
    setting = siting.setting("Simulated responses", with_candidates=False)
    length = {
        "calls": len(calls) // calls.repeats,
        "replayed": is_replay,
        "repeats": calls.repeats,
        "blocks": int(calls.block.max()) + 1,
    }
    return setting.result(
        "simulate",
        [solution],
        details={**setting.details, "simulation": length},
        caveat=CAVEAT,
        display=display_of(simulation, limits),
    )


def _sites_layer(simulation: Simulation, open_sites: Ints) -> pd.DataFrame:
    calls, sites = simulation.calls, simulation.service.study.sites
    count = len(sites.places)

    def measured(run: Run) -> dict[str, Any]:
        sent = run.dispatches
        answered = np.bincount(sent.site[sent.site >= 0], minlength=count)
        return {
            "units": run.units,
            **interval_columns("busy_share", busy_shares(calls, run)),
            "call_share": answered / len(calls),
            "nearest_busy_share": _means(sent.nearest, sent.nearest_busy.astype(np.float64), count),
        }

    columns = {"existing": sites.existing, **measured(simulation.run)}
    if simulation.before is not None:
        columns |= {f"before_{name}": values for name, values in measured(simulation.before).items()}
    chosen = {name: values[open_sites] for name, values in columns.items()}
    return place_layer(sites.places, chosen, open_sites, as_points=True)


def _places_layer(simulation: Simulation, limit: Limit | None) -> pd.DataFrame:
    """A row for each place, with the means of its calls."""
    study, calls = simulation.service.study, simulation.calls
    place, count = simulation.service.records.place_of_row[calls.row], len(study.demand)

    def measured(run: Run) -> dict[str, Any]:
        staffed = np.flatnonzero(run.units)
        costs = study.cost[staffed]
        nearest = np.where(np.isfinite(costs.min(axis=0)), staffed[costs.argmin(axis=0)], -1)
        columns = {
            "site_id": ids_of(study.sites.places, nearest),
            "cost": blank_if_infinite(_means(place, run.response, count)),
        }
        if limit is not None:
            columns["chance"] = _means(place, within(run.response, limit.value).astype(np.float64), count)
        return columns

    columns = measured(simulation.run)
    is_served = columns["site_id"].notna().to_numpy()
    columns |= {
        "weight": study.weight,
        "calls": np.bincount(place, minlength=count) // calls.repeats,
        "status": np.select([is_served, study.reachable], ["served", "uncovered"], "unreachable"),
        "reason": pd.Series(
            np.where(study.reachable & ~is_served, "no route from an open site", study.reasons), dtype=TEXT
        ),
    }
    if simulation.before is not None:
        columns |= {f"before_{name}": values for name, values in measured(simulation.before).items()}
        columns["change"] = columns["cost"] - columns["before_cost"]
    return place_layer(study.demand, columns)


def _dispatch_table(simulation: Simulation) -> pd.DataFrame:
    """A row for each real call, in the order of the file, from the first replay."""
    records, sites = simulation.service.records, simulation.service.study.sites.places
    call = np.argsort(simulation.calls.row[: len(records.rows)])
    columns = {
        "id": pd.Series(records.rows.ids, dtype=TEXT),
        "place_id": ids_of(records.places, records.place_of_row),
    }
    for prefix, run in (("", simulation.run), ("before_", simulation.before)):
        if run is not None:
            sent = run.dispatches
            columns |= {
                f"{prefix}site_id": ids_of(sites, sent.site[call]),
                f"{prefix}nearest_site_id": ids_of(sites, sent.nearest[call]),
                f"{prefix}wait_s": np.where(sent.site[call] >= 0, sent.wait[call].round(1), np.nan),
                f"{prefix}response_s": blank_if_infinite(run.response[call].round(1)),
            }
    return pd.DataFrame(columns)


def _means(group: Ints, values: Floats, count: int) -> Floats:
    """The mean value in each group, or NaN if it has none. Group -1 is left out."""
    sums, sizes = (np.bincount(group + 1, weights, count + 1)[1:] for weights in (values, None))
    return sums / np.where(sizes > 0, sizes, np.nan)
