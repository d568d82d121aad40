"""A calibration and its errors on held-out trips, as measures, layers, charts and words."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from geoloc.arrays import Floats
from geoloc.errors import counted
from geoloc.inputs.calibration import CALIBRATION_FILE, Calibration
from geoloc.inputs.trips import FILTERED, Trips
from geoloc.outputs.display import Chart, Colouring, Display, Field
from geoloc.outputs.result import Result
from geoloc.outputs.solutions import Figure, Solution
from geoloc.reports.error_map import error_cells, error_table
from geoloc.reports.fronts import Setting
from geoloc.reports.measures import Limit, percent
from geoloc.roads.network import Network
from geoloc.solving.calibration import Fitted, Predictions
from geoloc.units import describe

_TRIPS = Field("trips", "Trips")
_OBSERVED, _PREDICTED = Field("observed_s", "Observed", "s"), Field("predicted_s", "Calibrated", "s")
_ERROR = Field("error_s", "Error", "s")
_NOTABLE_GAP = 0.03  # Between an expected and an observed share.
_SIDES = ("too fast", "too slow")


@dataclass(frozen=True)
class Check:
    """Trips, and what a fit that never saw them predicted."""

    trips: Trips
    predictions: Predictions
    limits: Sequence[Limit]

    @cached_property
    def table(self) -> pd.DataFrame:
        table = self.trips.table.assign(predicted=self.predictions.typical)
        return table.replace({"station": "", "district": ""}, "(blank)")

    def shares(self) -> dict[str, Floats]:
        """For each kind of time, each trip's part in the share within each limit."""
        table, limits = self.trips.table, np.array([limit.value for limit in self.limits])
        return {
            "observed_share": 1.0 * (table[["seconds"]].to_numpy() <= limits),
            "expected_share": self.predictions.chances,
            "uncalibrated_share": 1.0 * (table[["free_flow"]].to_numpy() <= limits),
        }


def calibration_result(
    fitted: Fitted, trips: Trips, check: Check, network: Network, notes: list[str]
) -> Result:
    """`trips` are those of the fit. Those of the `check` are the same, unless the user gave test trips."""
    has_test_trips = check.trips is not trips
    files = [trips, check.trips] if has_test_trips else [trips]
    notes.extend(filter(None, map(_left_out_note, files)))
    measures = _measures(check)
    _note_misfit(measures, check.limits, notes)
    has_factors = fitted.calibration.hour_factors is not None
    method = "test trips" if has_test_trips else "days" if fitted.by_day else "random trips"
    details = {
        "trips": _row_counts(trips),
        **({"test_trips": _row_counts(check.trips)} if has_test_trips else {}),
        "held_out": {"method": method, **measures},
        "hour_factors": {"kept": has_factors, "gain": fitted.hour_gain},
    }
    layers = _layers(check, measures, network) | _left_out_layers(files)
    solution = Solution(
        {}, "optimal", None, headline=_headline(measures), figures=_figures(fitted, trips, check, measures)
    )
    setting = Setting("Travel times against the records", notes, network, layers=layers, details=details)
    return setting.result(
        "calibrate",
        [solution],
        caveat=_caveat(fitted, check if has_test_trips else None),
        display=_display(layers, check.limits[0], has_factors=has_factors),
        documents={CALIBRATION_FILE: fitted.calibration.to_document()},
    )


def _row_counts(trips: Trips) -> dict[str, Any]:
    used, reasons = len(trips.table), trips.left_out.value_counts()
    return {"rows": used + len(trips.left_out), "used": used, "left_out": reasons.to_dict()}


def _left_out_note(trips: Trips) -> str:
    """Rows that the user filtered out need no warning."""
    return f"{trips.name}: {trips.account().strip()}" if (trips.left_out != FILTERED).any() else ""


