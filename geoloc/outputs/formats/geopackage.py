"""`result.gpkg`: the chosen solution's layers, styled for QGIS, and every solution in the `all_` layers.

An `all_` layer is a view. Its shapes and distinct rows are stored once, in tables that a GIS does not list.
"""

import itertools
import json
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from geoloc.antimeridian import to_crs_with_cuts
from geoloc.outputs.formats.summary import front_table
from geoloc.outputs.style.qgis_styles import Label, Subject, quoted, solutions_style, theme_style
from geoloc.outputs.style.scene import Layer, Scene
from geoloc.outputs.style.symbols import ALERT
from geoloc.outputs.values import attributes_of, has_shapes, python_values

_STYLES_TABLE = """
CREATE TABLE layer_styles (
    id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, f_table_catalog TEXT(256), f_table_schema TEXT(256),
    f_table_name TEXT(256), f_geometry_column TEXT(256), styleName TEXT(30), styleQML TEXT, styleSLD TEXT,
    useAsDefault BOOLEAN, description TEXT, owner TEXT(30), ui TEXT(30), update_time DATETIME
)"""
_UNLISTED = "gpkgext_geoloc_"  # GDAL offers every table as a layer, unless its name begins like this.
_RESERVED = ("fid", "geom", "geometry")
_MULTIPART = [shapely.GeometryType[f"MULTI{kind}"] for kind in ("POINT", "LINESTRING", "POLYGON")]
_SQL_TYPES = {"b": "BOOLEAN", "i": "INTEGER", "u": "INTEGER", "f": "REAL"}


@contextmanager
def gdal_workshop(folder: Path) -> Iterator[Path]:
    """Yield a plainly named folder for GDAL to write in, and then move its files to `folder`.

    pyogrio takes some characters in a path, such as "!", for the syntax of a URL or an archive.
    """
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as workshop:
        try:
            yield Path(workshop)
        except (DataSourceError, DataLayerError, sqlite3.OperationalError) as error:
            # These are how GDAL and SQLite report a full disk.
            raise OSError(f"in {tempfile.gettempdir()}: {str(error).rpartition('failed: ')[2]}") from error
        for path in Path(workshop).iterdir():
            shutil.copyfile(path, folder / path.name)


def write_geopackage(scene: Scene, folder: Path) -> None:
    result = scene.result
    crs = result.crs or next(iter(scene.layers.values())).shapes.crs
    varied = {
        n: layer for n, layer in scene.layers.items() if not layer.is_common and len(result.solutions) > 1
    }
    tables = {name: table for name, table in result.chosen.layers.items() if not has_shapes(table)}
    with gdal_workshop(folder) as workshop:
        path = workshop / "result.gpkg"
        for name, layer in scene.layers.items():
            shapes = to_crs_with_cuts(layer.chosen_shapes, crs)
            _write_layer(path, name, layer.stack.table(layer.chosen), shapes)
        for name, table in {"front": front_table(result), **tables}.items():
            _write_layer(path, name, table, None)
        for name, layer in varied.items():
            shapes = to_crs_with_cuts(layer.shapes, crs)
            _write_layer(path, f"{name}_items", layer.stack.items, shapes, SPATIAL_INDEX="NO")
        with closing(sqlite3.connect(path)) as database, database:
            for name, layer in varied.items():
                _add_view(database, name, layer)
            _add_styles(database, scene, varied)


def field_names(names: Sequence[str], reserved: Sequence[str] = (), length: int | None = None) -> list[str]:
    """Names that differ in more than letter case, and fit in `length` bytes, as GIS formats demand."""
    taken, chosen = set(reserved), []
    for name in names:
        for count in itertools.count(1):
            suffix = f"_{count}" if count > 1 else ""
            room = None if length is None else length - len(suffix)
            spelling = (name or "field").encode()[:room].decode(errors="ignore") + suffix
            if spelling.lower() not in taken:
                break
        chosen.append(spelling)
        taken.add(spelling.lower())
    return chosen


def _write_layer(
    path: Path, name: str, table: pd.DataFrame, shapes: gpd.GeoSeries | None, **options: str
) -> None:
    columns = attributes_of(table)
    named = dict(zip(field_names(list(columns), _RESERVED), columns.values(), strict=True))
    frame = pd.DataFrame(named, index=pd.RangeIndex(len(table)), copy=False)
    if shapes is not None:
        frame = gpd.GeoDataFrame(frame, geometry=(shapes.force_2d() if shapes.has_z.any() else shapes).array)
    kinds = [] if shapes is None else shapely.get_type_id(shapes.to_numpy())
    pyogrio.write_dataframe(
        frame,
        path,
        layer=name,
        driver="GPKG",
        use_arrow=True,
        promote_to_multi=bool(np.isin(kinds, _MULTIPART).any()),
        dataset_options={"VERSION": "1.2"},  # Older QGIS releases warn about later versions.
        layer_options=options,
    )


