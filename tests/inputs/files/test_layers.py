import json
import zipfile

import geopandas as gpd
import pyogrio
import pytest
import shapely
from pyproj import Geod, Transformer

from geoloc import limits
from geoloc.errors import InputError
from geoloc.inputs.files.crs import local_crs
from geoloc.inputs.files.layers import read_layer
from geoloc.inputs.files.tables import TableFormat

STREET = shapely.LineString([(10, 50), (10.01, 50)])


def streets(*geometry, name="Straße „Süd“", crs=4326):
    geometry = list(geometry) or [STREET]
    return gpd.GeoDataFrame({"name": [name] * len(geometry)}, geometry=geometry, crs=crs)


def zipped(folder, *stems):
    with zipfile.ZipFile(folder / "all.zip", "w") as archive:
        for stem in stems:
            streets().to_file(folder / f"{stem}.shp")
            for part in folder.glob(f"{stem}.*"):
                archive.write(part, f"export/{part.name}")
    return folder / "all.zip"


@pytest.mark.parametrize("suffix", ["shp", "gpkg", "geojson", "fgb", "parquet", "zip", "csv"])
def test_every_format_gives_the_same_layer(tmp_path, suffix):
    path = tmp_path / f"roads.{suffix}"
    if suffix == "zip":
        path = zipped(tmp_path, "roads")
    else:
        getattr(streets(), {"parquet": "to_parquet", "csv": "to_csv"}.get(suffix, "to_file"))(
            path, index=False
        )
    layer = read_layer(path, "roads", [])
    assert layer.to_dict("list") == {"name": ["Straße „Süd“"], "geometry": [STREET]}
    assert layer.crs.to_epsg() == 4326


@pytest.mark.parametrize("name", ["roads.shp", "roads.gpkg", "a;b.geojson", "all.zip"])
def test_marks_in_a_path_are_only_text(tmp_path, name):
    (tmp_path / "plain").mkdir()
    zipped(tmp_path / "plain", "roads")
    streets().to_file(tmp_path / "plain/roads.gpkg")
    (tmp_path / "plain/a;b.geojson").write_text(streets().to_json())
    folder = (tmp_path / "plain").rename(tmp_path / "!Büro #1, 100%")
    assert read_layer(folder / name, "roads", [])["name"][0] == "Straße „Süd“"


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8"])
def test_a_shapefile_without_its_cpg(tmp_path, encoding):
    streets().to_file(tmp_path / "roads.shp", encoding=encoding)
    (tmp_path / "roads.cpg").unlink()
    notes = []
    assert read_layer(tmp_path / "roads.shp", "roads", notes)["name"][0] == "Straße „Süd“"
    assert len(notes) == (encoding == "cp1252")


@pytest.mark.parametrize("suffix", ["shp", "geojson"])
def test_encoding_settles_another_code_page(tmp_path, suffix):
    path = tmp_path / f"roads.{suffix}"
    if suffix == "shp":
        streets(name="Łódź").to_file(path, encoding="cp1250")
        path.with_suffix(".cpg").unlink()
    else:
        path.write_text(streets(name="Łódź").to_json(ensure_ascii=False), encoding="cp1250")
    assert read_layer(path, "roads", [], format=TableFormat("cp1250"))["name"][0] == "Łódź"


def test_missing_parts_of_a_shapefile_are_named(tmp_path):
    path = tmp_path / "roads.shp"
    streets().to_file(path)
    with pytest.raises(InputError, match=r"Give roads\.shp"):
        read_layer(path.with_suffix(".dbf"), "roads", [])
    path.with_suffix(".prj").unlink()
    with pytest.raises(InputError, match=r"roads\.shp has no CRS .*\.prj.* --roads-crs"):
        read_layer(path, "roads", [])
    path.with_suffix(".dbf").unlink()
    notes = []
    assert read_layer(path, "roads", notes, crs="EPSG:4326").crs.to_epsg() == 4326
    assert "lacks roads.dbf" in notes[0]
    path.with_suffix(".shx").unlink()
    with pytest.raises(InputError, match=r"lacks roads\.shx"):
        read_layer(path, "roads", [])


