"""Travel costs that are computed once and used many times."""

import itertools
import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
from numpy.typing import ArrayLike

from geoloc.arrays import Floats, Ints
from geoloc.costs import SparseCosts, as_table
from geoloc.errors import InputError, counted, few
from geoloc.inputs.files.cells import to_ids
from geoloc.inputs.matrices import Pairs, read_matrix
from geoloc.limits import check_matrix_size
from geoloc.options.declaration import Layer
from geoloc.options.record import input_files, record_of
from geoloc.options.travel import TravelOptions
from geoloc.outputs.folder import staged_folder
from geoloc.outputs.formats.summary import write_summary
from geoloc.outputs.formats.tables import write_csv_parts
from geoloc.outputs.result import Result
from geoloc.paths import named_path
from geoloc.study.timing import Clock
from geoloc.text import TEXT
from geoloc.units import unit_of_column

_PAIRS_PER_BLOCK = 1_000_000


@dataclass(frozen=True, eq=False, repr=False)
class TravelMatrix:
    """Costs from each site to each demand point. Any location command takes it in place of roads.

    Make one with `geoloc.matrix`, `TravelMatrix.from_array` or `TravelMatrix.from_table`.
    """

    _pairs: Pairs
    warnings: tuple[str, ...] = ()
    _is_computed: bool = False
    _record: Mapping[str, Any] = field(default_factory=dict)
    _input_files: tuple[Path, ...] = ()  # No output may replace these.
    _clock: Clock = field(default=Clock("given"))

    @classmethod
    def from_array(
        cls,
        values: ArrayLike | Mapping[str, ArrayLike],
        *,
        site_ids: Iterable[object] | None = None,
        demand_ids: Iterable[object] | None = None,
    ) -> "TravelMatrix":
        """From an array with a row per site and a column per demand point, or several by name.

        A lone array is called `cost`. A name that ends in `_s` or `_m` declares seconds or metres.
        inf and NaN mean unreachable. Ids default to numbers from 0.
        """
        named = values if isinstance(values, Mapping) else {"cost": values}
        arrays = {name: _costs(array, name) for name, array in named.items()}
        shapes = {array.shape for array in arrays.values()}
        if len(shapes) != 1:
            raise InputError(f"The arrays must have one shape, but they have {few(shapes) or 'none'}.")
        rows, columns = shapes.pop()
        from_ids, to = _ids(site_ids, rows, "site_ids"), _ids(demand_ids, columns, "demand_ids")
        notes = []
        for name, array in arrays.items():
            if len(negative := np.argwhere(array < 0)):
                pairs = few(f"{from_ids[row]} to {to[column]}" for row, column in negative)
                raise InputError(f'"{name}" is negative from {pairs}. Costs must be 0 or more.')
            if len(blank := np.argwhere(np.isnan(array))):
                pairs = few(f"{from_ids[row]} to {to[column]}" for row, column in blank)
                notes.append(
                    f'"{name}" is NaN for {counted(len(blank), "pair")} ({pairs}): taken as unreachable.'
                )
                array[np.isnan(array)] = np.inf
        units = {name: unit_of_column(name) for name in arrays}
        return cls(Pairs("the matrix", from_ids, to, dict(arrays), units), tuple(notes))

    @classmethod
    def from_table(
        cls, table: Layer, *, matrix_from: str | None = None, matrix_to: str | None = None
    ) -> "TravelMatrix":
        """From any file or DataFrame that `--matrix` takes."""
        notes: list[str] = []
        matrix = cls(read_matrix(table, notes, from_column=matrix_from, to_column=matrix_to))
        given = TravelOptions(matrix=table)
        return replace(
            matrix,
            warnings=tuple(notes),
            _record=record_of(given),
            _input_files=input_files(given),
            _clock=saved_clock(table),
        )

    def __repr__(self) -> str:
        size = f"{counted(len(self.site_ids), 'site')} by {counted(len(self.demand_ids), 'point')}"
        return f"<TravelMatrix of {size}: {few(self.columns)}>"

    @property
    def site_ids(self) -> list[str]:
        return list(self._pairs.from_ids)

    @property
    def demand_ids(self) -> list[str]:
        return list(self._pairs.to_ids)

    @property
    def columns(self) -> list[str]:
        """The names of the costs, such as `time_s` and `distance_m`."""
        return list(self._pairs.values)

    def __getitem__(self, column: str) -> Floats:
        """One cost as a read-only array: a row per site, a column per demand point, inf if unreachable.

        A large matrix with few pairs is refused as an array. Use `to_frame` for that.
        """
        if column not in self._pairs.values:
            raise KeyError(f"{column}: the matrix has {few(self.columns)}")
        check_matrix_size(
            len(self._pairs.from_ids), len(self._pairs.to_ids), remedy="Use to_frame() instead."
        )
        view = as_table(self._pairs.values[column]).whole().view()
        view.flags.writeable = False
        return view

    def to_frame(self) -> pd.DataFrame:
        """A row per pair that can be travelled: `from_id`, `to_id` and the costs."""
        table = _pair_table(self._pairs, 0, len(self._pairs.from_ids))
        return table.astype({"from_id": TEXT, "to_id": TEXT})

    def write(self, folder: str | Path, *, format: Literal["csv", "parquet"] = "csv") -> None:
        """Write `matrix.csv` or `matrix.parquet`, and `summary.json`, whole or not at all."""
        if format not in ("csv", "parquet"):
            raise InputError(f'--format cannot be "{format}". Choose from csv, parquet.')
        pairs, path = self._pairs, f"matrix.{format}"
        blocks = (_pair_table(pairs, *span) for span in itertools.pairwise(_block_tops(pairs)))
        with staged_folder(folder, protected=self._input_files) as stage:
            written = (write_csv_parts if format == "csv" else _write_parquet)(blocks, stage / path)
            details = {
                "site_count": len(pairs.from_ids),
                "point_count": len(pairs.to_ids),
                "pair_count": written,
                "direction": "to-site" if pairs.reverse else "from-site",
                **self._clock.details,
            }
            result = Result(
                "matrix", "optimal", (), (), warnings=self.warnings, details=details, record=self._record
            )
            write_summary(result, stage / "summary.json")


