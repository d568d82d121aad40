import datetime
import json
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from xml.etree import ElementTree

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely

from geoloc.errors import InputError
from geoloc.outputs.folder import MANIFEST, RESULT_FILES
from geoloc.outputs.result import read_result
from geoloc.outputs.style import scene
from geoloc.outputs.webmap.index import write_index
from tests.outputs import made_up

GPX = {"": "http://www.topografix.com/GPX/1/1"}


def strict_json(path):
    return json.loads(path.read_text(encoding="utf-8"), parse_constant=pytest.fail)


def with_layers(result, **layers):
    solutions = tuple(replace(s, layers={**s.layers, **layers}) for s in result.solutions)
    return replace(result, solutions=solutions)


@pytest.fixture(scope="module")
def tour(tmp_path_factory):
    result, folder = made_up.tour(), tmp_path_factory.mktemp("tour")
    result.write(folder)
    return result, folder


def test_the_files_are_those_that_the_early_check_expects(tour):
    assert {path.name for path in tour[1].iterdir()} == {*RESULT_FILES, MANIFEST, "districts.csv"}


def test_summary(tour):
    result, folder = tour
    summary = strict_json(folder / "summary.json")
    assert list(summary)[:7] == [
        "format",
        "command",
        "status",
        "objectives",
        "solutions",
        "chosen",
        "warnings",
    ]
    assert (summary["format"], summary["chosen"], summary["options"], summary["cost_unit"]) == (
        1,
        1,
        {"p": 3},
        "s",
    )
    assert summary["objectives"][3] == {"name": "backup", "sense": "max", "unit": None}
    first = summary["solutions"][0]
    assert first["objectives"] == result.solutions[0].objectives
    assert (first["gap"], first["sites"], first["by_limit"]) == (None, ["000", "001", "002"], {"60": None})


def test_front(tour):
    result, folder = tour
    front = pd.read_csv(folder / "front.csv")
    pd.testing.assert_frame_equal(front, result.front, check_dtype=False, check_exact=True)
    assert front.loc[front["chosen"], ["solution", "sites"]].to_numpy().tolist() == [[1, "000;001;003"]]


def test_geojson_is_rfc_7946_with_the_users_attributes(tour):
    result, folder = tour
    features = strict_json(folder / "assignments.geojson")["features"]
    assert len(features) == 100
    assert features[0]["properties"].items() >= {"cost": None, "surveyed": "2020-02-03T00:00:00"}.items()
    expected = result.chosen.assignments.to_crs(4326).geometry[0]
    assert features[0]["geometry"]["coordinates"] == pytest.approx([expected.x, expected.y], abs=1e-7)
    rings = gpd.read_file(folder / "rings.geojson")
    assert rings.is_valid.all()
    assert rings.explode().exterior.is_ccw.all()


def test_gpx_has_a_track_per_round_with_every_vertex(tmp_path):
    result = made_up.postman(rounds=3)
    result.write(tmp_path)
    tracks = ElementTree.parse(tmp_path / "route.gpx").findall("trk", GPX)
    route = result.chosen.route.to_crs(4326)
    assert len(tracks) == 3
    for track, (_, steps) in zip(tracks, route.groupby("round"), strict=True):
        points = [(float(p.get("lon")), float(p.get("lat"))) for p in track.findall("trkseg/trkpt", GPX)]
        expected = [steps.geometry.iloc[0].coords[0], *(line.coords[1] for line in steps.geometry)]
        np.testing.assert_allclose(points, expected, atol=1e-7, rtol=0)


def test_gpx_names_stops_as_typed(tour):
    result, folder = tour
    document = ElementTree.parse(folder / "route.gpx")
    assert [name.text for name in document.findall("wpt/name", GPX)] == list(result.chosen.sites["name"])
    assert document.findtext("metadata/name", namespaces=GPX) == result.title