def _add_view(database: sqlite3.Connection, name: str, layer: Layer) -> None:
    stack = layer.stack
    items, rows, members = (quoted(f"{_UNLISTED}{name}_{part}") for part in ("items", "rows", "members"))
    view = quoted(f"all_{name}")
    database.execute(f"ALTER TABLE {quoted(f'{name}_items')} RENAME TO {items}")
    variants = stack.variants(stack.rows.columns)
    varying = list(variants.table.items())
    fields = "".join(f", c{n} {_SQL_TYPES.get(c.dtype.kind, 'TEXT')}" for n, (_, c) in enumerate(varying))
    database.execute(f"CREATE TABLE {rows} (fid INTEGER PRIMARY KEY, item INTEGER{fields})")
    values = [python_values(column) for _, column in varying]
    database.executemany(
        f"INSERT INTO {rows} VALUES (?, ?{', ?' * len(values)})",
        zip(range(len(variants.items)), (variants.items + 1).tolist(), *values, strict=True),
    )
    database.execute(f"CREATE TABLE {members} (fid INTEGER PRIMARY KEY, solution INTEGER, variant INTEGER)")
    database.executemany(  # As JSON, which is several times quicker than a call per row.
        f"INSERT INTO {members} (solution, variant) SELECT ?, value FROM json_each(?)",
        ((solution, json.dumps(numbers.tolist())) for solution, numbers in enumerate(variants.members)),
    )

    stored = field_names(list(stack.items.columns), _RESERVED)
    sources = {
        column: f"i.{quoted(field)}" for column, field in zip(stack.items.columns, stored, strict=True)
    }
    sources |= {column: f"r.c{number}" for number, (column, _) in enumerate(varying)}
    shown = field_names(stack.columns, (*_RESERVED, "solution"))
    selected = "".join(
        f", {sources[c]} AS {quoted(field)}" for c, field in zip(stack.columns, shown, strict=True)
    )
    database.execute(
        f"CREATE VIEW {view} AS SELECT m.fid AS fid, i.geom AS geom, m.solution AS solution{selected} "
        f"FROM {members} m JOIN {rows} r ON r.fid = m.variant JOIN {items} i ON i.fid = r.item"
    )
    # The view takes the place of its table of shapes in the lists of layers.
    renaming = {"view": f"all_{name}", "items": f"{name}_items", "count": len(stack.row_items)}
    for table, more in (
        ("gpkg_contents", ", identifier = :view"),
        ("gpkg_geometry_columns", ""),
        ("gpkg_ogr_contents", ", feature_count = :count"),
    ):
        database.execute(f"UPDATE {table} SET table_name = :view{more} WHERE table_name = :items", renaming)


def _add_styles(database: sqlite3.Connection, scene: Scene, varied: dict[str, Layer]) -> None:
    styles = []
    has_areas = "assignments" in scene.layers and scene.layers["assignments"].dimension == 2
    for name, layer in scene.layers.items():
        subject = Subject(name, layer.dimension, len(layer.stack.items_of(layer.chosen)), has_areas)
        for number, theme in enumerate(layer.themes):
            style = theme_style(subject, theme, _label(name, scene))
            styles.append((name, theme.title or name, style, number == 0))
        if name in varied:
            style = solutions_style(subject, layer.themes[0], scene.carried, layer.chosen)
            styles.append((f"all_{name}", "By solution", style, True))
    database.execute(_STYLES_TABLE)
    database.execute(
        "INSERT INTO gpkg_contents (table_name, data_type, identifier, srs_id) "
        "VALUES ('layer_styles', 'attributes', 'layer_styles', 0)"
    )
    database.executemany(
        "INSERT INTO layer_styles (f_table_catalog, f_table_schema, f_geometry_column, "
        "f_table_name, styleName, styleQML, useAsDefault) VALUES ('', '', 'geom', ?, ?, ?, ?)",
        styles,
    )


def _label(name: str, scene: Scene) -> Label | None:
    if name not in ("sites", "closed_sites"):
        return None
    columns = {column.lower() for column in scene.layers[name].shown.columns}
    if "order" in columns:
        return Label('nullif("order", 0)', always="TRUE", is_centred=True)
    text = """coalesce(nullif(trim("name"), ''), "id")""" if "name" in columns else '"id"'
    if name == "closed_sites":
        return Label(f"'Closes: ' || {text}", always="TRUE", colour=ALERT)
    if "units" in columns:
        text += """ || if("units" > 1, ', ' || "units" || ' units', '')"""
    if scene.compares_sites:
        return Label(f"""if("existing", '', 'New: ') || {text}""", always='NOT "existing"')
    return Label(text)
