"""One layer across all the solutions, holding once what they have in common.

The store, the GeoPackage and the map all carry every solution, and all start from here.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import repeat
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geoloc.arrays import Ints
from geoloc.outputs.solutions import ResultData
from geoloc.outputs.values import attributes_of, has_shapes, plain_column
from geoloc.text import TEXT
from geoloc.threads import in_threads

# With its shape, these columns tell which place or street a row is about.
_IDENTITY = ("id", "edge_id", "name", "from_id", "to_id")
# A layer's `attrs` list the user's own columns under this key, so that none passes for one of ours on a map.
ATTRIBUTES = "attributes"
_TEXT_NAME = "str"  # As pandas 3 has it, so that a stored result reads the same under pandas 2.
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
    attributes: frozenset[str] = frozenset()  # The columns that came from the user's file.

    def table(self, solution: int) -> pd.DataFrame:
        """The solution's layer without geometry."""
        part, items = self._part(solution), self.items_of(solution)
        columns = {}
        for name, dtype in part.columns.items():
            is_fixed = name in self.items
            column = self.items[name].take(items) if is_fixed else self.rows[name][part.start : part.stop]
            columns[name] = column.reset_index(drop=True).astype(TEXT if dtype == _TEXT_NAME else dtype)
        return pd.DataFrame(columns, index=pd.RangeIndex(len(items)), copy=False)

    def frame(self, solution: int) -> pd.DataFrame:
        """The solution's layer."""
        frame = self.table(solution)
        if self.shapes is not None:
            frame = gpd.GeoDataFrame(frame, geometry=self.shapes.array[self.items_of(solution)])
        if self.attributes:
            frame.attrs[ATTRIBUTES] = sorted(self.attributes)
        return frame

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
        firsts = _first_rows(numbers)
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

    def distinct(self, column: str) -> list[Any]:
        """The values that a column has in any solution; none if the layer lacks it."""
        table = self.items if column in self.items else self.rows
        return list(table[column].dropna().unique().tolist()) if column in table else []

    def only(self, solutions: Collection[int]) -> "Stack":
        """The stack without the other solutions' rows. Solutions keep their numbers."""
        parts: list[Part | None] = [None] * len(self.parts)
        kept, count = [np.arange(0)], 0
        for solution in sorted(solutions):
            if part := self.parts[solution]:
                kept.append(np.arange(part.start, part.stop))
                parts[solution] = Part(count, count + part.stop - part.start, part.columns)
                count += part.stop - part.start
        rows = np.concatenate(kept)
        items, row_items = np.unique(self.row_items[rows], return_inverse=True)
        return Stack(
            self.items.take(items).reset_index(drop=True),
            None if self.shapes is None else self.shapes.take(items).reset_index(drop=True),
            self.rows.take(rows).reset_index(drop=True),
            row_items,
            parts,
            self.attributes,
        )

    def without(self, columns: Collection[str]) -> "Stack":
        def kept(part: Part) -> Part:
            return replace(part, columns={n: dtype for n, dtype in part.columns.items() if n not in columns})

        return replace(
            self,
            items=self.items.drop(columns=list(columns), errors="ignore"),
            rows=self.rows.drop(columns=list(columns), errors="ignore"),
            parts=[part and kept(part) for part in self.parts],
        )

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


def stack_solutions(result: ResultData) -> dict[str, Stack]:
    """Stack each of the solutions' layers. A lazy layer is asked for once, a solution at a time."""
    names = dict.fromkeys(name for solution in result.solutions for name in solution.layers)
    builders = {name: _Builder() for name in names}
    # Rings take the longest, and are the one layer that is safe to build for several solutions at once.
    all_rings = in_threads(lambda solution: solution.rings, result.solutions) if "rings" in names else None
    for solution in result.solutions:
        for name, builder in builders.items():
            builder.add(next(all_rings) if all_rings and name == "rings" else solution.layers.get(name))
    return {name: builder.finish() for name, builder in builders.items() if any(builder.parts)}


def stack_of(frame: pd.DataFrame) -> Stack:
    """The stack of a layer that is common to all solutions."""
    columns = attributes_of(frame)
    index = pd.RangeIndex(len(frame))
    part = Part(0, len(frame), _types(columns))
    items = pd.DataFrame(columns, index=index, copy=False)
    shapes = frame.geometry.reset_index(drop=True) if has_shapes(frame) else None
    attributes = frozenset(frame.attrs.get(ATTRIBUTES, ()))
    return Stack(items, shapes, pd.DataFrame(index=index), np.arange(len(frame)), [part], attributes)


