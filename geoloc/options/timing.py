"""The options that turn free-flow times into the times that vehicles really take."""

from pathlib import Path
from typing import Annotated

from geoloc.errors import InputError
from geoloc.options.declaration import Amount, Common, InputFile, Options


class CalibrationOptions(Options, heading="Travel"):
    calibration: Annotated[
        str | Path | None,
        "The folder that `geoloc calibrate` wrote. Times are then the typical observed times. Without records, "
        "name a published law for fire engines: kolesar or iso.",
        InputFile("folder", or_text=True),
        Common("Calibration: its folder, or kolesar or iso"),
    ] = None
    hour: Annotated[
        int | None,
        "The hour of the day, from 0 to 23, for a calibration with factors by hour. Default: all day.",
    ] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.hour is not None and self.hour > 23:
            raise InputError(f"--hour is {self.hour}. Give an hour from 0 to 23.")
        if self.hour is not None and self.calibration is None:
            raise InputError("--hour needs --calibration, since free-flow times are the same at every hour.")


class TurnoutOptions(Options, heading="Travel"):
    turnout: Annotated[
        Amount | None,
        "The time before a unit leaves its site, such as 80s, or the sites' column of it. It is added to every "
        "time. A column is in seconds unless its name ends in _min or _h.",
        Common("Turnout time, such as 80s"),
    ] = None
