"""What a map of a result shows: its layers from the bottom up, their colours, and where to look."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import geopandas as gpd
import numpy as np
import shapely

from geoloc.arrays import Bools
from geoloc.errors import InputError
from geoloc.outputs.display import Display
from geoloc.outputs.solutions import ResultData
from geoloc.outputs.stack import Stack, stack_of, stack_solutions, with_stacks
from geoloc.outputs.style.demand_themes import BACKUP
from geoloc.outputs.style.projection import crosses_antimeridian, to_mercator
from geoloc.outputs.style.symbols import Condition, Symbol, Theme
from geoloc.outputs.style.themes import MapSetting, themes_of
from geoloc.outputs.wording import Units, units_of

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
)
_SITE_LAYERS = ("sites", "closed_sites")  # Above all others.
_SURROUNDINGS = ("roads", "rings", "candidates", "skipped")
_LEAST_SPAN_M = 300
_SPARSE_DENSITY = 0.25  # Of the density at which the median unit of demand lives.
_LARGE_AREA = 0.002  # Of the area of all the demand.
# A front can hold thousands of solutions. Maps then carry the layers of as many as keep them small and quick.
_MOST_SOLUTIONS = 400
_LEAST_SOLUTIONS = 100
_MOST_ROWS = 4_000_000


@dataclass(frozen=True)
class Layer:
    """A layer with geometry."""

    stack: Stack
    shown: Stack  # Without the user's attributes, but for names and those that the result asks to show.
    shapes: gpd.GeoSeries
    themes: list[Theme]
    is_common: bool  # To all solutions, so that its stack has one part.
    chosen: int  # The part that is shown first.
    is_across: bool  # Whether the map lies across the 180th meridian.

    @property
    def dimension(self) -> int:
        """0 for points, 1 for lines and 2 for polygons, by the commonest kind."""
        return int(np.bincount(shapely.get_dimensions(self.shapes.to_numpy()).clip(0), minlength=1).argmax())

    @property
    def chosen_shapes(self) -> gpd.GeoSeries:
        return self.shapes.take(self.stack.items_of(self.chosen))

    @cached_property
    def mercator(self) -> np.ndarray:
        """The shapes of all the items in Web Mercator."""
        return to_mercator(self.shapes, is_across=self.is_across)

    @property
    def chosen_mercator(self) -> np.ndarray:
        return self.mercator[self.stack.items_of(self.chosen)]

    @cached_property
    def is_sparse(self) -> Bools:
        """Which items are large areas with little demand. Filled solid, they would outshout the town."""
        if self.dimension != 2 or "weight" not in self.shown.items:
            return np.zeros(len(self.shapes), dtype=bool)
        areas = np.nan_to_num(shapely.area(self.shapes.to_numpy()))
        weights = self.stack.items["weight"].to_numpy(dtype=float, na_value=0) * (areas > 0)
        if not weights.any():
            return np.zeros(len(self.shapes), dtype=bool)
        densities = weights / np.where(areas > 0, areas, 1)
        usual = np.quantile(densities, 0.5, weights=weights, method="inverted_cdf")
        return (weights > 0) & (densities < _SPARSE_DENSITY * usual) & (areas > _LARGE_AREA * areas.sum())

    def by_symbol(self) -> Iterator[tuple[Symbol, np.ndarray, Bools]]:
        """Each symbol of the first theme, its shapes' parts in Web Mercator, and which of them are sparse."""
        classes = self.themes[0].classify(self.stack.table(self.chosen))
        shapes = self.chosen_mercator
        sparse = self.is_sparse[self.stack.items_of(self.chosen)]
        if self.dimension == 0:
            shapes = shapely.centroid(shapes)
        for number, symbol in enumerate(self.themes[0].symbols):
            parts, owners = shapely.get_parts(shapes[classes == number], return_index=True)
            placed = np.isfinite(shapely.bounds(parts)).all(axis=1)
            if len(parts) or not symbol.is_rare:
                yield symbol, parts[placed], sparse[classes == number][owners[placed]]


@dataclass(frozen=True)
class Scene:
    result: ResultData
    layers: Mapping[str, Layer]
    units: Units
    carried: list[int]  # The solutions that the layers hold.

    @property
    def compares_sites(self) -> bool:
        """Whether there are sites today, so that any other is a new one."""
        if "sites" not in self.layers or "order" in self.layers["sites"].shown.columns:
            return False
        return "closed_sites" in self.layers or any(self.layers["sites"].shown.distinct("existing"))

    def extent(self) -> tuple[float, float, float, float]:
        """West, south, east and north in Web Mercator, around what the chosen solution is about."""
        subjects = [name for name in self.layers if name not in _SURROUNDINGS]
        coloured = (colouring.layer for colouring in self.result.display.colourings)
        if not {"assignments", "route", "flows", "streets", *coloured} & set(subjects):
            subjects = list(self.layers)
        bounds = np.vstack([_subject_bounds(name, self.layers[name]) for name in subjects])
        bounds = bounds[np.isfinite(bounds).all(axis=1)]
        if not len(bounds):
            bounds = np.zeros((1, 4))
        low, high = bounds[:, :2].min(axis=0), bounds[:, 2:].max(axis=0)
        margin = np.maximum(_LEAST_SPAN_M - (high - low), 0) / 2
        (west, south), (east, north) = (low - margin).tolist(), (high + margin).tolist()
        return west, south, east, north


