"""The options of `p-median`."""

from geoloc.options.effort import ClusterOptions
from geoloc.options.site_rules import CountRangeOptions, LocationOptions
from geoloc.options.trade_off import PickOptions


class PMedianOptions(CountRangeOptions, LocationOptions, PickOptions, ClusterOptions):
    """Place sites so that the mean trip is as short as possible.

    It minimises the sum of weight x cost. With a --budget, the number of sites may be left out.
    """

    pass
