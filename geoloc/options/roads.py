"""The options that say which roads to read, and how."""

from dataclasses import field
from typing import Annotated, Any

from geoloc.options.declaration import Column, Common, InputFile, Layer, Options, RecordedIn
from geoloc.options.effort import ProgressOptions
from geoloc.options.files import FileOptions
from geoloc.options.profile import ProfileOptions

_OF_ROADS = Column("roads")


class LineLayerOptions(Options, heading="Roads"):
    """What has an effect only on roads that come as a layer of lines."""

    speed_column: Annotated[
        str | None, "The layer's column of speeds. Default: one of a usual name, such as maxspeed.", _OF_ROADS
    ] = None
    oneway_column: Annotated[
        str | None, "The layer's column of one-way codes. Default: oneway.", _OF_ROADS
    ] = None
    level_column: Annotated[
        str | None,
        "The layer's column of levels, for bridges and tunnels. Default: level or layer.",
        _OF_ROADS,
    ] = None
    class_column: Annotated[
        str | None, "The layer's column of road classes. Default: road_class, fclass or highway.", _OF_ROADS
    ] = None
    name_column: Annotated[
        str | None, "The layer's column of street names. Default: one of a usual name.", _OF_ROADS
    ] = None
    join_crossings: Annotated[bool, "Make a junction wherever two lines cross on one level."] = False


class RoadOptions(ProfileOptions, LineLayerOptions, heading="Roads"):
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
