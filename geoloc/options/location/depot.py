"""The options of `depot`."""

from typing import Annotated, Literal

from geoloc.options.declaration import Amounts, Common, Layer, Names
from geoloc.options.effort import ClockOptions
from geoloc.options.output import OutputOptions
from geoloc.options.places import DemandOptions, SiteOptions
from geoloc.options.roads import NetworkOptions
from geoloc.options.timing import CalibrationOptions
from geoloc.options.trade_off import FrontOptions
from geoloc.options.travel import TripOptions


class DepotOptions(
    CalibrationOptions,
    NetworkOptions,
    TripOptions,
    DemandOptions,
    SiteOptions,
    ClockOptions,
    FrontOptions,
    OutputOptions,
):
    """Place one depot and route to each client, trading criteria such as cost and risk.

    Each client gets a trip of its own. For each criterion, the total is the sum of each client's weight times
    the length of its path in that criterion. The result is the list of plans that trade these totals.
    """

    criteria: Annotated[
        Names | None,
        "Two or more of time, distance and the roads' columns, as A,B. Default: time,distance, or the two value "
        "columns of an edge list.",
        Common("Criteria, as A,B"),
    ] = None
    weight: Annotated[
        Names | None,
        "The demand's column of weights for each criterion, as WA,WB, or one for all. A 1 in place of a column "
        "counts each point once. Default: 1 each.",
        Common("Weight columns, as WA,WB"),
    ] = None
    method: Annotated[
        Literal["exact", "supported"],
        "With supported, the search finds only the plans that are best for some weighted sum of the criteria.",
    ] = "exact"
    between: Annotated[
        Amounts | None,
        "Find only the plans between two that you chose. Give their totals of the second criterion, as in "
        "front.csv, such as 1684,2062.",
    ] = None
    sites: Annotated[Layer | None, "The candidate sites. Default: every junction."] = None
    candidates: Annotated[
        int | None, "In place of --sites, spread this many candidates over the junctions."
    ] = None