def test_several_layers_are_listed_with_the_option(tmp_path):
    for name in ("rails", "streets"):
        streets(name=name).to_file(tmp_path / "city.gpkg", layer=name)
    for path in (tmp_path / "city.gpkg", zipped(tmp_path, "rails", "streets")):
        with pytest.raises(InputError, match="--avoid-layer one of: rails, streets"):
            read_layer(path, "avoid", [])
        assert len(read_layer(path, "avoid", [], layer="Streets")) == 1
    assert read_layer(tmp_path / "city.gpkg", "avoid", [], layer="streets")["name"][0] == "streets"


def test_geometry_is_flattened_and_repaired_without_changing_the_original():
    wkt = ["LINESTRING ZM (0 0 1 2, 1 1 1 2)", "POLYGON ((0 0, 2 2, 2 0, 0 2, 0 0))", "POINT EMPTY", None]
    given, notes = streets(*shapely.from_wkt(wkt)).rename_geometry("shape"), []
    line, bow_tie, *missing = read_layer(given, "area", notes).geometry
    assert line.wkt == "LINESTRING (0 0, 1 1)"
    assert (bow_tie.is_valid, bow_tie.area, missing) == (True, 2, [None, None])
    assert notes == ["the area table: repaired 1 invalid polygon (data rows 2)."]
    assert given.geometry[0].has_z


def test_a_wrong_crs_is_caught_and_can_be_overruled():
    in_metres, notes = streets(shapely.Point(500_000, 5_500_000)), []
    with pytest.raises(InputError, match=r"should be in degrees.*--sites-crs"):
        read_layer(in_metres, "sites", [])
    with pytest.raises(InputError, match="not a known map CRS"):
        read_layer(in_metres, "sites", [], crs="UTM")
    assert read_layer(in_metres, "sites", notes, crs="32632").crs.to_epsg() == 32632
    assert "--sites-crs makes it" in notes[0]


def test_ids_that_gdal_keeps_apart_from_the_fields_are_read(tmp_path):
    pyogrio.write_dataframe(streets().assign(id=[42]), tmp_path / "a.gpkg", layer_options={"FID": "id"})
    feature = {"type": "Feature", "id": 42, "properties": {}, "geometry": STREET.__geo_interface__}
    (tmp_path / "a.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}))
    assert [read_layer(tmp_path / name, "sites", [])["id"][0] for name in ("a.gpkg", "a.geojson")] == [42, 42]


@pytest.mark.parametrize("name", ["roads.gpkg", "roads.zip", "roads.geojson", "roads.parquet", "roads.xlsx"])
def test_a_damaged_file_gets_a_sentence(tmp_path, name):
    (tmp_path / name).write_text("<html>404</html>")
    with pytest.raises(InputError, match=name):
        read_layer(tmp_path / name, "roads", [])


@pytest.mark.parametrize(
    ("limit", "message"), [("MOST_UNPACKED_BYTES", "unpacks to"), ("MOST_EDGES", "Clip the")]
)
def test_limits_are_checked_before_features_are_read(tmp_path, monkeypatch, limit, message):
    path = zipped(tmp_path, "roads")
    monkeypatch.setattr(limits, limit, 0)
    monkeypatch.delattr(pyogrio, "read_dataframe")
    with pytest.raises(InputError, match=message):
        read_layer(path, "roads", [])


@pytest.mark.parametrize(("lon", "lat"), [(10, 50), (-71, -30), (179.9, -17), (19, 70)])
def test_the_local_projection_keeps_lengths(lon, lat):
    far_lon, far_lat, _ = Geod(ellps="WGS84").fwd(lon, lat, 80, 50_000)
    x, y = Transformer.from_crs(4326, local_crs(lon, lat), always_xy=True).transform(far_lon, far_lat)
    assert (x**2 + y**2) ** 0.5 == pytest.approx(50_000, rel=1e-4)
