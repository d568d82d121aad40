"""Travel costs that are computed once and used many times."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from geoloc.analyses.command import record_of
from geoloc.analyses.options import Layer
from geoloc.arrays import Floats
from geoloc.errors import InputError, counted, few
from geoloc.inputs.cells import to_ids
from geoloc.inputs.matrices import Pairs, read_matrix
from geoloc.outputs.folder import staged_folder
from geoloc.outputs.result import Result
from geoloc.outputs.summary import write_summary
from geoloc.outputs.tables import write_csv
from geoloc.outputs.write import input_paths
from geoloc.units import unit_of_column


@dataclass(frozen=True, eq=False, repr=False)
class TravelMatrix:
    """Costs from each site to each demand point. Any location command takes it in place of roads.

    Make one with `geoloc.matrix`, `TravelMatrix.from_array` or `TravelMatrix.from_table`.
    """

    _pairs: Pairs
    warnings: tuple[str, ...] = ()
    _is_computed: bool = False
    _record: Mapping[str, Any] = field(default_factory=dict)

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
        return cls(
            Pairs("the matrix", from_ids, to, arrays, {n: unit_of_column(n) for n in arrays}), tuple(notes)
        )

    @classmethod
    def from_table(
        cls, table: Layer, *, matrix_from: str | None = None, matrix_to: str | None = None
    ) -> "TravelMatrix":
        """From any file or DataFrame that `--matrix` takes."""
        notes: list[str] = []
        matrix = cls(read_matrix(table, notes, from_column=matrix_from, to_column=matrix_to))
        return replace(matrix, warnings=tuple(notes), _record=record_of({"matrix": table}))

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
        """One cost as a read-only array: a row per site, a column per demand point, inf if unreachable."""
        view = self._pairs.values[column].view()
        view.flags.writeable = False
        return view

    def to_frame(self) -> pd.DataFrame:
        """A row per pair that can be travelled: `from_id`, `to_id` and the costs."""
        return pair_table(self._pairs).astype({"from_id": "str", "to_id": "str"})

    def write(self, folder: str | Path, *, format: Literal["csv", "parquet"] = "csv") -> None:
        """Write `matrix.csv` or `matrix.parquet`, and `summary.json`, whole or not at all."""
        if format not in ("csv", "parquet"):
            raise InputError(f'--format cannot be "{format}". Choose from csv, parquet.')
        table = pair_table(self._pairs)
        with staged_folder(folder, protected=input_paths(self._record.get("inputs", {}))) as stage:
            if format == "csv":
                write_csv(table, stage / "matrix.csv")
            else:
                table.to_parquet(stage / "matrix.parquet", index=False)
            size = len(self.site_ids), len(self.demand_ids), len(table)
            write_matrix_summary(stage, size, self.warnings, self._record)


def pair_table(pairs: Pairs) -> pd.DataFrame:
    """The long table, with ids as categories to keep it small."""
    usable = np.any([np.isfinite(values) for values in pairs.values.values()], axis=0)
    site = np.repeat(np.arange(len(usable), dtype=np.int32), usable.sum(axis=1))
    point = np.broadcast_to(np.arange(usable.shape[1], dtype=np.int32), usable.shape)[usable]
    ids = {"from_id": (site, pairs.from_ids), "to_id": (point, pairs.to_ids)}
    columns = {name: pd.Categorical.from_codes(*coded) for name, coded in ids.items()}
    return pd.DataFrame(columns | {name: values[usable] for name, values in pairs.values.items()}, copy=False)


def write_matrix_summary(
    folder: Path, size: tuple[int, int, int], warnings: Sequence[str], record: Mapping[str, Any]
) -> None:
    """`size` counts the sites, the demand points and the pairs written."""
    counts = dict(zip(("site_count", "point_count", "pair_count"), size, strict=True))
    result = Result("matrix", "optimal", (), (), warnings=tuple(warnings), details=counts, record=record)
    write_summary(result, folder / "summary.json")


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
