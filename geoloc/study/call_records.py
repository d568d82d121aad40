"""The demand of a simulation: rows that are calls, or at which calls are drawn, and the places where they lie."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely

from geoloc.arrays import Floats, Ints
from geoloc.errors import InputError, counted, few
from geoloc.inputs.files.cells import to_ids
from geoloc.inputs.files.headers import match_column
from geoloc.inputs.places import Places
from geoloc.inputs.timestamps import DAY, Timestamps, read_durations, read_timestamps
from geoloc.options.location.simulate import SimulateOptions
from geoloc.study.gather import gather_demand, rows_of
from geoloc.study.study import demand_weight
from geoloc.study.travel import Travel
from geoloc.units import describe, parse_duration

_SHORTEST_USUAL_CALL = 120.0  # Seconds. Below it, minutes were probably read as seconds.


@dataclass(frozen=True)
class CallRecords:
    """Many calls share an address, so travel is computed, and maps are drawn, for the distinct `places`."""

    rows: Places
    places: Places
    place_of_row: Ints
    weight: Floats  # Of each row.
    busy: Floats | float  # Seconds for each row, or their mean.
    times: Timestamps | None  # None if calls are drawn.
    districts: pd.Series | None

    def by_place(self, values: Floats) -> Floats:
        """The sum of the rows' values at each place."""
        return np.bincount(self.place_of_row, values, len(self.places)).astype(np.float64)


def read_call_records(travel: Travel, options: SimulateOptions) -> CallRecords:
    is_replay, notes = options.call_time is not None, travel.notes
    # Where travel goes by id, the id of a call is that of its place, and so it may repeat.
    place_column = options.demand_id if is_replay and travel.by_id else None
    rows = gather_demand(travel, replace(options, demand_id=None) if place_column else options)
    times = None
    if options.call_time is not None:
        rows, times = _with_times(rows, options.call_time, options, notes)
    if place_column:
        ids = to_ids(
            rows.column(place_column, "--demand-id"), rows.name, "Give each call a place.", unique=False
        )
        places, place_of_row = _distinct(replace(rows, ids=ids), pd.factorize(ids)[0])
    else:
        places, place_of_row = _distinct(rows, _location_codes(rows, travel, is_replay))
    return CallRecords(
        rows,
        places,
        place_of_row,
        weight=demand_weight(rows, options.weight),
        busy=_read_busy(rows, options, notes),
        times=times,
        districts=None if options.by is None else rows.column(options.by, "--by"),
    )


def _with_times(
    rows: Places, column: str, options: SimulateOptions, notes: list[str]
) -> tuple[Places, Timestamps]:
    """The rows that have a time, and those times."""
    cells = rows.column(column, "--call-time")
    (times,) = read_timestamps(
        [cells], rows.name, notes, date_order=options.date_order, time_zone=options.zone
    )
    known = np.isfinite(times.instant)
    if not known.any():
        raise InputError(f'{rows.name}: "{column}" is blank in every row. Give --call-time another column.')
    if not times.has_dates:
        notes.append(f'{rows.name}: "{column}" has no dates, so all the calls were replayed on one day.')
    if times.in_utc:
        notes.append(
            f'{rows.name}: "{column}" is in UTC, and so are the hours of the day in this result. '
            "For local hours, give --time-zone."
        )
    if known.all():
        return rows, times
    notes.append(
        f'{rows.name}: left out {counted(int((~known).sum()), "call")} with no readable "{column}" '
        f"(ids {few(rows.ids[~known])})."
    )
    return rows_of(rows, known), replace(times, instant=times.instant[known], clock=times.clock[known])


def _location_codes(rows: Places, travel: Travel, is_replay: bool) -> Ints:
    """A number for each row's place, in the order of first appearance."""
    own = np.arange(len(rows))
    if travel.by_id or rows.points is None:
        return own
    x, y = shapely.bounds(rows.points.to_numpy())[:, :2].T
    same_point = pd.factorize(x + 1j * y)[0]
    codes: Ints = pd.factorize(np.where(np.isnan(x), -1 - own, same_point))[0]
    # Zones that happen to share a point keep their own rows and attributes.
    are_zones = not is_replay and 2 * codes.max() >= len(rows)
    return own if are_zones else codes


def _distinct(rows: Places, codes: Ints) -> tuple[Places, Ints]:
    """Each place under the id of its first row. The attributes of one call say nothing about the others there."""
    first = np.unique(codes, return_index=True)[1]
    if len(first) == len(rows):
        return rows, codes
    kept = [] if rows.points is None else ["geometry"]
    return rows_of(replace(rows, frame=rows.frame[kept]), first), codes


def _read_busy(rows: Places, options: SimulateOptions, notes: list[str]) -> Floats | float:
    given = str(options.busy).strip()
    if given[:1] in "0123456789.-" and not match_column(rows.frame, given):
        mean = parse_duration(given, "--busy")
        if not mean:
            raise InputError("--busy is 0. Give the mean time that a call takes, such as 45min.")
        if mean < _SHORTEST_USUAL_CALL and not given[-1].isalpha():
            notes.append(f"--busy {given} was read as {mean:g} seconds. For minutes, write {mean:g}min.")
        return mean
    cells = rows.column(given, "--busy")
    seconds = read_durations(cells, rows.name, notes, unit=options.duration_unit, decimal=rows.decimal)
    subject = f'{rows.name}: "{cells.name}" is'
    if (wrong := (seconds < 0) | np.isinf(seconds)).any():
        raise InputError(
            f"{subject} negative or infinite in {counted(int(wrong.sum()), 'row')} (ids {few(rows.ids[wrong])}). "
            "Correct them, or make them blank to use the mean of the others."
        )
    if not (seconds > 0).any():
        raise InputError(
            f"{subject} 0 or blank in every row. Give --busy another column, or a mean such as 1h."
        )
    mean = float(np.nanmean(seconds))
    if (blank := np.isnan(seconds)).any():
        notes.append(
            f"{subject} blank or unreadable in {counted(int(blank.sum()), 'row')} (ids {few(rows.ids[blank])}). "
            f"Those calls take the mean of the others, {describe(mean, 's')}."
        )
    if (long := seconds > DAY).any():
        notes.append(
            f"{subject} over a day in {counted(int(long.sum()), 'row')} (ids {few(rows.ids[long])}). "
            "A unit stays busy for all that time."
        )
    if mean < _SHORTEST_USUAL_CALL and options.duration_unit is None:
        notes.append(
            f"{subject} only {describe(mean, 's')} on average. If it is in minutes, give --duration-unit min."
        )
    return np.where(blank, mean, seconds)
