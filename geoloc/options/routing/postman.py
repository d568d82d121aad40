"""The options of `postman`."""

import math
from pathlib import Path
from typing import Annotated, Any, Literal

from geoloc.errors import InputError
from geoloc.options.declaration import Amount, Column, Common, InputFile, Layer, Names, RecordedIn, flag_of
from geoloc.options.effort import EffortOptions
from geoloc.options.fleet import RoundOptions, VehicleOptions
from geoloc.options.output import OutputOptions
from geoloc.options.roads import NetworkOptions
from geoloc.options.timing import CalibrationOptions
from geoloc.options.trade_off import FrontOptions
from geoloc.options.travel import SnapOptions


class StreetRoundOptions(RoundOptions, VehicleOptions, heading="Rounds"):
    """The options that need the fleet search."""

    max_round: Annotated[
        Amount | None,
        "The longest that a round may be, such as 7h or 80km. The work is split into rounds from the depot.",
    ] = None
    max_stops: Annotated[int | None, "The most street segments that a round may serve."] = None
    load: Annotated[
        str | None,
        "The roads' column of each street's load, such as kilograms of refuse or of salt.",
        Column("roads"),
        Common("Each street's load"),
    ] = None
    load_per_km: Annotated[float | None, "The load of each kilometre served, in place of --load."] = None
    depots: Annotated[
        Any,
        "Several depots, in place of --start: a layer of points, or junctions' ids. "
        "Each round returns to the depot that it left.",
        InputFile("places", or_text=True),
        RecordedIn(("inputs", "options")),
    ] = None
    tips: Annotated[
        Any,
        "Where a vehicle may empty or refill during its round: a layer of points, `lon,lat`, or junctions' ids.",
        InputFile("places", or_text=True),
        RecordedIn(("inputs", "options")),
    ] = None
    tip_time: Annotated[Amount | None, "How long a visit to a tip takes, such as 15min."] = None
    return_empty: Annotated[bool, "End every round with a visit to a tip, before the depot."] = False
    priority: Annotated[
        str | None,
        "Serve some streets first in their round: a column of numbers in which 1 comes before 2, or "
        "`COLUMN=first,second`.",
        Column("roads"),
    ] = None
    u_turn_cost: Annotated[Amount | None, "What each U-turn adds to the cost, such as 1min."] = None
    cross_turn_cost: Annotated[
        Amount | None, "What each turn across oncoming traffic adds to the cost, such as 20s."
    ] = None
    driving_side: Annotated[
        Literal["right", "left"], "The side of the road that traffic keeps to, for --cross-turn-cost."
    ] = "right"

    def __post_init__(self) -> None:
        super().__post_init__()
        has_load = self.load is not None or self.load_per_km is not None
        if self.load is not None and self.load_per_km is not None:
            raise InputError("--load and --load-per-km both say what a street takes. Give one of them.")
        if self.load_per_km is not None and not 0 <= self.load_per_km < math.inf:
            raise InputError(f"--load-per-km is {self.load_per_km:g}. Give a number of 0 or more.")
        if self.vehicle_capacity is not None and not has_load:
            raise InputError("--vehicle-capacity needs the streets' loads. Give --load or --load-per-km.")
        if self.tips is None and (self.tip_time is not None or self.return_empty):
            raise InputError(f"{'--return-empty' if self.return_empty else '--tip-time'} needs --tips.")
        if self.tips is not None and self.vehicle_capacity is None and not self.return_empty:
            raise InputError(
                "--tips needs --vehicle-capacity, since a vehicle goes to a tip when it is full."
            )

    @property
    def makes_rounds(self) -> bool:
        """Whether the work may be shared out, and is not one route."""
        limits = self.max_round, self.max_stops, self.rounds, self.vehicle_capacity, self.depots, self.tips
        return any(limit is not None for limit in limits)


class PostmanOptions(
    NetworkOptions,
    SnapOptions,
    CalibrationOptions,
    StreetRoundOptions,
    EffortOptions,
    FrontOptions,
    OutputOptions,
):
    """Find the cheapest route that serves every street, for sweeping, gritting or surveying.

    This is arc routing. A two-way street is served once in either direction, and a one-way street in its legal
    direction. The vehicle may drive along any street to reach its work. With a limit on a round or a vehicle, the
    work is split into even and compact rounds, each with a sheet for its driver.
    """

    required: Annotated[
        str | None,
        "Serve only some streets: a yes-or-no column, or `COLUMN=a,b`. Default: all.",
        Column("roads"),
        Common("Only the streets marked in this column"),
    ] = None
    area: Annotated[
        Layer | None,
        "Serve only the streets that lie at least half within this layer of polygons.",
        InputFile("areas"),
        Common("Only the streets in this area"),
    ] = None
    start: Annotated[
        Any,
        "Where the route begins: a junction's id, `lon,lat`, or a layer of one point. Default: anywhere.",
        InputFile("places", or_text=True),
        RecordedIn(("inputs", "options")),
    ] = None
    end: Annotated[
        Any,
        "Where the route ends, given in the same way as --start. Default: where it began.",
        InputFile("places", or_text=True),
        RecordedIn(("inputs", "options")),
    ] = None
    ignore_oneway: Annotated[bool, "Go both ways along one-way streets, and take any turn."] = False
    both_sides: Annotated[
        bool, "Serve a two-way street once in each direction.", Common("Serve both sides of two-way streets")
    ] = False
    serve_speed: Annotated[
        Amount | None, "The speed while serving, such as 8km/h or 5mph. Default: the street's driving speed."
    ] = None
    serve_time: Annotated[
        str | None,
        "The roads' column of the time that serving each street takes, in place of --serve-speed. It is in "
        "seconds unless its name ends in _min or _h.",
        Column("roads"),
    ] = None
    cost: Annotated[
        str | None, "What to minimise: time, distance, or a column of the roads. Default: time."
    ] = None
    criteria: Annotated[
        Names | None,
        "Two or more costs to trade against each other, such as distance,time, in place of --cost.",
    ] = None
    max_snap: Annotated[Amount, "How far --start, --end, a depot or a tip may lie from a road."] = "1km"
    area_layer: Annotated[str | None, "The layer to read from an --area file that has several."] = None
    area_crs: Annotated[Any, "The CRS of an --area layer that states none."] = None
    calibration: Annotated[
        str | Path | None,
        "The folder that `geoloc calibrate` wrote. Driving then takes the pace of its median trip.",
    ] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.serve_time is not None and self.serve_speed is not None:
            raise InputError(
                "--serve-time and --serve-speed both say how long serving takes. Give one of them."
            )
        if self.depots is not None and (self.start is not None or self.end is not None):
            raise InputError("Rounds start and end at their --depots. Leave out --start and --end.")
        others = [name for name in self.given(StreetRoundOptions) if name != "max_round"]
        if self.criteria is not None and others:
            raise InputError(
                f"--criteria cannot be combined with {flag_of(others[0])}. Choose one cost with --cost."
            )

    @property
    def needs_fleet(self) -> bool:
        others = (
            self.priority,
            self.u_turn_cost,
            self.cross_turn_cost,
            self.round_cost,
            self.load,
            self.load_per_km,
        )
        return self.criteria is None and (self.makes_rounds or any(one is not None for one in others))
