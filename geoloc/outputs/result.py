"""The frozen answer to a question, with the ways to show, write and reopen it."""

import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from geoloc.outputs.formats.store import read_store
from geoloc.outputs.formats.summary import front_table
from geoloc.outputs.solutions import ResultData
from geoloc.outputs.webmap.tiles import KEY_WARNING, has_key

if TYPE_CHECKING:
    import folium
    import matplotlib.figure


@dataclass(frozen=True)
class Result(ResultData):
    """The solutions to one question, and what is proved about them."""

    # The writers that need slow or optional libraries are imported on use.

    @property
    def front(self) -> pd.DataFrame:
        """A row per solution, as in `front.csv`."""
        return front_table(self)

    def write(self, folder: str | Path, *, tiles: str | None = None) -> None:
        """Write every output file to the folder, whole or not at all, in place of an earlier run's."""
        from geoloc.outputs.write import write_result

        self._warn_of_key(tiles)
        write_result(self, folder, tiles=tiles)

    def map(self, *, tiles: str | None = None) -> "folium.Map":
        """The page of `map.html`. `tiles` adds an online background: a provider's name, or a URL pattern."""
        from geoloc.outputs.style.scene import scene_of
        from geoloc.outputs.webmap.page import DecisionPage

        self._warn_of_key(tiles)
        return DecisionPage(scene_of(self), tiles)

    def figure(self) -> "matplotlib.figure.Figure":
        """The chosen solution's map beside the front, for a report. Needs the `figures` extra."""
        from geoloc.outputs.formats.figure import draw_figure

        return draw_figure(self)

    def _warn_of_key(self, tiles: str | None) -> None:
        if has_key(tiles) and KEY_WARNING not in self.warnings:
            warnings.warn(KEY_WARNING, stacklevel=3)


def read_result(folder: str | Path) -> Result:
    """Reopen the result that was written to a folder, with every solution and its layers."""
    return Result(**vars(read_store(folder)))
