"""One layer across all the solutions, holding once what they have in common.

The store, the GeoPackage and the map all carry every solution, and all start from here.
"""

import operator
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geoloc.arrays import Ints
from geoloc.outputs.result import Result
from geoloc.outputs.values import attributes_of, plain_column, shapes_of

# With its shape, these columns tell which place or street a row is about.
_IDENTITY = ("id", "edge_id", "name", "from_id", "to_id")
_SHAPE = "\0shape"  # A working column, under a name that no user's column has.


@dataclass(frozen=True)
class Part:
    """One solution's rows of a stack, and its columns in order with their pandas types."""

    start: int
    stop: int
    columns: Mapping[str, str]


@dataclass(frozen=True)
class Variants:
    """The distinct rows of a stack, in order of item. Most rows recur: a point often keeps its site."""

    table: pd.DataFrame
    items: Ints
    members: list[Ints]  # Of each solution, in its own order.


@dataclass(frozen=True)
class Stack:
    """An item is a place or a street. A row is what one solution says about one item."""

    items: pd.DataFrame  # The columns that are the same in every solution.
    shapes: gpd.GeoSeries | None  # Of the items.
    rows: pd.DataFrame  # The other columns, solution after solution.
    row_items: Ints
    parts: Sequence[Part | None]  # None where a solution lacks the layer.

    def table(self, solution: int) -> pd.DataFrame:
        """The solution's layer without geometry."""
        part, items = self._part(solution), self.items_of(solution)
        columns = {}
        for name, dtype in part.columns.items():
            is_fixed = name in self.items
            column = self.items[name].take(items) if is_fixed else self.rows[name][part.start : part.stop]
            columns[name] = column.reset_index(drop=True).astype(dtype)
        return pd.DataFrame(columns, index=pd.RangeIndex(len(items)), copy=False)

    def frame(self, solution: int) -> pd.DataFrame:
        """The solution's layer."""
        if self.shapes is None:
            return self.table(solution)
        return gpd.GeoDataFrame(self.table(solution), geometry=self.shapes.array[self.items_of(solution)])

    def items_of(self, solution: int) -> Ints:
        part = self._part(solution)
        return self.row_items[part.start : part.stop]

    def variants(self, names: Iterable[str]) -> Variants:
        """The distinct rows in those of the named columns that the layer has."""
        names = [name for name in dict.fromkeys(names) if name in self.columns]
        numbers = self.row_items.astype(np.int64)
        for name in self.rows.columns.intersection(names):
            codes, values = pd.factorize(self.rows[name], use_na_sentinel=False)
            numbers = pd.factorize(numbers * len(values) + codes)[0]
        firsts = np.unique(numbers, return_index=True)[1]
        firsts = firsts[np.argsort(self.row_items[firsts], kind="stable")]
        renumbered = np.zeros(numbers.max(initial=0) + 1, dtype=np.int64)
        renumbered[numbers[firsts]] = np.arange(len(firsts))
        items = self.row_items[firsts]
        columns = {
            name: (self.items[name].take(items) if name in self.items else self.rows[name].take(firsts)).array
            for name in names
        }
        parts = map(self._part, range(len(self.parts)))
        members = [renumbered[numbers[part.start : part.stop]] for part in parts]
        return Variants(pd.DataFrame(columns, index=pd.RangeIndex(len(items))), items, members)

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(name for part in self.parts if part for name in part.columns))

    def _part(self, solution: int) -> Part:
        return self.parts[solution] or Part(0, 0, {})


class _Layers(Mapping[str, pd.DataFrame]):
    """A solution's layers, each put together when it is asked for."""

    def __init__(self, stacks: Mapping[str, Stack], solution: int) -> None:
        self._stacks = {name: stack for name, stack in stacks.items() if stack.parts[solution]}
        self._solution = solution

    def __getitem__(self, name: str) -> pd.DataFrame:
        return self._stacks[name].frame(self._solution)

    def __iter__(self) -> Iterator[str]:
        return iter(self._stacks)

    def __len__(self) -> int:
        return len(self._stacks)

    def __contains__(self, name: object) -> bool:
        return name in self._stacks


def stack_solutions(result: Result) -> dict[str, Stack]:
    """Stack each of the solutions' layers. A lazy layer is asked for once, a solution at a time."""
    names = dict.fromkeys(name for solution in result.solutions for name in solution.layers)
    builders = {name: _Builder() for name in names}
    for solution in result.solutions:
        for name, builder in builders.items():
            builder.add(solution.layers.get(name))
    return {name: builder.finish() for name, builder in builders.items() if any(builder.parts)}


