"""The means of travel: their road classes, speeds and sizes."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from geoloc.errors import InputError, counted, few
from geoloc.inputs.class_speeds import ClassSpeeds, read_class_speeds
from geoloc.inputs.files.sources import DETECT, TableFormat

# km/h, for roads with no readable limit. `default` is for a layer's roads of no class that we know.
_DRIVING = {
    **{"motorway": 100, "motorway_link": 60, "trunk": 80, "trunk_link": 50, "primary": 50},
    **{"primary_link": 40, "secondary": 45, "secondary_link": 35, "tertiary": 40, "tertiary_link": 30},
    **{"unclassified": 35, "residential": 30, "road": 30, "living_street": 10, "service": 15},
    **{"ferry": 20, "default": 35},
}
PATHS = (
    "footway",
    "path",
    "pedestrian",
    "steps",
    "track",
    "cycleway",
    "bridleway",
    "corridor",
    "platform",
    "pier",
)
_NOT_ROADS = ("construction", "proposed", "abandoned", "disused", "razed", "planned", "raceway", "bus_stop")
_OSM_CLASSES = {*_DRIVING, *PATHS, *_NOT_ROADS, "busway", "bus_guideway", "elevator", "escape"}
_STREETS = [name for name in _DRIVING if not name.startswith("motorway")]
# With the words that city layers use for the same roads.
_NO_FRONTAGE = {"motorway", "motorway_link", "ferry", "freeway", "fwy", "interstate", "int", "expressway"}
_NO_FRONTAGE |= {"limited access", "ramp", "tunnel"}
_MAIN = {"motorway", "trunk", "primary", "freeway", "fwy", "interstate", "int", "limited access", "part"}
_MIDDLE = {"secondary", "tertiary", "motorway_link", "trunk_link", "primary_link", "ramp", "mart", "coll"}

_HEAVY = 3.5  # Tonnes. Signs for heavy goods vehicles bind those that weigh more.


class Vehicle(NamedTuple):
    """The size that limits on roads are compared with."""

    height: float  # Metres.
    width: float
    weight: float  # Tonnes.


@dataclass(frozen=True)
class Profile:
    """One means of travel."""

    name: str
    speeds: Mapping[str, float]  # km/h by road class. A class that is missing is closed.
    modes: tuple[str, ...]  # Its access keys, most specific first.
    off_road_speed: float  # km/h, between a place and its road.
    u_turn_seconds: float = 0.0
    vehicle: Vehicle | None = None
    own_classes: tuple[str, ...] = ()  # Those whose speed the user gave.

    @property
    def is_emergency(self) -> bool:
        return "emergency" in self.modes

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

    def with_vehicle(self, vehicle: Vehicle) -> "Profile":
        """The same traveller in a vehicle of another size."""
        is_heavy_goods = vehicle.weight > _HEAVY and not self.is_emergency
        return replace(self, vehicle=vehicle, modes=("hgv", *self.modes) if is_heavy_goods else self.modes)

    def note_too_small(self, count: int, source: str, notes: list[str]) -> None:
        """Warn of the roads and barriers that the vehicle's size closes."""
        if count and self.vehicle is not None:
            height, width, weight = self.vehicle
            notes.append(
                f"{source}: limits close {counted(count, 'road or barrier', 'roads or barriers')} to a vehicle "
                f"{height:.3g} m high and {width:.3g} m wide that weighs {weight:.3g} t. --vehicle-height, "
                "--vehicle-width and --vehicle-weight set its size."
            )


_CARS = ("motorcar", "motor_vehicle", "vehicle")
_WALKING = dict.fromkeys([*_STREETS, *PATHS, "elevator"], 5) | {"steps": 2.5, "ferry": 20}
_CYCLING = dict.fromkeys([*_STREETS, "cycleway"], 15) | {
    "path": 12,
    "track": 12,
    "pedestrian": 6,
    "pier": 6,
    "ferry": 20,
}
_RESPONDING = _DRIVING | {"busway": 40, "pedestrian": 10, "track": 15}
_CAR = Vehicle(height=1.5, width=1.8, weight=1.5)
_FIRE_ENGINE = Vehicle(height=3.3, width=2.5, weight=15)
_U_TURN_SECONDS = 20.0
PROFILES = {
    "drive": Profile("drive", _DRIVING, _CARS, 15, _U_TURN_SECONDS, _CAR),
    "emergency": Profile("emergency", _RESPONDING, ("emergency", *_CARS), 15, _U_TURN_SECONDS, _FIRE_ENGINE),
    "walk": Profile("walk", _WALKING, ("foot",), 5),
    "bike": Profile("bike", _CYCLING, ("bicycle", "vehicle"), 5, _U_TURN_SECONDS),
}
ALL_MODES = ("emergency", "hgv", *_CARS, "bicycle", "foot")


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
