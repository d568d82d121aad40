"""The options of `set-cover`."""

from typing import Annotated

from geoloc.options.declaration import Amount, Amounts, Common
from geoloc.options.effort import ClusterOptions
from geoloc.options.site_rules import LocationOptions
from geoloc.options.trade_off import PickOptions


class SetCoverOptions(LocationOptions, PickOptions, ClusterOptions):
    """Find the fewest sites that bring all demand, or a share of it, within a radius.

    With a calibration that has a spread, a --share below 1 is the share that is expected to be reached in time.
    """

    radius: Annotated[
        Amounts,
        "A site covers the points within this time or distance, such as 4min. A list such as 4min,6min gives a curve.",
        Common("Covered within (such as 4min)", "4min"),
    ]
    share: Annotated[
        Amount,
        "The share of all demand to cover, such as 0.9 or 90%. A share of 1 means all that can be reached.",
        Common("Share to cover, such as 0.9"),
    ] = 1
