"""The result in brief: `summary.json` and the table of the front."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from geoloc.outputs.solutions import ResultData, Solution
from geoloc.outputs.values import plain

_FORMAT = 1


def front_table(result: ResultData) -> pd.DataFrame:
    """A row per solution: its number, objectives, proof and sites, then its single-valued details."""
    rows = []
    for number, solution in enumerate(result.solutions):
        row: dict[str, Any] = {
            "solution": number,
            **solution.objectives,
            "status": solution.status,
            "gap": solution.gap,
        }
        row |= {"chosen": number == result.chosen_index, "sites": ";".join(solution.site_ids)}
        details = plain(solution.details)
        rows.append(_extended(row, {k: v for k, v in details.items() if not isinstance(v, list | dict)}))
    return pd.DataFrame(rows).astype({"gap": float})


def write_summary(result: ResultData, path: Path) -> None:
    summary = {
        "format": _FORMAT,
        "command": result.command,
        "status": result.status,
        "objectives": [{"name": o.name, "sense": o.sense, "unit": o.unit} for o in result.objectives],
        "solutions": [_entry(solution) for solution in result.solutions],
        "chosen": result.chosen_index,
        "warnings": result.warnings,
    }
    summary = _extended(_extended(summary, result.details), result.record)
    text = json.dumps(plain(summary), indent=1, allow_nan=False)
    path.write_text(text + "\n", encoding="utf-8", newline="\n")


def _entry(solution: Solution) -> dict[str, Any]:
    entry = {
        "objectives": solution.objectives,
        "status": solution.status,
        "gap": solution.gap,
        "sites": [str(site) for site in solution.site_ids],
        "headline": solution.headline,
    }
    return _extended(entry, solution.details)


def _extended(fixed: dict[str, Any], further: Mapping[str, Any]) -> dict[str, Any]:
    return fixed | {key: value for key, value in further.items() if key not in fixed}
