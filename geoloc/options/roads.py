"""The options that say which roads to read, and how."""

from collections.abc import Mapping
from dataclasses import field
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeAlias

from geoloc.inputs.streets.format_table import FORMAT_NAMES
from geoloc.options.declaration import Column, Common, InputFile, Layer, Names, Options, RecordedIn
from geoloc.options.effort import ProgressOptions
from geoloc.options.files import FileOptions
from geoloc.options.profile import ProfileOptions

if TYPE_CHECKING:
    FormatName: TypeAlias = str
else:  # The choices come from the table of formats, which a type checker cannot read.
    FormatName = Literal[(*FORMAT_NAMES, "none")]

_OF_ROADS = Column("roads")


class RoadTableOptions(Options, heading="Roads"):
    """What has an effect only on roads that come as a layer of lines or as an edge list."""

    roads_format: Annotated[
        FormatName | None, "The agency's format that the roads are in. Default: recognised by its columns."
    ] = None
    oneway_column: Annotated[
        str | None, "The roads' column of one-way codes. Default: the format's, or oneway.", _OF_ROADS
    ] = None
    oneway_codes: Annotated[
        str | Mapping[str, str] | None,
        "What the one-way codes mean, as in `H=forward,T=backward,B=both,X=closed`.",
    ] = None
    cost_column: Annotated[
        Names | None,
        "The roads' own cost: a column, or one for each direction as `FORWARD,BACKWARD`. A negative value closes "
        "a direction. For a travel time, add its unit if the name does not say it: `AB,BA,min`.",
    ] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.oneway_codes is not None:
            from geoloc.inputs.streets.directions import parse_oneway_codes

            parse_oneway_codes(self.oneway_codes)


class LineLayerOptions(Options, heading="Roads"):
    """What has an effect only on roads that come as a layer of lines."""

    speed_column: Annotated[
        Names | None,
        "The layer's column of speeds, or one for each direction as `FORWARD,BACKWARD`. Default: the format's, "
        "or one of a usual name, such as maxspeed.",
        _OF_ROADS,
    ] = None
    level_column: Annotated[
        Names | None,
        "The layer's column of levels, for bridges and tunnels, or one for each end as `FROM,TO`. Default: the "
        "format's, or level or layer.",
        _OF_ROADS,
    ] = None
    class_column: Annotated[
        str | None,
        "The layer's column of road classes. Default: the format's, or road_class, fclass or highway.",
        _OF_ROADS,
    ] = None
    name_column: Annotated[
        str | None, "The layer's column of street names. Default: one of a usual name.", _OF_ROADS
    ] = None
    join_crossings: Annotated[bool, "Make a junction wherever two lines cross on one level."] = False


class RoadOptions(ProfileOptions, RoadTableOptions, LineLayerOptions, heading="Roads"):
    """What is settled once the roads are read."""

    keep_roads: Annotated[
        list[str] | str | None,
        "Use only roads with these values in a column or OSM tag: `COLUMN=a,b`. Repeatable.",
    ] = None
    drop_roads: Annotated[
        list[str] | str | None, "Leave out roads with these values: `COLUMN=a,b`. Repeatable."
    ] = None
    roads_layer: Annotated[str | None, "The layer to read from a roads file that has several."] = None
    roads_crs: Annotated[Any, "The CRS of roads that state none, such as EPSG:2804."] = None


class AvoidOptions(Options, heading="Roads"):
    avoid: Annotated[
        Layer | None, "Close every road that this layer of lines or polygons touches.", InputFile("areas")
    ] = None
    avoid_layer: Annotated[str | None, "The layer to read from an --avoid file that has several."] = None
    avoid_crs: Annotated[Any, "The CRS of an --avoid layer that states none."] = None


class NetworkOptions(RoadOptions, AvoidOptions, ProgressOptions, FileOptions, heading="Travel"):
    roads: Annotated[
        Any,
        "A line layer, OSM extract, GraphML file or CSV edge list. In Python also a GeoDataFrame, a graph, "
        "Roads or a TravelMatrix.",
        InputFile("lines"),
        Common("Roads"),
    ] = field(default=None, kw_only=False)
    place: Annotated[
        str | None,
        "Download the roads of this place from OpenStreetMap, in place of --roads. They are cached.",
        RecordedIn(("inputs",)),
    ] = None
