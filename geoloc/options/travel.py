"""The options that say how trips are made, and what they cost."""

from typing import Annotated, Any, Literal

from geoloc.options.declaration import Amount, InputFile, Options
from geoloc.options.roads import NetworkOptions
from geoloc.options.timing import CalibrationOptions
from geoloc.units import parse_amount


class SnapOptions(Options, heading="Travel"):
    max_snap: Annotated[Amount, "A place further than this from a road is unreachable."] = "1km"

    @property
    def max_snap_m(self) -> float:
        return parse_amount(self.max_snap, "m", "--max-snap")


class TripOptions(SnapOptions, heading="Travel"):
    direction: Annotated[
        Literal["from-site", "to-site"] | None, "Which way trips run. Default: from-site."
    ] = None


class TravelOptions(CalibrationOptions, NetworkOptions, TripOptions, heading="Travel"):
    matrix: Annotated[
        Any,
        "Your own table of costs, in place of --roads: from_id (site), to_id (demand) and values.",
        InputFile("table"),
    ] = None
    matrix_from: Annotated[str | None, "The matrix's column of site ids, if it is not from_id."] = None
    matrix_to: Annotated[str | None, "The matrix's column of demand ids, if it is not to_id."] = None
    straight_line: Annotated[bool, "Travel by geodesic distance, in place of --roads."] = False
    cost: Annotated[
        str | None,
        "What travel costs: time, distance, or a column of the roads or matrix. Default on roads: time, or "
        "distance if the radius is one.",
    ] = None
