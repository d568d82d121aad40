"""The `calibrate` command."""

from typing import Annotated, Any

from geoloc.errors import InputError
from geoloc.inputs.calibration import RoadSignature
from geoloc.inputs.places import Places, read_places
from geoloc.inputs.trips import TripFormat, Trips, read_trips
from geoloc.options.command import command
from geoloc.options.declaration import Amount, Amounts, Column, Common, InputFile, Layer
from geoloc.options.effort import SeedOptions
from geoloc.options.files import FileOptions
from geoloc.options.notes import new_notes
from geoloc.options.output import MeasureOptions, OutputOptions
from geoloc.options.roads import NetworkOptions
from geoloc.options.timestamps import TimestampOptions
from geoloc.options.travel import SnapOptions
from geoloc.outputs.result import Result
from geoloc.reports.calibration import Check, calibration_result
from geoloc.reports.measures import read_rings
from geoloc.solving.calibration import fit_calibration, predict
from geoloc.study.read_roads import open_network
from geoloc.study.trips import route_trips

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
    max_snap: Annotated[Amount, "Leave out a trip with an end further than this from a road."] = "1km"
    rings: Annotated[Amounts | None, "The limits for the shares of trips. Default: 4min,8min."] = None
    by: Annotated[
        str | None, "Also report the errors for each value of this column, such as a district.", _OF_TRIPS
    ] = None

    @property
    def trip_format(self) -> TripFormat:
        return TripFormat(
            origin=self.origin,
            origin_id=self.origin_id,
            destination=self.destination,
            duration=self.duration,
            depart_time=self.depart_time,
            arrive_time=self.arrive_time,
            district=self.by,
            keep=_rules(self.keep_trips),
            drop=_rules(self.drop_trips),
            layer=self.trips_layer,
            crs=self.trips_crs,
            table=self.table_format,
            date_order=self.date_order,
            time_zone=self.zone,
            duration_unit=self.duration_unit,
        )


@command(CalibrateOptions)
def calibrate(options: CalibrateOptions) -> Result:
    """Fit travel times and their spread to observed trips, and measure the error on trips that were held out.

    It writes calibration.json. Give its folder to the other commands as --calibration.
    """
    notes, limits = new_notes(), read_rings(options.rings, "s")
    options.report("Reading the trips")
    stations = _read_stations(options, notes)
    records = [
        read_trips(source, role, options.trip_format, stations, notes)
        for role, source in (("trips", options.trips), ("test trips", options.test_trips))
        if source is not None
    ]
    network = open_network(options, notes)
    options.report("Routing the trips")
    trips, *test_trips = (route_trips(one, network, options.max_snap_m, notes) for one in records)
    options.report("Fitting")
    seconds = [limit.value for limit in limits]
    roads = RoadSignature.of(network.segments, network.profile.name)
    fitted = fit_calibration(trips, roads, seconds, options.seed, notes)
    check = Check(trips, fitted.held_out, limits)
    for test in test_trips:
        _check_test_trips(test, trips, notes)
        check = Check(test, predict(fitted.calibration, test.table, seconds), limits)
    return calibration_result(fitted, trips, check, network, notes)


def _rules(given: list[str] | str | None) -> list[str]:
    return [given] if isinstance(given, str) else list(given or ())


def _read_stations(options: RecordOptions, notes: list[str]) -> Places | None:
    if options.stations is None:
        return None
    stations = read_places(
        options.stations,
        "stations",
        notes,
        id_column=options.site_id,
        layer=options.stations_layer,
        crs=options.stations_crs,
        format=options.table_format,
    )
    if options.site_id is None and stations.ids.tolist() == [str(row) for row in range(len(stations))]:
        raise InputError(
            f"{stations.name} has only its row numbers as ids, which the trips would match by chance. "
            "Name its column of station numbers with --site-id."
        )
    return stations


def _check_test_trips(test: Trips, trips: Trips, notes: list[str]) -> None:
    if test.table.empty:
        raise InputError(f"{test.name} has no usable trip. {test.account()}Give other --test-trips.")
    columns = ["origin_lon", "origin_lat", "dest_lon", "dest_lat", "seconds", "day", "hour"]
    seen = test.table[columns].merge(trips.table[columns].drop_duplicates())
    if len(seen) > 0.05 * len(test.table):  # A few may be alike by chance.
        notes.append(
            f"{test.name}: {len(seen):,} test trips are also in the fit, so the errors look too small."
        )
