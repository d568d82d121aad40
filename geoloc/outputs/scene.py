"""What a map of a result shows: its layers from the bottom up, their colours, and where to look."""

from collections.abc import Mapping
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import shapely

from geoloc.errors import InputError
from geoloc.outputs.result import Result
from geoloc.outputs.stack import Stack, stack_of, stack_solutions, with_stacks
from geoloc.outputs.symbols import Theme
from geoloc.outputs.themes import themes_of
from geoloc.units import Unit

WEB_MERCATOR = 3857
_BOTTOM_UP = (
    "assignments",
    "rings",
    "roads",
    "streets",
    "problem_streets",
    "skipped",
    "flows",
    "route",
    "candidates",
    "problem_points",
    "sites",
)
_LEAST_SPAN_M = 300


@dataclass(frozen=True)
class Layer:
    """A layer with geometry."""

    stack: Stack
    shapes: gpd.GeoSeries
    themes: list[Theme]
    is_common: bool  # To all solutions, so that its stack has one part.
    chosen: int  # The part that is shown first.

    @property
    def dimension(self) -> int:
        """0 for points, 1 for lines and 2 for polygons, by the commonest kind."""
        return int(np.bincount(shapely.get_dimensions(self.shapes.to_numpy()).clip(0), minlength=1).argmax())


@dataclass(frozen=True)
class Scene:
    result: Result
    layers: Mapping[str, Layer]
    cost_unit: Unit

    def extent(self) -> tuple[float, float, float, float]:
        """West, south, east and north in Web Mercator, around what the chosen solution is about."""
        subjects = [name for name in self.layers if name not in ("roads", "rings", "candidates", "skipped")]
        if not {"assignments", "route", "flows", "streets"} & set(subjects):
            subjects = list(self.layers)
        bounds = np.vstack([_subject_bounds(name, self.layers[name]) for name in subjects])
        bounds = bounds[np.isfinite(bounds).all(axis=1)]
        if not len(bounds):
            bounds = np.zeros((1, 4))
        low, high = bounds[:, :2].min(axis=0), bounds[:, 2:].max(axis=0)
        margin = np.maximum(_LEAST_SPAN_M - (high - low), 0) / 2
        (west, south), (east, north) = (low - margin).tolist(), (high + margin).tolist()
        return west, south, east, north


def scene_of(result: Result) -> Scene:
    scene = compose(result, stack_solutions(result))
    if not scene.layers:
        raise InputError(
            "This result has no map, since its inputs have no coordinates. See its front instead."
        )
    return scene


def compose(result: Result, stacks: Mapping[str, Stack]) -> Scene:
    """The scene of a result whose solutions' layers are stacked. It has no layers if none has geometry."""
    common = {name: stack_of(layer) for name, layer in result.layers.items()}
    if result.backdrop is not None:
        common["roads"] = stack_of(result.backdrop)
    every, unit, limits = {**common, **stacks}, result.details.get("cost_unit"), _shared_limits(stacks)
    layers = {}
    for name in dict.fromkeys((*_BOTTOM_UP[:-1], *sorted(every.keys() - {"sites"}), "sites")):
        stack = every.get(name)
        if stack is not None and stack.shapes is not None and len(stack.shapes):
            chosen = result.chosen_index if name in stacks else 0
            themes = themes_of(name, stack, stack.table(chosen), limits, unit)
            layers[name] = Layer(stack, stack.shapes, themes, name not in stacks, chosen)
    return Scene(with_stacks(result, stacks), layers, unit)


def _shared_limits(stacks: Mapping[str, Stack]) -> list[float]:
    """The limits of the rings that every solution has: the standards that the user set."""
    if "rings" not in stacks:
        return []
    rings = stacks["rings"].variants(["limit"])
    if "limit" not in rings.table:
        return []
    limits = rings.table["limit"].to_numpy(dtype=float)
    shared = set.intersection(*(set(limits[members].tolist()) for members in rings.members))
    return sorted(limit for limit in shared if limit > 0)


def _subject_bounds(name: str, layer: Layer) -> np.ndarray:
    shapes = layer.shapes.take(layer.stack.items_of(layer.chosen))
    if name != "assignments":
        return np.asarray(shapes.to_crs(WEB_MERCATOR).bounds)
    # Neither a point with swapped coordinates nor one vast rural zone should shrink the town to a dot.
    table = layer.stack.table(layer.chosen)
    reached = (
        (table["status"] != "unreachable").to_numpy() if "status" in table else np.ones(len(table), bool)
    )
    bounds = np.asarray(shapes[reached].to_crs(WEB_MERCATOR).bounds)
    bounds = bounds[np.isfinite(bounds).all(axis=1)]
    if not len(bounds):
        return bounds
    centres, halves = (bounds[:, :2] + bounds[:, 2:]) / 2, (bounds[:, 2:] - bounds[:, :2]) / 2
    halves = np.minimum(halves, 2 * np.quantile(halves, 0.9))
    return np.hstack([centres - halves, centres + halves])
