"""Dates as people spell them, with no silent guess between day and month."""

import datetime
import re
from typing import Literal, TypeAlias

import numpy as np

from geoloc.arrays import Floats
from geoloc.errors import InputError

DateOrder: TypeAlias = Literal["day-first", "month-first"]

# Databases write 1899-12-30, 1900-01-01 or 9999-12-31 for a date that is missing.
FIRST_YEAR, END_YEAR = 1901, 2200
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


def read_dates(dates: list[str], order: DateOrder | None, source: str, notes: list[str]) -> dict[str, float]:
    """The day since 1970 that each spelled date means; NaN for text that is no date."""
    day_first, month_first = (np.array([_day(date, first) for date in dates]) for first in (True, False))
    if order is None and not np.array_equal(day_first, month_first, equal_nan=True):
        order = _settle_order(np.array(dates), day_first, month_first, source, notes)
    return dict(zip(dates, day_first if order == "day-first" else month_first, strict=True))


def _settle_order(
    dates: np.ndarray, day_first: Floats, month_first: Floats, source: str, notes: list[str]
) -> DateOrder:
    only_day_first = dates[np.isfinite(day_first) & np.isnan(month_first)]
    only_month_first = dates[np.isnan(day_first) & np.isfinite(month_first)]
    remedy = "--date-order day-first or --date-order month-first"
    if len(only_day_first) and len(only_month_first):
        raise InputError(
            f'{source} has dates with the day first ("{only_day_first[0]}") and with the month first '
            f'("{only_month_first[0]}"). Write them all in one way, or give {remedy}.'
        )
    if len(only_day_first) or len(only_month_first):
        return "day-first" if len(only_day_first) else "month-first"
    example = dates[np.isfinite(day_first) & (day_first != month_first)][0]
    # Records run from day to day, and not over the same day of several months.
    readings: dict[DateOrder, Floats] = {"month-first": month_first, "day-first": day_first}
    for order, days in readings.items():
        if np.nanmax(days) - np.nanmin(days) < 12:
            notes.append(
                f'{source}: dates such as "{example}" were read {order}, which keeps them within one month. '
                "If that is wrong, give --date-order."
            )
            return order
    raise InputError(f'{source}: "{example}" could have the day or the month first. Give {remedy}.')


def _day(date: str, day_first: bool) -> float:
    if re.fullmatch(r"(?:19|20)[0-9]{6}", date):
        date = f"{date[:4]}-{date[4:6]}-{date[6:]}"
    numbers = re.findall("[0-9]+", date)
    named = [str(_MONTHS.index(word[:3]) + 1) for word in re.findall("[a-z]+", date) if word[:3] in _MONTHS]
    if len(numbers) + len(named) != 3 or len(named) > 1 or ":" in date:
        return np.nan
    if len(numbers[0]) == 4:
        year, month, day = numbers[:1] + named + numbers[1:]
    elif named:
        month, day, year = named + numbers
    elif day_first:
        day, month, year = numbers
    else:
        month, day, year = numbers
    century = 2000 if len(year) == 2 else 0
    try:
        found = datetime.date(century + int(year), int(month), int(day))
    except (ValueError, OverflowError):
        return np.nan
    return (found - datetime.date(1970, 1, 1)).days if FIRST_YEAR <= found.year < END_YEAR else np.nan
