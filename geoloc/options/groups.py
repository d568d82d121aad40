"""The options that commands share. An option means the same in every command that has it.

Each docstring is the help that users see, in Python, on the command line and in the reference.
"""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, TypeAlias, TypedDict

import pandas as pd

Layer: TypeAlias = str | Path | pd.DataFrame  # A GeoDataFrame is a DataFrame.
Amount: TypeAlias = str | float
Names: TypeAlias = str | Sequence[str]
Amounts: TypeAlias = Amount | Sequence[Amount]
Counts: TypeAlias = int | str | Sequence[int]


class RoadOptions(TypedDict, total=False):
    """Roads

    Args:
        profile: Who travels. Default: drive.
        speeds: Speeds for roads with no limit of their own, by class: `residential=25,primary=40mph`, or a
            table of the two. `default` is for roads of no known class, and 0 closes a class.
        speed_column: The layer's column of speeds. Default: one of a usual name, such as maxspeed.
        speed_unit: The unit of bare numbers in that column and in --speeds. Default: kmh, or mph if the
            column's name says so.
        oneway_column: The layer's column of one-way codes. Default: oneway.
        level_column: The layer's column of levels, for bridges and tunnels. Default: level or layer.
        class_column: The layer's column of road classes. Default: road_class, fclass or highway.
        name_column: The layer's column of street names. Default: one of a usual name.
        keep_roads: Use only roads with these values in a column or OSM tag: `COLUMN=a,b`. Repeatable.
        drop_roads: Leave out roads with these values: `COLUMN=a,b`. Repeatable.
        join_crossings: Make a junction wherever two lines cross on one level.
        avoid: Close every road that this layer of lines or polygons touches.
        roads_layer: The layer to read from a roads file that has several.
        roads_crs: The CRS of roads that state none, such as EPSG:2804.
        avoid_layer: The layer to read from an --avoid file that has several.
        avoid_crs: The CRS of an --avoid layer that states none.
        encoding: The text encoding of the input files, where it cannot be told from them.
        decimal: The decimal mark of numbers stored as text, where it cannot be told from them.
    """

    profile: Literal["drive", "emergency", "walk", "bike"]
    speeds: str | Path | Mapping[str, float | str]
    speed_column: str
    speed_unit: Literal["kmh", "mph"]
    oneway_column: str
    level_column: str
    class_column: str
    name_column: str
    keep_roads: list[str] | str
    drop_roads: list[str] | str
    join_crossings: bool
    avoid: Layer
    roads_layer: str
    roads_crs: Any
    avoid_layer: str
    avoid_crs: Any
    encoding: str
    decimal: Literal["point", "comma", ".", ","]


class ProgressOptions(TypedDict, total=False):
    """Effort

    Args:
        progress: A function to call with a line of text as the work goes on.
    """

    progress: Callable[[str], object]


class NetworkOptions(RoadOptions, ProgressOptions, total=False):
    """Travel

    Args:
        place: Download the roads of this place from OpenStreetMap, in place of --roads. They are cached.
    """

    place: str


class SnapOptions(TypedDict, total=False):
    """Travel

    Args:
        max_snap: A place further than this from a road is unreachable. Default: 1km.
    """

    max_snap: Amount


class TravelOptions(NetworkOptions, SnapOptions, total=False):
    """Travel

    Args:
        matrix: Your own table of costs, in place of --roads: from_id (site), to_id (demand) and values.
        matrix_from: The matrix's column of site ids, if it is not from_id.
        matrix_to: The matrix's column of demand ids, if it is not to_id.
        straight_line: Travel by geodesic distance, in place of --roads.
        cost: What travel costs: time, distance, or a column of the roads or matrix. Default on roads: time,
            or distance if the radius is one.
        direction: Which way trips run. Default: from-site.
    """

    matrix: Any
    matrix_from: str
    matrix_to: str
    straight_line: bool
    cost: str
    direction: Literal["from-site", "to-site"]


class DemandOptions(TypedDict, total=False):
    """Places

    Args:
        demand: The points, polygons or table rows to be served. Default on roads: road length.
        demand_id: The demand's column of ids. Default: id, else the row number from 0.
        demand_layer: The layer or sheet to read from a demand file that has several.
        demand_crs: The CRS of demand that states none.
        strict: Stop with an error if any demand cannot be reached from any site.
    """

    demand: Layer
    demand_id: str
    demand_layer: str
    demand_crs: Any
    strict: bool


