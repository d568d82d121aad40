"""Who may travel where, which way and how fast, by OpenStreetMap's tags."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from geoloc.errors import InputError, few
from geoloc.inputs.class_speeds import ClassSpeeds, read_class_speeds
from geoloc.inputs.files.sources import DETECT, TableFormat
from geoloc.inputs.speeds import parse_speed

Tags = Mapping[str, str]

# km/h, for roads with no readable limit. `default` is for a layer's roads of no class that we know.
_DRIVING = {
    **{"motorway": 100, "motorway_link": 60, "trunk": 80, "trunk_link": 50, "primary": 50},
    **{"primary_link": 40, "secondary": 45, "secondary_link": 35, "tertiary": 40, "tertiary_link": 30},
    **{"unclassified": 35, "residential": 30, "road": 30, "living_street": 10, "service": 15},
    **{"ferry": 20, "default": 35},
}
_PATHS = ("footway", "path", "pedestrian", "steps", "track", "cycleway", "bridleway", "corridor", "platform")
_NOT_ROADS = ("construction", "proposed", "abandoned", "disused", "razed", "planned", "raceway", "bus_stop")
_OSM_CLASSES = {*_DRIVING, *_PATHS, *_NOT_ROADS, "busway", "bus_guideway", "elevator", "escape"}
_STREETS = [name for name in _DRIVING if not name.startswith("motorway")]
# With the words that city layers use for the same roads.
_NO_FRONTAGE = {"motorway", "motorway_link", "ferry", "freeway", "fwy", "interstate", "int", "expressway"}
_NO_FRONTAGE |= {"limited access", "ramp", "tunnel"}
_MAIN = {"motorway", "trunk", "primary", "freeway", "fwy", "interstate", "int", "limited access", "part"}
_MIDDLE = {"secondary", "tertiary", "motorway_link", "trunk_link", "primary_link", "ramp", "mart", "coll"}

_GRANTED = {"yes", "designated", "permissive", "official", "destination"}
_CLOSED = {"no", "agricultural", "forestry", "military", "emergency", "psv", "bus", "use_sidepath"}
_PRIVATE = {"private", "delivery", "permit"}
_PRIVATE_SERVICE = {"parking_aisle", "driveway", "drive-through", "emergency_access"}
_WALLS = {"wall", "fence", "hedge", "retaining_wall"}
_POSTS = {"bollard", "block", "jersey_barrier", "cycle_barrier", "motorcycle_barrier", "planter", "chain"}
_POSTS |= {"log", "debris", "bus_trap", "sump_buster"}
_FOOT_GATES = {"stile", "turnstile", "kissing_gate", "full-height_turnstile"}


class Way(NamedTuple):
    """How a profile travels along one road. Speeds are in km/h."""

    forward: bool
    backward: bool
    forward_speed: float
    backward_speed: float
    guessed: bool
    snappable: bool


@dataclass(frozen=True)
class Profile:
    """One means of travel."""

    name: str
    speeds: Mapping[str, float]  # km/h by road class. A class that is missing is closed.
    modes: tuple[str, ...]  # Its access keys, most specific first.
    barriers: frozenset[str]
    off_road_speed: float  # km/h, between a place and its road.
    own_classes: tuple[str, ...] = ()  # Those whose speed the user gave.

    @property
    def is_motor(self) -> bool:
        return "motor_vehicle" in self.modes

    @property
    def obeys_oneways(self) -> bool:
        return "vehicle" in self.modes

    def class_speed(self, road_class: str | None) -> float | None:
        """The speed of a layer's road class, or None if it is closed. Other schemes than OSM's are open."""
        return self.speeds.get(self._speed_key(road_class)) or None

    def note_unused_speeds(self, classes: Iterable[object], source: str, notes: list[str]) -> None:
        """Warn of the user's speeds that fit none of the roads' `classes`, as after a slip in typing."""
        if not self.own_classes:
            return
        names = {str(road_class).strip().lower() for road_class in classes}
        seen, keys = sorted(names - {""}), set(map(self._speed_key, names))
        # A standard table lists OSM classes that a small town lacks. That matters only if none of it applies.
        unused = [name for name in self.own_classes if name not in keys]
        if len(unused) < len(self.own_classes):
            unused = [name for name in unused if name not in _OSM_CLASSES]
        if unused:
            found = f"Its classes are {few(seen, 20)}." if seen else "Name its classes with --class-column."
            notes.append(f"--speeds for {few(unused)} had no effect: no road of {source} fits. {found}")

    def _speed_key(self, road_class: object) -> str:
        name = str(road_class).strip().lower()
        if name not in self.speeds and name.startswith("track_grade"):
            return "track"
        return name if name in self.speeds or name in _OSM_CLASSES else "default"

    def speed(self, limit: float | None, class_speed: float) -> tuple[float, bool]:
        """The speed on a road with this limit, and whether it is a guess."""
        if not self.is_motor:
            return class_speed, False
        return (class_speed, True) if limit is None else (limit, False)

    def way(self, tags: Tags) -> Way | None:
        """How an OSM way is travelled, or None if it is closed."""
        road_class = osm_class(tags)
        class_speed = self._open_at(road_class, tags)
        forward, backward = self._directions(road_class, tags)
        if not class_speed or not (forward or backward):
            return None
        (ahead, ahead_guessed), (back, back_guessed) = (
            self.speed(parse_speed(tags.get(f"maxspeed:{side}", tags.get("maxspeed"))), class_speed)
            for side in ("forward", "backward")
        )
        guessed = (forward and ahead_guessed) or (backward and back_guessed)
        in_tunnel = tags.get("tunnel", "no") not in ("no", "building_passage")
        return Way(forward, backward, ahead, back, guessed, has_frontage(road_class) and not in_tunnel)

    def is_blocked_by(self, tags: Tags) -> bool:
        """Whether a barrier node stops this profile."""
        key, value = self._access(tags)
        if self._refuses(value):
            return True
        if value in _GRANTED and key != "access":
            return False
        opens = tags.get("bollard") in ("removable", "foldable", "rising") or tags.get("barrier") == "chain"
        return tags.get("barrier") in self.barriers and not (opens and self.name == "emergency")

    def restriction(self, tags: Tags) -> str | None:
        """The kind of a turn restriction (`no_left_turn`), if it binds this profile at all times."""
        if not self.obeys_oneways or set(self.modes) & set(
            tags.get("except", "").replace(" ", "").split(";")
        ):
            return None
        keys = [*(f"restriction:{mode}" for mode in self.modes), "restriction"]
        return next((tags[key] for key in keys if key in tags), None)

    def _access(self, tags: Tags) -> tuple[str | None, str | None]:
        # On roads `emergency` is an access key, but it also marks hydrants and the like.
        keys = (key for key in (*self.modes, "access") if key in tags)
        usable = (key for key in keys if key != "emergency" or tags[key] in {*_GRANTED, "no", "private"})
        return next(((key, tags[key]) for key in usable), (None, None))

    def _refuses(self, value: str | None) -> bool:
        if self.name == "emergency":
            return value in ("no", "military")
        return value is not None and set(value.split(";")) <= _CLOSED | _PRIVATE

    def _open_at(self, road_class: str, tags: Tags) -> float | None:
        key, value = self._access(tags)
        invited = value in _GRANTED and key != "access"
        for_buses = self.name == "emergency" and key != "emergency" and {tags.get("psv"), tags.get("bus")}
        if (self._refuses(value) and not (for_buses and for_buses & _GRANTED)) or tags.get("area") == "yes":
            return None
        if self.name == "drive" and tags.get("service") in _PRIVATE_SERVICE:
            return None
        if road_class == "ferry" and self.is_motor and not invited:
            return None
        if not self.is_motor and tags.get("motorroad") == "yes" and not invited:
            return None
        if road_class not in self.speeds and invited and road_class in _PATHS:
            return self.off_road_speed if self.is_motor else self.speeds["default"]
        return self.speeds.get(road_class)

    def _directions(self, road_class: str, tags: Tags) -> tuple[bool, bool]:
        own = next((tags[key] for mode in self.modes if (key := f"oneway:{mode}") in tags), None)
        if own is None and self.obeys_oneways:
            contraflow = self.name == "bike" and tags.get("cycleway", "").startswith("opposite")
            implied = road_class == "motorway" or tags.get("junction") in ("roundabout", "circular")
            own = "no" if contraflow else tags.get("oneway", "yes" if implied else "no")
        if own == "reversible":  # Its direction depends on the hour.
            return False, False
        return own not in ("-1", "reverse"), own not in ("yes", "true", "1")


_CARS = ("motorcar", "motor_vehicle", "vehicle")
_CAR_BARRIERS = frozenset(_WALLS | _POSTS | _FOOT_GATES)
_WALKING = dict.fromkeys([*_STREETS, *_PATHS, "elevator"], 5) | {"steps": 2.5, "ferry": 20}
_CYCLING = dict.fromkeys([*_STREETS, "cycleway"], 15) | {
    "path": 12,
    "track": 12,
    "pedestrian": 6,
    "ferry": 20,
}
_RESPONDING = _DRIVING | {"busway": 40, "pedestrian": 10, "track": 15}
PROFILES = {
    "drive": Profile("drive", _DRIVING, _CARS, _CAR_BARRIERS, 15),
    "emergency": Profile("emergency", _RESPONDING, ("emergency", *_CARS), _CAR_BARRIERS, 15),
    "walk": Profile("walk", _WALKING, ("foot",), frozenset(_WALLS), 5),
    "bike": Profile("bike", _CYCLING, ("bicycle", "vehicle"), frozenset(_WALLS | _FOOT_GATES), 5),
}
# Every key that `Profile.way` reads, so that ways which agree on them can share one answer.
WAY_KEYS = frozenset(
    {"highway", "route", "access", "area", "service", "motorroad", "psv", "bus", "tunnel", "junction"}
    | {"cycleway", "oneway", "maxspeed", "maxspeed:forward", "maxspeed:backward"}
    | {key for profile in PROFILES.values() for mode in profile.modes for key in (mode, f"oneway:{mode}")}
)


def osm_class(tags: Tags) -> str:
    return tags.get("highway") or ("ferry" if tags.get("route") == "ferry" else "")


def has_frontage(road_class: object) -> bool:
    """Whether places can be reached from the side of such a road."""
    return str(road_class).strip().lower() not in _NO_FRONTAGE


def class_rank(road_class: object) -> int:
    """How boldly a map draws the class: 0 for main roads, to 2 for local ones."""
    name = str(road_class).strip().lower()
    return 0 if name in _MAIN else 1 if name in _MIDDLE else 2


def load_profile(
    name: str, speeds: ClassSpeeds | None, unit: str, notes: list[str], format: TableFormat = DETECT
) -> Profile:
    """A profile with the user's own class speeds, in which a bare number is in `unit`."""
    if name not in PROFILES:
        raise InputError(f'There is no profile "{name}". Choose from {few(PROFILES)}.')
    own = {} if speeds is None else read_class_speeds(speeds, unit, notes, format)
    return replace(PROFILES[name], speeds={**PROFILES[name].speeds, **own}, own_classes=tuple(own))
