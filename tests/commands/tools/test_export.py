import json
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import geoloc
from geoloc.commands.tools.export import export
from geoloc.errors import InputError
from tests.outputs import made_up
from tests.towns import grid, points


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stored")
    made_up.stations().write(folder)
    return folder


def test_another_solution_as_shapefiles_with_a_figure(stored, tmp_path):
    export(stored, out=tmp_path, pick=3, format="shapefile", figure="pdf")
    assert json.loads((tmp_path / "summary.json").read_text())["chosen"] == 3
    for name in ("sites.geojson", "sites.shp"):
        assert list(gpd.read_file(tmp_path / name)["id"]) == ["000", "001", "005"]
    assert gpd.read_file(tmp_path / "assignments.shp").crs == 3857
    assert (tmp_path / "figure.pdf").read_bytes().startswith(b"%PDF")
    export(tmp_path, out=tmp_path, pick=0)
    assert list(gpd.read_file(tmp_path / "sites.geojson")["id"]) == ["000", "001", "002"]
    assert not list(tmp_path.glob("*.shp"))


def test_the_folders_name_is_not_taken_for_a_url(stored, tmp_path):
    out = tmp_path / "final! plan.zip" / "é #1"
    export(stored, out=out, format="shapefile")
    assert {"result.gpkg", "sites.shp"} < {path.name for path in out.iterdir()}


def test_what_a_shapefile_cannot_hold_is_counted(tmp_path):
    columns = {"population_2020": [1, 2], "population_2021": [3, 4], "note": ["ß" * 200, None]}
    layer = made_up.layer(columns, [shapely.Point(made_up.CORNER), made_up.line((0, 0), (1, 1))])
    replace(made_up.network(), layers={"mixed": layer}).write(tmp_path / "first")
    warnings = export(tmp_path / "first", out=tmp_path / "second", format="shapefile").warnings
    assert "2 column names had to be shortened" in warnings[0]
    assert "1 text had to be cut" in warnings[1]
    points = gpd.read_file(tmp_path / "second" / "mixed_points.shp").drop(columns="geometry")
    assert points.to_dict("records") == [{"population": 1, "populati_2": 3, "note": "ß" * 127}]
    assert len(gpd.read_file(tmp_path / "second" / "mixed_lines.shp")) == 1


@pytest.mark.parametrize(
    ("options", "words"),
    [({"pick": 4}, "from 0 to 3"), ({"pick": -1}, "0 or more"), ({"format": "kml"}, "geojson, shapefile")],
)
def test_bad_options_write_nothing(stored, tmp_path, options, words):
    with pytest.raises(InputError, match=words):
        export(stored, out=tmp_path / "out", **options)
    assert not list(tmp_path.iterdir())


def test_a_result_without_geometry_has_no_shapefiles(tmp_path):
    made_up.without_geometry(made_up.stations()).write(tmp_path)
    with pytest.raises(InputError, match="no geometry"):
        export(tmp_path, out=tmp_path, format="shapefile")


def test_rare_column_types_are_carried(tmp_path):
    rare = {
        "cell": np.array([2**63 + 5], dtype="uint64"),
        "small": np.array([7], dtype="uint8"),
        "half": np.array([1.5], dtype="float16"),
        "delay": pd.to_timedelta(["90s"]),
    }
    layers = {
        "sites": points((0, 0), id=["new"], **rare),
        "existing": points((400, 0), id=["old"], small=[-1]),
    }
    geoloc.evaluate(grid(), demand=points((0, 400), **rare), out=tmp_path, **layers)
    export(tmp_path, out=tmp_path, format="shapefile")
    for name in ("sites.geojson", "sites.shp", "assignments.shp"):
        row = gpd.read_file(tmp_path / name).iloc[-1]
        assert (row["cell"], row["small"], row["half"]) == (str(2**63 + 5), 7, 1.5)
        assert "01:30" in row["delay"]