def with_stacks(result: ResultData, stacks: Mapping[str, Stack]) -> ResultData:
    """The result, with its solutions' layers served from the stacks."""
    numbered = enumerate(result.solutions)
    return replace(result, solutions=tuple(replace(s, layers=_Layers(stacks, n)) for n, s in numbered))


def _types(columns: Mapping[str, pd.Series]) -> dict[str, str]:
    return {
        name: _TEXT_NAME if column.dtype == TEXT else str(column.dtype) for name, column in columns.items()
    }


def _first_rows(numbers: Ints) -> Ints:
    """Where each number from 0 up first occurs. Quicker than sorting, on millions of rows."""
    firsts = np.full(numbers.max(initial=-1) + 1, len(numbers))
    np.minimum.at(firsts, numbers, np.arange(len(numbers)))
    return firsts


class _ShapePool:
    """Numbers the distinct shapes of a layer, in the CRS of the first solution's."""

    def __init__(self) -> None:
        self.crs: Any = None
        self._by_wkb: dict[bytes | None, int] = {}
        self._by_address: dict[int, int] = {}  # Spares encoding the very same objects again and again.
        self._shapes: list[Any] = []  # Keeps those objects alive, so that no other gets their address.

    def number(self, layer: gpd.GeoSeries) -> Ints:
        self.crs = self.crs or layer.crs
        shapes = np.asarray((layer if layer.crs in (None, self.crs) else layer.to_crs(self.crs)).array)
        numbers = np.fromiter(map(self._by_address.get, map(id, shapes), repeat(-1)), np.int64, len(shapes))
        unknown = np.flatnonzero(numbers < 0)
        for row, shape, wkb in zip(unknown, shapes[unknown], shapely.to_wkb(shapes[unknown]), strict=True):
            numbers[row] = number = self._by_wkb.setdefault(wkb, len(self._shapes))
            if number == len(self._shapes):
                self._by_address[id(shape)] = number
                self._shapes.append(shape)
        return numbers

    def shapes(self, numbers: Ints) -> gpd.GeoSeries | None:
        if self.crs is None:
            return None
        return gpd.GeoSeries(np.array([*self._shapes, None], dtype=object)[numbers], crs=self.crs)


class _Builder:
    def __init__(self) -> None:
        self.parts: list[Part | None] = []
        self._tables: list[dict[str, pd.Series]] = []
        self._row_count = 0
        self._pool = _ShapePool()
        self._attributes: set[str] = set()

    def add(self, frame: pd.DataFrame | None) -> None:
        if frame is None:
            self.parts.append(None)
            return
        columns = attributes_of(frame)
        self._attributes.update(frame.attrs.get(ATTRIBUTES, ()))
        self.parts.append(Part(self._row_count, self._row_count + len(frame), _types(columns)))
        self._row_count += len(frame)
        numbers = self._pool.number(frame.geometry) if has_shapes(frame) else np.full(len(frame), -1)
        columns[_SHAPE] = pd.Series(numbers)
        first = self._tables[0] if self._tables else {}
        if first and len(first[_SHAPE]) == len(frame):
            columns |= {name: first[name] for name in first if first[name].equals(columns.get(name))}
        self._tables.append(columns)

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
            items = identities.take(_first_rows(row_items)).reset_index(drop=True)
        rows = self._concatenated(name for name in names if name not in items)
        shapes = self._pool.shapes(items[_SHAPE].to_numpy())
        attributes = frozenset(self._attributes)
        return Stack(items.drop(columns=_SHAPE), shapes, rows, row_items, self.parts, attributes)

    def _concatenated(self, names: Iterable[str]) -> pd.DataFrame:
        columns = {name: plain_column(pd.concat(self._pieces(name), ignore_index=True)) for name in names}
        return pd.DataFrame(columns, index=pd.RangeIndex(self._row_count), copy=False)

    def _pieces(self, name: str) -> list[pd.Series]:
        given = [table[name] for table in self._tables if name in table]
        if len(given) == len(self._tables) and all(piece.dtype == given[0].dtype for piece in given):
            return given
        # A column with no values has no telling type, and must not turn the others' numbers into text.
        blank = next((piece for piece in given if piece.notna().any()), given[0])[:0]
        return [
            table[name] if name in table and table[name].notna().any() else blank.reindex(table[_SHAPE].index)
            for table in self._tables
        ]
