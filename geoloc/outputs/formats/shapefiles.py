"""Layers as shapefiles, for the offices that still ask for them."""

from collections.abc import Mapping
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pyogrio
import shapely

from geoloc.antimeridian import to_crs_with_cuts
from geoloc.errors import counted, few
from geoloc.outputs.formats.geopackage import field_names, gdal_workshop
from geoloc.outputs.values import attributes_of, has_shapes, python_values
from geoloc.text import TEXT

_NAME_BYTES = 10
_TEXT_BYTES = 254
_MOST_FIELDS = 255
_KINDS = ("points", "lines", "areas")
# Our own long names, shortened so that they still read.
_SHORT_NAMES = {
    "backup_site_id": "backup_id",
    "before_cost": "bef_cost",
    "before_site_id": "bef_site",
    "second_cost": "sec_cost",
    "second_site_id": "sec_site",
    "stop_time_s": "stop_s",
}


def write_shapefiles(layers: Mapping[str, pd.DataFrame], folder: Path, crs: object) -> list[str]:
    """Write each layer that has geometry, and return warnings about what the format could not hold."""
    warnings = []
    for name, layer in layers.items():
        if not has_shapes(layer) or not len(layer):
            continue
        shapes = layer.geometry.reset_index(drop=True)
        table, losses = _fitted(layer)
        frame = gpd.GeoDataFrame(table, geometry=to_crs_with_cuts(shapes.force_2d(), crs or shapes.crs))
        # A shapefile holds one kind of shape. Rows without one go with the last kind.
        dimensions = shapely.get_dimensions(shapes.to_numpy())
        dimensions[dimensions < 0] = max(dimensions.max(), 0)
        kinds = frame.groupby(dimensions)
        for dimension, part in kinds:
            file = f"{name}_{_KINDS[dimension]}.shp" if len(kinds) > 1 else f"{name}.shp"
            with gdal_workshop(folder) as workshop:
                pyogrio.write_dataframe(
                    part, workshop / file, encoding="UTF-8", layer_options={"RESIZE": "YES"}
                )
        warnings += [f"{name}.shp: {loss}. result.gpkg has them in full." for loss in losses]
    return warnings


def _fitted(layer: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    columns = attributes_of(layer)
    kept = list(columns)[:_MOST_FIELDS]
    wanted = [_SHORT_NAMES.get(name, name) for name in kept]
    fields = field_names(wanted, ("geometry",), _NAME_BYTES)
    table, cut = {}, 0
    for name, field in zip(kept, fields, strict=True):
        column = columns[name]
        if column.dtype.kind not in "biuf":
            texts = python_values(column)
            fitting = [text and text.encode()[:_TEXT_BYTES].decode(errors="ignore") for text in texts]
            cut += sum(short != text for short, text in zip(fitting, texts, strict=True))
            column = pd.Series(fitting, dtype=TEXT)
        table[field] = column
    renamed = [f"{name} to {field}" for name, field in zip(wanted, fields, strict=True) if name != field]
    losses = []
    if renamed:
        losses.append(f"{counted(len(renamed), 'column name')} had to be shortened ({few(renamed)})")
    if cut:
        losses.append(f"{counted(cut, 'text')} had to be cut to {_TEXT_BYTES} bytes")
    if len(columns) > len(kept):
        losses.append(f"{counted(len(columns) - len(kept), 'column')} did not fit")
    return pd.DataFrame(table), losses
