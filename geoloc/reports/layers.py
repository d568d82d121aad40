"""Building a result's layers from places."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from geoloc.arrays import Floats, Ints
from geoloc.inputs.places import Places
from geoloc.text import TEXT


class LazyLayers(Mapping[str, pd.DataFrame]):
    """Layers that are built when first asked for, since a front has many and a reader wants few."""

    def __init__(self, **builders: Callable[[], pd.DataFrame]) -> None:
        self._builders = builders
        self._built: dict[str, pd.DataFrame] = {}

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in self._built:
            self._built[name] = self._builders[name]()
        return self._built[name]

    def __contains__(self, name: object) -> bool:
        return name in self._builders

    def __iter__(self) -> Iterator[str]:
        return iter(self._builders)

    def __len__(self) -> int:
        return len(self._builders)

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)


def place_layer(
    places: Places, columns: Mapping[str, Any], rows: Ints | None = None, *, as_points: bool = False
) -> pd.DataFrame:
    """The places, or those in `rows`: their id, our columns, then the user's attributes and geometry."""
    chosen = slice(None) if rows is None else rows
    frame = places.frame.iloc[chosen].reset_index(drop=True)
    ours = pd.DataFrame({"id": pd.Series(places.ids[chosen], dtype=TEXT), **columns})
    theirs = pd.DataFrame(frame.drop(columns="geometry") if places.points is not None else frame)
    # GeoPackage columns ignore letter case.
    taken, names = {*map(str.lower, ours), "geometry"}, []
    for name in map(str, theirs.columns):
        while name.lower() in taken:
            name += "_input"
        taken.add(name.lower())
        names.append(name)
    table = pd.concat([ours, theirs.set_axis(names, axis=1)], axis=1)
    if places.points is None:
        return table
    return gpd.GeoDataFrame(
        table, geometry=(places.points.iloc[chosen] if as_points else frame.geometry).array
    )


def ids_of(places: Places, rows: Ints) -> pd.Series:
    """The id in each row; missing for -1."""
    return pd.Series(pd.array(places.ids, dtype=TEXT).take(rows, allow_fill=True))


def blank_if_infinite(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, np.nan)
