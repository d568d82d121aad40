"""Any source of roads as a network."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geoloc.errors import InputError, counted, few
from geoloc.inputs.files.headers import find_column, match_column
from geoloc.inputs.files.layers import read_layer
from geoloc.inputs.files.sources import TableFormat, existing_path, source_name
from geoloc.inputs.files.tables import is_table, read_chunks
from geoloc.inputs.filters import RoadFilter
from geoloc.inputs.osm.elements import is_osm_file
from geoloc.inputs.osm.extract import read_osm
from geoloc.inputs.osm.profiles import Profile
from geoloc.inputs.segments import Segments
from geoloc.inputs.streets.edge_lists import end_columns, read_edge_list
from geoloc.inputs.streets.lines import LineFormat, read_lines
from geoloc.limits import check_network_size
from geoloc.options.command import command
from geoloc.options.declaration import Layer, flag_of
from geoloc.options.notes import new_notes
from geoloc.options.record import input_files
from geoloc.options.roads import LineLayerOptions, NetworkOptions, RoadOptions
from geoloc.roads.network import Network
from geoloc.roads.paths import Steps, steps_table

if TYPE_CHECKING:
    import networkx


class Roads:
    """A road network, read once for any number of analyses. `geoloc.read_roads` makes it."""

    def __init__(self, network: Network, origin: str, input_files: tuple[Path, ...] = ()) -> None:
        self._network, self._origin = network, origin
        self._input_files = input_files  # No output may replace these.

    def __repr__(self) -> str:
        segments = self._network.segments
        return f"<Roads of {segments.source}: {counted(len(segments.tail), 'edge')}, {self._network.profile.name}>"

    def __str__(self) -> str:
        return self._origin

    @property
    def warnings(self) -> tuple[str, ...]:
        """What was guessed or left out in reading."""
        return self._network.segments.warnings

    @property
    def edges(self) -> pd.DataFrame:
        """A row per street between two junctions: its ends, directions, costs, attributes and line."""
        network, segments = self._network, self._network.segments
        steps = Steps.whole(2 * np.arange(len(segments.tail)))
        table = steps_table(network, steps, network.cost(next(iter(segments.costs)))).drop(columns="cost")
        table = table.assign(forward=segments.forward, backward=segments.backward)
        return table.join(segments.attributes.drop(columns=table.columns, errors="ignore"))

    def to_networkx(self) -> "networkx.MultiDiGraph":
        """The network as a graph that osmnx accepts. Turn restrictions are not part of it."""
        from geoloc.inputs.streets.graph_export import to_graph

        return to_graph(self._network.segments)


@command(NetworkOptions)
def read_roads(options: NetworkOptions) -> Roads:
    """Read and prepare a road network, to be given to any command in place of its file."""
    roads = options.roads
    is_file = isinstance(roads, str | Path)
    origin = str(roads) if is_file else options.place or f"a {type(roads).__name__}"
    return Roads(open_network(options, []), origin, input_files(options))


def open_network(options: NetworkOptions, notes: list[str]) -> Network:
    """The network that `--roads` or `--place` names. Its warnings go to `notes`."""
    roads = options.roads
    if (roads is None) == (options.place is None):
        raise InputError("Give the roads with one of --roads FILE and --place NAME.")
    network = _reuse(roads._network, options) if isinstance(roads, Roads) else _read(options)
    if options.avoid is not None:
        network = _avoiding(network, options.avoid, options)
    notes.extend(note for note in network.segments.warnings if note not in notes)
    return network


def _reuse(network: Network, options: NetworkOptions) -> Network:
    late = options.given(RoadOptions)
    if options.profile == network.profile.name:
        del late["profile"]
    if late:
        raise InputError(f"These Roads are already read: give {few(sorted(late))} to read_roads instead.")
    return network


def _read(options: NetworkOptions) -> Network:
    notes = new_notes()
    roads = options.roads
    options.report("Reading the roads")
    if options.place is not None:
        from geoloc.inputs.osm.download import download_place

        roads = download_place(options.place, notes)
    profile = options.load_profile(notes, options.table_format)
    segments = _read_segments(roads, profile, options, notes)
    check_network_size(len(segments.tail), segments.source)
    if segments.guessed_speed is not None and segments.guessed_speed.any() and segments.shapes is not None:
        length = segments.costs["distance"][:, 0]
        share = length[segments.guessed_speed].sum() / max(length.sum(), 1e-9)
        notes.append(
            f"{segments.source}: {max(share, 0.001):.1%} of the road length has no readable speed limit, so "
            "its speed was guessed by road class. --speeds sets those guesses."
        )
    return Network(replace(segments, warnings=(*segments.warnings, *notes)), profile)


def _read_segments(roads: Any, profile: Profile, options: NetworkOptions, notes: list[str]) -> Segments:
    rules = options.keep_roads or [], options.drop_roads or []
    road_filter = RoadFilter(*([rule] if isinstance(rule, str) else rule for rule in rules))
    path = existing_path(roads) if isinstance(roads, str | Path) else None
    form = options.table_format
    if path is not None and is_osm_file(path):
        segments = read_osm(path, profile, road_filter, notes)
    elif hasattr(roads, "is_directed") or (path is not None and ".graphml" in path.name.lower()):
        from geoloc.inputs.streets.graphs import read_graph

        segments = _filtered(read_graph(roads, profile, notes, crs=options.roads_crs), road_filter, notes)
    elif path is None and not isinstance(roads, pd.DataFrame):
        raise InputError(f"A {type(roads).__name__} holds no roads. Give a file, a GeoDataFrame or a graph.")
    elif is_table(roads) and not _has_lines(roads, form, notes):
        segments = _filtered(read_edge_list(roads, notes, form), road_filter, notes)
    else:
        layer = read_layer(
            roads, "roads", notes, layer=options.roads_layer, crs=options.roads_crs, format=form
        )
        columns = {
            "speed": options.speed_column,
            "oneway": options.oneway_column,
            "level": options.level_column,
            "class": options.class_column,
            "name": options.name_column,
        }
        line_format = LineFormat(columns, options.speed_unit, options.join_crossings)
        return read_lines(layer, source_name(roads, "roads"), profile, line_format, road_filter, notes)
    if options.speeds is not None and segments.shapes is None:
        notes.append(f"--speeds had no effect, because {segments.source} gives its own costs.")
    if unused := [flag_of(name) for name in options.given(LineLayerOptions)]:
        notes.append(f"{few(unused)} had no effect, because {segments.source} is not a line layer.")
    return segments


def _has_lines(table: Any, form: TableFormat, notes: list[str]) -> bool:
    """Whether a table is a layer with its geometry as WKT, and not an edge list."""
    top = next(read_chunks(table, [], form))
    lines = match_column(top, "wkt", "geometry", "geom", "the_geom")
    if lines is None or end_columns(top) is None:
        return lines is not None
    notes.append(
        f'{source_name(table, "roads")} was read as an edge list, without the lines in "{lines}". To route on '
        "those and map them, rename its columns of end nodes."
    )
    return False


def _filtered(segments: Segments, road_filter: RoadFilter, notes: list[str]) -> Segments:
    def column(name: str, option: str) -> pd.Series:
        return segments.attributes[find_column(segments.attributes, name, segments.source, option)]

    stays = road_filter.passes(len(segments.tail), column, notes)
    return segments if stays.all() else segments.only(stays)


def _avoiding(network: Network, source: Layer, options: NetworkOptions) -> Network:
    notes = new_notes()
    segments = network.segments
    layer: gpd.GeoDataFrame = read_layer(
        source,
        "avoid",
        notes,
        layer=options.avoid_layer,
        crs=options.avoid_crs,
        format=options.table_format,
    )
    shapes = layer.geometry.to_crs(network.shapes.crs).to_numpy()
    # The margin lets a closure that was traced along a road touch it in spite of rounding.
    _, touched = shapely.STRtree(network.shapes.lines()).query(shapes, predicate="dwithin", distance=0.05)
    stays = ~np.isin(np.arange(len(segments.tail)), touched)
    name = source_name(source, "avoid")
    if not stays.any():
        raise InputError(f"{name} closes every road. Give --avoid only the areas or lines that are closed.")
    closed = counted(int((~stays).sum()), "road segment")
    notes.append(f"{name} closes {closed}." + (" Check its CRS." if stays.all() else ""))
    return Network(replace(segments.only(stays), warnings=(*segments.warnings, *notes)), network.profile)
