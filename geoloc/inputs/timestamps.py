"""Timestamps and durations, as dispatch systems and spreadsheets write them.

Records are dirty, so a cell that cannot be read becomes NaN, for the caller to count. A column in which most
cells cannot be read is an error. pandas is not asked to infer formats: it guesses between day and month.
"""

import calendar
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute

from geoloc.arrays import Floats
from geoloc.errors import InputError
from geoloc.inputs.dates import END_YEAR, FIRST_YEAR, DateOrder, read_dates
from geoloc.inputs.files.cells import BLANKS, as_text, quoted, to_numbers
from geoloc.text import TEXT, text_type

DurationUnit: TypeAlias = Literal["s", "min", "h"]

DAY = 86_400.0
_SECONDS_IN = {"s": 1.0, "min": 60.0, "h": 3600.0}
_EXCEL_1970 = 25_569  # Excel's number for 1 January 1970.
_YEARS_OF_NUMBERS = (1985, 2065)  # Narrow enough that a number's size tells what it counts.

_NUMBER = r"[+-]?[0-9.,][0-9.,' ]*(?:e[+-]?[0-9]+)?"
_STAMP = (
    r"^(?:(?P<date>.*?)(?: at |[ t,_:]+))??"
    r"(?P<hour>[0-9]{1,2}):(?P<minute>[0-5][0-9])(?::(?P<second>[0-6][0-9](?:[.,][0-9]+)?))?"
    r" *(?:(?P<half>[ap])\.? ?m\.?)? *(?P<zone>[a-z]{1,5})?"
    r" *(?:(?P<sign>[+-])(?P<zone_hours>[0-9]{1,2}):?(?P<zone_minutes>[0-9]{2})?)?$"
)
_RESPELLINGS = (
    ("[\u00a0\u202f]", " "),
    (r"^((?:19|20)\d\d)([01]\d)([0-3]\d)[t _]?(\d\d)(\d\d)(\d\d)([^0-9]|$)", r"\1-\2-\3 \4:\5:\6\7"),
    (r" (\d\d?)\.(\d\d)\.(\d\d)([. ]|$)", r" \1:\2:\3\4"),
)
_AMOUNT = r"[0-9]+(?:[.,][0-9]+)?"
_CLOCK_DURATION = (
    r"^(?:(?P<d>[0-9]+) days?,? )?(?:(?P<h>[0-9]+):)?(?P<min>[0-9]+):(?P<s>[0-5][0-9](?:[.,][0-9]+)?)$"
)
_WORDED_DURATION = (
    rf"^p?(?:(?P<d>{_AMOUNT}) ?d(?:ays?)?)?t? ?(?:(?P<h>{_AMOUNT}) ?h(?:ours?|rs?)?)? ?"
    rf"(?:(?P<min>{_AMOUNT}) ?m(?:inutes?|ins?)?)? ?(?:(?P<s>{_AMOUNT}) ?s(?:econds?|ecs?)?)?$"
)


class NoTimesError(InputError):
    """A column holds something other than times."""


@dataclass(frozen=True)
class Timestamps:
    """A column of moments, in seconds since 1970, with NaN where a cell is blank or cannot be read."""

    instant: Floats  # For differences and order. It is in UTC where the zone is known.
    clock: Floats  # The same moments on the local clock.
    has_dates: bool  # Times of day alone all fall on the first day.
    in_utc: bool  # Whether the clock is UTC's, for want of --time-zone.

    @property
    def has_hours(self) -> bool:
        """False for dates alone."""
        return bool((self.clock % DAY > 0).any())

    @property
    def hour(self) -> Floats:
        """0 to 23."""
        return self.clock % DAY // 3600

    @property
    def day(self) -> Floats:
        return self.clock // DAY

    def seconds_until(self, later: "Timestamps") -> Floats:
        """Where either column has no dates, a time that seems earlier is taken to be after midnight."""
        if self.has_dates and later.has_dates:
            return later.instant - self.instant
        return (later.clock - self.clock) % DAY


