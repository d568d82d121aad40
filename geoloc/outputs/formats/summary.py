"""The result in brief: `summary.json`, the table of the front, and further JSON documents."""

import json
import re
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
        "caveat": result.caveat,
    }
    _write_json(_extended(_extended(summary, result.details), result.record), path)


def write_documents(result: ResultData, folder: Path) -> None:
    for name, document in result.documents.items():
        _write_json(document, folder / check_document_name(name))


def check_document_name(name: str) -> str:
    """The name, if it is plain. A stored result may come from anyone, and must not write outside its folder."""
    if not re.fullmatch(r"[a-z][a-z0-9_-]*\.json", name) or name in ("summary.json", "store.json"):
        raise ValueError(f"A result cannot hold a document named {name!r}.")
    return name


def _write_json(document: Any, path: Path) -> None:
    text = json.dumps(plain(document), indent=1, allow_nan=False)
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
