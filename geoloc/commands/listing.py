"""A command's line in the list of commands."""

from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

Heading: TypeAlias = Literal["Start here", "Where to stand", "How to drive", "Results"]
HEADINGS: tuple[Heading, ...] = get_args(Heading)


@dataclass(frozen=True)
class Listing:
    """The command `p-median` is the function `p_median` in the module `p_median` of the folder that lists it."""

    name: str
    heading: Heading
    title: str  # For a menu.
    summary: str  # One line, for `geoloc --help`.
    example: str  # The options of a usual run, for the command's own help.

    @property
    def function_name(self) -> str:
        return self.name.replace("-", "_")
