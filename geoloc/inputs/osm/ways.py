"""How a profile travels along a way, by its OpenStreetMap tags."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from geoloc.arrays import Bools, Floats
from geoloc.inputs.osm.access import ACCESS_KEYS, GRANTED, SIZE_KEYS, Access, Tags, access_of, fits
from geoloc.inputs.osm.measures import parse_seconds
from geoloc.inputs.osm.profiles import ALL_MODES, PATHS, Profile, has_frontage
from geoloc.inputs.speeds import parse_speed

_DIRECTIONS = ("forward", "backward")
_CROSSINGS = ("ferry", "shuttle_train")
_PRIVATE_SERVICE = {"parking_aisle", "driveway", "drive-through", "emergency_access"}
_FOR_FEET = {"steps", "elevator", "corridor", "platform"}
_CAR_FERRIES = {"motorway", "trunk", "primary", "secondary", "tertiary", "unclassified"}
_CYCLEWAYS = ("cycleway", "cycleway:left", "cycleway:right", "cycleway:both")
_ALONG, _AGAINST, _BOTH_WAYS = ("yes", "true", "1"), ("-1", "reverse"), ("no", "false", "0")

# A way with none of these keys has no class.
CLASS_KEYS = ("highway", "route", "man_made", "railway", "public_transport")
# Every key that `travel_rules` reads.
WAY_KEYS = frozenset(
    {*CLASS_KEYS, *ACCESS_KEYS, *SIZE_KEYS, *_CYCLEWAYS, *(f"{key}:oneway" for key in _CYCLEWAYS)}
    | {"area", "service", "motorroad", "tunnel", "junction", "bridge", "ferry", "duration"}
    | {"smoothness", "impassable", "status", "construction"}
    | {"oneway", "maxspeed", "maxspeed:forward", "maxspeed:backward"}
    | {f"{key}:{mode}" for key in ("oneway", "maxspeed") for mode in ALL_MODES}
)


class TravelRules(NamedTuple):
    """An entry per way. One that is closed has neither direction."""

    forward: Bools  # May be travelled as it is drawn.
    backward: Bools
    speeds: Floats  # km/h, with a column per direction.
    guessed: Bools  # The speed is that of the class, for want of a limit.
    snappable: Bools  # Places can be reached from its side.
    duration: Floats  # Seconds for the whole way, as on a ferry; NaN where the speeds count.
    too_small: Bools  # A direction is closed only because of the vehicle's size.

    def speeds_over(self, length: Floats) -> Floats:
        """The speeds at which ways of these whole lengths, in metres, take their durations."""
        is_timed = np.isfinite(self.duration) & (length > 0)
        return np.where(is_timed[:, None], (3.6 * length / self.duration)[:, None], self.speeds)


class _Way(NamedTuple):
    forward: bool = False
    backward: bool = False
    forward_speed: float = 1
    backward_speed: float = 1
    guessed: bool = False
    snappable: bool = False
    duration: float = math.nan
    too_small: bool = False


def travel_rules(ways: Iterable[Tags], profile: Profile) -> TravelRules:
    """The rules for ways with these tags. Ways that agree on `WAY_KEYS` are worked out once."""
    kinds: dict[tuple[tuple[str, str], ...], int] = {}
    kind_of_way = []
    for tags in ways:
        read = tuple([tag for tag in tags.items() if tag[0] in WAY_KEYS])
        kind_of_way.append(kinds.setdefault(read, len(kinds)))
    rules = [_way(_tidied(tags), profile) for tags in kinds]
    table = np.array(rules, dtype=np.float64).reshape(-1, len(_Way._fields))[kind_of_way]
    column = dict(zip(_Way._fields, table.T, strict=True))
    return TravelRules(
        forward=column["forward"] > 0,
        backward=column["backward"] > 0,
        speeds=np.column_stack([column["forward_speed"], column["backward_speed"]]),
        guessed=column["guessed"] > 0,
        snappable=column["snappable"] > 0,
        duration=column["duration"],
        too_small=column["too_small"] > 0,
    )


def osm_class(tags: Tags) -> str:
    """The `highway` value, or `ferry`, `pier` or `platform`. Any other way has none."""
    if highway := tags.get("highway"):
        return highway
    if tags.get("route") in _CROSSINGS:
        return "ferry"
    if tags.get("man_made") == "pier":
        return "pier"
    return "platform" if "platform" in (tags.get("railway"), tags.get("public_transport")) else ""


def _tidied(tags: Iterable[tuple[str, str]]) -> dict[str, str]:
    return {key: text for key, value in tags if (text := value.strip().lower())}


def _way(tags: Tags, profile: Profile) -> _Way:
    road_class = osm_class(tags)
    if not road_class or _is_impassable(tags, profile):
        return _Way()
    is_open, speeds, guessed, too_small = [], [], False, False
    for direction, is_legal in zip(_DIRECTIONS, _directions(road_class, tags, profile), strict=True):
        class_speed = _class_speed(road_class, tags, profile, direction) if is_legal else None
        if class_speed and not fits(tags, profile, direction):
            class_speed, too_small = None, True
        # A closed direction has a speed too, for a vehicle that is told to ignore one-ways.
        speed, is_guess = profile.speed(_speed_limit(tags, profile, direction), class_speed or math.nan)
        is_open.append(bool(class_speed))
        speeds.append(speed)
        guessed |= is_guess and bool(class_speed)
    if not any(is_open):
        return _Way(too_small=too_small)
    ahead, back = (speeds[is_open.index(True)] if math.isnan(speed) else speed for speed in speeds)
    is_timed = tags.get("route") in _CROSSINGS or tags.get("bridge") == "movable"
    duration = parse_seconds(tags.get("duration", "")) if is_timed else None
    in_tunnel = tags.get("tunnel", "no") not in ("no", "building_passage")
    snappable = has_frontage(road_class) and not in_tunnel
    return _Way(
        is_open[0],
        is_open[1],
        ahead,
        back,
        guessed and not duration,
        snappable,
        duration or math.nan,
        too_small,
    )


def _is_impassable(tags: Tags, profile: Profile) -> bool:
    if "yes" in (tags.get("impassable"), tags.get("construction")) or tags.get("status") == "impassable":
        return True
    return profile.obeys_oneways and tags.get("smoothness") == "impassable"


def _speed_limit(tags: Tags, profile: Profile, direction: str) -> float | None:
    keys = (*(f"maxspeed:{mode}" for mode in profile.modes), f"maxspeed:{direction}", "maxspeed")
    return next((parse_speed(tags[key]) for key in keys if key in tags), None)


def _class_speed(road_class: str, tags: Tags, profile: Profile, direction: str) -> float | None:
    """The speed of the way's class, or None if the profile may not use it in this direction."""
    access = access_of(tags, profile, direction)
    is_invited = access is Access.INVITED
    if access is Access.REFUSED or (not is_invited and _needs_invitation(road_class, tags, profile)):
        return None
    if profile.is_motor and tags.get("area") == "yes":
        return None
    if profile.name == "drive" and tags.get("service") in _PRIVATE_SERVICE:
        return None
    speed = profile.speeds.get(road_class)
    if speed is None and is_invited:
        speed = _guest_speed(road_class, profile)
    if speed and "bicycle" in profile.modes and tags.get("bicycle") == "dismount" and road_class != "ferry":
        return min(speed, profile.off_road_speed)
    return speed


