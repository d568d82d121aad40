"""The options of `fire-stations`."""

from typing import Annotated, Literal

from geoloc.options.declaration import Names
from geoloc.options.site_rules import CountOptions, LocationOptions
from geoloc.options.trade_off import SearchOptions


class FireStationsOptions(CountOptions, LocationOptions, SearchOptions):
    """Place stations, trading total cost against the worst response time.

    Exactly p sites open, and each demand point goes whole to one of them. On roads, the front runs from the
    best mean response to the best worst response.
    """

    time: Annotated[
        str | None,
        "The column that worst_time is measured in. Default: time where there is one, else --cost.",
    ] = None
    max_areas: Annotated[int | None, "The most demand points that one station may serve."] = None
    objectives: Annotated[
        Names | None, "Any of total_cost, worst_time and setup_cost. Default: the first two."
    ] = None
    method: Annotated[
        Literal["exact", "heuristic"],
        "The exact search, or the quick heuristic of Singh's thesis, which proves nothing.",
    ] = "exact"
