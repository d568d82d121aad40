"""Which way and how fast a profile travels along each row of a road table."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from geoloc.arrays import Floats
from geoloc.inputs.osm.profiles import Profile
from geoloc.inputs.osm.ways import WAY_KEYS, TravelRules, osm_class, travel_rules
from geoloc.inputs.streets.codes import each_value, text_of
from geoloc.inputs.streets.directions import read_directions
from geoloc.inputs.streets.schema import Schema

# OSM's word for a road with no fixed direction closes it to vehicles, but not to walkers.
_ONEWAY_TAGS = {"forward": "yes", "backward": "-1", "both": "no", "closed": "reversible"}


class RowRules(NamedTuple):
    """An entry per row, before the table's own speeds and costs are applied."""

    travel: TravelRules
    road_class: np.ndarray  # OSM's word where there is one, else the table's own. Empty for none.


def oneway_tags(schema: Schema, tags: pd.DataFrame, notes: list[str]) -> np.ndarray:
    """The `oneway` tag of each row."""
    values = schema.column("oneway") if "oneway" in schema.roles else tags["oneway"]
    read = pd.Series(read_directions(schema, values, notes)).map(_ONEWAY_TAGS)
    # Only in OSM does a blank leave it to the class: a motorway or a roundabout is then one-way.
    return read.fillna(tags["oneway"] if schema.unpack and not schema.is_given("oneway") else "no").to_numpy()


def row_rules(schema: Schema, tags: pd.DataFrame, profile: Profile, notes: list[str]) -> RowRules:
    """The rules for the tags, with the user's `--speeds` for the table's own codes."""
    table = tags[[key for key in tags if key in WAY_KEYS]]
    table = table.assign(code=each_value(schema.column("class"), lambda cell: text_of(cell).lower()))
    kind = table.groupby(list(table.columns), sort=False).ngroup().to_numpy()
    ways = table.iloc[np.unique(kind, return_index=True)[1]].to_dict("records")
    classes = [osm_class(way).lower() for way in ways]
    codes = [way["code"] for way in ways]
    profile.note_unused_speeds({*classes, *filter(None, codes)}, schema.source, notes)

    has_osm_classes = schema.unpack is not None and not schema.is_given("class")
    own_speed = np.full(len(ways), np.nan)
    if not has_osm_classes:
        for number, (way, code, road_class) in enumerate(zip(ways, codes, classes, strict=True)):
            own_speed[number] = _own_speed(code, road_class, profile)
            way["highway"] = _class_for_rules(road_class, own_speed[number], profile)
    travel = travel_rules(ways, profile)
    is_own = (own_speed > 0) & (travel.guessed | (not profile.is_motor))
    speeds: Floats = np.where(is_own[:, None], own_speed[:, None], travel.speeds)
    by_row = TravelRules(*(field[kind] for field in travel._replace(speeds=speeds)))
    return RowRules(by_row, np.array(classes, dtype=object)[kind])


def _own_speed(code: str, road_class: str, profile: Profile) -> float:
    """What `--speeds` gives a code that stands for another class, or NaN."""
    if code == road_class:
        return np.nan
    if code in profile.own_classes:
        return profile.speeds[code]
    # A speed that the user gave for every other road wins over our guess for the class.
    is_guessed = road_class not in (*profile.own_classes, "ferry", "none") and profile.class_speed(road_class)
    return profile.speeds["default"] if is_guessed and "default" in profile.own_classes else np.nan


def _class_for_rules(road_class: str, own_speed: float, profile: Profile) -> str:
    """Outside OSM, a class that we do not know is an ordinary road."""
    if own_speed == 0:
        return "none"
    if own_speed > 0 and not profile.speeds.get(road_class):
        return "road"
    is_known = road_class in (*profile.speeds, "none") or profile.class_speed(road_class) is None
    return road_class if is_known else "default"
