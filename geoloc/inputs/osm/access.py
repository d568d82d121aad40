"""Whom the tags of a way or a node admit: by law, by size, and past a barrier."""

import re
from collections.abc import Callable, Mapping
from enum import Enum, auto

from geoloc.inputs.osm.measures import parse_metres, parse_tonnes
from geoloc.inputs.osm.profiles import ALL_MODES, Profile

Tags = Mapping[str, str]

GRANTED = {"yes", "designated", "permissive", "official", "destination"}
_PRIVATE = {"private", "delivery", "permit", "residents", "employees", "restricted", "licence"}
_BUSES = {"psv", "bus"}
_OTHER_VEHICLES = {*_BUSES, "agricultural", "forestry", "taxi", "share_taxi", "minibus", "hov", "goods"}
_NO_VEHICLES = {"no", "military", "foot", "bicycle"}
_CLOSED = {*_PRIVATE, *_OTHER_VEHICLES, *_NO_VEHICLES, "emergency", "hgv", "use_sidepath"}

_WALLS = {"wall", "fence", "hedge", "retaining_wall", "city_wall"}
_FOOT_GATES = {"stile", "horse_stile", "turnstile", "kissing_gate", "full-height_turnstile"}
_POSTS = {"bollard", "block", "jersey_barrier", "cycle_barrier", "motorcycle_barrier", "planter", "chain"}
_POSTS |= {"log", "debris", "bus_trap", "sump_buster", "guard_rail", "cable_barrier", "handrail", "ditch"}
_POSTS |= {"tank_trap", "tyres", "rope", "bar", "barrier_board", "wicket_gate", "rock", "boulder", "yes"}
_OPENING_BOLLARDS = {"removable", "foldable", "rising", "flexible"}
_OPENING_BARRIERS = {"chain", "rope", "barrier_board"}
# On a node with one of these, access tags describe that thing and not the road that it stands on.
_OTHER_FEATURES = ("crossing", "amenity", "shop", "leisure", "tourism", "public_transport", "traffic_sign")

_LIMITS: dict[str, tuple[Callable[[str], float | None], tuple[str, ...]]] = {
    "height": (parse_metres, ("maxheight", "maxheight:physical")),
    "width": (parse_metres, ("maxwidth", "maxwidth:physical")),
    "weight": (parse_tonnes, ("maxweight", "maxweightrating")),
}
_LIMIT_KEYS = tuple(key for _, keys in _LIMITS.values() for key in keys)
_EXEMPTION = re.compile(r"(?:none|no)\s*@[\s(]*(?:[a-z]+\s*;\s*)*(destination|delivery|emergency)")

ACCESS_KEYS = frozenset(
    f"{key}{suffix}" for key in (*ALL_MODES, "access") for suffix in ("", ":forward", ":backward")
) | {*_BUSES}
SIZE_KEYS = frozenset(
    f"{key}{suffix}"
    for key in _LIMIT_KEYS
    for suffix in ("", ":forward", ":backward", ":conditional", *(f":{mode}" for mode in ALL_MODES))
)


class Access(Enum):
    REFUSED = auto()
    UNSTATED = auto()
    PUBLIC = auto()  # By `access=yes`, which does not make a footway a road.
    INVITED = auto()  # By a tag that names the traveller's own mode.


def values_of(text: str) -> set[str]:
    """The members of a list such as `agricultural; forestry`."""
    return {value.strip() for value in re.split("[;,]", text.lower())} - {""}


def access_of(tags: Tags, profile: Profile, direction: str | None = None) -> Access:
    """What the most specific access tag says. `direction` is `forward` or `backward` on a way."""
    mode, values = _deciding_tag(tags, profile, direction)
    if profile.is_emergency and mode != "emergency" and tags.get("service") == "emergency_access":
        return Access.INVITED
    if values & set(profile.modes) or (mode != "access" and values & {*GRANTED, "dismount"}):
        return Access.INVITED
    if values & GRANTED:
        return Access.PUBLIC
    if not values or not values <= (_NO_VEHICLES if profile.is_emergency else _CLOSED):
        return Access.UNSTATED
    follows_buses = profile.is_emergency and mode != "emergency" and _admits_buses(tags)
    return Access.UNSTATED if follows_buses else Access.REFUSED


