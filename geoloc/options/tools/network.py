"""The options of `network`."""

from geoloc.options.output import OutputOptions
from geoloc.options.roads import NetworkOptions


class NetworkCheckOptions(NetworkOptions, OutputOptions):
    """Check the roads for islands, one-way traps, near-miss junctions, clipped ways and guessed speeds."""

    pass