@pytest.mark.parametrize("name", ["sites", "assignments", "rings", "route"])
def test_the_geopackage_has_every_solution_in_the_users_crs(tour, name):
    result, folder = tour
    every = gpd.read_file(folder / "result.gpkg", layer=f"all_{name}")
    chosen = gpd.read_file(folder / "result.gpkg", layer=name)
    found = [every[every["solution"] == number] for number in range(4)]
    for layer, solution in zip([*found, chosen], [*result.solutions, result.chosen], strict=True):
        expected = solution.layers[name].to_crs(3857)
        columns = expected.columns.drop(["geometry", "surveyed"], errors="ignore")
        assert layer.crs == 3857
        pd.testing.assert_frame_equal(
            layer[columns].reset_index(drop=True), expected[columns], check_dtype=False
        )
        assert shapely.equals(layer.geometry.to_numpy(), expected.geometry.to_numpy()).all()


def test_without_geometry_there_is_only_json_and_csv(tmp_path):
    result = made_up.without_geometry(made_up.tour())
    result.write(tmp_path)
    assert {path.suffix for path in tmp_path.iterdir()} == {".json", ".csv"}
    with pytest.raises(InputError, match="no coordinates"):
        result.map()


def test_awkward_attributes_and_shapes_pass_through_every_writer(tmp_path):
    x, y = made_up.CORNER
    bowtie = shapely.Polygon([(x, y), (x + 9, y + 9), (x + 9, y), (x, y + 9)])
    mixed = shapely.GeometryCollection([shapely.box(x, y, x + 5, y + 5), shapely.Point(x, y)])
    shapes = [None, shapely.Polygon(), shapely.Point(x, y, 5), bowtie, mixed]
    columns = {
        "id": list("abcde"),
        "cost": [np.nan, np.inf, 1, 2, 3],
        "ID": range(5),
        "fid": "same",
        "solution": [datetime.date(2020, 1, 1), 2, None, [1], {"a": np.nan}],
        7: pd.Categorical(list("xxyyz")),
        'a "b"': pd.to_timedelta(range(5), unit="s"),
        "when": pd.Timestamp("2020-01-01", tz="Europe/Lisbon"),
        "huge": [10**30, 1, 2, 3, 4],
    }
    layer = made_up.layer(columns, shapes).rename_geometry("shape").set_axis([9, 9, 3, 2, 1])
    with_layers(made_up.stations(), assignments=layer, flows=layer.iloc[:0]).write(tmp_path)
    features = strict_json(tmp_path / "assignments.geojson")["features"]
    assert [feature["geometry"] is None for feature in features] == [True, True, False, False, False]
    assert features[0]["properties"].items() >= {"solution": "2020-01-01", "huge": str(10**30)}.items()
    fields = pyogrio.read_info(tmp_path / "result.gpkg", layer="all_assignments")["fields"]
    assert list(fields[:6]) == ["solution", "id", "cost", "ID_2", "fid_2", "solution_2"]
    assert list(read_result(tmp_path).chosen.assignments["ID"]) == list(range(5))


def test_a_lazy_layer_is_built_once(tmp_path):
    asked = Counter()

    class Lazy(Mapping):
        def __init__(self, layers):
            self.layers = layers

        def __getitem__(self, name):
            asked[id(self), name] += 1
            return self.layers[name]

        def __iter__(self):
            return iter(self.layers)

        def __len__(self):
            return len(self.layers)

    result = made_up.stations()
    replace(result, solutions=tuple(replace(s, layers=Lazy(s.layers)) for s in result.solutions)).write(
        tmp_path
    )
    assert set(asked.values()) == {1}


def test_of_a_vast_front_the_maps_carry_a_spread_and_the_store_all(tmp_path, monkeypatch):
    monkeypatch.setattr(scene, "_MOST_SOLUTIONS", 5)
    replace(made_up.depot(plans=20), chosen_index=7).write(tmp_path)
    carried = set(gpd.read_file(tmp_path / "result.gpkg", layer="all_sites")["solution"])
    assert len(carried) == 5
    assert carried > {0, 7, 19}
    assert all(len(solution.layers["flows"]) for solution in read_result(tmp_path).solutions)


def test_the_index_links_each_result(tmp_path):
    results = {"a b": made_up.stations(), "route": made_up.postman()}
    for name, result in results.items():
        result.write(tmp_path / name)
    page = write_index(tmp_path, results).read_text(encoding="utf-8")
    assert 'href="a%20b/map.html"' in page
    assert page.count("<svg") == 2
    assert "<img" not in page
    assert (tmp_path / "route" / "map.html").exists()