class WeightOptions(TypedDict, total=False):
    """Places

    Args:
        weight: The demand's column of weights, such as population. Default: 1 each.
    """

    weight: str


class SiteOptions(TypedDict, total=False):
    """Places

    Args:
        sites: The candidate sites. Default on roads: --candidates.
        site_id: The column of ids in --sites and --existing. Default: id, else the row number from 0.
        sites_layer: The layer or sheet to read from a sites file that has several.
        sites_crs: The CRS of sites that state none.
        candidates: Without --sites, spread this many candidates over the junctions. Default: 100.
    """

    sites: Layer
    site_id: str
    sites_layer: str
    sites_crs: Any
    candidates: int


class ExistingOptions(TypedDict, total=False):
    """Places

    Args:
        existing: Sites that are open today and stay open.
        existing_layer: The layer or sheet to read from an --existing file that has several.
        existing_crs: The CRS of existing sites that state none.
    """

    existing: Layer
    existing_layer: str
    existing_crs: Any


class MeasureOptions(TypedDict, total=False):
    """Output

    Args:
        rings: The limits for rings and shares, such as 4min,8min. Default: those two for time, and 1.5mi
            for distance.
        by: Also report the measures for each value of this demand column, such as a district.
    """

    rings: Amounts
    by: str


class LimitOptions(TypedDict, total=False):
    """Limits

    Args:
        capacity: The sites' column of the most load that each can take, or one number for all.
        load: The demand's column of what counts against a capacity. Default: the weight.
        setup_cost: The sites' column of what each costs to build. Existing sites cost nothing.
        budget: The most that the setup costs may add up to.
    """

    capacity: Amount
    load: str
    setup_cost: Amount
    budget: float


class EffortOptions(ProgressOptions, total=False):
    """Effort

    Args:
        time_limit: How long the whole solve may take. Default: 2min.
        seed: The seed of every random choice. Default: 0.
        solver: The MILP solver: highs (the default), or through PuLP cbc, gurobi, cplex and others.
        write_model: Also write the MILP to this .lp or .mps file.
    """

    time_limit: Amount
    seed: int
    solver: str
    write_model: str | Path


class ClusterOptions(TypedDict, total=False):
    """Effort

    Args:
        scheduler: The address of a dask scheduler to spread the work over. Needs the `cluster` extra.
    """

    scheduler: str


class PickOptions(TypedDict, total=False):
    """Trade-off

    Args:
        pick: The number, from 0, of the solution that the layers show. Default: the knee.
    """

    pick: int


class FrontOptions(PickOptions, total=False):
    """Trade-off

    Args:
        resolution: The smallest step between points of the front, in its stepped objective. Default: 1s or
            1m on computed travel, and exact for your own matrix or edge list.
        compromise: Return the one solution of the front that this rule prefers.
        preferences: The rule's weight for each objective, such as 0.7,0.3, or a table with a row of weights
            for each solution wanted. Default: equal.
        norm: The norm of the global criterion. Default: 2.
        goals: A goal for each objective, for goal attainment. Default: each objective's best value.
    """

    resolution: Amount
    compromise: Literal["global-criterion", "goal-attainment", "tchebycheff"]
    preferences: Any
    norm: Literal["1", "2", "inf"] | float
    goals: Amounts


class OutputOptions(TypedDict, total=False):
    """Output

    Args:
        out: The folder to write the files to.
        tiles: An online background for the map: a provider's name, or a URL pattern.
    """

    out: str | Path
    tiles: str


class StudyOptions(
    TravelOptions, DemandOptions, WeightOptions, SiteOptions, ExistingOptions, MeasureOptions, OutputOptions
):
    """What every command that assigns demand to sites takes."""


class LocationOptions(StudyOptions, LimitOptions, EffortOptions):
    """What every command that chooses sites takes."""


def split_list(given: Any) -> list[Any]:
    """`a,b` or `["a", "b"]` or a lone number, as a list."""
    if isinstance(given, str):
        return [part.strip() for part in given.split(",") if part.strip()]
    return list(given) if hasattr(given, "__iter__") else [given]
