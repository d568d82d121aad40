"""The options of `p-median`."""

from geoloc.options.effort import ClusterOptions
from geoloc.options.site_rules import CountRangeOptions, LocationOptions
from geoloc.options.trade_off import PickOptions


class PMedianOptions(CountRangeOptions, LocationOptions, PickOptions, ClusterOptions):
    """Place sites so that the total of weight x cost, and so the mean cost, is least.

    With a --budget, the number of sites may be left out.
    """

    pass
