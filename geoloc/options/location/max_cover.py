"""The options of `max-cover`."""

import contextlib
from typing import TYPE_CHECKING, Annotated

from geoloc.errors import InputError
from geoloc.options.declaration import Amount, Amounts, Common
from geoloc.options.effort import ClusterOptions
from geoloc.options.site_rules import CountRangeOptions, LocationOptions
from geoloc.options.trade_off import PickOptions
from geoloc.units import parse_share

if TYPE_CHECKING:
    from geoloc.solvers.cover import Units

_MOST_UNITS = 1000


class MaxCoverOptions(CountRangeOptions, LocationOptions, PickOptions, ClusterOptions):
    """Place sites to bring the most demand within a radius.

    With a calibration that has a spread, or with busy units, it maximises the demand that is expected to be
    reached in time. With a --budget or a --unit-count, the number of sites may be left out.
    """

    radius: Annotated[
        Amounts,
        "A site covers the points within this time or distance, such as 4min. A list such as 4min,6min gives a curve.",
        Common("Covered within (such as 4min)", "4min"),
    ]
    unit_count: Annotated[
        int | None,
        "How many units to place in all, with --busy-share. Every open site gets at least one.",
    ] = None
    busy_share: Annotated[
        Amount | None, "The share of the time that a unit is on a call, such as 0.4 or 40%."
    ] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.unit_count is None) != (self.busy_share is None):
            raise InputError(
                "Give --unit-count and --busy-share together: how many units, and how busy each is."
            )
        if self.units is not None and self.capacity is not None:
            raise InputError("--busy-share takes the place of --capacity. Leave out one of them.")
        if self.unit_count is not None and (self.solver != "highs" or self.write_model is not None):
            raise InputError("The search for busy units has no MILP. Leave out --solver and --write-model.")

    @property
    def units(self) -> "Units | None":
        from geoloc.solvers.cover import Units

        if self.unit_count is None or self.busy_share is None:
            return None
        if not 1 <= self.unit_count <= _MOST_UNITS:
            raise InputError(f"--unit-count is {self.unit_count:,}. Give from 1 to {_MOST_UNITS:,} units.")
        with contextlib.suppress(InputError):
            if (busy_share := parse_share(self.busy_share)) < 1:
                return Units(int(self.unit_count), busy_share)
        raise InputError(
            f'--busy-share is "{self.busy_share}". Give a share above 0 and below 1, such as 0.4 or 40%.'
        )
