"""The options of `covering-tour`."""

from typing import Annotated, Any, Literal

from geoloc.options.declaration import Amount, Column, Common, InputFile, Layer, Names, RecordedIn
from geoloc.options.fleet import RoundOptions, VehicleOptions
from geoloc.options.profile import ProfileName
from geoloc.options.study import AllocationOptions
from geoloc.options.trade_off import SearchOptions


class CoveringTourOptions(AllocationOptions, RoundOptions, VehicleOptions, SearchOptions):
    """Plan a round of stops that leaves everybody near one, as for a mobile clinic or library.

    The tour starts and ends at the depot, which is a stop too. You can trade its cost against three other
    objectives: a second stop within reach, how far people travel to their stop, and the cost of building the stops.
    With a limit on a round, the stops are shared between several vehicles or days.
    """

    radius: Annotated[
        Amount,
        "How far a point may be from its stop, such as 800m or 10min. The unit picks distance or time.",
        Common("Everybody has a stop within", "800m"),
    ]
    depot: Annotated[
        str | int | None,
        "The id of the site where the tour starts and ends. Default: the first site that must be visited, "
        "or else the first site.",
        Common("Id of the site that is the depot"),
    ] = None
    must_visit: Annotated[
        str | None, "The sites' yes-or-no column of stops that the tour has to make.", Column("sites")
    ] = None
    backup_radius: Annotated[
        Amount | None,
        "A point has backup cover if two stops are within this time or distance. Default: --radius.",
    ] = None
    share: Annotated[
        Amount | None,
        "Cover only this share of the demand, such as 0.9 or 90%. Default: all that can be reached.",
        Common("Share to cover, such as 0.9"),
    ] = None
    setup_cost: Annotated[
        Amount | None, "The sites' column of what a stop costs to build, or one number for all."
    ] = None
    unit_cost: Annotated[
        Amount | None,
        "The sites' column of what each allocated point adds to a stop's building cost, or one number for all.",
    ] = None
    stop_time: Annotated[
        Amount | None,
        "How long the vehicle stays for each point allocated to a stop, such as 2min. It counts towards --max-round.",
    ] = None
    load: Annotated[
        str | None,
        "The demand's column of what counts against --vehicle-capacity. Default: the weight.",
        Column("demand"),
    ] = None
    access_profile: Annotated[
        ProfileName | None, "How people get to a stop, such as walk. Default: as the vehicle travels."
    ] = None
    access_roads: Annotated[
        Any,
        "The paths that people use, if they are not in --roads. Their profile defaults to walk.",
        InputFile("lines"),
        RecordedIn(("inputs", "options")),
    ] = None
    objectives: Annotated[
        Names | None, "Any of tour_cost, backup, allocation_cost and building_cost. Default: tour_cost."
    ] = None
    method: Annotated[
        Literal["exact", "heuristic"],
        "With heuristic, only the local search runs, and nothing is proved.",
    ] = "exact"
    cost: Annotated[
        str | None,
        "What the tour costs: time, distance, or a column of the roads or matrix. Default on roads: time.",
    ] = None
    direction: Annotated[
        Literal["from-site", "to-site"] | None,
        "Whether people travel from the stop or to it. Default: from-site.",
    ] = None
    existing: Annotated[
        Layer | None, "Stops that are made today. They must be visited, and have no setup cost."
    ] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self.check_demand_column("--load", self.load)

    def has_rounds(self) -> bool:
        """Whether any option asks for rounds in place of one tour."""
        asked = self.max_round, self.max_stops, self.rounds, self.round_cost, self.vehicle_capacity
        return any(value is not None for value in asked)
