import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import geoloc
from geoloc.antimeridian import central_longitude, cut_at_antimeridian, to_crs_with_cuts
from geoloc.inputs.places import read_places
from geoloc.outputs.formats.shapefiles import write_shapefiles

ENDS = pd.DataFrame({"id": ["A", "B"], "lon": [179.99, -179.98], "lat": -16.8})
OSM = """<osm version="0.6">
<node id="1" lat="-16.8" lon="179.99"/><node id="2" lat="-16.8" lon="180"/>
<node id="3" lat="-16.8" lon="-180"/><node id="4" lat="-16.8" lon="-179.98"/>
<way id="1"><nd ref="1"/><nd ref="2"/><tag k="highway" v="secondary"/><tag k="maxspeed" v="36"/></way>
<way id="2"><nd ref="3"/><nd ref="4"/><tag k="highway" v="secondary"/><tag k="maxspeed" v="36"/></way>
</osm>"""


def streets(*longitudes):
    lines = [shapely.LineString([(lon, -16.8) for lon in line]) for line in longitudes]
    return gpd.GeoDataFrame({"maxspeed": [36] * len(lines)}, geometry=lines, crs=4326)


@pytest.mark.parametrize(
    "roads",
    [
        OSM,
        streets([179.99, 180], [-180, -179.98]),
        streets([179.99, 180], [-180, -179.98]).to_crs(3857),
        streets([179.99, 179.995], [179.995, -179.99], [-179.99, -179.98]),
        streets([179.99, 180.02]),
    ],
    ids=["osm", "cut", "mercator", "uncut", "past 180"],
)
def test_roads_run_across_the_meridian(tmp_path, roads):
    if isinstance(roads, str):
        roads = tmp_path / "roads.osm"
        roads.write_text(OSM)
    result = geoloc.evaluate(roads=roads, sites=ENDS[:1], demand=ENDS[1:])
    assert result.chosen.details["measures"]["mean"] == pytest.approx(319.79, abs=0.01)


@pytest.mark.parametrize("travel", [{"roads": streets([179.99, -179.98])}, {"straight_line": True}])
def test_rings_are_cut_in_two_in_the_files(tmp_path, travel):
    result = geoloc.evaluate(**travel, sites=ENDS[:1], demand=ENDS[1:], rings="4km")
    result.write(tmp_path / "out")
    write_shapefiles({"rings": result.chosen.layers["rings"]}, tmp_path, 4326)
    for path in (tmp_path / "out/rings.geojson", tmp_path / "rings.shp"):
        ring = gpd.read_file(path).to_crs(4326).geometry[0]
        assert [round(part.centroid.x) for part in sorted(ring.geoms, key=lambda p: p.bounds)] == [-180, 180]
        assert shapely.contains_xy(ring, [179.995, -179.99, 0], -16.8).tolist() == [True, True, False]


@pytest.mark.parametrize(
    ("given", "cut"),
    [
        ("POINT (181 5)", "POINT (-179 5)"),
        (
            "LINESTRING (179 0, -179 2, 179 0)",
            "MULTILINESTRING ((179 0, 180 1), (-180 1, -179 2, -180 1), (180 1, 179 0))",
        ),
        ("LINESTRING (179 0, 180 0, -179 0)", "MULTILINESTRING ((179 0, 180 0), (-180 0, -179 0))"),
        ("LINESTRING (180 0, -179 0)", "LINESTRING (-180 0, -179 0)"),
        ("LINESTRING (-1 0, 1 0)", None),
        ("POLYGON ((-180 -90, 180 -90, 180 90, -180 90, -180 -90))", None),
    ],
)
def test_cutting_keeps_the_order_of_a_route_and_leaves_the_rest_alone(given, cut):
    assert shapely.to_wkt(cut_at_antimeridian(shapely.from_wkt([given, None]))).tolist() == [
        cut or given,
        None,
    ]


def test_a_shape_is_cut_only_in_a_crs_that_would_tear_it():
    line = streets([179.99, -179.98]).geometry
    assert to_crs_with_cuts(line, 3460).geom_type[0] == "LineString"  # Fiji's own grid.
    assert to_crs_with_cuts(line, 3857).length[0] == pytest.approx(3339.6, abs=0.1)


def test_a_polygon_across_the_meridian_is_reached_at_its_middle():
    zone = gpd.GeoDataFrame(geometry=[shapely.box(179.9, -17, -179.7, -16)], crs=4326)
    assert read_places(zone, "demand", []).points[0].x == pytest.approx(-179.9)


@pytest.mark.parametrize(("lon", "middle"), [([179, -177], -179), ([-1, 3], 1), ([190, 192, np.nan], -169)])
def test_the_central_longitude(lon, middle):
    assert central_longitude(np.array(lon, dtype=float)) == middle
