"""The options of `p-center`."""

from geoloc.options.effort import ClusterOptions
from geoloc.options.site_rules import CountRangeOptions, LocationOptions
from geoloc.options.trade_off import PickOptions


class PCenterOptions(CountRangeOptions, LocationOptions, PickOptions, ClusterOptions):
    """Place sites so that the longest trip is as short as possible.

    All points with a weight above 0 count equally. With a --budget, the number of sites may be left out.
    """

    pass
