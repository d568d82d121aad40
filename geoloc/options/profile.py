"""The options that say who travels, and how fast."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, TypeAlias

from geoloc.errors import InputError
from geoloc.inputs.files.sources import TableFormat
from geoloc.inputs.osm.measures import parse_metres, parse_tonnes
from geoloc.options.declaration import Amount, Common, InputFile, Options

if TYPE_CHECKING:
    from geoloc.inputs.osm.profiles import Profile

ProfileName: TypeAlias = Literal["drive", "emergency", "walk", "bike"]


class _TravellerOptions(Options, heading="Roads"):
    profile: Annotated[ProfileName | None, "Who travels. Default: drive.", Common("Travel by")] = None
    speeds: Annotated[
        str | Path | Mapping[str, float | str] | None,
        "Speeds for roads with no limit of their own, by class: `residential=25,primary=40mph`, or a table of "
        "the two. `default` is for roads of no known class, and 0 closes a class.",
        InputFile("table", or_text=True),
    ] = None
    speed_unit: Annotated[
        Literal["kmh", "mph"] | None,
        "The unit of bare numbers in the column of speeds and in --speeds. Default: kmh, or mph if the "
        "column's name says so.",
    ] = None


class VehicleOptions(Options, heading="Roads"):
    """What has an effect only on roads with OpenStreetMap's tags."""

    vehicle_height: Annotated[
        Amount | None,
        "Close roads with a lower limit: `3.8m` or `12ft6in`, or 0 for none. Default: 1.5m, or 3.3m for emergency.",
    ] = None
    vehicle_width: Annotated[
        Amount | None, "Close roads with a narrower limit, likewise. Default: 1.8m, or 2.5m for emergency."
    ] = None
    vehicle_weight: Annotated[
        Amount | None,
        "Close roads with a lower limit: `18t`, `7500kg` or `40000lb`, or 0 for none. Default: 1.5t, or 15t "
        "for emergency.",
    ] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._given_size()

    def _given_size(self) -> dict[str, float]:
        """In metres and tonnes, by the fields of `Vehicle`."""
        given = {"height": self.vehicle_height, "width": self.vehicle_width, "weight": self.vehicle_weight}
        return {name: _read_size(name, str(size)) for name, size in given.items() if size is not None}


def _read_size(name: str, given: str) -> float:
    if re.fullmatch(r"\s*0+(\.0*)?\s*[a-z]*\s*", given):
        return 0.0
    parse, example = (
        (parse_tonnes, "18t or 40000lb") if name == "weight" else (parse_metres, "3.2m or 10ft6in")
    )
    size = parse(given)
    if size is None or not re.search(r"[^\d.,\s]", given):
        raise InputError(f'--vehicle-{name} is "{given}". Give a number with its unit, such as {example}.')
    return size


class ProfileOptions(_TravellerOptions, VehicleOptions, heading="Roads"):
    def load_profile(self, notes: list[str], format: TableFormat) -> "Profile":
        from geoloc.inputs.osm.profiles import load_profile

        profile = load_profile(self.profile or "drive", self.speeds, self.speed_unit or "kmh", notes, format)
        if not (size := self._given_size()):
            return profile
        if profile.vehicle is None:
            raise InputError(
                f'--vehicle-{next(iter(size))} is for motor vehicles, but the profile is "{profile.name}". '
                "Leave it out, or choose drive or emergency."
            )
        return profile.with_vehicle(profile.vehicle._replace(**size))
