"""The options of `partial-cover`."""

from typing import Annotated, Literal

from geoloc.options.declaration import Amount, Common
from geoloc.options.site_rules import CountOptions, LocationOptions
from geoloc.options.trade_off import SearchOptions


class PartialCoverOptions(CountOptions, LocationOptions, SearchOptions):
    """Place sites, trading coverage against how far the uncovered are from one.

    A point counts in full up to one limit, and less and less up to a second. Beyond that it is uncovered.
    The front runs from the most coverage to the best deal for those who are left out.
    """

    full: Annotated[
        Amount,
        "A point within this of a site is fully covered, such as 4min.",
        Common("Fully covered within", "4min"),
    ]
    partial: Annotated[
        Amount | None,
        "Its coverage falls in a straight line to nothing at this limit. Default: --full.",
        Common("Partly covered within", "8min"),
    ] = None
    uncovered: Annotated[
        Literal["worst", "total"],
        "What to keep low: the worst cost of an uncovered point, or their weighted total.",
    ] = "worst"
    method: Annotated[
        Literal["exact", "mspea2", "spea2", "nsga2"],
        "The exact search, or a genetic algorithm of Silav's thesis, which proves nothing.",
    ] = "exact"