def _needs_invitation(road_class: str, tags: Tags, profile: Profile) -> bool:
    if profile.is_motor:
        is_for_cars = tags.get("route") == "shuttle_train" or tags.get("ferry") in _CAR_FERRIES
        return road_class == "ferry" and not is_for_cars
    return tags.get("motorroad") == "yes" or tags.get("route") == "shuttle_train"


def _guest_speed(road_class: str, profile: Profile) -> float | None:
    """On a class that is not the profile's own, but whose tags invite it."""
    if road_class in _FOR_FEET:
        return None if profile.is_motor else profile.off_road_speed
    if profile.is_motor:
        return profile.off_road_speed if road_class in (*PATHS, "busway") else None
    return (
        profile.speeds["default"] if road_class in (*PATHS, "busway", "motorway", "motorway_link") else None
    )


def _directions(road_class: str, tags: Tags, profile: Profile) -> tuple[bool, bool]:
    """Whether the one-way tags allow travel as the way is drawn, and against it."""
    mode = next((mode for mode in profile.modes if f"oneway:{mode}" in tags), None)
    if mode is not None:
        oneway = tags[f"oneway:{mode}"]
    elif profile.obeys_oneways:
        is_implied = road_class == "motorway" or tags.get("junction") in ("roundabout", "circular")
        oneway = tags.get("oneway", "yes" if is_implied else "no")
    else:
        oneway = "no"
    if oneway == "reversible":  # Its direction depends on the hour.
        return False, False
    if mode == profile.modes[0]:
        return oneway not in _AGAINST, oneway not in _ALONG
    return (
        oneway not in _AGAINST or _has_contraflow(tags, profile, "forward"),
        oneway not in _ALONG or _has_contraflow(tags, profile, "backward"),
    )


def _has_contraflow(tags: Tags, profile: Profile, direction: str) -> bool:
    """Whether the profile is excepted from a one-way that forbids this direction."""
    if tags.get(f"{profile.modes[0]}:{direction}") in GRANTED:
        return True
    if "bicycle" not in profile.modes:
        return False
    lane_directions = (*(_ALONG if direction == "forward" else _AGAINST), *_BOTH_WAYS)
    for key in _CYCLEWAYS:
        lane = tags.get(key, "")
        if lane.startswith("opposite"):
            return True
        if lane not in ("no", "none", "separate") and tags.get(f"{key}:oneway") in lane_directions:
            return True
    return False
