"""What single ways and nodes allow, by their tags."""

import pytest

from geoloc.inputs.osm.access import is_blocked_at
from geoloc.inputs.osm.measures import parse_metres, parse_seconds, parse_tonnes
from geoloc.inputs.osm.profiles import PROFILES
from geoloc.inputs.osm.ways import travel_rules


def tags_of(text):
    return dict(tag.split("=") for tag in text.split(" & "))


def rules_of(text, profile):
    tags = tags_of(text)
    is_road = not {"route", "man_made", "waterway"} & tags.keys()
    return travel_rules([{"highway": "residential", **tags} if is_road else tags], PROFILES[profile])


# The open directions for drive, emergency, bike and walk: Both, Forward, Reverse or none.
WAYS = {
    "access=agricultural; forestry": "-B--",
    "access=No ": "----",
    "access=private;destination": "BBBB",
    "access=taxi": "-B--",
    "access=hov": "-B--",
    "access=emergency": "-B--",
    "access=foot": "---B",
    "access=unknown": "BBBB",
    "vehicle=no & motorcar=yes": "BB-B",
    "motor_vehicle=residents": "-BBB",
    "motor_vehicle:forward=no": "RRBB",
    "vehicle:backward=no": "FFFB",
    "access=no & access:forward=yes": "FFFF",
    "access:forward=no & motorcar=yes": "BBRR",
    "motor_vehicle:backward=no & emergency=yes": "FBBB",
    "foot:backward=no": "BBBF",
    "highway=service & service=emergency_access & access=no": "-B--",
    "highway=footway & service=emergency_access": "-B-B",
    "highway=service & service=emergency_access & emergency=no": "--BB",
    "highway=steps & emergency=yes": "---B",
    "highway=footway & access=yes": "---B",
    "highway=footway & bicycle=dismount": "--BB",
    "highway=busway & bicycle=designated": "-BB-",
    "highway=motorway & bicycle=yes": "FFF-",
    "highway=pedestrian & area=yes": "--BB",
    "man_made=pier": "--BB",
    "man_made=pier & motor_vehicle=yes": "BBBB",
    "waterway=river": "----",
    "smoothness=impassable": "---B",
    "impassable=yes": "----",
    "status=impassable": "----",
    "construction=yes": "----",
    "construction=minor": "BBBB",
    "route=ferry": "--BB",
    "route=ferry & ferry=primary": "BBBB",
    "route=shuttle_train": "BB--",
    "oneway=alternating": "BBBB",
    "oneway=reversible": "---B",
    "oneway=yes & oneway:emergency=no": "FBFB",
    "oneway=yes & cycleway:left=opposite_lane": "FFBB",
    "oneway=-1 & cycleway:right=opposite_track": "RRBB",
    "oneway=yes & cycleway:left=lane & cycleway:left:oneway=-1": "FFBB",
    "oneway=yes & cycleway:right=track & cycleway:right:oneway=no": "FFBB",
    "oneway=yes & cycleway:right=lane & cycleway:right:oneway=yes": "FFFB",
    "oneway=yes & cycleway:left=separate & cycleway:left:oneway=no": "FFFB",
    "oneway=yes & cycleway=opposite & oneway:bicycle=yes": "FFFB",
    "oneway=yes & bicycle:backward=yes": "FFBB",
    "oneway=yes & emergency:backward=yes": "FBFB",
    "maxheight=1": "--BB",
    "maxheight=3.3": "BBBB",
    "maxheight=default": "BBBB",
    "maxheight=4 & maxheight:physical=9'": "B-BB",
    "maxheight:backward=2.5": "BFBB",
    "maxwidth=6'6\"": "B-BB",
    "maxweight=10 st": "B-BB",
    "maxweightrating=7.5": "B-BB",
    "maxweight=7.5 & maxweight:conditional=none @ (destination)": "BBBB",
    "maxweight=7.5 & maxweight:emergency=none": "BBBB",
}
# Who passes, in the same order.
NODES = {
    "barrier=gate": "YYYY",
    "barrier=gate & locked=yes": "----",
    "barrier=lift_gate & locked=yes & foot=yes & bicycle=yes & motor_vehicle=yes": "--YY",
    "barrier=gate & locked=yes & emergency=yes": "-Y--",
    "barrier=gate & locked=yes & access=emergency": "-Y--",
    "barrier=bollard & access=emergency": "-Y--",
    "barrier=bollard & motor_vehicle=emergency": "-YYY",
    "barrier=bollard & emergency=designated": "-YYY",
    "barrier=bollard & bollard=rising": "-YYY",
    "barrier=bollard & bollard=removable & emergency=no": "--YY",
    "barrier=bollard;gate": "--YY",
    "barrier=guard_rail": "--YY",
    "barrier=stile": "---Y",
    "barrier=wall": "----",
    "barrier=wall & access=yes": "YYYY",
    "barrier=kerb": "YYYY",
    "barrier=kerb & kerb=raised": "--YY",
    "barrier=kerb & kerb=raised & highway=crossing": "YYYY",
    "barrier=height_restrictor & maxheight=2.1": "Y-YY",
    "access=no": "----",
    "access=private": "-Y--",
    "motor_vehicle=no": "--YY",
    "highway=crossing & bicycle=no": "YYYY",
    "amenity=fuel & access=private": "YYYY",
    "emergency=fire_hydrant": "YYYY",
}
ORDER = ("drive", "emergency", "bike", "walk")


@pytest.mark.parametrize("text", WAYS)
def test_ways(text):
    rules = [rules_of(text, profile) for profile in ORDER]
    assert "".join("-FRB"[way.forward[0] + 2 * way.backward[0]] for way in rules) == WAYS[text]
    assert all((way.speeds > 0).all() for way in rules)


@pytest.mark.parametrize("text", NODES)
def test_nodes(text):
    assert "".join("Y-"[is_blocked_at(tags_of(text), PROFILES[profile])] for profile in ORDER) == NODES[text]


def test_a_bicycle_is_pushed_at_a_walk():
    assert rules_of("bicycle=dismount", "bike").speeds.tolist() == [[5, 5]]


def test_only_crossings_take_a_duration():
    assert rules_of("bridge=movable & duration=5", "drive").duration[0] == 300
    assert not rules_of("duration=5", "drive").duration[0] > 0


@pytest.mark.parametrize(
    ("parse", "texts", "value"),
    [
        (parse_metres, ["3.5", "3,5", "3.5 m", "3.50M", "350 cm", "4;3.5", "3.5|4.2"], 3.5),
        (parse_metres, ["12'6\"", "12' 6''", "12'6", "12 ft 6 in", "12.5 ft", "12\u20326\u2033"], 3.81),
        (parse_metres, ["", "none", "below_default", "0", "-2", "3 t", "3.5.1", "6\"4'"], None),
        (parse_tonnes, ["7.5", "7,5 t", "7.5T", "7500 kg", "7,500 kg"], 7.5),
        (parse_tonnes, ["10 st", "10 tons", "20000 lbs", "20,000 LBS"], 9.0718474),
        (
            parse_seconds,
            ["80", "1:20", "01:20", "01:20:00", "PT1H20M", "PT4800S", "80 min", "1h 20min"],
            4800,
        ),
        (parse_seconds, ["P1DT2H", "26:00"], 93600),
        (parse_seconds, ["", "00:00", "half an hour", "20-30"], None),
    ],
)
def test_measures(parse, texts, value):
    assert [parse(text) for text in texts] == [pytest.approx(value)] * len(texts)
