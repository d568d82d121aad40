import numpy as np
import pandas as pd
import pytest
import shapely

from geoloc.errors import InputError
from geoloc.inputs.files.coordinates import TableReading, locate, table_points
from geoloc.inputs.files.layers import read_layer
from geoloc.inputs.files.shape_cells import line_column
from geoloc.text import TEXT


def table(**columns):
    return pd.DataFrame({name: np.atleast_1d(cells) for name, cells in columns.items()}, dtype=TEXT)


def located(frame, notes=None, crs=None, xy=None):
    layer = locate(frame, "calls.csv", "demand", [] if notes is None else notes, crs, None, xy=xy)
    return None if layer is None else layer.geometry.bounds[["minx", "miny"]].to_numpy().ravel().tolist()


@pytest.mark.parametrize(
    ("lon", "lat"),
    [
        ("7°30'00\"W", "45°01'30\"S"),
        ("7º 30\u2032 00\u2033 w", "45˚ 01\u2019 30\u201d South"),
        ("W 7°30'", "S45°1.5'"),
        ("-7°30'00''", "\u221245°01'30,0\""),
        ("7 30 00 W", "-45 01 30"),
        ("-7:30:00", "45:01:30S"),
        ("007-30-00.000W", "45-01-30.000S"),
        ("7d30m00sW", "45d01m30sS"),
        ("-7d30m0s", "-45d1m30s"),
        ("0073000W", "450130S"),
        ("00730.0W", "4501.5 S"),
        ("7.5W", "45,025° S"),
        ("7°30' O", "45°01'30\" Sur"),
    ],
)
def test_degrees_minutes_and_seconds(lon, lat):
    assert located(table(lon=lon, lat=lat)) == pytest.approx([-7.5, -45.025])


def test_less_than_a_degree_keeps_its_sign_beside_decimals_and_blanks():
    found = located(table(lon=["-0°30'", "1.25", ""], lat=["51°30'", "51", "N/A"]))
    assert found == pytest.approx([-0.5, 51.5, 1.25, 51, np.nan, np.nan], nan_ok=True)


def test_the_letter_o_follows_the_language_of_the_header_and_is_pointed_out():
    notes = []
    assert located(table(Längengrad="7°30' O", Breitengrad="51° N"), notes) == [7.5, 51]
    assert 'the O in "Längengrad" was read as east' in notes[0]


def test_minutes_and_seconds_in_columns_of_their_own():
    parts = {"lat_deg": "45", "lat_min": "1", "lat_sec": "30", "lat_dir": "N"}
    parts |= {"lon_deg": "7", "lon_min": "30", "lon_sec": "0", "lon_dir": "W"}
    assert located(table(**parts)) == pytest.approx([-7.5, 45.025])


@pytest.mark.parametrize(
    ("lon", "lat", "message"),
    [
        ("7°75'E", "45°N", '"lon" is not a number in 1 row'),
        ("7.5°30'E", "45°N", '"lon" is not a number'),
        ("7°E", "-45°N", '"lat" is not a number'),
        ("45°01'N", "7°30'E", "swapped"),
    ],
)
def test_impossible_angles_are_refused(lon, lat, message):
    with pytest.raises(InputError, match=message):
        located(table(lon=lon, lat=lat))


@pytest.mark.parametrize(
    ("name", "cell", "doubted"),
    [
        ("Location", "(45.025, 7.5)", True),
        ("geo_point_2d", "45.025,7.5", True),
        ("Koordinaten", "45,025; 7,5", True),
        ("GPS", "45,025 7,5", True),
        ("anything", "45.0250 7.5000", True),
        ("Location 1", "12 Main St (rear)\nSpringfield\n(45.025, 7.5)", True),
        ("LatLng", "45.025, 7.5", False),
        ("lon_lat", "[7.5, 45.025]", False),
        ("where", "45°01'30\"N 7°30'00\"E", False),
        ("position", "E 7° 30.0', N 45° 1.5'", False),
        ("coords", "450130N0073000E", False),
    ],
)
def test_both_coordinates_in_one_column(name, cell, doubted):
    notes = []
    assert located(table(**{name: cell}), notes) == pytest.approx([7.5, 45.025])
    assert len(notes) == doubted


@pytest.mark.parametrize("cell", ["(37.77, -122.41)", "(-122.41, 37.77)"])
def test_a_number_over_90_settles_the_order(cell):
    notes = []
    assert (located(table(Location=cell), notes), notes) == ([-122.41, 37.77], [])


def test_an_address_without_coordinates_is_counted():
    notes = []
    assert np.isnan(located(table(Location=["(37.77, -122.41)", "12 Main St"]), notes)[2])
    assert notes == ['calls.csv: "Location" has no coordinates in 1 row ("12 Main St").']


@pytest.mark.parametrize(
    "columns",
    [
        {"pop_x": "10", "pop_y": "20"},
        {"max": "1", "may": "2"},
        {"E": "1", "N": "2"},
        {"location": "48,85"},
        {"location": "1.200,5"},
        {"location": "1,200,500"},
        {"range": "1.5, 2.5"},
        {"longest": "High St", "latest": "May"},
    ],
)
def test_what_only_resembles_coordinates_is_left_alone(columns):
    assert located(table(**columns)) is None


