"""The `calibrate` command."""

from geoloc.errors import InputError
from geoloc.inputs.calibration import RoadSignature
from geoloc.inputs.places import Places, read_places
from geoloc.inputs.trips import TripFormat, Trips, read_trips
from geoloc.options.command import command
from geoloc.options.notes import new_notes
from geoloc.options.tools.calibrate import CalibrateOptions
from geoloc.outputs.result import Result
from geoloc.reports.calibration import Check, calibration_result
from geoloc.reports.measures import read_rings
from geoloc.solving.calibration import fit_calibration, predict
from geoloc.study.read_roads import open_network
from geoloc.study.trips import route_trips


@command(CalibrateOptions)
def calibrate(options: CalibrateOptions) -> Result:
    notes, limits = new_notes(), read_rings(options.rings, "s")
    options.report("Reading the trips")
    stations = _read_stations(options, notes)
    records = [
        read_trips(source, role, _trip_format(options), stations, notes)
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


def _trip_format(options: CalibrateOptions) -> TripFormat:
    return TripFormat(
        origin=options.origin,
        origin_id=options.origin_id,
        destination=options.destination,
        duration=options.duration,
        depart_time=options.depart_time,
        arrive_time=options.arrive_time,
        district=options.by,
        keep=_rules(options.keep_trips),
        drop=_rules(options.drop_trips),
        layer=options.trips_layer,
        crs=options.trips_crs,
        table=options.table_format,
        date_order=options.date_order,
        time_zone=options.zone,
        duration_unit=options.duration_unit,
    )


def _rules(given: list[str] | str | None) -> list[str]:
    return [given] if isinstance(given, str) else list(given or ())


def _read_stations(options: CalibrateOptions, notes: list[str]) -> Places | None:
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
