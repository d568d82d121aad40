"""The commands that prepare a study or export its result."""

from geoloc.commands.listing import Listing

LISTINGS = (
    Listing("demo", "Start here", "Demo", "Run the headline models on the bundled city."),
    Listing("network", "Start here", "Check the roads", "Check the roads for faults."),
    Listing("calibrate", "Start here", "Calibrate travel times", "Fit travel times to observed trips."),
    Listing("matrix", "Start here", "Travel matrix", "Compute times and distances from sites to demand."),
    Listing("export", "Results", "Export a result", "Write another solution or format from a saved result."),
)
