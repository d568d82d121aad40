"""How a simulation is put to readers: its headline, figures, charts and colours."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from geoloc.errors import counted
from geoloc.outputs.display import Chart, Colouring, Display, Field, Format
from geoloc.outputs.solutions import Figure
from geoloc.reports.measures import Limit, percent
from geoloc.reports.simulation_measures import share_column
from geoloc.solving.simulation import Simulation
from geoloc.units import Unit, describe

CAVEAT = (
    "Each call takes one unit, from its own site. Ranges are 95% confidence intervals, and cover chance only."
)

_Measures = Mapping[str, Any]
_SHARES = {
    "nearest_busy_share": "Nearest unit was out",
    "queued_share": "No unit was free",
    "busy_share": "Time busy",
}


def headline_of(simulation: Simulation, measures: _Measures, limits: Sequence[Limit]) -> str:
    study, units = simulation.service.study, simulation.run.units
    service = f"{counted(int(units.sum()), 'unit')} at {counted(int((units > 0).sum()), 'site')}"
    reach = "reaches" if units.sum() == 1 else "reach"
    if limits:
        share = measures["within"][0]["share"]
        return f"{service} {reach} {percent(share)} of calls within {limits[0].label}"
    mean = describe(measures["mean"] or 0, study.time_unit)
    return f"{service} {reach} {percent(measures['served_share'])} of calls in a mean of {mean}"


def figures_of(measures: _Measures, limits: Sequence[Limit], unit: Unit) -> tuple[Figure, ...]:
    before, difference = measures.get("before"), measures.get("difference")
    time = partial(describe, unit=unit)
    figures = []

    def add(
        label: str,
        part: Callable[[_Measures], _Measures],
        key: str,
        word: Callable[[float], str],
        change: Callable[[float], str] | None = None,
    ) -> None:
        if part(measures)[key] is None:
            return
        other = None if before is None else part(before)[key]
        # In a comparison it is the interval of the difference that matters.
        value = _with_interval(part(measures), key, word) if before is None else word(part(measures)[key])
        figures.append(Figure(label, value, None if other is None else word(other)))
        if change is not None and difference is not None and other is not None:
            figures.append(Figure(f"{label}, change", _with_interval(part(difference), key, change)))

    def at_limit(number: int) -> Callable[[_Measures], _Measures]:
        return lambda found: found["within"][number]

    for number, limit in enumerate(limits):
        add(f"Within {limit.label}", at_limit(number), "share", _percent, None if number else _points)
    add("90% are within", dict, "p90", time, partial(_signed_time, unit=unit))
    add("Mean response", dict, "mean", time)
    for key, label in _SHARES.items():
        add(label, dict, key, _percent)
    if limits:
        add(f"Within {limits[0].label} if never busy", at_limit(0), "share_if_free", _percent)
    if measures["served_share"] < 1 or (before is not None and before["served_share"] < 1):
        add("Not reached", dict, "served_share", lambda share: _percent(1 - share))
    return tuple(figures)


def _with_interval(found: _Measures, key: str, word: Callable[[float], str]) -> str:
    low, high = map(word, found.get(f"{key}_interval") or (0, 0))
    if low == high:
        return word(found[key])
    return f"{word(found[key])} ({low.removesuffix(' points')} to {high.removesuffix(' points')})"


def _percent(share: float) -> str:
    return f"{share:.1%}" if 0.005 < share < 0.995 else percent(share)


def _points(change: float) -> str:
    return f"{round(100 * change, 1) + 0.0:+.1f} points"


def _signed_time(change: float, unit: Unit) -> str:
    return ("-" if change <= -0.5 else "+") + describe(abs(change), unit)


def display_of(simulation: Simulation, limits: Sequence[Limit]) -> Display:
    service, is_compared = simulation.service, simulation.before is not None
    time: Format = service.study.time_unit
    other = "Today" if service.staffing.before_is_today else "Other plan"

    def field(column: str, label: str, format: Format) -> Field:
        return Field(column, label, format, (f"{column}_low", f"{column}_high"))

    def series(column: str, label: str, format: Format) -> tuple[Field, ...]:
        if not is_compared:
            return (field(column, label, format),)
        return field(column, "This plan", format), field(f"before_{column}", other, format)

    subjects: list[tuple[str, str, Format]] = [
        *((share_column(limit), f"Within {limit.label}", "share") for limit in limits[:1]),
        ("p90_s", "90% are within", time),
    ]
    charts = []
    if service.records.districts is not None:
        charts += [
            Chart(
                "bars",
                f"{label}, by district",
                "districts",
                Field("district", "District"),
                series(column, label, format),
            )
            for column, label, format in subjects
        ]
    if service.records.times is not None or service.varies_by_hour:  # Otherwise every hour is the same.
        charts += [
            Chart(
                "lines",
                f"{label}, by hour",
                "hours",
                Field("hour", "Hour of day"),
                series(column, label, format),
            )
            for column, label, format in (
                *subjects,
                ("nearest_busy_share", _SHARES["nearest_busy_share"], "share"),
            )
        ]
    site_fields = [
        Field("units", "Units"),
        Field("busy_share", "Time busy", "share"),
        *([Field("before_busy_share", f"{other}, time busy", "share")] if is_compared else []),
        Field("call_share", "Share of calls", "share"),
    ]
    return Display(
        charts=tuple(charts),
        colourings=(Colouring("sites", Field("busy_share", "Time busy", "share")),),
        fields={
            "sites": tuple(site_fields),
            "assignments": (Field("cost", "Mean response", time), Field("calls", "Calls")),
        },
    )
