"""The options that every command with several rounds shares."""

import math
from typing import Annotated, Literal

from geoloc.errors import InputError
from geoloc.options.declaration import Amount, Common, Options
from geoloc.units import Unit, parse_amount

_USUAL_EXTRA = 0.01


class RoundOptions(Options, heading="Rounds"):
    max_round: Annotated[
        Amount | None,
        "The longest that a round may be, as a time or a distance.",
        Common("Longest round, such as 6h or 80km"),
    ] = None
    max_stops: Annotated[int | None, "The most stops in a round, beside its depot."] = None
    rounds: Annotated[
        int | str | None,
        "The number of rounds, or `fewest` for as few as the limits allow. Default: whatever costs least.",
        Common("Number of rounds"),
    ] = None
    round_cost: Annotated[Amount | None, "A fixed cost for each round, which counts in the total."] = None
    max_extra: Annotated[
        Amount | None,
        "How much more than the cheapest plan found may be spent on even and compact rounds. "
        "Default: 1% on roads with geometry, otherwise 0.",
    ] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.max_stops is not None and self.max_stops < 1:
            raise InputError(f"--max-stops is {self.max_stops}. Give 1 or more.")
        self.round_count()
        self.extra_share(has_geometry=True)

    def round_count(self) -> int | Literal["fewest"] | None:
        if self.rounds is None:
            return None
        text = str(self.rounds).strip().lower()
        if text == "fewest":
            return "fewest"
        if not (text.isascii() and text.isdigit() and int(text) > 0):
            raise InputError(f'--rounds is "{self.rounds}". Give a whole number of 1 or more, or fewest.')
        return int(text)

    def cost_per_round(self, unit: Unit) -> float:
        return 0.0 if self.round_cost is None else parse_amount(self.round_cost, unit, "--round-cost")

    def extra_share(self, *, has_geometry: bool) -> float:
        """`--max-extra` as a fraction. A bare 1 or more is refused, as it may be meant as a percentage."""
        if self.max_extra is None:
            return _USUAL_EXTRA if has_geometry else 0.0
        text = str(self.max_extra).strip()
        try:
            share = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
        except ValueError:
            share = math.nan
        if not 0 <= share < (math.inf if text.endswith("%") else 1):
            raise InputError(
                f'--max-extra is "{self.max_extra}". Give a share of 0 or more, such as 1% or 0.01.'
            )
        return share


class VehicleOptions(Options, heading="Rounds"):
    vehicle_capacity: Annotated[
        float | None, "The most load that a vehicle holds.", Common("What a vehicle holds")
    ] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.vehicle_capacity is not None and not self.vehicle_capacity > 0:
            raise InputError(f"--vehicle-capacity is {self.vehicle_capacity:g}. Give a number above 0.")

    @property
    def most_load(self) -> float:
        return math.inf if self.vehicle_capacity is None else float(self.vehicle_capacity)
