"""A result's `Display`, as `store.json` holds it."""

from typing import Any

from geoloc.outputs.display import Chart, Colouring, Display, Field


def display_entry(display: Display) -> dict[str, Any]:
    return {
        "charts": [_chart_entry(chart) for chart in display.charts],
        "colourings": [_colouring_entry(colouring) for colouring in display.colourings],
        "fields": {layer: [_field_entry(f) for f in fields] for layer, fields in display.fields.items()},
        "proof_subject": display.proof_subject,
        "before_label": display.before_label,
    }


def read_display(entry: dict[str, Any]) -> Display:
    return Display(
        charts=tuple(map(_read_chart, entry["charts"])),
        colourings=tuple(map(_read_colouring, entry["colourings"])),
        fields={layer: tuple(map(_read_field, fields)) for layer, fields in dict(entry["fields"]).items()},
        proof_subject=entry["proof_subject"],
        before_label=entry.get("before_label", Display.before_label),
    )


def _field_entry(field: Field) -> dict[str, Any]:
    return {"column": field.column, "label": field.label, "format": field.format, "interval": field.interval}


def _read_field(entry: dict[str, Any]) -> Field:
    interval = entry["interval"]
    return Field(entry["column"], entry["label"], entry["format"], interval and (interval[0], interval[1]))


def _chart_entry(chart: Chart) -> dict[str, Any]:
    return {
        "kind": chart.kind,
        "title": chart.title,
        "layer": chart.layer,
        "x": _field_entry(chart.x),
        "series": [_field_entry(field) for field in chart.series],
        "note": chart.note,
        "target": chart.target,
        "colours_of": chart.colours_of,
    }


def _read_chart(entry: dict[str, Any]) -> Chart:
    return Chart(
        kind=entry["kind"],
        title=entry["title"],
        layer=entry["layer"],
        x=_read_field(entry["x"]),
        series=tuple(map(_read_field, entry["series"])),
        note=entry["note"],
        target=entry["target"],
        colours_of=entry["colours_of"],
    )


def _colouring_entry(colouring: Colouring) -> dict[str, Any]:
    return {
        "layer": colouring.layer,
        "field": _field_entry(colouring.field),
        "kind": colouring.kind,
        "breaks": colouring.breaks,
        "sides": colouring.sides,
    }


def _read_colouring(entry: dict[str, Any]) -> Colouring:
    below, above = entry["sides"]
    return Colouring(
        entry["layer"], _read_field(entry["field"]), entry["kind"], tuple(entry["breaks"]), (below, above)
    )
