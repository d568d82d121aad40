"""Observed trips, from records as dispatch systems and meters export them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any
from zoneinfo import ZoneInfo

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geoloc.arrays import Bools, Floats
from geoloc.errors import InputError
from geoloc.inputs.dates import DateOrder
from geoloc.inputs.files.cells import as_text, first_cells, number_share
from geoloc.inputs.files.coordinate_names import usual_pairs
from geoloc.inputs.files.coordinates import TableReading, named_columns, table_points
from geoloc.inputs.files.headers import find_column, list_columns, match_column
from geoloc.inputs.files.layers import read_layer
from geoloc.inputs.files.sources import DETECT, Source, TableFormat, source_name
from geoloc.inputs.files.tables import is_table, read_table
from geoloc.inputs.filters import matches
from geoloc.inputs.places import Places
from geoloc.inputs.stations import match_stations
from geoloc.inputs.timestamps import (
    DurationUnit,
    NoTimesError,
    Timestamps,
    read_durations,
    read_timestamps,
)
from geoloc.text import TEXT

FILTERED = "filtered out"


@dataclass(frozen=True)
class TripFormat:
    """Which columns say what, and how they are written. None stands for the usual column."""

    origin: str | Sequence[str] | None = None
    origin_id: str | None = None
    destination: str | Sequence[str] | None = None
    duration: str | None = None
    depart_time: str | None = None
    arrive_time: str | None = None
    district: str | None = None
    keep: Sequence[str] = ()
    drop: Sequence[str] = ()
    layer: str | None = None
    crs: Any = None
    table: TableFormat = DETECT
    date_order: DateOrder | None = None
    time_zone: ZoneInfo | None = None
    duration_unit: DurationUnit | None = None


@dataclass(frozen=True)
class Trips:
    """The usable rows of a file, and why each other row is not. Both are indexed by data row, from 1."""

    name: str
    # `origin_lon`, `origin_lat`, `dest_lon`, `dest_lat` and `seconds`; `hour` and `day`, NaN where unknown;
    # and `station` and `district` if the file has them.
    table: pd.DataFrame
    left_out: pd.Series

    def without(self, faults: Mapping[str, Bools | pd.Series]) -> "Trips":
        """Leave out the rows that have a fault, each under the first that it has."""
        fault = np.select([np.asarray(has_it) for has_it in faults.values()], range(len(faults)), -1)
        reasons = pd.Series(np.array(list(faults), dtype=object)[fault], self.table.index, dtype=TEXT)
        return Trips(self.name, self.table[fault < 0], pd.concat([self.left_out, reasons[fault >= 0]]))

    def account(self) -> str:
        """A sentence that counts the rows left out by reason, and a space; nothing if there are none."""
        counts = "; ".join(f"{reason}: {count:,}" for reason, count in self.left_out.value_counts().items())
        return f"Rows left out ({counts}). " if counts else ""


def read_trips(
    source: Source, role: str, format: TripFormat, stations: Places | None, notes: list[str]
) -> Trips:
    """With `stations`, a trip starts at the one that it names. `role` names a table that is not a file."""
    name = source_name(source, role)
    if is_table(source):
        records = read_table(source, notes, format.table, format.layer)
    else:
        records = read_layer(source, "trips", notes, layer=format.layer, crs=format.crs, format=format.table)
    if not len(records):
        raise InputError(f"{name} has a header but no rows. Give it a row per trip.")
    reading = TableReading(name, "trips", notes, format.crs, format.table.decimal)
    is_wanted = _wanted(records, format, reading)
    table = _times(records, format, reading)
    table[["dest_lon", "dest_lat"]] = _lon_lat(_destinations(records, format, reading))
    if stations is None:
        table[["origin_lon", "origin_lat"]] = _lon_lat(_origins(records, format, reading))
    if format.origin_id or stations is not None or match_column(records, "station"):
        table["station"] = _labels(_column(records, format.origin_id or "station", name, "--origin-id"))
    if format.district is not None:
        table["district"] = _labels(_column(records, format.district, name, "--by"))
    # Without a time, two rows that are alike may well be two trips.
    table["is_repeat"] = _repeats(records, table) & table["hour"].notna()
    table.index = pd.RangeIndex(1, len(table) + 1, name="row")

    trips = Trips(name, table, pd.Series([], table.index[:0], dtype=TEXT)).without({FILTERED: ~is_wanted})
    if stations is not None:
        trips = _from_stations(trips, stations, format.origin_id or "station", notes)
    table = trips.table
    return trips.without(
        {
            "a copy of an earlier row": table["is_repeat"],
            "no travel time": table["seconds"].isna(),
            "a negative time": table["seconds"] < 0,
            "no origin": ~np.isfinite(table["origin_lon"] + table["origin_lat"]),
            "no destination": ~np.isfinite(table["dest_lon"] + table["dest_lat"]),
        }
    )


def _column(records: pd.DataFrame, name: str, source: str, option: str) -> pd.Series:
    return records[find_column(records, name, source, option)]


def _labels(values: pd.Series) -> pd.Series:
    """A column of whole numbers with a blank in it is often exported as 12.0."""
    return as_text(values).str.replace(r"^([0-9]+)\.0+$", r"\1", regex=True)


def _wanted(records: pd.DataFrame, format: TripFormat, reading: TableReading) -> Bools:
    """A trip stays if it matches every `keep` rule and no `drop` rule."""

    def column_of(name: str, option: str) -> pd.Series:
        return _column(records, name, reading.source, option)

    stays = np.ones(len(records), dtype=bool)
    remarks: list[str] = []
    for rule in format.keep:
        stays &= matches(rule, column_of, "--keep-trips", remarks, noun="trip")
    for rule in format.drop:
        stays &= ~matches(rule, column_of, "--drop-trips", remarks, noun="trip")
    if not stays.any():
        raise InputError(
            " ".join([f"{reading.source}: --keep-trips and --drop-trips leave no trip.", *remarks])
        )
    reading.notes.extend(remarks)
    return stays


def _repeats(records: pd.DataFrame, table: pd.DataFrame) -> pd.Series:
    """Rows that are alike in every cell. Comparing their few values first is much quicker."""
    suspects = records[table.duplicated(keep=False)]
    return pd.DataFrame(suspects).astype(TEXT).duplicated().reindex(table.index, fill_value=False)


def _times(records: pd.DataFrame, format: TripFormat, reading: TableReading) -> pd.DataFrame:
    """Each row's `seconds`, and the `hour` and `day` on which it set out."""
    source, notes = reading.source, reading.notes
    stamps = _timestamps(records, format, reading)
    if format.arrive_time:
        seconds = stamps[0].seconds_until(stamps[1])
    elif format.duration or match_column(records, "seconds"):
        durations = _column(records, format.duration or "seconds", source, "--duration")
        seconds = read_durations(durations, source, notes, unit=format.duration_unit, decimal=reading.decimal)
    else:
        raise InputError(
            f'{source} has no column "seconds". Name its travel time with --duration, or two timestamps with '
            f"--depart-time and --arrive-time. Its columns are {list_columns(records)}."
        )
    table = pd.DataFrame({"seconds": seconds, "hour": np.nan, "day": np.nan}, records.index)
    if stamps and stamps[0].has_dates:
        table["day"] = stamps[0].day
    if stamps and stamps[0].has_hours:
        table["hour"] = stamps[0].hour
        if stamps[0].in_utc:
            notes.append(
                f"{source} has its times in UTC, and so are the hours. --time-zone makes them local."
            )
    return table


