"""`store.json`: the whole result, so that it reopens without solving again.

Every later release must read what this one writes. So each key is spelt out here, whatever the fields of
`Result` come to be called, and a change in meaning needs a new format number and a reader for the old one.
Tables are Parquet in base64, and shapes are WKB. Format 1 lacks `caveat`, `documents`, `display` and
the layers' `attributes`.
"""

import base64
import json
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import shapely
from pyproj import CRS
from pyproj.exceptions import CRSError

from geoloc.errors import InputError
from geoloc.outputs.formats.stored_display import display_entry, read_display
from geoloc.outputs.formats.summary import check_document_name
from geoloc.outputs.solutions import Figure, Objective, ResultData, Solution
from geoloc.outputs.stack import Part, Stack, stack_of, with_stacks
from geoloc.outputs.values import plain, plain_column
from geoloc.paths import user_path

STORE = "store.json"
_FORMAT = 2
_OBJECTIVE_KEYS = ("name", "sense", "unit", "label", "divisor", "is_share")
_DAMAGE = (ValueError, LookupError, TypeError, OSError, pa.ArrowException, shapely.GEOSException, CRSError)


def read_store(folder: str | Path) -> ResultData:
    """The result in a folder, in any format up to today's."""
    path = user_path(folder) / STORE
    if not path.is_file():
        raise InputError(f"{folder} holds no {STORE}. Give the --out folder of an earlier run.")
    try:
        stored = json.loads(path.read_bytes())
        if stored["format"] > _FORMAT:
            raise InputError(
                f"{path} has format {stored['format']}, but this geoloc reads up to {_FORMAT}. "
                "Upgrade geoloc."
            )
        return _read(stored)
    except _DAMAGE as error:
        raise InputError(
            f"{path} is damaged or cannot be read. Copy the folder again, or repeat the run that wrote it."
        ) from error


def write_store(result: ResultData, stacks: Mapping[str, Stack], path: Path) -> None:
    stored = {
        "format": _FORMAT,
        "command": result.command,
        "status": result.status,
        "title": result.title,
        "credit": result.credit,
        "crs": _crs_text(result.crs),
        "objectives": [{key: getattr(o, key) for key in _OBJECTIVE_KEYS} for o in result.objectives],
        "solutions": [_solution_entry(solution) for solution in result.solutions],
        "chosen": result.chosen_index,
        "warnings": result.warnings,
        "caveat": result.caveat,
        "documents": result.documents,
        "display": display_entry(result.display),
        "details": result.details,
        "record": result.record,
        "solution_layers": {name: _stack_entry(stack) for name, stack in stacks.items()},
        "layers": {name: _stack_entry(stack_of(layer)) for name, layer in result.layers.items()},
        "backdrop": None if result.backdrop is None else _stack_entry(stack_of(result.backdrop)),
    }
    path.write_text(json.dumps(plain(stored), allow_nan=False, separators=(",", ":")), encoding="utf-8")


def _read(stored: dict[str, Any]) -> ResultData:
    result = ResultData(
        command=stored["command"],
        status=stored["status"],
        title=stored["title"],
        credit=stored["credit"],
        crs=stored["crs"] and CRS(stored["crs"]),
        objectives=tuple(Objective(*(o[key] for key in _OBJECTIVE_KEYS)) for o in stored["objectives"]),
        solutions=tuple(_read_solution(entry) for entry in stored["solutions"]),
        chosen_index=stored["chosen"],
        warnings=tuple(stored["warnings"]),
        details=stored["details"],
        record=stored["record"],
        layers={name: _read_stack(entry).frame(0) for name, entry in stored["layers"].items()},
        backdrop=stored["backdrop"] and _read_stack(stored["backdrop"]).frame(0),
    )
    if stored["format"] >= 2:
        documents = {check_document_name(name): stored["documents"][name] for name in stored["documents"]}
        display = read_display(stored["display"])
        result = replace(result, caveat=stored["caveat"], documents=documents, display=display)
    return with_stacks(
        result, {name: _read_stack(entry) for name, entry in stored["solution_layers"].items()}
    )


def _crs_text(crs: Any) -> str | None:
    return None if crs is None else CRS(crs).to_wkt()


def _solution_entry(solution: Solution) -> dict[str, Any]:
    return {
        "objectives": solution.objectives,
        "status": solution.status,
        "gap": solution.gap,
        "sites": solution.site_ids,
        "headline": solution.headline,
        "figures": [(figure.label, figure.value, figure.before) for figure in solution.figures],
        "details": solution.details,
    }


def _read_solution(entry: dict[str, Any]) -> Solution:
    return Solution(
        objectives=entry["objectives"],
        status=entry["status"],
        gap=entry["gap"],
        site_ids=tuple(entry["sites"]),
        headline=entry["headline"],
        figures=tuple(Figure(*figure) for figure in entry["figures"]),
        details=entry["details"],
    )


def _stack_entry(stack: Stack) -> dict[str, Any]:
    schemas: dict[tuple[tuple[str, str], ...], int] = {}
    parts = [
        part and (part.start, part.stop, schemas.setdefault(tuple(part.columns.items()), len(schemas)))
        for part in stack.parts
    ]
    shapes = stack.shapes
    return {
        "parts": parts,
        "schemas": list(schemas),
        "attributes": stack.attributes,
        "items": _packed(dict(stack.items.items())),
        "rows": _packed(dict(stack.rows.items())),
        "row_items": _packed({"item": stack.row_items}),
        "shapes": None if shapes is None else _packed({"wkb": shapely.to_wkb(shapes.to_numpy())}),
        "crs": None if shapes is None else _crs_text(shapes.crs),
    }


def _read_stack(entry: dict[str, Any]) -> Stack:
    shapes = None
    if entry["shapes"] is not None:
        wkb = _unpacked(entry["shapes"])["wkb"].to_numpy()
        shapes = gpd.GeoSeries(shapely.from_wkb(wkb), crs=entry["crs"])
    schemas = [dict(schema) for schema in entry["schemas"]]
    parts = [part and Part(part[0], part[1], schemas[part[2]]) for part in entry["parts"]]
    row_items = _unpacked(entry["row_items"])["item"].to_numpy()
    attributes = frozenset(entry.get("attributes", ()))
    return Stack(_frame(entry["items"]), shapes, _frame(entry["rows"]), row_items, parts, attributes)


def _packed(columns: Mapping[str, Any]) -> str:
    table = pa.table({name: pa.array(column, from_pandas=True) for name, column in columns.items()})
    sink = pa.BufferOutputStream()
    pq.write_table(table, sink, compression="zstd", write_statistics=False, write_page_checksum=True)
    return base64.b64encode(sink.getvalue()).decode()


def _unpacked(text: str) -> Any:
    return pq.ParquetFile(pa.BufferReader(base64.b64decode(text)), page_checksum_verification=True).read()


def _frame(text: str) -> pd.DataFrame:
    frame = _unpacked(text).to_pandas(integer_object_nulls=True)
    return pd.DataFrame({name: plain_column(column) for name, column in frame.items()}, copy=False)
