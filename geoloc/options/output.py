"""The options that say what is reported, and where it is written."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

from geoloc.options.declaration import Amounts, Column, Options
from geoloc.outputs.webmap.tiles import KEY_WARNING, has_key, tile_source, without_key

if TYPE_CHECKING:
    from geoloc.outputs.solutions import ResultData

_Result = TypeVar("_Result", bound="ResultData")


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


class PageOptions(Options, heading="Output"):
    title: Annotated[str | None, "The title of the map page and the figure. Default: the model's name."] = (
        None
    )
    tiles: Annotated[str | None, "An online background for the map: a provider's name, or a URL pattern."] = (
        None
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        tile_source(self.tiles)

    def applied_to(self, result: _Result) -> _Result:
        """The result under this title, with no key of a tile server in its record, and a warning of one."""
        record = dict(result.record)
        if recorded := record.get("options", {}).get("tiles"):
            record["options"] = {**record["options"], "tiles": without_key(recorded)}
        warnings = [warning for warning in result.warnings if warning != KEY_WARNING]
        if has_key(self.tiles):
            warnings.append(KEY_WARNING)
        title = str(self.title or "").strip() or result.title
        return replace(result, title=title, record=record, warnings=tuple(warnings))


class OutputOptions(FolderOptions, PageOptions, heading="Output"):
    """A command with these returns a `Result`, which `command` records and writes."""
