"""A user's own travel matrix: a row per pair, or a row per site and a column per point."""

import itertools
import json
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from geoloc import limits
from geoloc.arrays import Bools, Floats, Ints
from geoloc.costs import CostTable, SparseCosts
from geoloc.errors import InputError, counted, few
from geoloc.inputs.files.cells import as_text, number_share, quoted, to_numbers
from geoloc.inputs.files.coordinate_names import COORDINATE_NAMES, usual_pairs
from geoloc.inputs.files.headers import (
    find_column,
    is_unnamed,
    list_columns,
    match_column,
    names_a_cost,
    names_a_total,
    plain,
)
from geoloc.inputs.files.sources import DETECT, Source, TableFormat, existing_path, source_name
from geoloc.inputs.files.tables import read_chunks
from geoloc.threads import in_threads
from geoloc.units import Unit, unit_of_column

_NEWEST_FORMAT = 1
# With QNEAT3's names, one as a shapefile cuts it short, and those of QGIS's distance matrix.
_FROM_NAMES = ("from_id", "origin_id", "from", "origin", "source_id", "source", "InputID", "site_id", "site")
_TO_NAMES = (
    "to_id",
    "destination_id",
    "destinatio",
    "to",
    "destination",
    "dest_id",
    "target_id",
    "target",
    "demand_id",
)
_NOT_COSTS = {plain(name) for name in ("id", "fid", "objectid", "oid", "index", *COORDINATE_NAMES)}
_NOT_COSTS |= {
    end + plain(name) for end in ("from", "to", "origin", "destination") for name in COORDINATE_NAMES
}
_NAME_THEM = "Name the site column with --matrix-from and the demand column with --matrix-to."
_CELLS_PER_ROW = 2  # Up to here, an array of all the pairs is no larger than a list of those that are given.

_Part = tuple[Ints, Ints, dict[str, Floats]]  # A chunk of a long table: its origins, targets and values.


@dataclass(frozen=True)
class Pairs:
    """Costs between ids, which stand in order of first appearance."""

    name: str  # The file's name, for messages.
    from_ids: np.ndarray
    to_ids: np.ndarray
    values: dict[str, Floats | CostTable]  # By column, each [from, to], with inf where there is no way.
    units: dict[str, Unit]
    default_cost: str | None = None  # The column meant when --cost is left out, where the table shows it.
    reverse: bool = False  # Known to be the costs of trips to `from_ids`.


def read_matrix(
    source: Source,
    notes: list[str],
    *,
    from_column: str | None = None,
    to_column: str | None = None,
    format: TableFormat = DETECT,
) -> Pairs:
    """Read a long or wide table. Values stay as given, and have a unit if their column's name says so."""
    name, reverse = source_name(source, "matrix"), False
    if isinstance(source, pd.DataFrame):
        source = _with_row_labels(source, from_column)
    else:
        source, reverse = _own_file(existing_path(source))
    chunks = (chunk for chunk in read_chunks(source, notes, format) if len(chunk))
    first = next(chunks, None)
    if first is None:
        raise InputError(f"{name} has a header but no rows. Give it a row for each pair of places.")
    origin = (
        find_column(first, from_column, name, "--matrix-from")
        if from_column
        else match_column(first, *_FROM_NAMES)
    )
    target = (
        find_column(first, to_column, name, "--matrix-to") if to_column else match_column(first, *_TO_NAMES)
    )
    if target and origin in (None, target):
        raise InputError(f"{name} has no from_id column: it has {list_columns(first)}. {_NAME_THEM}")
    every = itertools.chain([first], chunks)
    if origin and target:
        pairs = _read_long(every, name, origin, target, _value_columns(first, name, origin, target), format)
    else:
        pairs = _read_wide(
            every, name, first, origin or match_column(first, "id") or first.columns[0], format, notes
        )
    for column, values in pairs.values.items():
        _check_values(pairs, column, values, notes)
    return replace(pairs, reverse=reverse)


def _own_file(path: Path) -> tuple[Path, bool]:
    """The matrix in a folder that `geoloc matrix` wrote, if we read its format, and whether it runs to the sites."""
    folder, reverse = path if path.is_dir() else path.parent, False
    own = [
        file
        for file in (folder / "matrix.csv", folder / "matrix.parquet")
        if path in (file, folder) and file.exists()
    ]
    with suppress(OSError, ValueError, KeyError, TypeError):  # Then the summary is not ours.
        summary = json.loads((folder / "summary.json").read_bytes())
        if own and summary["command"] == "matrix":
            if summary["format"] > _NEWEST_FORMAT:
                raise InputError(
                    f"{own[0].name} was written by a newer geoloc. Upgrade geoloc, or compute it again."
                )
            reverse = summary["direction"] == "to-site"
    return own[0] if len(own) == 1 else path, reverse


