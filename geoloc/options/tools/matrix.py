"""The options of `matrix`."""

from typing import Annotated, Literal

from geoloc.options.declaration import Amount
from geoloc.options.effort import ClusterOptions
from geoloc.options.output import FolderOptions
from geoloc.options.places import DemandOptions, ExistingOptions
from geoloc.options.timing import TurnoutOptions
from geoloc.options.travel import TravelOptions


class MatrixOptions(
    TravelOptions, TurnoutOptions, DemandOptions, ExistingOptions, ClusterOptions, FolderOptions
):
    """Compute the time and distance from every site to every demand point.

    Both are measured along the path that --cost picks. `from_id` is the site in either direction, and a
    pair with no route is left out, so that the file reads back as a --matrix.
    """

    cutoff: Annotated[Amount | None, "Leave out pairs that cost more than this."] = None
    format: Annotated[
        Literal["csv", "parquet"] | None, "The file to write. Default: csv, or parquet with --scheduler."
    ] = None