def stack_of(frame: pd.DataFrame) -> Stack:
    """The stack of a layer that is common to all solutions."""
    columns = attributes_of(frame)
    index = pd.RangeIndex(len(frame))
    part = Part(0, len(frame), _types(columns))
    items = pd.DataFrame(columns, index=index, copy=False)
    return Stack(items, shapes_of(frame), pd.DataFrame(index=index), np.arange(len(frame)), [part])


def with_stacks(result: Result, stacks: Mapping[str, Stack]) -> Result:
    """The result, with its solutions' layers served from the stacks."""
    numbered = enumerate(result.solutions)
    return replace(result, solutions=tuple(replace(s, layers=_Layers(stacks, n)) for n, s in numbered))


def _types(columns: Mapping[str, pd.Series]) -> dict[str, str]:
    return {name: str(column.dtype) for name, column in columns.items()}


class _Builder:
    def __init__(self) -> None:
        self.parts: list[Part | None] = []
        self._tables: list[dict[str, pd.Series]] = []
        self._row_count = 0
        self._crs: Any = None
        self._numbers: dict[bytes | None, int] = {}  # Of the distinct shapes, by their WKB.
        self._first_shapes: np.ndarray | None = None

    def add(self, frame: pd.DataFrame | None) -> None:
        if frame is None:
            self.parts.append(None)
            return
        columns = attributes_of(frame)
        self.parts.append(Part(self._row_count, self._row_count + len(frame), _types(columns)))
        self._row_count += len(frame)
        columns[_SHAPE] = self._number_shapes(shapes_of(frame), len(frame))
        first = self._tables[0] if self._tables else {}
        shared = {
            name: first[name] for name in first if name in columns and first[name].equals(columns[name])
        }
        self._tables.append(columns | shared)

    def _number_shapes(self, layer: gpd.GeoSeries | None, count: int) -> pd.Series:
        if layer is None:
            return pd.Series(np.full(count, -1))
        self._crs = self._crs or layer.crs
        shapes = (layer if layer.crs in (None, self._crs) else layer.to_crs(self._crs)).to_numpy()
        first = self._first_shapes
        if first is not None and len(first) == count and all(map(operator.is_, first, shapes)):
            return self._tables[0][_SHAPE]
        if not self._tables:
            self._first_shapes = shapes
        numbers = (self._numbers.setdefault(wkb, len(self._numbers)) for wkb in shapely.to_wkb(shapes))
        return pd.Series(np.fromiter(numbers, np.int64, count))

    def finish(self) -> Stack:
        first = self._tables[0]
        names = list(dict.fromkeys(name for table in self._tables for name in table))
        same = [name for name in first if all(table.get(name) is first[name] for table in self._tables)]
        keys = [name for name in (_SHAPE, *_IDENTITY) if name in names]
        if set(keys) <= set(same):
            items = pd.DataFrame({name: first[name] for name in same}, copy=False)
            row_items = np.tile(np.arange(len(items), dtype=np.int32), len(self._tables))
        else:
            identities = self._concatenated(keys)
            row_items = identities.groupby(keys, dropna=False, sort=False).ngroup().to_numpy(dtype=np.int32)
            items = identities.take(np.unique(row_items, return_index=True)[1]).reset_index(drop=True)
        rows = self._concatenated(name for name in names if name not in items)
        shapes = None
        if self._crs is not None:
            distinct = shapely.from_wkb(np.array([*self._numbers, None], dtype=object))
            shapes = gpd.GeoSeries(distinct[items[_SHAPE]], crs=self._crs)
        return Stack(items.drop(columns=_SHAPE), shapes, rows, row_items, self.parts)

    def _concatenated(self, names: Iterable[str]) -> pd.DataFrame:
        columns = {}
        for name in names:
            # An all-missing column has no telling type, and must not turn the others' numbers into objects.
            pieces = [table.get(name) for table in self._tables]
            known = [piece for piece in pieces if piece is not None and piece.notna().any()]
            blank = (known[0] if known else next(piece for piece in pieces if piece is not None))[:0]
            filled = [
                piece if piece is not None and piece.notna().any() else blank.reindex(table[_SHAPE].index)
                for piece, table in zip(pieces, self._tables, strict=True)
            ]
            columns[name] = plain_column(pd.concat(filled, ignore_index=True))
        return pd.DataFrame(columns, index=pd.RangeIndex(self._row_count), copy=False)
