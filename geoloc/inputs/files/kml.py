"""KML and KMZ, as Google Earth, My Maps and ArcGIS write them."""

import html
import re

import pandas as pd
import shapely

from geoloc.errors import InputError, few
from geoloc.inputs.files.cells import as_text, with_numbers
from geoloc.text import TEXT

KML_SUFFIXES = {".kml", ".kmz"}
# GDAL gives every placemark these fields, which say how to draw it.
_DISPLAY_FIELDS = ["altitudeMode", "tessellate", "extrude", "visibility", "drawOrder", "icon"]
_TABLE_ROW = re.compile(r"(?is)<tr[^>]*>\s*<t[dh][^>]*>([^<]+)</t[dh]>\s*<td[^>]*>([^<]*)</td>\s*</tr>")


def join_folders(
    folders: list[tuple[str, pd.DataFrame]], source: str, role: str, notes: list[str]
) -> pd.DataFrame:
    """The placemarks of some folders as one layer. People sort one kind of place into folders as they please."""
    filled = [(name, frame) for name, frame in folders if len(frame)] or folders[:1]
    if len(filled) == 1:
        return _tidy(filled[0][1])
    names = few((name for name, _ in filled), 30)
    if len({shapely.get_dimensions(frame["geometry"].to_numpy()).max() for _, frame in filled}) > 1:
        raise InputError(
            f"{source} has folders with different kinds of shape. Give --{role}-layer one of: {names}."
        )
    notes.append(f"{source} has the folders {names}; all were read. --{role}-layer names just one.")
    return _tidy(pd.concat([frame.assign(folder=name) for name, frame in filled], ignore_index=True))


def _tidy(frame: pd.DataFrame) -> pd.DataFrame:
    frame = frame.drop(columns=_DISPLAY_FIELDS, errors="ignore").reset_index(drop=True)
    # Google Earth gives an id to some placemarks and not to others.
    if "id" in frame and (as_text(frame["id"]) == "").any():
        frame = frame.drop(columns="id")
    for name in frame.columns.intersection(["description", "Description"]):
        fields = _described_fields(frame[name])
        if len(fields.columns):
            frame = frame.drop(columns=name).join(fields.drop(columns=frame.columns, errors="ignore"))
    unused = [name for name in frame if name != "geometry" and frame[name].isna().all()]
    return with_numbers(frame.drop(columns=unused), None, keep=["id", "Name"])


def _described_fields(descriptions: pd.Series) -> pd.DataFrame:
    """ArcGIS writes a layer's fields as an HTML table in each description."""
    rows = [
        {
            html.unescape(name).strip(): html.unescape(value).strip()
            for name, value in _TABLE_ROW.findall(text)
        }
        for text in as_text(descriptions)
    ]
    return pd.DataFrame(rows if all(rows) else [], dtype=TEXT)
