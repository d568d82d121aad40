"""The options of `export`."""

from dataclasses import field
from pathlib import Path
from typing import Annotated, Literal

from geoloc.options.output import PageOptions


class ExportOptions(PageOptions):
    """Write a stored result again, with another solution or in other formats, without solving."""

    folder: Annotated[str | Path, "The output folder of an earlier run."] = field(kw_only=False)
    out: Annotated[
        str | Path, "The folder to write. It gets all the usual files, and may be the same folder."
    ]
    pick: Annotated[
        int | None,
        "The solution that the layers show, by its number in front.csv. Default: the same as before.",
    ] = None
    format: Annotated[
        Literal["geojson", "shapefile"], "With shapefile, the layers are also written as shapefiles."
    ] = "geojson"
    figure: Annotated[
        Literal["png", "pdf", "svg"] | None,
        "Also draw the map and the front as figure.png, .pdf or .svg. Needs the figures extra.",
    ] = None
