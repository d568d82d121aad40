"""Another solution's files, or other formats, from a stored result."""

from dataclasses import replace
from pathlib import Path
from typing import Literal, get_args

from geoloc.errors import InputError, counted
from geoloc.outputs.folder import staged_folder
from geoloc.outputs.formats.shapefiles import write_shapefiles
from geoloc.outputs.result import Result, read_result
from geoloc.outputs.values import has_shapes
from geoloc.outputs.write import chosen_layers, input_paths, write_files

LayerFormat = Literal["geojson", "shapefile"]
PictureFormat = Literal["png", "pdf", "svg"]


def export(
    folder: str | Path,
    *,
    out: str | Path,
    pick: int | None = None,
    format: LayerFormat = "geojson",
    figure: PictureFormat | None = None,
    tiles: str | None = None,
) -> Result:
    """Write a stored result again, with another solution or in other formats, without solving.

    Args:
        folder: The output folder of an earlier run.
        out: The folder to write. It gets all the usual files, and may be the same folder.
        pick: The solution that the layers show, by its number in front.csv. Default: the same as before.
        format: With shapefile, the layers are also written as shapefiles.
        figure: Also draw the map and the front as figure.png, .pdf or .svg. Needs the figures extra.
        tiles: An online background for the map: a provider such as OpenStreetMap, or a URL pattern.
    """
    for option, value, kind in (("--format", format, LayerFormat), ("--figure", figure, PictureFormat)):
        if value is not None and value not in get_args(kind):
            raise InputError(f'{option} is "{value}". Choose from {", ".join(get_args(kind))}.')
    result = read_result(folder)
    if pick is not None:
        count = len(result.solutions)
        if not 0 <= pick < count:
            raise InputError(
                f"--pick is {pick}, but {folder} holds {counted(count, 'solution')}. "
                f"Give a number from 0 to {count - 1}, as in front.csv."
            )
        result = replace(result, chosen_index=pick)
    layers = chosen_layers(result) if format == "shapefile" else {}
    if format == "shapefile" and not any(map(has_shapes, layers.values())):
        raise InputError(f"The result in {folder} has no geometry to put in a shapefile. Leave out --format.")

    with staged_folder(out, protected=input_paths(result.record.get("inputs"))) as staged:
        if figure is not None:
            result.figure().savefig(staged / f"figure.{figure}", dpi=200)
        write_files(result, staged, tiles=tiles)
        warnings = write_shapefiles(layers, staged, result.crs)
    return replace(result, warnings=(*result.warnings, *warnings))