def _measures(check: Check) -> dict[str, Any]:
    table, shares = check.table, check.shares()
    measures: dict[str, Any] = {"trips": len(table)}
    for prefix, column in (("", "predicted"), ("uncalibrated_", "free_flow")):
        error = table[column] - table["seconds"]
        measures[f"{prefix}mean_absolute_error"] = float(error.abs().mean())
        measures[f"{prefix}median_absolute_error"] = float(error.abs().median())
        measures[f"{prefix}median_error"] = float(error.median())
    measures["all_day_mean_absolute_error"] = float(
        (check.predictions.all_day - table["seconds"]).abs().mean()
    )
    measures["within"] = [
        {"limit": limit.value} | {name: float(parts[:, number].mean()) for name, parts in shares.items()}
        for number, limit in enumerate(check.limits)
    ]
    return measures


def _note_misfit(measures: dict[str, Any], limits: Sequence[Limit], notes: list[str]) -> None:
    if measures["mean_absolute_error"] >= measures["uncalibrated_mean_absolute_error"]:
        notes.append("On the held-out trips, calibrated times are no closer than free-flow times.")
    for limit, within in zip(limits, measures["within"], strict=True):
        expected, observed = within["expected_share"], within["observed_share"]
        by_chance = 2 * np.sqrt(expected * (1 - expected) / measures["trips"])
        if abs(expected - observed) > max(_NOTABLE_GAP, by_chance):
            notes.append(
                f"The fit expects {percent(expected)} of the held-out trips within {limit.label}, but "
                f"{percent(observed)} were. They may mix kinds of trip that need a fit each."
            )


def _layers(check: Check, measures: dict[str, Any], network: Network) -> dict[str, pd.DataFrame]:
    table = check.table
    names = {"free_flow": "free_flow_s", "seconds": "observed_s", "predicted": "predicted_s"}
    labels = [name for name in ("station", "district") if name in table]
    layers = {
        "held_out": table[[*labels, *names]].round(1).rename(columns=names).reset_index(),
        "limits": pd.DataFrame(measures["within"]).rename(columns={"limit": "limit_s"}),
    }
    if len(cells := error_cells(table, network.shapes.crs)):
        layers["errors"] = cells
    if "station" in table:
        stations = _by_group(check, "station")
        origins = table.groupby("station")[["origin_lon", "origin_lat"]].median().loc[stations["station"]]
        points = gpd.points_from_xy(origins["origin_lon"], origins["origin_lat"], crs=4326)
        layers["station_errors"] = gpd.GeoDataFrame(stations, geometry=points)
    if "district" in table:
        layers["district_errors"] = _by_group(check, "district")
    if table["hour"].nunique() > 1:
        layers["hour_errors"] = _by_hour(check)
    return layers


def _by_group(check: Check, column: str) -> pd.DataFrame:
    """Errors and shares for each value of a column. The groups that are most surely off come first."""
    table = check.table
    groups = error_table(table, table[column])
    for name, parts in check.shares().items():
        labels = [_share_column(name, limit) for limit in check.limits]
        groups = groups.join(pd.DataFrame(parts, table.index, labels).groupby(table[column]).mean().round(4))
    evidence = groups["error_s"].abs() * np.sqrt(groups["trips"])
    return groups.loc[evidence.sort_values(ascending=False, kind="stable").index].reset_index()


def _by_hour(check: Check) -> pd.DataFrame:
    table = check.table
    all_day = (check.predictions.all_day - table["seconds"]).groupby(table["hour"]).median().round(1)
    hours = _by_group(check, "hour").join(all_day.rename("all_day_error_s"), on="hour")
    return hours.astype({"hour": int}).sort_values("hour", ignore_index=True)


def _share_column(name: str, limit: Limit) -> str:
    return f"{name}_within_{limit.label.replace(' ', '')}"


def _left_out_layers(files: Sequence[Trips]) -> dict[str, pd.DataFrame]:
    parts = [one.left_out.sort_index().to_frame("reason").assign(file=one.name) for one in files]
    rows = pd.concat(parts).reset_index()[["file", "row", "reason"]]
    if rows.empty:
        return {}
    return {"left_out": rows, "left_out_counts": rows["reason"].value_counts().reset_index(name="rows")}


def _headline(measures: dict[str, Any]) -> str:
    calibrated, free_flow = (
        describe(measures[f"{prefix}mean_absolute_error"], "s") for prefix in ("", "uncalibrated_")
    )
    return f"Calibrated times are off by {calibrated} on average, against {free_flow} uncalibrated"


