"""The driver sheets, for streets and for stops."""

from itertools import pairwise

import geopandas as gpd
import pandas as pd
import shapely

from geoloc.outputs.result import Result
from geoloc.outputs.sheets.directions import directions
from geoloc.outputs.solutions import Solution
from geoloc.reports.rounds import rounds_display, rounds_layer
from geoloc.reports.routes import route_layer
from tests import towns

CORNERS = [(0, 0), (100, 0), (200, 0), (300, 0), (300, 100), (300, 0), (0, 0)]
NAMES = ["High St", "High St", "High St", "<b>Mill</b> Lane", "<b>Mill</b> Lane", None]


def route(steps_per_round=(6,)):
    lines = shapely.linestrings(list(pairwise(CORNERS)))
    columns = {"from_id": list("abcded"), "to_id": list("bcdeda"), "edge_id": list("123445"), "name": NAMES}
    steps = gpd.GeoDataFrame(columns, geometry=lines, crs=towns.GROUND)
    steps = steps.assign(cost=60.0, time_s=60.0, distance_m=steps.length)
    return route_layer(steps, steps_per_round, [False, True, True, True, False, False])


def test_steps_merge_by_name_until_the_driver_turns_off():
    steps = route()
    lines = directions(steps, steps.geometry.to_numpy(), None)
    assert [(line.turn, line.name, line.doing, line.seconds) for line in lines] == [
        ("", "High St", "Drive 100 m, serve 200 m", 180),
        ("Left", "<b>Mill</b> Lane", "Serve 100 m, turn back, drive 100 m", 300),
        ("Right", "Unnamed street", "Drive 300 m", 360),
    ]


def test_stops_divide_a_street_and_take_their_time():
    steps = route().assign(action="transit")
    stops = pd.DataFrame({"seq": [0, 2, 2], "id": ["p", "q", "r"], "load": [1, 2, 3], "time_s": 600})
    lines = directions(steps, steps.geometry.to_numpy(), stops)
    assert [(line.name, line.doing, line.seconds) for line in lines[:5]] == [
        ("p", "Stop 1, load 1", 600),
        ("High St", "Drive 200 m", 720),
        ("q", "Stop 2, load 2", 1320),
        ("r", "Stop 3, load 3", 1920),
        ("High St", "Drive 100 m", 1980),
    ]


def test_without_a_map_a_step_is_named_by_its_end():
    steps = pd.DataFrame(route().drop(columns=["geometry", "distance_m", "time_s"])).assign(name=None)
    lines = directions(steps, None, None)
    assert [line.name for line in lines] == [f"To {node}" for node in "bcdeda"]
    assert [line.turn for line in lines] == ["", "", "", "", "Turn back", ""]


def test_each_round_gets_a_sheet_in_which_names_stay_text(tmp_path):
    steps = route((3, 3))
    rounds = rounds_layer(steps, {"depot_id": "<i>Yard"})
    solution = Solution({}, "feasible", None, layers={"route": steps, "rounds": rounds})
    Result("postman", "feasible", (), (solution,), display=rounds_display(rounds, "s")).write(tmp_path)
    text = (tmp_path / "sheets.html").read_text(encoding="utf-8")
    assert text.count("<section") == text.count("<svg") == 2
    assert "From depot &lt;i&gt;Yard · Time: 3 min · Distance: 500 m" in text
    assert "&lt;b&gt;Mill" in text and "<b>Mill" not in text