def _with_row_labels(frame: pd.DataFrame, from_column: str | None) -> pd.DataFrame:
    """A wide DataFrame of numbers has its sites in the index."""
    if match_column(frame, from_column or "id", *_FROM_NAMES, *_TO_NAMES) or frame.index.nlevels > 1:
        return frame
    if all(map(pd.api.types.is_numeric_dtype, frame.dtypes)):
        return frame.rename_axis(index=frame.index.name or "from_id")
    return frame


def _value_columns(first: pd.DataFrame, name: str, origin: str, target: str) -> list[str]:
    others = [
        column
        for column in first.columns
        if column not in (origin, target) and not is_unnamed(column) and plain(column) not in _NOT_COSTS
    ]
    columns = [
        column for column in others if names_a_cost(column) or number_share(first[column].iloc[:1000]) >= 0.5
    ]
    filled = [column for column in columns if (as_text(first[column].iloc[:1000]) != "").any()]
    if not others:
        raise InputError(f'{name} has no column of costs beside "{origin}" and "{target}". Add one.')
    # With no column of numbers, reading the last one says what is wrong with it.
    return (filled if len(first) <= 1000 else []) or columns or others[-1:]


class _Numbering:
    """Numbers ids in order of first appearance, across chunks."""

    def __init__(self, source: str) -> None:
        self._source = source
        self._numbers: dict[str, int] = {}

    def __len__(self) -> int:
        return len(self._numbers)

    def add(self, column: pd.Series) -> Ints:
        codes, distinct = pd.factorize(column, use_na_sentinel=False)
        text = as_text(pd.Series(distinct))
        # geoloc's own CSV files put an apostrophe before an id that a spreadsheet would run as a formula.
        if not column.attrs.get("verbatim"):
            text = text.str.replace(r"^'('*[-=+@])", r"\1", regex=True)
        ids = text.tolist()
        if "" in ids:
            raise InputError(
                f'{self._source}: some rows have a blank "{column.name}". Fill in or remove them.'
            )
        numbers = [self._numbers.setdefault(one, len(self._numbers)) for one in ids]
        return np.array(numbers, dtype=np.int32)[codes]

    def ids(self) -> np.ndarray:
        return np.array(list(self._numbers), dtype=object)


def _read_long(
    chunks: Iterable[pd.DataFrame],
    name: str,
    origin: str,
    target: str,
    columns: list[str],
    format: TableFormat,
) -> Pairs:
    origins, targets = _Numbering(name), _Numbering(name)
    parts: list[_Part] = []
    row_count = 0
    for chunk in chunks:
        rows, places = origins.add(chunk[origin]), targets.add(chunk[target])
        row_count += len(rows)
        limits.check_pair_count(
            row_count, len(columns), name, "Leave out the pairs that are too far to matter."
        )
        parts.append((rows, places, {c: to_numbers(chunk[c], name, decimal=format.decimal) for c in columns}))
    # QNEAT3 gives the legs of a trip beside their sum.
    total = next((column for column in columns if plain(column) == "totalcost"), None)
    default = total if "networkcost" in map(plain, columns) else None
    pairs = Pairs(name, origins.ids(), targets.ids(), {}, {c: unit_of_column(c) for c in columns}, default)
    cell_count = len(origins) * len(targets)
    is_dense = cell_count <= max(limits.SMALL_MATRIX_VALUES, _CELLS_PER_ROW * row_count)
    return replace(pairs, values=(_as_arrays if is_dense else _as_lists)(pairs, parts))


def _as_arrays(pairs: Pairs, parts: list[_Part]) -> dict[str, Floats | CostTable]:
    shape = len(pairs.from_ids), len(pairs.to_ids)
    arrays = {column: np.empty(shape) for column in pairs.units}
    seen = np.zeros(shape, dtype=bool)

    def cells_of(part: _Part) -> Ints:
        return part[0].astype(np.int64) * shape[1] + part[1]

    def store(part: _Part) -> None:
        cells = cells_of(part)
        seen.ravel()[cells] = True
        for column, values in arrays.items():
            values.ravel()[cells] = part[2][column]

    list(in_threads(store, parts))
    has_repeats = np.count_nonzero(seen) < sum(len(rows) for rows, _, _ in parts)
    for column, values in arrays.items():
        for part in parts if has_repeats else ():
            cells = cells_of(part)
            _refuse_clashes(pairs, column, cells[_differ(values.ravel()[cells], part[2][column])])
        values[~seen] = np.inf
    return {**arrays}


def _as_lists(pairs: Pairs, parts: list[_Part]) -> dict[str, Floats | CostTable]:
    """Keep the rows alone, in the order of their origins and then of their targets."""
    width = len(pairs.to_ids)
    cells = np.concatenate([rows.astype(np.int64) * width + places for rows, places, _ in parts])
    order = np.argsort(cells, kind="stable")
    cells = cells[order]
    repeats = np.flatnonzero(cells[1:] == cells[:-1]) + 1
    repeated_cells, cells = cells[repeats], np.delete(cells, repeats)
    starts = np.searchsorted(cells, width * np.arange(len(pairs.from_ids) + 1))
    points = np.remainder(cells, width, out=cells).astype(np.int32)
    lists: dict[str, Floats | CostTable] = {}
    for column in pairs.units:
        values = np.concatenate([numbers.pop(column) for _, _, numbers in parts])[order]
        _refuse_clashes(pairs, column, repeated_cells[_differ(values[repeats], values[repeats - 1])])
        lists[column] = SparseCosts(starts, points, np.delete(values, repeats), width)
    return lists


