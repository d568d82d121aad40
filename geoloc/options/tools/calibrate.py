"""The options of `calibrate`."""

from typing import Annotated, Any

from geoloc.errors import InputError
from geoloc.options.declaration import Amount, Amounts, Column, Common, InputFile, Layer
from geoloc.options.effort import SeedOptions
from geoloc.options.files import FileOptions
from geoloc.options.output import MeasureOptions, OutputOptions
from geoloc.options.roads import NetworkOptions
from geoloc.options.timestamps import TimestampOptions
from geoloc.options.travel import SnapOptions

_OF_TRIPS = Column("trips")


class RecordOptions(FileOptions, heading="Records"):
    trips: Annotated[
        Layer,
        "The observed trips: a table or layer with a row for each.",
        InputFile("table"),
        Common("Trips"),
    ]
    origin: Annotated[
        str | None,
        "The columns of a trip's start, as X,Y, or one that holds both. Default: origin_lon,origin_lat.",
    ] = None
    destination: Annotated[
        str | None, "The columns of a trip's end, as X,Y, or one that holds both. Default: dest_lon,dest_lat."
    ] = None
    stations: Annotated[
        Layer | None,
        "Trips start at these places, in place of --origin.",
        InputFile("places"),
        Common("Stations, if the trips name them"),
    ] = None
    origin_id: Annotated[
        str | None,
        "The trips' column of station or unit ids, such as 32 or E32. Default: station.",
        _OF_TRIPS,
    ] = None
    site_id: Annotated[str | None, "The column of ids in --stations. Default: id.", Column("stations")] = None
    duration: Annotated[str | None, "The trips' column of travel times. Default: seconds.", _OF_TRIPS] = None
    depart_time: Annotated[
        str | None, "The column that says when a trip set out. Default: start.", _OF_TRIPS
    ] = None
    arrive_time: Annotated[
        str | None, "The column that says when a trip arrived, in place of --duration.", _OF_TRIPS
    ] = None
    keep_trips: Annotated[
        list[str] | str | None, "Use only trips with these values in a column: `COLUMN=a,b`. Repeatable."
    ] = None
    drop_trips: Annotated[
        list[str] | str | None, "Leave out trips with these values: `COLUMN=a,b`. Repeatable."
    ] = None
    test_trips: Annotated[
        Layer | None,
        "Measure the error on these other trips, which have the same columns. Default: cross-validation.",
        InputFile("table"),
    ] = None
    trips_layer: Annotated[str | None, "The layer or sheet to read from a trips file that has several."] = (
        None
    )
    trips_crs: Annotated[
        Any, "The CRS of the trips' coordinates, if they are not longitude and latitude."
    ] = None
    stations_layer: Annotated[
        str | None, "The layer or sheet to read from a stations file that has several."
    ] = None
    stations_crs: Annotated[Any, "The CRS of stations that state none."] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.origin is not None and self.stations is not None:
            raise InputError("Give --origin or --stations, not both.")
        if self.duration is not None and self.arrive_time is not None:
            raise InputError("Give --duration or --arrive-time, not both.")
        if self.site_id is not None and self.stations is None:
            raise InputError(
                "--site-id names a column of --stations. For the trips' column, give --origin-id."
            )


class CalibrateOptions(
    NetworkOptions, RecordOptions, TimestampOptions, SnapOptions, SeedOptions, MeasureOptions, OutputOptions
):
    """Fit travel times and their spread to observed trips, and measure the error on trips that were held out.

    It writes calibration.json. Give its folder to the other commands as --calibration.
    """

    max_snap: Annotated[Amount, "Leave out a trip with an end further than this from a road."] = "1km"
    rings: Annotated[Amounts | None, "The limits for the shares of trips. Default: 4min,8min."] = None
    by: Annotated[
        str | None, "Also report the errors for each value of this column, such as a district.", _OF_TRIPS
    ] = None
