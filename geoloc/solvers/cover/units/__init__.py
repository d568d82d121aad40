"""Place units that are sometimes busy, to maximise the expected coverage.

This is Daskin's maximum expected covering model. Each unit is busy for a share b of the time, independently of
the others, so a point with k units in range is covered with the chance 1 - b^k. Where trips have chances of
being in time, the k-th likeliest unit goes with the chance (1 - b) b^(k-1), and its trip's chance counts.
Every open site has a unit or more.
"""

from geoloc.solvers.cover.units.search import place_units

__all__ = ["place_units"]
