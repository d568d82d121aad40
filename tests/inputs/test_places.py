from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest
import shapely

import geoloc
from geoloc.errors import InputError
from geoloc.inputs.places import Places, read_places


@pytest.fixture
def read(tmp_path):
    def read(text, notes=None, **options):
        (tmp_path / "blocks.csv").write_text(text, encoding="utf-8")
        return read_places(tmp_path / "blocks.csv", "demand", [] if notes is None else notes, **options)

    return read


def test_ids_and_codes_stay_as_typed_and_numbers_become_numbers(read):
    places = read("ID,zip,people,name\n007,01234,5,a\n7,98765,6,\nNA,11111,7,c\n060750479.01,22222,8,d\n")
    assert places.ids.tolist() == ["007", "7", "NA", "060750479.01"]
    assert places.frame["zip"].tolist() == ["01234", "98765", "11111", "22222"]
    assert places.frame["people"].tolist() == [5, 6, 7, 8]
    assert places.frame["name"].isna().tolist() == [False, True, False, False]
    assert places.points is None


def test_ids_come_from_a_named_column_the_index_or_the_row_number(read):
    assert read("code,n\n1.10,1\n1.1,2\n", id_column="CODE").ids.tolist() == ["1.10", "1.1"]
    assert read("n\n5\n6\n").ids.tolist() == ["0", "1"]
    indexed = pd.DataFrame({"n": [1, 2]}, index=pd.Index([7.0, 9.0], name="id"))
    assert read_places(indexed, "sites", []).ids.tolist() == ["7", "9"]
    assert Places.from_ids("matrix.csv", [3, "b"]).column("id", "--by").tolist() == ["3", "b"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,n\na,1\nb,1\na,2\n", r"duplicate ids \(a\).*--demand-id"),
        ("id,n\na,1\n,2\n", r"blank in 1 row \(data rows 2\)"),
        ("id,n\n", "no rows"),
        ("id,n\na,-1\nb,2\nc,-3\n", r'blocks\.csv: 2 rows have a negative "n" \(ids a, c\)\. --weight needs'),
        ("id,n\na,\nb,2\n", r'1 row has a blank "n" \(id a\)'),
        ("id,n\na,1\nb,many\n", 'ids b: "many"'),
        ("id;n\na;1.200\nb;7\n", "--decimal"),
        ("id,x,y\na,500000,5500000\n", "--demand-crs"),
        ("id,lon,lat\na,37.7,-122.4\n", "swapped"),
        ("id,wkt\na,POINT (1 2)\nb,POINT (1\n", r"not WKT in 1 row \(data rows 2\)"),
    ],
)
def test_faults_are_named(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text).numbers("n", "--weight")


@pytest.mark.parametrize(
    "text",
    [
        "id,lon,lat\na,10.125,50.375\n",
        "Latitude;Longitude\n50,375;10,125\n",
        "id,LAT,LNG\na,50.375°,10.125°\n",
        "id,POINT_X,POINT_Y\na,10.125,50.375\n",
        "id,geometry\na,POINT Z (10.125 50.375 3)\n",
        "id,place\na,SRID=4326;point(10.125 50.375)\n",
    ],
)
def test_usual_ways_to_write_a_location(read, text):
    places = read(text)
    assert (places.points[0].wkt, places.points.crs.to_epsg()) == ("POINT (10.125 50.375)", 4326)


def test_projected_coordinates_need_a_crs_only_for_routing(read):
    text, notes = "id,easting,northing\na,500000,5500000\n", []
    assert read(text, crs="EPSG:32632").points.to_crs(4326)[0].x == pytest.approx(9)
    assert read(text, notes, needs_crs=False).points is None
    assert "--demand-crs" in notes[0]


def test_a_row_without_a_location_is_kept_and_counted(read):
    notes = []
    assert read("id,lon,lat\na,1,2\nb,,\n", notes).points.isna().tolist() == [False, True]
    assert notes == ["blocks.csv: 1 row has no location (ids b)."]


def test_each_point_lies_on_its_own_geometry():
    horseshoe = shapely.box(0, 0, 3, 3) - shapely.box(1, 1, 2, 3)
    shapes = [shapely.box(0, 0, 2, 4), horseshoe, shapely.LineString([(0, 0), (2, 0), (2, 2)])]
    shapes.append(shapely.MultiPoint([(0, 0), (5, 5)]))
    places = read_places(gpd.GeoDataFrame(geometry=shapes, crs=3857), "demand", [])
    assert shapely.intersects(shapes, places.points.to_numpy()).all()
    assert places.points[0].wkt == "POINT (1 2)"
    assert places.frame.geometry.tolist() == shapes


