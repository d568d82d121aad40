"""The options that say how to read the times in a table of records."""

from typing import Annotated, Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from geoloc.errors import InputError
from geoloc.options.declaration import Options


class TimestampOptions(Options, heading="Records"):
    date_order: Annotated[
        Literal["day-first", "month-first"] | None,
        "How to read a date such as 04/07/2024, where the other dates do not tell.",
    ] = None
    time_zone: Annotated[
        str | None, "The city's time zone, such as Europe/Paris, for records that are kept in UTC."
    ] = None
    duration_unit: Annotated[
        Literal["s", "min", "h"] | None,
        "The unit of a column of durations. Default: minutes or hours if its name says so, else seconds.",
    ] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        _read_zone(self.time_zone)

    @property
    def zone(self) -> ZoneInfo | None:
        return _read_zone(self.time_zone)


def _read_zone(name: str | None) -> ZoneInfo | None:
    try:
        return None if name is None else ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            f'--time-zone "{name}" is not known. Give a name such as America/Chicago or Europe/Paris.'
        ) from None
