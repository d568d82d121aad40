"""How a simulation is put to readers: its headline, figures, charts and colours."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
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
    "Any wait for a free unit is added, and each unit starts from its own site. "
    "The margins (±) cover chance only, with 95% confidence."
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


@dataclass(frozen=True)
class _Wording:
    """How to write one kind of measure."""

    value: Callable[[float], str]
    margin: Callable[[float], str]
    change: Callable[[float], str]  # Of its size, without the sign.


def figures_of(measures: _Measures, limits: Sequence[Limit], unit: Unit) -> tuple[Figure, ...]:
    time = partial(describe, unit=unit)
    times, shares = (
        _Wording(time, time, time),
        _Wording(_percent, _points, lambda size: f"{_points(size)} points"),
    )
    plans = [measures, *(measures[name] for name in ("before", "difference") if name in measures)]
    at_limit = [[plan["within"][number] for plan in plans] for number in range(len(limits))]
    figures = []
    for number, limit in enumerate(limits):
        figures += _figures(
            f"Within {limit.label}", at_limit[number], "share", shares, with_change=number == 0
        )
    figures += _figures("90% are within", plans, "p90", times, with_change=True)
    figures += _figures("Mean response", plans, "mean", times)
    for key, label in _SHARES.items():
        figures += _figures(label, plans, key, shares)
    if limits:
        figures += _figures(f"Within {limits[0].label} if never busy", at_limit[0], "share_if_free", shares)
    missed = [{"share": 1 - plan["served_share"]} for plan in plans[:2]]
    if any(plan["share"] for plan in missed):
        figures += _figures("Not reached", missed, "share", shares)
    return tuple(figures)


def _figures(
    label: str, plans: Sequence[_Measures], key: str, wording: _Wording, *, with_change: bool = False
) -> list[Figure]:
    """`plans` has this plan's measures, and in a comparison also the other's and their difference."""
    value = plans[0][key]
    if value is None:
        return []
    if len(plans) == 1 or plans[1][key] is None:
        return [Figure(label, wording.value(value) + _margin(plans[0], key, wording))]
    # In a comparison it is the margin of the difference that matters.
    figures = [Figure(label, wording.value(value), wording.value(plans[1][key]))]
    if with_change:
        size = wording.change(abs(plans[2][key]))
        sign = "" if size == wording.change(0) else "-" if plans[2][key] < 0 else "+"
        figures.append(Figure(f"{label}, change", sign + size + _margin(plans[2], key, wording)))
    return figures


def _margin(found: _Measures, key: str, wording: _Wording) -> str:
    """The longer side of the interval, unless it rounds to nothing."""
    ends = found.get(f"{key}_interval") or [found[key]]
    margin = wording.margin(max(abs(end - found[key]) for end in ends))
    return "" if margin == wording.margin(0) else f" ± {margin}"


def _percent(share: float) -> str:
    return f"{share:.1%}" if 0.005 < share < 0.995 else percent(share)


def _points(share: float) -> str:
    return f"{100 * share:.1f}"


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
    # Drawn calls come at one rate all day, so only the traffic can make their hours differ.
    if service.records.times is not None:
        by_hour = [*subjects, ("nearest_busy_share", _SHARES["nearest_busy_share"], "share")]
    else:
        by_hour = subjects if service.varies_by_hour else []
    by_district = [] if service.records.districts is None else subjects
    district, hour = Field("district", "District"), Field("hour", "Hour of day")
    charts = [
        *(
            Chart("bars", f"{one[1]}, by district", "districts", district, series(*one))
            for one in by_district
        ),
        *(Chart("lines", f"{one[1]}, by hour", "hours", hour, series(*one)) for one in by_hour),
    ]
    site_fields = [
        Field("busy_share", "Time busy", "share"),
        *([Field("before_busy_share", other, "share")] if is_compared else []),
        Field("units", "Units"),
        Field("call_share", "Calls", "share"),
    ]
    return Display(
        charts=tuple(charts),
        before_label=other.lower(),
        colourings=(Colouring("sites", Field("busy_share", "Time busy", "share")),),
        fields={
            "sites": tuple(site_fields),
            "assignments": (Field("cost", "Mean response", time), Field("calls", "Calls")),
        },
    )
