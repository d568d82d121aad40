import pandas as pd

import geoloc
from tests.towns import grid, lines


def test_each_fault_is_counted_and_mapped(tmp_path):
    faults = {
        "island": [(5000, 0), (5100, 0)],
        "spur": [(0, 0), (-300, 0)],
        "short": [(400, 200), (798, 200)],
    }
    extra = lines(*faults.values(), name=list(faults), oneway=["no", "yes", "no"], speed_kmh=[30, 30, None])
    result = geoloc.network(pd.concat([grid(), extra]), out=tmp_path)
    report, streets = result.details["network"], result.layers["problem_streets"]
    assert [report[key] for key in ("islands", "trap_edges", "near_misses")] == [1, 1, 1]
    kinds = dict(zip(streets["name"], streets["kind"], strict=True))
    assert kinds == {"island": "island", "spur": "one-way trap", "short": "guessed speed"}
    assert "stops 2.0 m from road" in result.layers["problem_points"]["note"][0]
    assert (tmp_path / "map.html").exists()


def test_sound_roads_and_edge_lists_have_a_report_too(tmp_path):
    assert "100%" in geoloc.network(grid(), out=tmp_path / "a").chosen.headline
    edges = pd.DataFrame({"from_id": list("abcx"), "to_id": list("bcay"), "cost": 1})
    assert geoloc.network(edges, out=tmp_path / "b").details["network"]["islands"] == 1


def test_an_edge_list_says_that_its_lines_are_not_used(tmp_path):
    (tmp_path / "roads.csv").write_text('from_id,to_id,cost,wkt\na,b,1,"LINESTRING (0 0, 1 1)"\n')
    assert any(
        'without the lines in "wkt"' in note for note in geoloc.read_roads(tmp_path / "roads.csv").warnings
    )
