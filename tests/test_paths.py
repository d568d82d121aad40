"""Files open wherever people keep them. Most of these places trouble only Windows: see scripts/check_wine.py."""

import gzip
import locale
import os
import shutil
import string
import sys
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import pytest

import geoloc
from geoloc.errors import InputError
from geoloc.inputs.files.layers import read_layer
from geoloc.inputs.files.tables import read_table
from geoloc.inputs.osm.elements import read_osm_file
from geoloc.inputs.osm.profiles import PROFILES
from geoloc.inputs.places import read_places
from geoloc.outputs.folder import check_folder
from geoloc.paths import same_file, user_path
from geoloc.solvers.milp import Model
from tests.inputs.test_rasters import saved as saved_raster
from tests.outputs import made_up
from tests.towns import osm, points

FOLDERS = {"accents": "Gemeinde Köln, Łódź 東京", "long": "/".join(["A folder with a long name"] * 11)}
SHARE = os.environ.get("GEOLOC_TEST_SHARE")  # A network share that the tests may write to.
HOMES = points((0, 0), (300, 0), people=[4, 5]).to_crs(4326)


@pytest.fixture(params=[*FOLDERS, *(["share"] if SHARE else [])])
def folder(request, tmp_path):
    """The folder's name as a user would type it."""
    top = Path(tempfile.mkdtemp(dir=SHARE + os.sep if request.param == "share" else tmp_path))
    folder = top / FOLDERS.get(request.param, "GIS data")
    user_path(folder).mkdir(parents=True)
    yield folder
    shutil.rmtree(top, ignore_errors=True)


@pytest.fixture
def made(tmp_path):
    """A plainly named folder to make files in."""
    (tmp_path / "made").mkdir()
    return tmp_path / "made"


def copy(made, folder):
    shutil.copytree(made, user_path(folder), dirs_exist_ok=True)


def test_an_osm_file_opens(made, folder):
    osm(made / "roads.osm", {1: (0, 0), 2: (100, 0)}, [([1, 2], {})], nodes_last=True)
    copy(made, folder)
    before = locale.setlocale(locale.LC_CTYPE)
    found = read_osm_file(user_path(folder / "roads.osm"), PROFILES["drive"])
    assert found.lat.round(3).tolist() == [48, 48]
    assert locale.setlocale(locale.LC_CTYPE) == before


def test_layers_tables_and_rasters_open(made, folder):
    for suffix in ("shp", "gpkg", "geojson"):
        HOMES.to_file(made / f"homes.{suffix}")
    HOMES.to_parquet(made / "homes.parquet")
    with zipfile.ZipFile(made / "homes.zip", "w") as archive:
        for suffix in ("shp", "shx", "dbf", "prj"):
            archive.write(made / f"homes.{suffix}", f"inner/homes.{suffix}")
    (made / "homes.geojson.gz").write_bytes(gzip.compress((made / "homes.geojson").read_bytes()))
    table = HOMES[["people"]]
    table.to_csv(made / "table.csv", index=False)
    table.to_excel(made / "table.xlsx", index=False)
    table.to_parquet(made / "table.parquet")
    saved_raster(made / "people.tif", np.array([[4, 5]]))
    copy(made, folder)
    for suffix in ("shp", "gpkg", "geojson", "parquet", "zip", "geojson.gz"):
        assert read_layer(folder / f"homes.{suffix}", "demand", [])["people"].tolist() == [4, 5], suffix
    for suffix in ("csv", "xlsx", "parquet"):
        assert read_table(folder / f"table.{suffix}", [])["people"].astype(int).tolist() == [4, 5]
    assert read_places(folder / "people.tif", "demand", []).frame["population"].tolist() == [4, 5]


def test_a_result_is_written_replaced_and_reopened(folder):
    made_up.network().write(folder / "plan")
    result = made_up.stations(side=3, plans=2)
    result.write(folder / "plan")
    assert geoloc.read_result(folder / "plan").chosen.site_ids == result.chosen.site_ids
    assert len(read_layer(folder / "plan" / "result.gpkg", "sites", [], layer="sites")) > 0
    assert [path.name for path in user_path(folder).iterdir()] == ["plan"]


def test_a_model_is_exported(folder):
    model = Model()
    model.add_variables([1], integer=True)
    model.write(user_path(folder / "model.lp"))
    assert user_path(folder / "model.lp").read_text().strip().endswith("end")


def test_files_differ_on_a_drive_that_does_not_number_them(tmp_path, monkeypatch):
    one, other = tmp_path / "a", tmp_path / "b"
    one.touch()
    other.touch()
    real = Path.stat
    monkeypatch.setattr(Path, "stat", lambda path, **_: os.stat_result((real(path)[0], *[0] * 9)))
    assert not same_file(one, other)
    assert same_file(one, tmp_path / ".." / tmp_path.name / "a")


@pytest.mark.skipif(sys.platform != "win32", reason="Only Windows has drive letters")
def test_a_drive_that_is_not_there_is_named():
    drive = next(
        f"{letter}:\\" for letter in string.ascii_uppercase[::-1] if not Path(f"{letter}:\\").exists()
    )
    with pytest.raises(InputError, match="not connected"):
        check_folder(drive + "plans")