def read_timestamps(
    columns: Sequence[pd.Series],
    source: str,
    notes: list[str],
    *,
    date_order: DateOrder | None = None,
    time_zone: ZoneInfo | None = None,
) -> list[Timestamps]:
    """Read columns of one table together, so that a date in any of them settles the order of day and month."""
    try:
        return [
            _placed(_plain_iso(column), np.full(len(column), np.nan), True, time_zone) for column in columns
        ]
    except pa.ArrowInvalid:
        pass
    texts = [_respelled(column) for column in columns]
    parts = [_extract(text, _STAMP) for text in texts]
    dates = [part["date"].fillna(text) for part, text in zip(parts, texts, strict=True)]
    days = read_dates(
        list(dict.fromkeys(one for date in dates for one in date.unique())), date_order, source, notes
    )
    found = []
    for column, text, part, date in zip(columns, texts, parts, dates, strict=True):
        day, time = date.map(days).to_numpy(dtype=np.float64), _time_of_day(part)
        has_dates = bool(np.isfinite(day).any())
        if has_dates:  # A spreadsheet writes midnight as the date alone.
            clock = day * DAY + np.where(part["hour"].isna(), 0.0, time)
        else:
            clock = np.where(date == "", time, np.nan)
        offset = _utc_offset(part)
        is_number = text.str.fullmatch(_NUMBER).to_numpy(dtype=bool) & np.isnan(clock)
        if 2 * is_number.sum() > (text != "").sum():
            clock, offset, has_dates = _from_numbers(text.where(is_number, ""))
        _check_readable(column, text, clock, source, "a time, such as 2024-03-31 14:05:09")
        found.append(_placed(clock, offset, has_dates, time_zone))
    return found


def read_durations(
    values: pd.Series,
    source: str,
    notes: list[str],
    *,
    unit: DurationUnit | None = None,
    decimal: str | None = None,
) -> Floats:
    """Seconds, from `200`, `3:20`, `0:03:20`, `3 min 20 s` or `PT3M20S`.

    `unit` is that of a bare number, and of the last part of `3:20`. Without it, the column's name may say
    minutes or hours. Otherwise it is seconds.
    """
    if pd.api.types.is_timedelta64_dtype(values):
        return values.dt.total_seconds().to_numpy(dtype=np.float64, copy=True)
    text = _lowered(values)
    is_number = text.str.fullmatch(_NUMBER).to_numpy(dtype=bool)
    numbers = to_numbers(values.where(is_number), source, decimal=decimal)
    seconds = numbers * _SECONDS_IN[unit or _unit_in_name(str(values.name))]
    if not is_number.all():
        on_clock = _extract(text, _CLOCK_DURATION)
        has_two_parts = (on_clock["h"] == "").to_numpy(dtype=bool)
        if has_two_parts.any() and unit is None:
            notes.append(
                f'{source}: "{text[has_two_parts].iloc[0]}" in "{values.name}" was read as minutes and seconds. '
                "For hours and minutes, give --duration-unit min."
            )
        scale = np.where(has_two_parts & (unit in ("min", "h")), 60.0, 1.0)
        for spelled in (_total(on_clock) * scale, _total(_extract(text, _WORDED_DURATION))):
            seconds = np.where(np.isnan(seconds), spelled, seconds)
    _check_readable(values, text, seconds, source, "a duration, such as 200, 3:20 or 0:03:20")
    return seconds


def _unit_in_name(name: str) -> DurationUnit:
    words = re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).lower())
    if {"mins", "minutes"} & set(words) or words[-1:] == ["min"]:
        return "min"
    return "h" if {"hrs", "hours"} & set(words) or words[-1:] == ["h"] else "s"


def _total(parts: pd.DataFrame) -> Floats:
    amounts = np.array([_numbers(parts[name]) * size for name, size in (_SECONDS_IN | {"d": DAY}).items()])
    return np.where(np.isnan(amounts).all(axis=0), np.nan, np.nansum(amounts, axis=0))


def _lowered(values: pd.Series) -> pd.Series:
    text = values.astype(TEXT).fillna("") if values.dtype.kind == "M" else as_text(values)
    text = text.str.lower().str.removeprefix("'").reset_index(drop=True)
    return text.mask(text.isin([*BLANKS, "nat"]), "")


def _plain_iso(values: pd.Series) -> Floats:
    """The most usual spelling, which Arrow reads far more quickly. Any other cell raises `ArrowInvalid`."""
    text = _lowered(values).str.upper()
    moments = pa.array(text.mask(text == ""), pa.large_string()).cast(pa.timestamp("us"))
    clock = np.array(moments.cast(pa.int64()), dtype=np.float64) / 1e6
    return np.where((_new_year(FIRST_YEAR) <= clock) & (clock < _new_year(END_YEAR)), clock, np.nan)


def _new_year(year: int) -> int:
    return calendar.timegm((year, 1, 1, 0, 0, 0))


