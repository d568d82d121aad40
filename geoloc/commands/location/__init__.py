"""The commands that choose or measure sites."""

from geoloc.commands.listing import Listing

LISTINGS = (
    Listing(
        "evaluate", "Start here", "Coverage of given sites", "Measure given sites, and draw their rings."
    ),
    Listing("simulate", "Start here", "Simulate busy units", "Replay or draw calls, and count busy units."),
    Listing(
        "fire-stations", "Where to stand", "Fire stations", "Trade total cost against the worst response."
    ),
    Listing(
        "partial-cover", "Where to stand", "Partial cover", "Trade gradual coverage against the worst-served."
    ),
    Listing("p-median", "Where to stand", "Least mean travel (p-median)", "Least total cost."),
    Listing("p-center", "Where to stand", "Least worst travel (p-center)", "Least worst cost."),
    Listing("max-cover", "Where to stand", "Most demand covered", "Most demand within a radius."),
    Listing("set-cover", "Where to stand", "Fewest sites that cover", "Fewest sites that cover the demand."),
    Listing("warehouses", "Where to stand", "Warehouses", "Cost against time, within a budget."),
    Listing("bulk-transport", "Where to stand", "Bulk transport", "Cost against time, within capacities."),
    Listing("assign-jobs", "Where to stand", "Assign jobs", "Cost against the longest workload."),
    Listing(
        "depot", "Where to stand", "One depot, two criteria", "One depot and its routes, under two criteria."
    ),
)
