"""The options of `postman`."""

from typing import Annotated, Any

from geoloc.options.declaration import Amount, Column, Common, InputFile, Layer, Names, RecordedIn
from geoloc.options.effort import EffortOptions
from geoloc.options.output import OutputOptions
from geoloc.options.roads import NetworkOptions
from geoloc.options.trade_off import FrontOptions
from geoloc.options.travel import SnapOptions


class PostmanOptions(NetworkOptions, SnapOptions, EffortOptions, FrontOptions, OutputOptions):
    """Find the cheapest route that serves every street, for sweeping, gritting or surveying.

    A two-way street is served once in either direction, and a one-way street in its own. Any street may be
    driven to get somewhere. Each route comes with a proved lower bound.
    """

    required: Annotated[
        str | None,
        "Serve only some streets: a yes-or-no column, or `COLUMN=a,b`. Default: all.",
        Column("roads"),
        Common("Only the streets marked in this column"),
    ] = None
    area: Annotated[
        Layer | None,
        "Serve only the streets that lie at least half within this layer of polygons.",
        InputFile("areas"),
        Common("Only the streets in this area"),
    ] = None
    start: Annotated[
        Any,
        "Where the route begins: a junction's id, `lon,lat`, or a layer of one point. Default: anywhere.",
        InputFile("places", or_text=True),
        RecordedIn(("inputs", "options")),
    ] = None
    end: Annotated[
        Any,
        "Where it ends, given in the same way. Default: where it began.",
        InputFile("places", or_text=True),
        RecordedIn(("inputs", "options")),
    ] = None
    ignore_oneway: Annotated[bool, "Go both ways along one-way streets, and take any turn."] = False
    both_sides: Annotated[
        bool, "Serve a two-way street once in each direction.", Common("Serve both sides of two-way streets")
    ] = False
    max_round: Annotated[
        Amount | None,
        "Split the work into rounds from --start and back, each within this time or distance.",
        Common("Longest round, such as 6h or 80km"),
    ] = None
    serve_speed: Annotated[
        Amount | None, "The speed while serving, such as 8km/h or 5mph. Default: the street's own."
    ] = None
    cost: Annotated[
        str | None, "What to minimise: time, distance, or a column of the roads. Default: time."
    ] = None
    criteria: Annotated[
        Names | None, "Two costs to trade against each other, such as distance,time, in place of --cost."
    ] = None
    max_snap: Annotated[Amount, "How far --start and --end may lie from a road."] = "1km"
    area_layer: Annotated[str | None, "The layer to read from an --area file that has several."] = None
    area_crs: Annotated[Any, "The CRS of an --area layer that states none."] = None
