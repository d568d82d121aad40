"""Solutions and their result as plain data, which is all that the writers see."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import geopandas as gpd
import pandas as pd

from geoloc.outputs.display import Display
from geoloc.units import Unit

Status = Literal["optimal", "feasible"]


@dataclass(frozen=True)
class Objective:
    """One axis of the trade-off."""

    name: str
    sense: Literal["min", "max"]
    unit: Unit = None
    label: str = ""  # For readers: "Mean response time".
    divisor: float = 1.0  # Readers see value / divisor, so that a weighted total reads as a mean or a share.
    is_share: bool = False  # Whether value / divisor reads as a percentage.


@dataclass(frozen=True)
class Figure:
    """A headline number in words, with today's where there are existing sites."""

    label: str
    value: str
    before: str | None = None


@dataclass(frozen=True)
class Solution:
    """One plan. Its layers are GeoDataFrames, or DataFrames when the inputs have no geometry."""

    objectives: Mapping[str, float]
    status: Status
    gap: float | None
    site_ids: tuple[str, ...] = ()
    headline: str = ""
    figures: tuple[Figure, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)  # Further keys of its entry in summary.json.
    layers: Mapping[str, pd.DataFrame] = field(default_factory=dict, repr=False)

    @property
    def sites(self) -> pd.DataFrame | None:
        """The open sites, or a tour's stops in order."""
        return self.layers.get("sites")

    @property
    def assignments(self) -> pd.DataFrame | None:
        """A row for every demand point, served or not."""
        return self.layers.get("assignments")

    @property
    def rings(self) -> pd.DataFrame | None:
        """The area within each travel limit of the sites."""
        return self.layers.get("rings")

    @property
    def route(self) -> pd.DataFrame | None:
        """The steps in driving order."""
        return self.layers.get("route")


@dataclass(frozen=True)
class ResultData:
    """The solutions to one question, and what is proved about them."""

    command: str
    status: Status
    objectives: tuple[Objective, ...]
    solutions: tuple[Solution, ...] = field(repr=False)
    chosen_index: int = 0
    warnings: tuple[str, ...] = ()
    title: str = ""
    details: Mapping[str, Any] = field(default_factory=dict, repr=False)  # Further keys of summary.json.
    # The `inputs`, `options`, `versions` and `seed` that repeat the run.
    record: Mapping[str, Any] = field(default_factory=dict, repr=False)
    layers: Mapping[str, pd.DataFrame] = field(default_factory=dict, repr=False)  # Common to all solutions.
    backdrop: gpd.GeoDataFrame | None = field(default=None, repr=False)  # Roads, with `rank` 0 (main) to 2.
    credit: str = ""
    crs: Any = field(default=None, repr=False)  # Of the user's demand layer, for the GeoPackage.
    caveat: str = ""  # What limits the answer, in a sentence or two that stand beside the headline.
    documents: Mapping[str, Any] = field(default_factory=dict, repr=False)  # JSON files, by name.
    display: Display = field(default_factory=Display, repr=False)
    # No output may replace these.
    _input_files: tuple[Path, ...] = field(default=(), repr=False, compare=False)

    @property
    def chosen(self) -> Solution:
        """The solution that the layers show."""
        return self.solutions[self.chosen_index]