def _timestamps(records: pd.DataFrame, format: TripFormat, reading: TableReading) -> list[Timestamps]:
    """Of the departure and then the arrival, as far as there are such columns."""
    source, notes = reading.source, reading.notes
    is_named = format.depart_time or format.arrive_time
    if not is_named and not match_column(records, "start"):
        return []
    columns = [_column(records, format.depart_time or "start", source, "--depart-time")]
    if format.arrive_time:
        columns.append(_column(records, format.arrive_time, source, "--arrive-time"))
    try:
        return read_timestamps(
            columns, source, notes, date_order=format.date_order, time_zone=format.time_zone
        )
    except NoTimesError:
        if is_named:
            raise
    notes.append(
        f'{source}: "start" holds no times, so days and hours are unknown. --depart-time names a column.'
    )
    return []


def _origins(records: pd.DataFrame, format: TripFormat, reading: TableReading) -> gpd.GeoSeries:
    if format.origin or match_column(records, "origin_lon"):
        return _points(records, format.origin or "origin_lon,origin_lat", "--origin", reading)
    if _holds_lines(records):
        return _line_ends(records, 0)
    raise InputError(
        f'{reading.source} has no "origin_lon" and "origin_lat". Name the columns of the origin with --origin, '
        f"or give --stations and --origin-id. Its columns are {list_columns(records)}."
    )


def _destinations(records: pd.DataFrame, format: TripFormat, reading: TableReading) -> gpd.GeoSeries:
    if format.destination or match_column(records, "dest_lon"):
        return _points(records, format.destination or "dest_lon,dest_lat", "--destination", reading)
    if isinstance(records, gpd.GeoDataFrame):
        return _line_ends(records, 1) if _holds_lines(records) else records.representative_point()
    if pairs := usual_pairs(records):
        return _points(records, [pairs[0].x, pairs[0].y], "--destination", reading)
    raise InputError(
        f'{reading.source} has no "dest_lon" and "dest_lat". Give --destination two columns as X,Y, or one that '
        f"holds both. Its columns are {list_columns(records)}."
    )


def _points(
    records: pd.DataFrame, columns: str | Sequence[str], option: str, reading: TableReading
) -> gpd.GeoSeries:
    """A word among the numbers, such as UNKNOWN, costs its own row and not the whole run."""
    names = named_columns(records, columns, reading.source, option)
    if len(names) == 2:
        for name in names:
            if records[name].dtype.kind == "O" and number_share(first_cells(records[name])) > 0.5:
                has_word = as_text(records[name]).str.contains("[A-Za-z]{2}")
                records = records.assign(**{name: records[name].mask(has_word, "")})
    return table_points(records, names, option, reading)


def _holds_lines(records: pd.DataFrame) -> bool:
    return isinstance(records, gpd.GeoDataFrame) and bool(
        (shapely.get_dimensions(records.geometry.dropna().to_numpy()) == 1).all()
    )


def _line_ends(lines: gpd.GeoDataFrame, fraction: float) -> gpd.GeoSeries:
    ends = shapely.line_interpolate_point(lines.geometry.to_numpy(), fraction, normalized=True)
    return gpd.GeoSeries(ends, crs=lines.crs)


def _lon_lat(points: gpd.GeoSeries) -> Floats:
    return shapely.bounds(points.to_crs(4326).to_numpy())[:, :2]


def _from_stations(trips: Trips, stations: Places, column: str, notes: list[str]) -> Trips:
    if stations.points is None:
        raise InputError(f"{stations.name} has no geometry. Give it coordinate columns, such as lon and lat.")
    station = match_stations(trips.table["station"].rename(column), stations, trips.name, notes)
    lon, lat = _lon_lat(stations.points)[station].T
    table = trips.table.assign(station=stations.ids[station], origin_lon=lon, origin_lat=lat)
    return replace(trips, table=table).without({"no known station": station < 0})
