import sys
import zipfile

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely

import geoloc
from geoloc import limits
from geoloc.errors import InputError
from geoloc.inputs import rasters
from geoloc.inputs.places import read_places

CLINIC = pd.DataFrame({"id": ["clinic"], "lon": [36.8], "lat": [0.0]})


def saved(path, values, grid=(0.01, 0, 36.795, 0, -0.01, 0.025), crs="EPSG:4326", nodata=-99999):
    bands = np.array(values, dtype="float32", ndmin=3)
    count, height, width = bands.shape
    with rasterio.open(
        path, "w", None, width, height, count, crs, rasterio.Affine(*grid), "float32", nodata
    ) as raster:
        raster.write(bands)
    return path


@pytest.mark.parametrize("name", ["people.tif", "people.asc", "people.zip"])
def test_each_cell_with_people_is_a_point_of_that_weight(tmp_path, name):
    path = saved(tmp_path / name.replace("zip", "tif"), [[10], [-99999], [30]])
    if name.endswith("zip"):
        with zipfile.ZipFile(tmp_path / name, "w") as archive:
            archive.write(path, path.name)
            archive.writestr("notes.xlsx", "")
    result = geoloc.evaluate(straight_line=True, sites=CLINIC, demand=tmp_path / name, weight="population")
    assert result.chosen.details["measures"]["mean"] == pytest.approx(552.9, abs=0.05)


def test_too_many_cells_are_summed_and_keep_their_people_and_centre(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MOST_RASTER_POINTS", 100)
    monkeypatch.setattr(rasters, "_CELLS_PER_STRIP", 100)
    people, notes = np.random.default_rng(0).integers(0, 9, (37, 30)), []
    path = saved(tmp_path / "a.tif", people, (100, 0, 500_000, 0, -100, 5_500_000), "EPSG:32632")
    places = read_places(path, "demand", notes)
    weight = places.numbers("population", "--weight")
    blocks = np.pad(people, ((0, 3), (0, 2))).reshape(10, 4, 8, 4).sum(axis=(1, 3))
    assert weight.tolist() == blocks[blocks > 0].tolist()
    centre = np.average(500_050 + 100 * np.arange(30), weights=people.sum(axis=0))
    assert np.average(places.points.x, weights=weight) == pytest.approx(centre, abs=1e-6)
    assert "summed in blocks of 4 by 4" in notes[0]


def test_of_a_large_raster_only_the_part_around_the_roads_is_read(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MOST_RASTER_POINTS", 100)
    path = saved(tmp_path / "country.tif", np.ones((100, 100)), (0.01, 0, 36.3, 0, -0.01, 0.5))
    roads = gpd.GeoDataFrame(geometry=[shapely.LineString([(36.8, 0), (36.82, 0)])], crs=4326)
    result = geoloc.evaluate(roads=roads, sites=CLINIC, demand=path, max_snap="1km")
    assert any("only the 8 of its 10,000 cells" in warning for warning in result.warnings)
    assert result.chosen.assignments["population"].tolist() == [1] * 8


def test_empty_cells_that_are_not_declared(tmp_path):
    notes = []
    places = read_places(saved(tmp_path / "a.tif", [[-200, np.nan, 0, 4]], nodata=None), "demand", notes)
    assert (places.ids.tolist(), notes) == (
        ["r0c3"],
        ["a.tif: 1 cell with a negative value counted as empty."],
    )


def test_a_band_and_a_crs_can_be_named(tmp_path):
    path = saved(tmp_path / "a.tif", [[[1]], [[2]]], crs=None)
    with pytest.raises(InputError, match="--demand-crs"):
        read_places(path, "demand", [])
    with pytest.raises(InputError, match="--demand-layer one of: 1, 2"):
        read_places(path, "demand", [], crs=4326)
    assert read_places(path, "demand", [], crs=4326, layer="2").frame["population"].tolist() == [2]


def test_what_cannot_be_read_says_why(tmp_path, monkeypatch):
    path = saved(tmp_path / "a.tif", np.ones((50, 50)))
    with pytest.raises(InputError, match="is a raster, which only --demand takes"):
        read_places(path, "sites", [])
    path.write_bytes(path.read_bytes()[:5000])
    with pytest.raises(InputError, match="cut short"):
        read_places(path, "demand", [])
    monkeypatch.setitem(sys.modules, "rasterio", None)
    with pytest.raises(InputError, match="pip install rasterio"):
        read_places(path, "demand", [])
