"""The options of `simulate`."""

import math
from typing import Annotated, Any

from geoloc.errors import InputError
from geoloc.options.declaration import Amount, Column, Common, InputFile, Layer
from geoloc.options.effort import SeedOptions
from geoloc.options.study import StudyOptions, UnitOptions
from geoloc.options.timestamps import TimestampOptions

_FEWEST_CALLS, _MOST_CALLS = 1_000, 20_000_000


class SimulateOptions(StudyOptions, UnitOptions, TimestampOptions, SeedOptions):
    """Replay real calls or draw random ones, and measure the responses when units can be busy.

    The nearest free unit goes to each call, and a call waits when none is free. With --existing beside
    --sites or --plan, today's service and the plan get the same calls, and the result gives their difference.
    """

    demand: Annotated[
        Layer | None,
        "The calls, one in each row, or the places at which calls are drawn. Default on roads: road length.",
        Common("Calls, or the places to draw them at"),
    ] = None
    weight: Annotated[
        str | None,
        "Draw calls in proportion to this column of the demand, such as population. Default: 1 each.",
    ] = None
    existing: Annotated[Layer | None, "The sites that are open today.", Common("Sites today")] = None
    sites: Annotated[
        Layer | None,
        "The sites to simulate, or further ones beside --existing.",
        Common("Proposed further sites"),
    ] = None
    busy: Annotated[
        Amount | None,
        "How long a call keeps a unit busy, travel included. Give the demand's column of durations, or a "
        "mean such as 1h for random durations. Required.",
        Common("Time that a call takes: a column, or a mean such as 1h"),
    ] = None
    call_time: Annotated[
        str | None,
        "Replay the demand's rows as calls, at the date and time in this column.",
        Column("demand"),
        Common("Replay calls at these times"),
    ] = None
    calls_per_hour: Annotated[
        float | None,
        "Draw calls at this mean rate, in place of --call-time.",
        Common("Or draw this many calls an hour"),
    ] = None
    call_count: Annotated[
        int | None,
        "How many calls to draw. Default: a million, or four million if the units are very busy.",
    ] = None
    plan: Annotated[
        Any,
        "In place of --sites, the folder that another command wrote. Its sites are the whole plan.",
        InputFile("folder"),
        Common("Or the folder of a plan"),
    ] = None
    before_plan: Annotated[
        Any, "The folder of another plan to compare with, in place of --existing.", InputFile("folder")
    ] = None
    before_units: Annotated[
        Amount | None,
        "The units at each site in the plan to compare with, as a column or a number. Default: --units.",
    ] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_calls()
        if self.plan is not None and (self.sites is not None or self.candidates is not None):
            raise InputError("Give --plan or --sites, not both. To compare two plans, add --before-plan.")
        if self.before_plan is not None and self.existing is not None:
            raise InputError("A plan is compared with one other. Give --existing or --before-plan, not both.")
        if self.before_plan is not None and self.plan is None:
            raise InputError("--before-plan needs a --plan to compare it with.")

    def _check_calls(self) -> None:
        if (self.call_time is None) == (self.calls_per_hour is None):
            raise InputError(
                "Give either --call-time COLUMN, to replay real calls, or --calls-per-hour X, to draw them."
            )
        if self.busy is None:
            raise InputError(
                "Say how long a call keeps a unit busy. Give --busy a column of --demand, or a mean such as 1h."
            )
        if self.calls_per_hour is not None and not 1e-4 <= self.calls_per_hour < math.inf:
            raise InputError(f"--calls-per-hour is {self.calls_per_hour:g}. Give a rate such as 2.5.")
        if self.call_count is not None and not _FEWEST_CALLS <= self.call_count <= _MOST_CALLS:
            raise InputError(
                f"--call-count is {self.call_count:,}. Give a number from {_FEWEST_CALLS} to {_MOST_CALLS}."
            )
        if self.call_time is not None:
            if self.demand is None:
                raise InputError("--call-time names a column of --demand. Give the table of calls too.")
            for flag, value in (("--weight", self.weight), ("--call-count", self.call_count)):
                if value is not None:
                    raise InputError(
                        f"{flag} is for drawing calls, but with --call-time each row is one call. Leave it out."
                    )