def scene_of(result: ResultData) -> Scene:
    scene = compose(result, stack_solutions(result))
    if not scene.layers:
        raise InputError(
            "This result has no map, since its inputs have no coordinates. See its front instead."
        )
    return scene


def chosen_scene(result: ResultData) -> Scene:
    """The scene of the chosen solution alone, for a still picture."""
    alone = replace(result, solutions=(result.chosen,), chosen_index=0)
    return compose(alone, stack_solutions(alone))


def compose(result: ResultData, stacks: Mapping[str, Stack]) -> Scene:
    """The scene of a result whose solutions' layers are stacked. It has no layers if none has geometry."""
    result = with_stacks(result, stacks)
    carried = _spread_solutions(result, sum(len(stack.row_items) for stack in stacks.values()))
    if len(carried) < len(result.solutions):
        stacks = {name: stack.only(carried) for name, stack in stacks.items()}
    common = {name: stack_of(layer) for name, layer in result.layers.items()}
    if result.backdrop is not None:
        common["roads"] = stack_of(result.backdrop)
    every, display = {**common, **stacks}, result.display
    for colouring in display.colourings:
        if colouring.layer not in every:
            raise ValueError(f'The result has no layer "{colouring.layer}" to colour.')
    shapes = {name: s.shapes for name, s in every.items() if s.shapes is not None and len(s.shapes)}
    setting = MapSetting(units_of(result), _shared_limits(stacks), display, "closed_sites" in shapes)
    is_across = crosses_antimeridian(shapes.values())
    layers = {}
    for name in shapes:
        shown, chosen = _shown(name, every[name], display), result.chosen_index if name in stacks else 0
        themes = themes_of(name, shown, shown.table(chosen), setting)
        if any(objective.name == "backup" for objective in result.objectives):
            themes.sort(key=lambda theme: theme.title != BACKUP)
        layers[name] = Layer(every[name], shown, shapes[name], themes, name not in stacks, chosen, is_across)
    return Scene(result, _bottom_up(layers), setting.units, carried)


def _shown(name: str, stack: Stack, display: Display) -> Stack:
    unasked = stack.attributes - display.fields_of(name).keys()
    return stack.without({column for column in unasked if column.lower() != "name"})


def _bottom_up(layers: Mapping[str, Layer]) -> dict[str, Layer]:
    others = sorted(layers.keys() - {*_BOTTOM_UP, *_SITE_LAYERS})
    order = [*(name for name in others if layers[name].dimension == 2), *_BOTTOM_UP, *others, *_SITE_LAYERS]
    if "assignments" in layers and layers["assignments"].dimension == 0:  # Dots go above rings and roads.
        order.remove("assignments")
        order.insert(order.index("roads") + 1, "assignments")
    return {name: layers[name] for name in order if name in layers}


def _spread_solutions(result: ResultData, row_count: int) -> list[int]:
    """All solutions if they fit. Else the chosen one, each objective's best, and those farthest from them."""
    count = len(result.solutions)
    room = min(_MOST_SOLUTIONS, max(_LEAST_SOLUTIONS, _MOST_ROWS * count // max(row_count, 1)))
    if count <= room:
        return list(range(count))
    signs = {objective.name: 1 if objective.sense == "min" else -1 for objective in result.objectives}
    values = np.array([[sign * s.objectives[name] for name, sign in signs.items()] for s in result.solutions])
    values = values / np.maximum(np.ptp(values, axis=0), 1e-12)
    kept = list(dict.fromkeys([result.chosen_index, *values.argmin(axis=0).tolist()]))
    distances = np.full(count, np.inf)
    for turn in range(room):
        if turn == len(kept):
            kept.append(int(distances.argmax()))
        distances = np.minimum(distances, np.linalg.norm(values - values[kept[turn]], axis=1))
        distances[kept[turn]] = -1
    return sorted(kept)


def _shared_limits(stacks: Mapping[str, Stack]) -> list[float]:
    """The limits of the rings that every solution has: the standards that the user set."""
    if "rings" not in stacks:
        return []
    rings = stacks["rings"].variants(["limit"])
    if "limit" not in rings.table:
        return []
    limits = rings.table["limit"].to_numpy(dtype=float)
    each = [set(limits[members].tolist()) for members in rings.members if len(members)]
    shared = set.intersection(*each) if each else set()
    return sorted(limit for limit in shared if limit > 0)


def _subject_bounds(name: str, layer: Layer) -> np.ndarray:
    bounds = shapely.bounds(layer.chosen_mercator)
    if name != "assignments":
        return bounds
    # Neither a point with swapped coordinates nor one vast rural zone should shrink the town to a dot.
    sparse = layer.is_sparse[layer.stack.items_of(layer.chosen)]
    bounds[sparse] = np.tile((bounds[sparse, :2] + bounds[sparse, 2:]) / 2, 2)
    table = layer.stack.table(layer.chosen)
    idle = Condition("status", "=", "unreachable").holds(table) | Condition("weight", "<=", 0).holds(table)
    return bounds[~idle]