def _respelled(values: pd.Series) -> pd.Series:
    text = _lowered(values)
    for pattern, replacement in _RESPELLINGS:
        text = text.str.replace(pattern, replacement, regex=True)
    return text


def _extract(text: pd.Series, pattern: str) -> pd.DataFrame:
    """A column per named group: empty for a group that took no part, and missing where the cell does not match."""
    found = pyarrow.compute.extract_regex(pa.array(text, pa.large_string()), pattern)
    parts = pa.table({"part": found}).flatten().to_pandas(types_mapper=text_type)
    return parts.rename(columns=lambda name: name[len("part.") :])


def _numbers(text: pd.Series) -> Floats:
    digits = text.mask(text == "").str.replace(",", ".", regex=False)
    return np.array(pa.array(digits, pa.large_string()).cast(pa.float64()), dtype=np.float64)


def _time_of_day(parts: pd.DataFrame) -> Floats:
    hour = _numbers(parts["hour"])
    is_12_hour = parts["half"].isin(["a", "p"]).to_numpy() & (hour <= 12)
    hour = np.where(is_12_hour, hour % 12 + 12 * (parts["half"] == "p").to_numpy(dtype=bool), hour)
    time = 3600 * hour + 60 * _numbers(parts["minute"]) + np.nan_to_num(_numbers(parts["second"]))
    return np.where(time <= DAY, time, np.nan)


def _utc_offset(parts: pd.DataFrame) -> Floats:
    """NaN for a local time. A name such as CST is one too, since it means several zones."""
    size = 3600 * _numbers(parts["zone_hours"]) + 60 * np.nan_to_num(_numbers(parts["zone_minutes"]))
    offset = np.where(parts["sign"] == "-", -size, size)
    return np.where(np.isnan(offset) & parts["zone"].isin(["z", "utc", "gmt"]), 0.0, offset)


def _from_numbers(text: pd.Series) -> tuple[Floats, Floats, bool]:
    """The clock, UTC offset and whether there are dates, of Excel's days or of any unit of Unix time."""
    numbers = _numbers(text.where(text.str.fullmatch(_AMOUNT + r"(?:e\+?[0-9]+)?"), ""))
    local, utc = np.full(len(text), np.nan), np.zeros(len(text))
    if (numbers < 1).sum() > 0.9 * np.isfinite(numbers).sum():
        return np.where(numbers < 1, np.round(numbers * DAY, 1), np.nan), local, False
    first, last = map(_new_year, _YEARS_OF_NUMBERS)
    readings = [(np.round((numbers - _EXCEL_1970) * DAY, 1), local)]
    readings += [(numbers / per_second, utc) for per_second in (1, 1e3, 1e6, 1e9)]
    for clock, offset in readings:
        is_likely = (first <= clock) & (clock < last)
        if is_likely.sum() > 0.9 * (numbers > 0).sum():  # Systems write 0 for a time that is missing.
            return np.where(is_likely, clock, np.nan), offset, True
    return local, local, False


def _placed(clock: Floats, offset: Floats, has_dates: bool, zone: ZoneInfo | None) -> Timestamps:
    is_local = np.isnan(offset)
    instant = clock - np.nan_to_num(offset)
    if zone is None or not has_dates:
        return Timestamps(instant, clock, has_dates, in_utc=bool(2 * (offset == 0).sum() > len(offset)))
    moments = pd.DatetimeIndex(pd.to_datetime(np.floor(instant), unit="s"))
    # Nothing says which of the two passes of a repeated hour is meant, so it is the second.
    standard = np.zeros(len(moments), dtype=bool)
    in_utc = moments.tz_localize(zone, ambiguous=standard, nonexistent="shift_forward").tz_convert(None)
    on_clock = moments.tz_localize("UTC").tz_convert(zone).tz_localize(None)
    return Timestamps(
        np.where(is_local, clock + (in_utc - moments).total_seconds(), instant),
        np.where(is_local, clock, instant + (on_clock - moments).total_seconds()),
        has_dates=True,
        in_utc=False,
    )


def _check_readable(values: pd.Series, text: pd.Series, read: Floats, source: str, what: str) -> None:
    is_filled = (text != "").to_numpy(dtype=bool)
    unread = is_filled & np.isnan(read)
    if 2 * unread.sum() > is_filled.sum():
        raise NoTimesError(
            f'{source}: "{values.name}" holds {quoted(values[unread].iloc[:100].unique(), 3)}, '
            f"but it needs {what}. Name another column, or write it in that way."
        )
