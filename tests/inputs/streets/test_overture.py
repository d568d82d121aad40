import json

import pytest

import geoloc
from tests.inputs.streets.two_roads import saved, there_and_back, two_roads, warnings_of
from tests.towns import lines, trip


def limit(value, unit="km/h", **rule):
    return {"max_speed": {"value": value, "unit": unit}, **rule}


def rule(access_type, between=None, **when):
    return {"access_type": access_type, "when": when or None, "between": between}


def segments(*rules, **columns):
    usual = {"subtype": "road", "class": "residential", "access_restrictions": [list(rules) or None, None]}
    return two_roads(**usual | columns)


@pytest.mark.filterwarnings("ignore:Normalized/laundered", "ignore:Column names longer")
@pytest.mark.parametrize("suffix", [".parquet", ".geojson", ".gpkg", ".shp", ".csv"])
def test_nested_columns_in_any_file(suffix, tmp_path):
    roads = segments(
        rule("denied", heading="backward"),
        speed_limits=[[limit(50)], [limit(20, "mph")]],
        names=[{"primary": "Oak"}] * 2,
    )
    if suffix not in (".parquet", ".csv"):
        for name in ("access_restrictions", "speed_limits", "names"):
            roads[name] = roads[name].map(json.dumps, na_action="ignore")
    path = saved(roads, tmp_path / f"segments{suffix}")
    assert there_and_back(path) == (43, 112)
    assert geoloc.read_roads(path).edges["name"].tolist() == ["Oak", "Oak"]


@pytest.mark.parametrize(
    ("rules", "profile", "metres"),
    [
        ([rule("denied", heading="forward")], "drive", (1000, 600)),
        ([rule("denied", heading="forward")], "walk", (600, 600)),
        (
            [rule("denied", heading="forward"), rule("allowed", heading="forward", mode=["bicycle"])],
            "bike",
            (600, 600),
        ),
        ([rule("denied", heading="forward"), rule("denied", heading="backward")], "drive", (1000, 1000)),
        ([rule("denied", mode=["motor_vehicle"])], "drive", (1000, 1000)),
        ([rule("denied", mode=["hgv"])], "drive", (600, 600)),
        ([rule("denied"), rule("allowed", mode=["emergency"])], "emergency", (600, 600)),
        ([rule("denied"), rule("allowed", using=["at_destination"])], "drive", (600, 600)),
        ([rule("allowed", recognized=["as_private"])], "drive", (1000, 1000)),
        ([rule("denied", during="Mo-Fr 07:00-09:00")], "drive", (600, 600)),
        (
            [
                rule(
                    "denied",
                    vehicle=[{"dimension": "height", "comparison": "greater_than", "value": 9, "unit": "ft"}],
                )
            ],
            "emergency",
            (1000, 1000),
        ),
    ],
)
def test_access_rules(rules, profile, metres):
    assert there_and_back(segments(*rules), "distance", profile=profile) == metres


@pytest.mark.parametrize("columns", [{"class": ["steps", "unknown"]}, {"subtype": ["rail", "road"]}])
def test_what_is_no_road_is_closed(columns):
    assert there_and_back(segments(**columns), "distance") == (1000, 1000)


def test_a_rule_holds_only_for_its_part_of_the_line():
    ends = (0, 0), (1000, 0)
    limits = [limit(36, between=[0, 0.25]), limit(72, between=[0.25, 1])]
    road = lines(ends, subtype="road", speed_limits=[limits], toll=8, **{"class": "primary"}).to_crs(4326)
    assert trip(road, (0, 0), (450, 0), "time_s") == 35
    assert trip(road, *ends, "toll", cost="toll") == 8
    road["access_restrictions"] = [[rule("denied", [0.5, 1], heading="backward")]]
    assert geoloc.read_roads(road).edges["backward"].tolist() == [True, True, False]


def test_what_is_not_obeyed_is_counted():
    roads = segments(
        rule("denied", during="Su"), prohibited_transitions=[[{"final_heading": "forward"}], None]
    )
    assert "forbidden turns (1 segment), access rules for certain times (1 segment)" in warnings_of(roads)
    assert "unreadable (1 segment)" in warnings_of(segments(speed_limits=['[{"max_speed": {"val', None]))