def saved_clock(source: object) -> Clock:
    """What the times of a matrix measure, which is known if `geoloc matrix` wrote it."""
    path = named_path(source)
    if path is not None and (path.is_dir() or path.name in ("matrix.csv", "matrix.parquet")):
        with suppress(OSError, ValueError, KeyError, TypeError):
            # Then the summary is not ours, or is too old.
            summary = json.loads(((path if path.is_dir() else path.parent) / "summary.json").read_bytes())
            if summary["command"] == "matrix":
                clock = summary["clock"]
                return Clock(clock["times"], clock["hour"], clock["includes_turnout"])
    return Clock("given")


def _listed(pairs: Pairs) -> dict[str, SparseCosts]:
    """The columns of a matrix that is kept as a list. They all list the same pairs."""
    return {name: table for name, table in pairs.values.items() if isinstance(table, SparseCosts)}


def _block_tops(pairs: Pairs) -> list[int]:
    """The sites at which the blocks of a file begin, and then the number of sites."""
    count = len(pairs.from_ids)
    if listed := _listed(pairs):
        block_of_site = next(iter(listed.values())).starts[:-1] // _PAIRS_PER_BLOCK
        return [*np.unique(block_of_site, return_index=True)[1].tolist(), count]
    return [*range(0, count, max(1, _PAIRS_PER_BLOCK // len(pairs.to_ids))), count]


def _pair_table(pairs: Pairs, top: int, end: int) -> pd.DataFrame:
    """The long table for some sites, with ids as categories to keep it small."""
    ends: tuple[Ints, ...]
    if listed := _listed(pairs):
        layout = next(iter(listed.values()))
        span = slice(layout.starts[top], layout.starts[end])
        values = {name: table.values[span] for name, table in listed.items()}
        usable = np.any([np.isfinite(array) for array in values.values()], axis=0)
        sites = np.repeat(np.arange(end - top), np.diff(layout.starts[top : end + 1]))
        ends = sites[usable], layout.points[span][usable]
    else:
        values = {name: as_table(table).block(np.arange(top, end)) for name, table in pairs.values.items()}
        usable = np.any([np.isfinite(array) for array in values.values()], axis=0)
        sites, points = np.indices(usable.shape, dtype=np.int32)
        ends = sites[usable], points[usable]
    ids = zip(("from_id", "to_id"), ends, (pairs.from_ids[top:end], pairs.to_ids), strict=True)
    columns = {name: pd.Categorical.from_codes(codes, known) for name, codes, known in ids}
    return pd.DataFrame(columns | {name: array[usable] for name, array in values.items()}, copy=False)


def _write_parquet(blocks: Iterator[pd.DataFrame], path: Path) -> int:
    """A row group per block."""
    first, written = next(blocks), 0
    schema = pa.schema(
        [(name, pa.string() if n < 2 else pa.float64()) for n, name in enumerate(first.columns)]
    )
    with pyarrow.parquet.ParquetWriter(path, schema) as file:
        for block in itertools.chain([first], blocks):
            file.write_table(pa.table({name: pa.array(block[name]) for name in block}).cast(schema))
            written += len(block)
    return written


def _costs(values: ArrayLike, name: str) -> Floats:
    try:
        array = np.array(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f'"{name}" is not a rectangle of numbers ({error}).') from error
    if array.ndim != 2 or not array.size:
        raise InputError(f'"{name}" has the shape {array.shape}. Give a row per site and a column per point.')
    return array


def _ids(given: Iterable[object] | None, count: int, name: str) -> np.ndarray:
    ids = to_ids(pd.Series(list(range(count) if given is None else given), name=name), "from_array", "")
    if len(ids) != count:
        raise InputError(f"{name} has {counted(len(ids), 'id')}, but the array needs {count:,}.")
    return ids
