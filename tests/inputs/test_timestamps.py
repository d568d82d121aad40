"""Timestamps and durations in the spellings that records have."""

import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

from geoloc.errors import InputError
from geoloc.inputs.timestamps import read_durations, read_timestamps
from geoloc.options.timestamps import TimestampOptions

MOMENT = datetime.datetime(2024, 3, 25, 14, 5, 9)
SECONDS = MOMENT.replace(tzinfo=datetime.UTC).timestamp()


def read(*cells, notes=None, **options):
    column = pd.Series(list(cells), name="when")
    return read_timestamps([column], "calls.csv", [] if notes is None else notes, **options)[0]


def durations(*cells, name="took", notes=None, **options):
    column = pd.Series(list(cells), name=name)
    return read_durations(column, "calls.csv", [] if notes is None else notes, **options)


@pytest.mark.parametrize(
    "cell",
    [
        "2024-03-25 14:05:09",
        "2024-03-25T14:05:09.000",
        "2024/03/25 14:05:09+00",
        "2024-03-25 14:05:09.000000 UTC",
        "03/25/2024 02:05:09 PM",
        "3/25/24 2:05:09\u202fp.m.",
        "25/03/2024 14:05:09",
        "25.03.2024, 14:05:09",
        "25-MAR-24 02.05.09.000000 PM",
        "25MAR2024:14:05:09",
        "2024 Mar 25 02:05:09 PM",
        "Monday, March 25, 2024 at 2:05:09 PM CST",
        "20240325T140509",
        20240325140509,
        45376.586909722,
        "45376,586909722",
        int(SECONDS),
        str(int(SECONDS * 1000)),
        MOMENT,
    ],
)
def test_every_spelling_gives_the_same_moment(cell):
    found = read(cell, None)
    assert (found.instant[0], found.hour[0], found.day[0]) == (SECONDS, 14, SECONDS // 86400)
    assert np.isnan(found.instant[1])


def test_noon_and_midnight():
    found = read("03/25/2024 12:00:01 AM", "03/25/2024 12:00:01 PM", "03/25/2024", "03/25/2024 24:00")
    assert (found.clock - found.clock[2]).tolist() == [1, 43201, 0, 86400]


def test_an_offset_keeps_the_local_hour_and_the_true_difference():
    found = read("2024-03-31T01:59:00+01:00", "2024-03-31T03:01:00+0200", "2024-03-30T21:33:00-03:30")
    assert found.hour.tolist() == [1, 3, 21]
    assert np.diff(found.instant).tolist() == [120, 120]
    assert not found.in_utc


def test_a_time_zone_turns_utc_into_local_hours_and_spans_a_change_of_clocks():
    paris = ZoneInfo("Europe/Paris")
    assert read("2024-07-01T22:30:00Z").in_utc
    assert read("2024-07-01T22:30:00Z", "", time_zone=paris).hour[0] == 0
    assert np.diff(read("2024-03-31 01:59", "2024-03-31 03:01", time_zone=paris).instant) == 120
    with pytest.raises(InputError, match="America/Chicago"):
        TimestampOptions(time_zone="Paris")


def test_times_of_day_run_over_midnight():
    left, arrived = read("23:58:00", "08:00"), read(1 / 1440, 0.3375)
    assert not left.has_dates
    assert left.seconds_until(arrived).tolist() == [180, 360]


def test_one_column_settles_the_order_for_all():
    columns = [pd.Series(["12/04/2024 23:59"]), pd.Series(["13/04/2024 00:02"])]
    notes = []
    left, arrived = read_timestamps(columns, "calls.csv", notes)
    assert (left.seconds_until(arrived), notes) == (180, [])


@pytest.mark.parametrize("second, order", [("04/08/2020", "month-first"), ("05/07/2020", "day-first")])
def test_doubtful_dates_on_neighbouring_days_are_read_with_a_warning(second, order):
    notes = []
    assert np.diff(read("04/07/2020", second, notes=notes).day) == 1
    assert order in notes[0]


def test_other_doubtful_dates_need_the_option():
    for cells in (["01/02/2024", "03/05/2024"], ["13/02/2024", "02/13/2024"]):
        with pytest.raises(InputError, match="--date-order day-first"):
            read(*cells)
    assert np.diff(read("01/02/2024", "03/05/2024", date_order="day-first").day) == 92


def test_a_few_bad_cells_are_missing_and_many_are_an_error():
    bad = ["soon", "2024-02-30 10:00", "2024-03-25 25:00", "1900-01-01 00:00:00", "NULL", "14:05"]
    assert np.isnan(read(*bad, *[MOMENT.isoformat()] * 6).instant).tolist() == [True] * 6 + [False] * 6
    assert np.isnan(read("9999-12-31 00:00:00", MOMENT.isoformat()).instant).tolist() == [True, False]
    for cells in (["Engine 3", "Medic 1"], [12, 340, 45_000]):
        with pytest.raises(InputError, match=r'calls\.csv: "when" holds'):
            read(*cells)


@pytest.mark.parametrize(
    "cell",
    [200, "200.0", "3:20", "00:03:20", "0 days 00:03:20", "3 min 20 s", "3m20s", "PT3M20S", "200 sec"],
)
def test_every_spelling_gives_the_same_duration(cell):
    np.testing.assert_array_equal(durations(cell, cell, None, "unknown"), [200, 200, np.nan, np.nan])


def test_the_unit_of_a_duration_comes_from_the_option_or_the_name():
    assert durations(pd.Timedelta(minutes=2)) == 120
    assert durations("2,5", name="TravelMinutes") == durations(2.5, name="travel_min") == 150
    assert durations(2.5, name="min_travel") == durations(2.5, name="minutes", unit="s") == 2.5
    notes = []
    assert durations("1:30", notes=notes) == 90
    assert "--duration-unit min" in notes[0]
    assert durations("1:30", unit="min") == durations(1.5, unit="h") == 5400
    with pytest.raises(InputError, match="needs a duration"):
        durations("2024-03-25 14:05:09")