def _deciding_tag(tags: Tags, profile: Profile, direction: str | None) -> tuple[str, set[str]]:
    for mode in (*profile.modes, "access"):
        values = values_of(tags.get(f"{mode}:{direction}") or tags.get(mode, ""))
        if mode == "emergency":  # The key also marks hydrants and the like.
            values &= {*GRANTED, "no", "private"}
        if values:
            return mode, values
    return "access", set()


def _admits_buses(tags: Tags) -> bool:
    return any(tags.get(key) in GRANTED for key in _BUSES)


def fits(tags: Tags, profile: Profile, direction: str | None = None) -> bool:
    """Whether the profile's vehicle is within the limits of height, width and weight."""
    if profile.vehicle is None or SIZE_KEYS.isdisjoint(tags):
        return True
    for measure, (parse, keys) in _LIMITS.items():
        for key in keys:
            variants = (*(f"{key}:{mode}" for mode in profile.modes), f"{key}:{direction}", key)
            limit = parse(next((tags[name] for name in variants if name in tags), ""))
            if limit and limit < getattr(profile.vehicle, measure) and not _is_exempt(tags, key, profile):
                return False
    return True


def _is_exempt(tags: Tags, key: str, profile: Profile) -> bool:
    """A limit "except for access" is as open as a road with `access=destination`."""
    excepted = _EXEMPTION.findall(tags.get(f"{key}:conditional", ""))
    return "destination" in excepted or (profile.is_emergency and bool(excepted))


def node_keys(profile: Profile) -> list[str]:
    """A node with none of these keys stops nobody of this profile."""
    return ["barrier", "access", *profile.modes, *(_LIMIT_KEYS if profile.vehicle else ())]


def is_blocked_at(tags: Tags, profile: Profile) -> bool:
    """Whether a node stops this profile."""
    if "barrier" not in tags and _is_other_feature(tags):
        return False
    access = access_of(tags, profile)
    if access is Access.REFUSED or not fits(tags, profile):
        return True
    if tags.get("locked") == "yes":
        # A gate that is locked against cars often has a gap beside it, and crews may hold its key.
        has_key = profile.is_emergency and "emergency" in _named_modes(tags)
        return not has_key and (profile.is_motor or access is not Access.INVITED)
    return access is Access.UNSTATED and _is_obstacle(tags, profile)


def _is_other_feature(tags: Tags) -> bool:
    is_stop_or_crossing = tags.get("highway") in ("crossing", "bus_stop") or "crossing" in tags.get(
        "railway", ""
    )
    return is_stop_or_crossing or any(key in tags for key in _OTHER_FEATURES)


def _named_modes(tags: Tags) -> set[str]:
    """The modes that tags admit by name, as both `emergency=yes` and `access=emergency` do."""
    as_keys = {mode for mode in ALL_MODES if tags.get(mode) in GRANTED}
    return as_keys.union(*(values_of(tags.get(key, "")) for key in (*ALL_MODES, "access")))


def _is_obstacle(tags: Tags, profile: Profile) -> bool:
    kinds = values_of(tags.get("barrier", ""))
    if not profile.is_motor:
        return bool(kinds & (_WALLS | _FOOT_GATES if profile.obeys_oneways else _WALLS))
    opens = values_of(tags.get("bollard", "")) & _OPENING_BOLLARDS or kinds & _OPENING_BARRIERS
    if profile.is_emergency and (opens or _admits_buses(tags) or tags.get("emergency") == "private"):
        return False
    is_high_kerb = "kerb" in kinds and tags.get("kerb") == "raised" and not _is_other_feature(tags)
    return is_high_kerb or bool(kinds & (_WALLS | _FOOT_GATES | _POSTS))
