"""Which two columns of a table hold its coordinates, judged by their names."""

import re
from dataclasses import dataclass
from enum import IntEnum

import pandas as pd

from geoloc.inputs.files.headers import match_column, words

_LONGITUDES = ("lon", "longitude", "long", "lng", "lon_dd", "longitud", "intptlon", "intptlon20", "stop_lon")
_LATITUDES = ("lat", "latitude", "lat_dd", "latitud", "intptlat", "intptlat20", "stop_lat")
_EASTINGS = ("x", "easting", "x_coord", "coord_x", "x_coordinate", "point_x", "centroid_x", "utm_x", "east")
_NORTHINGS = tuple(name.replace("x", "y").replace("east", "north") for name in _EASTINGS)
COORDINATE_NAMES = (*_LONGITUDES, *_LATITUDES, *_EASTINGS, *_NORTHINGS)

# Words that say how a coordinate is written, and not whose it is.
_FILLER = re.compile(
    r"(?:co?ord[a-z]*|koo?r[a-z]*|gkod|pos(?:ition)?|loc(?:ation)?|point|pt|centroid|cent(?:er|re)|inside|geo|gis|gps"
    r"|map|grid|ref|utm|wgs|etrs|nad|epsg|bng|osgb|os|rd|lv|l|lambert|lamb|gk|mga|nztm|itm|sp|stateplane|cd|wert"
    r"|decimal|dec|degrees?|deg|ddm?|dms|met(?:er|re)s?|m|feet|ft|val(?:ue)?|\d)*+"
)


@dataclass(frozen=True)
class _AxisWords:
    """Patterns for the words that name the two axes, in the form that `headers.words` gives."""

    across: str
    up: str
    in_degrees: bool
    is_plain: bool  # Whether the words mean nothing else. `pop_x` and `pop_y` are left by a merge of tables.


_AXIS_WORDS = (
    _AxisWords(
        "longitudine|longitude|longitud|longit|long|lon|lng|la?e?nge(?:ngrad)?|lengte(?:graad)?|lengdegrad"
        "|długosc|dlugosc|delka|boylam|долгота|经度|経度|經度|경도",
        "latitudine|latitude|latitud|latit|lat|breite(?:ngrad)?|breedte(?:graad)?|breddegrad"
        "|szerokosc|sirka|enlem|широта|纬度|緯度|위도",
        in_degrees=True,
        is_plain=True,
    ),
    _AxisWords(
        "eastings?|rechtswert|ostwert|oseast",
        "northings?|hochwert|nordwert|osnrth",
        in_degrees=False,
        is_plain=True,
    ),
    _AxisWords("x", "y", in_degrees=False, is_plain=False),
    _AxisWords("east|leste|este|est|ost|e", "north|norte|nord|n", in_degrees=False, is_plain=False),
)


class Certainty(IntEnum):
    USUAL = 0  # `lon` and `lat`.
    SURE = 1  # `Easting_m` and `Northing_m`.
    LIKELY = 2  # `pickup_lon` and `pickup_lat`, which are coordinates, but perhaps not the place's own.
    DOUBTFUL = 3  # `pop_x` and `pop_y`.


@dataclass(frozen=True)
class ColumnPair:
    x: str
    y: str
    in_degrees: bool  # Whether the names say so.
    certainty: Certainty


def usual_pairs(frame: pd.DataFrame) -> list[ColumnPair]:
    """Longitude and latitude under their usual names, and then easting and northing."""
    pairs = []
    for across, up in ((_LONGITUDES, _LATITUDES), (_EASTINGS, _NORTHINGS)):
        x, y = match_column(frame, *across), match_column(frame, *up)
        if x and y:
            pairs.append(ColumnPair(x, y, across is _LONGITUDES, Certainty.USUAL))
    return pairs


def coordinate_pairs(frame: pd.DataFrame) -> list[ColumnPair]:
    """Every two columns whose names differ only in the word for the axis, the most certain first."""
    pairs = {(pair.x, pair.y): pair for pair in usual_pairs(frame)}
    names = {"".join(words(column)): column for column in frame.columns}
    for axes in _AXIS_WORDS:
        ups = _by_other_words(names, axes.up)
        for others, x in _by_other_words(names, axes.across).items():
            if ups.get(others, x) != x:
                pair = ColumnPair(x, ups[others], axes.in_degrees, _certainty(axes, "".join(others)))
                pairs.setdefault((pair.x, pair.y), pair)
    return sorted(pairs.values(), key=lambda pair: pair.certainty)


def _by_other_words(names: dict[str, str], axis: str) -> dict[tuple[str, str], str]:
    """The columns that have a word for the axis, by what stands before and after that word."""
    return {
        (name[: found.start()], name[found.end() :]): column
        for name, column in names.items()
        for found in re.finditer(axis, name)
    }


def _certainty(axes: _AxisWords, other_words: str) -> Certainty:
    if _FILLER.fullmatch(other_words) and (other_words or axes.is_plain):
        return Certainty.SURE
    return Certainty.LIKELY if axes.is_plain else Certainty.DOUBTFUL


def names_longitude_first(name: str) -> bool | None:
    """The order that a name such as `lat_lon` or `XY` gives to the two numbers in its cells, if any."""
    found = re.search(
        "(lo?ng?(?:itude?)?(?:and)?lat|^xy|xy$)|lat(?:itude?)?(?:and)?lo?n", "".join(words(name))
    )
    return bool(found[1]) if found else None
