"""The short summary that a command leaves in the terminal."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

import geoloc
from geoloc.errors import counted, one_line
from geoloc.outputs.explanation import proof_scope
from geoloc.paths import user_path
from geoloc.units import describe

if TYPE_CHECKING:
    from geoloc.outputs.solutions import Objective

_MOST_ROWS = 12


def show(answer: Any) -> None:
    for warning in getattr(answer, "warnings", ()):
        typer.echo(f"Warning: {one_line(warning)}", err=True)
    if isinstance(answer, Mapping):
        for name, result in answer.items():
            proof = f" {_proof(result)}" if result.objectives else ""
            typer.echo(one_line(f"{name}: {result.chosen.headline}.{proof}"))
        typer.echo("Each page says what limits its answer.")
    elif isinstance(answer, geoloc.TravelMatrix):
        typer.echo(one_line("A matrix" + repr(answer).strip("<>").removeprefix("TravelMatrix")))
    elif isinstance(answer, geoloc.Result):
        _show_result(answer)


def show_folder(answer: Any, folder: str | Path) -> None:
    page = user_path(folder) / ("index.html" if isinstance(answer, Mapping) else "map.html")
    typer.echo(f"Wrote {folder}." + (f" Open {page} to see it." if page.exists() else ""))


def _show_result(result: "geoloc.Result") -> None:
    console, chosen = Console(highlight=False), result.chosen
    if result.objectives:
        console.print(_front_table(result))
        typer.echo(_proof(result))
        if any(solution.status == "optimal" or solution.gap is not None for solution in result.solutions):
            typer.echo(one_line(proof_scope(result)))
    console.print(Text(one_line(chosen.headline), style="bold"), soft_wrap=True)
    if result.caveat:
        console.print(Text(one_line(result.caveat), style="yellow"), soft_wrap=True)
    figures = Table.grid(padding=(0, 2))
    for figure in chosen.figures:
        before = f"({result.display.before_label} {figure.before})" if figure.before else ""
        cells = "", figure.label, figure.value, before
        figures.add_row(*(Text(one_line(cell)) for cell in cells))
    console.print(figures)


def _front_table(result: "geoloc.Result") -> Table:
    table, last = Table(box=box.SIMPLE_HEAD, show_edge=False), len(result.solutions) - 1
    for heading in (
        "Solution",
        *(objective.label or objective.name for objective in result.objectives),
        "Status",
    ):
        table.add_column(Text(one_line(heading)), justify="right")
    for index in sorted(
        {result.chosen_index, *(round(k * last / (_MOST_ROWS - 1)) for k in range(_MOST_ROWS))}
    ):
        solution = result.solutions[index]
        values = [_value(objective, solution.objectives[objective.name]) for objective in result.objectives]
        gap = f", gap {solution.gap:.2%}" if solution.gap else ""
        if index == result.chosen_index and last > 0:
            table.add_row(f"shown > {index}", *values, solution.status + gap, style="bold")
        else:
            table.add_row(str(index), *values, solution.status + gap)
    return table


def _value(objective: "Objective", value: float) -> str:
    value /= objective.divisor
    if objective.is_share:
        return f"{value:.2%}"
    # Neighbours on a front can be a fraction of a second apart.
    return f"{value:,.1f} s" if objective.unit == "s" and value < 3600 else describe(value, objective.unit)


def _proof(result: "geoloc.Result") -> str:
    count = len(result.solutions)
    is_front = len(result.objectives) > 1 and "compromise" not in result.details
    if result.status == "optimal":
        return (
            f"Status: optimal. The front of {counted(count, 'solution')} is proved."
            if is_front
            else "Status: optimal."
        )
    proved = sum(solution.status == "optimal" for solution in result.solutions)
    if is_front:
        return f"Status: feasible. The front is not proved complete; {proved} of its {count} solutions are proved."
    return "Status: feasible, not proved optimal."
