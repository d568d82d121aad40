"""The options of `bulk-transport`."""

from typing import Annotated, Literal

from geoloc.options.declaration import Common, Layer, Names
from geoloc.options.site_rules import CapacityOptions
from geoloc.options.trade_off import SearchOptions


class BulkTransportOptions(CapacityOptions, SearchOptions):
    """Supply each destination from a single source, trading total cost against the slowest delivery.

    All the sites are open, and each can supply no more than its --capacity.
    """

    time: Annotated[
        str | None,
        "The column that worst_time is measured in. Default: time if it is known, or else --cost.",
    ] = None
    objectives: Annotated[Names | None, "One or both of total_cost and worst_time. Default: both."] = None
    method: Annotated[
        Literal["exact", "heuristic"],
        "The exact search, or the extremum difference method of Singh's thesis, which proves nothing.",
    ] = "exact"
    sites: Annotated[Layer | None, "The sources.", Common("Sources")] = None
