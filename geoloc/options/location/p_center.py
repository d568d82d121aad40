"""The options of `p-center`."""

from geoloc.options.effort import ClusterOptions
from geoloc.options.site_rules import CountRangeOptions, LocationOptions
from geoloc.options.trade_off import PickOptions


class PCenterOptions(CountRangeOptions, LocationOptions, PickOptions, ClusterOptions):
    """Place sites so that the worst-served point is as near to one as can be.

    Every point with weight counts alike. With a --budget, the number of sites may be left out.
    """

    pass