def test_flags(read):
    places = read("id,a,b,c\np,Yes,1,maybe\nq,,,no\nr,FALSE,0,no\n")
    assert places.flags("a", "--must-visit").tolist() == [True, False, False]
    assert places.flags("b", "--must-visit").tolist() == [True, False, False]
    with pytest.raises(InputError, match='"c" holds "maybe"'):
        places.flags("c", "--must-visit")


def test_the_sample_city_is_small_and_as_its_readme_says():
    data = Path(__file__).parents[2] / "data"
    zones = read_places(data / "zones.geojson", "demand", [])
    people = zones.numbers("population", "--weight").sum()
    assert f"{len(zones)} zones with {people:,.0f} people" in (data / "README.md").read_text(encoding="utf-8")
    assert sum(file.stat().st_size for file in data.iterdir()) < 3e6


@pytest.mark.parametrize(("row", "warned"), [("9.5,47.1", True), ("538000,5216000", False)])
def test_degrees_with_a_projected_crs_are_pointed_out(read, row, warned):
    notes = []
    read(f"lon,lat\n{row}\n", notes, crs="EPSG:32632")
    assert any("looks like longitude and latitude" in note for note in notes) == warned


@pytest.mark.parametrize("cells", [[0, 0], [None, None], [0, None]])
def test_a_default_id_that_nobody_filled_in_gives_way_to_row_numbers(tmp_path, cells):
    path, notes = tmp_path / "new.shp", []
    gpd.GeoDataFrame({"Id": cells}, geometry=shapely.points([1, 2], 50), crs=4326).to_file(path)
    assert read_places(path, "sites", notes).ids.tolist() == ["0", "1"]
    assert '"Id" is blank or 0 in every row' in notes[0]
    with pytest.raises(InputError, match="--site-id FID"):
        read_places(path, "sites", [], id_column="Id")


@pytest.mark.parametrize(("suffix", "ids"), [("shp", ["0", "1"]), ("gpkg", ["1", "2"])])
def test_fid_names_the_numbers_that_a_gis_shows(tmp_path, suffix, ids):
    path = tmp_path / f"new.{suffix}"
    gpd.GeoDataFrame({"n": [7, 7]}, geometry=shapely.points([1, 2], 50), crs=4326).to_file(path)
    assert read_places(path, "sites", [], id_column="FID").ids.tolist() == ids


@pytest.mark.parametrize(
    "top",
    [
        "id,name,n\nGeography,Area Name,Estimate!!Total",
        "id,name,n\nId,Geography,2020 population",
        "id,name,n\n#adm2+code,#adm2+name,#population",
        "id,name,n\n,,persons",
        "id,name,n\nGemeindeschlüssel,Gemeinde,Einwohner\n,,(Anzahl)",
        "Census,,\n,,\nid,name,n\nCode,Nom,Population en 2021",
    ],
)
@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_rows_of_labels_below_the_header_are_skipped(tmp_path, top, suffix):
    path, notes = tmp_path / f"blocks.{suffix}", []
    rows = pd.DataFrame([line.split(",") for line in f"{top}\nE01,Ash,300\nE02,Oak,100".splitlines()])
    (rows.to_csv if suffix == "csv" else rows.to_excel)(path, header=False, index=False)
    places = read_places(path, "demand", notes)
    assert (places.ids.tolist(), places.frame["n"].tolist()) == (["E01", "E02"], [300, 100])
    assert "of labels below the header" in notes[-1]


@pytest.mark.parametrize("rows", ["a,many\nb,2", "HQ,\nS1,2", "HQ,n/a\nS1,2", "a,12 people\nb,2"])
def test_a_first_row_with_a_fault_is_no_row_of_labels(read, rows):
    assert len(read(f"id,n\n{rows}\n")) == 2


def test_named_coordinates_overrule_a_layers_own_geometry():
    parcels = gpd.GeoDataFrame({"a": [7.5], "b": [45]}, geometry=[shapely.box(1, 1, 2, 2)], crs=4326)
    assert read_places(parcels, "demand", [], xy="a,b").points[0].wkt == "POINT (7.5 45)"


def test_a_call_that_was_never_geocoded_does_not_pull_the_site():
    calls = pd.DataFrame({"p": [-90, -90, -90, 0], "q": [38.61, 38.59, 38.6, 0]})
    sites = pd.DataFrame({"id": ["west", "east"], "at": ["(38.6, -90.0)", "(38.6, -89.9)"]})
    result = geoloc.p_center(
        straight_line=True, sites=sites, sites_xy="at", demand=calls, demand_xy="p,q", p=1
    )
    assert result.chosen.details["measures"]["worst"] == pytest.approx(1110, abs=0.5)
