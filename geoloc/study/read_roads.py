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
from geoloc.inputs.files.shape_cells import line_column
from geoloc.inputs.files.sources import existing_path, source_name
from geoloc.inputs.files.tables import is_table, read_chunks
from geoloc.inputs.filters import RoadFilter
from geoloc.inputs.osm.elements import is_osm_file
from geoloc.inputs.osm.extract import read_osm
from geoloc.inputs.osm.profiles import Profile
from geoloc.inputs.segments import Segments
from geoloc.inputs.streets.directions import parse_oneway_codes
from geoloc.inputs.streets.edge_lists import end_columns, is_edge_list_beside_lines, read_edge_list
from geoloc.inputs.streets.hints import no_size_limits
from geoloc.inputs.streets.lines import read_lines
from geoloc.inputs.streets.schema import Reading
from geoloc.limits import check_network_size
from geoloc.options.command import command
from geoloc.options.declaration import Layer, flag_of
from geoloc.options.notes import new_notes
from geoloc.options.profile import VehicleOptions
from geoloc.options.record import input_files
from geoloc.options.roads import LineLayerOptions, NetworkOptions, RoadOptions, RoadTableOptions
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
    _note_guessed_speeds(segments, notes)
    return Network(replace(segments, warnings=(*segments.warnings, *notes)), profile)


def _note_guessed_speeds(segments: Segments, notes: list[str]) -> None:
    guessed = segments.guessed_speed
    if guessed is None or not guessed.any() or segments.shapes is None:
        return
    length, time = (segments.costs[name][guessed, 0] for name in ("distance", "time"))
    share = max(length.sum() / max(segments.costs["distance"][:, 0].sum(), 1e-9), 0.001)
    how = "by road class. --speeds sets those guesses."
    speeds = 3.6 * length[time > 0] / time[time > 0]
    if segments.row_share is not None and segments.attributes["road_class"].isna().all() and len(speeds):
        how = (
            f"at {np.median(speeds):.0f} km/h, as no column of road classes was found. Name one with "
            "--class-column, or set the speed with --speeds default=40."
        )
    notes.append(
        f"{segments.source}: {share:.1%} of the road length has no readable speed limit, so its speed was "
        f"guessed {how}"
    )


def _read_segments(roads: Any, profile: Profile, options: NetworkOptions, notes: list[str]) -> Segments:
    road_filter = RoadFilter(_rules(options.keep_roads), _rules(options.drop_roads))
    path = existing_path(roads) if isinstance(roads, str | Path) else None
    form, reading = options.table_format, _reading(options, path)
    unused = options.given(RoadTableOptions) | options.given(LineLayerOptions)
    is_osm = path is not None and is_osm_file(path)
    if path is not None and is_osm:
        segments = read_osm(path, profile, road_filter, notes)
    elif hasattr(roads, "is_directed") or (path is not None and ".graphml" in path.name.lower()):
        from geoloc.inputs.streets.graphs import read_graph

        segments = _filtered(read_graph(roads, profile, notes, crs=options.roads_crs), road_filter, notes)
    elif path is None and not isinstance(roads, pd.DataFrame):
        raise InputError(f"A {type(roads).__name__} holds no roads. Give a file, a GeoDataFrame or a graph.")
    elif is_table(roads) and not _has_lines(roads, options, notes):
        segments = _filtered(read_edge_list(roads, notes, form, reading, profile), road_filter, notes)
        unused = options.given(LineLayerOptions)
    else:
        layer = read_layer(
            roads,
            "roads",
            notes,
            layer=options.roads_layer,
            crs=options.roads_crs,
            format=form,
            keep_heights=True,
        )
        return read_lines(layer, source_name(roads, "roads"), profile, reading, road_filter, notes)
    if options.speeds is not None and segments.shapes is None:
        notes.append(f"--speeds had no effect, because {segments.source} gives its own costs.")
    if reading.size_flags and not is_osm:
        notes.append(no_size_limits(reading, segments.source))
    if unused:
        notes.append(
            f"{few(map(flag_of, unused))} had no effect, because {segments.source} is not a line layer."
        )
    return segments


def _rules(given: list[str] | str | None) -> list[str]:
    return [given] if isinstance(given, str) else given or []


def _reading(options: NetworkOptions, path: Path | None) -> Reading:
    columns = {
        "speed": options.speed_column,
        "oneway": options.oneway_column,
        "cost": options.cost_column,
        "level": options.level_column,
        "class": options.class_column,
        "name": options.name_column,
    }
    return Reading(
        format=options.roads_format,
        columns={role: names for role, names in columns.items() if names},
        oneway_codes=parse_oneway_codes(options.oneway_codes),
        speed_unit=options.speed_unit,
        join_crossings=options.join_crossings,
        size_flags=[flag_of(name) for name in options.given(VehicleOptions)],
        decimal=options.table_format.decimal,
        folder=path.parent if path else None,
    )


def _has_lines(table: Any, options: NetworkOptions, notes: list[str]) -> bool:
    """Whether a table is a layer with its geometry in a column, and not an edge list."""
    top = next(read_chunks(table, [], options.table_format))
    lines = line_column(top) or match_column(top, "wkt", "geometry", "geom", "the_geom")
    if lines is None or not end_columns(top):
        return lines is not None
    if line_column(top) and (options.roads_crs is not None or not is_edge_list_beside_lines(top)):
        return True
    notes.append(
        f'{source_name(table, "roads")} was read as an edge list, without the lines in "{lines}". To route on '
        "those and map them, name their CRS with --roads-crs."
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