def _refuse_clashes(pairs: Pairs, column: str, cells: Ints) -> None:
    if len(cells):
        raise InputError(
            f'{pairs.name} gives two values of "{column}" for {_name_pairs(pairs, np.unique(cells))}. '
            "Keep one row for each pair."
        )


def _differ(first: Floats, second: Floats) -> Bools:
    return (first != second) & ~(np.isnan(first) & np.isnan(second))


def _not_wide(first: pd.DataFrame, name: str, cause: str) -> InputError:
    return InputError(
        f"{name} has no from_id and to_id columns, and is not a table with one row per site and one column "
        f"per point, since {cause}: it has {list_columns(first)}. {_NAME_THEM}"
    )


def _point_columns(first: pd.DataFrame, name: str, origin: str, notes: list[str]) -> list[str]:
    """The columns of a wide table that stand for demand points."""
    columns = [column for column in first.columns if column != origin and not is_unnamed(column)]
    if not columns:
        raise _not_wide(first, name, "there is no column of costs")
    if words := [column for column in columns[:5] if number_share(first[column].iloc[:1000]) == 0]:
        raise _not_wide(first, name, f"there is text under {quoted(words)}")
    # Points may well be called x and y, or east and north.
    if degrees := [pair for pair in usual_pairs(first) if pair.in_degrees]:
        raise InputError(
            f"{name} holds coordinates ({degrees[0].x}, {degrees[0].y}), not costs. Give it as --demand or --sites, "
            "with --roads or --straight-line."
        )
    if repeated := first.attrs.get("repeated"):
        raise InputError(
            f"{name} has duplicate ids in its header ({few(repeated)}). Keep one column for each."
        )
    if len(columns) > 2 and names_a_total(columns[-1]):
        notes.append(f'{name}: skipped the last column, "{columns.pop()}". If it is no sum, move it left.')
    return columns


def _read_wide(
    chunks: Iterable[pd.DataFrame],
    name: str,
    first: pd.DataFrame,
    origin: str,
    format: TableFormat,
    notes: list[str],
) -> Pairs:
    columns = _point_columns(first, name, origin, notes)
    origins, targets = _Numbering(name), _Numbering(name)
    header = pd.Series(columns)
    header.attrs = first.attrs
    targets.add(header)
    if len(targets) != len(columns):
        raise _not_wide(first, name, "two columns have one id")
    cost = origin if unit_of_column(origin) else "cost"
    blocks = []
    for chunk in chunks:
        known, rows = len(origins), origins.add(chunk[origin])
        if len(again := np.unique(rows[(rows < known) | pd.Index(rows).duplicated()])):
            raise _not_wide(first, name, f'"{origin}" has duplicate ids ({few(origins.ids()[again])})')
        limits.check_matrix_size(len(origins), len(columns))
        cells = pd.Series(chunk[columns].to_numpy().ravel(), name=cost)
        cells.attrs = chunk.attrs
        blocks.append(to_numbers(cells, name, decimal=format.decimal).reshape(-1, len(columns)))
    values = np.concatenate(blocks)
    return Pairs(name, origins.ids(), targets.ids(), {cost: values}, {cost: unit_of_column(cost)})


def _check_values(pairs: Pairs, column: str, table: Floats | CostTable, notes: list[str]) -> None:
    values = table.values if isinstance(table, SparseCosts) else np.asarray(table)

    def named(places: Ints) -> str:
        if isinstance(table, SparseCosts):
            rows = np.searchsorted(table.starts, places, side="right") - 1
            places = rows * table.shape[1] + table.points[places]
        return _name_pairs(pairs, places)

    if len(negative := np.flatnonzero(values < 0)):
        raise InputError(
            f'{pairs.name}: "{column}" is negative for {named(negative)}. '
            "Costs must be 0 or more; leave out a pair that cannot be travelled."
        )
    if len(blank := np.flatnonzero(np.isnan(values))):
        values.flat[blank] = np.inf
        if pairs.default_cost in (None, column):
            notes.append(
                f'{pairs.name}: "{column}" is blank or NaN for {named(blank)}, taken as unreachable.'
            )


def _name_pairs(pairs: Pairs, cells: Ints) -> str:
    rows, places = np.divmod(cells[:5], len(pairs.to_ids))
    named = few(f"{a} to {b}" for a, b in zip(pairs.from_ids[rows], pairs.to_ids[places], strict=True))
    return f"{counted(len(cells), 'pair')} ({named}{', ...' if len(cells) > 5 else ''})"
