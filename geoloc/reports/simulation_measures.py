"""The measures of a simulation, overall and by group, each with its confidence interval."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from geoloc.arrays import Floats, Ints
from geoloc.reports.measures import Limit, change_measures
from geoloc.solvers.dispatch.calls import Calls
from geoloc.solvers.dispatch.estimates import Estimate, Groups, ratio
from geoloc.solving.simulation import Run, Simulation
from geoloc.tolerance import within

_Estimates = dict[str, Estimate]  # By the name of their column.


def share_column(limit: Limit) -> str:
    return f"share_within_{limit.label.replace(' ', '')}"


def overall_measures(simulation: Simulation, limits: Sequence[Limit]) -> dict[str, Any]:
    """`measures` of summary.json. The keys that `evaluate` has too mean the same here, but are of calls."""
    calls, run, before = simulation.calls, simulation.run, simulation.before
    everything = Groups.whole(calls.block, calls.repeats)

    def measured(run: Run) -> tuple[_Estimates, dict[str, Any]]:
        found = _estimates(everything, run, limits)
        work, time = _work_and_time(calls, run)
        found["busy_share"] = ratio(work.sum(axis=0)[None], run.units.sum() * time[None], most=1)
        served = np.isfinite(run.response)
        measures = {
            "weight": float(simulation.service.study.weight.sum()),
            "units": int(run.units.sum()),
            "served_share": float(served.mean()),
            **_entries(found, limits),
            "worst": float(run.response[served].max()) if served.any() else None,
            "mean_wait": float(run.dispatches.wait[served].mean()) if served.any() else None,
        }
        for entry in measures["within"]:
            entry["share_if_free"] = float(within(run.response_if_free, entry["limit"]).mean())
        return found, measures

    found, measures = measured(run)
    if before is not None:
        found_before, measures["before"] = measured(before)
        measures["difference"] = _entries({name: found[name] - found_before[name] for name in found}, limits)
        changes = change_measures(np.ones(len(calls)), before.response, run.response)
        measures |= {name: changes[name] for name in ("gain_share", "loss_share")}
    return measures


def group_table(
    simulation: Simulation, group: Ints, labels: pd.Series, limits: Sequence[Limit]
) -> pd.DataFrame:
    """A row for each label. `group` has the number of each call's label."""
    calls = simulation.calls
    # Small whole numbers sort many times faster.
    group = group.astype(np.int16 if len(labels) < 2**15 else np.int32)
    groups = Groups(group, len(labels), calls.block, calls.repeats)
    found = _estimates(groups, simulation.run, limits)
    parts = {"": found}
    if simulation.before is not None:
        before = _estimates(groups, simulation.before, limits)
        parts |= {"before_": before, "change_": {name: found[name] - before[name] for name in found}}
    columns: dict[str, Any] = {str(labels.name): labels, "calls": groups.calls.round().astype(np.int64)}
    for prefix, estimates in parts.items():
        for name, estimate in estimates.items():
            columns |= interval_columns(prefix + name, estimate)
    return pd.DataFrame(columns)


def interval_columns(name: str, estimate: Estimate) -> dict[str, Floats]:
    return {name: estimate.value, f"{name}_low": estimate.low, f"{name}_high": estimate.high}


def busy_shares(calls: Calls, run: Run) -> Estimate:
    """For each site, the share of the time that one of its units is out."""
    work, time = _work_and_time(calls, run)
    return ratio(work, np.outer(run.units, time), most=1)


def _work_and_time(calls: Calls, run: Run) -> tuple[Floats, Floats]:
    """For each block, the seconds of work of each site, and the seconds that pass."""
    sent = run.dispatches
    duration = np.where(sent.site >= 0, calls.duration, 0)
    work = Groups(np.maximum(sent.site, 0), len(run.units), calls.block).totals(duration)
    return work, np.bincount(calls.block, calls.elapsed(calls.time + sent.wait + duration)).astype(np.float64)


def _estimates(groups: Groups, run: Run, limits: Sequence[Limit]) -> _Estimates:
    return {
        **{share_column(limit): groups.share(within(run.response, limit.value)) for limit in limits},
        "mean_s": groups.mean(run.response),
        "p90_s": groups.quantile(run.response, 0.9),
        "nearest_busy_share": groups.share(run.dispatches.nearest_busy),
        "queued_share": groups.share(run.dispatches.queued),
    }


def _entries(found: _Estimates, limits: Sequence[Limit]) -> dict[str, Any]:
    def entry(name: str, estimate: Estimate) -> dict[str, Any]:
        value, low, high = (float(part[0]) for part in (estimate.value, estimate.low, estimate.high))
        return {
            name: None if np.isnan(value) else value,
            f"{name}_interval": None if np.isnan(low) else [low, high],
        }

    entries: dict[str, Any] = {
        "within": [{"limit": limit.value, **entry("share", found[share_column(limit)])} for limit in limits]
    }
    for name, estimate in found.items():
        if name not in map(share_column, limits):
            entries |= entry(name.removesuffix("_s"), estimate)
    return entries
