"""The options of `warehouses`."""

from typing import Annotated, Literal

from geoloc.options.declaration import Common, Names
from geoloc.options.site_rules import LocationOptions
from geoloc.options.trade_off import SearchOptions


class WarehousesOptions(LocationOptions, SearchOptions):
    """Choose warehouses within a budget, trading total cost against the slowest delivery.

    Each demand point is served by one warehouse. A site that would serve nobody stays closed.
    """

    max_sites: Annotated[
        int | None,
        "The most sites that may be open, existing ones included. Default: as many as the budget pays for.",
        Common("Most sites open"),
    ] = None
    time: Annotated[
        str | None,
        "The column that worst_time is measured in. Default: time if it is known, or else --cost.",
    ] = None
    objectives: Annotated[
        Names | None, "Any of total_cost, worst_time and setup_cost. Default: the first two."
    ] = None
    method: Annotated[
        Literal["exact", "heuristic"],
        "The exact search, or the tabu search of Singh's thesis, which proves nothing.",
    ] = "exact"
