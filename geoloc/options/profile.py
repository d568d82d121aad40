"""The options that say who travels, and how fast."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Literal, TypeAlias

from geoloc.inputs.files.sources import TableFormat
from geoloc.inputs.osm.profiles import Profile, load_profile
from geoloc.options.declaration import Common, InputFile, Options

ProfileName: TypeAlias = Literal["drive", "emergency", "walk", "bike"]


class ProfileOptions(Options, heading="Roads"):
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

    def load_profile(self, notes: list[str], format: TableFormat) -> Profile:
        return load_profile(self.profile or "drive", self.speeds, self.speed_unit or "kmh", notes, format)