def _formula(calibration: Calibration) -> str:
    return f"{calibration.constant:.0f} s + {calibration.scale:.2f} \N{MULTIPLICATION SIGN} free-flow"


def _figures(fitted: Fitted, trips: Trips, check: Check, measures: dict[str, Any]) -> tuple[Figure, ...]:
    figures = [Figure("Typical time", _formula(fitted.calibration))]
    if (factors := fitted.calibration.hour_factors) is not None:
        figures.append(Figure("Factors by hour", f"{min(factors):.2f} to {max(factors):.2f}"))
        figures.append(
            Figure("Error without those factors", describe(measures["all_day_mean_absolute_error"], "s"))
        )
    elif fitted.hour_gain is not None:
        figures.append(Figure("Factors by hour", "none: no clear gain"))
    limit, shares = check.limits[0], measures["within"][0]
    for name, label in (
        ("observed", "observed"),
        ("expected", "calibrated"),
        ("uncalibrated", "uncalibrated"),
    ):
        figures.append(Figure(f"Within {limit.label}, {label}", percent(shares[f"{name}_share"])))
    counts = _row_counts(trips)
    return (*figures, Figure("Rows used", f"{counts['used']:,} of {counts['rows']:,}"))


def _caveat(fitted: Fitted, test: Check | None) -> str:
    fit = counted(fitted.calibration.trip_count, "trip")
    if test is not None:
        return f"The errors are on {counted(len(test.trips.table), 'test trip')}. The fit used {fit} others."
    unseen = "its day" if fitted.by_day else "it"
    return f"For the errors, each trip was predicted by a fit that never saw {unseen}. The final fit used all {fit}."


def _display(layers: dict[str, pd.DataFrame], limit: Limit, *, has_factors: bool) -> Display:
    kinds = {
        "observed_share": "Observed",
        "expected_share": "Calibrated",
        "uncalibrated_share": "Uncalibrated",
    }
    shares = tuple(Field(name, label, "share") for name, label in kinds.items())
    in_time = (
        Field(_share_column("observed_share", limit), f"Within {limit.label}", "share"),
        Field(_share_column("expected_share", limit), "Expected", "share"),
    )
    in_groups = (_TRIPS, _ERROR, *in_time)
    by_hour: tuple[Field, ...] = (_ERROR,)
    if has_factors:
        by_hour = (Field("error_s", "With factors", "s"), Field("all_day_error_s", "Without", "s"))
    signs = "The error is the median of calibrated minus observed time. Below zero, the model is too fast."
    charts = (
        Chart("bars", "Share of trips within each limit", "limits", Field("limit_s", "Within", "s"), shares),
        Chart(
            "scatter",
            "Observed against predicted",
            "held_out",
            Field("predicted_s", "Predicted", "s"),
            (_OBSERVED,),
            note="Each dot is a held-out trip. Those above the line took longer than predicted.",
        ),
        Chart(
            "table", "Errors by station", "station_errors", Field("station", "Station"), in_groups, note=signs
        ),
        Chart("table", "Errors by district", "district_errors", Field("district", "District"), in_groups),
        Chart("lines", "Errors by hour", "hour_errors", Field("hour", "Hour of day"), by_hour, note=signs),
        Chart(
            "table", "Rows left out", "left_out_counts", Field("reason", "Reason"), (Field("rows", "Rows"),)
        ),
    )
    # Steps in proportion to the trips, so that a good fit looks calm and does not show its noise.
    step = max(5.0, 5 * round(layers["held_out"]["observed_s"].median() / 50))
    colourings = (
        Colouring(
            "errors", Field("error_s", "Where the model is off", "s"), "signed", (step, 3 * step), _SIDES
        ),
        Colouring("station_errors", Field("error_s", "Stations", "s"), "signed", (step, 3 * step), _SIDES),
    )
    cards = {
        "errors": (_TRIPS, _OBSERVED, _PREDICTED),
        "station_errors": (Field("station", "Station"), _TRIPS, _OBSERVED, _PREDICTED),
    }
    return Display(
        charts=tuple(chart for chart in charts if chart.layer in layers),
        colourings=tuple(colouring for colouring in colourings if colouring.layer in layers),
        fields={name: fields for name, fields in cards.items() if name in layers},
    )
