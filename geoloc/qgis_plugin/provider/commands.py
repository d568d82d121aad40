"""The commands that get a dialog, and the options on each. Any other option can be typed in."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Option:
    """An option of the command line. `kind` is lines, places, areas, file, field, count, text or flag."""

    flag: str
    label: str
    kind: str = "text"
    default: str | None = None
    required: bool = False
    advanced: bool = False
    parent: Option | None = None  # The layer whose fields a field is chosen from.
    choices: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return self.flag.lstrip("-").replace("-", "_").upper() + ("_FILE" if self.kind == "file" else "")


@dataclass(frozen=True)
class Command:
    name: str
    title: str
    group: str
    help: str
    options: tuple[Option, ...]


_ROADS = Option("--roads", "Roads", "lines")
_TRAVEL = (
    _ROADS,
    Option("--roads", "Or roads from a file (OpenStreetMap, GraphML)", "file"),
    Option("--profile", "Travel by", choices=("drive", "emergency", "walk", "bike")),
)
_COST = Option("--cost", "Cost: time, distance or a column of the roads", advanced=True)
_DEMAND_LAYER = Option("--demand", "Demand (road length if left out)", "places")
_DEMAND = (_DEMAND_LAYER, Option("--weight", "Weight, such as population", "field", parent=_DEMAND_LAYER))
_SITES = (
    Option("--sites", "Candidate sites", "places"),
    Option("--candidates", "Or this many candidates, spread over the junctions", "count"),
)
_EXISTING = Option("--existing", "Existing sites, which stay open", "places")
_SITING = (*_TRAVEL, *_DEMAND, *_SITES, _EXISTING)
_HOW_MANY = (Option("-p", "Sites in all", "count"), Option("--add", "Or new sites only", "count"))
_EFFORT = (Option("--time-limit", "Time limit", default="2min"), _COST)
_RADIUS = Option("--radius", "Covered within (such as 4min)", default="4min", required=True)

COMMANDS = (
    Command(
        "network",
        "Check the roads",
        "Roads and coverage",
        "Finds islands, one-way traps, junctions that nearly meet, and guessed speeds.",
        _TRAVEL,
    ),
    Command(
        "evaluate",
        "Coverage of given sites",
        "Roads and coverage",
        "Draws rings along the roads around the sites, and measures how much demand they reach in time.",
        (
            *_TRAVEL,
            *_DEMAND,
            Option("--existing", "Sites today", "places", required=True),
            Option("--sites", "Proposed further sites", "places"),
            Option("--rings", "Rings", default="4min,8min"),
            Option("--by", "Report by district", "field", parent=_DEMAND_LAYER),
            _COST,
        ),
    ),
    Command(
        "fire-stations",
        "Fire stations",
        "Location",
        "Chooses stations, trading the mean response time against the worst.",
        (*_SITING, *_HOW_MANY, *_EFFORT),
    ),
    Command(
        "partial-cover",
        "Partial cover",
        "Location",
        "Chooses sites, trading coverage that fades with distance against the worst-served place.",
        (
            *_SITING,
            *_HOW_MANY,
            Option("--full", "Fully covered within", default="4min", required=True),
            Option("--partial", "Partly covered within", default="8min"),
            *_EFFORT,
        ),
    ),
    Command(
        "p-median",
        "Least mean travel (p-median)",
        "Location",
        "Chooses the sites with the least weighted travel in all.",
        (*_SITING, *_HOW_MANY, *_EFFORT),
    ),
    Command(
        "p-center",
        "Least worst travel (p-center)",
        "Location",
        "Chooses the sites that bring the worst-served place nearest.",
        (*_SITING, *_HOW_MANY, *_EFFORT),
    ),
    Command(
        "max-cover",
        "Most demand covered",
        "Location",
        "Chooses the sites that reach the most demand within a limit.",
        (*_SITING, *_HOW_MANY, _RADIUS, *_EFFORT),
    ),
    Command(
        "set-cover",
        "Fewest sites that cover",
        "Location",
        "Finds the fewest sites that reach all the demand, or a share of it, within a limit.",
        (*_SITING, _RADIUS, Option("--share", "Share to cover, such as 0.9"), *_EFFORT),
    ),
    Command(
        "covering-tour",
        "Covering tour",
        "Routes",
        "Finds the shortest tour whose stops leave everybody near one.",
        (
            *_TRAVEL,
            *_DEMAND,
            *_SITES,
            Option("--depot", "Id of the site that is the depot"),
            Option("--radius", "Everybody has a stop within", default="800m", required=True),
            Option("--share", "Share to cover, such as 0.9"),
            *_EFFORT,
        ),
    ),
    Command(
        "postman",
        "Serve every street (postman)",
        "Routes",
        "Finds the shortest route that sweeps, grits or surveys every street.",
        (
            *_TRAVEL,
            Option("--area", "Only the streets in this area", "areas"),
            Option("--required", "Only the streets marked in this column", "field", parent=_ROADS),
            Option("--both-sides", "Serve both sides of two-way streets", "flag"),
            Option("--max-round", "Longest round, such as 6h or 80km"),
            *_EFFORT,
        ),
    ),
)
