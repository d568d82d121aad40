import gzip
import json
import zipfile

import geopandas as gpd
import osmium
import pytest
import shapely

from geoloc.errors import InputError
from geoloc.inputs.files.cut_short import refuse_cut_short
from geoloc.inputs.files.layers import read_layer
from geoloc.inputs.files.sources import File
from geoloc.inputs.files.tables import read_table

HOMES = gpd.GeoDataFrame({"n": range(40)}, geometry=shapely.points(range(1, 41), 50.5), crs=4326)


def cut(path, share=0.613):
    content = path.read_bytes()
    path.write_bytes(content[: int(len(content) * share)])


def saved(path):
    if path.suffix == ".gz":
        path.write_bytes(gzip.compress(saved(path.with_suffix("")).read_bytes()))
    elif path.suffix == ".parquet":
        HOMES.to_parquet(path)
    elif path.suffix == ".xlsx":
        HOMES.to_wkt().to_excel(path, index=False)
    else:
        HOMES.to_file(
            path, driver={".kml": "LIBKML", ".kmz": "LIBKML", ".tab": "MapInfo File"}.get(path.suffix)
        )
    return path


@pytest.mark.parametrize(
    "suffix",
    [
        "shp",
        "gpkg",
        "geojson",
        "geojsonl",
        "geojsons",
        "geojsonl.gz",
        "fgb",
        "kml",
        "kmz",
        "gml",
        "parquet",
        "xlsx",
    ],
)
def test_a_cut_layer_stops_the_run(tmp_path, suffix):
    path = saved(tmp_path / f"homes.{suffix}")
    assert len(read_layer(path, "demand", [])) == 40
    cut(path)
    with pytest.raises(InputError, match=rf"^homes\.{suffix}.* cut short"):
        read_layer(path, "demand", [])


def test_a_mapinfo_table_with_a_deleted_row_is_whole(tmp_path):
    table = saved(tmp_path / "homes.tab").with_suffix(".dat")
    content = bytearray(table.read_bytes())
    content[int.from_bytes(content[8:10], "little")] = ord("*")  # The mark before the first row.
    table.write_bytes(content)
    index = table.with_suffix(".id")
    index.write_bytes(bytes(4) + index.read_bytes()[4:])  # Its shape is gone too.
    assert len(read_layer(tmp_path / "homes.tab", "demand", [])) == 39


@pytest.mark.parametrize(("layer", "part"), [("shp", "shx"), ("shp", "dbf"), ("mif", "mid"), ("tab", "dat")])
def test_so_does_a_cut_part_of_one(tmp_path, layer, part):
    path = saved(tmp_path / f"homes.{layer}")
    assert len(read_layer(path, "demand", [])) == 40
    cut(path.with_suffix(f".{part}"))
    with pytest.raises(InputError, match="cut short"):
        read_layer(path, "demand", [])


def test_a_cut_shapefile_in_a_sound_archive(tmp_path):
    cut(saved(tmp_path / "homes.shp"))
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for part in tmp_path.glob("homes.*"):
            archive.write(part, part.name)
    with pytest.raises(
        InputError, match=r"all\.zip: homes\.shp is cut short: it has 747 bytes, but .* 1,220"
    ):
        read_layer(tmp_path / "all.zip", "demand", [])


@pytest.mark.parametrize("whole_lines", [1, 2, 39])
def test_geojson_lines_cut_anywhere_in_a_record(tmp_path, whole_lines):
    path = saved(tmp_path / "homes.geojsonl")
    lines = path.read_bytes().splitlines(keepends=True)
    for kept in (1, 30, -3):
        path.write_bytes(b"".join(lines[:whole_lines]) + lines[whole_lines][:kept])
        with pytest.raises(InputError, match="cut short"):
            read_layer(path, "demand", [])


@pytest.mark.parametrize("suffix", ["osm", "osm.pbf"])
def test_a_cut_osm_extract_is_told_from_a_whole_one(tmp_path, suffix):
    path = tmp_path / f"town.{suffix}"
    with osmium.SimpleWriter(path) as writer:
        for node in range(1, 200):
            writer.add_node(osmium.osm.mutable.Node(id=node, location=(node**0.5, 50)))
    refuse_cut_short(File(path))
    cut(path)
    with pytest.raises(InputError, match="is cut short"):
        refuse_cut_short(File(path))


@pytest.mark.parametrize(
    ("ending", "rows"),
    [
        ("b,3", None),
        ("b", None),
        ("b,3\n", 2),
        ("b,3,", 2),
        ("\nSource: us", 1),
        ('b,3,"x\ny"', 2),
        ("b,3\nc,4", 3),
    ],
)
def test_a_csv_file_that_ends_within_a_row(tmp_path, ending, rows):
    path = tmp_path / "homes.csv"
    path.write_text(f"id,n,note\na,1,x\n{ending}")
    if rows is None:
        with pytest.raises(InputError, match=r"homes\.csv is cut short"):
            read_table(path, [])
    else:
        assert len(read_table(path, [])) == rows


FEATURES = json.loads(HOMES.to_json())
ESRI = {
    "geometryType": "esriGeometryPoint",
    "spatialReference": {"wkid": 4326},
    "fields": [{"name": "n", "type": "esriFieldTypeInteger"}],
    "features": [{"attributes": {"n": n}, "geometry": {"x": 10, "y": 50}} for n in range(2000)],
}


@pytest.mark.parametrize(
    ("content", "warned"),
    [
        ({"properties": {"exceededTransferLimit": True}, **FEATURES}, True),
        ({**FEATURES, "exceededTransferLimit": False}, False),
        ({**ESRI, "exceededTransferLimit": True}, True),
        ({**FEATURES, "numberMatched": 900, "numberReturned": 40}, True),
        ({**FEATURES, "numberMatched": 40, "numberReturned": 40}, False),
    ],
)
def test_a_download_that_its_server_cut_short_is_read_with_a_warning(tmp_path, content, warned):
    (tmp_path / "query.json").write_text(json.dumps(content))
    notes = []
    assert len(read_layer(tmp_path / "query.json", "demand", notes)) == len(content["features"])
    assert ["features are missing" in note for note in notes] == [True] * warned
