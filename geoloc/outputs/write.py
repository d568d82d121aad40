"""All the files of a result."""

from pathlib import Path

import pandas as pd

from geoloc.outputs.folder import staged_folder
from geoloc.outputs.formats.geojson import write_geojson
from geoloc.outputs.formats.gpx import write_gpx
from geoloc.outputs.formats.store import STORE, write_store
from geoloc.outputs.formats.summary import front_table, write_documents, write_summary
from geoloc.outputs.formats.tables import write_csv
from geoloc.outputs.sheets.page import SHEETS, has_sheets, write_sheets
from geoloc.outputs.solutions import ResultData
from geoloc.outputs.stack import stack_solutions
from geoloc.outputs.style.scene import compose
from geoloc.outputs.values import has_shapes
from geoloc.outputs.wording import title_of
from geoloc.paths import named_path

# Layers that get a CSV even when they have geometry. Users' own inputs are too often called sites.csv.
_TABLES = {
    "sites": "site_table.csv",
    "assignments": "assignments.csv",
    "route": "route.csv",
    "stops": "stop_table.csv",
    "rounds": "rounds.csv",
}


def write_result(result: ResultData, folder: str | Path, *, tiles: str | None = None) -> None:
    with staged_folder(folder, protected=protected_files(result)) as staged:
        write_files(result, staged, tiles=tiles)


def protected_files(result: ResultData) -> list[Path]:
    """The run's inputs. A result that was reopened knows them only by the names in its record."""
    recorded = map(named_path, result.record.get("inputs", {}).values())
    return [*result._input_files, *filter(None, recorded)]


def chosen_layers(result: ResultData) -> dict[str, pd.DataFrame]:
    """The layers that get a file of their own. The candidates would only repeat an input."""
    layers = {**result.layers, **result.chosen.layers}
    return {name: layer for name, layer in layers.items() if name != "candidates"}


def write_files(result: ResultData, folder: Path, *, tiles: str | None = None) -> None:
    """Write straight into a folder that is being staged."""
    stacks = stack_solutions(result)
    scene = compose(result, stacks)
    result = scene.result
    write_summary(result, folder / "summary.json")
    write_documents(result, folder)
    write_csv(front_table(result), folder / "front.csv")
    write_store(result, stacks, folder / STORE)
    layers = chosen_layers(result)
    for name, layer in layers.items():
        if has_shapes(layer):
            write_geojson(layer, folder / f"{name}.geojson")
        if name in _TABLES or not has_shapes(layer):
            write_csv(layer, folder / _TABLES.get(name, f"{name}.csv"))
    if has_shapes(layers.get("route")):
        sites, demand = layers.get("sites"), layers.get("assignments")
        write_gpx(layers["route"], sites, title_of(result), folder / "route.gpx", demand)
    if has_sheets(result.chosen.layers):
        write_sheets(result, folder / SHEETS)
    if scene.layers:
        from geoloc.outputs.formats.geopackage import write_geopackage
        from geoloc.outputs.webmap.page import DecisionPage

        write_geopackage(scene, folder)
        (folder / "map.html").write_bytes(
            DecisionPage(scene, tiles).get_root().render().encode(errors="replace")
        )
