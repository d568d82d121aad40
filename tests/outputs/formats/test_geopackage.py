import geopandas as gpd
import shapely

from tests.outputs import made_up


def test_no_shape_runs_the_long_way_round_the_world(tmp_path):
    made_up.across_the_meridian().write(tmp_path)
    for name in ("rings", "assignments", "roads"):
        shapes = gpd.read_file(tmp_path / "result.gpkg", layer=name).geometry
        west, _, east, _ = shapely.bounds(shapely.get_parts(shapes)).T
        assert (east - west).max() < 0.1
        assert (west.min(), east.max()) == (-180, 180)
