"""The options of `fire-stations`."""

from typing import Annotated, Literal

from geoloc.options.declaration import Names
from geoloc.options.site_rules import CountOptions, LocationOptions
from geoloc.options.trade_off import SearchOptions


class FireStationsOptions(CountOptions, LocationOptions, SearchOptions):
    """Place stations, trading total cost against the worst response time.

    You give the number of stations, and each demand point is served by one of them. The result is a list of
    plans, from the one with the lowest mean response to the one whose slowest response is shortest.
    """

    time: Annotated[
        str | None,
        "The column that worst_time is measured in. Default: time if it is known, or else --cost.",
    ] = None
    max_areas: Annotated[int | None, "The most demand points that one station may serve."] = None
    objectives: Annotated[
        Names | None, "Any of total_cost, worst_time and setup_cost. Default: the first two."
    ] = None
    method: Annotated[
        Literal["exact", "heuristic"],
        "The exact search, or the quick heuristic of Singh's thesis, which proves nothing.",
    ] = "exact"
