"""Another solution's files, or other formats, from a stored result."""

from dataclasses import replace

from geoloc.errors import InputError, counted
from geoloc.options.command import command
from geoloc.options.tools.export import ExportOptions
from geoloc.outputs.folder import staged_folder
from geoloc.outputs.formats.shapefiles import write_shapefiles
from geoloc.outputs.result import Result, read_result
from geoloc.outputs.values import has_shapes
from geoloc.outputs.write import chosen_layers, protected_files, write_files


@command(ExportOptions)
def export(options: ExportOptions) -> Result:
    folder, pick = options.folder, options.pick
    result = options.applied_to(read_result(folder))
    if pick is not None:
        count = len(result.solutions)
        if pick >= count:
            raise InputError(
                f"--pick is {pick}, but {folder} holds {counted(count, 'solution')}. "
                f"Give a number from 0 to {count - 1}, as in front.csv."
            )
        result = replace(result, chosen_index=pick)
    layers = chosen_layers(result) if options.format == "shapefile" else {}
    if options.format == "shapefile" and not any(map(has_shapes, layers.values())):
        raise InputError(f"The result in {folder} has no geometry to put in a shapefile. Leave out --format.")

    with staged_folder(options.out, protected=protected_files(result)) as staged:
        if options.figure is not None:
            result.figure().savefig(staged / f"figure.{options.figure}", dpi=200)
        write_files(result, staged, tiles=options.tiles)
        warnings = write_shapefiles(layers, staged, result.crs)
    return replace(result, warnings=(*result.warnings, *warnings))