@pytest.mark.parametrize(
    "names",
    [
        "Easting_m,Northing_m",
        "X_COORD_CD,Y_COORD_CD",
        "XCOORD,YCOORD",
        "Rechtswert,Hochwert",
        "UTM_E,UTM_N",
        "Coordenada X,Coordenada Y",
        "oseast1m,osnrth1m",
        "x_incident,y_incident",
        "Longitude (WGS84),Latitude (WGS84)",
        "decimalLongitude,decimalLatitude",
        "INTPTLON10,INTPTLAT10",
        "Lng_Dec,Lat_Dec",
        "longitudine,latitudine",
        "経度,緯度",
    ],
)
def test_names_of_coordinates(names):
    x, y = names.split(",")
    assert located(table(**{"n": "1", y: "50.5", x: "7.5"}), crs=4326) == [7.5, 50.5]


def test_the_pair_that_fits_the_crs_is_read():
    calls = table(
        Easting_rounded="531050",
        Northing_rounded="179550",
        Easting_m="531090",
        Northing_m="179583",
        Latitude="51.5",
        Longitude="-0.11",
    )
    assert located(calls) == [-0.11, 51.5]
    assert located(calls, crs=27700) == [531090, 179583]
    assert located(table(X="1176000", Y="1900000", Location="(41.88, -87.63)")) == [-87.63, 41.88]


def test_several_pairs_need_the_option():
    trips = table(pickup_lon="1", pickup_lat="2", dropoff_lon="3", dropoff_lat="4")
    with pytest.raises(
        InputError, match="--demand-xy one of: pickup_lon,pickup_lat, dropoff_lon,dropoff_lat"
    ):
        located(trips)
    for xy in ("dropoff_lon,dropoff_lat", "Dropoff Lat, Dropoff Lon", ["dropoff_lon", "dropoff_lat"]):
        assert located(trips, xy=xy) == [3, 4]
    assert located(table(X="2", Y="1"), xy="Y,X") == [1, 2]
    with pytest.raises(InputError, match="two columns as X,Y"):
        located(trips, xy="pickup_lon,pickup_lon")


def test_a_table_of_trips_has_an_origin_and_a_destination():
    trips = table(
        a=["7°30'E", "0", "7.6"],
        b=["45°N", "0", ""],
        to=["(45.1, 97.5)", "", "(0.0, 0.0)"],
        wkt=["POINT (8 46)"] * 3,
    )
    reading = TableReading("trips.csv", "trips", [])
    points = [table_points(trips, columns, "--origin", reading).tolist() for columns in ("a,b", "to", "wkt")]
    assert points[0] == [shapely.Point(7.5, 45), None, None]
    assert points[1] == [shapely.Point(97.5, 45.1), None, None]
    assert points[2] == [shapely.Point(8, 46)] * 3


@pytest.mark.parametrize(
    ("other", "crs", "is_real"),
    [
        ("-90 38.6", 4326, False),
        ("-0.2 5.55", 4326, False),
        ("0.01 0", 4326, True),
        ("531090 179583", 27700, False),
        ("900 0", 3857, True),
    ],
)
def test_zero_zero_is_no_location_unless_others_lie_around_it(other, crs, is_real):
    notes = []
    layer = read_layer(table(wkt=["POINT (0 0)", f"POINT ({other})"]), "demand", notes, crs=crs)
    assert layer.geometry.notna().tolist() == [is_real, True]
    assert notes == (
        [] if is_real else ["the demand table: 0,0 was taken as no location in 1 row (data rows 1)."]
    )


LINE = shapely.LineString([(10, 50), (10.01, 50)])


@pytest.mark.parametrize(
    "cell", [LINE.wkt, f"SRID=4326;{LINE.wkt}", LINE.wkb_hex, LINE.wkb, shapely.to_geojson(LINE)]
)
def test_roads_are_the_column_with_lines_whatever_its_name(cell):
    streets = pd.DataFrame({"point": ["POINT (10 50)"] * 151, "trace": [None] * 150 + [cell]})
    assert line_column(streets) == "trace"
    assert line_column(streets[["point"]]) is None
    assert read_layer(streets, "roads", []).geometry[150] == LINE


@pytest.mark.parametrize(
    ("wkt", "length"),
    [
        (
            "MULTICURVE (COMPOUNDCURVE (CIRCULARSTRING (500000 5300000,500500 5300500,501000 5300000)))",
            1570.8,
        ),
        ("CompoundCurveZ ((0 -100 1, 0 0 1), CircularStringZ (0 0 1, 500 500 1, 1000 0 1))", 1670.8),
        ("CURVEPOLYGON (CIRCULARSTRING (0 0, 1000 0, 0 0))", 3141.6),
    ],
)
def test_curves_become_lines_of_their_length(wkt, length):
    layer = read_layer(table(shape=[wkt, "LINESTRING (0 0, 3 4)"]), "avoid", [], crs=32632)
    assert layer.length.tolist() == pytest.approx([length, 5], rel=3e-5)


def test_heights_stay_only_when_asked_for():
    streets = table(wkt=["LINESTRING ZM (1 1 7 9, 2 2 8 9)", "LINESTRING M (1 1 9, 2 2 9)"])
    kept = read_layer(streets, "roads", [], keep_heights=True).geometry.to_wkt().tolist()
    assert kept == ["LINESTRING Z (1 1 7, 2 2 8)", "LINESTRING (1 1, 2 2)"]
    assert not read_layer(streets, "roads", []).has_z.any()


def test_nested_columns_stay_as_they_are(tmp_path):
    pd.DataFrame({"wkt": [LINE.wkt], "names": [{"primary": "High St"}]}).to_parquet(tmp_path / "a.parquet")
    assert read_layer(tmp_path / "a.parquet", "roads", [])["names"][0] == {"primary": "High St"}
