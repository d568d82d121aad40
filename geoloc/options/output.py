"""The options that say what is reported, and where it is written."""

from pathlib import Path
from typing import Annotated

from geoloc.options.declaration import Amounts, Column, Options


class MeasureOptions(Options, heading="Output"):
    rings: Annotated[
        Amounts | None,
        "The limits for rings and shares, such as 4min,8min. Default: those two for time, and 1.5mi for distance.",
    ] = None
    by: Annotated[
        str | None,
        "Also report the measures for each value of this demand column, such as a district.",
        Column("demand"),
    ] = None


class FolderOptions(Options, heading="Output"):
    out: Annotated[str | Path | None, "The folder to write the files to."] = None


class OutputOptions(FolderOptions, heading="Output"):
    """A command with these returns a `Result`, which `command` records and writes."""

    tiles: Annotated[str | None, "An online background for the map: a provider's name, or a URL pattern."] = (
        None
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.tiles is not None:
            from geoloc.outputs.webmap.page import tile_source

            tile_source(self.tiles)
